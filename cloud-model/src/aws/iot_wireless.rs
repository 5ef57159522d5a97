//! IoT Wireless: the quota on downlinks, and the order of uplinks.

use sidetwin_sim_core::{Duration, Instant};

/// Sidewalk's sequence numbers have 14 bits.
pub const SEQ_COUNT: u16 = 1 << 14;

/// How far `seq` is ahead of `other`, modulo [`SEQ_COUNT`].
pub fn seq_lead(seq: u16, other: u16) -> u16 {
    seq.wrapping_sub(other) % SEQ_COUNT
}

/// Identifies an uplink and orders it among others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Receipt {
    /// The sequence number, which all copies of a message share.
    pub seq: u16,
    /// When this copy reached AWS.
    pub received_at: Instant,
}

impl Receipt {
    /// No device uses half of its sequence numbers in this time.
    const SEQ_HORIZON: Duration = Duration::from_hours(6);

    /// Whether the device sent this message after `other`. A copy does not follow its original.
    pub fn follows(self, other: Self) -> bool {
        let apart =
            (self.received_at - other.received_at).max(other.received_at - self.received_at);
        if apart > Self::SEQ_HORIZON {
            return self.received_at > other.received_at;
        }
        (1..SEQ_COUNT / 2).contains(&seq_lead(self.seq, other.seq))
    }
}

/// Spaces the downlinks of one account evenly.
#[derive(Debug, Default)]
pub struct SendQuota {
    free_at: Instant,
}

impl SendQuota {
    /// Takes the first free slot from `now` on, unless it lies after `limit`.
    pub fn reserve(&mut self, now: Instant, limit: Instant, per_second: u32) -> Option<Instant> {
        let slot = self.free_at.max(now);
        if slot > limit {
            return None;
        }
        self.free_at =
            slot + Duration::from_micros(1_000_000u64.div_ceil(per_second.max(1).into()));
        Some(slot)
    }
}
