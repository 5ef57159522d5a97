//! A house with a thermostat, under daily weather. Every figure here is assumed, apart from the
//! minimum off time, which is a common thermostat's.
//!
//! The indoor temperature approaches a balance exponentially. The weather steps once an hour, so
//! between events the next crossing of a threshold has a closed form.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::{Duration, Instant, Stream};

const HALF_BAND_C: f64 = 0.4;
const MINIMUM_OFF_TIME: Duration = Duration::from_mins(5);
const HOTTEST_HOUR: f64 = 16.0;

/// The kind of weather, which also sets the thermostat's mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Season {
    /// The thermostat calls for cooling.
    Summer,
    /// The thermostat calls for heat.
    Winter,
}

impl Season {
    /// The direction in which the compressor moves the temperature.
    fn pull(self) -> f64 {
        if self == Self::Summer { -1.0 } else { 1.0 }
    }
}

pub(super) struct House {
    pub season: Season,
    /// The time of day at the start of the run.
    start_of_run: Duration,
    /// One day's draw after another. All homes have the same stream, so they share their weather.
    weather: Box<Stream>,
    day_mean_c: f64,
    setpoint_c: f64,
    time_constant_s: f64,
    /// How far sun and people lift the balance above the outdoor temperature.
    gains_c: f64,
    /// How far the compressor moves the balance.
    capacity_c: f64,
    pub indoor_c: f64,
    pub outdoor_c: f64,
    since: Instant,
    conditioned: bool,
    pub calling: bool,
    may_call_at: Instant,
    switch_at: Instant,
    next_hour_at: Instant,
}

impl House {
    pub fn new(season: Season, start_of_run: Duration, seed: u64, home: u32) -> Self {
        let mut own = Stream::new(seed, home, "house");
        let (setpoint_c, capacity_c) = match season {
            Season::Summer => (own.between(23.0, 25.0), own.between(13.0, 17.0)),
            Season::Winter => (own.between(19.0, 21.0), own.between(24.0, 30.0)),
        };
        let mut house = Self {
            season,
            start_of_run,
            weather: Stream::new(seed, 0, "weather").into(),
            day_mean_c: 0.0,
            setpoint_c,
            time_constant_s: own.between(1.5, 2.5) * 3600.0,
            gains_c: own.between(4.0, 6.0),
            capacity_c,
            indoor_c: setpoint_c + own.between(-HALF_BAND_C, HALF_BAND_C),
            outdoor_c: 0.0,
            since: Instant::ZERO,
            conditioned: false,
            calling: false,
            may_call_at: Instant::ZERO,
            switch_at: Instant::NEVER,
            next_hour_at: Instant::ZERO,
        };
        house.update(Instant::ZERO, false);
        house
    }

    pub fn deadline(&self) -> Instant {
        self.switch_at.min(self.next_hour_at)
    }

    fn balance_c(&self) -> f64 {
        let conditioning_c =
            if self.conditioned { self.season.pull() * self.capacity_c } else { 0.0 };
        self.outdoor_c + self.gains_c + conditioning_c
    }

    /// Follows the compressor and the passing of time.
    pub fn update(&mut self, now: Instant, conditioned: bool) {
        if conditioned == self.conditioned && now < self.deadline() {
            return;
        }
        let decay = libm::exp(-(now - self.since).as_secs_f64() / self.time_constant_s);
        self.indoor_c = self.balance_c() + (self.indoor_c - self.balance_c()) * decay;
        (self.since, self.conditioned) = (now, conditioned);
        if self.next_hour_at <= now {
            self.step_weather(now);
        }
        if self.switch_at <= now {
            self.calling = !self.calling;
            self.may_call_at = now + MINIMUM_OFF_TIME;
        }
        let crossing = self.next_crossing(now);
        self.switch_at = if self.calling { crossing } else { crossing.max(self.may_call_at) };
    }

    fn step_weather(&mut self, now: Instant) {
        let hours = (now + self.start_of_run).elapsed().as_secs() / 3600;
        let (mean_c, spread_c, swing_c) = match self.season {
            Season::Summer => (25.0, 3.0, 8.0),
            Season::Winter => (0.0, 5.0, 6.0),
        };
        if now == Instant::ZERO || hours.is_multiple_of(24) {
            self.day_mean_c = self.weather.between(mean_c - spread_c, mean_c + spread_c);
        }
        let from_hottest_h = (hours % 24) as f64 + 0.5 - HOTTEST_HOUR;
        self.outdoor_c = self.day_mean_c + swing_c * libm::cos(TAU * from_hottest_h / 24.0);
        self.next_hour_at = Instant::from_micros(
            Duration::from_hours(hours + 1).as_micros() - self.start_of_run.as_micros(),
        );
    }

    /// When the temperature reaches the edge of the band at which the thermostat switches.
    fn next_crossing(&self, now: Instant) -> Instant {
        let direction = if self.calling { self.season.pull() } else { -self.season.pull() };
        let edge_c = self.setpoint_c + direction * HALF_BAND_C;
        if direction * (self.indoor_c - edge_c) >= 0.0 {
            now
        } else if direction * (self.balance_c() - edge_c) <= 0.0 {
            Instant::NEVER
        } else {
            let ratio = (self.balance_c() - self.indoor_c) / (self.balance_c() - edge_c);
            now + Duration::from_secs_f64(self.time_constant_s * libm::log(ratio))
        }
    }
}
