//! One run of an exploration, before it is made.

use sidetwin_sim_core::Instant;

use super::Draft;

/// A draft that knows which kind of fault each of its steps comes from.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Trial {
    /// Only this module adds and removes its steps.
    pub draft: Draft,
    /// For each step. `None` for the scenario's own, and for the one that heals.
    kinds: Vec<Option<&'static str>>,
}

impl Trial {
    pub fn new(draft: Draft) -> Self {
        Self { kinds: vec![None; draft.steps.len()], draft }
    }

    /// Adds a step after the others of its time.
    pub fn add(&mut self, at: Instant, step: String, kind: Option<&'static str>) {
        self.kinds.insert(self.draft.add(at, step), kind);
    }

    pub fn remove(&mut self, index: usize) {
        self.draft.steps.remove(index);
        self.kinds.remove(index);
    }

    /// Removes each step for whose text and kind `goes` holds.
    pub fn remove_if(&mut self, goes: impl Fn(&str, Option<&'static str>) -> bool) {
        for index in (0..self.len()).rev() {
            if goes(&self.draft.steps[index].1, self.kinds[index]) {
                self.remove(index);
            }
        }
    }

    /// How many steps it has.
    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    /// The text and the kind of each step.
    pub fn steps(&self) -> impl Iterator<Item = (&str, Option<&'static str>)> {
        self.draft.steps.iter().zip(&self.kinds).map(|((_, text), kind)| (text.as_str(), *kind))
    }

    pub fn has_kind(&self, name: &str) -> bool {
        self.kinds.contains(&Some(name))
    }
}
