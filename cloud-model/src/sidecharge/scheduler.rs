//! The charge scheduler, which delays charging in peak hours and while the grid is dirty.

use sidetwin_protocol::command::Command;
use sidetwin_sim_core::Duration;

use super::context::Context;
use super::effect::Effect;
use super::event::CloudEvent;
use super::schedule::{Order, Schedule};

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
    let resend = forced || last.unsent;

    let order = match (peak_end.max(carbon_end), last.order) {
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
    let schedule = Schedule { order: Some(order), decided_at, sent_at: now, unsent, ..last };
    let record = Effect::PutSchedule { version, schedule, event: Some(event) };
    if repairs.resumes_work {
        context.plan.extend([record, Effect::SendCommand(command), Effect::MarkSent]);
    } else {
        context.plan.extend([Effect::SendCommand(command), record]);
    }
}
