//! Decides whether the car may charge.
//!
//! A thermostat call, a pause and a delay window each block the charger, and Charge Now overrides
//! all three. The end of one lifts no other, except that a window outranks a pause and ends it.

use sidetwin_protocol::telemetry::{Pilot, Reason};

use crate::clock::Clock;
use crate::sensors::Readings;
use crate::timer::{FOREVER_MS, Timer};
use crate::tuning::tuning;

#[derive(Clone, Copy)]
struct Window {
    start_s: u32,
    end_s: u32,
}

#[derive(Default)]
pub struct Control {
    paused: bool,
    auto_resume: Timer,
    window: Option<Window>,
    in_window: bool,
    charge_now: Timer,
    car_wake: Timer,
    blocked: bool,
    /// What last changed a hold or the latch, since the last `update`.
    cause: Reason,
}

impl Control {
    pub fn is_allowed(&self) -> bool {
        !self.blocked
    }

    pub fn is_latched(&self) -> bool {
        self.charge_now.is_running()
    }

    pub fn is_in_window(&self) -> bool {
        self.in_window
    }

    /// Pauses for `duration_min`, or for good if that is 0.
    pub fn pause(&mut self, now_ms: u32, duration_min: u16, cause: Reason) {
        self.set_paused(true, cause);
        self.auto_resume.start(now_ms, u32::from(duration_min) * 60_000);
    }

    pub fn resume(&mut self, cause: Reason) {
        self.set_paused(false, cause);
        self.auto_resume.stop();
    }

    fn set_paused(&mut self, paused: bool, cause: Reason) {
        if self.paused != paused {
            (self.paused, self.cause) = (paused, cause);
        }
    }

    pub fn set_window(&mut self, start_s: u32, end_s: u32) {
        self.window = Some(Window { start_s, end_s });
    }

    pub fn clear_window(&mut self, cause: Reason) {
        self.window = None;
        self.set_in_window(false, cause);
    }

    fn set_in_window(&mut self, in_window: bool, cause: Reason) {
        if self.in_window != in_window {
            (self.in_window, self.cause) = (in_window, cause);
        }
    }

    pub fn start_charge_now(&mut self, now_ms: u32) {
        self.resume(Reason::ChargeNow);
        self.clear_window(Reason::ChargeNow);
        self.charge_now.start(now_ms, tuning().charge_now_ms);
        self.car_wake.start(now_ms, tuning().car_wake_ms);
        self.cause = Reason::ChargeNow;
    }

    pub fn end_charge_now(&mut self) {
        if self.is_latched() {
            self.charge_now.stop();
            self.car_wake.stop();
            self.cause = Reason::ChargeNow;
        }
    }

    /// Applies the inputs and the passing of time. Returns why the relay must move, if it must.
    pub fn update(&mut self, now_ms: u32, wall_s: Option<u32>, readings: &Readings) -> Reason {
        self.update_charge_now(now_ms, readings.pilot);
        if self.auto_resume.expire(now_ms) {
            self.resume(Reason::AutoResume);
        }
        if let (Some(window), Some(wall_s)) = (self.window, wall_s) {
            if wall_s > window.end_s {
                // The end of a window resumes charging, whatever paused it.
                if self.in_window {
                    self.resume(Reason::Window);
                }
                self.clear_window(Reason::Window);
            } else {
                // To a clock that lags, or was just set back, a renewal starts in the future.
                let early_s = if self.in_window { tuning().window_bridge_s } else { 0 };
                self.set_in_window(
                    window.start_s.saturating_sub(wall_s) <= early_s,
                    Reason::Window,
                );
            }
        }
        let blocked = !self.is_latched() && (readings.calls != 0 || self.paused || self.in_window);
        let moved = core::mem::replace(&mut self.blocked, blocked) != blocked;
        let cause = core::mem::take(&mut self.cause);
        if moved { cause } else { Reason::None }
    }

    fn update_charge_now(&mut self, now_ms: u32, pilot: Pilot) {
        self.car_wake.expire(now_ms);
        let car_done = match pilot {
            Pilot::A => true,
            Pilot::B => !self.car_wake.is_running(),
            Pilot::C | Pilot::D => {
                self.car_wake.stop();
                false
            }
            _ => false,
        };
        if car_done || self.charge_now.remaining_ms(now_ms) == 0 {
            self.end_charge_now();
        }
    }

    pub fn remaining_ms(&self, now_ms: u32, wall: Option<&Clock>) -> u32 {
        let window_ms = match (self.window, wall) {
            (Some(window), Some(wall)) if !self.in_window => wall.until_ms(window.start_s, now_ms),
            (Some(window), Some(wall)) => window
                .end_s
                .checked_add(1)
                .map_or(FOREVER_MS, |over_s| wall.until_ms(over_s, now_ms)),
            _ => FOREVER_MS,
        };
        let timers = [&self.auto_resume, &self.charge_now, &self.car_wake];
        timers.iter().fold(window_ms, |least, timer| least.min(timer.remaining_ms(now_ms)))
    }
}
