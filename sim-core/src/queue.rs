//! The totally ordered event queue.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use bevy_ecs::entity::Entity;

use crate::Instant;

/// Orders the events of one instant. Within a phase they go by entity, then as scheduled.
///
/// Everything that reaches an entity from outside comes before its own deadlines, so the order
/// does not depend on when a deadline was set. That is what makes skipping idle ticks exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// A scenario step.
    Script,
    /// Something from another entity.
    Message,
    /// The entity's own deadline.
    Deadline,
}

pub(crate) struct Scheduled<E> {
    pub at: Instant,
    /// Phase in the high half, entity index in the low.
    lane: u64,
    sequence: u64,
    pub entity: Entity,
    pub event: E,
}

impl<E> Scheduled<E> {
    fn key(&self) -> (u128, u64) {
        (u128::from(self.at.as_micros()) << 64 | u128::from(self.lane), self.sequence)
    }
}

impl<E> Ord for Scheduled<E> {
    /// Reversed, since the heap yields its greatest item.
    fn cmp(&self, other: &Self) -> Ordering {
        other.key().cmp(&self.key())
    }
}

impl<E> PartialOrd for Scheduled<E> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<E> PartialEq for Scheduled<E> {
    fn eq(&self, other: &Self) -> bool {
        self.sequence == other.sequence
    }
}

impl<E> Eq for Scheduled<E> {}

/// Periodic timers and fixed latencies schedule their events in order. Those join a plain line at
/// no cost, and only the others need the heap.
pub(crate) struct Queue<E> {
    line: VecDeque<Scheduled<E>>,
    heap: BinaryHeap<Scheduled<E>>,
    pushed: u64,
}

impl<E> Queue<E> {
    pub fn new() -> Self {
        Self { line: VecDeque::new(), heap: BinaryHeap::new(), pushed: 0 }
    }

    #[inline]
    pub fn push(&mut self, at: Instant, phase: Phase, entity: Entity, event: E) {
        let lane = (phase as u64) << 32 | u64::from(entity.index_u32());
        let new = Scheduled { at, lane, sequence: self.pushed, entity, event };
        self.pushed += 1;
        if self.line.back().is_none_or(|last| last.key() < new.key()) {
            self.line.push_back(new);
        } else {
            self.heap.push(new);
        }
    }

    #[inline]
    pub fn next_at(&self) -> Instant {
        let at = |first: Option<&Scheduled<E>>| first.map_or(Instant::NEVER, |first| first.at);
        at(self.line.front()).min(at(self.heap.peek()))
    }

    #[inline]
    pub fn pop_due(&mut self, until: Instant) -> Option<Scheduled<E>> {
        match self.heap.peek() {
            Some(top) if self.line.front().is_none_or(|first| top.key() < first.key()) => {
                if top.at <= until { self.heap.pop() } else { None }
            }
            _ => self.line.pop_front_if(|first| first.at <= until),
        }
    }
}
