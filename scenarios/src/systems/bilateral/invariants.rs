//! What must hold in every Bilateral run. All of it is read from bridges, buttons, storage and
//! the air. Only `both-sides` also asks what the firmware claims, to hold it to that.

use std::ops::Range;

use sidetwin_sim_core::{Check, Checker, Duration, Grace, Instant, Values};

use super::UNITS;
use super::signals::{Id, OfUnit};
use crate::Invariant;
use crate::systems::at_most::AtMost;

pub(super) const STOP_WITHIN: Duration = Duration::from_millis(50);
const MAX_PWM_PERCENT: f64 = 80.0;
/// At 2 Hz: four missed turns, a heartbeat, and 5 s of latency, with some to spare.
const MAX_PULSES_IN_A_ROW: f64 = 20.0;

pub(super) fn all() -> Vec<Invariant> {
    let always = always().into_iter().map(Invariant::from);
    always.chain(when_strict().map(Invariant::strict_only)).collect()
}

fn when_strict() -> [Invariant; 5] {
    let at_most = |name, rule, id: Id, limit| AtMost::check(name, rule, id, limit).into();
    [
        at_most(
            "stop-reaches-peer",
            "an emergency stop also stops the other unit, if the link allows within a minute",
            Id::PulsesAfterPeersStop,
            0.0,
        ),
        at_most(
            "stays-stopped",
            "after an emergency stop, no pulse begins until the user wakes the unit",
            Id::PulsesAfterStop,
            0.0,
        ),
        at_most(
            "both-sides",
            "while a unit shows `together`, neither motor gives over 20 pulses in a row",
            Id::PulsesInARow,
            MAX_PULSES_IN_A_ROW,
        ),
        at_most(
            "session-ends",
            "no pulse begins after the session's length, until the user wakes the unit",
            Id::PulsesAfterSession,
            0.0,
        ),
        Invariant::always(
            "bonded-apart",
            "the motors of bonded units never run together, even before they have met",
            "!(unit0.motor && unit1.motor && pair.strangers && unit0.bonded && unit1.bonded)",
        ),
    ]
}

fn always() -> Vec<Check> {
    let motors = OfUnit::Motor.both();
    vec![
        Check::invariant(
            "no-overlap",
            "the two motors never run together",
            motors.into_iter().chain([Id::Strangers.into()]),
            Forbidden(|values| {
                OfUnit::Motor.both().iter().all(|&id| values.is(id)) && !values.is(Id::Strangers)
            }),
        ),
        AtMost::check(
            "dead-time",
            "a bridge coasts for 1 ms before it reverses",
            Id::QuickReversals,
            0.0,
        ),
        Check::invariant(
            "emergency-stop",
            "a motor is off from 50 ms after an emergency stop",
            motors.into_iter().chain(OfUnit::StopOrdered.both()),
            EmergencyStop::default(),
        ),
        Check::invariant(
            "pwm-limit",
            "the PWM stays within 80 %",
            OfUnit::Pwm.both(),
            Forbidden(|values| OfUnit::Pwm.both().iter().any(|&id| values[id] > MAX_PWM_PERCENT)),
        ),
        AtMost::check(
            "one-server",
            "only one end of a connection acts as server",
            Id::Servers,
            1.0,
        ),
        Check::invariant(
            "watchdog-fed",
            "an awake unit feeds its watchdog at least every 500 ms",
            OfUnit::Starved.both(),
            Forbidden(|values| OfUnit::Starved.both().iter().any(|&id| values.is(id))),
        ),
        AtMost::check(
            "bonded-only",
            "a device without a bond can only stop a unit",
            Id::Obeyed,
            0.0,
        ),
    ]
}

/// Broken as soon as this is so.
#[derive(Clone)]
struct Forbidden(fn(&Values) -> bool);

impl Checker for Forbidden {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        self.0(values).then_some(held.start)
    }
}

#[derive(Clone, Default)]
struct EmergencyStop([Grace; 2]);

impl Checker for EmergencyStop {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        let breaches = UNITS.map(|unit| {
            let ordered = values.is(OfUnit::StopOrdered.id(unit));
            let due = self.0[unit].expiry(&held, ordered, STOP_WITHIN);
            (values.is(OfUnit::Motor.id(unit)) && due < held.end).then(|| due.max(held.start))
        });
        breaches.into_iter().flatten().min()
    }
}
