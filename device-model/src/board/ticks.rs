//! The platform's periodic timer, with idle ticks left out.

use sidetwin_sim_core::Instant;

use super::{Board, BoardEvent, Callback};
use crate::clock::Crystal;

/// The deployed platform starts its timer this long after the app.
const FIRST_TICK_MS: u64 = 10_000;

/// The grid of ticks, in the crystal's milliseconds.
#[derive(Clone, Copy, Default)]
pub(super) struct Ticks {
    /// The earliest point of the grid that has not been delivered or passed over.
    next_ms: u64,
    period_ms: u64,
}

impl Ticks {
    pub fn start(now_ms: u64, period_ms: u32) -> Self {
        Self { next_ms: now_ms + FIRST_TICK_MS, period_ms: period_ms.into() }
    }

    pub fn delivered(&mut self, now_ms: u64) {
        self.next_ms = now_ms + self.period_ms;
    }

    /// The first tick at or after `wanted_ms` that has not gone by at `now`.
    #[inline(always)]
    pub fn first_from(&self, wanted_ms: u64, crystal: &Crystal, now: Instant) -> Instant {
        // An app that gets every tick need not wait for a division.
        let tick_ms = match wanted_ms.saturating_sub(self.next_ms) {
            0 => self.next_ms,
            idle_ms => self.next_ms + idle_ms.next_multiple_of(self.period_ms),
        };
        // The count is rounded down, so the tick of the present millisecond may be over.
        let coming = |tick_ms| crystal.reaches(tick_ms).filter(|&at| at >= now);
        coming(tick_ms).or_else(|| coming(tick_ms + self.period_ms)).unwrap_or(Instant::NEVER)
    }
}

impl Board {
    /// Whether a tick is due at `now`, and the board has nothing else to do then.
    #[inline]
    pub fn has_only_tick_due(&self, now: Instant) -> bool {
        self.tick_at == now && self.held.is_none() && now < self.boot_at.min(self.platform_at)
    }

    /// Delivers the tick that [`Board::has_only_tick_due`] has found, and then those that follow
    /// it before `before`. It stops after a tick that gives an event or moves the relay or an LED.
    /// Nothing else may reach the board before `before`.
    ///
    /// Gives the time of the last tick, and how many came before that one.
    pub fn advance_ticks(&mut self, before: Instant, out: &mut Vec<BoardEvent>) -> (Instant, u64) {
        let before = before.min(self.boot_at).min(self.platform_at);
        let (events, relay_moves, leds) = (out.len(), self.relay_moves(), self.leds());
        let mut earlier_ticks = 0;
        loop {
            let now = self.tick_at;
            let now_ms = self.crystal.count_ms(now);
            self.ticks.delivered(now_ms);
            self.call_at((now, now_ms), Callback::Timer, None, out);
            let shows =
                out.len() != events || self.relay_moves() != relay_moves || self.leds() != leds;
            if shows || self.tick_at >= before {
                return (now, earlier_ticks);
            }
            earlier_ticks += 1;
        }
    }

    pub(super) fn plan_tick(&mut self, now: Instant) {
        self.plan_tick_at(now, self.crystal.count_ms(now));
    }

    /// `now_ms` is the crystal's count at `now`.
    #[inline(always)]
    pub(super) fn plan_tick_at(&mut self, now: Instant, now_ms: u64) {
        let Some(app) = &self.app else { return };
        let mut idle_ms = 0;
        if !self.design.every_tick && self.held.is_none() {
            let mut changed = self.peripherals.changed;
            changed.sensors |= self.peripherals.is_unsteady();
            idle_ms = app.idle_ms(now_ms as u32, changed);
        }
        self.tick_at = self.ticks.first_from(now_ms + u64::from(idle_ms), &self.crystal, now);
    }
}
