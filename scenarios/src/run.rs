//! Running a scenario, and the verdict.

use std::ops::Range;

use rayon::prelude::*;
use sidetwin_sim_core::{Check, CheckKind, Failure, Instant, Outcome, Sink};

use crate::Scenario;

/// How many independent subjects share one kernel. Few enough to stay in the processor's cache;
/// fixed, so that no result depends on the number of threads.
const GROUP_SIZE: u32 = 16;

/// How to run, where that changes nothing but the seed and the effort.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunOptions {
    /// Replaces the scenario's seed.
    pub seed: Option<u64>,
    /// Delivers idle ticks too.
    pub every_tick: bool,
}

/// A finished run.
pub struct Run<'a> {
    /// What was run.
    pub scenario: &'a Scenario,
    /// How.
    pub options: RunOptions,
    /// What came of it.
    pub outcome: Outcome,
}

impl Scenario {
    /// Runs it to its end, on the current `rayon` pool unless a `sink` listens.
    pub fn run(&self, options: RunOptions, sink: Option<&mut dyn Sink>) -> Run<'_> {
        let count = self.subjects().1;
        let size = if self.twin.is_coupled() { count } else { GROUP_SIZE };
        let groups: Vec<Range<u32>> =
            (0..count).step_by(size as usize).map(|first| first..count.min(first + size)).collect();
        let end = self.duration.into();
        let parts: Vec<Outcome> = match sink {
            Some(sink) => groups
                .into_iter()
                .map(|group| self.run_group(group, options, end, Some(sink)))
                .collect(),
            None => groups
                .into_par_iter()
                .map(|group| self.run_group(group, options, end, None))
                .collect(),
        };
        let events = parts.iter().map(|part| part.events).sum();
        let subjects = parts.into_iter().flat_map(|part| part.subjects).collect();
        Run { scenario: self, options, outcome: Outcome { events, subjects } }
    }

    pub(crate) fn run_group(
        &self,
        members: Range<u32>,
        options: RunOptions,
        until: Instant,
        mut sink: Option<&mut dyn Sink>,
    ) -> Outcome {
        let seed = options.seed.unwrap_or(self.seed);
        let mut simulation = self.twin.start(members, seed, options, &self.watchlist);
        simulation.run_until(until, sink.as_mut().map(|sink| &mut **sink as &mut dyn Sink));
        simulation.finish(sink)
    }
}

impl Run<'_> {
    /// The seed that was used.
    pub fn seed(&self) -> u64 {
        self.options.seed.unwrap_or(self.scenario.seed)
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

    /// The invariants that `violates` names, but that held.
    pub fn unbroken(&self) -> Vec<&str> {
        let violated = self.violated();
        self.scenario
            .violates
            .iter()
            .map(String::as_str)
            .filter(|name| !violated.contains(name))
            .collect()
    }

    /// Whether every expectation held, and exactly the invariants of `violates` broke.
    pub fn passed(&self) -> bool {
        self.failures().all(|(_, failure)| self.is_intended(failure)) && self.unbroken().is_empty()
    }
}
