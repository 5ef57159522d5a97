//! A crystal that counts from reset, and may run fast or slow.

use sidetwin_sim_core::{Duration, Instant};

const MILLION: u128 = 1_000_000;

/// Converts between true time and what a chip has counted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Crystal {
    anchor: Instant,
    /// The count at `anchor`.
    anchor_us: u64,
    drift_ppm: i32,
}

impl Crystal {
    /// Makes the count `count` at `now`.
    pub fn reset(&mut self, now: Instant, count: Duration) {
        (self.anchor, self.anchor_us) = (now, count.as_micros());
    }

    /// Changes the rate from `now` on. Positive is fast.
    pub fn set_drift(&mut self, now: Instant, drift_ppm: i32) {
        *self = Self { anchor: now, anchor_us: self.count_us(now), drift_ppm };
    }

    fn rate_ppm(&self) -> u128 {
        MILLION.saturating_add_signed(self.drift_ppm.into()).max(1)
    }

    /// The count at `now`, to the microsecond.
    pub fn count_us(&self, now: Instant) -> u64 {
        let true_us = (now - self.anchor).as_micros();
        // Most crystals in a run are exact, and a wide division is slow.
        let counted_us = match self.drift_ppm {
            0 => true_us,
            _ => (u128::from(true_us) * self.rate_ppm() / MILLION) as u64,
        };
        self.anchor_us + counted_us
    }

    /// The count at `now`.
    pub fn count_ms(&self, now: Instant) -> u64 {
        self.count_us(now) / 1000
    }

    /// When the count reaches `count_ms`, or `None` if that was before the last change.
    pub fn reaches(&self, count_ms: u64) -> Option<Instant> {
        self.reaches_us(count_ms * 1000)
    }

    /// Like [`Self::reaches`], for a count in microseconds.
    pub fn reaches_us(&self, count_us: u64) -> Option<Instant> {
        let counted_us = count_us.checked_sub(self.anchor_us)?;
        let true_us = match self.drift_ppm {
            0 => counted_us,
            _ => (u128::from(counted_us) * MILLION).div_ceil(self.rate_ppm()) as u64,
        };
        Some(self.anchor + Duration::from_micros(true_us))
    }
}
