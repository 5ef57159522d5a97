//! A scenario that is ready to run.

use std::path::PathBuf;
use std::sync::Arc;

use ron::extensions::Extensions;
use sidetwin_sim_core::{CheckKind, Duration, Signal, Watchlist};

use crate::load::Load;
use crate::system::Notes;
use crate::twin::Twin;
use crate::warning::Warner;
use crate::{Firmware, Fleet, Override, Picture, Source, outline};

pub(crate) const MAX_STEPS: usize = 100_000;

/// What the command line adds to a scenario.
#[derive(Clone, Default)]
pub struct Setup {
    /// Fields to replace.
    pub overrides: Vec<Override>,
    /// The app that boards start with, in place of the host build.
    pub firmware: Option<Firmware>,
    /// Publishes the signals that cost time, such as LEDs, even if no condition reads them.
    pub all_signals: bool,
}

/// A checked scenario, ready to run.
pub struct Scenario {
    /// Its text, with the overrides applied.
    pub source: Source,
    /// Its `name`, or else its file's.
    pub name: String,
    /// Its `seed`.
    pub seed: u64,
    /// Its `duration`.
    pub duration: Duration,
    /// The invariants that it is meant to break.
    pub violates: Vec<String>,
    /// Its signals, invariants and expectations.
    pub watchlist: Arc<Watchlist>,
    pub(crate) twin: Box<dyn Twin>,
    pub(crate) fleet: Fleet,
    pub(crate) notes: Notes,
    pub(crate) strict: bool,
    pub(crate) warner: Warner,
    /// Loads another scenario of the same system.
    pub(crate) load: Load,
}

impl Scenario {
    /// Whether a warning fails its runs.
    pub fn is_strict(&self) -> bool {
        self.strict
    }

    /// The signals that its expectations read, in the system's order.
    pub fn expected_signals(&self) -> impl Iterator<Item = &Signal> {
        let expectations =
            || self.watchlist.checks().iter().filter(|check| check.kind == CheckKind::Expectation);
        let is_read =
            move |(id, _): &(_, &Signal)| expectations().any(|check| check.reads.contains(id));
        self.watchlist.published().filter(is_read).map(|(_, signal)| signal)
    }

    /// Those, and the system's headline signals.
    pub fn notable_signals(&self) -> impl Iterator<Item = &Signal> {
        let all = self.watchlist.published().map(|(_, signal)| signal);
        all.filter(|&signal| {
            signal.headline || self.expected_signals().any(|expected| expected == signal)
        })
    }

    /// The value of one of its fields as written, with the overrides applied. `None` if the field
    /// is left at its default.
    pub fn field(&self, name: &str) -> Option<&str> {
        outline::field(&self.source.text, name)
    }

    /// The other files that it has read.
    pub fn files(&self) -> &[PathBuf] {
        &self.notes.files
    }

    /// What was mended or assumed in reading them, such as gaps.
    pub fn notices(&self) -> &[String] {
        &self.notes.notices
    }

    /// How its runs are best drawn.
    pub fn picture(&self) -> Picture {
        self.twin.picture()
    }

    /// What one of its subjects is called, such as "home", and how many there are.
    pub fn subjects(&self) -> (&'static str, u32) {
        (self.fleet.noun, self.fleet.count)
    }
}

/// Optional fields are written without `Some`.
pub(crate) fn ron_options() -> ron::Options {
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

/// A step as a scenario would have it.
pub(crate) fn step_text(step: &impl serde::Serialize) -> String {
    let one_line = ron::ser::PrettyConfig::new().compact_structs(true).compact_arrays(true);
    ron_options().to_string_pretty(step, one_line.compact_maps(true)).unwrap_or_default()
}
