//! A cell whose voltage falls in a straight line with its charge.

use sidetwin_sim_core::{Duration, Instant};

const EMPTY_MV: f64 = 3000.0;
const FULL_MV: f64 = 4200.0;
/// This resistance puts the 300 mV of the stall threshold between a running and a stalled motor.
const RESISTANCE_OHM: f64 = 2.8;
const US_PER_HOUR: u64 = 3_600_000_000;

/// Charge is in whole µA·µs, so that it does not depend on how often it is looked at.
#[derive(Debug)]
pub(super) struct Battery {
    per_percent: u64,
    since: Instant,
    /// The charge that was left at `since`.
    charge: u64,
    load_ua: u64,
}

impl Battery {
    pub fn new(capacity_mah: u32, percent: f64) -> Self {
        let per_percent = u64::from(capacity_mah) * 10 * US_PER_HOUR;
        let mut battery = Self { per_percent, since: Instant::ZERO, charge: 0, load_ua: 0 };
        battery.set_percent(Instant::ZERO, percent);
        battery
    }

    pub fn set_percent(&mut self, now: Instant, percent: f64) {
        (self.since, self.charge) = (now, (percent * self.per_percent as f64) as u64);
    }

    fn charge(&self, now: Instant) -> u64 {
        self.charge.saturating_sub(self.load_ua.saturating_mul((now - self.since).as_micros()))
    }

    pub fn draw(&mut self, now: Instant, load_ma: f64) {
        (self.charge, self.since) = (self.charge(now), now);
        self.load_ua = (load_ma * 1000.0).round() as u64;
    }

    pub fn percent(&self, now: Instant) -> u8 {
        self.charge(now).div_ceil(self.per_percent) as u8
    }

    pub fn next_percent_at(&self) -> Instant {
        if self.charge == 0 || self.load_ua == 0 {
            return Instant::NEVER;
        }
        let spare = (self.charge - 1) % self.per_percent + 1;
        self.since + Duration::from_micros(spare.div_ceil(self.load_ua))
    }

    /// The chip's own load is taken to be calibrated away.
    pub fn terminal_mv(&self, now: Instant, motor_ma: f64) -> u16 {
        let share = self.charge(now) as f64 / (100 * self.per_percent) as f64;
        (EMPTY_MV + share * (FULL_MV - EMPTY_MV) - motor_ma * RESISTANCE_OHM).round() as u16
    }
}
