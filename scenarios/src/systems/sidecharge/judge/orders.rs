//! The pause, the delay window and the clock that a device should hold.

use sidetwin_sim_core::{Duration, Instant};

use super::Truth;
use super::time::Time;

/// A window that starts within this time of replacing one in force does not release the car.
const BRIDGE_S: u32 = 120;
/// Two clocks may differ by this much and still count as the same.
const CLOCK_SLACK_S: u32 = 3;

#[derive(Clone, Copy, Default)]
enum Clock {
    #[default]
    Unset,
    Set {
        epoch_s: u32,
        at: Instant,
    },
    Unknown,
}

/// Both seconds are included.
#[derive(Clone, Copy)]
struct Window {
    /// 0 if it took over from what was in force.
    start_s: u32,
    stated_start_s: u32,
    end_s: u32,
}

/// Each order is held twice: as far as every reading agrees, and as far as any reading goes.
#[derive(Default)]
pub(super) struct Orders {
    clock: Clock,
    surely_paused_until: Instant,
    possibly_paused_until: Instant,
    sure_window: Option<Window>,
    possible_window: Option<Window>,
}

impl Orders {
    /// What the device's clock reads, if that is known.
    pub fn clock_s(&self, now: Instant) -> Option<u32> {
        let Clock::Set { epoch_s, at } = self.clock else { return None };
        Some(epoch_s.saturating_add((now - at).as_secs() as u32))
    }

    pub fn sure_window_end_s(&self) -> Option<u32> {
        self.sure_window.map(|window| window.end_s)
    }

    /// Tells whether a clock that was running has jumped.
    pub fn set_clock(&mut self, time: &mut Time, epoch_s: u32, is_binding: bool) -> bool {
        let has_jumped = match self.clock_s(time.now) {
            Some(old_s) => !is_binding || old_s.abs_diff(epoch_s) > CLOCK_SLACK_S,
            None => !matches!(self.clock, Clock::Unset) || !is_binding,
        };
        // A device may stay in a window when its clock goes back to before the start.
        if self.window(time) != Truth::No
            && let Some(window) = &mut self.possible_window
        {
            window.start_s = 0;
        }
        // It may also leave it.
        if has_jumped && let Some(window) = &mut self.sure_window {
            window.start_s = window.stated_start_s;
        }
        self.clock = if is_binding { Clock::Set { epoch_s, at: time.now } } else { Clock::Unknown };
        has_jumped
    }

    /// Pauses for `minutes` from `from` at the latest, or for good if that is 0.
    pub fn pause(&mut self, time: &Time, from: Instant, minutes: u16, is_binding: bool) {
        let length = Duration::from_mins(minutes.into());
        let (earliest, latest) = match minutes {
            0 => (Instant::NEVER, Instant::NEVER),
            _ => (time.earliest(time.now, length), time.latest(from, length)),
        };
        if is_binding {
            (self.surely_paused_until, self.possibly_paused_until) = (earliest, latest);
        } else {
            self.surely_paused_until = self.surely_paused_until.min(earliest);
            self.possibly_paused_until = self.possibly_paused_until.max(latest);
        }
    }

    pub fn end_pause(&mut self, is_binding: bool) {
        self.surely_paused_until = Instant::ZERO;
        if is_binding {
            self.possibly_paused_until = Instant::ZERO;
        }
    }

    pub fn end_window(&mut self, is_binding: bool) {
        self.sure_window = None;
        if is_binding {
            self.possible_window = None;
        }
    }

    pub fn set_window(&mut self, time: &mut Time, start_s: u32, end_s: u32, is_binding: bool) {
        let (in_force, now_s) = (self.window(time), self.clock_s(time.now));
        let window = |begins_now: bool| Window {
            start_s: start_s * u32::from(!begins_now),
            stated_start_s: start_s,
            end_s,
        };
        let wait_s = now_s.map_or(0, |now_s| start_s.saturating_sub(now_s));
        let surely_bridges = in_force == Truth::Yes && wait_s + CLOCK_SLACK_S < BRIDGE_S;
        let may_bridge = in_force != Truth::No && wait_s < BRIDGE_S + CLOCK_SLACK_S;
        // The specification's auto-resume waits while a window is stored.
        let may_prolong_pause = time.now < self.possibly_paused_until;
        let mut possible = window(may_bridge || may_prolong_pause);
        if !is_binding && let Some(old) = self.possible_window {
            possible.start_s = possible.start_s.min(old.start_s);
            possible.end_s = possible.end_s.max(old.end_s);
        }
        // Without a clock, the specification ignores a window and the deployed app stores it.
        self.sure_window = (is_binding && now_s.is_some()).then_some(window(surely_bridges));
        self.possible_window = Some(possible);
    }

    pub fn paused(&self, time: &mut Time) -> Truth {
        Truth::of(
            !time.has_reached(self.surely_paused_until),
            !time.has_reached(self.possibly_paused_until),
        )
    }

    /// Whether a window is in force. One that has ended is forgotten.
    pub fn window(&mut self, time: &mut Time) -> Truth {
        let Some(possible) = self.possible_window else { return Truth::No };
        let (epoch_s, at) = match self.clock {
            Clock::Unset => return Truth::No,
            Clock::Set { epoch_s, at } => (epoch_s, at),
            Clock::Unknown => {
                self.end_window(false);
                self.end_pause(false);
                return Truth::Maybe;
            }
        };
        let until = |second: u32| Duration::from_secs(second.saturating_sub(epoch_s).into());
        let past = |window: Window| until(window.end_s.saturating_add(1));
        self.sure_window.take_if(|sure| time.has_reached(time.earliest(at, past(*sure))));
        let is_sure = (self.sure_window).is_some_and(|sure| {
            sure.start_s <= epoch_s || time.has_reached(time.latest(at, until(sure.start_s)))
        });
        let has_begun = time.has_reached(time.earliest(at, until(possible.start_s)));
        let has_ended = time.has_reached(time.latest(at, past(possible)));
        if has_ended {
            self.possible_window = None;
        }
        // The end of a window resumes charging, in one reading whatever paused it.
        if has_ended || (has_begun && !is_sure) {
            self.end_pause(false);
        }
        Truth::of(is_sure, has_begun && !has_ended)
    }
}
