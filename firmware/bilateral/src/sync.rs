//! The client's knowledge of the server's clock.
//!
//! A one-way beacon hides its own latency, so the client asks for each. The server read its clock
//! between the request and the answer, which bounds the offset from both sides.

use heapless::HistoryBuf;

use crate::{Beacon, MS, NEVER, SECOND};

/// Two crystals of 10 ppm each.
const DRIFT_PPM: i64 = 20;
const ANSWER_WITHIN_US: i64 = SECOND;
const RETRIES: u8 = 3;
const INTERVAL_STEP_US: i64 = 10 * SECOND;
const LONGEST_INTERVAL_US: i64 = 60 * SECOND;
/// A request that leaves just before a connection event gives the tightest bound. So each waits
/// this much longer than the last, modulo the usual interval, and the first few come at once.
const STAGGER_US: (i64, i64) = (11 * MS, 50 * MS);
const FIRST_SAMPLES: i64 = 5;
/// The score of an offset that moved by less than this. More is drift, and scores 0.
const SCORES: [(i64, u8); 4] = [(5 * MS, 95), (15 * MS, 85), (30 * MS, 70), (50 * MS, 50)];

/// How far two clocks may part in this time.
pub(crate) fn drift_us(elapsed_us: i64) -> i64 {
    (elapsed_us.max(0) * DRIFT_PPM + SECOND - 1) / SECOND
}

/// The server's uptime less the client's lay between these, at the client's `at_us`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    least_us: i64,
    most_us: i64,
    at_us: i64,
}

impl Bounds {
    pub fn least_us(&self, now_us: i64) -> i64 {
        self.least_us - drift_us(now_us - self.at_us)
    }

    pub fn most_us(&self, now_us: i64) -> i64 {
        self.most_us + drift_us(now_us - self.at_us)
    }

    pub fn middle_us(&self) -> i64 {
        self.least_us.midpoint(self.most_us)
    }

    /// What this and a newer sample both allow. If they disagree, a crystal is out of tolerance.
    fn narrowed(&self, sample: Self) -> Self {
        let least_us = self.least_us(sample.at_us).max(sample.least_us);
        let most_us = self.most_us(sample.at_us).min(sample.most_us);
        if least_us <= most_us { Self { least_us, most_us, ..sample } } else { sample }
    }
}

/// Where time sync stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SyncState {
    /// There has been no connection.
    #[default]
    Init,
    /// There is one, and no beacon yet.
    Connected,
    /// The last beacon agreed with the one before.
    Synced,
    /// It was 50 ms or more away.
    DriftDetected,
    /// The connection has ended, and the offset is frozen.
    Disconnected,
    /// Four requests in a row went unanswered.
    Error,
}

impl SyncState {
    /// In the order of the variants.
    pub const NAMES: [&str; 6] =
        ["init", "connected", "synced", "drift_detected", "disconnected", "error"];
}

/// One connection's sync.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sync {
    pub state: SyncState,
    pub bounds: Option<Bounds>,
    /// The open request's number and time.
    request: Option<(u8, i64)>,
    due_us: Option<i64>,
    retries: u8,
    interval_us: i64,
    samples: i64,
    scores: HistoryBuf<u8, 10>,
}

impl Sync {
    /// For a new connection. Only the client asks.
    pub fn connected(now_us: i64, asks: bool) -> Self {
        let (state, due_us) = (SyncState::Connected, asks.then_some(now_us));
        Self { state, due_us, ..Self::default() }
    }

    pub fn disconnect(&mut self) {
        if self.state != SyncState::Init {
            *self = Self { state: SyncState::Disconnected, ..Self::default() };
        }
    }

    /// The mean of the last ten scores.
    pub fn quality(&self) -> u8 {
        let sum: usize = self.scores.iter().map(|&score| usize::from(score)).sum();
        (sum / self.scores.len().max(1)) as u8
    }

    pub fn deadline_us(&self) -> i64 {
        self.due_us.unwrap_or(NEVER)
    }

    /// Brings the next request forward.
    pub fn hurry(&mut self, now_us: i64) {
        self.due_us = self.due_us.map(|due_us| due_us.min(now_us));
    }

    /// Whether to send a request now, as message number `sequence`.
    pub fn poll(&mut self, now_us: i64, sequence: u16) -> bool {
        if now_us < self.deadline_us() {
            return false;
        }
        if self.request.take().is_some() && !self.may_retry() {
            self.state = SyncState::Error;
            self.due_us = Some(now_us + INTERVAL_STEP_US);
            return false;
        }
        self.request = Some((sequence as u8, now_us));
        self.due_us = Some(now_us + ANSWER_WITHIN_US);
        true
    }

    fn may_retry(&mut self) -> bool {
        self.retries = (self.retries + 1) % (RETRIES + 1);
        self.retries != 0
    }

    /// False for a beacon that answers no open request.
    pub fn on_beacon(&mut self, now_us: i64, beacon: &Beacon) -> bool {
        let Some((_, asked_us)) = self.request.take_if(|(number, _)| *number == beacon.sequence)
        else {
            return false;
        };
        let time_us = beacon.time_us as i64;
        let slack_us = drift_us(now_us - asked_us) + 1;
        let (least_us, most_us) = (time_us - now_us - slack_us, time_us - asked_us + slack_us);
        let sample = Bounds { least_us, most_us, at_us: now_us };
        let bounds = self.bounds.map_or(sample, |bounds| bounds.narrowed(sample));
        let before = self.bounds.replace(bounds).unwrap_or(bounds);
        let moved_us = (bounds.middle_us() - before.middle_us()).abs();
        let score = SCORES.iter().find(|(under_us, _)| moved_us < *under_us);
        self.scores.write(score.map_or(0, |(_, score)| *score));
        self.state = if score.is_some() { SyncState::Synced } else { SyncState::DriftDetected };
        self.samples += 1;
        let soon_us = now_us + self.samples * STAGGER_US.0 % STAGGER_US.1;
        if self.samples < FIRST_SAMPLES || (score.is_none() && self.may_retry()) {
            self.due_us = Some(soon_us);
            return true;
        }
        let steps = i64::from(self.quality() > 90) - i64::from(self.quality() < 70);
        self.interval_us = (self.interval_us + steps * INTERVAL_STEP_US)
            .clamp(INTERVAL_STEP_US, LONGEST_INTERVAL_US);
        (self.retries, self.due_us) = (0, Some(soon_us + self.interval_us));
        true
    }

    /// Any message was sent before it arrived, which bounds the offset from below.
    pub fn on_timestamp(&mut self, now_us: i64, sent_us: i64) {
        if let Some(bounds) = &mut self.bounds
            && sent_us - now_us > bounds.least_us(now_us)
        {
            let least_us = sent_us - now_us;
            let most_us = bounds.most_us(now_us).max(least_us);
            *bounds = Bounds { least_us, most_us, at_us: now_us };
        }
    }
}
