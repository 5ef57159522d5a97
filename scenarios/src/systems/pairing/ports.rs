//! What the firmware sees of radio, storage and broker.

use sidetwin_cloud_model::mqtt::Message;
use sidetwin_pairing::{CoordinatorPort, Credentials, Mac, NodePort, Radio, Registry, SendError};
use sidetwin_radio_model::espnow::{self, Medium};
use sidetwin_sim_core::{Instant, Stream};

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
    pub now: Instant,
    /// Topics here are only the last level.
    pub published: Vec<Message>,
}

impl<T> Port<'_, T> {
    fn store(&mut self, value: T) -> bool {
        match self.hardware.save_errors.checked_sub(1) {
            Some(left) => self.hardware.save_errors = left,
            None => {
                self.hardware.stored = value;
                return true;
            }
        }
        false
    }
}

impl<T> Radio for Port<'_, T> {
    fn send(&mut self, to: Mac, bytes: &[u8]) -> Result<(), SendError> {
        self.medium.send(self.now, self.hardware.station, to, bytes).map_err(|error| match error {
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
}
