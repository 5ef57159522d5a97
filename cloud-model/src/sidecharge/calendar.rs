//! Virtual time as SideCharge seconds, and the utility's peak hours.

use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;
use sidetwin_protocol::EPOCH_UNIX_S;
use sidetwin_sim_core::{Duration, Instant};

use super::tariff::Tariff;

const MICROS_PER_S: i64 = 1_000_000;

#[derive(Clone, Debug)]
pub(super) struct Calendar {
    start_unix_us: i64,
    /// Set it before the first use.
    pub tariff: Arc<Tariff>,
    /// The first peak that ends after `asked_at`. It spares the zone look-up until then.
    peak: Range<Instant>,
    asked_at: Instant,
}

impl Calendar {
    pub fn new(start: Timestamp) -> Self {
        Self {
            start_unix_us: start.as_microsecond(),
            tariff: Arc::default(),
            peak: Instant::ZERO..Instant::ZERO,
            asked_at: Instant::ZERO,
        }
    }

    /// Never 0, which on the wire means that the clock is not set.
    pub fn epoch_s(&self, at: Instant) -> u32 {
        let epoch_s = self.unix_us(at).div_euclid(MICROS_PER_S) - EPOCH_UNIX_S;
        epoch_s.clamp(1, u32::MAX.into()) as u32
    }

    /// The first time, from the start on, that UTC's clock shows `time_of_day`.
    pub fn first_utc(&self, time_of_day: Duration) -> Instant {
        let day_us = Duration::from_days(1).as_micros() as i64;
        let wait_us = (time_of_day.as_micros() as i64 - self.start_unix_us).rem_euclid(day_us);
        Instant::from_micros(wait_us as u64)
    }

    /// The end of the peak, if `at` lies in one.
    pub fn peak_end(&mut self, at: Instant) -> Option<Instant> {
        if !(self.asked_at..self.peak.end).contains(&at) {
            self.asked_at = at;
            self.peak = self.next_peak(at).unwrap_or(Instant::NEVER..Instant::NEVER);
        }
        self.peak.contains(&at).then_some(self.peak.end)
    }

    /// `None` only at the end of the calendar.
    fn next_peak(&self, at: Instant) -> Option<Range<Instant>> {
        let peak = self.tariff.next_peak(Timestamp::from_microsecond(self.unix_us(at)).ok()?)?;
        let instant = |time: Timestamp| {
            Instant::from_micros((time.as_microsecond() - self.start_unix_us).max(0) as u64)
        };
        Some(instant(peak.start)..instant(peak.end))
    }

    fn unix_us(&self, at: Instant) -> i64 {
        self.start_unix_us.saturating_add_unsigned(at.as_micros())
    }
}
