//! Whose turn it is. Turns are counted from a plan's anchor on the server's clock, so that no
//! lateness adds up.
//!
//! The two motors stay apart because each pulse lies inside its own turn for every clock offset
//! that is still possible. Out of contact, each unit gives up 20 µs more of its turn's end every
//! second, which covers the other one starting early.

use crate::motor::{Pulse, SHORTEST_PULSE_US};
use crate::settings::DEAD_TIME_US;
use crate::sync::{Bounds, drift_us};
use crate::{Direction, MS, NEVER, Pattern, Plan, SECOND, Wish};

/// The first phase of fallback. For so long the client also guards its start, since the server may
/// notice the loss later than it does.
pub(crate) const FIRST_PHASE_US: i64 = 120 * SECOND;

/// A unit's part in a plan.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Part {
    /// The first half of each cycle. The client last said at `confirmed_us` that it hears us.
    Leads { confirmed_us: i64 },
    /// The second half. Between a proposal and its plan the server's turns are `unsure`.
    Follows { clock: Bounds, unsure: bool },
    /// Both halves, or for a bonded unit only this one: 0 or 1.
    Alone { half: Option<i64> },
}

/// One half-cycle.
#[derive(Clone, Copy, Debug)]
struct Turn {
    wish: Wish,
    /// Counted from the anchor.
    number: i64,
    start_us: i64,
    end_us: i64,
}

impl Turn {
    fn is_second(&self) -> bool {
        self.number % 2 == 1
    }

    fn is_silent(&self) -> bool {
        self.wish.paused
            || (self.is_second() && self.wish.settings.pattern() == Pattern::Unilateral)
    }
}

/// What the start of a turn calls for.
pub(crate) enum Due {
    Pulse(Pulse),
    /// Tell the client that its turn has begun, and when it ends.
    Command {
        end_ms: u32,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rhythm {
    pub part: Part,
    plan: Plan,
    /// The next plan begins at a cycle boundary of `plan`.
    next: Option<Plan>,
    /// Turns that end by this time on the plan's clock are dealt with.
    done_us: i64,
}

impl Rhythm {
    pub fn new(plan: Plan, part: Part) -> Self {
        Self { part, plan, next: None, done_us: plan.anchor_us() }
    }

    /// What the present turn is like.
    pub fn wish(&self) -> Wish {
        self.turn_at(self.done_us - 1).wish
    }

    /// The newest plan, which may not have begun.
    pub fn latest(&self) -> &Plan {
        self.next.as_ref().unwrap_or(&self.plan)
    }

    /// Whether that one's first turn has been dealt with.
    pub fn is_settled(&self) -> bool {
        self.done_us > self.latest().anchor_us()
    }

    pub fn is_unsure(&self) -> bool {
        matches!(self.part, Part::Follows { unsure: true, .. })
    }

    /// Adds a plan. The one before it has begun by then.
    pub fn succeed(&mut self, plan: Plan) {
        self.plan = self.next.replace(plan).unwrap_or(self.plan);
    }

    /// Makes `wish` take over when the present cycle ends.
    pub fn change(&mut self, now_us: i64, wish: Wish) -> Plan {
        let mut plan = Plan { wish, ..*self.latest() };
        if now_us < plan.anchor_us() {
            *self.next.as_mut().unwrap_or(&mut self.plan) = plan;
            return plan;
        }
        let turn = self.turn_at(now_us);
        let boundary_us = self.turn_at(turn.end_us - i64::from(turn.is_second())).end_us;
        plan.anchor_ms = (boundary_us / MS) as u32;
        self.succeed(plan);
        plan
    }

    /// The turn at this time on the plan's clock, or the very first.
    fn turn_at(&self, time_us: i64) -> Turn {
        let plan = self.next.filter(|next| next.anchor_us() <= time_us).unwrap_or(self.plan);
        let half_us = plan.wish.settings.half_us();
        let number = (time_us - plan.anchor_us()).max(0) / half_us;
        let start_us = plan.anchor_us() + number * half_us;
        Turn { wish: plan.wish, number, start_us, end_us: start_us + half_us }
    }

    fn second_turn_from(&self, time_us: i64) -> Turn {
        let turn = self.turn_at(time_us);
        if turn.is_second() { turn } else { self.turn_at(turn.end_us) }
    }

    /// When the next turn needs attention. A client acts unbidden only after `lost_us`.
    pub fn deadline_us(&self, lost_us: Option<i64>) -> i64 {
        match (self.part, lost_us) {
            (Part::Follows { clock, unsure: false }, Some(lost_us)) => {
                let start_us = self.second_turn_from(self.done_us).start_us;
                let about_us = start_us - clock.middle_us();
                start_us - clock.least_us(about_us.min(lost_us + FIRST_PHASE_US))
            }
            (Part::Follows { .. }, _) => NEVER,
            _ => self.done_us,
        }
    }

    /// Deals with the turn that has begun, if one has.
    pub fn poll(&mut self, now_us: i64, lost_us: Option<i64>) -> Option<Due> {
        while now_us >= self.deadline_us(lost_us) {
            let turn = match self.part {
                Part::Follows { .. } => self.second_turn_from(self.done_us),
                _ => self.turn_at(now_us),
            };
            self.done_us = turn.end_us;
            let pulse = self.pulse(&turn, now_us);
            match self.part {
                _ if turn.is_silent() || pulse.limit_us <= now_us => {}
                Part::Leads { .. } if turn.is_second() => {
                    return Some(Due::Command { end_ms: (turn.end_us / MS) as u32 });
                }
                Part::Alone { half: Some(half) } if turn.number % 2 != half => {}
                _ => return Some(Due::Pulse(pulse)),
            }
        }
        None
    }

    /// The client's pulse for the turn that ends at `end_ms`, unless it has had it.
    pub fn commanded(&mut self, now_us: i64, end_ms: u32) -> Option<Pulse> {
        let end_us = i64::from(end_ms) * MS;
        let turn = self.turn_at(end_us - 1);
        if end_us <= self.done_us || !turn.is_second() {
            return None;
        }
        self.done_us = turn.end_us;
        Some(self.pulse(&Turn { end_us, ..turn }, now_us))
    }

    /// Whether a pulse still fits into the turn that ends at `end_ms`.
    pub fn has_room(&self, now_us: i64, end_ms: u32) -> bool {
        let turn = self.turn_at(i64::from(end_ms) * MS - 1);
        self.pulse(&turn, now_us).limit_us - now_us >= SHORTEST_PULSE_US
    }

    /// How many of the client's turns in the newest plan have ended between two times on its own
    /// clock, of which the first ends a turn. `None` if that plan asks no pulses of it.
    pub fn turns_between(&self, from_us: i64, to_us: i64) -> Option<i64> {
        let Part::Follows { clock, .. } = self.part else { return None };
        let plan = self.latest();
        let from_us = from_us.max(plan.anchor_us() - clock.middle_us());
        let turns = (to_us - from_us) / (2 * plan.wish.settings.half_us());
        (!self.second_turn_from(plan.anchor_us()).is_silent()).then_some(turns)
    }

    fn pulse(&self, turn: &Turn, now_us: i64) -> Pulse {
        let half_us = turn.end_us - turn.start_us;
        let (offset_us, guard_us) = match self.part {
            Part::Leads { confirmed_us } => (0, drift_us(turn.end_us - confirmed_us)),
            Part::Follows { clock, .. } => {
                (clock.middle_us(), clock.most_us(now_us + half_us) - clock.middle_us())
            }
            Part::Alone { half: Some(_) } => (0, drift_us(turn.end_us)),
            Part::Alone { half: None } => (0, 0),
        };
        let odd_cycle = turn.number / 2 % 2 == 1;
        let reverse = match self.part {
            Part::Alone { half: None } => turn.is_second(),
            Part::Alone { half: Some(_) } => odd_cycle,
            _ if turn.wish.settings.pattern() == Pattern::Alternating => {
                turn.is_second() != odd_cycle
            }
            _ => turn.is_second(),
        };
        Pulse {
            settings: turn.wish.settings,
            direction: if reverse { Direction::Reverse } else { Direction::Forward },
            due_us: turn.start_us - offset_us,
            limit_us: turn.end_us - offset_us - guard_us - DEAD_TIME_US,
        }
    }
}
