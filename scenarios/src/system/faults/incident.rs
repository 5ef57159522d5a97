//! One random instance of a kind of fault.

use std::ops::{Deref, DerefMut};

use sidetwin_sim_core::{Duration, Instant, Stream};

use crate::dotted::{self, Field};

/// The steps of one thing that happens, each with its time after the beginning.
pub struct Incident<Step>(pub(crate) Vec<(Duration, Step)>);

/// The random choices of one incident. It has the methods of a [`Stream`] too.
pub struct Dice<'a> {
    pub(crate) stream: &'a mut Stream,
    pub(crate) at: Instant,
    pub(super) fields: &'a [Field],
}

impl<Step> Incident<Step> {
    /// An incident of one step.
    pub fn once(step: Step) -> Self {
        Self(vec![(Duration::ZERO, step)])
    }

    /// Adds a step that comes this long after the incident's beginning.
    pub fn then(mut self, after: Duration, step: Step) -> Self {
        self.0.push((after, step));
        self
    }

    /// Adds the steps of an incident that begins at the same time.
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

impl<Step> FromIterator<(Duration, Step)> for Incident<Step> {
    fn from_iter<I: IntoIterator<Item = (Duration, Step)>>(steps: I) -> Self {
        Self(steps.into_iter().collect())
    }
}

impl<'a> Dice<'a> {
    /// The value that this run has for the field at a dotted `path`, whether drawn or given by the
    /// scenario. It is RON, so a string has its quotes. `None` if the field is left at its default.
    pub fn field(&self, path: &str) -> Option<&'a str> {
        dotted::get(self.fields, path)
    }

    /// When the incident begins.
    pub fn at(&self) -> Instant {
        self.at
    }

    /// A number from 1 to `most`.
    pub fn up_to(&mut self, most: u32) -> u32 {
        1 + self.stream.below(most.into()) as u32
    }

    /// One of these values, which need not be `Copy`.
    pub fn choose<T, const COUNT: usize>(&mut self, choices: [T; COUNT]) -> T {
        let index = self.stream.below(COUNT as u64) as usize;
        choices.into_iter().nth(index).expect("there is something to choose from")
    }

    /// A state that `begin` starts, and `end` ends up to `most_s` seconds later. Short times are
    /// drawn more often than long ones.
    pub fn lasting<Step>(&mut self, begin: Step, end: Step, most_s: u32) -> Incident<Step> {
        Incident::once(begin).then(self.stream.spread(most_s), end)
    }
}

impl Deref for Dice<'_> {
    type Target = Stream;

    fn deref(&self) -> &Stream {
        self.stream
    }
}

impl DerefMut for Dice<'_> {
    fn deref_mut(&mut self) -> &mut Stream {
        self.stream
    }
}
