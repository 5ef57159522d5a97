//! The table of nodes that are asking to join.

use heapless::Vec;

use super::CoordinatorPort;
use super::event::Event;
use crate::timer::Timer;
use crate::{Advertisement, Mac};

/// The most nodes that the discovery table holds.
pub const MAX_DISCOVERED: usize = 32;
/// An entry may reach this age, but not pass it.
const TTL_MS: u32 = 30_000;
const UPDATE_STEP_DB: u8 = 5;
const UPDATE_GAP_MS: u32 = 1_000;

/// A node that is asking to join.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Discovered {
    /// The node's address.
    pub mac: Mac,
    /// See [`device_type_name`](crate::device_type_name).
    pub device_type: u8,
    /// See [`VersionText`](crate::VersionText).
    pub firmware_version: u32,
    /// See [`CAPABILITY_NAMES`](crate::CAPABILITY_NAMES).
    pub capabilities: u16,
    /// The strength of its latest advertisement, as the coordinator measured it.
    pub rssi_dbm: i8,
    /// The uptime at its latest advertisement.
    pub last_seen_ms: u32,
    /// Whether the latest attempt to bind it failed.
    pub failed: bool,
    pub(super) nonce: u32,
    sequence: u16,
    published_dbm: i8,
    published_ms: u32,
}

impl Discovered {
    fn life(&self) -> Timer {
        Timer::new(self.last_seen_ms, TTL_MS + 1)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Table(Vec<Discovered, MAX_DISCOVERED>);

impl Table {
    pub fn nodes(&self) -> &[Discovered] {
        &self.0
    }

    pub fn get(&self, mac: Mac) -> Option<&Discovered> {
        self.0.iter().find(|node| node.mac == mac)
    }

    pub fn set_failed(&mut self, mac: Mac, failed: bool) {
        if let Some(node) = self.0.iter_mut().find(|node| node.mac == mac) {
            node.failed = failed;
        }
    }

    pub fn remove(&mut self, mac: Mac) {
        self.0.retain(|node| node.mac != mac);
    }

    pub fn hear(
        &mut self,
        now_ms: u32,
        heard: Advertisement,
        rssi_dbm: i8,
        port: &mut impl CoordinatorPort,
    ) {
        let fresh = Discovered {
            mac: heard.mac,
            device_type: heard.device_type,
            firmware_version: heard.firmware_version,
            capabilities: heard.capabilities,
            rssi_dbm,
            last_seen_ms: now_ms,
            failed: false,
            nonce: heard.nonce,
            sequence: heard.sequence,
            published_dbm: rssi_dbm,
            published_ms: now_ms,
        };
        let Some(node) = self.0.iter_mut().find(|node| node.mac == heard.mac) else {
            // Nothing is evicted: the operator may be about to approve it.
            if self.0.push(fresh).is_ok() {
                Event::Discovered(fresh).publish(port);
            }
            return;
        };
        if (node.nonce, node.sequence) == (heard.nonce, heard.sequence) {
            return;
        }
        let Discovered { failed, published_dbm, published_ms, .. } = *node;
        if rssi_dbm.abs_diff(published_dbm) >= UPDATE_STEP_DB
            && now_ms.wrapping_sub(published_ms) >= UPDATE_GAP_MS
        {
            *node = Discovered { failed, ..fresh };
            Event::Updated(*node).publish(port);
        } else {
            *node = Discovered { failed, published_dbm, published_ms, ..fresh };
        }
    }

    /// Drops silent nodes but `spared`, which has stopped advertising because it is being bound.
    pub fn expire(&mut self, now_ms: u32, spared: Option<Mac>, port: &mut impl CoordinatorPort) {
        self.drop_if(|node| Some(node.mac) != spared && node.life().expire(now_ms), port);
    }

    pub fn clear(&mut self, port: &mut impl CoordinatorPort) {
        self.drop_if(|_| true, port);
    }

    pub fn timers(&self, spared: Option<Mac>) -> impl Iterator<Item = Timer> {
        self.0.iter().filter(move |node| Some(node.mac) != spared).map(Discovered::life)
    }

    fn drop_if(&mut self, gone: impl Fn(&Discovered) -> bool, port: &mut impl CoordinatorPort) {
        self.0.retain(|node| {
            let gone = gone(node);
            if gone {
                Event::Expired(node.mac).publish(port);
            }
            !gone
        });
    }
}
