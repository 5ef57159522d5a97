//! What a product provides in order to be simulated.

mod context;
mod faults;
mod fleet;
mod invariant;
mod panel;
mod script;
mod signal_notes;
mod signals;

use serde::Serialize;
use serde::de::DeserializeOwned;
use sidetwin_sim_core::setting::Invalid;
use sidetwin_sim_core::{Instant, Signal, SignalId, Simulation, Values};

pub use context::Context;
pub use faults::{Checkpoint, Dice, Faults, Flaw, Incident};
pub(crate) use faults::{FaultKind, PowerCuts};
pub use fleet::{Fleet, Group, Severity};
pub use invariant::Invariant;
pub(crate) use invariant::NO_CRASH;
pub use panel::Panel;
pub(crate) use script::Notes;
pub use script::{FromFields, Script};
pub use signal_notes::SignalNotes;

use crate::Source;
use crate::live::Inside;

/// How many signals a timeline shows if the system does not choose.
const DEFAULT_LANES: usize = 16;

/// A product that sidetwin can simulate. A value of the type is one running *subject*: a device
/// with all that it is wired to, such as its flash, its radio link and its part of a server.
///
/// The engine calls [`start`](Self::start) at time zero. From then on it calls
/// [`step`](Self::step) for each step of the scenario, and [`advance`](Self::advance) whenever
/// the [`deadline`](Self::deadline) has come. Within one instant, steps go first. The time between
/// those calls costs nothing.
///
/// A run must depend on the scenario and the seed alone. Take the time from [`Context::now`] and
/// randomness from [`Context::stream`], and do not iterate over a `HashMap`.
///
/// A panic in any of these calls stops the subject and breaks the invariant `no-crash`, which
/// every system has. [The crate's front page](crate) has a whole example.
pub trait System: Sized + 'static {
    /// The name that its scenario files begin with.
    const NAME: &'static str;

    /// The fields of a scenario besides those that the engine reads, which are `name`, `seed`,
    /// `duration`, `strict`, `steps`, `expect` and `violates`. Any struct that derives
    /// `Deserialize` will do, and so will `()`.
    type Settings: FromFields<Self::Step>;

    /// What can happen to it: an enum that derives `Serialize` and `Deserialize`. A step's field
    /// named `file` is taken for a path, which the live page may not give.
    type Step: Serialize + DeserializeOwned + Send + Sync + 'static;

    /// What it publishes, in the order of their ids. [`signals!`](crate::signals) makes the list.
    fn signals(settings: &Self::Settings) -> Vec<Signal>;

    /// Makes one subject, at time zero.
    fn start(settings: &Self::Settings, context: &mut Context<'_>) -> Self;

    /// Takes one step of the scenario.
    fn step(&mut self, step: &Self::Step, context: &mut Context<'_>);

    /// When [`advance`](Self::advance) next has work, or [`Instant::NEVER`].
    fn deadline(&self) -> Instant;

    /// Does work that is due. It is called again for as long as the deadline has come.
    fn advance(&mut self, context: &mut Context<'_>);

    /// Refuses settings that it cannot work with. The error names the field, and the engine finds
    /// its line.
    fn validate(_settings: &Self::Settings) -> Result<(), Invalid> {
        Ok(())
    }

    /// Refuses a step that it cannot take.
    fn validate_step(_settings: &Self::Settings, _step: &Self::Step) -> Result<(), Invalid> {
        Ok(())
    }

    /// Which signals can lack a value, and which are bit fields.
    fn signal_notes(_settings: &Self::Settings) -> SignalNotes {
        SignalNotes::new()
    }

    /// What must hold in every run.
    fn invariants(_settings: &Self::Settings) -> Vec<Invariant> {
        Vec::new()
    }

    /// What `explore` may do to it.
    fn faults(_settings: &Self::Settings) -> Faults<Self::Step> {
        Faults::new()
    }

    /// How a report draws its runs. By default, the first signals each get a lane.
    fn picture(settings: &Self::Settings) -> Picture {
        let ids = (0..).map(SignalId).take(Self::signals(settings).len().min(DEFAULT_LANES));
        Picture { lanes: ids.map(Lane::from).collect(), parties: Vec::new() }
    }

    /// How many subjects a scenario has. Each takes every step, and has its own random streams.
    fn fleet(_settings: &Self::Settings) -> Fleet {
        Fleet::new("device", 1)
    }

    /// Ranks a subject of a fleet by its final signals, so that a result can name the worst.
    fn severity(_values: &Values) -> Severity {
        Severity::new(0, 0.0, "none broke a check, and it is the first")
    }

    /// Simulates several subjects of a fleet together, where they share a model such as the air.
    /// A [`Kernel`](sidetwin_sim_core::Kernel) with an entity for each is the usual way, and the
    /// only one that needs `bevy_ecs`. With `None`, the engine runs each subject by itself.
    fn start_group(
        _settings: &Self::Settings,
        _group: &Group<'_, Self::Step>,
    ) -> Option<Box<dyn Simulation>> {
        None
    }

    /// What it adds to a live session.
    fn panel(_settings: &Self::Settings) -> Panel {
        Panel::default()
    }

    /// What a live session shows of this subject besides its signals.
    fn inspect(&self, _settings: &Self::Settings, _now: Instant) -> Inside {
        Inside::default()
    }

    /// A live session has changed the steps that are still to come, and has made `new` settings
    /// for them. Tells whether this subject can go on, as if it had started with those. If not,
    /// the session is simulated again from its start.
    ///
    /// Only settings that [read the steps](FromFields::READS_STEPS) need this.
    fn reschedule(&mut self, _old: &Self::Settings, _new: &Self::Settings) -> bool {
        !<Self::Settings as FromFields<Self::Step>>::READS_STEPS
    }

    /// Files that the live page can load, by name. The page draws the system with the script
    /// that has its name in lower case, such as `lamp.js`.
    const PANEL_FILES: &'static [(&'static str, &'static str)] = &[];

    /// Scenarios that are built into the program, and can be run by name.
    fn library() -> Vec<Source> {
        Vec::new()
    }

    /// The scenario that the command `new` writes.
    const STARTER: Option<&'static str> = None;

    /// Whether it runs the image of `--image`, which [`Script::firmware`] then holds.
    const RUNS_IMAGES: bool = false;

    /// Whether it puts each step into the trace itself. If not, the engine does.
    const RECORDS_STEPS: bool = false;

    /// Steps with named fields that an earlier release took without names. That form is read as
    /// the variant whose name begins in lower case.
    #[doc(hidden)]
    const POSITIONAL_STEPS: &'static [&'static str] = &[];

    /// Whether the simulation of [`start_group`](Self::start_group) takes `When` steps itself.
    #[doc(hidden)]
    const GROUP_TAKES_WHEN: bool = false;

    /// Does the work from the deadline `at` on that changes no signal and records nothing. The
    /// engine has nothing for the subject before `before`. Gives the time at which
    /// [`advance`](Self::advance) must then be called, and how many calls of it were saved.
    #[doc(hidden)]
    #[inline]
    fn advance_quietly(&mut self, at: Instant, _before: Instant) -> (Instant, u64) {
        (at, 0)
    }
}

/// One row of a timeline.
#[derive(Clone, Debug, PartialEq)]
pub struct Lane {
    /// The signal that the row shows.
    pub signal: SignalId,
    /// A level to draw beside a number, and its label.
    pub limit: Option<(f64, &'static str)>,
}

impl From<SignalId> for Lane {
    fn from(signal: SignalId) -> Self {
        Self { signal, limit: None }
    }
}

/// How a system would like its runs drawn.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    /// The rows of the timeline.
    pub lanes: Vec<Lane>,
    /// The columns of the message chart, which hops refer to by number.
    pub parties: Vec<String>,
}
