//! A thermal breaker.
//!
//! Its heat, in units of the steady heat at the rated current, approaches the square of the load
//! exponentially. That can be solved for the moment of the trip.

use sidetwin_sim_core::{Duration, Instant};

/// Assumed. From a warm start, 55 A on a 40 A breaker then trips it in about 12 minutes.
const TIME_CONSTANT_S: f64 = 900.0;
/// Assumed: it carries 113 % of its rating for ever.
const TRIP_HEAT: f64 = 1.13 * 1.13;

pub(super) struct Breaker {
    rating_amps: f64,
    heat: f64,
    steady_heat: f64,
    since: Instant,
    pub trip_at: Instant,
    pub tripped: bool,
}

impl Breaker {
    pub fn new(rating_amps: f64) -> Self {
        let (since, trip_at) = (Instant::ZERO, Instant::NEVER);
        Self { rating_amps, heat: 0.0, steady_heat: 0.0, since, trip_at, tripped: false }
    }

    pub fn carry(&mut self, now: Instant, amps: f64) {
        let load = amps / self.rating_amps;
        if load * load == self.steady_heat {
            return;
        }
        let decay = libm::exp(-(now - self.since).as_secs_f64() / TIME_CONSTANT_S);
        self.heat = self.steady_heat + (self.heat - self.steady_heat) * decay;
        (self.steady_heat, self.since) = (load * load, now);
        self.trip_at = if self.steady_heat > TRIP_HEAT {
            let ratio = (self.steady_heat - self.heat) / (self.steady_heat - TRIP_HEAT);
            now + Duration::from_secs_f64(TIME_CONSTANT_S * libm::log(ratio))
        } else {
            Instant::NEVER
        };
    }
}
