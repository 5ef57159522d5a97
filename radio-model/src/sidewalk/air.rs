//! What homes share: gateways and the band.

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
}

#[derive(Debug)]
struct Gateway {
    radio: Radio,
    sending_until: Instant,
}

/// One home's radio. Its link holds it, so that a large fleet needs no search for it.
#[derive(Debug)]
pub(super) struct Device {
    radio: Radio,
    /// The end of the last frame from it or for it.
    pub busy_until: Instant,
    access_delay: Duration,
    access: Stream,
    channel: Stream,
    shadowing: Stream,
}

impl Device {
    pub fn draw_access_delay(&mut self) -> Duration {
        self.access.duration(Duration::ZERO, self.access_delay)
    }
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
        }
    }

    pub fn gateway_count(&self) -> usize {
        self.gateways.len()
    }

    pub fn nearest_gateway(&self, device: &Device) -> usize {
        let position = device.radio.position;
        let distance_m = |index: &usize| self.gateways[*index].radio.position.distance_m(position);
        (0..self.gateways.len()).min_by(|a, b| distance_m(a).total_cmp(&distance_m(b))).unwrap_or(0)
    }

    pub fn send_up(
        &mut self,
        now: Instant,
        device: &mut Device,
        bytes: usize,
    ) -> (FrameId, Instant) {
        self.send(now, device, device.radio, bytes)
    }

    /// Sends nothing if the gateway is already sending.
    pub fn send_down(
        &mut self,
        now: Instant,
        device: &mut Device,
        gateway: usize,
        bytes: usize,
    ) -> Option<(FrameId, Instant)> {
        let sender = self.gateways.get(gateway).filter(|it| it.sending_until <= now)?.radio;
        let (frame, end) = self.send(now, device, sender, bytes);
        self.gateways[gateway].sending_until = end;
        Some((frame, end))
    }

    pub fn hear_at_gateway(&self, frame: FrameId, gateway: usize) -> Result<f64, Miss> {
        self.medium.receive(frame, self.gateways[gateway].radio)
    }

    pub fn hear_at_device(&self, frame: FrameId, device: &Device) -> Result<f64, Miss> {
        self.medium.receive(frame, device.radio)
    }

    fn send(
        &mut self,
        now: Instant,
        device: &mut Device,
        sender: Radio,
        bytes: usize,
    ) -> (FrameId, Instant) {
        let frame = Frame {
            sender,
            modulation: self.physical.modulation(),
            channel: device.channel.below(self.physical.channels.into()) as u8,
            power_dbm: self.physical.power_dbm,
            bytes: self.physical.overhead_bytes.saturating_add(bytes as u8),
            shadowing_seed: device.shadowing.below(u64::MAX),
        };
        let (id, end) = self.medium.transmit(now, frame);
        device.busy_until = device.busy_until.max(end);
        (id, end)
    }

    /// The radio of `home`, made from that home's streams alone.
    pub fn new_device(&self, home: u32) -> Device {
        let stream = |purpose| Stream::new(self.seed, home, purpose);
        let listed = self.physical.home_positions.get(home as usize).copied();
        let position = listed.unwrap_or_else(|| {
            Position::on_disc(self.physical.radius_m, &mut stream("air.position"))
        });
        Device {
            radio: Radio { id: home.into(), position },
            busy_until: Instant::ZERO,
            access_delay: self.physical.access_delay,
            access: stream("air.access"),
            channel: stream("air.channel"),
            shadowing: stream("air.shadowing"),
        }
    }
}
