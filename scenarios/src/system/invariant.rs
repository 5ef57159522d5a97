//! Rules that hold in every run of a system.

use std::ops::Range;
use std::sync::Arc;

use sidetwin_sim_core::{
    Check, Checker, Condition, ConditionError, Duration, Grace, Instant, Signal, SignalId, Values,
};

/// The invariant that a panic breaks.
pub(crate) const NO_CRASH: &str = "no-crash";

/// A rule that watches every run. Let it judge what is physically so, such as wires, flash and
/// frames, and not what the firmware believes.
pub struct Invariant {
    pub(crate) name: String,
    pub(crate) is_strict_only: bool,
    form: Form,
}

enum Form {
    Condition { rule: &'static str, text: String, allowed: Duration },
    Custom(Check),
}

impl Invariant {
    /// The `condition`, in the language of expectations, holds at every moment. `rule` says the
    /// same in plain words, for the message of a failure.
    pub fn always(name: &str, rule: &'static str, condition: &str) -> Self {
        Self::within(name, rule, condition, Duration::ZERO)
    }

    /// Whenever the `condition` stops holding, it holds again within the time `allowed`.
    pub fn within(name: &str, rule: &'static str, condition: &str, allowed: Duration) -> Self {
        let form = Form::Condition { rule, text: condition.to_owned(), allowed };
        Self { name: name.to_owned(), is_strict_only: false, form }
    }

    /// A rule that the system judges itself, and breaks with [`Probe::violate`]. That suits a rule
    /// about frames or flash, which signals do not show. A breach gives the values of `shown`.
    ///
    /// [`Probe::violate`]: sidetwin_sim_core::Probe::violate
    pub fn judged_by_system<S: Into<SignalId>>(
        name: &str,
        rule: &'static str,
        shown: impl IntoIterator<Item = S>,
    ) -> Self {
        Check::invariant(name, rule, shown, Unbroken).into()
    }

    /// Makes its breach a warning, unless the run is strict or names it in `violates`. That lets
    /// you add a rule without failing the scenarios that exist. `explore` always judges it.
    pub fn strict_only(self) -> Self {
        Self { is_strict_only: true, ..self }
    }

    /// For a system that has no `no-crash` of its own. Only the engine breaks it.
    pub(crate) fn no_crash() -> Check {
        let rule = "neither the firmware nor a model panics or stops virtual time";
        Check::invariant::<SignalId>(NO_CRASH, rule, [], Unbroken)
    }

    pub(crate) fn into_check(self, signals: &[Signal]) -> Result<Check, ConditionError> {
        match self.form {
            Form::Custom(check) => Ok(check),
            Form::Condition { rule, text, allowed } => {
                let condition = Arc::new(Condition::parse(&text, signals)?);
                let reads = condition.reads();
                let checker = Restored { condition, allowed, grace: Grace::default() };
                Ok(Check::invariant(&self.name, rule, reads, checker))
            }
        }
    }
}

/// For a rule that needs a memory of its own: see [`Checker`].
impl From<Check> for Invariant {
    fn from(check: Check) -> Self {
        Self { name: check.name.clone(), is_strict_only: false, form: Form::Custom(check) }
    }
}

#[derive(Clone)]
struct Restored {
    condition: Arc<Condition>,
    allowed: Duration,
    grace: Grace,
}

impl Checker for Restored {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        let expiry = self.grace.expiry(&held, !self.condition.holds(values), self.allowed);
        (expiry < held.end).then_some(expiry)
    }

    fn blame(&self, values: &Values) -> Option<Vec<SignalId>> {
        Some(self.condition.deciding(values))
    }
}

#[derive(Clone)]
struct Unbroken;

impl Checker for Unbroken {
    fn judge(&mut self, _: Range<Instant>, _: &Values) -> Option<Instant> {
        None
    }
}
