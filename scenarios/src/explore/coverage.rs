//! What the runs reached: fault kinds, states, known flaws and the image's functions.

use std::sync::Arc;

use sidetwin_device_model::board::Loader;
use sidetwin_sim_core::{Entry, Instant, Level, SignalKind, Sink};

use super::Trial;
use crate::Scenario;
use crate::system::FaultKind;

/// Tells which functions of an image a run reaches.
pub trait Tracer: Send + Sync {
    /// The names of the image's functions.
    fn functions(&self) -> Vec<String>;

    /// Calls `run` once, with a loader for the image. Tells for each function whether the apps of
    /// that loader ran it meanwhile. Several threads may do this at once.
    fn trace(&self, run: &mut dyn FnMut(Arc<dyn Loader>)) -> Vec<bool>;
}

/// Numbers the bits of a record: the fault kinds, each value but the initial of each flag and
/// state, and the known flaws. The functions begin a new word, so that a record's length tells
/// whether it has them.
#[derive(Default)]
pub(super) struct Goals {
    kinds: Vec<FaultKind>,
    states: Vec<String>,
    /// The goals of states that cannot occur. They keep their bits, since stored shards have them.
    impossible: Vec<usize>,
    /// For each signal that has goals, the number of the one for its value 1.
    first_of_signal: Vec<Option<usize>>,
    pub flaws: usize,
    pub functions: Vec<String>,
}

/// The goals that some runs reached.
pub(super) struct Reached<'a> {
    goals: &'a Goals,
    pub bits: Vec<u32>,
    /// The kinds that were set up in this run, but have yet to strike.
    armed: Vec<(usize, &'static str)>,
}

fn is_set(bits: &[u32], goal: usize) -> bool {
    bits.get(goal / 32).is_some_and(|word| word & (1 << (goal % 32)) != 0)
}

impl Goals {
    pub fn add_kinds_and_states(&mut self, kinds: &[FaultKind], scenario: &Scenario) {
        self.kinds = kinds.to_vec();
        // The runs drop the expectations, and with them the signals that only those ask for.
        for (id, signal) in scenario.watchlist.published().filter(|(_, signal)| !signal.on_demand) {
            let values = match signal.kind {
                SignalKind::Flag => 2,
                SignalKind::State(names) => names.len(),
                SignalKind::Number => continue,
            };
            self.first_of_signal.resize(id.0.into(), None);
            self.first_of_signal.push(Some(self.first_flaw()));
            for value in 1..values {
                let value = signal.show(value as f64);
                if !scenario.can_take(id, &value) {
                    self.impossible.push(self.first_flaw());
                }
                self.states.push(format!("{} == {value}", signal.name));
            }
        }
    }

    fn first_flaw(&self) -> usize {
        self.kinds.len() + self.states.len()
    }

    fn first_function(&self) -> usize {
        (self.first_flaw() + self.flaws).next_multiple_of(32)
    }

    fn words(&self) -> usize {
        (self.first_function() + self.functions.len()).div_ceil(32)
    }

    pub fn none_reached(&self) -> Reached<'_> {
        Reached { goals: self, bits: vec![0; self.words()], armed: Vec::new() }
    }

    /// Whether the job with these `bits` showed the flaw with this number.
    pub fn shows_flaw(&self, bits: &[u32], flaw: usize) -> bool {
        is_set(bits, self.first_flaw() + flaw)
    }

    /// Whether the job with these `bits` was traced.
    pub fn has_functions(&self, bits: &[u32]) -> bool {
        !self.functions.is_empty() && bits.len() == self.words()
    }
}

impl Reached<'_> {
    fn mark(&mut self, goal: usize) {
        if let Some(word) = self.bits.get_mut(goal / 32) {
            *word |= 1 << (goal % 32);
        }
    }

    /// Notes the kinds that `trial` has steps of.
    pub fn drawn(&mut self, trial: &Trial) {
        for (number, kind) in self.goals.kinds.iter().enumerate() {
            match kind.evidence {
                _ if !trial.has_kind(kind.name) => {}
                Some(words) => self.armed.push((number, words)),
                None => self.mark(number),
            }
        }
    }

    pub fn mark_flaw(&mut self, flaw: usize) {
        self.mark(self.goals.first_flaw() + flaw);
    }

    pub fn mark_functions(&mut self, has_run: &[bool]) {
        for (goal, &has_run) in (self.goals.first_function()..).zip(has_run) {
            if has_run {
                self.mark(goal);
            }
        }
    }

    pub fn include(&mut self, bits: &[u32]) {
        self.bits.iter_mut().zip(bits).for_each(|(own, other)| *own |= other);
    }

    fn missed<'a>(&self, first: usize, names: impl Iterator<Item = &'a str>) -> Vec<String> {
        let is_missed = |goal| !is_set(&self.bits, goal) && !self.goals.impossible.contains(&goal);
        let missed = (first..).zip(names).filter(|(goal, _)| is_missed(*goal));
        missed.map(|(_, name)| name.to_owned()).collect()
    }

    pub fn missed_kinds(&self) -> Vec<String> {
        self.missed(0, self.goals.kinds.iter().map(|kind| kind.name))
    }

    pub fn missed_states(&self) -> Vec<String> {
        self.missed(self.goals.kinds.len(), self.goals.states.iter().map(String::as_str))
    }

    pub fn missed_functions(&self) -> Vec<String> {
        self.missed(self.goals.first_function(), self.goals.functions.iter().map(String::as_str))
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
