//! What must hold in every run. Each judges wires, amps and flash, never what the firmware thinks.

mod ac_priority;
mod compressor_rests;
mod no_overlap;
mod recovery;
mod update_truthful;
mod uplink_budget;

use serde::Deserialize;
use sidetwin_device_model::home::Appliances;
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Check, Duration};

pub(super) use recovery::Recovery;

use super::config::Config;
use super::judge::Rule;
use super::signals::Id;
use crate::Invariant;
use crate::systems::at_most::AtMost;

/// How long anything may stay wrong once the faults have ended: a heartbeat, and some room.
pub(super) const SETTLE: Duration = Duration::from_mins(20);

/// What the invariants allow, where apps may rightly differ.
#[derive(Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Limits {
    /// How many uplinks an app may send without a cause.
    pub uplinks_per_hour: u32,
    /// How long a compressor must stand still after the device has stopped it.
    pub compressor_rest: Duration,
}

impl Default for Limits {
    /// Four heartbeats an hour with some room, and the rest that compressors' makers ask for.
    fn default() -> Self {
        Self { uplinks_per_hour: 6, compressor_rest: Duration::from_mins(3) }
    }
}

impl Limits {
    pub fn validate(&self) -> Result<(), Invalid> {
        // One every 5 s is all that the rate limit lets through.
        require("uplinks_per_hour", self.uplinks_per_hour, 1..=720)
    }
}

pub(super) fn all(config: &Config) -> Vec<Invariant> {
    let mut released = always(config.appliances);
    if config.heals {
        released.extend(config.recovery().checks());
    }
    let rests = compressor_rests::check(config.appliances, config.limits.compressor_rest);
    // These came after the first release, whose scenarios must go on passing.
    let later = Rule::invariants().chain([rests.into(), update_truthful::check().into()]);
    released.into_iter().map(Invariant::from).chain(later.map(Invariant::strict_only)).collect()
}

fn always(appliances: Appliances) -> Vec<Check> {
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
