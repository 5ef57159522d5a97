//! Signs that a run tested less than its scenario says.

use std::collections::BTreeMap;
use std::fmt;

use sidetwin_sim_core::{CheckKind, Condition, Failure, SignalId, SubjectOutcome, Values};

use crate::when::WHEN;
use crate::{Run, Scenario};

/// The kinds of [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum WarningKind {
    /// A fault step never took effect.
    Unstruck,
    /// A condition rests on a signal that has no value there.
    Inactive,
    /// The trigger of a `Whenever` or `Holds` never became true.
    Untriggered,
    /// An invariant that only strict runs are held to broke.
    Invariant,
}

/// Something that fails a strict run, and is only reported in any other.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// Its kind.
    pub kind: WarningKind,
    /// What happened, in words.
    pub text: String,
}

impl WarningKind {
    pub(crate) const ALL: [Self; 4] =
        [Self::Unstruck, Self::Inactive, Self::Untriggered, Self::Invariant];

    /// Its name in results.
    pub fn name(self) -> &'static str {
        ["unstruck", "inactive", "untriggered", "invariant"][self as usize]
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind.name(), self.text)
    }
}

/// A signal that can lack a value.
pub(crate) struct Gap {
    pub signal: SignalId,
    /// When it has one. `None` if it never has.
    pub has_value: Option<Condition>,
    pub reason: &'static str,
    /// Whether a run that ends without it was cut off.
    pub is_result: bool,
}

/// What one of the watchlist's advisories stands for.
pub(crate) enum Advisory {
    /// The expectation at this position of the checks, judged without the values that are missing.
    Inactive(usize),
    Untriggered,
    Invariant,
}

/// What a scenario needs in order to give its warnings.
#[derive(Default)]
pub(crate) struct Warner {
    pub gaps: Vec<Gap>,
    pub impossible_states: Vec<(SignalId, &'static str)>,
    pub advisories: Vec<Advisory>,
    /// Those that are known without a run.
    pub certain: Vec<Warning>,
    /// For each step, the conditions of the `When`s around it.
    pub conditions: Vec<Vec<String>>,
}

impl Gap {
    fn is_open(&self, values: &Values) -> bool {
        !self.has_value.as_ref().is_some_and(|condition| condition.holds(values))
    }
}

impl Scenario {
    /// Whether the signal `id` has a value, in a subject whose signals are `values`.
    pub fn has_value(&self, id: SignalId, values: &Values) -> bool {
        !self.warner.gaps.iter().any(|gap| gap.signal == id && gap.is_open(values))
    }

    /// Whether the flag or state `id` can take the value that is shown as `value`.
    pub(crate) fn can_take(&self, id: SignalId, value: &str) -> bool {
        let Warner { gaps, impossible_states, .. } = &self.warner;
        let is_absent = gaps.iter().any(|gap| gap.signal == id && gap.has_value.is_none());
        !is_absent && !impossible_states.contains(&(id, value))
    }
}

impl Run<'_> {
    /// How many subjects it left with a process unfinished, such as an update.
    pub fn subjects_cut_off(&self) -> usize {
        let results = || self.scenario.warner.gaps.iter().filter(|gap| gap.is_result);
        let is_cut_off =
            |subject: &&SubjectOutcome| results().any(|gap| gap.is_open(&subject.values));
        self.outcome.subjects.iter().filter(is_cut_off).count()
    }

    /// Its warnings. In a fleet, a step or a trigger counts if it did so for any one subject.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = self.unstruck();
        warnings.extend_from_slice(&self.scenario.warner.certain);
        let mut breaches: BTreeMap<usize, Vec<(&SubjectOutcome, &Failure)>> = BTreeMap::new();
        for subject in &self.outcome.subjects {
            for failure in subject.advisories() {
                breaches.entry(failure.check).or_default().push((subject, failure));
            }
        }
        warnings.extend(breaches.iter().filter_map(|(&index, all)| self.advice(index, all)));
        warnings.sort_by_key(|warning| warning.kind);
        warnings
    }

    fn unstruck(&self) -> Vec<Warning> {
        let (Some((first, others)), None) =
            (self.outcome.subjects.split_first(), self.interrupted_at)
        else {
            return Vec::new();
        };
        let conditions = &self.scenario.warner.conditions;
        let is_everywhere =
            |mark: &&usize| others.iter().all(|other| other.armed().binary_search(mark).is_ok());
        let warning = |&mark: &usize| {
            let still_waits = mark >= conditions.len();
            let index = if still_waits { mark - conditions.len() } else { mark };
            let (at, step) = self.scenario.twin.step(index)?;
            let wrap = |step, condition| format!("{WHEN}({condition:?}, {step})");
            let step = conditions[index].iter().rfold(step, wrap);
            let text = match still_waits {
                true => format!("the condition of {step} never held from {at} on"),
                false => format!("the step {step} at {at} never took effect"),
            };
            Some(Warning { kind: WarningKind::Unstruck, text })
        };
        first.armed().iter().filter(is_everywhere).filter_map(warning).collect()
    }

    /// The warning for the advisory at `index`, given all its `breaches`.
    fn advice(&self, index: usize, breaches: &[(&SubjectOutcome, &Failure)]) -> Option<Warning> {
        let check = &self.scenario.watchlist.advisories()[index];
        let (kind, text) = match (&self.scenario.warner.advisories[index], &check.kind) {
            (&Advisory::Inactive(original), _) => {
                let text = breaches.iter().find_map(|(subject, failure)| {
                    self.missing_value(original, subject, failure)
                })?;
                (WarningKind::Inactive, format!("{} {text}", check.name))
            }
            (Advisory::Untriggered, _) if breaches.len() == self.outcome.subjects.len() => (
                WarningKind::Untriggered,
                format!("the trigger of {} never became true", check.name),
            ),
            (Advisory::Invariant, CheckKind::Invariant { rule }) => {
                let at = breaches.iter().map(|(_, failure)| failure.at).min()?;
                (WarningKind::Invariant, format!("{} broke at {at}. The rule: {rule}", check.name))
            }
            _ => return None,
        };
        Some(Warning { kind, text })
    }

    /// What was missing when the stricter form of the check at `original` broke. `None` if that is
    /// just the expectation's own failure.
    fn missing_value(
        &self,
        original: usize,
        subject: &SubjectOutcome,
        failure: &Failure,
    ) -> Option<String> {
        let watchlist = &self.scenario.watchlist;
        let mut then = subject.values.clone();
        for (&id, &value) in watchlist.advisories()[failure.check].reads.iter().zip(&failure.values)
        {
            then.set(id, value);
        }
        let reads = &watchlist.checks()[original].reads;
        let gaps = || self.scenario.warner.gaps.iter().filter(|gap| reads.contains(&gap.signal));
        let name = |gap: &Gap| &watchlist.signal(gap.signal).name;
        if let Some(gap) = gaps().find(|gap| gap.is_open(&then)) {
            let at = failure.at;
            return Some(format!(
                "reads `{}`, which has no value at {at}: {}",
                name(gap),
                gap.reason
            ));
        }
        let is_own = |own: &Failure| own.check == original && own.at <= failure.at;
        if subject.failures.iter().any(is_own) {
            return None;
        }
        Some(match gaps().next() {
            Some(gap) => format!("held only while `{}` had no value: {}", name(gap), gap.reason),
            None => "divides by zero".to_owned(),
        })
    }
}
