//! The line in which the homes of a district wait for their turns.

use std::collections::{BinaryHeap, VecDeque};

use sidetwin_sim_core::Instant;

use super::member::PREFETCH_PARTS;
use super::turn::{Queued, Turn};

/// Looking at more homes than this takes longer than a later promise saves.
const HOMES_SEARCHED: usize = 32;

/// A home that needs the quota or the outcome of a frame.
pub(super) struct Blocked<'a> {
    pub home: Queued<'a>,
    pub needs_quota: bool,
    /// It announces no frame that starts before this time.
    pub silent_until: Instant,
}

/// Most turns go to the few homes that have a message under way, so those are kept apart.
#[derive(Default)]
pub(super) struct Line<'a> {
    /// In the order of their turns.
    blocked: VecDeque<Blocked<'a>>,
    /// Homes that have stopped further ahead. They can be resumed at any time.
    parked: BinaryHeap<Queued<'a>>,
    /// How many parts of the first parked home have been prefetched.
    parts_fetched: u8,
}

impl<'a> Line<'a> {
    #[inline]
    pub fn block(&mut self, blocked: Blocked<'a>) {
        let place = self.blocked.partition_point(|other| other.home > blocked.home);
        self.blocked.insert(place, blocked);
        self.prefetch_part();
    }

    #[inline]
    pub fn park(&mut self, home: Queued<'a>) {
        self.parked.push(home);
        self.prefetch_part();
    }

    /// Whether there is a parked home that at most `count` blocked ones come before.
    #[inline]
    pub fn is_parked_within(&self, count: usize) -> bool {
        self.parked.peek() > self.blocked.get(count).map(|it| &it.home)
    }

    #[inline]
    pub fn first_blocked(&self) -> Option<&Blocked<'a>> {
        self.blocked.front()
    }

    /// The time of the first parked home's turn, or [`Instant::NEVER`].
    #[inline]
    pub fn parked_at(&self) -> Instant {
        self.parked.peek().map_or(Instant::NEVER, |home| home.0.at)
    }

    pub fn first_turn(&self) -> Option<Turn> {
        self.first_blocked().map(|it| &it.home).max(self.parked.peek()).map(|home| home.0)
    }

    /// No blocked home announces a frame that starts before the time that this gives.
    #[inline]
    pub fn blocked_silent_until(&self) -> Instant {
        let mut silent_until = Instant::NEVER;
        for (index, Blocked { home, silent_until: own, .. }) in self.blocked.iter().enumerate() {
            if home.0.at >= silent_until || index == HOMES_SEARCHED {
                return silent_until.min(home.0.at);
            }
            silent_until = silent_until.min(*own);
        }
        silent_until
    }

    #[inline]
    pub fn pop_blocked(&mut self) -> Option<Queued<'a>> {
        self.prefetch_part();
        self.blocked.pop_front().map(|blocked| blocked.home)
    }

    #[inline]
    pub fn pop_parked(&mut self) -> Option<Queued<'a>> {
        while self.prefetch_part() {}
        let first = self.parked.pop();
        self.parts_fetched = 0;
        self.prefetch_part();
        first
    }

    /// The first parked home has probably left the cache, so it is fetched bit by bit while others
    /// run. Tells whether there was a part left.
    fn prefetch_part(&mut self) -> bool {
        let next = self.parked.peek().filter(|_| self.parts_fetched < PREFETCH_PARTS);
        let Some(Queued(_, member)) = next else { return false };
        member.prefetch(self.parts_fetched);
        self.parts_fetched += 1;
        true
    }
}
