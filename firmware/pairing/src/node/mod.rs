//! The node's state machine.

mod advertiser;
mod led;
mod search;
mod types;

use advertiser::Advertiser;
pub use led::Led;
use search::Search;
pub use types::{Credentials, NodeConfig, NodeOptions, NodePort, NodeState};

use crate::radio::unicast;
use crate::timer::{Timer, soonest_ms};
use crate::{BROADCAST, Frame, Mac, Offer, Reason};

const ADVERTISING_MS: u32 = 300_000;
const CONFIRM_TIMEOUT_MS: u32 = 5_000;
const ACCEPT_REPEAT_MS: u32 = 1_000;
const TELEMETRY_INTERVAL_MS: u32 = 30_000;
const CONNECTION_LOST_MS: u32 = 300_000;
const ERASE_RETRY_MS: u32 = 5_000;

#[derive(Clone, Copy, Debug)]
enum Phase {
    Unpaired,
    Advertising(Advertiser),
    Waiting { offered: Credentials, token: u32 },
    Bound(Credentials),
    Operational(Credentials, Search),
}

/// A device that joins a coordinator.
#[derive(Clone, Debug)]
pub struct Node {
    config: NodeConfig,
    options: NodeOptions,
    phase: Phase,
    entered_ms: u32,
    /// Ends the phase. While unpaired, it ends the error flashes.
    deadline: Timer,
    /// The next ACCEPT or telemetry.
    repeat: Timer,
    /// Runs while the flash holds credentials that a reboot would wrongly bring back.
    erase_retry: Timer,
}

impl Node {
    /// Starts with what the flash holds, and the default options.
    pub fn boot(
        config: NodeConfig,
        stored: Option<Credentials>,
        now_ms: u32,
        port: &mut impl NodePort,
    ) -> Self {
        Self::boot_with(config, NodeOptions::default(), stored, now_ms, port)
    }

    /// Starts with what the flash holds.
    pub fn boot_with(
        config: NodeConfig,
        options: NodeOptions,
        stored: Option<Credentials>,
        now_ms: u32,
        port: &mut impl NodePort,
    ) -> Self {
        let mut node = Self {
            config,
            options,
            phase: Phase::Unpaired,
            entered_ms: now_ms,
            deadline: Timer::STOPPED,
            repeat: Timer::STOPPED,
            erase_retry: Timer::STOPPED,
        };
        port.set_channel(stored.map_or(config.channel, |stored| stored.channel));
        match stored {
            Some(credentials) => node.operate(now_ms, credentials, port),
            None if config.auto_start => node.press(now_ms, port),
            None => {}
        }
        node
    }

    /// The pairing button: starts advertising, or restarts its five minutes.
    pub fn press(&mut self, now_ms: u32, port: &mut impl NodePort) {
        match self.phase {
            Phase::Unpaired => {
                let interval_ms = self.options.advertising_interval_ms;
                let advertiser = Advertiser::start(now_ms, interval_ms, &self.config, port);
                self.enter(now_ms, Phase::Advertising(advertiser), ADVERTISING_MS);
            }
            Phase::Advertising(_) => self.deadline = Timer::new(now_ms, ADVERTISING_MS),
            Phase::Waiting { .. } | Phase::Bound(_) | Phase::Operational(..) => {}
        }
    }

    /// Forgets the coordinator, and gives up any pairing under way.
    pub fn factory_reset(&mut self, now_ms: u32, port: &mut impl NodePort) {
        self.send_abort(Reason::NODE_CANCELLED, port);
        self.forget(now_ms, port);
    }

    /// Takes a received frame. Anything malformed or out of place is ignored.
    pub fn on_frame(&mut self, now_ms: u32, from: Mac, bytes: &[u8], port: &mut impl NodePort) {
        match Frame::decode(bytes) {
            _ if from == BROADCAST => {}
            Some(Frame::Offer(offer)) if offer.coordinator == from => {
                self.on_offer(now_ms, offer, port);
            }
            Some(Frame::Confirm { coordinator, tower_id, .. }) if coordinator == from => {
                self.on_confirm(now_ms, from, tower_id, port);
            }
            Some(Frame::Reject { mac, reason, token }) if mac == from => {
                self.on_reject(now_ms, from, reason, token, port);
            }
            _ => {}
        }
    }

    /// Takes the outcome of a unicast. Acknowledgements are the coordinator's only sign of life.
    pub fn on_sent(&mut self, now_ms: u32, to: Mac, acked: bool, port: &mut impl NodePort) {
        let Phase::Operational(own, search) = &mut self.phase else { return };
        if own.coordinator != to {
            return;
        }
        if acked {
            self.deadline = Timer::new(now_ms, CONNECTION_LOST_MS);
            if own.channel != search.channel() {
                own.channel = search.channel();
                // If this fails, the node merely searches again after its next boot.
                port.save(Some(*own));
            }
            *search = Search::resting_on(own.channel);
        } else if let Some(channel) = search.miss() {
            port.set_channel(channel);
            // Back on its own channel, the node rests until the next telemetry is due.
            if channel != own.channel {
                unicast(port, to, Frame::Telemetry { tower_id: own.tower_id });
            }
        }
    }

    /// Does whatever has fallen due.
    pub fn poll(&mut self, now_ms: u32, port: &mut impl NodePort) {
        if self.erase_retry.expire(now_ms) {
            self.erase(now_ms, port);
        }
        if self.deadline.expire(now_ms) {
            match self.phase {
                Phase::Unpaired => {}
                Phase::Advertising(_) => self.stop(now_ms, port),
                Phase::Waiting { .. } => {
                    self.send_abort(Reason::TIMEOUT, port);
                    self.fail(now_ms, port);
                }
                Phase::Bound(credentials) => self.operate(now_ms, credentials, port),
                Phase::Operational(..) => self.forget(now_ms, port),
            }
        }
        if self.repeat.expire(now_ms) {
            self.send_repeated(now_ms, port);
        }
        if let Phase::Advertising(advertiser) = &mut self.phase {
            advertiser.poll(now_ms, &self.config, port);
        }
    }

    /// The time until `poll` has work, or `None` if it has none. LED edges do not count.
    pub fn idle_ms(&self, now_ms: u32) -> Option<u32> {
        let [next, rotation] = match &self.phase {
            Phase::Advertising(advertiser) => advertiser.timers(),
            _ => [Timer::STOPPED; 2],
        };
        soonest_ms(now_ms, [self.deadline, self.repeat, self.erase_retry, next, rotation])
    }

    /// Where the node is in pairing.
    pub fn state(&self) -> NodeState {
        match self.phase {
            Phase::Unpaired => NodeState::Unpaired,
            Phase::Advertising(_) => NodeState::Advertising,
            Phase::Waiting { .. } => NodeState::Waiting,
            Phase::Bound(_) => NodeState::Bound,
            Phase::Operational(..) => NodeState::Operational,
        }
    }

    /// The credentials in use, while bound or operational.
    pub fn credentials(&self) -> Option<Credentials> {
        match self.phase {
            Phase::Bound(credentials) | Phase::Operational(credentials, _) => Some(credentials),
            _ => None,
        }
    }

    /// The LED's colour, and the milliseconds to its next edge if the state lasts.
    pub fn led(&self, now_ms: u32) -> (Led, Option<u32>) {
        led::pattern(self.state(), self.deadline.is_running(), now_ms.wrapping_sub(self.entered_ms))
    }

    fn on_offer(&mut self, now_ms: u32, offer: Offer, port: &mut impl NodePort) {
        let Phase::Advertising(advertiser) = &self.phase else { return };
        let channel = match offer.channel {
            0 => self.config.channel,
            1..=13 => offer.channel,
            _ => return,
        };
        if offer.protocol_version != self.config.protocol_version
            || offer.token == 0
            || !advertiser.owns_nonce(now_ms, offer.nonce)
        {
            return;
        }
        let Offer { coordinator, tower_id, coordinator_id, site_id, token, .. } = offer;
        let offered = Credentials { coordinator, tower_id, coordinator_id, site_id, channel };
        port.set_channel(channel);
        self.enter(now_ms, Phase::Waiting { offered, token }, CONFIRM_TIMEOUT_MS);
        self.send_repeated(now_ms, port);
    }

    fn on_confirm(&mut self, now_ms: u32, from: Mac, tower_id: u16, port: &mut impl NodePort) {
        let Phase::Waiting { offered, .. } = self.phase else { return };
        if (offered.coordinator, offered.tower_id) != (from, tower_id) {
            return;
        }
        if port.save(Some(offered)) {
            self.erase_retry = Timer::STOPPED;
            self.enter(now_ms, Phase::Bound(offered), led::BOUND_MS);
        } else {
            self.send_abort(Reason::INTERNAL_ERROR, port);
            self.fail(now_ms, port);
        }
    }

    fn on_reject(
        &mut self,
        now_ms: u32,
        from: Mac,
        reason: Reason,
        token: u32,
        port: &mut impl NodePort,
    ) {
        match self.phase {
            // A timeout only says that an offer was lost; the operator may well try again.
            Phase::Advertising(_) if reason != Reason::TIMEOUT => self.fail(now_ms, port),
            Phase::Waiting { offered, token: own }
                if offered.coordinator == from && (token == own || token == 0) =>
            {
                self.fail(now_ms, port);
            }
            // A REJECT with a token is about a handshake, and all of those are over.
            Phase::Bound(own) | Phase::Operational(own, _)
                if own.coordinator == from && token == 0 =>
            {
                self.forget(now_ms, port);
            }
            _ => {}
        }
    }

    fn send_repeated(&mut self, now_ms: u32, port: &mut impl NodePort) {
        match self.phase {
            Phase::Waiting { offered: Credentials { coordinator, tower_id, .. }, token } => {
                unicast(port, coordinator, Frame::Accept { mac: self.config.mac, token, tower_id });
                self.repeat = Timer::new(now_ms, ACCEPT_REPEAT_MS);
            }
            Phase::Operational(Credentials { coordinator, tower_id, .. }, _) => {
                unicast(port, coordinator, Frame::Telemetry { tower_id });
                self.repeat = Timer::new(now_ms, TELEMETRY_INTERVAL_MS);
            }
            _ => {}
        }
    }

    fn send_abort(&self, reason: Reason, port: &mut impl NodePort) {
        if let Phase::Waiting { offered, token } = self.phase {
            let abort = Frame::Abort { mac: self.config.mac, reason, token };
            unicast(port, offered.coordinator, abort);
        }
    }

    fn enter(&mut self, now_ms: u32, phase: Phase, limit_ms: u32) {
        self.phase = phase;
        self.entered_ms = now_ms;
        self.deadline = Timer::new(now_ms, limit_ms);
        self.repeat = Timer::STOPPED;
    }

    fn operate(&mut self, now_ms: u32, credentials: Credentials, port: &mut impl NodePort) {
        let search = Search::resting_on(credentials.channel);
        self.enter(now_ms, Phase::Operational(credentials, search), CONNECTION_LOST_MS);
        self.send_repeated(now_ms, port);
    }

    fn stop(&mut self, now_ms: u32, port: &mut impl NodePort) {
        port.set_channel(self.config.channel);
        self.enter(now_ms, Phase::Unpaired, 0);
    }

    fn fail(&mut self, now_ms: u32, port: &mut impl NodePort) {
        self.stop(now_ms, port);
        self.deadline = Timer::new(now_ms, led::ERROR_MS);
    }

    fn forget(&mut self, now_ms: u32, port: &mut impl NodePort) {
        self.erase(now_ms, port);
        self.stop(now_ms, port);
    }

    fn erase(&mut self, now_ms: u32, port: &mut impl NodePort) {
        self.erase_retry =
            if port.save(None) { Timer::STOPPED } else { Timer::new(now_ms, ERASE_RETRY_MS) };
    }
}
