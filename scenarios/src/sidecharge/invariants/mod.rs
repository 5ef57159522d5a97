//! What must hold in every run. Each judges wires, amps and flash, never what the firmware thinks.

mod ac_priority;
mod no_overlap;

use std::ops::Range;

use sidetwin_sim_core::{Check, Checker, Instant, Values};

use super::signals::Id;

pub(super) fn all() -> Vec<Check> {
    let never = |name, rule, id| Check::invariant(name, rule, [id], Never(id));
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

/// Broken as soon as one signal leaves zero.
#[derive(Clone)]
struct Never(Id);

impl Checker for Never {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        values.is(self.0).then_some(held.start)
    }
}
