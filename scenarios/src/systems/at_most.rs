//! The simplest kind of invariant.

use std::ops::Range;

use sidetwin_sim_core::{Check, Checker, Instant, SignalId, Values};

/// An invariant that is broken as soon as one signal passes a limit.
#[derive(Clone)]
pub(super) struct AtMost(SignalId, f64);

impl AtMost {
    pub fn check(name: &str, rule: &'static str, id: impl Into<SignalId>, limit: f64) -> Check {
        let id = id.into();
        Check::invariant(name, rule, [id], Self(id, limit))
    }
}

impl Checker for AtMost {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        (values[self.0] > self.1).then_some(held.start)
    }
}
