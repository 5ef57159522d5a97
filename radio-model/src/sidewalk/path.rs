//! The hop between one device and its gateways.
//!
//! It hides the difference between the two modes: without `physical`, a transmission ends the
//! moment it starts and nothing is ever busy.

use sidetwin_sim_core::{Duration, Instant, prefetch};

use super::air::{Device, Neighbourhood};
use super::loss::Loss;
use super::{Air, Cause, Direction, GATEWAYS_MAX, LinkSettings};
use crate::lora::{FrameId, Miss};

/// A transmission under way. Its outcome is known only at its end, since a later one can hit it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Transmission {
    frame: Option<FrameId>,
    pub end: Instant,
}

impl Transmission {
    fn instant(now: Instant) -> Self {
        Self { frame: None, end: now }
    }

    fn aired((frame, end): (FrameId, Instant)) -> Self {
        Self { frame: Some(frame), end }
    }
}

/// One gateway's reception of a transmission.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reception {
    pub gateway: u8,
    pub rssi_dbm: i16,
}

pub(super) type Receptions = heapless::Vec<Reception, GATEWAYS_MAX>;

#[derive(Debug)]
pub(super) struct Path {
    pub outage: bool,
    /// How many transmissions have ended, heard or not.
    pub transmissions: u64,
    home: u32,
    /// Made when the home first uses a physical radio.
    device: Option<Box<Device>>,
    gateways: usize,
    rssi_dbm: i16,
    up: Loss,
    down: Loss,
}

impl Path {
    pub fn new(settings: &LinkSettings, seed: u64, home: u32) -> Self {
        Self {
            outage: false,
            transmissions: 0,
            home,
            device: None,
            gateways: settings.gateways.into(),
            rssi_dbm: settings.rssi_dbm,
            up: Loss::new(settings, Direction::Up, seed, home),
            down: Loss::new(settings, Direction::Down, seed, home),
        }
    }

    pub fn configure_loss(&mut self, settings: &LinkSettings) {
        self.up.configure(settings);
        self.down.configure(settings);
    }

    fn device(&mut self, shared: &Neighbourhood) -> &mut Device {
        self.device.get_or_insert_with(|| shared.new_device(self.home).into())
    }

    pub fn prefetch(&self) {
        if let Some(device) = &self.device {
            prefetch::value(&**device);
        }
    }

    /// Whether the home has used a physical radio. From then on, it draws delays without the air.
    pub fn has_device(&self) -> bool {
        self.device.is_some()
    }

    pub fn draw_access_delay(&mut self, air: &Air) -> Duration {
        match &air.0 {
            Some(shared) => self.device(shared).draw_access_delay(),
            None => self.device.as_deref_mut().map_or(Duration::ZERO, Device::draw_access_delay),
        }
    }

    pub fn device_busy_until(&self) -> Instant {
        self.device.as_ref().map_or(Instant::ZERO, |device| device.busy_until)
    }

    pub fn send_up(&mut self, now: Instant, air: &mut Air, bytes: usize) -> Transmission {
        let Some(shared) = &mut air.0 else { return Transmission::instant(now) };
        let device = self.device(shared);
        Transmission::aired(shared.send_up(now, device, bytes))
    }

    /// Sends through `gateway`, or else the nearest one, unless it is busy.
    pub fn send_down(
        &mut self,
        now: Instant,
        air: &mut Air,
        gateway: Option<u8>,
        bytes: usize,
    ) -> Option<Transmission> {
        let Some(shared) = &mut air.0 else { return Some(Transmission::instant(now)) };
        let device = self.device(shared);
        let gateway = gateway.map_or_else(|| shared.nearest_gateway(device), usize::from);
        shared.send_down(now, device, gateway, bytes).map(Transmission::aired)
    }

    /// The gateways that heard `transmission`: at least one, or else why none did.
    pub fn hear_up(&mut self, air: &Air, transmission: Transmission) -> Result<Receptions, Cause> {
        self.transmissions += 1;
        if self.outage {
            return Err(Cause::Outage);
        }
        self.up.next_transmission();
        let aired = air.0.as_deref().zip(transmission.frame);
        let gateways = aired.map_or(self.gateways, |(shared, _)| shared.gateway_count());
        let too_weak = Cause::Radio(Miss::TooWeak);
        let (mut receptions, mut cause) = (Receptions::new(), too_weak);
        for gateway in 0..gateways.min(GATEWAYS_MAX) {
            let strength = match aired {
                Some((shared, frame)) => shared
                    .hear_at_gateway(frame, gateway)
                    .map(|rssi_dbm| rssi_dbm.round() as i16)
                    .map_err(Cause::Radio),
                None => Ok(self.rssi_dbm),
            };
            match strength.and_then(|rssi_dbm| self.up.receive().map(|()| rssi_dbm)) {
                Ok(rssi_dbm) => receptions.extend([Reception { gateway: gateway as u8, rssi_dbm }]),
                // What went wrong at a gateway in range says more than that another is far away.
                Err(missed) if cause == too_weak => cause = missed,
                Err(_) => {}
            }
        }
        if receptions.is_empty() { Err(cause) } else { Ok(receptions) }
    }

    /// Whether the device heard `transmission`.
    pub fn hear_down(&mut self, air: &Air, transmission: Transmission) -> Result<(), Cause> {
        self.transmissions += 1;
        if self.outage {
            return Err(Cause::Outage);
        }
        self.down.next_transmission();
        if let (Some(shared), Some(frame)) = (&air.0, transmission.frame) {
            shared.hear_at_device(frame, self.device(shared)).map_err(Cause::Radio)?;
        }
        self.down.receive()
    }
}
