//! What is wrong with a design, whatever its firmware does.

/// A flaw that no firmware can cure, such as a command that can be replayed.
///
/// A flaw names the invariants that it breaks, and a cure. A breach is put down to the flaw only
/// if the same run keeps that invariant once it is cured. Otherwise it is a finding.
///
/// ```
/// # use sidetwin_scenarios::{Faults, Flaw};
/// # enum Step {}
/// Faults::<Step>::new().known(
///     Flaw::new("short-cycling", "Fit a timer to the compressor.")
///         .breaks(&["compressor-rests"])
///         .cured_by("loads.compressor_delay", "\"5m\""),
/// );
/// ```
#[derive(Clone, Debug)]
pub struct Flaw {
    pub(crate) name: &'static str,
    pub(crate) remedy: String,
    pub(crate) invariants: &'static [&'static str],
    pub(crate) cure_fields: Vec<(&'static str, String)>,
    pub(crate) kinds: &'static [&'static str],
}

impl Flaw {
    /// A flaw with a short `name`. The `remedy` tells the user what to do about it.
    pub fn new(name: &'static str, remedy: impl Into<String>) -> Self {
        Self { name, remedy: remedy.into(), invariants: &[], cure_fields: Vec::new(), kinds: &[] }
    }

    /// Names the invariants that the flaw can break.
    pub fn breaks(self, invariants: &'static [&'static str]) -> Self {
        Self { invariants, ..self }
    }

    /// Adds to the cure a `value`, as RON, for the field at a dotted `path`.
    pub fn cured_by(mut self, path: &'static str, value: impl Into<String>) -> Self {
        self.cure_fields.push((path, value.into()));
        self
    }

    /// Names the kinds of fault that bring the flaw out. The cure leaves their incidents out.
    pub fn caused_by(self, kinds: &'static [&'static str]) -> Self {
        Self { kinds, ..self }
    }
}
