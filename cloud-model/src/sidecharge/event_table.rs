//! What the decoder must remember of stored rows to refuse their copies.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};

use sidetwin_protocol::telemetry::Telemetry;
use sidetwin_sim_core::{Digest, Instant, prefetch};

use crate::aws::dynamo_db::SETTLE_TIME;
use crate::aws::iot_wireless::{SEQ_COUNT, seq_lead};

/// Half of the sequence numbers count as past, and the other half as still to come.
const SEQ_WINDOW: u16 = SEQ_COUNT / 2;
/// More than the device's event buffer holds, so any change that it sends again is still known.
const CHANGES_KEPT: usize = 64;
/// Where every uplink has such a key, heartbeats and OTA replies must not crowd out those changes.
const PAYLOADS_KEPT: usize = 4096;

/// A short hash of an uplink's contents.
pub(super) fn fingerprint(contents: impl Hash) -> u32 {
    let mut digest = Digest::default();
    contents.hash(&mut digest);
    (digest.finish() >> 32) as u32 ^ digest.finish() as u32
}

/// The two ways to recognise a row.
#[derive(Clone, Copy, Debug)]
pub(super) struct RowKey {
    seq: u16,
    /// Whether a known sequence number is enough to make a copy.
    by_sequence: bool,
    /// The timestamp, and a hash of the contents.
    change: Option<(u32, u32)>,
}

impl RowKey {
    pub fn new(seq: u16, telemetry: Option<&Telemetry>) -> Self {
        // Without a timestamp, equal bytes may well be two events.
        let change = telemetry.and_then(|telemetry| {
            let timestamp_s = telemetry.timestamp_s.filter(|&timestamp_s| timestamp_s != 0)?;
            Some((timestamp_s, fingerprint(telemetry)))
        });
        Self { seq, by_sequence: true, change }
    }

    /// The deployed key, by which equal payloads in one second are one row.
    pub fn by_payload(seq: u16, second: u32, fingerprint: u32) -> Self {
        Self { seq, by_sequence: false, change: Some((second, fingerprint)) }
    }
}

#[derive(Debug)]
pub(super) struct EventTable {
    seen: Box<[u64; SEQ_WINDOW as usize / 64]>,
    newest_seq: Option<u16>,
    changes: VecDeque<(u32, u32)>,
    newest_timestamp_s: u32,
    /// The row that a stale read may miss.
    last_put: Option<(u16, Instant)>,
}

impl Default for EventTable {
    fn default() -> Self {
        Self {
            seen: Box::new([0; _]),
            newest_seq: None,
            changes: VecDeque::with_capacity(CHANGES_KEPT),
            newest_timestamp_s: 0,
            last_put: None,
        }
    }
}

impl EventTable {
    /// Asks for the parts that the next row will probably touch.
    pub fn prefetch(&self) {
        prefetch::value(&self.seen[position(self.newest_seq.unwrap_or(0)).0]);
        prefetch::places(self.changes.as_slices().0, 1);
    }

    pub fn contains(&self, key: RowKey) -> bool {
        let (word, mask) = position(key.seq);
        let known = |change: (u32, u32)| {
            change.0 <= self.newest_timestamp_s && self.changes.contains(&change)
        };
        let seen = self.is_past(key.seq) && self.seen[word] & mask != 0;
        (key.by_sequence && seen) || key.change.is_some_and(known)
    }

    /// As `contains`, but a `stale` read misses a row that has not settled.
    pub fn read(&self, now: Instant, key: RowKey, stale: bool) -> bool {
        let unsettled = |(seq, at)| seq == key.seq && now - at < SETTLE_TIME;
        !(stale && self.last_put.is_some_and(unsettled)) && self.contains(key)
    }

    pub fn put(&mut self, now: Instant, key: RowKey) {
        if !self.is_past(key.seq) {
            // The numbers that the window moves over were last used half a cycle ago.
            let lead = self.newest_seq.map_or(0, |newest| seq_lead(key.seq, newest));
            for back in 0..lead {
                let (word, mask) = position(key.seq.wrapping_sub(back));
                self.seen[word] &= !mask;
            }
            self.newest_seq = Some(key.seq);
        }
        let (word, mask) = position(key.seq);
        self.seen[word] |= mask;
        if let Some(change) = key.change {
            let kept = if key.by_sequence { CHANGES_KEPT } else { PAYLOADS_KEPT };
            self.changes.truncate(kept - 1);
            self.changes.push_front(change);
            self.newest_timestamp_s = self.newest_timestamp_s.max(change.0);
        }
        self.last_put = Some((key.seq, now));
    }

    fn is_past(&self, seq: u16) -> bool {
        self.newest_seq.is_some_and(|newest| seq_lead(newest, seq) < SEQ_WINDOW)
    }
}

fn position(seq: u16) -> (usize, u64) {
    (usize::from(seq % SEQ_WINDOW / 64), 1 << (seq % 64))
}
