//! The event buffer, and the choice of what to send when.
//!
//! The platform's confirmation does not say which message it is for, so only one is in flight at
//! a time. Changes go oldest first, which makes the confirmed ones a prefix of the buffer.
//!
//! The platform also passes on the answers to its own OTA uplinks, so a confirmation may be
//! another message's. That does harm only if the change then fails, and two things show it: a
//! failure while the change could still be under way, and then one answer more than was awaited.
//! After both, the changes in doubt are sent again. The cloud drops those that it has.

use heapless::Deque;
use sidetwin_protocol::telemetry::{Pilot, Reason};

use crate::timer::{FOREVER_MS, Timer};
use crate::tuning::tuning;

pub const CAPACITY: usize = 50;

/// The device's state at one moment.
#[derive(Clone, Copy, Default)]
pub struct Snapshot {
    pub timestamp_s: u32,
    pub pilot_mv: u16,
    pub current_ma: u16,
    pub pilot: Pilot,
    pub flags: u8,
    pub reason: Reason,
}

pub struct Change {
    pub snapshot: Snapshot,
    /// When it was last sent, if it has been.
    sent_ms: u32,
}

pub enum Message {
    Diagnostics,
    Change(Snapshot),
    /// The present state.
    Heartbeat,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum InFlight {
    #[default]
    Nothing,
    OldestChange,
    Other,
}

#[derive(Default)]
pub struct Outbox {
    pub link_ready: bool,
    in_flight: InFlight,
    heartbeat_due: bool,
    diagnostics_due: bool,
    /// How many of the oldest changes the link has confirmed.
    confirmed: usize,
    /// How many of those, counted from the newest, a failure has put in doubt.
    doubted: usize,
    /// Runs until every message that could settle the doubt has had its answer.
    doubt: Timer,
    heartbeat: Timer,
    gap: Timer,
    /// Runs while an answer is awaited, and while backing off after a failure.
    wait: Timer,
    backoff_ms: u32,
    pub changes: Deque<Change, CAPACITY>,
}

impl Outbox {
    pub fn pending(&self) -> usize {
        self.changes.len() - self.confirmed
    }

    /// Buffers a change, at the cost of the oldest if the buffer is full.
    pub fn record(&mut self, now_ms: u32, change: Snapshot) {
        if self.changes.is_full() {
            self.changes.pop_front();
            if self.confirmed > 0 {
                self.confirmed -= 1;
            } else if self.in_flight == InFlight::OldestChange {
                self.in_flight = InFlight::Other;
            }
        }
        self.changes.push_back(Change { snapshot: change, sent_ms: 0 }).ok();
        self.heartbeat_due = false;
        self.heartbeat.start(now_ms, tuning().heartbeat_ms);
        self.end_backoff();
    }

    /// Forgets confirmed changes up to the watermark. The cloud sets that to "now" whatever it has
    /// received, so it proves nothing about the others.
    pub fn trim(&mut self, now_ms: u32, watermark_s: u32) {
        let kept = self.unsettled(now_ms);
        let covered = |change: &Change| change.snapshot.timestamp_s <= watermark_s;
        while self.confirmed > kept && watermark_s != 0 && self.changes.front().is_some_and(covered)
        {
            self.changes.pop_front();
            self.confirmed -= 1;
        }
    }

    /// How many of the newest confirmed changes may yet turn out to have failed.
    fn unsettled(&self, now_ms: u32) -> usize {
        let is_recent = |change: &Change| now_ms.wrapping_sub(change.sent_ms) < tuning().answer_ms;
        let mut settled = self.confirmed.saturating_sub(self.doubted);
        while settled > 0 && self.changes.get(settled - 1).is_some_and(is_recent) {
            settled -= 1;
        }
        self.confirmed - settled
    }

    /// An answer has come that no message awaited, so an earlier one was not the app's.
    fn resend_doubted(&mut self) {
        // The cloud takes the last report to arrive for the present state.
        self.heartbeat_due |= self.doubted > 0;
        self.confirmed = self.confirmed.saturating_sub(core::mem::take(&mut self.doubted));
        self.doubt.stop();
    }

    pub fn request_heartbeat(&mut self) {
        self.heartbeat_due = true;
        self.end_backoff();
    }

    /// Reports under a clock that was far off looked like history, so the present must follow.
    pub fn on_clock_moved(&mut self, by_s: u32) {
        self.heartbeat_due |= by_s > tuning().stale_s;
    }

    pub fn request_diagnostics(&mut self) {
        self.diagnostics_due = true;
        self.end_backoff();
    }

    pub fn end_backoff(&mut self) {
        if self.in_flight == InFlight::Nothing {
            self.wait.stop();
        }
    }

    pub fn on_sent(&mut self) {
        match self.in_flight {
            InFlight::Nothing => self.resend_doubted(),
            InFlight::OldestChange => {
                self.confirmed += 1;
                self.doubted += usize::from(self.doubted > 0);
            }
            InFlight::Other => {}
        }
        self.in_flight = InFlight::Nothing;
        self.backoff_ms = 0;
        self.wait.stop();
    }

    pub fn on_failed(&mut self, now_ms: u32) {
        self.doubted = self.unsettled(now_ms);
        if self.in_flight == InFlight::Nothing {
            return self.resend_doubted();
        }
        self.prolong_doubt(now_ms);
        self.in_flight = InFlight::Nothing;
        self.backoff_ms =
            (self.backoff_ms * 2).max(tuning().first_backoff_ms).min(tuning().heartbeat_ms);
        self.wait.start(now_ms, self.backoff_ms);
    }

    fn prolong_doubt(&mut self, now_ms: u32) {
        if self.doubted > 0 {
            self.doubt.start(now_ms, tuning().answer_ms);
        }
    }

    /// The message to send now, if any. The caller must send it.
    pub fn next(&mut self, now_ms: u32, wall_s: u32) -> Option<Message> {
        self.gap.expire(now_ms);
        if self.doubt.expire(now_ms) {
            self.doubted = 0;
        }
        if self.wait.expire(now_ms) {
            self.in_flight = InFlight::Nothing;
        }
        if self.heartbeat.expire(now_ms) {
            self.heartbeat.start(now_ms, tuning().heartbeat_ms);
            self.heartbeat_due = true;
        }
        if !self.wants_to_send() || self.gap.is_running() || self.wait.is_running() {
            return None;
        }
        self.gap.start(now_ms, tuning().min_gap_ms);
        self.wait.start(now_ms, tuning().answer_ms);
        self.prolong_doubt(now_ms);
        self.in_flight = InFlight::Other;
        if core::mem::take(&mut self.diagnostics_due) {
            return Some(Message::Diagnostics);
        }
        let Some(change) = self.changes.get_mut(self.confirmed) else {
            self.heartbeat_due = false;
            return Some(Message::Heartbeat);
        };
        change.sent_ms = now_ms;
        let change = change.snapshot;
        self.in_flight = InFlight::OldestChange;
        let age_s = wall_s.saturating_sub(change.timestamp_s);
        self.heartbeat_due |= change.timestamp_s != 0 && age_s > tuning().stale_s;
        Some(Message::Change(change))
    }

    // The twin asks this too, from outside the flash. A shared copy would cost the board bytes.
    #[inline(always)]
    fn wants_to_send(&self) -> bool {
        self.link_ready && (self.heartbeat_due || self.diagnostics_due || self.pending() > 0)
    }

    pub fn remaining_ms(&self, now_ms: u32) -> u32 {
        let send_ms = match () {
            () if self.wait.is_running() => self.wait.remaining_ms(now_ms),
            () if !self.wants_to_send() => FOREVER_MS,
            () if self.gap.is_running() => self.gap.remaining_ms(now_ms),
            () => 0,
        };
        send_ms.min(self.heartbeat.remaining_ms(now_ms)).min(self.doubt.remaining_ms(now_ms))
    }
}
