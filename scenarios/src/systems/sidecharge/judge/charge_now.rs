//! Works out Charge Now from the button and the pilot.

use sidetwin_sim_core::{Duration, Instant};

use super::Truth;
use super::time::Time;
use super::world::{PILOT_A, PILOT_B, PILOT_C, World};

const LATCH: Duration = Duration::from_mins(30);
/// A shorter press could fall between two polls.
const SHORTEST_PRESS: Duration = Duration::from_millis(550);
/// A hold of 3 s cancels. Between these two, it may be taken for either gesture.
const LONGEST_PRESS: Duration = Duration::from_millis(2500);
const SHORTEST_HOLD: Duration = Duration::from_millis(3600);
/// Presses that are closer than this may be taken for a series.
const SERIES: Duration = Duration::from_secs(6);
/// By this long after its release, a single press has taken effect.
const DECIDED_AFTER: Duration = Duration::from_secs(2);
/// By then a device has seen a change of the pilot, however it debounces.
const PILOT_SEEN_AFTER: Duration = Duration::from_secs(4);
/// A device must give the car this long to ask for current before it takes it for full.
const CAR_WAKES_WITHIN: Duration = Duration::from_secs(8);
/// By then it must have noticed that the car is full.
const FULL_SEEN_AFTER: Duration = Duration::from_mins(2);

/// A press that has started Charge Now, or may have.
pub(super) struct Activation {
    pub is_sure: bool,
}

#[derive(Default)]
pub(super) struct ChargeNow {
    sure_until: Instant,
    possible_until: Instant,
    /// When the button last went down or up.
    button_moved_at: Instant,
    /// Whether that press stands alone, and the device could see all of it.
    is_clear_press: bool,
    /// A clear single press takes effect by then, unless something comes between.
    pending: Option<Pending>,
    pilot: Option<u8>,
    pilot_changed_at: Instant,
    wakes_by: Instant,
}

#[derive(Clone, Copy)]
struct Pending {
    decided_at: Instant,
    /// The specification does not say whether a press during Charge Now starts its time again.
    was_off: bool,
}

impl ChargeNow {
    /// The device sees nothing before `first_tick`.
    pub fn new(first_tick: Instant) -> Self {
        Self { pilot_changed_at: first_tick, ..Self::default() }
    }

    pub fn latched(&self, time: &mut Time) -> Truth {
        Truth::of(!time.has_reached(self.sure_until), !time.has_reached(self.possible_until))
    }

    /// `pilot` is `None` if the device may take it for anything.
    pub fn observe(
        &mut self,
        time: &mut Time,
        (before, world): (&World, &World),
        pilot: Option<u8>,
        is_ticking: bool,
    ) -> Option<Activation> {
        if self.pilot != pilot {
            // A car that the device itself has stopped gives it no reason to end Charge Now.
            let is_expected = match (self.pilot, pilot) {
                (Some(PILOT_B), Some(PILOT_C)) => true,
                (Some(PILOT_C), Some(PILOT_B)) => world.blocking && self.pending.is_none(),
                _ => false,
            };
            if !is_expected {
                (self.sure_until, self.pending) = (Instant::ZERO, None);
                self.pilot_changed_at = self.pilot_changed_at.max(time.now);
            }
            self.pilot = pilot;
        }
        self.is_clear_press &= !world.button_broken;
        let activation = match (before.button_down, world.button_down) {
            (false, true) => {
                let stands_alone = time.now >= self.button_moved_at + SERIES;
                self.is_clear_press = stands_alone && is_ticking && !world.button_broken;
                (self.button_moved_at, self.pending) = (time.now, None);
                None
            }
            (true, false) => self.release(time, world),
            (false, false) => self.decide(time),
            (true, true) => None,
        };
        if time.now < self.possible_until {
            self.follow_endings(time, world);
        }
        activation
    }

    fn release(&mut self, time: &mut Time, world: &World) -> Option<Activation> {
        let pressed_at = std::mem::replace(&mut self.button_moved_at, time.now);
        let held = time.now - pressed_at;
        if self.is_clear_press && held >= SHORTEST_HOLD {
            self.possible_until = Instant::ZERO;
            return None;
        }
        // A car that does not charge although it could may be known to be full.
        let wants_current = self.pilot == Some(PILOT_C)
            || (self.pilot == Some(PILOT_B) && world.blocking && !world.relay_pin_broken);
        if self.is_clear_press
            && (SHORTEST_PRESS..LONGEST_PRESS).contains(&held)
            && wants_current
            && pressed_at >= self.pilot_changed_at + PILOT_SEEN_AFTER
        {
            let was_off = time.now >= self.possible_until;
            self.pending = Some(Pending { decided_at: time.now + DECIDED_AFTER, was_off });
            time.has_reached(time.now + DECIDED_AFTER);
        }
        self.possible_until = time.latest(time.now + SERIES, LATCH);
        Some(Activation { is_sure: false })
    }

    fn decide(&mut self, time: &mut Time) -> Option<Activation> {
        let pending = self.pending.take_if(|pending| time.has_reached(pending.decided_at))?;
        if pending.was_off {
            self.sure_until = time.earliest(self.button_moved_at, LATCH);
            self.wakes_by = time.now + CAR_WAKES_WITHIN;
        }
        Some(Activation { is_sure: true })
    }

    fn follow_endings(&mut self, time: &mut Time, world: &World) {
        let is_down_for = |time: &mut Time, length| {
            world.button_down && time.has_reached(self.button_moved_at + length)
        };
        let quiet_since = self.pilot_changed_at.max(self.button_moved_at + SERIES);
        let is_gone =
            self.pilot == Some(PILOT_A) && time.has_reached(quiet_since + PILOT_SEEN_AFTER);
        let is_full = self.pilot == Some(PILOT_B)
            && world.car_is_full
            && time.has_reached(quiet_since + FULL_SEEN_AFTER);
        let is_cancelled = self.is_clear_press && is_down_for(time, SHORTEST_HOLD);
        let may_be_cancelled = is_down_for(time, LONGEST_PRESS);
        let may_be_full = self.pilot != Some(PILOT_C)
            && (!world.blocking || world.relay_pin_broken)
            && time.has_reached(self.wakes_by);
        if is_gone || is_full || is_cancelled {
            (self.sure_until, self.possible_until) = (Instant::ZERO, Instant::ZERO);
        } else if may_be_cancelled || may_be_full {
            self.sure_until = Instant::ZERO;
        }
    }
}
