//! The coordinator's side of the air: advertisements, the handshake and its undoing, telemetry.

use super::event::Event;
use super::registry::Entry;
use super::{Coordinator, CoordinatorPort};
use crate::radio::unicast;
use crate::timer::Timer;
use crate::{Advertisement, Frame, Mac, Offer, PROTOCOL_VERSION, Reason};

const ACCEPT_TIMEOUT_MS: u32 = 10_000;
const OFFER_REPEAT_MS: u32 = 1_000;

/// An offer that awaits its ACCEPT.
#[derive(Clone, Copy, Debug)]
pub struct Binding {
    pub mac: Mac,
    pub tower_id: u16,
    nonce: u32,
    token: u32,
    pub deadline: Timer,
    pub repeat: Timer,
}

impl Coordinator {
    pub(super) fn on_advertisement(
        &mut self,
        now_ms: u32,
        heard: Advertisement,
        rssi_dbm: i8,
        port: &mut impl CoordinatorPort,
    ) {
        if !self.window.is_running() && self.binding_mac() != Some(heard.mac) {
            return;
        }
        if heard.protocol_version != PROTOCOL_VERSION {
            return self.send_reject(heard.mac, Reason::PROTOCOL_MISMATCH, 0, port);
        }
        // A straggler from before the node was bound.
        if self.registry.get(heard.mac).is_some_and(|entry| entry.nonce == heard.nonce) {
            return;
        }
        if let Some(binding) = self.binding.as_mut().filter(|binding| binding.mac == heard.mac) {
            binding.nonce = heard.nonce;
        }
        self.table.hear(now_ms, heard, rssi_dbm, port);
    }

    pub(super) fn start_binding(
        &mut self,
        now_ms: u32,
        mac: Mac,
        tower_id: u16,
        nonce: u32,
        port: &mut impl CoordinatorPort,
    ) {
        let binding = Binding {
            mac,
            tower_id,
            nonce,
            // In a REJECT, 0 stands for any token.
            token: port.random().max(1),
            deadline: Timer::new(now_ms, ACCEPT_TIMEOUT_MS),
            repeat: Timer::STOPPED,
        };
        self.table.set_failed(mac, false);
        Event::BindingStarted(mac, tower_id).publish(port);
        self.offer(now_ms, binding, port);
        Event::Progress(mac, "offer_sent").publish(port);
    }

    pub(super) fn poll_binding(&mut self, now_ms: u32, port: &mut impl CoordinatorPort) {
        let Some(mut binding) = self.binding else { return };
        if binding.deadline.expire(now_ms) {
            self.call_off(Reason::TIMEOUT, port);
        } else if binding.repeat.expire(now_ms) {
            self.offer(now_ms, binding, port);
        }
    }

    pub(super) fn on_accept(
        &mut self,
        now_ms: u32,
        mac: Mac,
        token: u32,
        tower_id: u16,
        port: &mut impl CoordinatorPort,
    ) {
        if let Some(binding) = self.binding_with(mac, token) {
            if binding.tower_id == tower_id {
                self.bind(now_ms, binding, port);
            }
        } else if let Some(entry) = self.entry_with(mac, token) {
            // The CONFIRM was lost.
            if entry.tower_id == tower_id {
                self.send_confirm(mac, tower_id, port);
            }
        } else {
            self.send_reject(mac, Reason::INVALID_TOKEN, token, port);
        }
    }

    pub(super) fn on_abort(
        &mut self,
        mac: Mac,
        reason: Reason,
        token: u32,
        port: &mut impl CoordinatorPort,
    ) {
        if self.binding_with(mac, token).is_some() {
            self.fail_binding(reason.name(), port);
        } else if let Some(entry) = self.entry_with(mac, token) {
            // An entry older than this handshake is not its to delete. Nor is one whose id is on
            // offer again. If the save fails, the entry stays, offline, for the operator to unpair.
            let undo = entry.created && self.binding_mac() != Some(mac);
            if !(undo && self.commit(self.registry.without(mac), port)) {
                self.registry.spend_token(entry.mac);
            }
            self.presence.forget(mac);
            Event::BindingFailed(mac, reason.name()).publish(port);
        }
    }

    pub(super) fn on_telemetry(
        &mut self,
        now_ms: u32,
        from: Mac,
        tower_id: u16,
        port: &mut impl CoordinatorPort,
    ) {
        match self.registry.get(from).filter(|entry| entry.tower_id == tower_id) {
            Some(entry) => {
                self.registry.spend_token(entry.mac);
                self.presence.hear(now_ms, from);
            }
            // It missed the REJECT that unpaired it.
            None => self.send_reject(from, Reason::USER_REJECTED, 0, port),
        }
    }

    /// Ends the binding, if there is one, and tells the node.
    pub(super) fn call_off(&mut self, reason: Reason, port: &mut impl CoordinatorPort) {
        if let Some(Binding { mac, token, .. }) = self.binding {
            self.send_reject(mac, reason, token, port);
            self.fail_binding(reason.name(), port);
        }
    }

    /// Ends the binding at the operator's word. The frames have no code of their own for that.
    pub(super) fn cancel(&mut self, port: &mut impl CoordinatorPort) {
        if let Some(Binding { mac, token, .. }) = self.binding {
            self.send_reject(mac, Reason::USER_REJECTED, token, port);
            self.fail_binding("cancelled", port);
        }
    }

    pub(super) fn send_reject(
        &self,
        to: Mac,
        reason: Reason,
        token: u32,
        port: &mut impl CoordinatorPort,
    ) {
        unicast(port, to, Frame::Reject { mac: self.config.mac, reason, token });
    }

    fn offer(&mut self, now_ms: u32, binding: Binding, port: &mut impl CoordinatorPort) {
        let offer = Offer {
            protocol_version: PROTOCOL_VERSION,
            coordinator: self.config.mac,
            coordinator_id: self.config.coordinator_id,
            site_id: self.config.site_id,
            tower_id: binding.tower_id,
            nonce: binding.nonce,
            token: binding.token,
            channel: self.config.channel,
        };
        unicast(port, binding.mac, Frame::Offer(offer));
        self.binding = Some(Binding { repeat: Timer::new(now_ms, OFFER_REPEAT_MS), ..binding });
    }

    fn bind(&mut self, now_ms: u32, binding: Binding, port: &mut impl CoordinatorPort) {
        let Binding { mac, tower_id, nonce, token, .. } = binding;
        Event::Progress(mac, "accept_received").publish(port);
        let created = self.registry.get(mac).is_none();
        let next = self.registry.with(Entry { mac, tower_id, token, nonce, created });
        // Saved first, so that a power cut cannot leave a node with an id that we give out again.
        if !next.is_some_and(|next| self.commit(next, port)) {
            return self.call_off(Reason::INTERNAL_ERROR, port);
        }
        self.binding = None;
        self.table.remove(mac);
        self.presence.hear(now_ms, mac);
        self.send_confirm(mac, tower_id, port);
        Event::Progress(mac, "confirm_sent").publish(port);
        Event::Bound(mac, tower_id).publish(port);
    }

    fn send_confirm(&self, to: Mac, tower_id: u16, port: &mut impl CoordinatorPort) {
        let coordinator = self.config.mac;
        unicast(port, to, Frame::Confirm { coordinator, tower_id, key: [0; 16], flags: 0 });
    }

    fn fail_binding(&mut self, reason: &'static str, port: &mut impl CoordinatorPort) {
        if let Some(Binding { mac, .. }) = self.binding.take() {
            self.table.set_failed(mac, true);
            Event::BindingFailed(mac, reason).publish(port);
        }
    }

    fn binding_with(&self, mac: Mac, token: u32) -> Option<Binding> {
        self.binding.filter(|binding| (binding.mac, binding.token) == (mac, token))
    }

    fn entry_with(&self, mac: Mac, token: u32) -> Option<Entry> {
        self.registry.get(mac).filter(|entry| entry.token == token)
    }
}
