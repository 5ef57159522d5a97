//! The event buffer, and the choice of what to send when.
//!
//! The platform's confirmation does not say which message it is for, so only one is in flight at
//! a time. Changes go oldest first, which makes the confirmed ones a prefix of the buffer.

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
    heartbeat: Timer,
    gap: Timer,
    /// Runs while an answer is awaited, and while backing off after a failure.
    wait: Timer,
    backoff_ms: u32,
    pub changes: Deque<Snapshot, CAPACITY>,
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
        self.changes.push_back(change).ok();
        self.heartbeat_due = false;
        self.heartbeat.start(now_ms, tuning().heartbeat_ms);
        self.end_backoff();
    }

    /// Forgets confirmed changes up to the watermark. The cloud sets that to "now" whatever it has
    /// received, so it proves nothing about the others.
    pub fn trim(&mut self, watermark_s: u32) {
        let covered = |change: &Snapshot| change.timestamp_s <= watermark_s;
        while self.confirmed > 0 && watermark_s != 0 && self.changes.front().is_some_and(covered) {
            self.changes.pop_front();
            self.confirmed -= 1;
        }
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
        self.confirmed += usize::from(self.in_flight == InFlight::OldestChange);
        self.in_flight = InFlight::Nothing;
        self.backoff_ms = 0;
        self.wait.stop();
    }

    pub fn on_failed(&mut self, now_ms: u32) {
        self.in_flight = InFlight::Nothing;
        self.backoff_ms =
            (self.backoff_ms * 2).max(tuning().first_backoff_ms).min(tuning().heartbeat_ms);
        self.wait.start(now_ms, self.backoff_ms);
    }

    /// The message to send now, if any. The caller must send it.
    pub fn next(&mut self, now_ms: u32, wall_s: u32) -> Option<Message> {
        self.gap.expire(now_ms);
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
        self.in_flight = InFlight::Other;
        if core::mem::take(&mut self.diagnostics_due) {
            return Some(Message::Diagnostics);
        }
        let Some(&change) = self.changes.get(self.confirmed) else {
            self.heartbeat_due = false;
            return Some(Message::Heartbeat);
        };
        self.in_flight = InFlight::OldestChange;
        let age_s = wall_s.saturating_sub(change.timestamp_s);
        self.heartbeat_due |= change.timestamp_s != 0 && age_s > tuning().stale_s;
        Some(Message::Change(change))
    }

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
        send_ms.min(self.heartbeat.remaining_ms(now_ms))
    }
}
