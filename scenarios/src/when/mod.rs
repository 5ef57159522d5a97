//! Steps that wait for a condition.
//!
//! A signal's value counts only once its instant is over, and a step goes before all else in its
//! own. So a step follows a microsecond after its condition has become true. The run is then
//! exactly that of a plain step at this time, whether or not idle ticks are left out.

mod read;

use std::collections::VecDeque;
use std::sync::Arc;

pub(crate) use read::{WHEN, Written};
use sidetwin_sim_core::{Condition, Instant, Probe, Values};

/// One step that waits.
pub(crate) struct When {
    /// The time from which it waits.
    pub from: Instant,
    /// Its position among the scenario's steps.
    pub step: usize,
    /// It waits for each of these in turn.
    pub conditions: Vec<Condition>,
    /// What is [armed](Probe::arm) while it waits. The step's own position is kept for its fault.
    pub mark: usize,
}

/// A scenario's steps that wait, in time order.
pub(crate) type Whens = Arc<[When]>;

/// How far one subject has come with them.
pub(crate) struct Waiting {
    whens: Whens,
    started: usize,
    /// The position of each that waits, and how many of its conditions have held.
    waiting: Vec<(usize, usize)>,
    ready: VecDeque<usize>,
    ready_at: Instant,
    deadline: Instant,
}

impl Waiting {
    pub fn new(whens: Whens) -> Self {
        let deadline = whens.first().map_or(Instant::NEVER, |when| when.from);
        let (waiting, ready) = (Vec::new(), VecDeque::new());
        Self { whens, started: 0, waiting, ready, ready_at: Instant::NEVER, deadline }
    }

    /// Goes on with `whens`, which differ from its own only in those that have not begun to wait.
    pub fn reschedule(&mut self, whens: Whens) {
        self.whens = whens;
        self.plan();
    }

    /// When [`Waiting::take_due`] next has work.
    #[inline]
    pub fn deadline(&self) -> Instant {
        self.deadline
    }

    /// Whether a change of any signal may make a step ready.
    #[cfg(feature = "sidecharge")]
    pub fn is_watching(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Call this at the deadline, after the instant's plain steps. Gives a step that is to be taken.
    pub fn take_due(&mut self, now: Instant, probe: &mut Probe<'_>) -> Option<usize> {
        let first_new = self.waiting.len();
        while let Some(when) = self.whens.get(self.started).filter(|when| when.from <= now) {
            probe.arm(when.mark);
            self.waiting.push((self.started, 0));
            self.started += 1;
        }
        // No signal has its value yet at the start of the run.
        if now > Instant::ZERO {
            self.collect_ready(first_new, probe.latest(), now);
        }
        let when = self.ready.pop_front().map(|position| &self.whens[position]);
        let step = when.map(|when| {
            probe.strike(when.mark);
            when.step
        });
        self.plan();
        step
    }

    /// Call this when all of the instant `now` has happened. Tells whether the deadline has moved.
    #[inline]
    pub fn watch(&mut self, values: &Values, now: Instant) -> bool {
        if self.waiting.is_empty() {
            return false;
        }
        let before = self.deadline;
        self.collect_ready(0, values, now.successor());
        self.plan();
        self.deadline != before
    }

    fn collect_ready(&mut self, first: usize, values: &Values, ready_at: Instant) {
        let is_ready = |(position, held): &mut (usize, usize)| {
            let conditions = &self.whens[*position].conditions;
            *held += conditions[*held..].iter().take_while(|next| next.holds(values)).count();
            *held == conditions.len()
        };
        for (position, _) in self.waiting.extract_if(first.., is_ready) {
            self.ready.push_back(position);
            self.ready_at = ready_at;
        }
    }

    fn plan(&mut self) {
        let start_at = self.whens.get(self.started).map_or(Instant::NEVER, |when| when.from);
        self.deadline = if self.ready.is_empty() { start_at } else { start_at.min(self.ready_at) };
    }
}
