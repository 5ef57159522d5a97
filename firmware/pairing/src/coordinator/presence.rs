//! Which registered nodes have been heard lately.

use heapless::LinearMap;

use super::MAX_REGISTERED;
use crate::Mac;
use crate::timer::Timer;

/// Long enough to miss two telemetry frames in a row.
const ONLINE_MS: u32 = 100_000;

#[derive(Clone, Debug, Default)]
pub struct Presence(LinearMap<Mac, Timer, MAX_REGISTERED>);

impl Presence {
    pub fn hear(&mut self, now_ms: u32, mac: Mac) {
        // Only registered nodes are heard, so there is always room.
        self.0.insert(mac, Timer::new(now_ms, ONLINE_MS)).ok();
    }

    pub fn forget(&mut self, mac: Mac) {
        self.0.remove(&mac);
    }

    pub fn contains(&self, mac: Mac) -> bool {
        self.0.contains_key(&mac)
    }

    pub fn expire(&mut self, now_ms: u32) {
        self.0.retain(|_, timer| !timer.expire(now_ms));
    }

    pub fn timers(&self) -> impl Iterator<Item = Timer> {
        self.0.values().copied()
    }
}
