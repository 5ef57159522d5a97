//! The decode Lambda, which every uplink reaches first.

use sidetwin_protocol::command::Command;
use sidetwin_protocol::telemetry::{Reason, Telemetry, flag};
use sidetwin_sim_core::{Duration, Instant};

use super::context::Context;
use super::effect::Effect;
use super::event::CloudEvent;
use super::event_table::RowKey;
use super::installation::{self, APPLY_DELAY};
use super::registry::{allows_charging, has_reason};
use super::schedule::{DIVERGENCE_RESENDS_MAX, Divergence, Order, Schedule};
use super::trigger::{Arrival, Trigger};
use super::view::OtaState;
use crate::aws::iot_wireless::Receipt;
use crate::decode::Uplink;

/// A report whose timestamp is further than this from its arrival comes from the device's buffer.
pub const LIVE_WITHIN_S: u32 = 120;
/// Bounds the syncs that a replay of history causes. One that comes late enough to do harm is older
/// than this when it arrives, so the very next uplink gets another.
const DOUBTFUL_SYNC_INTERVAL: Duration = Duration::from_secs(LIVE_WITHIN_S as u64);
const SYNC_INTERVAL: Duration = Duration::from_hours(24);
const OPT_OUT_OFF_PEAK: Duration = Duration::from_hours(4);
/// A command has this long to reach the device.
const DIVERGENCE_GRACE: Duration = Duration::from_secs(60);

pub(super) fn handle(context: &mut Context<'_>, arrival: &Arrival) {
    let (receipt, repairs) = (arrival.receipt, context.cloud.repairs);
    let telemetry = match &arrival.uplink {
        Some(Uplink::Telemetry(telemetry)) => Some(telemetry),
        _ => None,
    };
    let now_s = context.cloud.calendar.epoch_s(context.now);
    let timestamp_s = telemetry.and_then(|telemetry| telemetry.timestamp_s).filter(|&s| s != 0);
    let live = timestamp_s.is_none_or(|timestamp_s| timestamp_s.abs_diff(now_s) <= LIVE_WITHIN_S);

    if !arrival.owns_row {
        let key = if repairs.copies_by_sequence {
            RowKey::new(receipt.seq, telemetry)
        } else {
            let arrived_s = context.cloud.calendar.epoch_s(receipt.received_at);
            RowKey::by_payload(receipt.seq, timestamp_s.unwrap_or(arrived_s), arrival.fingerprint)
        };
        if context.store.events.read(context.now, key, context.stale) {
            context.then(Effect::Log(CloudEvent::Duplicate { seq: receipt.seq }));
            // The deployed decoder passes an OTA reply on whatever becomes of its row.
            if repairs.matches_replies || !matches!(arrival.uplink, Some(Uplink::OtaReply(_))) {
                return;
            }
        } else {
            context.then(Effect::PutRow { key, live });
        }
    }
    match &arrival.uplink {
        Some(Uplink::Telemetry(telemetry)) if repairs.tells_history => {
            let age_s = timestamp_s.map_or(0, |timestamp_s| now_s.saturating_sub(timestamp_s));
            handle_telemetry(context, telemetry, receipt, Duration::from_secs(age_s.into()), live);
        }
        Some(Uplink::Telemetry(telemetry)) => {
            // The deployed decoder takes every reading for one of this moment.
            let receipt = Receipt { received_at: context.now, ..receipt };
            handle_telemetry(context, telemetry, receipt, Duration::ZERO, true);
        }
        Some(Uplink::Diagnostics(diagnostics)) => {
            advance_baseline(context, Some(diagnostics.app_version), false, receipt);
        }
        Some(Uplink::OtaReply(reply)) => {
            context.then(Effect::Invoke(Trigger::OtaReply(*reply, receipt)));
        }
        None => {}
    }
}

fn handle_telemetry(
    context: &mut Context<'_>,
    telemetry: &Telemetry,
    receipt: Receipt,
    age: Duration,
    live: bool,
) {
    let taken_at = earlier(context.now, age).min(receipt.received_at);
    let charge_now = telemetry.flags & flag::CHARGE_NOW != 0;
    if charge_now {
        // A lagging clock would date a heartbeat just after a peak inside it.
        let heard_at = if live { receipt.received_at } else { taken_at };
        opt_out(context, heard_at, taken_at, age);
    }
    if live {
        if !(charge_now && context.cloud.repairs.excuses_mismatch) {
            check_divergence(context, telemetry, receipt, taken_at);
        }
        let rebooted = telemetry.timestamp_s == Some(0);
        advance_baseline(context, telemetry.app_version, rebooted, receipt);
    }
    sync_time(context, telemetry, live);
}

/// The start of the run, if that is later.
fn earlier(at: Instant, by: Duration) -> Instant {
    Instant::from_micros(at.as_micros().saturating_sub(by.as_micros()))
}

fn sync_time(context: &mut Context<'_>, telemetry: &Telemetry, live: bool) {
    // An uplink that is not live is history, or comes from a wrong clock; there is no telling.
    let interval = if live { SYNC_INTERVAL } else { DOUBTFUL_SYNC_INTERVAL };
    let synced_at = context.read(&context.store.synced_at).value;
    if telemetry.timestamp_s == Some(0) || synced_at.is_none_or(|at| context.now - at > interval) {
        let now_s = context.cloud.calendar.epoch_s(context.now);
        // The send comes first: a second sync does no harm, and a missing one lasts a day.
        context.then(Effect::SendCommand(Command::TimeSync { epoch_s: now_s, watermark_s: now_s }));
        context.then(Effect::PutSyncTime);
    }
}

/// The opt-out counts from the reading, so that a late uplink cannot claim a later peak.
fn opt_out(context: &mut Context<'_>, heard_at: Instant, taken_at: Instant, age: Duration) {
    // `taken_at` cannot lie before the start of the run, so only `age` tells of such a reading.
    let latest = earlier(context.now + OPT_OUT_OFF_PEAK, age).min(taken_at + OPT_OUT_OFF_PEAK);
    let until = context.cloud.calendar.peak_end(heard_at).map_or(latest, |end| end.min(latest));
    let read = context.read(&context.store.schedule);
    if until > context.now.max(read.value.opt_out_until) {
        let extended = context.now < read.value.opt_out_until;
        context.then(Effect::PutSchedule {
            version: read.version,
            schedule: Schedule { opt_out_until: until, ..read.value },
            event: Some(CloudEvent::OptedOut { until, extended }),
        });
    }
}

fn check_divergence(
    context: &mut Context<'_>,
    telemetry: &Telemetry,
    receipt: Receipt,
    taken_at: Instant,
) {
    let repairs = context.cloud.repairs;
    let schedule = context.read(&context.store.schedule).value;
    let Some(allowed) = allows_charging(telemetry) else { return };
    // With no order, or in an opt-out, an earlier window can still reach the device or hold it.
    let unwanted = schedule.order.is_none() || taken_at < schedule.opt_out_until;
    let stray_window = repairs.follows_up_orders
        && unwanted
        && taken_at < schedule.windows_end
        && context.store.registry.is_held_by_window(telemetry, Instant::ZERO);
    let should_allow = match schedule.order {
        _ if stray_window => true,
        Some(Order::Allow) => true,
        Some(Order::Window { end }) if taken_at < end || !repairs.excuses_mismatch => false,
        None if repairs.follows_up_orders && allowed => true,
        _ => return,
    };
    // A call blocks the charger whatever the cloud said, and Charge Now deletes the window.
    let explained = if allowed {
        taken_at < schedule.opt_out_until
    } else {
        telemetry.flags & flag::CALLS != 0
    };
    // Another order has just moved the relay the wrong way, and no further uplink need follow.
    let countermanded = repairs.follows_up_orders
        && receipt.received_at > schedule.sent_at
        && (has_reason(telemetry, Reason::Window)
            || (allowed && has_reason(telemetry, Reason::Cloud)));
    let in_grace = taken_at - schedule.sent_at < DIVERGENCE_GRACE && !countermanded;
    let resets = repairs.resets_in_grace && allowed == should_allow;
    if (explained && repairs.excuses_mismatch) || (in_grace && !resets) {
        return;
    }

    let read = context.read(&context.store.divergence);
    if repairs.tells_history && read.value.judged.is_some_and(|judged| !receipt.follows(judged)) {
        return;
    }
    let before = if repairs.counts_per_decision {
        read.value.count_for(&schedule)
    } else {
        read.value.count
    };
    let count = if allowed == should_allow { 0 } else { before.saturating_add(1) };
    if count == before {
        return;
    }
    let resend = (1..=DIVERGENCE_RESENDS_MAX).contains(&count);
    context.then(Effect::PutDivergence {
        version: read.version,
        divergence: Divergence { count, decided_at: schedule.decided_at, judged: Some(receipt) },
        event: (count > 0).then_some(CloudEvent::Diverged { allowed, count, resend }),
    });
    if resend {
        context.then(Effect::Invoke(Trigger::ForceResend));
    }
}

/// COMPLETE comes before the apply, so only the running app can show that an image is installed.
fn advance_baseline(
    context: &mut Context<'_>,
    app_version: Option<u8>,
    rebooted: bool,
    receipt: Receipt,
) {
    if !context.cloud.repairs.awaits_install {
        return;
    }
    installation::handle_report(context, app_version, rebooted, receipt);
    let store = context.store;
    let Some(upload) = store.upload.as_ref().filter(|upload| !upload.installed) else { return };
    let deploy = store.deploy.current();
    let applied_at = deploy.written_at + if rebooted { Duration::ZERO } else { APPLY_DELAY };
    let applied = deploy.value.state() == OtaState::Complete && receipt.received_at > applied_at;
    let installed = match app_version.filter(|_| store.trusts_reported_versions) {
        Some(version) if version != upload.image.version => false,
        Some(version) if version != store.baseline.version => true,
        // No build number tells the two images apart.
        _ => applied,
    };
    if installed {
        context.then(Effect::PutBaseline(deploy.value.number));
    }
}
