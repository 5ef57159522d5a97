//! An EventBridge rule that invokes a function at a fixed rate.

use sidetwin_sim_core::{Agenda, Duration, Instant, Stream};

use super::Faults;
use super::lambda::{Admission, Run, Runtime, TIMEOUT, Ticket};

/// A schedule, and its invocations that wait for another attempt.
#[derive(Debug)]
pub struct Rule {
    next_at: Instant,
    period: Duration,
    timeout: Duration,
    waiting: Agenda<Ticket>,
    jitter: Stream,
    runtime: Runtime,
}

impl Rule {
    /// A rule that is first due at `first_at`. Its draws depend on `seed` and `name` alone.
    ///
    /// # Panics
    /// If `period` is zero.
    pub fn new(name: &str, first_at: Instant, period: Duration, seed: u64) -> Self {
        assert!(period > Duration::ZERO);
        Self {
            next_at: first_at,
            period,
            timeout: TIMEOUT,
            waiting: Agenda::default(),
            jitter: Stream::new(seed, 0, &format!("cloud.rule.{name}.jitter")),
            runtime: Runtime::new(Stream::new(seed, 0, &format!("cloud.rule.{name}.lambda"))),
        }
    }

    /// The same rule, for a function that is stopped after `timeout`.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// When [`Self::pop_run`] next has work.
    pub fn deadline(&self) -> Instant {
        self.next_at.min(self.waiting.deadline())
    }

    /// The next run of the function that starts by `now`. The rule retries a run that hangs.
    pub fn pop_run(&mut self, now: Instant, faults: &Faults, region_down: bool) -> Option<Run> {
        while self.next_at <= now && self.next_at != Instant::NEVER {
            self.fire(faults);
        }
        while let Some(mut ticket) = self.waiting.pop_due(now) {
            match self.runtime.admit(now, &mut ticket, faults, region_down) {
                Admission::Run(run) => {
                    if run.hangs
                        && let Some(retry_at) = ticket.fail(run.timeout_at)
                    {
                        self.waiting.push(retry_at, ticket);
                    }
                    return Some(run);
                }
                Admission::Refused(retry_at) => self.waiting.push(retry_at, ticket),
                Admission::Expired => {}
            }
        }
        None
    }

    fn fire(&mut self, faults: &Faults) {
        let mut at = self.next_at;
        self.next_at += self.period;
        if faults.timer_jitter > Duration::ZERO {
            at += self.jitter.duration(Duration::ZERO, faults.timer_jitter);
        }
        let ticket = Ticket::new(at).with_timeout(self.timeout);
        self.waiting.push(at, ticket);
        if let Some(again_at) = self.runtime.duplicate_at(at, faults) {
            self.waiting.push(again_at, ticket);
        }
    }
}
