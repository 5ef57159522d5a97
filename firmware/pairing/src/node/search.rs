//! How a paired node follows its coordinator to another channel.
//!
//! No frame announces a move, since the router gives the coordinator no notice. The node tries its
//! telemetry on each channel instead, and stays where that is acknowledged.

const LAST_CHANNEL: u8 = 13;
/// One miss is ordinary loss. Two still end the search before the coordinator shows it as offline.
const MISSES_BEFORE_SEARCH: u8 = 2;

#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// The channel that the radio is tuned to.
    channel: u8,
    misses: u8,
}

impl Search {
    pub fn resting_on(channel: u8) -> Self {
        Self { channel, misses: 0 }
    }

    pub fn channel(&self) -> u8 {
        self.channel
    }

    /// Counts telemetry that was not acknowledged, and gives the channel to tune to, if any.
    pub fn miss(&mut self) -> Option<u8> {
        self.misses = self.misses.saturating_add(1);
        if self.misses < MISSES_BEFORE_SEARCH {
            return None;
        }
        self.channel = self.channel % LAST_CHANNEL + 1;
        Some(self.channel)
    }
}
