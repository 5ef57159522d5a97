//! The record of a deploy, and the chunks that it is cut into.

use std::sync::Arc;

use sidetwin_protocol::Frame;
use sidetwin_protocol::ota::{CHUNK_BYTES, CRC32, MAX_DELTA_CHUNKS, Request, Start};
use sidetwin_sim_core::Instant;

use super::rules::Repairs;
use super::view::OtaState;
use crate::aws::iot_wireless::Receipt;

/// What erased flash holds, and so what follows the baseline on the device.
const ERASED: u8 = 0xFF;

/// An app image in S3.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Image {
    /// The image's contents, with any signature.
    pub bytes: Arc<[u8]>,
    /// The image's build number.
    pub version: u8,
    /// Whether it ends in a signature.
    pub signed: bool,
}

/// An image, cut into chunks.
#[derive(Debug)]
pub(super) struct Transfer {
    pub image: Image,
    pub start: Start,
    /// The indexes of the chunks to send, if not all.
    pub delta: Option<Vec<u16>>,
}

impl Transfer {
    /// A delta if there is a `baseline` and one is possible. `None` if START cannot describe it.
    pub fn new(
        image: &Image,
        baseline: Option<&Image>,
        chunk_bytes: u8,
        repairs: Repairs,
    ) -> Option<Self> {
        let chunk_bytes = usize::from(chunk_bytes).clamp(1, CHUNK_BYTES);
        let chunks = u16::try_from(image.bytes.len().div_ceil(chunk_bytes)).ok()?;
        let delta = baseline
            .filter(|_| u32::from(chunks) <= MAX_DELTA_CHUNKS || !repairs.bounds_delta)
            .map(|baseline| changed_chunks(&image.bytes, &baseline.bytes, chunk_bytes))
            // A device that runs the image answers START with COMPLETE. If the baseline is wrong
            // and it does not, it needs one chunk to reach the CRC check and so the full image.
            .map(
                |changed| {
                    if changed.is_empty() && repairs.bounds_delta { vec![0] } else { changed }
                },
            )
            .filter(|changed| changed.len() < usize::from(chunks));
        let start = Start {
            size_bytes: image.bytes.len() as u32,
            chunks: delta.as_ref().map_or(chunks, |changed| changed.len() as u16),
            chunk_bytes: chunk_bytes as u16,
            crc32: CRC32.checksum(&image.bytes),
            version: image.version.into(),
            signed: image.signed,
        };
        (chunks > 0).then(|| Self { image: image.clone(), start, delta })
    }

    /// The frame for `step`, whose position must be below `start.chunks`.
    pub fn frame(&self, step: Step) -> Frame {
        let Step::Chunk(position) = step else { return Request::Start(self.start).encode() };
        let index = self.delta.as_ref().map_or(position, |delta| delta[usize::from(position)]);
        let chunk_bytes = usize::from(self.start.chunk_bytes);
        let rest = &self.image.bytes[usize::from(index) * chunk_bytes..];
        Request::Chunk { index, data: &rest[..rest.len().min(chunk_bytes)] }.encode()
    }
}

fn changed_chunks(image: &[u8], baseline: &[u8], chunk_bytes: usize) -> Vec<u16> {
    let differs = |&(index, chunk): &(usize, &[u8])| {
        let old = (index * chunk_bytes..).map(|offset| baseline.get(offset).unwrap_or(&ERASED));
        !chunk.iter().eq(old.take(chunk.len()))
    };
    let chunks = image.chunks(chunk_bytes).enumerate();
    chunks.filter(differs).map(|(index, _)| index as u16).collect()
}

/// The request that awaits an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Start,
    /// By its position in the transfer.
    Chunk(u16),
}

#[derive(Clone, Debug)]
pub(super) struct Session {
    pub transfer: Arc<Transfer>,
    pub opened_at: Instant,
    pub step: Step,
    /// Resends since the last advance.
    pub retries: u8,
    /// The highest count in an ACK since the last restart. Only the deployed rules keep it.
    pub highest_acked: Option<u16>,
    /// The newest reply that was acted on.
    pub last_reply: Option<Receipt>,
    /// Whether a reply to an earlier deploy's chunk may still be on its way.
    pub follows_another: bool,
    /// How often the device accepted the image and then did not show that it runs it.
    pub reopenings: u8,
}

/// An image that the device has accepted, and may not run yet.
#[derive(Clone, Debug)]
pub(super) struct Installation {
    pub session: Session,
    pub completed_at: Instant,
    /// Whether START has been sent to find out.
    pub asked: bool,
    /// Whether the operator has sent ABORT since, which may have come in time.
    pub cancelled: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) enum Stage {
    #[default]
    Idle,
    /// The image is in S3, and its event has not been handled.
    Uploaded,
    Open(Session),
    Installing(Installation),
    Complete,
    /// A reopened update met silence. It goes on when the device is next heard.
    Unreachable(Session),
    Aborted,
}

/// The OTA item of a device.
#[derive(Clone, Debug, Default)]
pub(super) struct Deploy {
    /// Counts the device's uploads, so that an S3 event can be matched to its own.
    pub number: u32,
    pub deployed_at: Instant,
    pub stage: Stage,
    pub chunks_acked: u16,
    pub resends: u32,
    pub restarts: u8,
}

impl Deploy {
    pub fn session(&self) -> Option<&Session> {
        match &self.stage {
            Stage::Open(session) => Some(session),
            _ => None,
        }
    }

    /// Whether the OTA timer has something to watch.
    pub fn needs_timer(&self) -> bool {
        matches!(self.stage, Stage::Open(_) | Stage::Installing(_))
    }

    pub fn state(&self) -> OtaState {
        match self.stage {
            Stage::Idle => OtaState::Idle,
            Stage::Uploaded | Stage::Open(_) => OtaState::Sending,
            Stage::Installing(_) | Stage::Complete => OtaState::Complete,
            Stage::Unreachable(_) | Stage::Aborted => OtaState::Aborted,
        }
    }

    pub fn at_stage(&self, stage: Stage) -> Self {
        Self { stage, ..*self }
    }
}
