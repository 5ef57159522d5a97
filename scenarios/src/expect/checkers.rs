//! The checkers of `Whenever`, `Holds` and `Prints`.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use sidetwin_sim_core::{Checker, Condition, Duration, Instant, SignalId, Values};

/// Tells when a condition becomes true.
#[derive(Clone)]
pub(super) struct Trigger {
    condition: Arc<Condition>,
    held: bool,
}

impl Trigger {
    /// Every signal is zero before the run, so what holds of zeros does not become true at its start.
    pub fn new(condition: Condition, signals: usize) -> Self {
        Self { held: condition.holds(&Values::zeroed(signals)), condition: condition.into() }
    }

    fn rises(&mut self, values: &Values) -> bool {
        let held_before = std::mem::replace(&mut self.held, self.condition.holds(values));
        self.held && !held_before
    }
}

#[derive(Clone)]
pub(super) struct Whenever {
    pub trigger: Trigger,
    pub within: Duration,
    pub response: Arc<Condition>,
    /// For the earliest trigger that has had no response yet.
    pub due: Instant,
}

impl Checker for Whenever {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        if self.trigger.rises(values) {
            self.due = self.due.min(held.start + self.within);
        }
        if self.response.holds(values) {
            self.due = Instant::NEVER;
        }
        (self.due < held.end).then_some(self.due)
    }

    fn blame(&self, values: &Values) -> Option<Vec<SignalId>> {
        Some([self.trigger.condition.reads(), self.response.deciding(values)].concat())
    }
}

#[derive(Clone)]
pub(super) struct Holds {
    pub trigger: Trigger,
    pub time: Duration,
    pub response: Arc<Condition>,
    pub until: Instant,
}

impl Checker for Holds {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        if self.trigger.rises(values) {
            self.until = held.start + self.time;
        }
        (held.start < self.until && !self.response.holds(values)).then_some(held.start)
    }

    fn blame(&self, values: &Values) -> Option<Vec<SignalId>> {
        Some([self.trigger.condition.reads(), self.response.deciding(values)].concat())
    }
}

/// Breaks at the end of the run, unless its trigger has become true.
#[derive(Clone)]
pub(super) struct Triggered {
    pub trigger: Trigger,
    pub end: Instant,
    pub has_risen: bool,
}

impl Checker for Triggered {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        self.has_risen = self.has_risen || self.trigger.rises(values);
        (!self.has_risen && self.end < held.end).then_some(self.end)
    }
}

#[derive(Clone)]
pub(super) struct Prints {
    pub period: RangeInclusive<Instant>,
    pub text: Arc<str>,
    pub was_heard: bool,
}

impl Checker for Prints {
    fn judge(&mut self, held: Range<Instant>, _: &Values) -> Option<Instant> {
        (!self.was_heard && *self.period.end() < held.end).then_some(*self.period.end())
    }

    fn is_met(&self) -> bool {
        self.was_heard
    }

    fn hear(&mut self, at: Instant, line: &str) {
        self.was_heard |= self.period.contains(&at) && line.contains(&*self.text);
    }
}
