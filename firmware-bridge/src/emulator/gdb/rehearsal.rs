//! What a run will do. Runs repeat exactly, so a first one without gdb can tell.

use std::collections::BTreeMap;
use std::sync::Arc;

use sidetwin_scenarios::{RunOptions, Scenario, Supervisor};
use sidetwin_sim_core::{Entry, Instant, SignalId, Sink, Watchlist};

/// The signals and the first failure of one subject in one run.
pub struct Rehearsal {
    pub(super) subject: u32,
    pub(super) end: Instant,
    pub(super) failure: Option<FirstFailure>,
    watchlist: Arc<Watchlist>,
    changes: Changes,
}

pub(super) struct FirstFailure {
    pub name: String,
    pub at: Instant,
    pub is_crash: bool,
}

/// Each signal's changes, in time order.
#[derive(Default)]
struct Changes(BTreeMap<SignalId, Vec<(Instant, f64)>>);

impl Sink for Changes {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        if let Entry::Change { id, value, .. } = entry {
            self.0.entry(id).or_default().push((at, value));
        }
    }
}

impl Rehearsal {
    /// Runs `scenario`, and notes how the subject that `options` names fares, or else the first.
    pub fn of(scenario: &Scenario, options: RunOptions, supervisor: &dyn Supervisor) -> Self {
        let (subject, mut changes) = (options.only.unwrap_or(0), Changes::default());
        let options = RunOptions { only: Some(subject), ..options };
        let run = scenario.run_supervised(options, Some(&mut changes), Some(supervisor));
        // A failure that the scenario asks for counts only if there is no other.
        let failures = run.failures().map(|(_, failure)| failure);
        let first = failures.min_by_key(|failure| (run.is_intended(failure), failure.at));
        let failure = first.map(|failure| {
            let name = run.check(failure).name.clone();
            FirstFailure { is_crash: name == "no-crash", name, at: failure.at }
        });
        Self { subject, end: run.end(), failure, watchlist: scenario.watchlist.clone(), changes }
    }

    /// A line for each signal that has `part` in its name. One that changes in the instant `now`
    /// has its values before and after.
    pub(super) fn signals(&self, part: &str, now: Instant) -> String {
        let mut lines = Vec::new();
        for (id, signal) in self.watchlist.published() {
            if !signal.name.contains(part) {
                continue;
            }
            let changes = self.changes.0.get(&id).map_or(&[][..], Vec::as_slice);
            let (past, coming) = changes.split_at(changes.partition_point(|(at, _)| *at < now));
            let before = self.watchlist.show(id, past.last().map_or(0.0, |(_, value)| *value));
            lines.push(match coming.first() {
                Some(&(at, after)) if at == now => {
                    format!("{} = {before} -> {}", signal.name, self.watchlist.show(id, after))
                }
                _ => format!("{} = {before}", signal.name),
            });
        }
        if lines.is_empty() {
            return format!("No signal has `{part}` in its name.");
        }
        lines.join("\n")
    }
}
