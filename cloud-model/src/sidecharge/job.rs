//! An event that waits for a Lambda, or is being handled by one.

use sidetwin_sim_core::Instant;

use super::effect::Plan;
use super::trigger::Trigger;
use crate::aws::lambda::Ticket;

/// An event, and its invocation if one runs.
#[derive(Debug)]
pub(super) struct Job {
    pub trigger: Trigger,
    pub ticket: Ticket,
    pub running: Option<Running>,
}

impl Job {
    /// Whether it has planned a send that has no slot in the quota yet.
    pub fn lacks_slot(&self) -> bool {
        self.running.as_ref().is_some_and(|running| {
            let sends = running.plan.iter().filter(|effect| effect.is_send()).count();
            sends > usize::from(running.holds_slot)
        })
    }
}

#[derive(Debug)]
pub(super) struct Running {
    /// The effects still to come.
    pub plan: Plan,
    pub timeout_at: Instant,
    pub exit: Exit,
    /// Whether the next send has its slot in the quota.
    pub holds_slot: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exit {
    Returns,
    TimesOut,
    /// The rule tries the whole timer run again, so the device must not.
    TimesOutWithTimerRun,
}
