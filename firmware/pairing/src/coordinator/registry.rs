//! The bound nodes: the coordinator's only stored state.

use heapless::Vec;

use crate::Mac;

/// The most nodes that a registry holds.
pub const MAX_REGISTERED: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Entry {
    pub mac: Mac,
    pub tower_id: u16,
    /// Stored, so that a repeated ACCEPT or an ABORT is understood after a reboot too.
    pub token: u32,
    /// The last one advertised before binding. Any other means that the node has started over.
    pub nonce: u32,
    /// Whether the handshake with `token` made this entry, and so may take it back.
    pub created: bool,
}

/// The bound nodes and their tower ids.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Registry {
    entries: Vec<Entry, MAX_REGISTERED>,
    /// Never rewound, so that a removed node's id does not pass to another.
    last_id: u16,
}

impl Registry {
    /// Each node's address and tower id, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = (Mac, u16)> {
        self.entries.iter().map(|entry| (entry.mac, entry.tower_id))
    }

    /// How many nodes are bound.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether no node is bound.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(super) fn get(&self, mac: Mac) -> Option<Entry> {
        self.entries.iter().find(|entry| entry.mac == mac).copied()
    }

    /// The id that `mac` has or would get, or `None` if there is no room for it.
    pub(super) fn id_for(&self, mac: Mac, capacity: usize) -> Option<u16> {
        match self.get(mac) {
            Some(entry) => Some(entry.tower_id),
            None if self.len() >= capacity.min(MAX_REGISTERED) => None,
            None => (1..=u16::MAX)
                .map(|step| self.last_id.wrapping_add(step))
                .find(|&id| id != 0 && self.iter().all(|(_, taken)| taken != id)),
        }
    }

    /// A copy with `entry` in it, or `None` if there is no room.
    pub(super) fn with(&self, entry: Entry) -> Option<Self> {
        let mut next = self.clone();
        if let Some(old) = next.entries.iter_mut().find(|old| old.mac == entry.mac) {
            *old = entry;
        } else {
            next.entries.push(entry).ok()?;
            next.last_id = entry.tower_id;
        }
        Some(next)
    }

    /// Voids later frames of the handshake that bound `mac`. This alone is not worth a save.
    pub(super) fn spend_token(&mut self, mac: Mac) {
        if let Some(entry) = self.entries.iter_mut().find(|entry| entry.mac == mac) {
            entry.token = 0;
        }
    }

    /// A copy without `mac`.
    pub(super) fn without(&self, mac: Mac) -> Self {
        let mut next = self.clone();
        next.entries.retain(|entry| entry.mac != mac);
        next
    }
}
