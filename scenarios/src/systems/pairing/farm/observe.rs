//! Turns what the stations do into signals and trace.

use std::fmt;

use serde_json::Value;
use sidetwin_cloud_model::mqtt::Message;
use sidetwin_pairing::{BROADCAST, CoordinatorState, Frame, Led, MacText, NodeState};
use sidetwin_radio_model::espnow::{Cause, Event};
use sidetwin_sim_core::{self as sim_core, Chance, Duration, Hop, Level};

use super::{Handler, uptime_ms};
use crate::systems::pairing::invariants::Audit;
use crate::systems::pairing::signals::{Id, OfNode};
use crate::systems::pairing::step::{Fault, Message as Kind};
use crate::systems::pairing::{COORDINATOR, decode, mac, node_of};

/// The coordinator's 10 s for an ACCEPT, and the node's 5 s for the CONFIRM.
const APPROVAL_LASTS: Duration = Duration::from_secs(16);
const KEPT_PUBLICATIONS: usize = 1024;
/// A message chart has room for this many nodes; the last column takes the rest too.
const CHARTED_NODES: usize = 3;

impl crate::systems::pairing::system::Settings {
    /// The columns of a message chart.
    pub fn parties(&self) -> Vec<String> {
        let name = |node| {
            if node + 1 == CHARTED_NODES && self.nodes > CHARTED_NODES {
                "other nodes".to_owned()
            } else {
                format!("node{node}")
            }
        };
        ["front end".to_owned(), "coordinator".to_owned()]
            .into_iter()
            .chain((0..self.nodes.min(CHARTED_NODES)).map(name))
            .collect()
    }
}

fn column(station: usize) -> u16 {
    1 + station.min(CHARTED_NODES) as u16
}

#[derive(Hash)]
struct OnAir<'a> {
    from: usize,
    to: usize,
    bytes: &'a [u8],
    lost: Option<Cause>,
}

impl fmt::Display for OnAir<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |station: usize| {
            station.checked_sub(1).map_or("coordinator".to_owned(), |node| format!("node{node}"))
        };
        write!(f, "{} to {}: ", name(self.from), name(self.to))?;
        match Frame::decode(self.bytes) {
            Some(frame) => frame.fmt(f)?,
            None => write!(f, "the bytes {}", hex::encode(self.bytes))?,
        }
        self.lost.map_or(Ok(()), |cause| write!(f, " (lost, {cause})"))
    }
}

impl Handler<'_> {
    pub(super) fn record_frame(&mut self, event: &Event) {
        let frame = match *event {
            Event::Received { station, from, ref bytes, .. } => {
                OnAir { from, to: station, bytes, lost: None }
            }
            Event::Lost { from, to, ref bytes, cause } => {
                let to =
                    node_of(to).filter(|_| to != BROADCAST).map_or(COORDINATOR, |node| node + 1);
                OnAir { from, to, bytes, lost: Some(cause) }
            }
            Event::Sent { .. } => return,
        };
        // Ten advertisements a second would drown the rest, so only the first of a series shows.
        if let (Some(node), true) =
            (frame.from.checked_sub(1), frame.bytes.first() == Some(&(Kind::Advertisement as u8)))
        {
            self.probe.count(Id::Advertisements);
            if std::mem::replace(&mut self.farm.units[node].announced, true) {
                return;
            }
        }
        let hop =
            Hop { from: column(frame.from), to: column(frame.to), lost: frame.lost.is_some() };
        let mut bytes = sim_core::Frame::new(frame.bytes).decoded_by(decode::frame);
        if let Some(cause) = &frame.lost {
            bytes = bytes.lost_to(cause);
        }
        self.probe.record_frame("radio", Level::Detail, Some(hop), &frame, Some(bytes));
    }

    pub(super) fn record_publication(
        &mut self,
        message: &Message,
        from_coordinator: bool,
        arrives: bool,
    ) {
        if !arrives {
            self.farm.pending.strike(|fault| *fault == Fault::BrokerDown);
        }
        let routine = !from_coordinator
            || ["status", "discovered_update", "binding_progress"]
                .contains(&message.topic.as_str());
        let hop =
            Hop { from: from_coordinator.into(), to: (!from_coordinator).into(), lost: !arrives };
        let text = format!(
            "{} {}{}",
            message.topic,
            message.payload,
            if arrives { "" } else { " (lost, no broker)" }
        );
        self.probe.record_frame(
            "mqtt",
            if routine && arrives { Level::Detail } else { Level::Key },
            Some(hop),
            &text,
            Some(sim_core::Frame::new(message.payload.as_bytes()).decoded_by(decode::publication)),
        );
    }

    /// Reads an approval for itself, so as not to take the firmware's word for it.
    pub(super) fn note_command(&mut self, message: &Message) {
        let payload: Value = serde_json::from_str(&message.payload).unwrap_or_default();
        let named =
            payload["mac"].as_str().filter(|_| message.topic == "approve").unwrap_or_default();
        let is_named =
            |node: &usize| MacText(mac(node + 1)).to_string().eq_ignore_ascii_case(named);
        if let Some(node) = (0..self.farm.settings.nodes).find(is_named) {
            self.farm.units[node].approved_at = Some(self.now);
        }
    }

    pub(super) fn observe_node(&mut self, node: usize) {
        let unit = &mut self.farm.units[node];
        let state = unit.firmware.as_ref().map_or(NodeState::Unpaired, |firmware| firmware.state());
        self.probe.set(OfNode::State.id(node), state as u8);
        self.probe.set(OfNode::Powered.id(node), unit.firmware.is_some());
        let tower_id = unit.hardware.stored.map(|credentials| credentials.tower_id);
        self.probe.set(OfNode::TowerId.id(node), tower_id.unwrap_or(0));
        if self.farm.leds_watched {
            let led = unit
                .firmware
                .as_ref()
                .map_or(Led::Off, |firmware| firmware.led(uptime_ms(self.now)).0);
            self.probe.set(OfNode::Led.id(node), led as u8);
        }
        let channel = self.farm.medium.channel(node + 1);
        self.probe.set(OfNode::Channel.id(node), u16::from(channel.unwrap_or(0)));
        let retuned = std::mem::replace(&mut unit.channel, channel) != channel;
        let changed = std::mem::replace(&mut unit.state, state) != state;
        if changed && unit.firmware.is_some() {
            unit.announced = false;
            self.probe.record(
                "node",
                Level::Key,
                &format!("node{node} is {}", NodeState::NAMES[state as usize]),
            );
        }
        if changed
            || retuned
            || tower_id
                != self.farm.stored.iter().find(|(other, _)| *other == node).map(|(_, id)| *id)
        {
            self.audit();
        }
    }

    pub(super) fn observe_coordinator(&mut self, published: Vec<Message>) {
        for message in published {
            let arrives = self.farm.broker.publish_from_device(&message);
            self.record_publication(&message, true, arrives);
            self.note_listing(&message);
            if arrives {
                self.count_publication(message);
            }
        }
        let channel = self.farm.medium.channel(COORDINATOR);
        self.probe.set(Id::Channel, u16::from(channel.unwrap_or(0)));
        self.probe.set(Id::Listed, self.farm.listed.len() as u32);
        let coordinator = self.farm.coordinator.as_ref();
        self.probe.set(Id::Powered, coordinator.is_some());
        self.probe.set(
            Id::Coordinator,
            coordinator.map_or(CoordinatorState::Operational, |firmware| firmware.state()) as u8,
        );
        self.probe.set(
            Id::Discovered,
            coordinator.map_or(0, |firmware| firmware.discovered().count()) as u32,
        );
        self.audit();
    }

    pub(super) fn observe_will(&mut self, will: Message) {
        let text = format!("{} {} (last will)", will.topic, will.payload);
        self.probe.record("mqtt", Level::Key, &text);
        self.count_publication(will);
        self.audit();
    }

    /// Keeps the list of discovered nodes as a front end would, if it missed no event.
    fn note_listing(&mut self, message: &Message) {
        let address = || {
            let payload: Value = serde_json::from_str(&message.payload).unwrap_or_default();
            payload["mac"].to_string()
        };
        match message.topic.as_str() {
            "discovered" => self.farm.listed.insert(address()),
            "discovered_expired" | "rejected" | "bound" => self.farm.listed.remove(&address()),
            _ => false,
        };
    }

    fn count_publication(&mut self, message: Message) {
        self.probe.print(&format_args!("{} {}", message.topic, message.payload));
        self.probe.count(Id::Events);
        match message.topic.as_str() {
            "discovered_update" => self.probe.count(Id::Updates),
            "binding_failed" => self.probe.count(Id::Failures),
            "refused" => self.probe.count(Id::Refusals),
            "status" if message.retain => {
                let status: Value = serde_json::from_str(&message.payload).unwrap_or_default();
                let state =
                    CoordinatorState::NAMES.iter().position(|name| status["state"] == *name);
                let is_online = status["online"] != false;
                self.probe.set(Id::Retained, state.unwrap_or(0) as u8);
                self.probe.set(Id::RetainedOnline, is_online);
                self.farm.retained = state.filter(|_| is_online);
            }
            _ => {}
        }
        let published = &mut self.farm.published;
        published.push_back((
            published.back().map_or(0, |(number, ..)| number + 1),
            self.now,
            message,
        ));
        if published.len() > KEPT_PUBLICATIONS {
            published.pop_front();
        }
    }

    /// Compares the two sides' storage with each other, and with the approvals.
    pub(super) fn audit(&mut self) {
        let farm = &mut *self.farm;
        let registered: Vec<_> = farm
            .hardware
            .stored
            .iter()
            .filter_map(|(address, id)| Some((node_of(address)?, id)))
            .collect();
        let stored: Vec<_> = (0..)
            .zip(&farm.units)
            .filter_map(|(node, unit)| Some((node, unit.hardware.stored?.tower_id)))
            .collect();
        let audit = Audit { registered: &registered, stored: &stored };
        if registered != farm.registered || stored != farm.stored {
            let sides = [(&registered, &farm.registered), (&stored, &farm.stored)];
            let new = sides
                .into_iter()
                .flat_map(|(now, before)| now.iter().filter(|binding| !before.contains(binding)));
            let is_approved = |node: usize| {
                farm.units[node].approved_at.is_some_and(|at| self.now <= at + APPROVAL_LASTS)
            };
            new.filter(|(node, _)| !is_approved(*node))
                .for_each(|_| self.probe.count(Id::Unapproved));
            self.probe.set(Id::SharedIds, audit.shared_ids() as u32);
        }
        let online = |node: usize| {
            farm.coordinator.as_ref().is_some_and(|firmware| firmware.is_online(mac(node + 1)))
        };
        let working = |node: usize| farm.units[node].state == NodeState::Operational;
        self.probe.set(Id::Disagreements, audit.disagreements(working, online) as u32);
        let is_stray = |binding: &&(usize, u16)| {
            working(binding.0)
                && registered.contains(binding)
                && farm.medium.channel(binding.0 + 1) != farm.medium.channel(COORDINATOR)
        };
        self.probe.set(Id::Strays, stored.iter().filter(is_stray).count() as u32);
        let state = farm.coordinator.as_ref().map(|firmware| firmware.state() as usize);
        self.probe.set(Id::StaleStatus, farm.broker.is_up() && farm.retained != state);
        self.probe.set(Id::Bound, registered.len() as u32);
        self.probe
            .set(Id::Online, registered.iter().filter(|(node, _)| online(*node)).count() as u32);
        let is_clear = !farm.link_down && !farm.disturbed && farm.loss == Chance::NEVER;
        self.probe.set(Id::Good, is_clear && farm.coordinator.is_some());
        self.probe.set(Id::BrokerUp, farm.broker.is_up());
        (farm.registered, farm.stored) = (registered, stored);
    }
}
