//! What the engine should know of some signals besides their names.

use sidetwin_sim_core::SignalId;

/// Which signals can lack a value, which are bit fields, and which states cannot occur.
///
/// A signal without a value still reads as zero. But a condition that rests on it gets the warning
/// `inactive`, and statistics leave it out.
#[derive(Default)]
pub struct SignalNotes {
    /// Each signal, the condition under which it has a value if there is one, and the reason.
    pub(crate) gaps: Vec<(SignalId, Option<String>, &'static str)>,
    pub(crate) results: Vec<SignalId>,
    pub(crate) bit_fields: Vec<SignalId>,
    pub(crate) impossible_states: Vec<(SignalId, &'static str)>,
}

impl SignalNotes {
    /// No notes yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The signal has a value only while `condition` holds. `reason` says why it has none
    /// otherwise, as in "no report has arrived".
    pub fn has_value_when(
        mut self,
        id: impl Into<SignalId>,
        condition: &str,
        reason: &'static str,
    ) -> Self {
        self.gaps.push((id.into(), Some(condition.to_owned()), reason));
        self
    }

    /// The same for the result of a process, such as its duration. A sweep counts a run that ends
    /// without it as cut off.
    pub fn is_result_when(
        mut self,
        id: impl Into<SignalId>,
        condition: &str,
        reason: &'static str,
    ) -> Self {
        let id = id.into();
        self.results.push(id);
        self.has_value_when(id, condition, reason)
    }

    /// The signal has no value anywhere in this scenario.
    pub fn has_no_value(mut self, id: impl Into<SignalId>, reason: &'static str) -> Self {
        self.gaps.push((id.into(), None, reason));
        self
    }

    /// The signal cannot take these states in this scenario, so `explore` does not list them as
    /// never reached. That happens when a signal has fewer states than the type that names them.
    pub fn never_takes(mut self, id: impl Into<SignalId>, states: &[&'static str]) -> Self {
        let id = id.into();
        self.impossible_states.extend(states.iter().map(|&state| (id, state)));
        self
    }

    /// The signal is shown in hex.
    pub fn is_bit_field(mut self, id: impl Into<SignalId>) -> Self {
        self.bit_fields.push(id.into());
        self
    }
}
