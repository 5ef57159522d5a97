//! The button: debouncing, and what each length of hold means.

use crate::{MS, NEVER, SECOND, WINDOW_US};

const DEBOUNCE_US: i64 = 50 * MS;
/// A hold of exactly a threshold reaches it, on a slow crystal too.
const TOLERANCE_US: i64 = 5 * MS;
const LONG_US: i64 = SECOND;
const IDLE_US: i64 = 2 * SECOND;
const HOLDS: [(i64, Gesture); 2] = [(5 * SECOND, Gesture::Stop), (10 * SECOND, Gesture::Reset)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gesture {
    /// Released within 1 s.
    Short,
    /// Released after 1 to 2 s.
    Long,
    /// Down for 5 s.
    Stop,
    /// Down for 10 s, within 30 s of the boot.
    Reset,
}

#[derive(Clone, Copy, Debug)]
struct Press {
    down_us: i64,
    /// The press ends once the contact has been open for the debounce time.
    up_us: Option<i64>,
    /// How many of [`HOLDS`] it has reached.
    holds: usize,
    /// The press that woke the unit means nothing more, unless it is held.
    woke: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Button(Option<Press>);

impl Button {
    pub fn at_boot(down: bool) -> Self {
        Self(down.then_some(Press { down_us: 0, up_us: None, holds: 0, woke: true }))
    }

    /// A button that is down, and whose hold has done all that it will do.
    pub fn spent() -> Self {
        Self(Some(Press { down_us: 0, up_us: None, holds: HOLDS.len(), woke: true }))
    }

    /// Whether the press will have become a stop by then, unless it is released.
    pub fn stops_by(&self, time_us: i64) -> bool {
        self.0.is_some_and(|it| it.holds == 0 && Self::hold_us(&it) <= time_us + TOLERANCE_US)
    }

    pub fn is_down(&self) -> bool {
        self.0.is_some()
    }

    /// Takes an edge. Gestures that are due must have been polled first.
    pub fn on_edge(&mut self, now_us: i64, down: bool) {
        match &mut self.0 {
            Some(press) => press.up_us = (!down).then(|| press.up_us.unwrap_or(now_us)),
            None if down => {
                self.0 = Some(Press { down_us: now_us, up_us: None, holds: 0, woke: false });
            }
            None => {}
        }
    }

    /// When the press reaches its next hold, unless it was released before.
    fn hold_us(press: &Press) -> i64 {
        let hold = HOLDS.get(press.holds).map(|&(after_us, it)| (press.down_us + after_us, it));
        let is_allowed = |&(at_us, it): &(i64, Gesture)| {
            it == Gesture::Stop || at_us <= WINDOW_US + TOLERANCE_US
        };
        let at_us = hold.filter(is_allowed).map(|(at_us, _)| at_us);
        let reached = |at_us: &i64| press.up_us.is_none_or(|up_us| up_us + TOLERANCE_US >= *at_us);
        at_us.filter(reached).unwrap_or(NEVER)
    }

    pub fn deadline_us(&self) -> i64 {
        self.0.map_or(NEVER, |press| {
            Self::hold_us(&press).min(press.up_us.map_or(NEVER, |up_us| up_us + DEBOUNCE_US))
        })
    }

    pub fn poll(&mut self, now_us: i64) -> Option<Gesture> {
        let press = self.0.as_mut()?;
        if now_us >= Self::hold_us(press) {
            press.holds += 1;
            return Some(HOLDS[press.holds - 1].1);
        }
        let up_us = press.up_us.filter(|up_us| now_us >= up_us + DEBOUNCE_US)?;
        let press = self.0.take().filter(|press| !press.woke)?;
        match up_us - press.down_us {
            held_us if held_us + TOLERANCE_US < DEBOUNCE_US => None,
            held_us if held_us + TOLERANCE_US < LONG_US => Some(Gesture::Short),
            held_us if held_us - TOLERANCE_US <= IDLE_US => Some(Gesture::Long),
            _ => None,
        }
    }
}
