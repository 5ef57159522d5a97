//! What must hold in every run. Each judges wires, amps and flash, never what the firmware thinks.

mod ac_priority;
mod no_overlap;
mod recovery;
mod uplink_budget;

use sidetwin_sim_core::{Check, Duration};

use super::signals::Id;
use crate::system::AtMost;

/// How long anything may stay wrong once the faults have ended: a heartbeat, and some room.
pub(super) const SETTLE: Duration = Duration::from_mins(20);

/// For a scenario with a `Heal` step. `has_app` is whether its boards begin with a usable app.
pub(super) fn of_recovery(longest_update: Duration, has_app: bool) -> [Check; 5] {
    [
        recovery::ota_ends(longest_update),
        recovery::cloud_converges(has_app),
        recovery::history_kept(),
        recovery::charging_resumes(),
        uplink_budget::check(),
    ]
}

pub(super) fn always() -> Vec<Check> {
    let never = |name, rule, id| AtMost::check(name, rule, id, 0.0);
    vec![
        no_overlap::check(),
        ac_priority::check(),
        never("breaker-holds", "the breaker never trips", Id::Tripped),
        never(
            "app-intact",
            "after every boot, flash holds a whole image that was installed or deployed",
            Id::AppDamaged,
        ),
        never("no-crash", "the app never faults or hangs", Id::Crashes),
    ]
}
