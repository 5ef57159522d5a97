//! A crystal that counts from reset, and may run fast or slow.

use sidetwin_sim_core::{Duration, Instant};

const MILLION: u64 = 1_000_000;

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

    fn rate_ppm(&self) -> u64 {
        MILLION.saturating_add_signed(self.drift_ppm.into()).max(1)
    }

    /// The count at `now`, to the microsecond.
    #[inline]
    pub fn count_us(&self, now: Instant) -> u64 {
        let true_us = (now - self.anchor).as_micros();
        // Most crystals in a run are exact, and a division is slow.
        let counted_us = match self.drift_ppm {
            0 => true_us,
            _ => scale(true_us, self.rate_ppm(), MILLION).0,
        };
        self.anchor_us + counted_us
    }

    /// The count at `now`.
    #[inline]
    pub fn count_ms(&self, now: Instant) -> u64 {
        self.count_us(now) / 1000
    }

    /// When the count reaches `count_ms`, or `None` if that was before the last change.
    #[inline]
    pub fn reaches(&self, count_ms: u64) -> Option<Instant> {
        self.reaches_us(count_ms * 1000)
    }

    /// Like [`Self::reaches`], for a count in microseconds.
    #[inline]
    pub fn reaches_us(&self, count_us: u64) -> Option<Instant> {
        let counted_us = count_us.checked_sub(self.anchor_us)?;
        let true_us = match self.drift_ppm {
            0 => counted_us,
            _ => {
                let (whole_us, has_rest) = scale(counted_us, MILLION, self.rate_ppm());
                whole_us.saturating_add(has_rest.into())
            }
        };
        Some(self.anchor + Duration::from_micros(true_us))
    }
}

/// `value` times `factor` over `divisor`, rounded down, and whether there is a remainder.
#[inline]
fn scale(value: u64, factor: u64, divisor: u64) -> (u64, bool) {
    // Half a year of microseconds still fits, and a wide division is several times as slow.
    if let Some(product) = value.checked_mul(factor) {
        return (product / divisor, !product.is_multiple_of(divisor));
    }
    let (product, divisor) = (u128::from(value) * u128::from(factor), u128::from(divisor));
    ((product / divisor) as u64, !product.is_multiple_of(divisor))
}
