//! Named, typed values that a system publishes.

use std::ops::Index;

use crate::monitor::Remarks;

/// A signal's position in its system's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SignalId(pub u16);

/// What a signal's number means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SignalKind {
    /// 0 is false and 1 is true.
    Flag,
    /// A count or a measurement.
    Number,
    /// A position in this list of names.
    State(&'static [&'static str]),
}

/// The description of one signal. Every signal starts at zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signal {
    /// The name that conditions use, such as `ev.charging`.
    pub name: String,
    /// The signal's type.
    pub kind: SignalKind,
    /// Whether it costs simulation time, and is therefore published only if a check reads it.
    /// It stays out of the digest, so that watching a run does not change that.
    pub on_demand: bool,
    /// Whether a short summary shows it.
    pub headline: bool,
}

impl Signal {
    /// A signal that is always published.
    pub fn new(name: impl Into<String>, kind: SignalKind) -> Self {
        Self { name: name.into(), kind, on_demand: false, headline: false }
    }

    /// `value` as a condition would spell it.
    pub fn show(&self, value: f64) -> String {
        match self.kind {
            SignalKind::Flag => (value != 0.0).to_string(),
            SignalKind::Number => value.to_string(),
            SignalKind::State(names) => {
                names.get(value as usize).map_or_else(|| value.to_string(), |&name| name.to_owned())
            }
        }
    }
}

/// The value of every signal of one subject.
#[derive(Clone, Debug, PartialEq)]
pub struct Values {
    numbers: Box<[f64]>,
    /// These travel with a subject's final values, since the released
    /// [`SubjectOutcome`](crate::SubjectOutcome) cannot take another field.
    pub(crate) remarks: Option<Box<Remarks>>,
}

impl Values {
    /// `count` signals, all at zero.
    pub fn zeroed(count: usize) -> Self {
        Self { numbers: vec![0.0; count].into(), remarks: None }
    }

    /// Whether a flag is true.
    pub fn is(&self, id: impl Into<SignalId>) -> bool {
        self[id] != 0.0
    }

    pub(crate) fn prefetch(&self) {
        crate::prefetch::value(&*self.numbers);
    }

    /// Changes one value.
    pub fn set(&mut self, id: impl Into<SignalId>, value: f64) {
        self.numbers[usize::from(id.into().0)] = value;
    }
}

impl<I: Into<SignalId>> Index<I> for Values {
    type Output = f64;
    fn index(&self, id: I) -> &f64 {
        &self.numbers[usize::from(id.into().0)]
    }
}
