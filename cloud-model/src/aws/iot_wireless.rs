//! IoT Wireless: the quota on downlinks, and the order and form of uplinks.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use sidetwin_sim_core::{Duration, Instant};

/// Sidewalk's sequence numbers have 14 bits.
pub const SEQ_COUNT: u16 = 1 << 14;

/// How far `seq` is ahead of `other`, modulo [`SEQ_COUNT`].
pub fn seq_lead(seq: u16, other: u16) -> u16 {
    seq.wrapping_sub(other) % SEQ_COUNT
}

/// The event in which an IoT rule delivers a Sidewalk uplink.
pub fn uplink_event(id: &str, payload: &[u8], seq: u32, rssi_dbm: i16, at: Timestamp) -> Value {
    // A Sidewalk id has five bytes, and nothing ties it to the wireless id.
    let sidewalk_id = hex::encode_upper(&Sha256::digest(id)[27..]);
    json!({
        "WirelessDeviceId": id,
        "PayloadData": STANDARD.encode(hex::encode(payload)),
        // The platform asks for each uplink to be acknowledged.
        "TransmitMode": 1,
        "WirelessMetadata": { "Sidewalk": {
            "Seq": seq,
            "Rssi": rssi_dbm,
            "LinkType": "LoRa",
            "Timestamp": format!("{at:.3}"),
            "SidewalkId": sidewalk_id,
            "MessageType": "CUSTOM_COMMAND_ID_NOTIFY",
            "CmdExStatus": "COMMAND_EXEC_STATUS_UNSPECIFIED",
        }},
    })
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
