//! The platform's periodic timer, with idle ticks left out.

use sidetwin_sim_core::Instant;

use crate::clock::Crystal;

/// The deployed platform starts its timer this long after the app.
const FIRST_TICK_MS: u64 = 10_000;

/// The grid of ticks, in the crystal's milliseconds.
#[derive(Clone, Copy, Default)]
pub(super) struct Ticks {
    /// The earliest point of the grid that has not been delivered or passed over.
    next_ms: u64,
    period_ms: u64,
}

impl Ticks {
    pub fn start(now_ms: u64, period_ms: u32) -> Self {
        Self { next_ms: now_ms + FIRST_TICK_MS, period_ms: period_ms.into() }
    }

    pub fn delivered(&mut self, now_ms: u64) {
        self.next_ms = now_ms + self.period_ms;
    }

    /// The first tick at or after `wanted_ms` that has not gone by at `now`.
    pub fn first_from(&self, wanted_ms: u64, crystal: &Crystal, now: Instant) -> Instant {
        // An app that gets every tick need not wait for a division.
        let tick_ms = match wanted_ms.saturating_sub(self.next_ms) {
            0 => self.next_ms,
            idle_ms => self.next_ms + idle_ms.next_multiple_of(self.period_ms),
        };
        // The count is rounded down, so the tick of the present millisecond may be over.
        let coming = |tick_ms| crystal.reaches(tick_ms).filter(|&at| at >= now);
        coming(tick_ms).or_else(|| coming(tick_ms + self.period_ms)).unwrap_or(Instant::NEVER)
    }
}
