//! The coordinator's state machine.

mod command;
mod discovery;
mod event;
mod handshake;
mod operator;
mod presence;
mod registry;

use command::Command;
use discovery::Table;
pub use discovery::{Discovered, MAX_DISCOVERED};
use event::{Event, LAST_WILL, Status};
use handshake::Binding;
use presence::Presence;
pub use registry::{MAX_REGISTERED, Registry};

use crate::timer::{Timer, soonest_ms};
use crate::{BROADCAST, Frame, Mac, Radio, Reason};

/// The coordinator's hardware and its MQTT client.
pub trait CoordinatorPort: Radio {
    /// Replaces the stored registry, wholly or not at all. False if it failed.
    fn save(&mut self, registry: &Registry) -> bool;
    /// Publishes JSON under the coordinator's pairing topic. `name` is the last level.
    fn publish(&mut self, name: &str, payload: &str, retain: bool);
    /// Gives the retained last will for every connection to the broker. The default ignores it,
    /// which leaves a dead coordinator's last status standing.
    fn set_will(&mut self, _name: &str, _payload: &str) {}
}

/// What is fixed when a coordinator is installed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CoordinatorConfig {
    /// The coordinator's address.
    pub mac: Mac,
    /// The site's number.
    pub site_id: u16,
    /// The coordinator's number within the site.
    pub coordinator_id: u16,
    /// The channel of the network.
    pub channel: u8,
    /// How many nodes it binds, up to [`MAX_REGISTERED`].
    pub capacity: usize,
}

/// Where a coordinator is in pairing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CoordinatorState {
    /// The window is closed, and advertisements are ignored.
    Operational,
    /// The window is open.
    DiscoveryActive,
    /// An offer awaits its answer.
    Binding,
}

impl CoordinatorState {
    /// In the order of the variants.
    pub const NAMES: [&str; 3] = ["operational", "discovery_active", "binding"];
}

/// The device that nodes join, when its operator approves them.
#[derive(Clone, Debug)]
pub struct Coordinator {
    config: CoordinatorConfig,
    registry: Registry,
    presence: Presence,
    table: Table,
    /// Runs while joining is permitted.
    window: Timer,
    binding: Option<Binding>,
    /// `None` when the status must go out, changed or not.
    published: Option<Status>,
}

impl Coordinator {
    /// Starts with what the flash holds and the window closed, and publishes the status.
    pub fn boot(
        config: CoordinatorConfig,
        stored: Registry,
        now_ms: u32,
        port: &mut impl CoordinatorPort,
    ) -> Self {
        port.set_channel(config.channel);
        port.set_will("status", LAST_WILL);
        let mut coordinator = Self {
            config,
            registry: stored,
            presence: Presence::default(),
            table: Table::default(),
            window: Timer::STOPPED,
            binding: None,
            published: None,
        };
        coordinator.settle(now_ms, port);
        coordinator
    }

    /// Takes a received frame and its strength. Anything malformed or out of place is ignored.
    pub fn on_frame(
        &mut self,
        now_ms: u32,
        from: Mac,
        bytes: &[u8],
        rssi_dbm: i8,
        port: &mut impl CoordinatorPort,
    ) {
        // A late poll must not stretch the window or an offer.
        self.poll(now_ms, port);
        match Frame::decode(bytes) {
            _ if from == BROADCAST => {}
            Some(Frame::Advertisement(heard)) if heard.mac == from => {
                self.on_advertisement(now_ms, heard, rssi_dbm, port);
            }
            Some(Frame::Accept { mac, token, tower_id }) if mac == from && token != 0 => {
                self.on_accept(now_ms, mac, token, tower_id, port);
            }
            Some(Frame::Abort { mac, reason, token }) if mac == from && token != 0 => {
                self.on_abort(mac, reason, token, port);
            }
            Some(Frame::Telemetry { tower_id }) => self.on_telemetry(now_ms, from, tower_id, port),
            Some(Frame::LegacyJoin) => self.send_reject(from, Reason::PROTOCOL_MISMATCH, 0, port),
            _ => {}
        }
        self.settle(now_ms, port);
    }

    /// Takes an MQTT message, whose last topic level is `name`. Names other than the commands' are
    /// ignored, since the coordinator hears its own events.
    pub fn on_command(
        &mut self,
        now_ms: u32,
        name: &str,
        payload: &[u8],
        port: &mut impl CoordinatorPort,
    ) {
        let Some(command) = Command::parse(name, payload) else { return };
        self.poll(now_ms, port);
        match command.and_then(|command| self.obey(now_ms, command, port)) {
            // The status doubles as the acknowledgement, and carries a restarted countdown.
            Ok(()) => self.published = None,
            Err(refusal) => Event::Refused { command: name, refusal }.publish(port),
        }
        self.settle(now_ms, port);
    }

    /// Publishes the status again, since the broker may have missed changes or lost it.
    pub fn on_broker_connected(&mut self, now_ms: u32, port: &mut impl CoordinatorPort) {
        self.published = None;
        self.poll(now_ms, port);
    }

    /// Follows the router to another channel, since Wi-Fi and ESP-NOW share one radio.
    pub fn on_channel_changed(&mut self, channel: u8, port: &mut impl CoordinatorPort) {
        self.config.channel = channel;
        port.set_channel(channel);
    }

    /// Does whatever has fallen due.
    pub fn poll(&mut self, now_ms: u32, port: &mut impl CoordinatorPort) {
        self.window.expire(now_ms);
        self.presence.expire(now_ms);
        self.poll_binding(now_ms, port);
        self.settle(now_ms, port);
    }

    /// The time until `poll` has work, or `None` if it has none.
    pub fn idle_ms(&self, now_ms: u32) -> Option<u32> {
        let binding = self.binding.iter().flat_map(|binding| [binding.deadline, binding.repeat]);
        let nodes = self.table.timers(self.binding_mac()).chain(self.presence.timers());
        soonest_ms(now_ms, binding.chain(nodes).chain([self.window]))
    }

    /// Where the coordinator is in pairing.
    pub fn state(&self) -> CoordinatorState {
        match self.binding {
            Some(_) => CoordinatorState::Binding,
            None if self.window.is_running() => CoordinatorState::DiscoveryActive,
            None => CoordinatorState::Operational,
        }
    }

    /// What is left of the window, or 0 while it is closed.
    pub fn remaining_ms(&self, now_ms: u32) -> u32 {
        self.window.remaining_ms(now_ms).unwrap_or(0)
    }

    /// The nodes that are asking to join, in the order of their discovery.
    pub fn discovered(&self) -> impl Iterator<Item = &Discovered> {
        self.table.nodes().iter()
    }

    /// The node that holds an offer, and the tower id offered.
    pub fn binding(&self) -> Option<(Mac, u16)> {
        self.binding.map(|binding| (binding.mac, binding.tower_id))
    }

    /// The bound nodes.
    pub fn registry(&self) -> &Registry {
        &self.registry
    }

    /// Whether a registered node was bound or sent telemetry in the last 100 s.
    pub fn is_online(&self, mac: Mac) -> bool {
        self.presence.contains(mac)
    }

    fn binding_mac(&self) -> Option<Mac> {
        self.binding.map(|binding| binding.mac)
    }

    /// Adopts `next` only if it is saved, so that a reboot never changes who is bound.
    fn commit(&mut self, next: Registry, port: &mut impl CoordinatorPort) -> bool {
        let saved = port.save(&next);
        if saved {
            self.registry = next;
        }
        saved
    }

    /// Ends every call: tidies the table, and publishes the status if it has changed.
    fn settle(&mut self, now_ms: u32, port: &mut impl CoordinatorPort) {
        let (state, binding_mac) = (self.state(), self.binding_mac());
        if state == CoordinatorState::Operational {
            self.table.clear(port);
        } else {
            self.table.expire(now_ms, binding_mac, port);
        }
        let status = Status {
            state,
            permit_join: self.window.is_running(),
            discovered_count: self.table.nodes().len(),
            binding_mac,
        };
        if self.published.replace(status) != Some(status) {
            Event::Status { status, remaining_ms: self.remaining_ms(now_ms) }.publish(port);
        }
    }
}
