//! The `expect` list.

mod checkers;

use std::fmt;

use checkers::{Holds, Prints, Trigger, Triggered, Whenever};
use serde::Deserialize;
use sidetwin_sim_core::setting::Invalid;
use sidetwin_sim_core::{Check, CheckKind, Condition, Duration, Instant, Window};

/// Something that must be true of a run.
#[derive(Clone, Debug, Deserialize)]
pub(crate) enum Expect {
    At(Instant, String),
    During(Instant, Instant, String),
    Within(Instant, Instant, String),
    Always(String),
    Never(String),
    AtEnd(String),
    Whenever(String, Duration, String),
    Holds(String, Duration, String),
    Prints(Instant, Instant, String),
}

/// What an expectation's checks need to know of their run.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub end: Instant,
    /// How many signals the system has.
    pub signals: usize,
}

impl Expect {
    /// The text of its trigger, if it has one. That is its first argument.
    pub fn trigger(&self) -> Option<&str> {
        match self {
            Self::Whenever(trigger, ..) | Self::Holds(trigger, ..) => Some(trigger),
            _ => None,
        }
    }

    /// The position and the text of the condition that it demands, if it has one.
    pub fn condition(&self) -> Option<(usize, &str)> {
        match self {
            Self::Always(text) | Self::Never(text) | Self::AtEnd(text) => Some((0, text)),
            Self::At(_, text) => Some((1, text)),
            Self::During(.., text) | Self::Within(.., text) => Some((2, text)),
            Self::Whenever(.., text) | Self::Holds(.., text) => Some((2, text)),
            Self::Prints(..) => None,
        }
    }

    /// Refuses a period that could never be judged in a run that ends at `end`.
    pub fn validate(&self, end: Instant) -> Result<(), Invalid> {
        let (from, to, includes_end) = match *self {
            Self::At(at, _) => return require_within_run(0, at, end),
            Self::During(from, to, _) => (from, to, false),
            Self::Prints(.., ref text) if text.is_empty() => {
                return Err(Invalid::new(2, "empty text matches every line; give some text"));
            }
            Self::Within(from, to, _) | Self::Prints(from, to, _) => (from, to, true),
            Self::Holds(_, Duration::ZERO, _) => {
                return Err(Invalid::new(1, "this could never fail; give a time above zero"));
            }
            _ => return Ok(()),
        };
        require_within_run(0, from, end)?;
        require_within_run(1, to, end)?;
        if to < from || (to == from && !includes_end) {
            return Err(Invalid::new(1, format!("this must be later than {from}")));
        }
        Ok(())
    }

    /// Its check, given its parsed trigger and what it demands. For `Never`, that is the opposite
    /// of the condition as written.
    pub fn check(
        &self,
        trigger: Option<&Condition>,
        demand: Option<Condition>,
        run: Extent,
    ) -> Check {
        let (name, kind, end) = (self.to_string(), CheckKind::Expectation, run.end);
        let mut reads = trigger.map(Condition::reads).unwrap_or_default();
        for id in demand.iter().flat_map(Condition::reads) {
            if !reads.contains(&id) {
                reads.push(id);
            }
        }
        let trigger = || Trigger::new(trigger.expect("it has a trigger").clone(), run.signals);
        let demand = || demand.expect("it has a condition");
        let window = match *self {
            Self::At(at, _) => Window::Throughout(at..at.successor()),
            Self::During(from, to, _) => Window::Throughout(from..to),
            Self::Within(from, to, _) => Window::Sometime(from..to.successor()),
            Self::Always(_) | Self::Never(_) => Window::Throughout(Instant::ZERO..end.successor()),
            Self::AtEnd(_) => Window::Throughout(end..end.successor()),
            Self::Whenever(_, within, _) => {
                let (trigger, response, due) = (trigger(), demand().into(), Instant::NEVER);
                return Check::new(name, kind, reads, Whenever { trigger, within, response, due });
            }
            Self::Holds(_, time, _) => {
                let (trigger, response, until) = (trigger(), demand().into(), Instant::ZERO);
                return Check::new(name, kind, reads, Holds { trigger, time, response, until });
            }
            Self::Prints(from, to, ref text) => {
                let checker = Prints { period: from..=to, text: (**text).into(), was_heard: false };
                return Check::new(name, kind, reads, checker).listening();
            }
        };
        Check::expectation(name, window, demand())
    }

    /// The check that its `trigger` becomes true at all.
    pub fn triggered(&self, trigger: &Condition, run: Extent) -> Check {
        let checker = Triggered {
            trigger: Trigger::new(trigger.clone(), run.signals),
            end: run.end,
            has_risen: false,
        };
        Check::new(self.to_string(), CheckKind::Expectation, trigger.reads(), checker)
    }
}

pub(crate) fn require_within_run(
    path: impl fmt::Display,
    time: Instant,
    end: Instant,
) -> Result<(), Invalid> {
    if time <= end {
        return Ok(());
    }
    Err(Invalid::new(path, format!("{time} is after the end of the run, which lasts {end}")))
}

impl fmt::Display for Expect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::At(at, text) => write!(f, "At(\"{at}\", {text:?})"),
            Self::During(from, to, text) => write!(f, "During(\"{from}\", \"{to}\", {text:?})"),
            Self::Within(from, to, text) => write!(f, "Within(\"{from}\", \"{to}\", {text:?})"),
            Self::Always(text) => write!(f, "Always({text:?})"),
            Self::Never(text) => write!(f, "Never({text:?})"),
            Self::AtEnd(text) => write!(f, "AtEnd({text:?})"),
            Self::Whenever(a, time, b) => write!(f, "Whenever({a:?}, \"{time}\", {b:?})"),
            Self::Holds(a, time, b) => write!(f, "Holds({a:?}, \"{time}\", {b:?})"),
            Self::Prints(from, to, text) => write!(f, "Prints(\"{from}\", \"{to}\", {text:?})"),
        }
    }
}
