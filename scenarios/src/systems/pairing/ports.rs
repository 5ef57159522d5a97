//! What the firmware sees of radio, storage and broker.

use sidetwin_cloud_model::mqtt::Message;
use sidetwin_pairing::{CoordinatorPort, Credentials, Mac, NodePort, Radio, Registry, SendError};
use sidetwin_radio_model::espnow::{self, Medium};
use sidetwin_sim_core::{Instant, Stream};

use super::COORDINATOR;
use super::step::{Fault, Message as Kind, Pending};

/// What a station has besides its firmware. It outlasts a power cut.
pub(super) struct Hardware<T> {
    pub station: usize,
    pub stored: T,
    /// How many of the coming saves will fail.
    pub save_errors: u32,
    pub random: Stream,
}

impl<T: Default> Hardware<T> {
    pub fn new(station: usize, seed: u64) -> Self {
        Self {
            station,
            stored: T::default(),
            save_errors: 0,
            random: Stream::new(seed, station as u32, "pairing firmware"),
        }
    }
}

/// A station's hardware, for the length of one call.
pub(super) struct Port<'a, T> {
    pub hardware: &'a mut Hardware<T>,
    pub medium: &'a mut Medium,
    pub pending: &'a mut Pending,
    pub now: Instant,
    /// Topics here are only the last level.
    pub published: Vec<Message>,
    pub will: Option<Message>,
}

impl<'a, T> Port<'a, T> {
    pub fn new(
        hardware: &'a mut Hardware<T>,
        medium: &'a mut Medium,
        pending: &'a mut Pending,
        now: Instant,
    ) -> Self {
        Self { hardware, medium, pending, now, published: Vec::new(), will: None }
    }

    fn store(&mut self, value: T) -> bool {
        if self.hardware.save_errors == 0 {
            self.hardware.stored = value;
            return true;
        }
        self.hardware.save_errors -= 1;
        let station = self.hardware.station;
        self.pending.strike(|fault| *fault == Fault::SaveErrors { station });
        false
    }
}

impl<T> Radio for Port<'_, T> {
    fn send(&mut self, to: Mac, bytes: &[u8]) -> Result<(), SendError> {
        let (now, kind) = (self.now, bytes.first().copied().unwrap_or_default());
        self.pending.strike(|fault| matches!(*fault, Fault::Jam { until } if now < until));
        // Nobody hears a search on the wrong channel, so it must not use up a drop.
        let is_astray = kind == Kind::Telemetry as u8
            && self.medium.channel(self.hardware.station) != self.medium.channel(COORDINATOR);
        if !is_astray && self.pending.loses_next(kind) {
            self.medium.drop_next(kind, 1);
        }
        let result = self.medium.send(now, self.hardware.station, to, bytes);
        // A frame that the radio refuses does not count for a drop.
        match result {
            Ok(()) if is_astray => {}
            Ok(()) => self.pending.count(kind),
            Err(_) => self.medium.forget_drops(),
        }
        result.map_err(|error| match error {
            espnow::SendError::Busy => SendError::Busy,
            _ => SendError::Failed,
        })
    }

    fn add_peer(&mut self, mac: Mac) -> bool {
        self.medium.add_peer(self.hardware.station, mac)
    }

    fn remove_peer(&mut self, mac: Mac) {
        self.medium.remove_peer(self.hardware.station, mac);
    }

    fn set_channel(&mut self, channel: u8) {
        self.medium.set_channel(self.hardware.station, channel);
    }

    fn random(&mut self) -> u32 {
        self.hardware.random.below(1 << 32) as u32
    }
}

impl NodePort for Port<'_, Option<Credentials>> {
    fn save(&mut self, credentials: Option<Credentials>) -> bool {
        self.store(credentials)
    }
}

impl CoordinatorPort for Port<'_, Registry> {
    fn save(&mut self, registry: &Registry) -> bool {
        self.store(registry.clone())
    }

    fn publish(&mut self, name: &str, payload: &str, retain: bool) {
        self.published.push(Message {
            topic: name.to_owned(),
            payload: payload.to_owned(),
            retain,
        });
    }

    fn set_will(&mut self, name: &str, payload: &str) {
        self.will =
            Some(Message { topic: name.to_owned(), payload: payload.to_owned(), retain: true });
    }
}
