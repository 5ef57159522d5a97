//! What homes share: gateways and the band.

use std::collections::BTreeMap;

use sidetwin_sim_core::{Duration, Instant, Stream};

use super::{GATEWAYS_MAX, LinkSettings, Physical};
use crate::lora::{Frame, FrameId, Medium, Miss, Position, Radio};

/// Gateways' radio ids start above every home's.
const FIRST_GATEWAY_ID: u64 = 1 << 32;

/// The radio medium of all homes that share gateways. Without `physical` it is empty. Links must
/// use it in time order.
#[derive(Debug)]
pub struct Air(pub(super) Option<Box<Neighbourhood>>);

impl Air {
    /// `settings` are those of the links that will use it.
    pub fn new(settings: &LinkSettings, seed: u64) -> Self {
        let build = |physical| Box::new(Neighbourhood::new(physical, settings.gateways, seed));
        Self(settings.physical.as_ref().map(build))
    }
}

#[derive(Debug)]
pub(super) struct Neighbourhood {
    physical: Physical,
    seed: u64,
    medium: Medium,
    gateways: Vec<Gateway>,
    /// By home. Each is made when first needed, from that home's streams alone.
    devices: BTreeMap<u32, Device>,
}

#[derive(Debug)]
struct Gateway {
    radio: Radio,
    sending_until: Instant,
}

#[derive(Debug)]
struct Device {
    radio: Radio,
    /// The end of the last frame from it or for it.
    busy_until: Instant,
    access: Stream,
    channel: Stream,
    shadowing: Stream,
}

impl Neighbourhood {
    fn new(physical: &Physical, gateways: u8, seed: u64) -> Self {
        let gateways = (FIRST_GATEWAY_ID..)
            .zip(physical.place_gateways(gateways))
            .take(GATEWAYS_MAX)
            .map(|(id, position)| Radio { id, position })
            .map(|radio| Gateway { radio, sending_until: Instant::ZERO })
            .collect();
        Self {
            physical: physical.clone(),
            seed,
            medium: Medium::new(physical.path_loss, physical.shadowing_db, physical.capture_db),
            gateways,
            devices: BTreeMap::new(),
        }
    }

    pub fn gateway_count(&self) -> usize {
        self.gateways.len()
    }

    pub fn nearest_gateway(&mut self, home: u32) -> usize {
        let position = self.device(home).radio.position;
        let distance_m = |index: &usize| self.gateways[*index].radio.position.distance_m(position);
        (0..self.gateways.len()).min_by(|a, b| distance_m(a).total_cmp(&distance_m(b))).unwrap_or(0)
    }

    pub fn draw_access_delay(&mut self, home: u32) -> Duration {
        let longest = self.physical.access_delay;
        self.device(home).access.duration(Duration::ZERO, longest)
    }

    pub fn device_busy_until(&mut self, home: u32) -> Instant {
        self.device(home).busy_until
    }

    pub fn send_up(&mut self, now: Instant, home: u32, bytes: usize) -> (FrameId, Instant) {
        let sender = self.device(home).radio;
        self.send(now, home, sender, bytes)
    }

    /// Sends nothing if the gateway is already sending.
    pub fn send_down(
        &mut self,
        now: Instant,
        home: u32,
        gateway: usize,
        bytes: usize,
    ) -> Option<(FrameId, Instant)> {
        let sender = self.gateways.get(gateway).filter(|it| it.sending_until <= now)?.radio;
        let (frame, end) = self.send(now, home, sender, bytes);
        self.gateways[gateway].sending_until = end;
        Some((frame, end))
    }

    pub fn hear_at_gateway(&self, frame: FrameId, gateway: usize) -> Result<f64, Miss> {
        self.medium.receive(frame, self.gateways[gateway].radio)
    }

    pub fn hear_at_device(&mut self, frame: FrameId, home: u32) -> Result<f64, Miss> {
        let receiver = self.device(home).radio;
        self.medium.receive(frame, receiver)
    }

    fn send(&mut self, now: Instant, home: u32, sender: Radio, bytes: usize) -> (FrameId, Instant) {
        let channels = self.physical.channels.into();
        let frame = Frame {
            sender,
            modulation: self.physical.modulation(),
            channel: self.device(home).channel.below(channels) as u8,
            power_dbm: self.physical.power_dbm,
            bytes: self.physical.overhead_bytes.saturating_add(bytes as u8),
            shadowing_seed: self.device(home).shadowing.below(u64::MAX),
        };
        let (id, end) = self.medium.transmit(now, frame);
        let device = self.device(home);
        device.busy_until = device.busy_until.max(end);
        (id, end)
    }

    fn device(&mut self, home: u32) -> &mut Device {
        self.devices.entry(home).or_insert_with(|| {
            let stream = |purpose| Stream::new(self.seed, home, purpose);
            let listed = self.physical.home_positions.get(home as usize).copied();
            let position = listed.unwrap_or_else(|| {
                Position::on_disc(self.physical.radius_m, &mut stream("air.position"))
            });
            Device {
                radio: Radio { id: home.into(), position },
                busy_until: Instant::ZERO,
                access: stream("air.access"),
                channel: stream("air.channel"),
                shadowing: stream("air.shadowing"),
            }
        })
    }
}
