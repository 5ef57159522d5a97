//! Keeps a slow link from making the stimulation one-sided.
//!
//! A client whose commands come too late takes its turns by the shared clock. If its doubt about
//! that clock leaves no room for a pulse either, it says so, and the server's motor rests too.

use super::handshake::Stage;
use super::{Role, Timing, Unit};
use crate::motor::Pulse;
use crate::{NEVER, Note, Port};

/// After so many turns without a pulse, the client stops waiting for commands.
const SELF_TIMED_AFTER_TURNS: i64 = 2;
/// After so many, it tells the server.
const ONE_SIDED_AFTER_TURNS: i64 = 4;
/// So many commands in a row must come in time before the client relies on them again.
const TIMELY_COMMANDS: u8 = 10;

/// What one connection has shown of the client's pulses.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Balance {
    /// The end of the last turn in which this unit pulsed.
    pulsed_us: i64,
    /// How many timely commands the client still wants to see.
    commands_wanted: u8,
    /// Whether the client gets no pulses in.
    is_one_sided: bool,
}

impl Unit {
    /// Whether the client gets no pulses in, as far as this unit knows.
    pub(super) fn is_one_sided(&self) -> bool {
        self.peer.is_some_and(|peer| peer.balance.is_one_sided)
    }

    /// Since when a client's clock has gone unchecked, if it takes its turns without commands.
    pub(super) fn self_timed_us(&self) -> Option<i64> {
        let is_self_timed = self.config.timing == Timing::Guarded
            && self.peer.is_some_and(|peer| peer.balance.commands_wanted > 0);
        // In contact that time never comes, so the client guards its start for all of the drift.
        self.lost_us.or(is_self_timed.then_some(NEVER / 2))
    }

    pub(super) fn count_pulse(&mut self, pulse: &Pulse) {
        if let Some(peer) = &mut self.peer {
            peer.balance.pulsed_us = pulse.due_us + pulse.settings.half_us();
        }
    }

    pub(super) fn count_command(&mut self, is_timely: bool) {
        if let Some(peer) = &mut self.peer {
            let wanted = &mut peer.balance.commands_wanted;
            *wanted = if is_timely { wanted.saturating_sub(1) } else { TIMELY_COMMANDS };
        }
    }

    /// The client looks back on its turns before each heartbeat.
    pub(super) fn review_turns(&mut self, now_us: i64, port: &mut impl Port) {
        let Some(peer) = self.peer.filter(|_| self.role == Role::Client) else { return };
        if peer.stage != Stage::InStep {
            // The server may have begun on a plan that never arrived.
            return self.set_one_sided(peer.is_slow_to_join(now_us), port);
        }
        let missed = self.rhythm.and_then(|it| it.turns_between(peer.balance.pulsed_us, now_us));
        if missed >= Some(SELF_TIMED_AFTER_TURNS) {
            self.count_command(false);
        }
        self.set_one_sided(missed >= Some(ONE_SIDED_AFTER_TURNS), port);
    }

    pub(super) fn set_one_sided(&mut self, is_one_sided: bool, port: &mut impl Port) {
        let Some(peer) = &mut self.peer else { return };
        if is_one_sided && !peer.balance.is_one_sided {
            port.note(Note::Warning("the link keeps the client from pulsing"));
        }
        peer.balance.is_one_sided = is_one_sided;
    }
}
