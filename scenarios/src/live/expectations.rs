//! A scenario's expectations in a session, which has no end.

use sidetwin_sim_core::Instant;

use crate::Scenario;
use crate::expect::Expect;
use crate::scenario::ron_options;

/// How an expectation stands at the time reached.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Expectation {
    /// The expectation as the scenario has it.
    pub text: String,
    /// The verdict so far.
    pub status: Status,
    /// If it has broken, the signals that it reads, each with its value at that moment.
    pub values: Vec<(String, String)>,
}

/// The verdict on an expectation so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Its time has not come, or what it waits for has not happened yet.
    Waiting,
    /// It has held so far, and can still break.
    Holding,
    /// It passes in a run of the scenario with the steps so far.
    Passed,
    /// It broke at this time.
    Failed(Instant),
    /// It held to the end of the scenario's `duration`, and broke at this later time.
    FailedAfterEnd(Instant),
}

/// The `expect` list of a scenario, and the end of its `duration`.
pub(super) struct Expectations {
    pub list: Vec<Expect>,
    end: Instant,
}

impl Expectations {
    pub fn of(scenario: &Scenario) -> Self {
        // The scenario has loaded, so its list can be read.
        let list = scenario.field("expect").and_then(|text| ron_options().from_str(text).ok());
        Self { list: list.unwrap_or_default(), end: scenario.duration.into() }
    }

    /// The list as RON, for a scenario that goes on past the end.
    pub fn without_end(&self) -> String {
        let text = |expect: &Expect| match expect {
            Expect::AtEnd(condition) => Expect::At(self.end, condition.clone()).to_string(),
            other => other.to_string(),
        };
        format!("[{}]", self.list.iter().map(text).collect::<Vec<_>>().join(", "))
    }

    /// The status of one that broke at `at`.
    pub fn failed(&self, at: Instant) -> Status {
        if at <= self.end { Status::Failed(at) } else { Status::FailedAfterEnd(at) }
    }

    /// The status of `expect`, which has not broken by `now`.
    pub fn unbroken(&self, expect: &Expect, is_met: bool, now: Instant) -> Status {
        let (from, to) = match *expect {
            Expect::Within(..) | Expect::Prints(..) if is_met => return Status::Passed,
            Expect::Within(..) | Expect::Prints(..) => return Status::Waiting,
            Expect::At(at, _) => (at, at),
            Expect::AtEnd(_) => (self.end, self.end),
            Expect::During(from, to, _) => (from, to),
            Expect::Always(_) | Expect::Never(_) | Expect::Whenever(..) | Expect::Holds(..) => {
                (Instant::ZERO, self.end)
            }
        };
        if now < from {
            Status::Waiting
        } else if now < to {
            Status::Holding
        } else {
            Status::Passed
        }
    }
}
