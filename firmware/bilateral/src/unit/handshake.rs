//! From a connection with the other unit to an election: versions, verdicts, bond and hello.

use super::balance::Balance;
use super::discovery::outranks;
use super::{Role, Unit};
use crate::lights::{Blinks, GREEN, RED};
use crate::rhythm::Part;
use crate::sync::Sync;
use crate::{
    Address, Bond, Cause, Command, Hello, Key, MS, NEVER, Note, Offer, Packet, Port, SECOND,
    Strictness, Verdict,
};

const VERSION_WITHIN_US: i64 = 2 * SECOND;
const VERDICT_WITHIN_US: i64 = 5 * SECOND;
pub(super) const CONFIRM_WITHIN_US: i64 = 30 * SECOND;
/// For each stage that has no time of its own.
const STAGE_WITHIN_US: i64 = 10 * SECOND;
/// By then after the election, all four requests for the time have run out.
const JOINS_WITHIN_US: i64 = 4 * SECOND;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    Versions,
    Verdicts,
    Blinking,
    Securing,
    Confirming,
    /// From here on, the other end has proved its bond.
    Greeting,
    /// Elected, and still without a shared plan.
    Joining,
    InStep,
}

/// A connection with the other unit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peer {
    pub address: Address,
    pub stage: Stage,
    /// When the stage runs out.
    pub stage_us: i64,
    /// Ours, as it was sent.
    hello: Hello,
    pub heartbeat_us: i64,
    pub heard_us: i64,
    /// When its advertisements were first heard, since the connection fell silent.
    pub seen_us: Option<i64>,
    pub expected: Option<u16>,
    /// The server has proposed a plan and waits for the client, or the client owes that answer.
    pub proposal: bool,
    /// Whether the client has sent the user's latest change.
    pub wished: bool,
    pub balance: Balance,
}

impl Peer {
    pub fn is_slow_to_join(&self, now_us: i64) -> bool {
        self.stage == Stage::Joining && now_us >= self.stage_us - STAGE_WITHIN_US + JOINS_WITHIN_US
    }
}

impl Unit {
    pub(super) fn greet(&mut self, now_us: i64, address: Address, port: &mut impl Port) {
        // Turns that it kept alone mean nothing to the other unit.
        if self.rhythm.take_if(|rhythm| matches!(rhythm.part, Part::Alone { .. })).is_some() {
            self.motor.cut(now_us, port);
        }
        self.store(port, |stored| stored.peer_may_run |= stored.peer.is_some());
        self.peer = Some(Peer {
            address,
            stage: Stage::Versions,
            stage_us: now_us + VERSION_WITHIN_US,
            hello: Hello { battery_percent: 0, serving: false, session_ms: 0 },
            heartbeat_us: NEVER,
            heard_us: now_us,
            seen_us: None,
            expected: None,
            proposal: false,
            wished: false,
            balance: Balance::default(),
        });
        if self.stopping.is_some() {
            // An emergency stop needs no handshake.
            self.command(now_us, Command::Emergency, 0, port);
        } else {
            self.tell(Packet::Version(self.config.version), port);
        }
    }

    pub(super) fn enter(&mut self, stage: Stage, until_us: i64) {
        if let Some(peer) = &mut self.peer {
            (peer.stage, peer.stage_us) = (stage, until_us);
        }
    }

    pub(super) fn on_handshake(&mut self, now_us: i64, packet: Packet, port: &mut impl Port) {
        match packet {
            Packet::Version(theirs) if self.is_at(Stage::Versions) => {
                self.verdict = self.config.version.compare(&theirs);
                self.tell(Packet::Verdict(self.verdict), port);
                self.enter(Stage::Verdicts, now_us + VERDICT_WITHIN_US);
            }
            Packet::Verdict(theirs) if self.is_at(Stage::Verdicts) => {
                let verdict = if theirs == Verdict::Major { theirs } else { self.verdict };
                self.show_verdict(now_us, verdict, port);
            }
            Packet::Hello(theirs) if self.is_at(Stage::Greeting) => {
                self.elect(now_us, theirs, port);
            }
            _ => {}
        }
    }

    fn show_verdict(&mut self, now_us: i64, verdict: Verdict, port: &mut impl Port) {
        (self.verdict, self.blinks) = (verdict, Blinks::of(now_us, verdict));
        if verdict != Verdict::Exact {
            port.note(Note::Versions(verdict));
        }
        if verdict == Verdict::Major {
            self.stop(now_us, Cause::Version, port);
        } else {
            self.enter(Stage::Blinking, self.blinks.until_us);
        }
    }

    pub(super) fn on_stage_over(&mut self, now_us: i64, peer: Peer, port: &mut impl Port) {
        match peer.stage {
            Stage::Versions if self.config.version.strictness == Strictness::Disabled => {
                self.show_verdict(now_us, Verdict::Development, port);
            }
            Stage::Versions => {
                self.search.note_refusal(now_us);
                self.drop_peer(now_us, "no version came", port);
            }
            // These two have shared a session, and a poor link is no reason to end it.
            Stage::Verdicts if self.lost_us.is_some() => {
                self.drop_peer(now_us, "no verdict came", port)
            }
            Stage::Verdicts => self.stop(now_us, Cause::Version, port),
            Stage::Blinking => {
                let bond = self.stored.peer.filter(|bond| bond.address == peer.address);
                port.offer(peer.address, Offer::Key(bond.map(|bond| bond.key)));
                self.enter(Stage::Securing, now_us + STAGE_WITHIN_US);
            }
            Stage::Confirming => self.drop_peer(now_us, "the bond was not confirmed", port),
            _ => self.drop_peer(now_us, "the handshake stalled", port),
        }
    }

    /// Whether a short press was needed to confirm a bond.
    pub(super) fn confirm_peer(&mut self, port: &mut impl Port) -> bool {
        let peer = self.peer.filter(|peer| peer.stage == Stage::Confirming);
        peer.inspect(|peer| port.offer(peer.address, Offer::Confirmed)).is_some()
    }

    /// The security manager has encrypted a connection with this key, or found no common one.
    pub fn on_secured(
        &mut self,
        now_us: i64,
        with: Address,
        key: Option<Key>,
        port: &mut impl Port,
    ) {
        let stage = self.peer.filter(|peer| peer.address == with).map(|peer| peer.stage);
        match (stage, key) {
            _ if self.stopping.is_some() => {}
            (None, _) => self.secure_app(now_us, with, key, port),
            (Some(Stage::Securing), None) => {
                port.note(Note::AwaitsConfirmation);
                self.enter(Stage::Confirming, now_us + CONFIRM_WITHIN_US);
            }
            (Some(Stage::Securing | Stage::Confirming), Some(key)) => {
                self.say_hello(now_us, Bond { address: with, key }, port);
            }
            _ => {}
        }
        self.settle(now_us, port);
    }

    fn say_hello(&mut self, now_us: i64, bond: Bond, port: &mut impl Port) {
        let advertised = self.stored.peer.is_none().then_some(self.search.battery_percent);
        if self.stored.peer != Some(bond) {
            port.note(Note::Bonded);
            self.blinks = Blinks::new(now_us, 3, GREEN);
            self.store(port, |stored| (stored.peer, stored.peer_may_run) = (Some(bond), true));
        }
        self.search.close_window();
        self.search.refusals = 0;
        let hello = Hello {
            battery_percent: advertised.unwrap_or(self.battery_percent),
            serving: self.role == Role::Server,
            session_ms: self.session_ms(now_us),
        };
        self.peer = self.peer.map(|peer| Peer { hello, ..peer });
        self.tell(Packet::Hello(hello), port);
        self.enter(Stage::Greeting, now_us + STAGE_WITHIN_US);
    }

    /// Both units go by the same two hellos, so exactly one wins.
    fn elect(&mut self, now_us: i64, theirs: Hello, port: &mut impl Port) {
        let Some(peer) = &mut self.peer else { return };
        let serves = if peer.hello.serving == theirs.serving {
            let own = (peer.hello.battery_percent, self.config.address);
            outranks(own, (theirs.battery_percent, peer.address))
        } else {
            peer.hello.serving
        };
        peer.heartbeat_us = now_us;
        self.role = if serves { Role::Server } else { Role::Client };
        // A server that has rebooted knows nothing of a pause.
        self.wishes |= self.paused;
        port.note(Note::Elected(self.role));
        (self.takeover_us, self.sync) = (NEVER, Sync::connected(now_us, !serves));
        if theirs.session_ms > 0 {
            self.join_session(now_us - i64::from(theirs.session_ms) * MS, port);
        }
        self.enter(Stage::Joining, now_us + STAGE_WITHIN_US);
    }

    pub(super) fn drop_peer(&mut self, now_us: i64, reason: &'static str, port: &mut impl Port) {
        if let Some(peer) = self.peer {
            port.note(Note::Rejected(reason));
            port.disconnect(peer.address);
            self.forget_peer(now_us, port);
        }
    }

    pub(super) fn forget_peer(&mut self, now_us: i64, port: &mut impl Port) {
        let Some(peer) = self.peer.take().filter(|_| self.stopping.is_none()) else { return };
        if peer.is_slow_to_join(now_us) && !core::mem::replace(&mut self.sync_failed, true) {
            port.note(Note::Warning("the link is too slow to agree on the time"));
        }
        self.sync.disconnect();
        self.search.pause(now_us, self.config.address);
        if peer.stage == Stage::InStep || self.lost_us.is_some() {
            self.lose_peer(now_us, port);
        } else {
            self.role = Role::Standalone;
        }
        if peer.stage == Stage::Confirming {
            port.note(Note::PairingFailed);
            self.blinks = Blinks::new(now_us, 3, RED);
            self.search.close_window();
            // Another unit is near, so this one does not start alone. A hold tries again.
            if self.session_start_us.is_none() {
                self.alone_us = NEVER;
                self.give_up_us = now_us + i64::from(self.stored.settings.session_s) * SECOND;
            }
        }
    }
}
