//! Lambda's asynchronous invocation: when a handler runs, for how long, and when it runs again.

use sidetwin_sim_core::{Duration, Instant, Stream};

use super::Faults;

/// An invocation is stopped this long after its start, unless its [`Ticket`] says otherwise.
pub const TIMEOUT: Duration = Duration::from_secs(30);
/// An event is discarded once it is older.
pub const MAX_EVENT_AGE: Duration = Duration::from_hours(6);
/// The waits after the first and the second failure. There is no third retry.
const RETRY_DELAYS: [Duration; 2] = [Duration::from_mins(1), Duration::from_mins(2)];
const BACKOFF_MIN: Duration = Duration::from_secs(1);
const BACKOFF_MAX: Duration = Duration::from_mins(5);
pub(crate) const COLD_START_MIN: Duration = Duration::from_millis(100);
pub(crate) const COLD_START_MAX: Duration = Duration::from_millis(1500);

/// What Lambda's queue remembers about one event.
#[derive(Clone, Copy, Debug)]
pub struct Ticket {
    queued_at: Instant,
    timeout: Duration,
    failures: u8,
    refusals: u8,
}

impl Ticket {
    /// For an event that arrives `now`.
    pub fn new(now: Instant) -> Self {
        Self { queued_at: now, timeout: TIMEOUT, failures: 0, refusals: 0 }
    }

    /// The same ticket, for a function that is stopped after `timeout`.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Records a failure at `now`, and says when to try again, if at all.
    pub fn fail(&mut self, now: Instant) -> Option<Instant> {
        let delay = *RETRY_DELAYS.get(usize::from(self.failures))?;
        self.failures += 1;
        Some(now + delay)
    }

    fn back_off(&mut self) -> Duration {
        let delay = BACKOFF_MIN * (1 << self.refusals.min(16));
        self.refusals = self.refusals.saturating_add(1);
        delay.min(BACKOFF_MAX)
    }
}

/// One run of a handler.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    /// When its writes and sends take effect.
    pub ends_at: Instant,
    /// When it is stopped, if it still runs.
    pub timeout_at: Instant,
    /// Whether it hangs, so that only some of its writes and sends take effect.
    pub hangs: bool,
    /// Whether the invocation started cold.
    pub cold: bool,
}

/// Lambda's answer to an attempt to invoke.
#[derive(Clone, Copy, Debug)]
pub enum Admission {
    /// The handler starts.
    Run(Run),
    /// Throttled or out of service until this next attempt.
    Refused(Instant),
    /// The event is too old, and is discarded.
    Expired,
}

/// Decides the exit of invocations.
#[derive(Debug)]
pub struct Runtime(Box<Stream>);

impl Runtime {
    /// A runtime that draws its faults from `stream`.
    pub fn new(stream: Stream) -> Self {
        Self(stream.into())
    }

    /// When a new event will invoke its function a second time, if it will.
    pub fn duplicate_at(&mut self, now: Instant, faults: &Faults) -> Option<Instant> {
        // Half of the duplicates overlap the original, and half follow it.
        let twice = self.0.happens(faults.duplicates);
        twice.then(|| now + self.0.duration(Duration::ZERO, faults.run_time * 2))
    }

    /// Tries to start a handler.
    pub fn admit(
        &mut self,
        now: Instant,
        ticket: &mut Ticket,
        faults: &Faults,
        region_down: bool,
    ) -> Admission {
        if now - ticket.queued_at > MAX_EVENT_AGE {
            return Admission::Expired;
        }
        if region_down || self.0.happens(faults.throttles) {
            return Admission::Refused(now + ticket.back_off());
        }
        let cold = self.0.happens(faults.cold_starts);
        let hangs = self.0.happens(faults.timeouts);
        let timeout_at = now + ticket.timeout;
        let mut ends_at = if hangs { timeout_at } else { now + faults.run_time };
        if cold {
            ends_at += self.0.duration(COLD_START_MIN, COLD_START_MAX);
        }
        Admission::Run(Run { ends_at: ends_at.min(timeout_at), timeout_at, hangs, cold })
    }

    /// Whether a run reads from a replica that lags.
    pub fn reads_stale(&mut self, faults: &Faults) -> bool {
        self.0.happens(faults.stale_reads)
    }

    /// How many of its `steps` a run takes before it hangs: from none to all.
    pub fn steps_before_hanging(&mut self, steps: usize) -> usize {
        self.0.below(steps as u64 + 1) as usize
    }
}
