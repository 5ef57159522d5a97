//! The charge scheduler, which delays charging in peak hours and while the grid is dirty.

use sidetwin_protocol::command::Command;
use sidetwin_sim_core::Duration;

use super::context::Context;
use super::effect::Effect;
use super::event::CloudEvent;
use super::registry::allows_charging;
use super::schedule::{DIVERGENCE_RESENDS_MAX, Order, Schedule};

const CARBON_WINDOW: Duration = Duration::from_mins(30);
/// An unchanged window is sent again once it is older, since no reply confirms it.
const RESEND_AFTER: Duration = Duration::from_mins(30);

/// With `forced`, the decoder has found that the device missed the last order.
pub(super) fn handle(context: &mut Context<'_>, forced: bool) {
    let (now, repairs) = (context.now, context.cloud.repairs);
    let read = context.read(&context.store.schedule);
    let (version, last) = (read.version, read.value);
    let peak_end = context.cloud.calendar.peak_end(now);
    let carbon_end = context.cloud.carbon_is_high().then(|| now + CARBON_WINDOW);
    let window_end = peak_end.max(carbon_end);
    let wants_window = window_end.is_some() && now >= last.opt_out_until;
    let missed = repairs.follows_up_orders && is_missed(context, &last, wants_window);
    let resend = forced || last.unsent || missed;
    let cancels = repairs.follows_up_orders && resend && !wants_window && now < last.windows_end;

    let order = match (window_end, last.order) {
        _ if cancels => Some(Order::Allow),
        (Some(_), _) if now < last.opt_out_until => None,
        (Some(end), _) => Some(Order::Window { end }),
        (None, Some(Order::Window { .. })) => Some(Order::Allow),
        (None, Some(Order::Allow)) if resend => Some(Order::Allow),
        (None, Some(Order::Allow)) if now - last.sent_at < repairs.same_run => return,
        (None, _) => None,
    };
    let Some(order) = order else {
        if last.order.is_some() {
            let schedule = Schedule { order: None, unsent: false, ..last };
            context.then(Effect::PutSchedule { version, schedule, event: None });
        }
        return;
    };
    let repeated = match (last.order, order) {
        (Some(Order::Window { end: sent_end }), Order::Window { end }) => {
            let moved = (end - sent_end).max(sent_end - end) >= repairs.same_run;
            if !(moved || resend || now - last.sent_at >= RESEND_AFTER + repairs.same_run) {
                return;
            }
            true
        }
        (None, Order::Allow) => true,
        (last_order, _) => last_order == Some(order),
    };

    let decided_at = if repeated { last.decided_at } else { now };
    // To a device whose clock lags, a window from now lies in the future, and ends the one that it
    // replaces.
    let start = if repairs.keeps_window_start { decided_at } else { now };
    let calendar = &context.cloud.calendar;
    let (command, event) = match order {
        Order::Allow => (Command::Allow, CloudEvent::Allow { repeated }),
        Order::Window { end } => (
            Command::Window { start_s: calendar.epoch_s(start), end_s: calendar.epoch_s(end) },
            CloudEvent::Window {
                until: end,
                peak: peak_end.is_some(),
                carbon: carbon_end.is_some(),
                repeated,
            },
        ),
    };
    let unsent = repairs.resumes_work;
    let windows_end = match order {
        Order::Window { end } => end.max(last.windows_end),
        Order::Allow => last.windows_end,
    };
    let schedule =
        Schedule { order: Some(order), decided_at, sent_at: now, unsent, windows_end, ..last };
    let record = Effect::PutSchedule { version, schedule, event: Some(event) };
    if repairs.resumes_work {
        context.plan.extend([record, Effect::SendCommand(command), Effect::MarkSent]);
    } else {
        context.plan.extend([Effect::SendCommand(command), record]);
    }
}

/// Whether the device's newest report contradicts the last order. The decoder cannot tell: a lost
/// allow causes no uplink, and an uplink just after a command may have crossed it.
fn is_missed(context: &Context<'_>, last: &Schedule, wants_window: bool) -> bool {
    let (now, registry) = (context.now, &context.store.registry);
    let Some((receipt, telemetry)) = &registry.live else { return false };
    if now - last.sent_at < context.cloud.repairs.same_run {
        return false;
    }
    if !wants_window {
        return now < last.windows_end && registry.is_held_by_window(telemetry, last.decided_at);
    }
    receipt.received_at > last.sent_at
        && allows_charging(telemetry) == Some(true)
        && context.read(&context.store.divergence).value.count_for(last) < DIVERGENCE_RESENDS_MAX
}
