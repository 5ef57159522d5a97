//! What `explore` may do to a SideCharge home.

mod fields;
mod flaws;
mod hardware;
mod home;
mod link;
mod orders;
#[cfg(test)]
mod tests;
mod updates;

use super::config::Config;
use super::invariants::SETTLE;
use super::signals::Id;
use super::step::Step;
use crate::Faults;

type Incident = crate::Incident<Step>;

/// With a wrong idea of the thermostat, the button or the plug, a device cannot serve a call.
const BLINDS: &[&str] = &["ac-priority"];

fn once(step: Step) -> Incident {
    Incident::once(step)
}

pub(super) fn all(config: &Config) -> Faults<Step> {
    let mut faults = Faults::new();
    for add in [home::add, orders::add, updates::add, link::add, hardware::add, flaws::add] {
        faults = add(faults, config);
    }
    let (recovery, choices) = (config.recovery(), fields::Choices::new(config));
    faults
        .fields(move |stream| choices.draw(stream))
        .heal(Step::Heal)
        .recovery_time(config.longest_update() + SETTLE)
        .settled_when(move |checkpoint| recovery.is_settled(checkpoint))
        .keep_fields(&["limits", "lambdas", super::OTA_ENGINE_FIELD])
        .power_cuts(Id::FlashOperations, Id::Boots, hardware::cut)
}
