//! A recording port, and a bench for each machine that polls it only when it asks.

use std::mem::take;

use sidetwin_pairing::*;

pub const HUB: Mac = [0xC0, 0, 0, 0, 0, 1];
pub const A: Mac = mac(1);
pub const B: Mac = mac(2);
/// Every test crosses the uptime's wrap three seconds in.
pub const START_MS: u32 = u32::MAX - 2_999;

pub const fn mac(last: u8) -> Mac {
    [0xAA, 0xBB, 0xCC, 0xDD, 0xEE, last]
}

pub fn reject(reason: u8, token: u32) -> Frame {
    Frame::Reject { mac: HUB, reason: Reason(reason), token }
}

pub fn abort(reason: u8, token: u32) -> Frame {
    Frame::Abort { mac: A, reason: Reason(reason), token }
}

pub fn confirm(tower_id: u16) -> Frame {
    Frame::Confirm { coordinator: HUB, tower_id, key: [0; 16], flags: 0 }
}

pub fn advertisement(mac: Mac, nonce: u32, sequence: u16) -> Advertisement {
    Advertisement {
        protocol_version: 2,
        mac,
        device_type: 1,
        firmware_version: 0x0102_0003,
        capabilities: 0b100_1101,
        nonce,
        sequence,
        rssi_dbm: 0,
    }
}

#[derive(Default)]
pub struct Port {
    pub sent: Vec<(Mac, Frame)>,
    /// Each as "name payload".
    pub events: Vec<String>,
    pub statuses: Vec<String>,
    pub credentials: Option<Credentials>,
    pub registry: Registry,
    pub peers: Vec<Mac>,
    pub channel: u8,
    pub busy: bool,
    pub save_fails: bool,
    pub random_is_zero: bool,
    draws: u32,
}

impl Radio for Port {
    fn send(&mut self, to: Mac, bytes: &[u8]) -> Result<(), SendError> {
        assert!(to == BROADCAST || self.peers.contains(&to), "unicast without a peer entry");
        if self.busy && to == BROADCAST {
            return Err(SendError::Busy);
        }
        self.sent.push((to, Frame::decode(bytes).unwrap()));
        Ok(())
    }

    fn add_peer(&mut self, mac: Mac) -> bool {
        self.peers.push(mac);
        assert!(self.peers.len() <= 20);
        true
    }

    fn remove_peer(&mut self, mac: Mac) {
        self.peers.retain(|&peer| peer != mac);
    }

    fn set_channel(&mut self, channel: u8) {
        self.channel = channel;
    }

    fn random(&mut self) -> u32 {
        self.draws += 1;
        if self.random_is_zero { 0 } else { self.draws.wrapping_mul(0x9E37_79B9) }
    }
}

impl NodePort for Port {
    fn save(&mut self, credentials: Option<Credentials>) -> bool {
        if !self.save_fails {
            self.credentials = credentials;
        }
        !self.save_fails
    }
}

impl CoordinatorPort for Port {
    fn save(&mut self, registry: &Registry) -> bool {
        if !self.save_fails {
            self.registry = registry.clone();
        }
        !self.save_fails
    }

    fn publish(&mut self, name: &str, payload: &str, retain: bool) {
        serde_json::from_str::<serde_json::Value>(payload).unwrap();
        assert_eq!(retain, name == "status");
        if retain {
            self.statuses.push(payload.into());
        } else {
            self.events.push(format!("{name} {payload}"));
        }
    }
}

pub struct NodeRig {
    pub node: Node,
    pub port: Port,
    pub now_ms: u32,
}

impl NodeRig {
    pub fn boot(auto_start: bool, stored: Option<Credentials>) -> Self {
        let mut port = Port { credentials: stored, ..Port::default() };
        let config = NodeConfig { mac: A, auto_start, ..NodeConfig::default() };
        Self { node: Node::boot(config, stored, START_MS, &mut port), port, now_ms: START_MS }
    }

    pub fn run(&mut self, mut left_ms: u32) {
        while left_ms > 0 {
            let step_ms = self.node.idle_ms(self.now_ms).unwrap_or(left_ms).min(left_ms);
            (self.now_ms, left_ms) = (self.now_ms.wrapping_add(step_ms), left_ms - step_ms);
            self.node.poll(self.now_ms, &mut self.port);
            assert_ne!(self.node.idle_ms(self.now_ms), Some(0));
        }
    }

    pub fn hear(&mut self, from: Mac, frame: Frame) -> NodeState {
        self.node.on_frame(self.now_ms, from, &frame.encode(), &mut self.port);
        self.node.state()
    }

    pub fn sent(&mut self) -> Vec<(Mac, Frame)> {
        take(&mut self.port.sent)
    }
}

pub struct HubRig {
    pub hub: Coordinator,
    pub port: Port,
    pub now_ms: u32,
    config: CoordinatorConfig,
}

impl HubRig {
    pub fn closed(capacity: usize) -> Self {
        let config =
            CoordinatorConfig { mac: HUB, site_id: 7, coordinator_id: 3, channel: 6, capacity };
        let mut port = Port::default();
        let hub = Coordinator::boot(config, Registry::default(), START_MS, &mut port);
        Self { hub, port, now_ms: START_MS, config }
    }

    /// With the window open for 60 s, and `A` discovered.
    pub fn open() -> Self {
        let mut rig = Self::closed(64);
        rig.permit();
        rig.advertise(A, 1);
        rig.events();
        rig
    }

    pub fn reboot(&mut self) {
        let stored = self.port.registry.clone();
        self.hub = Coordinator::boot(self.config, stored, self.now_ms, &mut self.port);
    }

    pub fn run(&mut self, mut left_ms: u32) {
        while left_ms > 0 {
            let step_ms = self.hub.idle_ms(self.now_ms).unwrap_or(left_ms).min(left_ms);
            (self.now_ms, left_ms) = (self.now_ms.wrapping_add(step_ms), left_ms - step_ms);
            self.hub.poll(self.now_ms, &mut self.port);
            assert_ne!(self.hub.idle_ms(self.now_ms), Some(0));
        }
    }

    pub fn command(&mut self, name: &str, payload: impl AsRef<[u8]>) {
        self.hub.on_command(self.now_ms, name, payload.as_ref(), &mut self.port);
    }

    pub fn command_for(&mut self, name: &str, mac: Mac) {
        self.command(name, format!(r#"{{"mac":"{}"}}"#, MacText(mac)));
    }

    pub fn permit(&mut self) {
        self.command("permit_join", r#"{"enable":true}"#);
    }

    pub fn hear_at(&mut self, from: Mac, frame: Frame, rssi_dbm: i8) {
        self.hub.on_frame(self.now_ms, from, &frame.encode(), rssi_dbm, &mut self.port);
    }

    pub fn hear(&mut self, from: Mac, frame: Frame) {
        self.hear_at(from, frame, -45);
    }

    pub fn advertise(&mut self, mac: Mac, nonce: u32) {
        self.hear(mac, Frame::Advertisement(advertisement(mac, nonce, 0)));
    }

    pub fn approve(&mut self, mac: Mac) -> Offer {
        self.command_for("approve", mac);
        match self.sent().pop() {
            Some((to, Frame::Offer(offer))) if to == mac => offer,
            other => panic!("no offer, but {other:?}"),
        }
    }

    pub fn accept(&mut self, mac: Mac, offer: Offer) {
        self.hear(mac, Frame::Accept { mac, token: offer.token, tower_id: offer.tower_id });
    }

    /// A whole handshake, whose frames and events are dropped.
    pub fn pair(&mut self, mac: Mac, nonce: u32) -> Offer {
        self.advertise(mac, nonce);
        let offer = self.approve(mac);
        self.accept(mac, offer);
        assert_eq!(self.sent(), [(mac, confirm(offer.tower_id))]);
        self.events();
        offer
    }

    pub fn bound(&self) -> Vec<(Mac, u16)> {
        assert!(self.hub.registry().iter().eq(self.port.registry.iter()), "flash differs");
        self.hub.registry().iter().collect()
    }

    pub fn discovered(&self) -> Vec<Mac> {
        self.hub.discovered().map(|node| node.mac).collect()
    }

    pub fn sent(&mut self) -> Vec<(Mac, Frame)> {
        take(&mut self.port.sent)
    }

    pub fn events(&mut self) -> Vec<String> {
        take(&mut self.port.events)
    }

    pub fn status(&self) -> &str {
        self.port.statuses.last().unwrap()
    }
}
