//! One station's state, and what its receiver makes of a frame.

use std::collections::VecDeque;

use sidetwin_sim_core::{Instant, Stream};

use super::air::Frame;
use super::{BROADCAST, Cause, EspNowSettings, Mac};

/// A message that was accepted and is not over yet.
#[derive(Debug)]
pub(super) struct Message {
    pub to: Mac,
    pub bytes: Vec<u8>,
    pub failures: u8,
    /// Stands for the sequence number by which a receiver knows a repeat.
    pub delivered: bool,
    pub dropped: bool,
}

#[derive(Debug)]
pub(super) struct Station {
    pub mac: Mac,
    pub on_since: Option<Instant>,
    pub channel: u8,
    pub hears_broadcasts: bool,
    /// Between this station and station 0.
    pub mean_rssi_dbm: f64,
    pub peers: Vec<Mac>,
    pub queue: VecDeque<Message>,
    pub back_off: Stream,
    loss: Stream,
    noise: Stream,
}

impl Station {
    pub fn new(seed: u64, index: u32, mac: Mac, mean_rssi_dbm: f64) -> Self {
        Self {
            mac,
            on_since: None,
            channel: 1,
            hears_broadcasts: true,
            mean_rssi_dbm,
            peers: Vec::new(),
            queue: VecDeque::new(),
            back_off: Stream::new(seed, index, "espnow back-off"),
            loss: Stream::new(seed, index, "espnow loss"),
            noise: Stream::new(seed, index, "espnow rssi"),
        }
    }

    /// A station that came on after the preamble misses the frame.
    pub fn listens_to(&self, frame: &Frame, to: Mac) -> bool {
        let addressed = if to == BROADCAST { self.hears_broadcasts } else { to == self.mac };
        addressed
            && self.channel == frame.channel
            && self.on_since.is_some_and(|since| since <= frame.start)
    }

    /// The strength in dBm at which this station hears one transmission, if it does.
    pub fn receive(&mut self, settings: &EspNowSettings, mean_dbm: f64) -> Result<i8, Cause> {
        let rssi_dbm = self.noise.normal(mean_dbm, settings.rssi_noise_db);
        if rssi_dbm < settings.sensitivity_dbm {
            Err(Cause::TooWeak)
        } else if self.loss.happens(settings.loss) {
            Err(Cause::Noise)
        } else {
            Ok(libm::round(rssi_dbm) as i8)
        }
    }
}
