//! What a system must provide. To add one, implement these and list it in `scenario::SYSTEMS`.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use sidetwin_sim_core::setting::Invalid;
use sidetwin_sim_core::{
    Check, Checker, Duration, Instant, Signal, SignalId, Simulation, Values, Watchlist,
};

use crate::expect::{Expect, require_within_run};
use crate::explore::Faults;
use crate::live::{Live, Plain};
use crate::{RunOptions, Setup};

pub(crate) const MAX_STEPS: usize = 100_000;

/// The fields that every system's file has, besides `link` and `steps`.
pub(crate) struct Common {
    pub name: Option<String>,
    pub seed: u64,
    pub duration: Duration,
    pub expect: Vec<Expect>,
    pub violates: Vec<String>,
}

impl Common {
    pub fn new(
        name: &Option<String>,
        seed: u64,
        duration: Duration,
        expect: &[Expect],
        violates: &[String],
    ) -> Self {
        Self {
            name: name.clone(),
            seed,
            duration,
            expect: expect.into(),
            violates: violates.into(),
        }
    }
}

/// A system's scenario file, as read.
pub(crate) trait SystemFile: DeserializeOwned {
    fn common(&self) -> Common;

    /// Checks the settings and steps, and reads the files that they name from `folder`.
    fn build(self, folder: &Path, setup: &Setup) -> Result<Box<dyn Twin>, Invalid>;
}

/// The files that a scenario has read, and what their readers had to mend or assume.
pub(crate) struct Sources {
    pub files: Vec<PathBuf>,
    pub notices: Vec<String>,
}

/// How badly a subject fared. The greater is the worse.
#[derive(PartialEq, PartialOrd)]
pub(crate) struct Trouble {
    pub gravity: u8,
    pub amount: f64,
    /// With `{}` for the amount.
    pub reason: &'static str,
}

/// One row of a timeline.
#[derive(Clone, Debug, PartialEq)]
pub struct Lane {
    /// What it shows.
    pub signal: SignalId,
    /// A level to draw beside a number, and what that is.
    pub limit: Option<(f64, &'static str)>,
}

/// How a system would like its runs drawn.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    /// The rows of the timeline.
    pub lanes: Vec<Lane>,
    /// The columns of the message chart, which hops refer to by number.
    pub parties: Vec<String>,
}

/// A system, configured and ready to run any number of times.
pub(crate) trait Twin: Send + Sync {
    fn signals(&self) -> Vec<Signal>;

    fn invariants(&self) -> Vec<Check>;

    /// What one subject is called, and how many there are.
    fn subjects(&self) -> (&'static str, u32);

    /// Whether subjects affect one another. If not, each fares the same in any company.
    fn is_coupled(&self) -> bool;

    /// What `explore` may do to it.
    fn faults(&self) -> &dyn Faults;

    fn picture(&self) -> Picture;

    /// What it adds to a live session.
    fn live(&self) -> &dyn Live {
        &Plain
    }

    fn sources(&self) -> &Sources {
        const { &Sources { files: Vec::new(), notices: Vec::new() } }
    }

    /// Why it cannot run on the image that it was given, if it cannot.
    fn obstacle(&self) -> Option<&str> {
        None
    }

    /// The date and time at its start, if it has a calendar.
    fn start_time(&self) -> Option<Timestamp> {
        None
    }

    /// Ranks a subject by its final signals.
    fn trouble(&self, values: &Values) -> Trouble;

    /// A simulation of `members`, at time zero.
    fn start(
        &self,
        members: Range<u32>,
        seed: u64,
        options: RunOptions,
        watchlist: &Arc<Watchlist>,
    ) -> Box<dyn Simulation>;
}

/// The default of many fields.
pub(crate) fn one<T: From<u8>>() -> T {
    1.into()
}

/// For a system whose firmware runs only as the host build.
pub(crate) fn refuse_image(setup: &Setup) -> Result<(), Invalid> {
    match setup.firmware {
        Some(_) => Err(Invalid::new("", "only a SideCharge scenario can run an image")),
        None => Ok(()),
    }
}

/// Refuses too many steps, and any that would never happen.
pub(crate) fn check_step_times<S>(
    steps: &[(Instant, S)],
    duration: Duration,
) -> Result<(), Invalid> {
    if steps.len() > MAX_STEPS {
        return Err(Invalid::new("steps", format!("the limit is {MAX_STEPS} steps")));
    }
    let mut times = steps.iter().map(|(at, _)| *at).enumerate();
    times.try_for_each(|(index, at)| {
        require_within_run(format!("steps.{index}.0"), at, duration.into())
    })
}

/// An invariant that is broken as soon as one signal passes a limit.
#[derive(Clone)]
pub(crate) struct AtMost(SignalId, f64);

impl AtMost {
    pub fn check(name: &str, rule: &'static str, id: impl Into<SignalId>, limit: f64) -> Check {
        let id = id.into();
        Check::invariant(name, rule, [id], Self(id, limit))
    }
}

impl Checker for AtMost {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        (values[self.0] > self.1).then_some(held.start)
    }
}

/// Declares the enum `Id`, and `SIGNALS`, the names and kinds in the same order.
macro_rules! signals {
    ($($id:ident $name:literal $kind:expr,)*) => {
        #[derive(Clone, Copy, Debug)]
        pub(super) enum Id {
            $($id),*
        }

        const SIGNALS: &[(&str, SignalKind)] = &[$(($name, $kind)),*];

        impl From<Id> for SignalId {
            fn from(id: Id) -> Self {
                Self(id as u16)
            }
        }
    };
}
pub(crate) use signals;
