//! One simulation of a session's scenario, and what has been noted of it so far.

use sidetwin_sim_core::{Entry, Failure, Instant, Outcome, Sink};

use super::Log;
use super::history::History;
use crate::driver::Running;
use crate::{Panel, RunOptions, Scenario};

pub(super) struct Playback {
    pub simulation: Box<dyn Running>,
    pub now: Instant,
    pub outcome: Outcome,
    pub recorder: Recorder,
}

/// Notes a simulation's events and signal changes.
pub(super) struct Recorder {
    pub log: Log,
    pub history: History,
    panel: Panel,
}

impl Playback {
    /// `scenario`, simulated from its start up to `until`.
    pub fn new(scenario: &Scenario, until: Instant) -> Self {
        let Scenario { twin, seed, watchlist, .. } = scenario;
        let (log, history) = Default::default();
        let mut playback = Self {
            simulation: twin.start(0..1, *seed, RunOptions::default(), watchlist),
            now: Instant::ZERO,
            outcome: Outcome::default(),
            recorder: Recorder { log, history, panel: twin.panel() },
        };
        playback.run_until(until);
        playback
    }

    pub fn run_until(&mut self, until: Instant) {
        self.simulation.run_until(until, Some(&mut self.recorder));
        (self.now, self.outcome) = (until, self.simulation.outcome(Some(&mut self.recorder)));
    }

    /// The checks that have broken, earliest first.
    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.outcome.subjects.iter().flat_map(|subject| &subject.failures)
    }
}

impl Sink for Recorder {
    fn accept(&mut self, at: Instant, _subject: u32, entry: Entry<'_>) {
        match entry {
            Entry::Change { id, value, .. } => self.history.record(at, id, value),
            event => self.log.record(at, event, &self.panel),
        }
    }
}
