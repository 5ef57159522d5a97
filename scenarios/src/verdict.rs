//! A finished run, and its verdict.

use sidetwin_sim_core::{Check, CheckKind, Failure, Instant, Outcome};

use crate::{RunOptions, Scenario, Shares};

/// A finished run.
pub struct Run<'a> {
    /// The scenario that was run.
    pub scenario: &'a Scenario,
    /// The options that it was run with.
    pub options: RunOptions,
    /// How each subject fared.
    pub outcome: Outcome,
    /// A fleet's flags over time. Empty for a single subject.
    pub shares: Shares,
    /// If it was cut short, the time that the subjects in `outcome` reached.
    pub interrupted_at: Option<Instant>,
}

impl Run<'_> {
    /// The seed that was used.
    pub fn seed(&self) -> u64 {
        self.options.seed.unwrap_or(self.scenario.seed)
    }

    /// Whether it reports on several subjects.
    pub fn is_fleet(&self) -> bool {
        self.scenario.subjects().1 > 1 && self.options.only.is_none()
    }

    /// The time that it reached.
    pub fn end(&self) -> Instant {
        self.interrupted_at.unwrap_or(self.scenario.duration.into())
    }

    /// The subject that a report shows: the only one, or the worst.
    pub fn featured_subject(&self) -> u32 {
        self.worst().map_or(0, |(number, _)| number)
    }

    /// Every failure of every subject, intended or not, with the subject's number.
    pub fn failures(&self) -> impl Iterator<Item = (u32, &Failure)> {
        let subjects = self.outcome.subjects.iter();
        subjects
            .flat_map(|subject| subject.failures.iter().map(|failure| (subject.number, failure)))
    }

    /// The check that `failure` broke.
    pub fn check(&self, failure: &Failure) -> &Check {
        &self.scenario.watchlist.checks()[failure.check]
    }

    /// Whether `violates` asks for this failure.
    pub fn is_intended(&self, failure: &Failure) -> bool {
        self.scenario.violates.contains(&self.check(failure).name)
    }

    /// The names of the invariants that broke, sorted.
    pub fn violated(&self) -> Vec<&str> {
        let checks = self.failures().map(|(_, failure)| self.check(failure));
        let invariants = checks.filter(|check| check.kind != CheckKind::Expectation);
        let mut names: Vec<&str> = invariants.map(|check| check.name.as_str()).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The invariants that `violates` names, but that held to the end.
    pub fn unbroken(&self) -> Vec<&str> {
        let violated = self.violated();
        self.scenario
            .violates
            .iter()
            .map(String::as_str)
            .filter(|name| !violated.contains(name) && self.interrupted_at.is_none())
            .collect()
    }

    /// Whether every expectation held, and exactly the invariants of `violates` broke. A strict
    /// run must also be free of warnings.
    pub fn passed(&self) -> bool {
        self.interrupted_at.is_none()
            && self.failures().all(|(_, failure)| self.is_intended(failure))
            && self.unbroken().is_empty()
            && (!self.scenario.is_strict() || self.warnings().is_empty())
    }

    /// The subject that fared worst, and why: the first to break a check, or else the one that
    /// its system ranks worst.
    pub fn worst(&self) -> Option<(u32, String)> {
        if let Some(breach) = self.breaches().first() {
            return Some((
                breach.subject,
                format!("it was the first to break {}", self.check(breach.failure).name),
            ));
        }
        let subjects = self.outcome.subjects.iter();
        let ranked =
            subjects.map(|subject| (subject.number, self.scenario.twin.severity(&subject.values)));
        let (number, severity) =
            ranked.reduce(|worst, next| if next.1 > worst.1 { next } else { worst })?;
        Some((number, severity.reason()))
    }
}
