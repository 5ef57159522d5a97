//! The totally ordered event queue.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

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

impl<E> Ord for Scheduled<E> {
    /// Reversed, since the heap yields its greatest item.
    fn cmp(&self, other: &Self) -> Ordering {
        (other.at, other.lane, other.sequence).cmp(&(self.at, self.lane, self.sequence))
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

pub(crate) struct Queue<E> {
    heap: BinaryHeap<Scheduled<E>>,
    pushed: u64,
}

impl<E> Queue<E> {
    pub fn new() -> Self {
        Self { heap: BinaryHeap::new(), pushed: 0 }
    }

    pub fn push(&mut self, at: Instant, phase: Phase, entity: Entity, event: E) {
        let lane = (phase as u64) << 32 | u64::from(entity.index_u32());
        self.heap.push(Scheduled { at, lane, sequence: self.pushed, entity, event });
        self.pushed += 1;
    }

    pub fn pop_due(&mut self, until: Instant) -> Option<Scheduled<E>> {
        if self.heap.peek()?.at <= until { self.heap.pop() } else { None }
    }
}
