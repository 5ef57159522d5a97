//! The present moment, with a note of the next one that matters.

use sidetwin_sim_core::{Duration, Instant};

/// A device polls twice a second, and its wall clock has whole seconds.
const TIMER_SLACK: Duration = Duration::from_secs(2);
/// A timer may be off by this much even with a perfect crystal.
const TIMER_ERROR_PPM: u64 = 200;

pub(super) struct Time {
    pub now: Instant,
    next: Instant,
    drift_ppm: u32,
}

impl Time {
    pub fn new(now: Instant, drift_ppm: u32) -> Self {
        Self { now, next: Instant::NEVER, drift_ppm }
    }

    /// Whether `at` has come. If it has not, the judge looks again when it does.
    pub fn has_reached(&mut self, at: Instant) -> bool {
        if at > self.now {
            self.next = self.next.min(at);
        }
        at <= self.now
    }

    /// The earliest moment that was asked about and has not come.
    pub fn next(&self) -> Instant {
        self.next
    }

    /// The first moment at which a device's timer of `length`, begun at `from`, may run out.
    pub fn earliest(&self, from: Instant, length: Duration) -> Instant {
        from + Duration::from_micros(length.as_micros().saturating_sub(self.slack_us(length)))
    }

    /// The last such moment.
    pub fn latest(&self, from: Instant, length: Duration) -> Instant {
        from + length + Duration::from_micros(self.slack_us(length))
    }

    fn slack_us(&self, length: Duration) -> u64 {
        // A slow crystal stretches a time by a little more than its own error.
        let error_ppm = TIMER_ERROR_PPM + u64::from(self.drift_ppm) * 5 / 4;
        TIMER_SLACK.as_micros() + length.as_secs() * error_ppm
    }
}
