//! A model's own short list of things to do.

use std::collections::VecDeque;

use crate::{Instant, prefetch};

/// Items in time order; those of one instant stay in the order of their arrival.
#[derive(Clone, Debug)]
pub struct Agenda<T>(VecDeque<(Instant, T)>);

impl<T> Default for Agenda<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Agenda<T> {
    /// Adds `item`, due at `at`.
    #[inline]
    pub fn push(&mut self, at: Instant, item: T) {
        if self.0.back().is_none_or(|(last, _)| *last <= at) {
            self.0.push_back((at, item));
        } else {
            self.0.insert(self.0.partition_point(|(due, _)| *due <= at), (at, item));
        }
    }

    /// When the first item is due, or [`Instant::NEVER`].
    pub fn deadline(&self) -> Instant {
        self.0.front().map_or(Instant::NEVER, |(at, _)| *at)
    }

    /// When the last item is due.
    pub fn last(&self) -> Option<Instant> {
        self.0.back().map(|(at, _)| *at)
    }

    /// All items, in order, each with its time.
    pub fn iter(&self) -> impl Iterator<Item = (Instant, &T)> {
        self.0.iter().map(|(at, item)| (*at, item))
    }

    /// The items that are due by `now`, in order.
    pub fn due(&self, now: Instant) -> impl Iterator<Item = &T> {
        self.0.iter().take_while(move |(at, _)| *at <= now).map(|(_, item)| item)
    }

    /// Takes the first item if it is due by `now`.
    #[inline]
    pub fn pop_due(&mut self, now: Instant) -> Option<T> {
        if self.deadline() > now {
            return None;
        }
        let (_, item) = self.0.pop_front()?;
        // This goes back to the start of the ring, so that fewer places need to be in the cache.
        if self.0.is_empty() {
            self.0.clear();
        }
        Some(item)
    }

    /// Asks the processor to fetch the first few items into its cache.
    #[doc(hidden)]
    #[inline]
    pub fn prefetch(&self) {
        prefetch::places(self.0.as_slices().0, self.0.capacity().min(2));
    }

    /// Cancels the items for which `keep` is false.
    pub fn retain(&mut self, mut keep: impl FnMut(&T) -> bool) {
        self.0.retain(|(_, item)| keep(item));
    }
}
