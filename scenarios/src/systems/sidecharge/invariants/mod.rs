//! What must hold in every run. Each judges wires, amps and flash, never what the firmware thinks.

mod ac_priority;
mod no_overlap;
mod recovery;
mod uplink_budget;

use serde::Deserialize;
use sidetwin_device_model::home::Appliances;
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Check, Duration};

pub(super) use recovery::Recovery;

use super::signals::Id;
use crate::systems::at_most::AtMost;

/// How long anything may stay wrong once the faults have ended: a heartbeat, and some room.
pub(super) const SETTLE: Duration = Duration::from_mins(20);

/// What the invariants allow, where apps may rightly differ.
#[derive(Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Limits {
    /// How many uplinks an app may send without a cause.
    pub uplinks_per_hour: u32,
}

impl Default for Limits {
    /// Four heartbeats an hour, and some room.
    fn default() -> Self {
        Self { uplinks_per_hour: 6 }
    }
}

impl Limits {
    pub fn validate(&self) -> Result<(), Invalid> {
        // One every 5 s is all that the rate limit lets through.
        require("uplinks_per_hour", self.uplinks_per_hour, 1..=720)
    }
}

pub(super) fn always(appliances: Appliances) -> Vec<Check> {
    let never = |name, rule, id| AtMost::check(name, rule, id, 0.0);
    vec![
        no_overlap::check(),
        ac_priority::check(appliances),
        never("breaker-holds", "the breaker never trips", Id::Tripped),
        never(
            "app-intact",
            "after every boot, flash holds a whole image that was installed or deployed",
            Id::AppDamaged,
        ),
        never("no-crash", "the app never faults or hangs", Id::Crashes),
    ]
}
