//! Expectations and invariants: both judge signals over stretches of time.

use std::ops::Range;
use std::sync::Arc;

use crate::{Condition, Duration, Instant, SignalId, Values};

/// Judges one rule for one subject.
///
/// Signals are constant between changes, so a checker needs no events of its own: it is shown
/// each stretch once that has ended, and works out the exact moment of a breach.
pub trait Checker: Send + Sync {
    /// The signals that this checker reads had `values` throughout `held`. Stretches are never
    /// empty, and follow one another without gaps. Returns when the rule broke, if it did.
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant>;

    /// Whether what it waits for has happened, so that it can no longer break.
    fn is_met(&self) -> bool {
        false
    }

    /// The firmware printed `line`. Only a check that is [`Check::listening`] is told.
    fn hear(&mut self, _at: Instant, _line: &str) {}

    /// The signals that are to blame for a breach at which they had `values`. The explanation of a
    /// failure centres on their last change. `None` blames all that the check reads.
    fn blame(&self, _values: &Values) -> Option<Vec<SignalId>> {
        None
    }
}

/// Who asks for a check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CheckKind {
    /// The scenario.
    Expectation,
    /// The system, in every run.
    Invariant {
        /// The rule in plain words.
        rule: &'static str,
    },
}

/// A rule, ready to be applied to any number of subjects.
pub struct Check {
    /// An invariant's name, or an expectation as written.
    pub name: String,
    /// Who asks for it.
    pub kind: CheckKind,
    /// The signals that it depends on.
    pub reads: Vec<SignalId>,
    pub(crate) listens: bool,
    new_checker: Box<dyn Fn() -> Box<dyn Checker> + Send + Sync>,
}

impl Check {
    /// An invariant. Each subject gets its own copy of `checker`.
    pub fn invariant<S: Into<SignalId>>(
        name: &str,
        rule: &'static str,
        reads: impl IntoIterator<Item = S>,
        checker: impl Checker + Clone + 'static,
    ) -> Self {
        let reads = reads.into_iter().map(Into::into).collect();
        Self::new(name.to_owned(), CheckKind::Invariant { rule }, reads, checker)
    }

    /// A check of either kind. Each subject gets its own copy of `checker`.
    pub fn new(
        name: String,
        kind: CheckKind,
        reads: Vec<SignalId>,
        checker: impl Checker + Clone + 'static,
    ) -> Self {
        let new_checker = Box::new(move || Box::new(checker.clone()) as Box<dyn Checker>);
        Self { name, kind, reads, listens: false, new_checker }
    }

    /// Makes its checker hear each line that the firmware prints.
    pub fn listening(self) -> Self {
        Self { listens: true, ..self }
    }

    /// An expectation that `condition` holds in `window`.
    pub fn expectation(name: String, window: Window, condition: Condition) -> Self {
        let reads = condition.reads();
        let checker = Expectation { window, condition: Arc::new(condition), met: false };
        Self::new(name, CheckKind::Expectation, reads, checker)
    }

    /// The signals that are to blame for a breach, given its [values](crate::Failure::values).
    pub fn blamed(&self, values_read: &[f64]) -> Vec<SignalId> {
        let count = self.reads.iter().map(|id| usize::from(id.0) + 1).max().unwrap_or(0);
        let mut values = Values::zeroed(count);
        for (&id, &value) in self.reads.iter().zip(values_read) {
            values.set(id, value);
        }
        let blamed = self.checker().blame(&values);
        let is_blamed = |id: &SignalId| blamed.as_ref().is_none_or(|blamed| blamed.contains(id));
        self.reads.iter().copied().filter(is_blamed).collect()
    }

    pub(crate) fn checker(&self) -> Box<dyn Checker> {
        (self.new_checker)()
    }
}

/// When an expectation's condition must hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Window {
    /// At every moment of the range.
    Throughout(Range<Instant>),
    /// At one moment of the range, at least.
    Sometime(Range<Instant>),
}

#[derive(Clone)]
struct Expectation {
    window: Window,
    condition: Arc<Condition>,
    met: bool,
}

impl Checker for Expectation {
    fn is_met(&self) -> bool {
        self.met
    }

    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        let (Window::Throughout(range) | Window::Sometime(range)) = &self.window;
        let from = held.start.max(range.start);
        if self.met || from >= held.end.min(range.end) {
            return None;
        }
        let holds = self.condition.holds(values);
        if let Window::Throughout(_) = self.window {
            return (!holds).then_some(from);
        }
        self.met = holds;
        (!holds && held.end >= range.end).then(|| Instant::from_micros(range.end.as_micros() - 1))
    }

    fn blame(&self, values: &Values) -> Option<Vec<SignalId>> {
        Some(self.condition.deciding(values))
    }
}

/// For invariants of the form "this may be so, but not for long".
#[derive(Clone, Debug, Default)]
pub struct Grace {
    since: Option<Instant>,
}

impl Grace {
    /// Notes whether the state was `wrong` throughout `held`. Returns when it will have been
    /// wrong for `allowed` without a break, or `NEVER` if it is right.
    pub fn expiry(&mut self, held: &Range<Instant>, wrong: bool, allowed: Duration) -> Instant {
        self.since = wrong.then(|| self.since.unwrap_or(held.start));
        self.since.map_or(Instant::NEVER, |since| since + allowed)
    }
}
