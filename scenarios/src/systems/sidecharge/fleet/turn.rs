//! The order in which homes get the quota and the air.

use std::cmp::Ordering;

use sidetwin_sim_core::Instant;

use super::member::Member;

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
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Turn {
    pub at: Instant,
    pub action: Action,
    pub home: u32,
}

impl Turn {
    /// No turn comes before this one.
    pub const FIRST: Self = Self { at: Instant::ZERO, action: Action(0), home: 0 };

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
