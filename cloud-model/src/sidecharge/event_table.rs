//! What the decoder must remember of stored rows to refuse their copies.

use std::hash::{Hash, Hasher};

use sidetwin_protocol::telemetry::Telemetry;
use sidetwin_sim_core::{Digest, Instant};

use crate::aws::dynamo_db::SETTLE_TIME;
use crate::aws::iot_wireless::{SEQ_COUNT, seq_lead};

/// Half of the sequence numbers count as past, and the other half as still to come.
const SEQ_WINDOW: u16 = SEQ_COUNT / 2;
/// More than the device's event buffer holds, so any change that it sends again is still known.
const CHANGES_KEPT: usize = 64;

/// The two ways to recognise a row.
#[derive(Clone, Copy, Debug)]
pub(super) struct RowKey {
    seq: u16,
    /// The timestamp, and a hash of the contents.
    change: Option<(u32, u32)>,
}

impl RowKey {
    pub fn new(seq: u16, telemetry: Option<&Telemetry>) -> Self {
        // Without a timestamp, equal bytes may well be two events.
        let change = telemetry.and_then(|telemetry| {
            let timestamp_s = telemetry.timestamp_s.filter(|&timestamp_s| timestamp_s != 0)?;
            let mut digest = Digest::default();
            telemetry.hash(&mut digest);
            Some((timestamp_s, (digest.finish() >> 32) as u32 ^ digest.finish() as u32))
        });
        Self { seq, change }
    }
}

#[derive(Debug)]
pub(super) struct EventTable {
    seen: [u64; SEQ_WINDOW as usize / 64],
    newest_seq: Option<u16>,
    changes: [(u32, u32); CHANGES_KEPT],
    next_change: usize,
    newest_timestamp_s: u32,
    /// The row that a stale read may miss.
    last_put: Option<(u16, Instant)>,
}

impl Default for EventTable {
    fn default() -> Self {
        Self {
            seen: [0; _],
            newest_seq: None,
            changes: [(0, 0); _],
            next_change: 0,
            newest_timestamp_s: 0,
            last_put: None,
        }
    }
}

impl EventTable {
    pub fn contains(&self, key: RowKey) -> bool {
        let (word, mask) = position(key.seq);
        let known = |change: (u32, u32)| {
            change.0 <= self.newest_timestamp_s && self.changes.contains(&change)
        };
        (self.is_past(key.seq) && self.seen[word] & mask != 0) || key.change.is_some_and(known)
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
            self.changes[self.next_change] = change;
            self.next_change = (self.next_change + 1) % CHANGES_KEPT;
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
