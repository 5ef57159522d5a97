//! What a system registers in order to be explored.

use sidetwin_sim_core::{Duration, Instant, Stream, Values};

/// One kind of thing that can happen.
#[derive(Clone, Copy)]
pub(crate) struct FaultKind {
    pub name: &'static str,
    /// Ordinary use, as opposed to a fault. It is drawn more often.
    pub everyday: bool,
    /// The invariants that no firmware could keep under it. They are not judged in its runs.
    pub defeats: &'static [&'static str],
    /// For a fault that lies in wait, words of the key event which shows that it struck.
    pub evidence: Option<&'static str>,
}

/// Steps as RON, each with its time after the first. None comes later than [`INCIDENT_SPAN`].
pub(crate) type Incident = Vec<(Duration, String)>;

pub(crate) const INCIDENT_SPAN: Duration = Duration::from_mins(30);

/// How a system is tried with power cuts.
pub(crate) struct PowerCuts {
    /// The signal that counts flash operations.
    pub operations: &'static str,
    /// The signal that counts finished boots.
    pub boots: &'static str,
    /// The step for a cut `Before`, `Inside` or `After` the nth operation since the last cut.
    pub step: fn(nth: u32, moment: &str) -> String,
}

/// One subject's signals, some time after the last step of an explored run.
#[derive(Clone, Copy)]
pub(crate) struct Checkpoint<'a> {
    pub since_last_step: Duration,
    /// The time since the checkpoint before.
    pub interval: Duration,
    /// The signals at the checkpoint before.
    pub previous: &'a Values,
    pub values: &'a Values,
}

pub(crate) trait Faults {
    fn kinds(&self) -> Vec<FaultKind>;

    /// A random incident of kind number `kind` that begins at `at`.
    fn draw(&self, kind: usize, at: Instant, stream: &mut Stream) -> Incident;

    /// Random values for fields, as RON. A run takes those that its scenario leaves out.
    fn draw_fields(&self, _stream: &mut Stream) -> Vec<(&'static str, String)> {
        Vec::new()
    }

    /// The step that ends every fault, and how long the system may then take to recover.
    fn healing(&self) -> (&'static str, Duration);

    /// Whether the rest of that time could show nothing new, so that the run may end.
    fn is_settled(&self, _checkpoint: &Checkpoint<'_>) -> bool {
        false
    }

    fn power_cuts(&self) -> Option<PowerCuts> {
        None
    }
}

pub(crate) const fn everyday(name: &'static str) -> FaultKind {
    FaultKind { name, everyday: true, defeats: &[], evidence: None }
}

pub(crate) const fn fault(name: &'static str) -> FaultKind {
    FaultKind { everyday: false, ..everyday(name) }
}

pub(crate) fn once(step: impl Into<String>) -> Incident {
    vec![(Duration::ZERO, step.into())]
}

/// A state that lasts for up to `most_s`.
pub(crate) fn spell(
    stream: &mut Stream,
    most_s: u32,
    begin: impl Into<String>,
    end: impl Into<String>,
) -> Incident {
    vec![(Duration::ZERO, begin.into()), (stream.spread(most_s), end.into())]
}
