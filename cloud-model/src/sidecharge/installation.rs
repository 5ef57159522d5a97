//! The watch on an update between COMPLETE and the proof that the device runs it.
//!
//! A device holds an accepted image for 15 s before it installs it, and a reset in that time
//! forgets it. START settles the question: a device answers COMPLETE only if it has the image in
//! place, and otherwise begins the transfer anew.

use sidetwin_protocol::ota::{Reply, Request, Status};
use sidetwin_sim_core::Duration;

use super::context::Context;
use super::effect::Effect;
use super::ota_event::OtaEvent;
use super::ota_sender::{self, STALE_AFTER};
use super::session::{Installation, Stage, Step};
use super::trigger::Trigger;
use crate::aws::iot_wireless::Receipt;

/// The device runs the old app for this long after COMPLETE.
pub(super) const APPLY_DELAY: Duration = Duration::from_secs(15);
/// Without a build number that tells, the timer asks this long after COMPLETE.
const ASK_AFTER: Duration = Duration::from_mins(10);
/// Without an answer, the update no longer counts as complete.
const REOPEN_AFTER: Duration = Duration::from_mins(15);

/// The decoder's part, for each live uplink of the app.
pub(super) fn handle_report(
    context: &mut Context<'_>,
    app_version: Option<u8>,
    rebooted: bool,
    receipt: Receipt,
) {
    let store = context.store;
    let read = store.deploy.current();
    let version = app_version.filter(|_| store.trusts_reported_versions);
    let (session, doubted) = match &read.value.stage {
        Stage::Installing(Installation { session, completed_at, .. }) => {
            let due_at = *completed_at + if rebooted { Duration::ZERO } else { APPLY_DELAY };
            let runs_another = version.is_some_and(|v| v != session.transfer.image.version);
            (session, runs_another && receipt.received_at > due_at)
        }
        Stage::Unreachable(session) => (session, true),
        _ => return,
    };
    if version == Some(session.transfer.image.version) && version != Some(store.baseline.version) {
        put(context, read.version, Stage::Complete, None);
    } else if doubted {
        context.then(Effect::Invoke(Trigger::CheckInstallation));
    }
}

pub(super) fn handle_doubt(context: &mut Context<'_>) {
    let read = context.store.deploy.current();
    match &read.value.stage {
        Stage::Installing(installation) if !installation.asked => {
            ask(context, read.version, installation)
        }
        Stage::Unreachable(session) => ota_sender::reopen(context, read.version, session),
        _ => {}
    }
}

pub(super) fn handle_timer(context: &mut Context<'_>, installation: &Installation) {
    let read = context.read(&context.store.deploy);
    let (version, quiet) = (read.version, context.now - read.written_at >= STALE_AFTER);
    let waited = context.now - installation.completed_at;
    if waited >= REOPEN_AFTER {
        reopen(context, version, installation);
    } else if quiet && (installation.asked || waited >= ASK_AFTER) {
        ask(context, version, installation);
    }
}

pub(super) fn handle_reply(
    context: &mut Context<'_>,
    installation: &Installation,
    reply: Reply,
    receipt: Receipt,
) {
    let session = &installation.session;
    if !installation.asked || session.last_reply.is_some_and(|last| !receipt.follows(last)) {
        return;
    }
    let version = context.read(&context.store.deploy).version;
    match reply {
        Reply::Complete { status: Status::Ok, crc32 } if crc32 == session.transfer.start.crc32 => {
            put(context, version, Stage::Complete, None);
        }
        // NO_SESSION means that the device is installing the image now.
        Reply::Ack { status, .. } if status != Status::NoSession => {
            let mut installation = installation.clone();
            installation.session.last_reply = Some(receipt);
            reopen(context, version, &installation);
        }
        _ => {}
    }
}

fn ask(context: &mut Context<'_>, version: u32, installation: &Installation) {
    let asked = Installation { asked: true, ..installation.clone() };
    put(context, version, Stage::Installing(asked), None);
    let frame = installation.session.transfer.frame(Step::Start);
    context.then(Effect::SendOta { frame, chunk_of: None });
}

fn reopen(context: &mut Context<'_>, version: u32, installation: &Installation) {
    if installation.cancelled {
        put(context, version, Stage::Aborted, Some(OtaEvent::AbortRequested { sending: true }));
        context.then(Effect::SendOta { frame: Request::Abort.encode(), chunk_of: None });
    } else {
        ota_sender::reopen(context, version, &installation.session);
    }
}

fn put(context: &mut Context<'_>, version: u32, stage: Stage, event: Option<OtaEvent>) {
    let deploy = context.store.deploy.current().value.at_stage(stage);
    context.then(Effect::PutDeploy { version, deploy, event });
}
