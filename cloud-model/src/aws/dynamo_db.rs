//! One DynamoDB item, with eventually consistent reads and optimistic locking.

use sidetwin_sim_core::{Duration, Instant};

/// Every replica has a write after this long.
pub const SETTLE_TIME: Duration = Duration::from_secs(1);

/// An item as one write left it.
#[derive(Clone, Debug, Default)]
pub struct Revision<T> {
    /// The item's attributes.
    pub value: T,
    /// How many writes it has had. A conditional write names the version that it read.
    pub version: u32,
    /// When the revision was written.
    pub written_at: Instant,
}

/// An item, and the revision that a lagging replica still holds.
#[derive(Clone, Debug, Default)]
pub struct Item<T> {
    current: Revision<T>,
    previous: Revision<T>,
}

impl<T> Item<T> {
    /// A strongly consistent read.
    pub fn current(&self) -> &Revision<T> {
        &self.current
    }

    /// A read that, if `stale`, misses a write that has not settled.
    pub fn read(&self, now: Instant, stale: bool) -> &Revision<T> {
        let settled = now - self.current.written_at >= SETTLE_TIME;
        if stale && !settled { &self.previous } else { &self.current }
    }

    /// Replaces the whole item.
    pub fn put(&mut self, now: Instant, value: T) {
        let version = self.current.version.wrapping_add(1);
        let next = Revision { value, version, written_at: now };
        self.previous = std::mem::replace(&mut self.current, next);
    }
}
