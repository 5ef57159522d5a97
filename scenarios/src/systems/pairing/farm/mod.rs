//! One coordinator with its nodes, their radio and their broker, and the wires between them.

mod observe;
mod steps;

use std::collections::{BTreeSet, VecDeque};

use sidetwin_cloud_model::mqtt::{Broker, Delivery, Message};
use sidetwin_pairing::{
    Coordinator, CoordinatorConfig, Credentials, Node, NodeConfig, NodeState, Registry,
};
use sidetwin_radio_model::espnow::{EspNowSettings, Event, Medium};
use sidetwin_sim_core::{Chance, Duration, Instant, Level, Probe};

use super::ports::{Hardware, Port};
use super::signals::Id;
use super::step::{Fault, Pending};
use super::system::Settings;
use super::{COORDINATOR, mac};

/// With every tick, firmware is polled this often besides at its deadlines.
const TICK_MS: u64 = 10;

pub(super) struct Unit {
    /// `None` without power.
    firmware: Option<Node>,
    hardware: Hardware<Option<Credentials>>,
    deadline: Instant,
    state: NodeState,
    /// The channel that its radio was on at the last look.
    channel: Option<u8>,
    /// Whether an advertisement of its present series has been put in the trace.
    announced: bool,
    /// When an approval of it last reached the coordinator.
    approved_at: Option<Instant>,
}

/// Every station hears every other, so they are one entity.
pub(crate) struct Farm {
    pub settings: Settings,
    units: Vec<Unit>,
    pub coordinator: Option<Coordinator>,
    hardware: Hardware<Registry>,
    coordinator_at: Instant,
    /// The router's channel, which the coordinator must share.
    router_channel: u8,
    medium: Medium,
    pub broker: Broker,
    pub link_down: bool,
    loss: Chance,
    /// Whether a step has done something else to the radio that may still be at work.
    disturbed: bool,
    jammed_until: Instant,
    pending: Pending,
    /// The bindings in each side's storage at the last audit, as (node, tower id).
    registered: Vec<(usize, u16)>,
    stored: Vec<(usize, u16)>,
    /// The addresses that the coordinator has announced as discovered, and not yet as gone.
    listed: BTreeSet<String>,
    /// The number of the retained status's state, or `None` if it shows no living coordinator.
    retained: Option<usize>,
    /// The newest publications that reached the broker, with their numbers and times.
    pub published: VecDeque<(u64, Instant, Message)>,
    leds_watched: bool,
    every_tick: bool,
}

/// The farm, being worked on at one instant.
pub(super) struct Handler<'a> {
    pub farm: &'a mut Farm,
    pub probe: Probe<'a>,
    pub now: Instant,
}

/// The firmware's wrapping clock.
pub(super) fn uptime_ms(now: Instant) -> u32 {
    now.elapsed().as_millis() as u32
}

impl Farm {
    pub fn new(
        settings: Settings,
        link: &EspNowSettings,
        seed: u64,
        leds_watched: bool,
        every_tick: bool,
    ) -> Self {
        let unit = |station| Unit {
            firmware: None,
            hardware: Hardware::new(station, seed),
            deadline: Instant::NEVER,
            state: NodeState::Unpaired,
            channel: None,
            announced: false,
            approved_at: None,
        };
        Self {
            settings,
            units: (1..=settings.nodes).map(unit).collect(),
            coordinator: None,
            hardware: Hardware::new(COORDINATOR, seed),
            coordinator_at: Instant::NEVER,
            router_channel: settings.channel,
            medium: Medium::new(link, seed, &(0..=settings.nodes).map(mac).collect::<Vec<_>>()),
            broker: Broker::default(),
            link_down: false,
            loss: link.loss,
            disturbed: false,
            jammed_until: Instant::ZERO,
            pending: Pending::new(),
            registered: Vec::new(),
            stored: Vec::new(),
            listed: BTreeSet::new(),
            retained: None,
            published: VecDeque::new(),
            leds_watched,
            every_tick,
        }
    }

    pub fn next_due(&self) -> Instant {
        let broker_at = self.broker.deadline().min(self.broker.will_deadline());
        let shared = self.medium.deadline().min(broker_at).min(self.coordinator_at);
        self.units.iter().fold(shared, |least, unit| least.min(unit.deadline))
    }

    fn wake_time(&self, now: Instant, idle_ms: Option<u32>) -> Instant {
        let now_ms = now.elapsed().as_millis();
        let tick_ms = self.every_tick.then(|| (now_ms + 1).next_multiple_of(TICK_MS));
        let at_ms =
            idle_ms.map(|idle_ms| now_ms + u64::from(idle_ms)).into_iter().chain(tick_ms).min();
        at_ms.map_or(Instant::NEVER, |at_ms| now.max(Duration::from_millis(at_ms).into()))
    }
}

impl Handler<'_> {
    /// Does all that is due. Polls go last, so that they see everything else of their instant.
    pub fn wake(&mut self) {
        let now = self.now;
        loop {
            if self.farm.medium.deadline() <= now {
                let mut events = Vec::new();
                self.farm.medium.advance(now, &mut events);
                events.iter().for_each(|event| self.carry(event));
            } else if let Some(delivery) = self.farm.broker.pop_due(now) {
                self.deliver(&delivery);
            } else if let Some(will) = self.farm.broker.publish_will(now) {
                self.observe_will(will);
            } else if self.farm.coordinator_at <= now {
                self.at_coordinator(|coordinator, now_ms, port| coordinator.poll(now_ms, port));
            } else if let Some(node) = self.farm.units.iter().position(|unit| unit.deadline <= now)
            {
                self.at_node(node, |firmware, now_ms, port| firmware.poll(now_ms, port));
            } else {
                return self.farm.pending.report(&mut self.probe);
            }
        }
    }

    fn carry(&mut self, event: &Event) {
        self.record_frame(event);
        self.farm.pending.strike(|fault| matches!(fault, Fault::Outage | Fault::Loss));
        match *event {
            Event::Received { station: COORDINATOR, from, ref bytes, rssi_dbm } => {
                self.at_coordinator(|coordinator, now_ms, port| {
                    coordinator.on_frame(now_ms, mac(from), bytes, rssi_dbm, port)
                });
            }
            Event::Received { station, from, ref bytes, .. } => {
                self.at_node(station - 1, |firmware, now_ms, port| {
                    firmware.on_frame(now_ms, mac(from), bytes, port)
                });
            }
            Event::Sent { station: COORDINATOR, .. } => {}
            Event::Sent { station, to, acked } => {
                self.at_node(station - 1, |firmware, now_ms, port| {
                    firmware.on_sent(now_ms, to, acked, port)
                });
            }
            Event::Lost { .. } => self.probe.count(Id::Lost),
        }
    }

    fn deliver(&mut self, delivery: &Delivery) {
        match delivery {
            Delivery::Connected => {
                // Having to connect again is an effect of the outage too.
                self.at_coordinator(|coordinator, now_ms, port| {
                    port.pending.strike(|fault| *fault == Fault::BrokerDown);
                    coordinator.on_broker_connected(now_ms, port)
                });
                self.farm.pending.end(Fault::BrokerDown);
            }
            Delivery::Message(message) => {
                self.note_command(message);
                self.at_coordinator(|coordinator, now_ms, port| {
                    coordinator.on_command(now_ms, &message.topic, message.payload.as_bytes(), port)
                });
            }
        }
    }

    /// Calls a node's firmware, if it has power, and looks at what that did.
    fn at_node(
        &mut self,
        node: usize,
        call: impl FnOnce(&mut Node, u32, &mut Port<'_, Option<Credentials>>),
    ) {
        let (now, now_ms, farm) = (self.now, uptime_ms(self.now), &mut *self.farm);
        let Unit { firmware, hardware, .. } = &mut farm.units[node];
        let before = hardware.stored;
        let idle_ms = firmware.as_mut().map(|firmware| {
            let mut port = Port::new(hardware, &mut farm.medium, &mut farm.pending, now);
            call(firmware, now_ms, &mut port);
            let edge_ms = firmware.led(now_ms).1.filter(|_| farm.leds_watched);
            firmware.idle_ms(now_ms).into_iter().chain(edge_ms).min()
        });
        if let (Some(old), Some(new)) = (before, hardware.stored)
            && old.channel != new.channel
        {
            let text = format!("node{node} has moved to channel {}", new.channel);
            self.probe.record("node", Level::Key, &text);
        }
        farm.units[node].deadline =
            idle_ms.map_or(Instant::NEVER, |idle_ms| farm.wake_time(now, idle_ms));
        self.observe_node(node);
    }

    /// Calls the coordinator's firmware, if it has power, and looks at what that did.
    fn at_coordinator(
        &mut self,
        call: impl FnOnce(&mut Coordinator, u32, &mut Port<'_, Registry>),
    ) {
        let (now, now_ms, farm) = (self.now, uptime_ms(self.now), &mut *self.farm);
        let mut port = Port::new(&mut farm.hardware, &mut farm.medium, &mut farm.pending, now);
        let idle_ms = farm.coordinator.as_mut().map(|coordinator| {
            call(coordinator, now_ms, &mut port);
            coordinator.idle_ms(now_ms)
        });
        let published = port.published;
        farm.coordinator_at =
            idle_ms.map_or(Instant::NEVER, |idle_ms| farm.wake_time(now, idle_ms));
        self.observe_coordinator(published);
    }

    fn power_node(&mut self, node: usize, on: bool) {
        let (now, farm) = (self.now, &mut *self.farm);
        let (Unit { firmware, hardware, .. }, settings) = (&mut farm.units[node], farm.settings);
        if firmware.is_some() == on {
            return;
        }
        farm.medium.set_power(now, hardware.station, on);
        // A node's firmware ignores every broadcast, and a crowd would hear a great many.
        farm.medium.set_hears_broadcasts(hardware.station, false);
        let defaults = NodeConfig::default();
        let config = NodeConfig {
            mac: mac(hardware.station),
            channel: settings.node_channel,
            auto_start: settings.auto_start,
            protocol_version: settings.node_protocol.unwrap_or(defaults.protocol_version),
            ..defaults
        };
        let stored = hardware.stored;
        let mut port = Port::new(hardware, &mut farm.medium, &mut farm.pending, now);
        let options = settings.node_options;
        *firmware = on.then(|| Node::boot_with(config, options, stored, uptime_ms(now), &mut port));
        self.at_node(node, |_, _, _| {});
    }

    fn power_coordinator(&mut self, on: bool) {
        let (now, farm) = (self.now, &mut *self.farm);
        if farm.coordinator.is_some() == on {
            return;
        }
        farm.medium.set_power(now, COORDINATOR, on);
        let Settings { site_id, coordinator_id, capacity, .. } = farm.settings;
        let channel = farm.router_channel;
        let config =
            CoordinatorConfig { mac: mac(COORDINATOR), site_id, coordinator_id, channel, capacity };
        let stored = farm.hardware.stored.clone();
        let mut port = Port::new(&mut farm.hardware, &mut farm.medium, &mut farm.pending, now);
        farm.coordinator = on.then(|| Coordinator::boot(config, stored, uptime_ms(now), &mut port));
        let Port { published, will, .. } = port;
        farm.listed.clear();
        if on {
            farm.broker.start_device(will);
            self.probe.count(Id::Boots);
        } else {
            farm.broker.lose_device(now);
        }
        self.observe_coordinator(published);
        self.at_coordinator(|_, _, _| {});
    }
}
