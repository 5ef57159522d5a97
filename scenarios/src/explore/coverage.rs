//! Which states and fault kinds the runs reached.

use sidetwin_sim_core::{Entry, Instant, Level, SignalKind, Sink, Watchlist};

use crate::system::FaultKind;

/// Numbers the goals: first the fault kinds, then each value but the initial of each flag and state.
#[derive(Default)]
pub(super) struct Goals {
    kinds: Vec<FaultKind>,
    states: Vec<String>,
    /// For each signal that has goals, the number of the one for its value 1.
    first_of_signal: Vec<Option<usize>>,
}

/// The goals that some runs reached.
pub(super) struct Reached<'a> {
    goals: &'a Goals,
    pub bits: Vec<u32>,
    /// The kinds that were set up in this run, but have yet to strike.
    armed: Vec<(usize, &'static str)>,
}

impl Goals {
    pub fn new(kinds: Vec<FaultKind>, watchlist: &Watchlist) -> Self {
        let mut goals = Self { kinds, states: Vec::new(), first_of_signal: Vec::new() };
        // The runs drop the expectations, and with them the signals that only those ask for.
        for (id, signal) in watchlist.published().filter(|(_, signal)| !signal.on_demand) {
            let values = match signal.kind {
                SignalKind::Flag => 2,
                SignalKind::State(names) => names.len(),
                SignalKind::Number => continue,
            };
            goals.first_of_signal.resize(id.0.into(), None);
            goals.first_of_signal.push(Some(goals.kinds.len() + goals.states.len()));
            goals.states.extend(
                (1..values)
                    .map(|value| format!("{} == {}", signal.name, signal.show(value as f64))),
            );
        }
        goals
    }

    pub fn none_reached(&self) -> Reached<'_> {
        Reached {
            goals: self,
            bits: vec![0; (self.kinds.len() + self.states.len()).div_ceil(32)],
            armed: Vec::new(),
        }
    }
}

impl Reached<'_> {
    fn mark(&mut self, goal: usize) {
        if let Some(word) = self.bits.get_mut(goal / 32) {
            *word |= 1 << (goal % 32);
        }
    }

    /// A run has steps of this kind.
    pub fn drawn(&mut self, kind: usize) {
        match self.goals.kinds[kind].evidence {
            Some(words) => self.armed.push((kind, words)),
            None => self.mark(kind),
        }
    }

    pub fn include(&mut self, bits: &[u32]) {
        self.bits.iter_mut().zip(bits).for_each(|(own, other)| *own |= other);
    }

    /// The fault kinds and the states that were not reached.
    pub fn missed(&self) -> (Vec<String>, Vec<String>) {
        let is_missed =
            |(goal, _): &(usize, String)| self.bits[goal / 32] & (1 << (goal % 32)) == 0;
        let kinds = (0..).zip(self.goals.kinds.iter().map(|kind| kind.name.to_owned()));
        let states = (self.goals.kinds.len()..).zip(self.goals.states.iter().cloned());
        (
            kinds.filter(is_missed).map(|goal| goal.1).collect(),
            states.filter(is_missed).map(|goal| goal.1).collect(),
        )
    }
}

impl Sink for Reached<'_> {
    fn accept(&mut self, _: Instant, _: u32, entry: Entry<'_>) {
        match entry {
            Entry::Change { id, value, .. } if value != 0.0 => {
                if let Some(&Some(first)) = self.goals.first_of_signal.get(usize::from(id.0)) {
                    self.mark(first + value as usize - 1);
                }
            }
            Entry::Event { level: Level::Key, text, .. } if !self.armed.is_empty() => {
                let text = text.to_string();
                let struck: Vec<_> =
                    self.armed.extract_if(.., |(_, words)| text.contains(*words)).collect();
                struck.into_iter().for_each(|(kind, _)| self.mark(kind));
            }
            _ => {}
        }
    }
}
