//! The OTA sender: one request at a time, each answer bringing on the next.
//!
//! Every handler writes the session before it sends, so that with conditional writes only one of
//! two racing invocations sends. If a time-out falls between the two, the timer makes good the loss.

use std::sync::Arc;

use sidetwin_protocol::ota::{Reply, Request, Status};
use sidetwin_sim_core::Duration;

use super::context::Context;
use super::effect::Effect;
use super::installation;
use super::ota_event::{Ending, OtaEvent};
use super::session::{Deploy, Installation, Session, Stage, Step, Transfer};
use super::store::Upload;
use crate::aws::iot_wireless::Receipt;

/// Two round trips.
pub(super) const STALE_AFTER: Duration = Duration::from_secs(30);
/// An image that never takes must not be sent for ever.
const REOPENINGS_MAX: u8 = 5;

pub(super) fn handle_upload(context: &mut Context<'_>, number: u32) {
    let (store, repairs) = (context.store, context.cloud.repairs);
    // A stale read would take the event for a repeat, and no other would follow.
    let read = store.deploy.current();
    let awaited = read.value.number == number && matches!(read.value.stage, Stage::Uploaded);
    let starts =
        |upload: &&Upload| if repairs.starts_once { awaited } else { upload.number == number };
    let Some(upload) = store.upload.as_ref().filter(starts) else {
        return context.then(Effect::Log(OtaEvent::UploadIgnored.into()));
    };
    let baseline = (!upload.full).then_some(&store.baseline);
    let chunk_bytes = context.cloud.settings.ota_chunk_bytes;
    let Some(transfer) = Transfer::new(&upload.image, baseline, chunk_bytes, repairs) else {
        return context.then(Effect::PutDeploy {
            version: read.version,
            deploy: read.value.at_stage(Stage::Aborted),
            event: Some(OtaEvent::Ended(Ending::Unsendable)),
        });
    };
    let event = OtaEvent::Started {
        version: upload.image.version,
        chunks: transfer.start.chunks,
        delta: transfer.delta.is_some(),
    };
    let session = Session {
        transfer: Arc::new(transfer),
        opened_at: context.now,
        step: Step::Start,
        retries: 0,
        highest_acked: None,
        last_reply: None,
        follows_another: number > 1,
        reopenings: 0,
    };
    let deploy = Deploy { number, chunks_acked: 0, restarts: 0, ..read.value.clone() };
    Turn { version: read.version, deploy, session, context }.send(Some(event));
}

/// Sends an accepted image again, from START. `version` is that of the deploy as it was read.
pub(super) fn reopen(context: &mut Context<'_>, version: u32, session: &Session) {
    let deploy = context.store.deploy.current().value.clone();
    let mut turn = Turn { context, version, deploy, session: session.clone() };
    if session.reopenings >= REOPENINGS_MAX {
        return turn.end(Ending::TooManyRestarts);
    }
    turn.session.reopenings += 1;
    // The new transfer gets its own allowance of restarts.
    turn.deploy.restarts = 0;
    let Transfer { image, start, delta } = &*session.transfer;
    let (version, chunks, delta) = (image.version, start.chunks, delta.is_some());
    turn.begin_again(OtaEvent::Started { version, chunks, delta });
}

pub(super) fn handle_timer(context: &mut Context<'_>) {
    if let Stage::Installing(installation) = &context.read(&context.store.deploy).value.stage {
        return installation::handle_timer(context, installation);
    }
    let written_at = context.read(&context.store.deploy).written_at;
    if context.now - written_at >= STALE_AFTER
        && let Some(turn) = Turn::read(context)
    {
        turn.retry(None);
    }
}

pub(super) fn handle_reply(context: &mut Context<'_>, reply: Reply, receipt: Receipt) {
    if let Stage::Installing(installation) = &context.read(&context.store.deploy).value.stage {
        return installation::handle_reply(context, installation, reply, receipt);
    }
    let matches_replies = context.cloud.repairs.matches_replies;
    let Some(mut turn) = Turn::read(context) else { return };
    let session = &mut turn.session;
    let overtaken = receipt.received_at < session.opened_at
        || session.last_reply.is_some_and(|last| !receipt.follows(last));
    if overtaken && matches_replies {
        return;
    }
    session.last_reply = Some(receipt);
    match reply {
        Reply::Ack { status: Status::Ok, received, .. } if matches_replies => {
            turn.progress(received)
        }
        Reply::Ack { status: Status::Ok, received, .. } => turn.progress_by_count(received),
        Reply::Ack { status: Status::NoSession, .. } => turn.no_session(),
        Reply::Ack { status, received, .. } => {
            // CRC_ERR in an ACK means that the chunk came too early.
            if let (Status::CrcError, Step::Chunk(position)) = (status, session.step) {
                session.step = Step::Chunk(position.min(received));
            }
            turn.retry(Some(status));
        }
        Reply::Complete { status, crc32 } => turn.complete(status, crc32),
        // The decoder has logged it, and it asks for nothing.
        Reply::Status { .. } => {}
    }
}

/// One invocation's copy of an open session. Dropping it changes nothing.
struct Turn<'a, 'b> {
    context: &'a mut Context<'b>,
    version: u32,
    deploy: Deploy,
    session: Session,
}

impl<'a, 'b> Turn<'a, 'b> {
    fn read(context: &'a mut Context<'b>) -> Option<Self> {
        let read = context.read(&context.store.deploy);
        let session = read.value.session()?.clone();
        Some(Self { context, version: read.version, deploy: read.value.clone(), session })
    }

    fn progress(mut self, received: u16) {
        let position = received.min(self.session.transfer.start.chunks - 1);
        match self.session.step {
            // An ACK does not name its image, so ask again before skipping chunks on its word.
            Step::Start if self.session.follows_another && received > 0 => {
                self.session.follows_another = false;
                return self.send(None);
            }
            // The answer to a resend. Acting on it would send every later chunk twice.
            Step::Chunk(sent) if position == sent => return,
            Step::Chunk(sent) if position < sent => return self.restart(),
            _ => {}
        }
        self.send_chunk(position);
    }

    /// The deployed sender judges an ACK by its count alone.
    fn progress_by_count(mut self, received: u16) {
        let (transfer, highest) = (&self.session.transfer, self.session.highest_acked);
        if Some(received) < highest || (Some(received) == highest && transfer.delta.is_none()) {
            return;
        }
        self.session.highest_acked = Some(received);
        if received < transfer.start.chunks {
            return self.send_chunk(received);
        }
        // Nothing is left to send. If no COMPLETE comes, the timer asks with START.
        self.deploy.chunks_acked = transfer.start.chunks;
        self.session.step = Step::Start;
        self.session.retries = 0;
        self.save(None);
    }

    fn send_chunk(mut self, position: u16) {
        self.session.step = Step::Chunk(position);
        self.session.retries = 0;
        self.session.follows_another = false;
        self.deploy.chunks_acked = position;
        self.send(None);
    }

    fn no_session(self) {
        // START is refused only while the device applies an image. The timer asks again later.
        if self.session.step != Step::Start || !self.context.cloud.repairs.matches_replies {
            self.restart();
        }
    }

    fn restart(mut self) {
        if self.deploy.restarts >= self.context.cloud.settings.ota_restarts {
            return self.end(Ending::TooManyRestarts);
        }
        self.deploy.restarts += 1;
        let event = OtaEvent::Restarted { restart: self.deploy.restarts };
        self.begin_again(event);
    }

    fn begin_again(mut self, event: OtaEvent) {
        self.session.step = Step::Start;
        self.session.retries = 0;
        self.session.highest_acked = None;
        self.deploy.chunks_acked = 0;
        self.send(Some(event));
    }

    /// `refusal` is the device's error; without one, it was silent.
    fn retry(mut self, refusal: Option<Status>) {
        if self.session.retries >= self.context.cloud.settings.ota_retries {
            return self.end(refusal.map_or(Ending::NoAnswer, Ending::Refused));
        }
        // The deployed sender has one status for all retries, so it forgets that START is unanswered.
        if !self.context.cloud.repairs.repeats_start
            && self.session.step == Step::Start
            && (refusal.is_some() || self.session.retries > 0)
            && let Some(last) = self.session.transfer.start.chunks.checked_sub(1)
        {
            self.session.step = Step::Chunk(self.deploy.chunks_acked.min(last));
        }
        self.session.retries += 1;
        self.deploy.resends += 1;
        let event = OtaEvent::Retried { retry: self.session.retries, refusal };
        self.send(Some(event));
    }

    fn complete(mut self, status: Status, crc32: u32) {
        let transfer = Arc::clone(&self.session.transfer);
        let repairs = self.context.cloud.repairs;
        match status {
            Status::Ok if crc32 == transfer.start.crc32 || !repairs.matches_replies => {
                if self.session.step != Step::Start
                    || self.deploy.restarts > 0
                    || self.session.reopenings > 0
                {
                    self.deploy.chunks_acked = transfer.start.chunks;
                }
                if !repairs.awaits_install {
                    self.context.then(Effect::PutBaseline(self.deploy.number));
                }
                self.end(Ending::Complete);
            }
            // Both are verdicts on an earlier transfer.
            Status::Ok => {}
            _ if self.session.step == Step::Start && repairs.matches_replies => {}
            Status::CrcError if transfer.delta.is_some() && repairs.falls_back => {
                let chunk_bytes = self.context.cloud.settings.ota_chunk_bytes;
                let Some(full) = Transfer::new(&transfer.image, None, chunk_bytes, repairs) else {
                    return self.end(Ending::Unsendable);
                };
                let event = OtaEvent::FellBack { chunks: full.start.chunks };
                self.session.transfer = Arc::new(full);
                self.begin_again(event);
            }
            _ => self.end(Ending::Rejected(status)),
        }
    }

    fn save(&mut self, event: Option<OtaEvent>) {
        let deploy = self.deploy.at_stage(Stage::Open(self.session.clone()));
        self.context.then(Effect::PutDeploy { version: self.version, deploy, event });
    }

    fn send(mut self, event: Option<OtaEvent>) {
        let frame = self.session.transfer.frame(self.session.step);
        let chunk_of = (self.session.step != Step::Start).then_some(self.deploy.number);
        self.save(event);
        self.context.then(Effect::SendOta { frame, chunk_of });
    }

    fn end(self, ending: Ending) {
        let session = self.session;
        // Even a COMPLETE that follows START proves nothing, since it may end an earlier transfer.
        let to_install = self.context.cloud.repairs.awaits_install;
        let stage = match ending {
            Ending::Complete if to_install => Stage::Installing(Installation {
                session,
                completed_at: self.context.now,
                asked: false,
                cancelled: false,
            }),
            Ending::Complete => Stage::Complete,
            Ending::NoAnswer if session.reopenings > 0 => Stage::Unreachable(session),
            _ => Stage::Aborted,
        };
        self.context.then(Effect::PutDeploy {
            version: self.version,
            deploy: self.deploy.at_stage(stage),
            event: Some(OtaEvent::Ended(ending)),
        });
        // A silent device may hold a good image whose COMPLETE was lost; ABORT would discard it.
        if let Ending::Refused(_) = ending {
            self.context.then(Effect::SendOta { frame: Request::Abort.encode(), chunk_of: None });
        }
    }
}
