//! What both machines need from ESP-NOW.

use crate::{Frame, Mac};

/// Why the radio did not take a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SendError {
    /// The channel is busy. Only broadcasts end this way.
    Busy,
    /// Anything else, such as a unicast without a peer entry.
    Failed,
}

/// An ESP-NOW radio.
pub trait Radio {
    /// Queues a frame. A unicast needs a peer entry, but only until this returns.
    fn send(&mut self, to: Mac, bytes: &[u8]) -> Result<(), SendError>;
    /// Takes one of the 20 peer entries. False if none is free.
    fn add_peer(&mut self, mac: Mac) -> bool;
    /// Frees a peer entry.
    fn remove_peer(&mut self, mac: Mac);
    /// Tunes to a channel, 1 to 13.
    fn set_channel(&mut self, channel: u8);
    /// 32 random bits.
    fn random(&mut self) -> u32;
}

/// Borrows a peer entry for one frame, so that the peer limit does not limit the network. A frame
/// that the radio refuses is as good as lost on the air, and the same timers recover from both.
pub(crate) fn unicast(radio: &mut impl Radio, to: Mac, frame: Frame) {
    if radio.add_peer(to) {
        radio.send(to, &frame.encode()).ok();
        radio.remove_peer(to);
    }
}
