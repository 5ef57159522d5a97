//! Faults aimed at one chosen message.

use std::fmt;

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::Duration;
use sidetwin_sim_core::setting::{Invalid, require};

use super::{Direction, MTU_BYTES};

/// How long after a message its duplicate arrives.
const DUPLICATE_GAP: Duration = Duration::from_secs(1);

/// An action on the `nth` message from now whose bytes start with `prefix`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tamper {
    /// Which way the message travels.
    pub direction: Direction,
    /// Empty matches every message.
    pub prefix: Vec<u8>,
    /// Counted from 1. Link retries and oversize messages do not count.
    pub nth: u32,
    /// What happens to the message.
    pub action: Action,
}

/// What a [`Tamper`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Action {
    /// Loses every link transmission of the message.
    Drop,
    /// Delivers it this much later, without holding up later messages.
    Delay(Duration),
    /// Delivers it again a second later, past the duplicate filter.
    Duplicate,
    /// Delivers it as usual, and again this much later as a new message.
    Replay(Duration),
}

impl Tamper {
    /// Refuses a tamper that describes no message.
    pub fn validate(&self) -> Result<(), Invalid> {
        require("nth", self.nth, 1..=u32::MAX)?;
        if self.prefix.len() > MTU_BYTES {
            let message = format!("no message is longer than {MTU_BYTES} bytes, but `prefix` is");
            return Err(Invalid::new("prefix", message));
        }
        Ok(())
    }
}

/// A [`Tamper`], or a truncation that picks its message in the same way.
#[derive(Clone, Debug)]
pub struct Interference {
    direction: Direction,
    prefix: Vec<u8>,
    nth: u32,
    pub(super) harm: Harm,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Harm {
    Act(Action),
    Truncate { kept_bytes: usize },
}

impl From<Tamper> for Interference {
    fn from(Tamper { direction, prefix, nth, action }: Tamper) -> Self {
        Self { direction, prefix, nth, harm: Harm::Act(action) }
    }
}

impl Interference {
    /// Cuts a message down to `kept_bytes`. Those that are no longer than that do not count.
    pub fn truncation(direction: Direction, prefix: &[u8], nth: u32, kept_bytes: usize) -> Self {
        Self { direction, prefix: prefix.to_vec(), nth, harm: Harm::Truncate { kept_bytes } }
    }

    /// Whether it is a truncation, for which the link has no event.
    pub fn is_truncation(&self) -> bool {
        matches!(self.harm, Harm::Truncate { .. })
    }

    /// Counts a message, and says whether it is the chosen one or comes after it.
    pub(super) fn selects(&mut self, direction: Direction, bytes: &[u8]) -> bool {
        let is_too_short =
            matches!(self.harm, Harm::Truncate { kept_bytes } if bytes.len() <= kept_bytes);
        if is_too_short || direction != self.direction || !bytes.starts_with(&self.prefix) {
            return false;
        }
        self.nth = self.nth.saturating_sub(1);
        self.nth == 0
    }
}

/// Names a tamper that one link was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TamperId(pub(super) u32);

/// A tamper that a link holds.
#[derive(Debug)]
pub(super) struct Armed {
    pub id: TamperId,
    pub tamper: Interference,
    /// How many more messages it strikes.
    pub remaining: u32,
    pub has_struck: bool,
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Drop => f.write_str("dropped"),
            Self::Delay(time) => write!(f, "delayed by {time}"),
            Self::Duplicate => f.write_str("duplicated"),
            Self::Replay(time) => write!(f, "replayed after {time}"),
        }
    }
}

/// The sum of the actions that struck one message.
#[derive(Clone, Debug, Default)]
pub(super) struct Tampering {
    pub dropped: bool,
    pub delay: Duration,
    /// Few messages have these, and each transmission copies its message.
    pub repeats: Option<Box<Repeats>>,
}

/// How long after the first delivery each further one follows.
#[derive(Clone, Debug, Default)]
pub(super) struct Repeats {
    duplicates: Vec<Duration>,
    replays: Vec<Duration>,
}

impl Tampering {
    pub fn add(&mut self, action: Action) {
        match action {
            Action::Drop => self.dropped = true,
            Action::Delay(time) => self.delay = self.delay + time,
            Action::Duplicate => {
                let duplicates = &mut self.repeats.get_or_insert_default().duplicates;
                duplicates.push(DUPLICATE_GAP * (duplicates.len() as u64 + 1));
            }
            Action::Replay(time) => self.repeats.get_or_insert_default().replays.push(time),
        }
    }

    pub fn duplicates(&self) -> &[Duration] {
        self.repeats.as_ref().map_or(&[], |repeats| &repeats.duplicates)
    }

    pub fn replays(&self) -> &[Duration] {
        self.repeats.as_ref().map_or(&[], |repeats| &repeats.replays)
    }
}
