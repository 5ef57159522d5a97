//! The four fault monitors. Each clears as soon as its cause does.

use heapless::Deque;
use sidetwin_protocol::telemetry::{Pilot, flag};

use crate::sensors::Readings;
use crate::timer::{FOREVER_MS, Sustained};
use crate::tuning::tuning;

/// This many toggles within the window are chatter.
const CHATTER_TOGGLES: usize = 11;

#[derive(Default)]
pub struct Monitors {
    sensor: Sustained,
    clamp: Sustained,
    interlock: Sustained,
    /// When the thermostat wires last changed, oldest first.
    toggles_ms: Deque<u32, CHATTER_TOGGLES>,
}

impl Monitors {
    pub fn note_toggle(&mut self, now_ms: u32) {
        if self.toggles_ms.is_full() {
            self.toggles_ms.pop_front();
        }
        self.toggles_ms.push_back(now_ms).ok();
    }

    /// The fault bits that stand now.
    pub fn update(&mut self, now_ms: u32, readings: &Readings, allowed: bool) -> u8 {
        while self.oldest_toggle_remaining_ms(now_ms) == 0 {
            self.toggles_ms.pop_front();
        }
        let unknown = readings.pilot == Pilot::Unknown;
        let unreadable = unknown || readings.adc_failed || readings.pin_failed;
        let sensor = self.sensor.update(now_ms, unreadable, tuning().sensor_limit_ms);
        let flows = readings.current_flows;
        // With one of the two readings missing or pretended, there is nothing to disagree with.
        let comparable = readings.current_ma.is_some() && !unknown && !readings.simulated;
        let mismatch = comparable && flows != (readings.pilot == Pilot::C);
        let clamp = self.clamp.update(now_ms, mismatch, tuning().clamp_limit_ms);
        let interlock =
            self.interlock.update(now_ms, flows && !allowed, tuning().interlock_limit_ms);
        (u8::from(sensor || self.toggles_ms.is_full()) * flag::FAULT_SENSOR)
            | (u8::from(clamp) * flag::FAULT_CLAMP)
            | (u8::from(interlock) * flag::FAULT_INTERLOCK)
    }

    // The twin asks this too, from outside the flash. A shared copy would cost the board bytes.
    #[inline(always)]
    fn oldest_toggle_remaining_ms(&self, now_ms: u32) -> u32 {
        let remaining_ms =
            |&at_ms| tuning().chatter_window_ms.saturating_sub(now_ms.wrapping_sub(at_ms));
        self.toggles_ms.front().map_or(FOREVER_MS, remaining_ms)
    }

    pub fn remaining_ms(&self, now_ms: u32) -> u32 {
        let chatter = self.toggles_ms.is_full();
        let chatter_ms = if chatter { self.oldest_toggle_remaining_ms(now_ms) } else { FOREVER_MS };
        let monitors = [&self.sensor, &self.clamp, &self.interlock];
        monitors.iter().fold(chatter_ms, |least, monitor| least.min(monitor.remaining_ms(now_ms)))
    }
}
