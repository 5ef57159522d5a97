//! Two elected units: heartbeats, loss, time sync, and changes of plan.
//!
//! A plan changes in three messages, so that no loss can leave two units keeping different turns.
//! The server proposes. The client acknowledges, and keeps no turns of its own from then on. Only
//! then does the server fix the plan, and send it.

use super::app::orders_stop;
use super::handshake::Stage;
use super::{Role, Timing, Unit};
use crate::motor::Pulse;
use crate::rhythm::{FIRST_PHASE_US, Part, Rhythm};
use crate::{
    Address, Beacon, Cause, Command, MS, Message, NEVER, Note, Packet, Plan, Port, SECOND,
    SyncState, Wish,
};

pub(super) const MAX_BACKLOG: usize = 8;
const HEARTBEAT_US: i64 = 500 * MS;
const LOST_AFTER_US: i64 = 3 * HEARTBEAT_US;
const TAKEOVER_AFTER_US: i64 = 30 * SECOND;
const STALE_AFTER_US: i64 = 500 * MS;
/// The bits of a heartbeat's data.
const HEARS: u32 = 1;
const ONE_SIDED: u32 = 2;

impl Unit {
    /// A PDU has arrived on a connection.
    pub fn on_pdu(&mut self, now_us: i64, from: Address, pdu: &[u8], port: &mut impl Port) {
        let stage = self.peer.filter(|peer| peer.address == from).map(|peer| peer.stage);
        let is_bonded = stage >= Some(Stage::Greeting);
        match Packet::decode(pdu) {
            Some(Packet::Message(Message { command, .. }))
                if command == Command::Emergency || (command == Command::Stop && is_bonded) =>
            {
                let cause =
                    if command == Command::Stop { Cause::SessionEnd } else { Cause::Emergency };
                self.stop(now_us, cause, port);
                if stage.is_some() {
                    self.end_repeats();
                }
                self.store(port, |stored| stored.peer_may_run &= !is_bonded);
            }
            None if orders_stop(pdu) => self.serve(now_us, from, pdu, is_bonded, port),
            _ if self.stopping.is_some() => {}
            Some(packet) if stage >= Some(Stage::Joining) => self.on_packet(now_us, packet, port),
            Some(packet) if stage.is_some() => self.on_handshake(now_us, packet, port),
            _ => self.serve(now_us, from, pdu, is_bonded, port),
        }
        self.settle(now_us, port);
    }

    fn on_packet(&mut self, now_us: i64, packet: Packet, port: &mut impl Port) {
        match (self.role, packet) {
            (_, Packet::Message(message)) => self.on_message(now_us, message, port),
            (Role::Server, Packet::Wish(wish)) => self.adopt(wish, port),
            (Role::Client, Packet::Plan(plan)) => self.on_plan(now_us, plan, port),
            (Role::Client, Packet::Beacon(beacon)) => {
                if self.sync.on_beacon(now_us, &beacon) && beacon.session_ms > 0 {
                    // The sessions end together, whichever crystal is the faster.
                    self.join_session(now_us, port);
                    self.session_start_us = Some(now_us - i64::from(beacon.session_ms) * MS);
                }
                self.share_clock();
            }
            _ => {}
        }
    }

    fn on_message(&mut self, now_us: i64, message: Message, port: &mut impl Port) {
        let Some(peer) = &mut self.peer else { return };
        let expected = peer.expected.replace(message.sequence.wrapping_add(1));
        let gap = expected.map_or(0, |expected| message.sequence.wrapping_sub(expected));
        self.missed = self.missed.saturating_add(gap.into());
        let in_step = peer.stage == Stage::InStep;

        let sent_us = i64::from(message.timestamp_ms) * MS;
        self.sync.on_timestamp(now_us, sent_us);
        let age_us = self.sync.bounds.map_or(0, |bounds| now_us + bounds.middle_us() - sent_us);
        let is_fresh = age_us <= STALE_AFTER_US;
        self.share_clock();
        if in_step && is_fresh {
            self.hear_peer(now_us, port);
        }
        match (self.role, message.command, &mut self.rhythm) {
            (Role::Server, Command::NoOp, Some(rhythm)) if in_step => {
                if message.data & HEARS != 0 {
                    rhythm.part = Part::Leads { confirmed_us: now_us };
                }
                self.set_one_sided(message.data & ONE_SIDED != 0, port);
            }
            (Role::Server, Command::Sync, _) => {
                self.sync.state = SyncState::Synced;
                let beacon = Beacon {
                    time_us: now_us as u64,
                    session_ms: self.session_ms(now_us),
                    sequence: message.sequence as u8,
                    quality: message.data as u8,
                };
                self.tell(Packet::Beacon(beacon), port);
            }
            (Role::Server, Command::ModeChange, _) => self.fix_plan(now_us, port),
            (Role::Client, Command::ModeChange, _) => self.set_proposal(true),
            (Role::Client, Command::Start, Some(rhythm)) if in_step => {
                let is_timely = is_fresh && rhythm.has_room(now_us, message.data);
                let pulse = rhythm.commanded(now_us, message.data);
                self.count_command(is_timely);
                let pulse = match self.config.timing {
                    Timing::Guarded => pulse.filter(|_| is_fresh),
                    Timing::OnReceipt => pulse.map(|pulse| Pulse { limit_us: NEVER, ..pulse }),
                };
                if let Some(pulse) = pulse {
                    self.request(pulse);
                }
            }
            _ => {}
        }
    }

    fn set_proposal(&mut self, open: bool) {
        if let Some(peer) = &mut self.peer {
            peer.proposal = open;
        }
    }

    pub(super) fn set_wished(&mut self, wished: bool) {
        if let Some(peer) = &mut self.peer {
            peer.wished = wished;
        }
    }

    /// Turns kept from an earlier connection stay on that one's clock.
    fn share_clock(&mut self) {
        if self.is_at(Stage::InStep)
            && let Some(bounds) = self.sync.bounds
            && let Some(Rhythm { part: Part::Follows { clock, .. }, .. }) = &mut self.rhythm
        {
            *clock = bounds;
        }
    }

    fn adopt(&mut self, wish: Wish, port: &mut impl Port) {
        self.paused = wish.paused;
        self.store(port, |stored| stored.settings = wish.settings);
    }

    /// The client has acknowledged, so the server is free to move the turns.
    fn fix_plan(&mut self, now_us: i64, port: &mut impl Port) {
        if !self.peer.is_some_and(|peer| peer.proposal) {
            return;
        }
        self.set_proposal(false);
        let (wish, part) = (self.wish(), Part::Leads { confirmed_us: now_us });
        let plan = match &mut self.rhythm {
            Some(rhythm @ Rhythm { part: Part::Leads { .. }, .. }) => {
                rhythm.part = part;
                rhythm.change(now_us, wish)
            }
            _ => {
                let plan = Plan { wish, anchor_ms: (now_us / MS + 1) as u32 };
                self.motor.cut(now_us, port);
                self.rhythm = Some(Rhythm::new(plan, part));
                plan
            }
        };
        self.tell(Packet::Plan(plan), port);
        self.announce(&wish, port);
        self.wishes = false;
        self.step_in(now_us, plan.anchor_us(), port);
    }

    fn on_plan(&mut self, now_us: i64, plan: Plan, port: &mut impl Port) {
        let (Some(clock), Some(peer)) = (self.sync.bounds, self.peer) else { return };
        let part = Part::Follows { clock, unsure: false };
        match &mut self.rhythm {
            Some(rhythm) if peer.stage == Stage::InStep => {
                rhythm.part = part;
                rhythm.succeed(plan);
            }
            _ => self.rhythm = Some(Rhythm::new(plan, part)),
        }
        // The plan may have been fixed before the user's latest change arrived.
        self.wishes &= plan.wish != self.wish();
        if self.wishes {
            self.set_wished(false);
        } else {
            self.adopt(plan.wish, port);
        }
        self.step_in(now_us, plan.anchor_us() - clock.middle_us(), port);
    }

    fn step_in(&mut self, now_us: i64, anchor_us: i64, port: &mut impl Port) {
        self.join_session(anchor_us, port);
        self.enter(Stage::InStep, NEVER);
        self.sync_failed = false;
        self.hear_peer(now_us, port);
    }

    fn hear_peer(&mut self, now_us: i64, port: &mut impl Port) {
        if let Some(peer) = &mut self.peer {
            (peer.heard_us, peer.seen_us) = (now_us, None);
        }
        if self.lost_us.take().is_some() {
            port.note(Note::PeerBack);
        }
        (self.takeover_us, self.long_fallback) = (NEVER, false);
    }

    pub(super) fn lose_peer(&mut self, now_us: i64, port: &mut impl Port) {
        if self.lost_us.is_none() {
            self.lost_us = Some(now_us);
            port.note(Note::PeerLost);
        }
        if self.role == Role::Client {
            self.takeover_us = self.takeover_us.min(now_us + TAKEOVER_AFTER_US);
        }
    }

    fn silence_us(&self) -> i64 {
        match (self.lost_us, self.peer) {
            (None, Some(peer)) if peer.stage == Stage::InStep => peer.heard_us + LOST_AFTER_US,
            (Some(lost_us), _) if !self.long_fallback => lost_us + FIRST_PHASE_US,
            _ => NEVER,
        }
    }

    /// The packet of a change of plan that is this unit's to send now, if any.
    fn owes(&self) -> Option<Owed> {
        let peer = self.peer.filter(|peer| peer.stage >= Stage::Joining)?;
        let in_step = peer.stage == Stage::InStep;
        if self.role == Role::Server {
            let differs = |it: Rhythm| it.is_settled() && it.latest().wish != self.wish();
            let is_due = !in_step || self.rhythm.is_some_and(differs);
            (is_due && !peer.proposal).then_some(Owed::Proposal)
        } else if self.wishes && !peer.wished {
            // It goes first, so that the very next plan holds it.
            Some(Owed::Wish)
        } else {
            (peer.proposal && self.sync.bounds.is_some()).then_some(Owed::Acknowledgement)
        }
    }

    pub(super) fn peer_deadline_us(&self) -> i64 {
        let own_us = self.peer.map_or(NEVER, |peer| peer.stage_us.min(peer.heartbeat_us));
        let owed_us = self.owes().map_or(NEVER, |_| 0);
        own_us
            .min(owed_us)
            .min(self.silence_us())
            .min(self.takeover_us)
            .min(self.sync.deadline_us())
    }

    pub(super) fn poll_peer(&mut self, now_us: i64, port: &mut impl Port) {
        if now_us >= self.silence_us() {
            self.long_fallback = self.lost_us.is_some();
            if self.long_fallback {
                port.note(Note::LongFallback);
            } else {
                self.lose_peer(now_us, port);
            }
        }
        if now_us >= self.takeover_us {
            // One connection has one server, so the new one starts without the old connection.
            if self.is_at(Stage::InStep) {
                self.drop_peer(now_us, "30 s of silence", port);
            }
            (self.role, self.takeover_us) = (Role::Server, NEVER);
            port.note(Note::TookOver);
        }
        if let Some(peer) = self.peer.filter(|peer| now_us >= peer.stage_us) {
            self.on_stage_over(now_us, peer, port);
        }
        if self.sync.poll(now_us, self.sequence) {
            self.command(now_us, Command::Sync, self.sync.quality().into(), port);
        }
        if let Some(peer) = self.peer.as_mut().filter(|peer| now_us >= peer.heartbeat_us) {
            peer.heartbeat_us = now_us - (now_us - peer.heartbeat_us) % HEARTBEAT_US + HEARTBEAT_US;
            self.review_turns(now_us, port);
            let hears = if self.lost_us.is_none() { HEARS } else { 0 };
            let one_sided = if self.is_one_sided() { ONE_SIDED } else { 0 };
            self.command(now_us, Command::NoOp, hears | one_sided, port);
        }
        match self.owes() {
            Some(Owed::Proposal) => {
                self.set_proposal(true);
                self.command(now_us, Command::ModeChange, 0, port);
            }
            Some(Owed::Acknowledgement) => self.acknowledge(now_us, port),
            Some(Owed::Wish) => {
                self.set_wished(true);
                let is_planned = self.rhythm.is_some_and(|it| it.latest().wish == self.wish());
                self.wishes = !(is_planned && self.is_at(Stage::InStep));
                self.tell(Packet::Wish(self.wish()), port);
            }
            None => {}
        }
    }

    fn acknowledge(&mut self, now_us: i64, port: &mut impl Port) {
        let in_step = self.is_at(Stage::InStep);
        match &mut self.rhythm {
            Some(Rhythm { part: Part::Follows { unsure, .. }, .. }) if in_step => *unsure = true,
            _ => {
                self.rhythm = None;
                self.motor.cut(now_us, port);
            }
        }
        self.set_proposal(false);
        self.command(now_us, Command::ModeChange, 0, port);
    }
}

enum Owed {
    Proposal,
    Acknowledgement,
    Wish,
}
