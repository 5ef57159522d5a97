//! Holds the fault flags and the error pattern to their causes: `no-false-fault`.

use sidetwin_sim_core::{Duration, Instant};

use super::Truth;
use super::world::{PILOT_C, World};

/// The flags in the upper half of byte 7, lowest first.
const FLAGS: [&str; 4] = ["sensor", "clamp", "interlock", "self-test"];
const SENSOR: usize = 0;
const CLAMP: usize = 1;
const INTERLOCK: usize = 2;
const SELF_TEST: usize = 3;

/// The specification's times, less what polling and debouncing may add to a state's length.
const CLAMP_MISMATCH: Duration = Duration::from_secs(7);
const CURRENT_WHILE_BLOCKED: Duration = Duration::from_secs(25);
const OFFLINE: Duration = Duration::from_mins(8);
/// A device may miss a break in a state that is shorter than this.
const UNSEEN_BREAK: Duration = Duration::from_secs(4);
/// More than ten toggles in a minute are chatter. A device may count its minute in any way.
const CHATTER_TOGGLES: u32 = 10;
const CHATTER_GAP: Duration = Duration::from_secs(60);
/// A fault may show for this long after its cause has gone.
const CLEARS_WITHIN: Duration = Duration::from_mins(3);
/// The error pattern changes with every tick. No other pattern does so this many times in a row.
const ERROR_EDGES: u32 = 20;
const TICK_AT_MOST: Duration = Duration::from_millis(120);

/// A state that counts once it has lasted.
#[derive(Clone, Copy, Default)]
struct Lasting {
    is_on: bool,
    began_at: Option<Instant>,
    ended_at: Instant,
}

impl Lasting {
    fn set(&mut self, now: Instant, is_on: bool) {
        if self.is_on {
            self.ended_at = now;
        } else if is_on && (self.began_at.is_none() || now > self.ended_at + UNSEEN_BREAK) {
            self.began_at = Some(now);
        }
        self.is_on = is_on;
    }

    fn has_lasted(&self, now: Instant, length: Duration) -> bool {
        self.is_on && self.began_at.is_some_and(|at| now >= at + length)
    }
}

pub(super) struct FaultCauses {
    /// The causes that hold for as long as the world stays as it is.
    standing: [bool; FLAGS.len()],
    mismatch: Lasting,
    leak: Lasting,
    offline: Lasting,
    toggles: u32,
    toggled_at: Instant,
    /// When each flag last had a cause, and the link last gave one for the error pattern.
    caused_at: [Option<Instant>; FLAGS.len()],
    offline_at: Option<Instant>,
    trusts_dates: bool,
    led: (bool, Instant),
    quick_edges: u32,
}

impl FaultCauses {
    pub fn new(now: Instant) -> Self {
        Self {
            standing: Default::default(),
            mismatch: Lasting::default(),
            leak: Lasting::default(),
            offline: Lasting::default(),
            toggles: 0,
            toggled_at: now,
            caused_at: Default::default(),
            offline_at: None,
            trusts_dates: true,
            led: (false, now),
            quick_edges: 0,
        }
    }

    /// The device's clock has jumped, so a report's timestamp no longer tells its age.
    pub fn forget_dates(&mut self) {
        self.trusts_dates = false;
    }

    /// Tells how often a flag may have come or gone, for the causes that have just ended.
    pub fn observe(
        &mut self,
        now: Instant,
        before: &World,
        world: &World,
        is_simulating: bool,
    ) -> u32 {
        self.catch_up(now);
        let had_mismatch = self.mismatch.has_lasted(now, CLAMP_MISMATCH);
        let had_leak = self.leak.has_lasted(now, CURRENT_WHILE_BLOCKED);
        let is_broken = world.adc_misreads || world.any_pin_broken;
        let pilot_is_dead = world.pilot.is_some_and(|pilot| pilot > PILOT_C);
        let misreads_call =
            world.calls() == Truth::Maybe || world.cool.min(world.heat) == Truth::Maybe;
        self.standing[SENSOR] = is_broken || is_simulating || pilot_is_dead || misreads_call;
        self.standing[CLAMP] = world.adc_misreads || is_simulating;
        self.standing[INTERLOCK] = world.adc_misreads || world.relay_pin_broken;
        self.standing[SELF_TEST] = is_broken;
        let is_charging = world.pilot == Some(PILOT_C);
        self.mismatch.set(now, world.current_flows == Some(!is_charging));
        self.leak.set(now, world.current_flows == Some(true) && world.blocking);
        self.offline.set(now, !world.link_ready);

        let toggles = u32::from(before.cool != world.cool) + u32::from(before.heat != world.heat);
        if toggles > 0 {
            let goes_on = now <= self.toggled_at + CHATTER_GAP;
            (self.toggles, self.toggled_at) = (toggles + self.toggles * u32::from(goes_on), now);
            if self.toggles >= CHATTER_TOGGLES {
                self.caused_at[SENSOR] = Some(now);
            }
        }
        self.catch_up(now);
        let ended = u32::from(had_mismatch && !self.mismatch.is_on)
            + u32::from(had_leak && !self.leak.is_on);
        2 * ended
    }

    /// Notes the causes that have held up to `now`.
    fn catch_up(&mut self, now: Instant) {
        let mut holds = self.standing;
        holds[CLAMP] |= self.mismatch.has_lasted(now, CLAMP_MISMATCH);
        holds[INTERLOCK] |= self.leak.has_lasted(now, CURRENT_WHILE_BLOCKED);
        for (caused_at, holds) in self.caused_at.iter_mut().zip(holds) {
            if holds {
                *caused_at = Some(now);
            }
        }
        if self.offline.has_lasted(now, OFFLINE) {
            self.offline_at = Some(now);
        }
    }

    /// Whether `flag` could rightly have been set `age` ago. A failed self-test stays until a boot.
    fn had_cause(&self, flag: usize, now: Instant, age: Duration) -> bool {
        self.caused_at[flag].is_some_and(|at| flag == SELF_TEST || now <= at + CLEARS_WITHIN + age)
    }

    /// What is wrong with the flags of an uplink, if anything. `clock_s` is the device's time.
    pub fn on_uplink(
        &mut self,
        now: Instant,
        frame: &[u8],
        clock_s: Option<u32>,
    ) -> Option<String> {
        let [0xE5, 0x07..=0x0A, _, _, _, _, _, flags @ 0x10..=0xFF, t0, t1, t2, t3, ..] = *frame
        else {
            return None;
        };
        self.catch_up(now);
        // A report from the buffer shows the flags of its own time.
        let age = match (u32::from_le_bytes([t0, t1, t2, t3]), clock_s) {
            (taken_s @ 1.., Some(clock_s)) if self.trusts_dates => {
                Duration::from_secs(clock_s.saturating_sub(taken_s).into())
            }
            _ => Duration::LIMIT,
        };
        let is_false =
            |flag: &usize| flags & (0x10 << flag) != 0 && !self.had_cause(*flag, now, age);
        let flag = (0..FLAGS.len()).find(is_false)?;
        Some(format!("the device reports a {} fault, which has no cause", FLAGS[flag]))
    }

    /// What is wrong with the green LED, if anything.
    #[inline]
    pub fn on_led(&mut self, now: Instant, is_lit: bool) -> Option<String> {
        if self.led.0 == is_lit { None } else { self.on_led_edge(now, is_lit) }
    }

    fn on_led_edge(&mut self, now: Instant, is_lit: bool) -> Option<String> {
        let (_, changed_at) = std::mem::replace(&mut self.led, (is_lit, now));
        self.quick_edges = if now <= changed_at + TICK_AT_MOST { self.quick_edges + 1 } else { 0 };
        if self.quick_edges < ERROR_EDGES {
            return None;
        }
        self.quick_edges = 0;
        self.catch_up(now);
        let has_cause = (0..FLAGS.len()).any(|flag| self.had_cause(flag, now, Duration::ZERO))
            || self.offline_at.is_some_and(|at| now <= at + CLEARS_WITHIN);
        (!has_cause).then(|| "the green LED shows the error pattern, which has no cause".to_owned())
    }
}
