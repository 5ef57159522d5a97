//! LED patterns. Nothing else depends on this state, so a tick that only blinks may be skipped
//! when nobody watches.

use sidetwin_protocol::telemetry::{Pilot, flag};

use crate::app::TICK_MS;
use crate::platform::{LED_GREEN, LED_RED, Platform};
use crate::selftest::Report;
use crate::sensors::Readings;
use crate::timer::{Sustained, Timer};
use crate::tuning::tuning;

/// A repeating pattern: bit `n` of `lit` is tick `n`.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Pattern {
    pub lit: u16,
    pub period_ticks: u8,
}

/// Something shown once, in place of the pattern.
#[derive(Clone, Copy)]
pub enum Overlay {
    /// Three quick blinks: Charge Now has been taken.
    Acknowledge,
    /// A green blink for each check passed, then a red one for each failed.
    Code(Report),
}

#[derive(Default)]
pub struct Leds {
    commissioning: Timer,
    offline: Sustained,
    adc: Sustained,
    pattern: Pattern,
    overlay: Option<Overlay>,
    started_ms: u32,
    green: bool,
    red: bool,
}

impl Leds {
    pub fn start_commissioning(&mut self, now_ms: u32) {
        self.commissioning.start(now_ms, tuning().commissioning_ms);
    }

    pub fn end_commissioning(&mut self) {
        self.commissioning.stop();
    }

    pub fn show(&mut self, now_ms: u32, overlay: Overlay) {
        (self.overlay, self.started_ms) = (Some(overlay), now_ms);
    }

    pub fn tick(
        &mut self,
        platform: &mut impl Platform,
        now_ms: u32,
        readings: &Readings,
        flags: u8,
        link_ready: bool,
    ) {
        let pattern = self.choose(now_ms, readings, flags, link_ready);
        let (green, red) = match self.overlay_levels(now_ms, pattern) {
            Some(levels) => levels,
            None => (self.pattern_level(now_ms, pattern), false),
        };
        for (led, level, shown) in
            [(LED_GREEN, green, &mut self.green), (LED_RED, red, &mut self.red)]
        {
            if core::mem::replace(shown, level) != level {
                platform.led_set(led, level);
            }
        }
    }

    fn choose(&mut self, now_ms: u32, readings: &Readings, flags: u8, link_ready: bool) -> Pattern {
        self.commissioning.expire(now_ms);
        let error = (flags & flag::FAULTS != 0)
            | self.adc.update(now_ms, readings.adc_failed, tuning().adc_limit_ms)
            | self.offline.update(now_ms, !link_ready, tuning().offline_limit_ms);
        let tuned = tuning();
        match () {
            () if error => tuned.led_error,
            () if self.commissioning.is_running() => tuned.led_commissioning,
            () if !link_ready => tuned.led_disconnected,
            () if flags & flag::CHARGE_NOW != 0 => tuned.led_charge_now,
            () if flags & flag::CALLS != 0 => tuned.led_ac_priority,
            () if readings.pilot == Pilot::C => tuned.led_charging,
            () => tuned.led_idle,
        }
    }

    fn elapsed_ticks(&self, now_ms: u32) -> u32 {
        now_ms.wrapping_sub(self.started_ms).wrapping_add(TICK_MS / 2) / TICK_MS
    }

    fn overlay_levels(&mut self, now_ms: u32, pattern: Pattern) -> Option<(bool, bool)> {
        let tick = self.elapsed_ticks(now_ms);
        let levels = match self.overlay? {
            Overlay::Acknowledge => (tick < tuning().acknowledge_ticks
                && pattern != tuning().led_error)
                .then_some((tick.is_multiple_of(2), false)),
            Overlay::Code(report) => {
                let (greens, reds) = (report.passed.count_ones(), report.failed.count_ones());
                let first_red = greens + u32::from(greens > 0 && reds > 0);
                let blink_ticks = tuning().blink_ticks;
                let (blink, lit) = (tick / blink_ticks, tick % blink_ticks < blink_ticks / 2);
                (blink < first_red + reds)
                    .then_some((lit && blink < greens, lit && blink >= first_red))
            }
        };
        if levels.is_none() {
            (self.overlay, self.started_ms) = (None, now_ms);
        }
        levels
    }

    fn pattern_level(&mut self, now_ms: u32, pattern: Pattern) -> bool {
        let mut tick = self.elapsed_ticks(now_ms);
        if pattern != self.pattern || tick >= u32::from(pattern.period_ticks) {
            (self.pattern, self.started_ms, tick) = (pattern, now_ms, 0);
        }
        pattern.lit.checked_shr(tick).is_some_and(|lit| lit & 1 != 0)
    }
}
