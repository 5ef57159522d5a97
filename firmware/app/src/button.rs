//! Turns presses of the one button into gestures.

use crate::timer::Timer;
use crate::tuning::tuning;

const SELFTEST_PRESSES: u8 = 5;

pub enum Gesture {
    Press,
    Hold,
    FivePresses,
}

#[derive(Default)]
pub struct Button {
    /// False at first: a press that began before the first tick has an unknown length, and a hold
    /// to cancel must not pass for a press.
    was_up: bool,
    presses: u8,
    single: Timer,
    hold: Timer,
    series: Timer,
}

impl Button {
    pub fn update(&mut self, now_ms: u32, down: bool) -> Option<Gesture> {
        let pressed = down && self.was_up;
        self.was_up = !down;
        self.single.expire(now_ms);
        if self.series.expire(now_ms) && self.presses > 1 {
            self.presses = 0;
        }
        if pressed {
            if self.presses == 0 {
                self.single.start(now_ms, tuning().single_press_ms);
                self.series.start(now_ms, tuning().press_series_ms);
            }
            self.presses += 1;
            self.hold.start(now_ms, tuning().hold_ms);
        }
        let held = self.hold.expire(now_ms);
        if !down {
            self.hold.stop();
        }
        let gesture = match self.presses {
            _ if held => Gesture::Hold,
            SELFTEST_PRESSES => Gesture::FivePresses,
            1 if !down && !self.single.is_running() => Gesture::Press,
            _ => return None,
        };
        *self = Self { was_up: !down, ..Self::default() };
        Some(gesture)
    }

    pub fn remaining_ms(&self, now_ms: u32) -> u32 {
        let timers = [&self.single, &self.hold, &self.series];
        timers.iter().fold(u32::MAX, |least, timer| least.min(timer.remaining_ms(now_ms)))
    }
}
