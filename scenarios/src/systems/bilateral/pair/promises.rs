//! Judges each pulse by what the user has asked for: a stop, a session's length, and both sides.

use sidetwin_bilateral::Activity;
use sidetwin_device_model::stimulator::Power;
use sidetwin_radio_model::ble::BleSettings;
use sidetwin_sim_core::{Chance, Duration, Instant};

use super::{Handler, Pair};
use crate::systems::bilateral::UNITS;
use crate::systems::bilateral::invariants::STOP_WITHIN;
use crate::systems::bilateral::signals::Id;

/// A unit tells its peer of a stop for so long.
const TELLS_FOR: Duration = Duration::from_secs(60);
/// A stop gets so long to cross a usable link. A stale handshake may take 10 s of it to end.
const CROSSES_WITHIN: Duration = Duration::from_secs(20);
const USABLE_LOSS: f64 = 0.5;
/// With more, a new connection ends before its first message has arrived.
const USABLE_LATENCY: Duration = Duration::from_millis(1500);
/// For the crystals, and for the latency with which a session's age passes between the units.
const SESSION_SLACK: Duration = Duration::from_secs(15);

/// What has been asked of one unit since the user last woke it or connected its battery.
#[derive(Default)]
pub(super) struct Promises {
    stopped_at: Option<Instant>,
    peers_stop: Option<PeersStop>,
    first_pulse_at: Option<Instant>,
    /// The longest session that either unit has stored.
    session_s: u16,
    /// Whether its rotor has been jammed, after which the light may stand in for it.
    has_jammed: bool,
    /// Its pulses since the other unit's last.
    pulses_in_a_row: u32,
}

/// The other unit's stop, on its way to this one.
#[derive(Clone, Copy)]
struct PeersStop {
    told_until: Instant,
    /// When it must have arrived, if the link stays usable. `NEVER` while it is not.
    due_at: Instant,
}

/// How long a stop may take over this link, if that is usable.
fn crossing_time(link: &BleSettings) -> Option<Duration> {
    // Twenty tries of the slower of the link's two rhythms.
    let tries = link.interval.max(link.advertising_interval) * 20;
    let is_usable = link.loss <= Chance::new(USABLE_LOSS) && link.latency <= USABLE_LATENCY;
    is_usable.then_some(CROSSES_WITHIN.max(tries))
}

impl Pair {
    /// Whether both units run, and their storage holds the same bond.
    fn can_talk(&self) -> bool {
        let [first, second] = self.units.each_ref().map(|it| it.stored.peer.map(|bond| bond.key));
        first.is_some() && first == second && self.units.iter().all(|it| it.hung.is_none())
    }

    /// Whether a unit claims that the two take turns, under a plan that has pulses for both.
    fn claims_both_sides(&self) -> bool {
        let mut firmwares = self.units.iter().filter_map(|it| it.firmware.as_ref());
        !self.is_unilateral && firmwares.any(|it| it.activity() == Activity::Together)
    }
}

impl Handler<'_, '_> {
    /// An emergency stop has reached a unit's firmware, or its button.
    pub(super) fn promise_stop(&mut self, unit: usize, is_from_peer: bool) {
        let own = &mut self.pair.units[unit].promises;
        if own.stopped_at.is_some() {
            return;
        }
        (own.stopped_at, own.peers_stop) = (Some(self.now), None);
        let other = &mut self.pair.units[1 - unit];
        if !is_from_peer && other.firmware.is_some() && other.promises.stopped_at.is_none() {
            let stop = PeersStop { told_until: self.now + TELLS_FOR, due_at: Instant::NEVER };
            other.promises.peers_stop.get_or_insert(stop);
        }
    }

    /// A unit's chip has been reset. Only the watchdog does that without the user.
    pub(super) fn renew_promises(&mut self, unit: usize) {
        let it = &mut self.pair.units[unit];
        if it.board.recovered().is_some() {
            if it.pressed.is_some() {
                self.promise_stop(unit, false);
            }
        } else if it.board.power() != Power::DeepSleep {
            it.promises = Promises::default();
            // Without power, or woken anew, it cannot pass its stop on.
            self.pair.units[1 - unit].promises.peers_stop.take_if(|stop| stop.due_at > self.now);
        }
    }

    pub(super) fn observe_promises(&mut self) {
        let (now, pair) = (self.now, &mut *self.pair);
        let is_open = pair.can_talk() && !pair.medium.is_down();
        let crossing = crossing_time(pair.medium.settings()).filter(|_| is_open);
        let sessions_s = UNITS.map(|unit| pair.units[unit].stored.settings.session_s);
        let claims_both_sides = pair.claims_both_sides();
        for it in &mut pair.units {
            let promises = &mut it.promises;
            promises.session_s = promises.session_s.max(sessions_s[0]).max(sessions_s[1]);
            promises.has_jammed |= it.board.is_jammed();
            if !claims_both_sides {
                promises.pulses_in_a_row = 0;
            }
            if let Some(stop) = promises.peers_stop.as_mut().filter(|stop| stop.due_at > now) {
                let due_at = crossing.map_or(Instant::NEVER, |time| stop.due_at.min(now + time));
                stop.due_at = if due_at <= stop.told_until { due_at } else { Instant::NEVER };
            }
        }
    }

    /// A unit's bridge has begun to drive.
    pub(super) fn judge_pulse(&mut self, unit: usize) {
        let now = self.now;
        let other = &mut self.pair.units[1 - unit].promises;
        other.pulses_in_a_row = 0;
        let counts = !other.has_jammed && self.pair.claims_both_sides();
        let own = &mut self.pair.units[unit].promises;
        own.pulses_in_a_row = if counts { own.pulses_in_a_row + 1 } else { 0 };
        self.probe.set(Id::PulsesInARow, own.pulses_in_a_row);

        if own.stopped_at.is_some_and(|at| now > at + STOP_WITHIN) {
            self.probe.count(Id::PulsesAfterStop);
        }
        if own.peers_stop.is_some_and(|stop| now >= stop.due_at) {
            self.probe.count(Id::PulsesAfterPeersStop);
        }
        let session = Duration::from_secs(own.session_s.into());
        if now > *own.first_pulse_at.get_or_insert(now) + session + SESSION_SLACK {
            self.probe.count(Id::PulsesAfterSession);
        }
    }
}
