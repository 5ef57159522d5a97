//! Many subjects in one scenario.

use std::ops::Range;
use std::sync::Arc;

use sidetwin_sim_core::{Instant, Watchlist};

/// How many subjects a scenario has, and what one is called.
#[derive(Clone, Copy, Debug)]
pub struct Fleet {
    pub(crate) noun: &'static str,
    pub(crate) count: u32,
    pub(crate) is_coupled: bool,
    pub(crate) bytes_per_subject: u64,
}

impl Fleet {
    /// `count` subjects that do not affect one another. `noun` is singular, such as "home".
    pub fn new(noun: &'static str, count: u32) -> Self {
        Self { noun, count, is_coupled: false, bytes_per_subject: 0 }
    }

    /// Says whether the subjects affect one another. If they do,
    /// [`System::start_group`](crate::System::start_group) is given all of them at once.
    pub fn coupled(self, is_coupled: bool) -> Self {
        Self { is_coupled, ..self }
    }

    /// Says how much memory a running subject takes at most, so that a fleet which will not fit is
    /// refused at once. The engine adds its signals, checks and results.
    pub fn bytes_per_subject(self, bytes: u64) -> Self {
        Self { bytes_per_subject: bytes, ..self }
    }
}

/// The subjects that one simulation holds.
#[non_exhaustive]
pub struct Group<'a, Step> {
    /// Their numbers.
    pub members: Range<u32>,
    /// The run's seed.
    pub seed: u64,
    /// Whether `--every-tick` asks for the timer ticks that could be left out.
    pub every_tick: bool,
    /// The scenario's steps with their times, in the order written.
    pub steps: &'a Arc<[(Instant, Step)]>,
    /// What the [`Monitor`](sidetwin_sim_core::Monitor) of each subject is made from.
    pub watchlist: &'a Arc<Watchlist>,
    pub(crate) whens: &'a crate::when::Whens,
}

/// How badly a subject fared. The greater is the worse.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub struct Severity {
    rank: u8,
    amount: f64,
    reason: &'static str,
}

impl Severity {
    /// Subjects are compared by `rank`, and then by `amount`. `reason` has `{}` for the amount, as
    /// in "it lost {} frames".
    pub fn new(rank: u8, amount: f64, reason: &'static str) -> Self {
        Self { rank, amount, reason }
    }

    pub(crate) fn reason(&self) -> String {
        self.reason.replace("{}", &self.amount.to_string())
    }
}
