//! Where the relay should be, and why.

use sidetwin_sim_core::{Duration, Instant};

use super::Truth;
use super::charge_now::ChargeNow;
use super::downlink::{Downlink, Order};
use super::orders::Orders;
use super::time::Time;
use super::world::World;

/// The platform's first tick comes 10 s after a boot, or a little later under a slow crystal.
const TICKING_AFTER: Duration = Duration::from_millis(11_500);
/// `app evse a` and its like pretend for 10 s, and the true state then takes a moment to count.
const SIMULATION: Duration = Duration::from_secs(14);
/// A device may take a downlink from its queue this long after it arrived.
const QUEUED_FOR: Duration = Duration::from_secs(1);

/// Why a relay moves, numbered as telemetry does.
#[derive(Clone, Copy)]
enum Reason {
    Call,
    Cloud,
    Window,
    ChargeNow,
    AutoResume,
    Shell,
}

/// The names of the reasons, by their numbers.
pub(super) const REASONS: [&str; 6] =
    ["none", "cloud_cmd", "delay_window", "charge_now", "auto_resume", "manual"];

#[derive(Clone, Copy, Default, PartialEq)]
struct Causes {
    calls: Truth,
    pause: Truth,
    window: Truth,
    charge_now: Truth,
}

pub(super) struct Model {
    ticking_from: Instant,
    is_ticking: bool,
    has_called_since_boot: bool,
    /// After a failure of its pin, the relay may be anywhere until it next moves.
    relay_is_adrift: bool,
    simulating_until: Instant,
    is_simulating: bool,
    drift_ppm: u32,
    orders: Orders,
    charge_now: ChargeNow,
    /// An order that came during Charge Now, and when. It counts if Charge Now ends at once.
    ignored: Option<(Instant, Order)>,
    causes: Causes,
    /// When each reason last applied, or may have.
    reason_at: [Option<Instant>; REASONS.len()],
}

impl Model {
    pub fn new(booted_at: Instant, world: &World) -> Self {
        Self {
            ticking_from: booted_at + TICKING_AFTER,
            is_ticking: false,
            has_called_since_boot: true,
            relay_is_adrift: false,
            simulating_until: Instant::ZERO,
            is_simulating: false,
            drift_ppm: world.greatest_drift_ppm,
            orders: Orders::default(),
            charge_now: ChargeNow::new(booted_at + TICKING_AFTER),
            ignored: None,
            causes: Causes::default(),
            reason_at: Default::default(),
        }
    }

    pub fn is_ticking(&self) -> bool {
        self.is_ticking
    }

    pub fn is_simulating(&self) -> bool {
        self.is_simulating
    }

    /// The pilot's state, if the device can know it.
    pub fn pilot(&self, world: &World) -> Option<u8> {
        world.pilot.filter(|_| !self.is_simulating)
    }

    pub fn charge_now(&self) -> Truth {
        self.causes.charge_now
    }

    pub fn pause(&self) -> Truth {
        self.causes.pause
    }

    pub fn clock_s(&self, now: Instant) -> Option<u32> {
        self.orders.clock_s(now)
    }

    /// The end of the window that blocks the charger, if one surely does and nothing else may.
    pub fn sole_window_end_s(&self) -> Option<u32> {
        let is_sole = self.causes == Causes { window: Truth::Yes, ..Causes::default() };
        self.orders.sure_window_end_s().filter(|_| is_sole && !self.relay_is_adrift)
    }

    /// Whether the relay must block, and why.
    pub fn must_block(&self) -> (Truth, &'static str) {
        let Causes { calls, pause, window, charge_now } = self.causes;
        match (charge_now, calls.max(pause).max(window)) {
            _ if self.relay_is_adrift => (Truth::Maybe, ""),
            (Truth::No, _) if !self.is_ticking && self.has_called_since_boot => {
                (Truth::Yes, "the thermostat has called since the boot")
            }
            _ if !self.is_ticking => (Truth::Maybe, ""),
            (Truth::Yes, _) => (Truth::No, "Charge Now is on"),
            (_, Truth::No) => (Truth::No, "no call, pause or window is in force"),
            (Truth::No, _) if calls == Truth::Yes => (Truth::Yes, "the thermostat calls"),
            (Truth::No, _) if pause == Truth::Yes => (Truth::Yes, "a pause is in force"),
            (Truth::No, _) if window == Truth::Yes => (Truth::Yes, "a delay window is in force"),
            _ => (Truth::Maybe, ""),
        }
    }

    /// The reasons that could have moved the relay since `since`, a bit for each.
    pub fn reasons_since(&self, since: Instant) -> u8 {
        let applies = |reason: &usize| self.reason_at[*reason].is_some_and(|at| at >= since);
        (0..REASONS.len()).filter(applies).map(|reason| 1 << reason).sum()
    }

    fn note(&mut self, now: Instant, reasons: &[Reason]) {
        for &reason in reasons {
            self.reason_at[reason as usize] = Some(now);
        }
    }

    /// Tells whether the device's clock has jumped.
    pub fn on_downlink(&mut self, now: Instant, downlink: Downlink) -> bool {
        let mut time = Time::new(now, self.drift_ppm);
        let Downlink { order, is_binding } = downlink;
        if let Order::SetClock { epoch_s } = order {
            return self.orders.set_clock(&mut time, epoch_s, is_binding);
        }
        match (self.charge_now.latched(&mut time), order) {
            // The specification names only pauses and allows as ignored during Charge Now.
            (Truth::Yes, Order::Pause { .. }) => self.ignored = Some((now, order)),
            (latched, _) => self.take(&mut time, order, is_binding && latched == Truth::No),
        }
        false
    }

    fn take(&mut self, time: &mut Time, order: Order, is_binding: bool) {
        self.note(time.now, &[Reason::Cloud]);
        match order {
            Order::Pause { minutes } => {
                self.orders.end_window(is_binding);
                self.orders.pause(time, time.now.max(self.ticking_from), minutes, is_binding);
            }
            Order::Allow => {
                self.orders.end_window(is_binding);
                self.orders.end_pause(is_binding);
            }
            Order::Window { start_s, end_s } => {
                self.note(time.now, &[Reason::Window]);
                self.orders.set_window(time, start_s, end_s, is_binding);
            }
            Order::SetClock { .. } => {}
        }
    }

    pub fn on_shell(&mut self, now: Instant, line: &str) {
        let mut time = Time::new(now, self.drift_ppm);
        let words: Vec<&str> = line.split_whitespace().collect();
        let ["app", "evse", command, ref more @ ..] = words[..] else { return };
        // Charge Now and a window outrank the shell, and an app may queue few lines before it ticks.
        let is_binding = more.is_empty()
            && self.is_ticking
            && self.charge_now.latched(&mut time) == Truth::No
            && self.orders.window(&mut time) == Truth::No;
        match command {
            "pause" => self.orders.pause(&time, now, 0, is_binding),
            "allow" => {
                self.orders.end_pause(is_binding);
                self.orders.end_window(false);
            }
            "a" | "b" | "c" | "d" | "e" | "f" => {
                self.simulating_until = now.max(self.ticking_from) + SIMULATION;
                return;
            }
            _ => return,
        }
        self.note(now, &[Reason::Shell]);
    }

    pub fn observe(&mut self, time: &mut Time, before: &World, world: &World) {
        self.drift_ppm = world.greatest_drift_ppm;
        self.is_ticking = time.has_reached(self.ticking_from);
        self.is_simulating = !time.has_reached(self.simulating_until);
        self.has_called_since_boot &= world.calls() == Truth::Yes;
        self.relay_is_adrift =
            world.relay_pin_broken || (self.relay_is_adrift && before.blocking == world.blocking);

        let pilot = self.pilot(world);
        if let Some(activation) =
            self.charge_now.observe(time, (before, world), pilot, self.is_ticking)
        {
            self.orders.end_pause(activation.is_sure);
            self.orders.end_window(activation.is_sure);
        }
        let charge_now = self.charge_now.latched(time);
        if charge_now != Truth::Yes
            && let Some((arrived_at, order)) = self.ignored.take()
            && time.now <= arrived_at + QUEUED_FOR
        {
            self.take(time, order, false);
        }
        let window = self.orders.window(time);
        let causes =
            Causes { calls: world.calls(), window, pause: self.orders.paused(time), charge_now };
        self.note_reasons(time.now, causes);
        self.causes = causes;
    }

    fn note_reasons(&mut self, now: Instant, causes: Causes) {
        use Reason::*;
        let old = self.causes;
        let may_have_changed = |old: Truth, new: Truth| old != new || new == Truth::Maybe;
        if may_have_changed(old.calls, causes.calls) {
            self.note(now, &[Call]);
        }
        if may_have_changed(old.window, causes.window) {
            self.note(now, &[Window]);
        }
        if may_have_changed(old.charge_now, causes.charge_now) {
            self.note(now, &[ChargeNow]);
        }
        if old.pause == Truth::Maybe || causes.pause == Truth::Maybe {
            self.note(now, &[AutoResume, Window]);
        }
    }
}
