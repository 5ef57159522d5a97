//! One home's physical radio.

use sidetwin_sim_core::{Duration, Instant, Stream};

use super::air::{Announcement, FrameKey, Neighbourhood, Sender};
use super::path::Transmission;
use crate::lora::{Position, Radio};

/// Its link holds it, so that a large fleet needs no search for it.
#[derive(Debug)]
pub(super) struct Device {
    pub radio: Radio,
    pub nearest_gateway: u8,
    /// The end of the last frame that it sent, or of the last downlink for it.
    pub busy_until: Instant,
    /// The access delay of the next new message. Drawn ahead, it says how long the radio will
    /// stay silent whatever the app does.
    pub next_access_delay: Duration,
    access_delay_max: Duration,
    frames_announced: u32,
    access: Stream,
    frames: Stream,
}

impl Device {
    /// The radio of `home`, made from that home's streams alone.
    pub fn new(shared: &Neighbourhood, home: u32) -> Self {
        let (physical, stream) = (&shared.physical, |name| Stream::new(shared.seed, home, name));
        let listed = physical.home_positions.get(home as usize).copied();
        let position = listed
            .unwrap_or_else(|| Position::on_disc(physical.radius_m, &mut stream("air.position")));
        let mut access = stream("air.access");
        Self {
            radio: Radio { id: home.into(), position },
            nearest_gateway: shared.nearest_gateway(position),
            busy_until: Instant::ZERO,
            next_access_delay: access.duration(Duration::ZERO, physical.access_delay),
            access_delay_max: physical.access_delay,
            frames_announced: 0,
            access,
            frames: stream("air.frames"),
        }
    }

    pub fn draw_access_delay(&mut self, is_retry: bool) -> Duration {
        let drawn = self.access.duration(Duration::ZERO, self.access_delay_max);
        if is_retry { drawn } else { std::mem::replace(&mut self.next_access_delay, drawn) }
    }

    /// Announces a frame from this radio, or else from `gateway` for it.
    pub fn announce(
        &mut self,
        shared: &mut Neighbourhood,
        start: Instant,
        gateway: Option<u8>,
        payload_bytes: usize,
    ) -> Transmission {
        let serial = self.frames_announced;
        self.frames_announced = serial.wrapping_add(1);
        shared.announce(Announcement {
            key: FrameKey { start, home: self.radio.id as u32, serial },
            sender: gateway.map_or(Sender::Device(self.radio.position), Sender::Gateway),
            channel: self.frames.below(shared.physical.channels.into()) as u8,
            payload_bytes: payload_bytes as u8,
            shadowing_seed: self.frames.below(u64::MAX),
        });
        Transmission { start, end: start + shared.airtimes[payload_bytes], serial }
    }
}
