//! The operator's commands. They take effect at once, and AWS's faults spare them.

use sidetwin_protocol::ota::Request;
use sidetwin_sim_core::Instant;

use super::cloud::Cloud;
use super::device::Device;
use super::event::CloudEvent;
use super::ota_event::{Ending, OtaEvent};
use super::session::{Deploy, Image, Installation, Stage};
use super::source::OPERATOR;
use super::store::Upload;
use super::trigger::Trigger;
use super::view::OtaState;
use crate::aws::s3;

/// Something that the operator does to one device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operation {
    /// Uploads an image to S3, whose event opens a session. It supersedes an earlier deploy.
    Deploy {
        /// The image.
        image: Image,
        /// Whether to send all of it, even where a delta would do.
        full: bool,
    },
    /// Ends the deploy and sends ABORT.
    Abort,
    /// Forgets the deploy without telling the device.
    ClearSession,
    /// Reports the deploy's progress.
    Status,
    /// Replaces the baseline.
    Baseline(Image),
    /// Sends these bytes as they are.
    Downlink(Vec<u8>),
}

impl Device {
    /// Carries out an operator's command.
    pub fn operate(
        &mut self,
        now: Instant,
        cloud: &mut Cloud,
        operation: Operation,
        out: &mut Vec<CloudEvent>,
    ) {
        self.advance(now, cloud, out);
        let deploy = self.store.deploy.current().value.clone();
        let sending = deploy.state() == OtaState::Sending;
        match operation {
            Operation::Deploy { image, full } => {
                if sending {
                    out.push(OtaEvent::Ended(Ending::Superseded).into());
                }
                let number = deploy.number.wrapping_add(1);
                self.upload(now, cloud, Upload { number, image, full, installed: false }, out);
            }
            Operation::Abort => {
                out.push(OtaEvent::AbortRequested { sending }.into());
                if let Stage::Installing(installation) = &deploy.stage {
                    let cancelled = Installation { cancelled: true, ..installation.clone() };
                    self.put_deploy(now, cloud, deploy.at_stage(Stage::Installing(cancelled)));
                } else if sending || matches!(deploy.stage, Stage::Unreachable(_)) {
                    self.put_deploy(now, cloud, deploy.at_stage(Stage::Aborted));
                }
                let bytes = Request::Abort.encode().to_vec();
                out.push(CloudEvent::Downlink { source: OPERATOR, bytes });
            }
            Operation::ClearSession => {
                self.put_deploy(now, cloud, deploy.at_stage(Stage::Idle));
                out.push(OtaEvent::Cleared.into());
            }
            Operation::Status => out.push(CloudEvent::Ota(OtaEvent::Progress {
                state: deploy.state(),
                chunks_acked: deploy.chunks_acked,
                chunks: deploy.session().map(|session| session.transfer.start.chunks),
                retries: deploy.resends,
                restarts: deploy.restarts,
            })),
            Operation::Baseline(image) => {
                out.push(OtaEvent::BaselineSet { version: image.version }.into());
                self.view.baseline_version = image.version;
                self.store.baseline = image;
            }
            Operation::Downlink(bytes) => {
                out.push(CloudEvent::Downlink { source: OPERATOR, bytes })
            }
        }
    }

    fn upload(
        &mut self,
        now: Instant,
        cloud: &mut Cloud,
        upload: Upload,
        out: &mut Vec<CloudEvent>,
    ) {
        let (version, size_bytes) = (upload.image.version, upload.image.bytes.len() as u64);
        out.push(OtaEvent::Uploaded { version, size_bytes }.into());
        let number = upload.number;
        self.store.upload = Some(upload);
        let deploy =
            Deploy { number, deployed_at: now, stage: Stage::Uploaded, ..Deploy::default() };
        self.put_deploy(now, cloud, deploy);
        self.view.ota_chunks_sent = 0;
        for at in s3::event_times(now, &cloud.settings.faults, &mut self.s3_stream) {
            self.invoke(now, at, cloud, Trigger::Uploaded(number), out);
        }
    }
}
