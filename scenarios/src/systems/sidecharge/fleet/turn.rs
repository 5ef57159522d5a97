//! The order in which homes get the quota and the air, and the line in which they wait for them.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use sidetwin_sim_core::{Duration, Instant, prefetch};

use super::member::Member;

/// A message needs the air again within about this time, for its end, its ack or a repeat.
const SOON: Duration = Duration::from_secs(10);

/// Something that happens to a home. The numbers give the order within an instant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Action(u32);

impl Action {
    /// A step that waits for a condition begins to, or is taken.
    pub const WAITING: Self = Self(u32::MAX - 2);
    /// The home gets power for the first time.
    pub const INSTALL: Self = Self(u32::MAX - 1);
    /// One of the home's deadlines has come.
    pub const WAKE: Self = Self(u32::MAX);

    /// The broadcast at this index of the schedule.
    pub fn broadcast(index: u32) -> Self {
        Self(index)
    }

    /// The index of a broadcast.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An action's place in the order of the whole fleet. Homes get the quota and the air in this
/// order, however far each has run ahead.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    pub at: Instant,
    pub action: Action,
    pub home: u32,
}

impl Turn {
    /// The place as one number, which a heap can compare without a branch.
    #[inline]
    pub fn rank(self) -> u128 {
        let within_instant = u64::from(self.action.0) << 32 | u64::from(self.home);
        u128::from(self.at.as_micros()) << 64 | u128::from(within_instant)
    }
}

/// A home and its next turn. The earliest is the greatest, so that a heap gives it first.
pub(super) struct Queued<'a>(pub Turn, pub &'a mut Member);

impl Ord for Queued<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.rank().cmp(&self.0.rank())
    }
}

impl PartialOrd for Queued<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Queued<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0.rank() == other.0.rank()
    }
}

impl Eq for Queued<'_> {}

/// Homes in the order of their turns. Most turns go to the few homes that have a message under
/// way, so those have a small heap of their own.
pub(super) struct Line<'a> {
    soon: BinaryHeap<Queued<'a>>,
    later: BinaryHeap<Queued<'a>>,
    /// The time of the last turn that was taken out.
    now: Instant,
    /// Whether the first home of `later` has been prefetched, but not yet what it points to.
    is_half_fetched: bool,
}

impl<'a> Line<'a> {
    pub fn new() -> Self {
        Self {
            soon: BinaryHeap::new(),
            later: BinaryHeap::new(),
            now: Instant::ZERO,
            is_half_fetched: false,
        }
    }

    #[inline]
    pub fn push(&mut self, queued: Queued<'a>) {
        let is_soon = queued.0.at <= self.now + SOON;
        (if is_soon { &mut self.soon } else { &mut self.later }).push(queued);
    }

    #[inline]
    pub fn peek(&self) -> Option<&Queued<'a>> {
        self.soon.peek().max(self.later.peek())
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Queued<'a>> {
        let is_soon = self.soon.peek() > self.later.peek();
        let first = if is_soon { self.soon.pop() } else { self.later.pop() }?;
        // The next of those that have waited long has probably left the cache. It is fetched over
        // two turns, since the first part says where the second lies.
        let is_half_fetched = std::mem::replace(&mut self.is_half_fetched, !is_soon);
        if let Some(Queued(_, next)) = self.later.peek() {
            if !is_soon {
                prefetch::value::<Member>(next);
            } else if is_half_fetched {
                next.prefetch();
            }
        }
        self.now = first.0.at;
        Some(first)
    }
}
