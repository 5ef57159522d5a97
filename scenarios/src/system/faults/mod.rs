//! What a system registers in order to be explored.

mod flaw;
mod incident;

use sidetwin_device_model::flash::Moment;
use sidetwin_sim_core::{Duration, Instant, SignalId, Stream, Values};

pub use flaw::Flaw;
pub use incident::{Dice, Incident};

use crate::dotted::Field;

/// How long a run goes on after its last fault, if the system does not say.
const DEFAULT_RECOVERY: Duration = Duration::from_hours(1);

type Draw<Step> = Box<dyn Fn(&mut Dice<'_>) -> Incident<Step> + Send + Sync>;
type DrawFields = Box<dyn Fn(&mut Stream) -> Vec<(&'static str, String)> + Send + Sync>;
type IsSettled = Box<dyn Fn(&Checkpoint<'_>) -> bool + Send + Sync>;

/// The kinds of thing that `explore` may add to a scenario, and how a run recovers from them.
///
/// ```
/// # use sidetwin_scenarios::{Faults, Incident};
/// # use sidetwin_sim_core::Duration;
/// enum Step { Press, LinkDown, LinkUp, Heal }
///
/// Faults::new()
///     .everyday("press", |_| Incident::once(Step::Press))
///     .fault("outage", |dice| dice.lasting(Step::LinkDown, Step::LinkUp, 600))
///     .heal(Step::Heal)
///     .recovery_time(Duration::from_mins(30));
/// ```
pub struct Faults<Step> {
    pub(crate) kinds: Vec<FaultKind>,
    pub(crate) draws: Vec<Draw<Step>>,
    pub(crate) draw_fields: Option<DrawFields>,
    pub(crate) kept_fields: &'static [&'static str],
    pub(crate) flaws: Vec<Flaw>,
    pub(crate) unbreakable: Vec<(&'static str, String)>,
    pub(crate) heal: Option<Step>,
    pub(crate) recovery_time: Duration,
    pub(crate) is_settled: Option<IsSettled>,
    pub(crate) power_cuts: Option<PowerCuts<Step>>,
}

/// One kind of thing that can happen.
#[derive(Clone)]
pub(crate) struct FaultKind {
    pub name: &'static str,
    pub everyday: bool,
    pub defeats: &'static [&'static str],
    pub evidence: Option<&'static str>,
    pub unavailable: Option<String>,
}

/// How a system is tried with power cuts.
pub(crate) struct PowerCuts<Step> {
    pub operations: SignalId,
    pub boots: SignalId,
    pub step: Box<dyn Fn(u32, Moment) -> Step + Send + Sync>,
}

/// One subject's signals, some time after the last step of an explored run.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Checkpoint<'a> {
    /// The time since the last step.
    pub since_last_step: Duration,
    /// The time since the checkpoint before.
    pub interval: Duration,
    /// The signals at the checkpoint before.
    pub previous: &'a Values,
    /// The signals now.
    pub values: &'a Values,
}

impl<Step> Default for Faults<Step> {
    fn default() -> Self {
        Self {
            kinds: Vec::new(),
            draws: Vec::new(),
            draw_fields: None,
            kept_fields: &[],
            flaws: Vec::new(),
            unbreakable: Vec::new(),
            heal: None,
            recovery_time: DEFAULT_RECOVERY,
            is_settled: None,
            power_cuts: None,
        }
    }
}

impl<Step: 'static> Faults<Step> {
    /// No faults yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a kind of fault. `draw` makes one random instance of it.
    pub fn fault(
        mut self,
        name: &'static str,
        draw: impl Fn(&mut Dice<'_>) -> Incident<Step> + Send + Sync + 'static,
    ) -> Self {
        let kind =
            FaultKind { name, everyday: false, defeats: &[], evidence: None, unavailable: None };
        self.kinds.push(kind);
        self.draws.push(Box::new(draw));
        self
    }

    /// Adds a kind of ordinary use, such as a button's press. It is drawn more often than a fault.
    pub fn everyday(
        self,
        name: &'static str,
        draw: impl Fn(&mut Dice<'_>) -> Incident<Step> + Send + Sync + 'static,
    ) -> Self {
        self.fault(name, draw).amend(|kind| kind.everyday = true)
    }

    /// Names the invariants that no firmware could keep under the kind added last. They are not
    /// judged in runs that have it.
    pub fn defeats(self, invariants: &'static [&'static str]) -> Self {
        self.amend(|kind| kind.defeats = invariants)
    }

    /// Says that the kind added last lies in wait, and has struck only once a key event has these
    /// words in it.
    pub fn evidence(self, words: &'static str) -> Self {
        self.amend(|kind| kind.evidence = Some(words))
    }

    /// Leaves the kind added last out of this scenario if there is a `reason`, which the user is
    /// told.
    pub fn unless(self, reason: Option<String>) -> Self {
        self.amend(|kind| kind.unavailable = reason)
    }

    fn amend(mut self, change: impl FnOnce(&mut FaultKind)) -> Self {
        change(self.kinds.last_mut().expect("add a kind with `fault` or `everyday` first"));
        self
    }

    /// Draws values for fields, as RON. A run takes those that its scenario leaves out. A dotted
    /// path, such as `hardware.boot_time`, is merged into what the scenario gives for `hardware`.
    pub fn fields(
        self,
        draw: impl Fn(&mut Stream) -> Vec<(&'static str, String)> + Send + Sync + 'static,
    ) -> Self {
        Self { draw_fields: Some(Box::new(draw)), ..self }
    }

    /// Names the fields that shrinking must keep, because they say what counts as a failure.
    pub fn keep_fields(self, names: &'static [&'static str]) -> Self {
        Self { kept_fields: names, ..self }
    }

    /// Adds a flaw of the design. `explore` reports it once, and does not fail because of it.
    pub fn known(mut self, flaw: Flaw) -> Self {
        self.flaws.push(flaw);
        self
    }

    /// Says that no firmware could break `invariant` under these settings, and why. `explore` passes
    /// that on, so that nobody takes the invariant's holding for evidence. It is still judged.
    pub fn unbreakable(mut self, invariant: &'static str, reason: impl Into<String>) -> Self {
        self.unbreakable.push((invariant, reason.into()));
        self
    }

    /// Gives the step that ends every fault. Each run has it after its last incident.
    pub fn heal(self, step: Step) -> Self {
        Self { heal: Some(step), ..self }
    }

    /// Sets how long a run goes on after its last incident. The default is an hour.
    pub fn recovery_time(self, recovery_time: Duration) -> Self {
        Self { recovery_time, ..self }
    }

    /// Ends a run before that time is over, at the first checkpoint where `is_settled` holds.
    /// Checkpoints are ten minutes apart.
    pub fn settled_when(
        self,
        is_settled: impl Fn(&Checkpoint<'_>) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self { is_settled: Some(Box::new(is_settled)), ..self }
    }

    /// Makes `explore --power-cuts` work.
    ///
    /// The signal `operations` must publish [`Flash::operations`], and `boots` must count the boots
    /// that have ended. `step` makes the step that calls [`Flash::arm`] for this operation, counted
    /// from 1, and this moment.
    ///
    /// [`Flash::operations`]: sidetwin_device_model::flash::Flash::operations
    /// [`Flash::arm`]: sidetwin_device_model::flash::Flash::arm
    pub fn power_cuts(
        self,
        operations: impl Into<SignalId>,
        boots: impl Into<SignalId>,
        step: impl Fn(u32, Moment) -> Step + Send + Sync + 'static,
    ) -> Self {
        let (operations, boots) = (operations.into(), boots.into());
        Self { power_cuts: Some(PowerCuts { operations, boots, step: Box::new(step) }), ..self }
    }

    /// The same faults with each step as text, which is how the engine adds it to a scenario.
    pub(crate) fn into_text(self, text: fn(&Step) -> String) -> Faults<String> {
        let as_text = |draw: Draw<Step>| -> Draw<String> {
            Box::new(move |dice| draw(dice).0.iter().map(|(at, step)| (*at, text(step))).collect())
        };
        Faults {
            kinds: self.kinds,
            draws: self.draws.into_iter().map(as_text).collect(),
            draw_fields: self.draw_fields,
            kept_fields: self.kept_fields,
            flaws: self.flaws,
            unbreakable: self.unbreakable,
            heal: self.heal.as_ref().map(text),
            recovery_time: self.recovery_time,
            is_settled: self.is_settled,
            power_cuts: self.power_cuts.map(|PowerCuts { operations, boots, step }| PowerCuts {
                operations,
                boots,
                step: Box::new(move |operation, moment| text(&step(operation, moment))),
            }),
        }
    }

    /// A random incident of kind number `kind` that begins at `at`, in a run with these `fields`.
    pub(crate) fn draw(
        &self,
        kind: usize,
        at: Instant,
        fields: &[Field],
        stream: &mut Stream,
    ) -> Incident<Step> {
        self.draws[kind](&mut Dice { stream, at, fields })
    }
}
