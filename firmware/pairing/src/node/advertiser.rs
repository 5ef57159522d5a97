//! The broadcasts of a node that wants to join: their pace, nonces and sequence numbers.

use super::{NodeConfig, NodeOptions};
use crate::timer::Timer;
use crate::{Advertisement, BROADCAST, Frame, Radio, SendError};

const JITTER_MS: u32 = 20;
const MAX_BACKOFF_MS: u32 = 500;
const NONCE_LIFE_MS: u32 = 30_000;
/// An offer may cross a rotation on the air, so the old nonce stays good for this long.
const NONCE_GRACE_MS: u32 = 10_000;

#[derive(Clone, Copy, Debug)]
pub struct Advertiser {
    nonce: u32,
    previous_nonce: Option<u32>,
    sequence: u16,
    interval_ms: u32,
    /// The interval, doubled for each busy channel in a row.
    backoff_ms: u32,
    next: Timer,
    rotation: Timer,
}

impl Advertiser {
    /// Sends the first advertisement at once.
    pub fn start(
        now_ms: u32,
        interval_ms: u32,
        config: &NodeConfig,
        radio: &mut impl Radio,
    ) -> Self {
        let (shortest_ms, longest_ms) = NodeOptions::ADVERTISING_INTERVALS_MS.into_inner();
        let interval_ms = interval_ms.clamp(shortest_ms, longest_ms);
        let mut advertiser = Self {
            nonce: radio.random(),
            previous_nonce: None,
            sequence: radio.random() as u16,
            interval_ms,
            backoff_ms: interval_ms,
            next: Timer::STOPPED,
            rotation: Timer::new(now_ms, NONCE_LIFE_MS),
        };
        advertiser.broadcast(now_ms, config, radio);
        advertiser
    }

    pub fn poll(&mut self, now_ms: u32, config: &NodeConfig, radio: &mut impl Radio) {
        if self.rotation.expire(now_ms) {
            self.previous_nonce = Some(self.nonce);
            self.nonce = radio.random();
            self.rotation = Timer::new(now_ms, NONCE_LIFE_MS);
        }
        if self.next.expire(now_ms) {
            self.broadcast(now_ms, config, radio);
        }
    }

    pub fn owns_nonce(&self, now_ms: u32, nonce: u32) -> bool {
        let in_grace = self.rotation.remaining_ms(now_ms) > Some(NONCE_LIFE_MS - NONCE_GRACE_MS);
        nonce == self.nonce || (in_grace && self.previous_nonce == Some(nonce))
    }

    pub fn timers(&self) -> [Timer; 2] {
        [self.next, self.rotation]
    }

    fn broadcast(&mut self, now_ms: u32, config: &NodeConfig, radio: &mut impl Radio) {
        let frame = Frame::Advertisement(Advertisement {
            protocol_version: config.protocol_version,
            mac: config.mac,
            device_type: config.device_type,
            firmware_version: config.firmware_version,
            capabilities: config.capabilities,
            nonce: self.nonce,
            sequence: self.sequence,
            rssi_dbm: 0,
        });
        let wait_ms = if radio.send(BROADCAST, &frame.encode()) == Err(SendError::Busy) {
            self.backoff_ms = (self.backoff_ms * 2).min(MAX_BACKOFF_MS).max(self.interval_ms);
            self.backoff_ms
        } else {
            self.sequence = self.sequence.wrapping_add(1);
            self.backoff_ms = self.interval_ms;
            self.interval_ms - JITTER_MS + radio.random() % (2 * JITTER_MS + 1)
        };
        self.next = Timer::new(now_ms, wait_ms);
    }
}
