//! The hop between one device and its gateways.
//!
//! It hides the difference between the two modes: without `physical`, a transmission ends the
//! moment it starts and nothing is ever busy.

use sidetwin_sim_core::{Duration, Instant, prefetch};

use super::air::{FrameKey, Neighbourhood};
use super::device::Device;
use super::loss::Loss;
use super::{Air, Cause, Direction, GATEWAYS_MAX, LinkSettings};
use crate::lora::{FrameId, Miss};

/// A transmission under way. Its outcome is known only at its end, since a later one can hit it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Transmission {
    pub start: Instant,
    pub end: Instant,
    /// See [`FrameKey::serial`].
    pub serial: u32,
}

impl Transmission {
    fn instant(at: Instant) -> Self {
        Self { start: at, end: at, serial: 0 }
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
        self.device.get_or_insert_with(|| Device::new(shared, self.home).into())
    }

    pub fn prefetch(&self) {
        if let Some(device) = &self.device {
            prefetch::value(&**device);
        }
    }

    pub fn draw_access_delay(&mut self, air: &Air, is_retry: bool) -> Duration {
        let draw = |shared| self.device(shared).draw_access_delay(is_retry);
        air.0.as_deref().map_or(Duration::ZERO, draw)
    }

    /// The access delay of the next new message, if it is known yet.
    pub fn next_access_delay(&self) -> Duration {
        self.device.as_ref().map_or(Duration::ZERO, |device| device.next_access_delay)
    }

    pub fn device_busy_until(&self) -> Instant {
        self.device.as_ref().map_or(Instant::ZERO, |device| device.busy_until)
    }

    /// Keeps the device from sending before `end`.
    pub fn occupy_device(&mut self, end: Instant) {
        if let Some(device) = &mut self.device {
            device.busy_until = device.busy_until.max(end);
        }
    }

    pub fn send_up(&mut self, now: Instant, air: &mut Air, bytes: usize) -> Transmission {
        let Some(shared) = &mut air.0 else { return Transmission::instant(now) };
        let transmission = self.device(shared).announce(shared, now, None, bytes);
        self.occupy_device(transmission.end);
        transmission
    }

    /// Has `gateway`, or else the nearest one, send at `start`, unless it is busy then.
    pub fn send_down(
        &mut self,
        start: Instant,
        air: &mut Air,
        gateway: Option<u8>,
        bytes: usize,
    ) -> Transmission {
        let Some(shared) = &mut air.0 else { return Transmission::instant(start) };
        let device = self.device(shared);
        device.announce(shared, start, gateway.or(Some(device.nearest_gateway)), bytes)
    }

    /// The frame of a `transmission` that started before `now`, if the radio is physical. It fails
    /// if a busy gateway did not send it.
    pub fn find_frame(
        &self,
        now: Instant,
        air: &mut Air,
        Transmission { start, serial, .. }: Transmission,
    ) -> Result<Option<FrameId>, Cause> {
        let key = FrameKey { start, home: self.home, serial };
        air.0.as_mut().map(|shared| shared.find(now, key)).transpose()
    }

    /// The gateways that heard `transmission`: at least one, or else why none did.
    pub fn hear_up(
        &mut self,
        air: &mut Air,
        transmission: Transmission,
    ) -> Result<Receptions, Cause> {
        let frame = self.find_frame(transmission.end, air, transmission)?;
        self.transmissions += 1;
        if self.outage {
            return Err(Cause::Outage);
        }
        self.up.next_transmission();
        let aired = air.0.as_deref().zip(frame);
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
    pub fn hear_down(&mut self, air: &mut Air, transmission: Transmission) -> Result<(), Cause> {
        let frame = self.find_frame(transmission.end, air, transmission)?;
        self.transmissions += 1;
        if self.outage {
            return Err(Cause::Outage);
        }
        self.down.next_transmission();
        if let (Some(shared), Some(frame)) = (&air.0, frame) {
            shared.hear_at_device(frame, self.device(shared)).map_err(Cause::Radio)?;
        }
        self.down.receive()
    }
}
