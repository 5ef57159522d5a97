//! The engine of sidetwin: it reads scenario files, runs them, sweeps them over seeds, explores
//! them with random faults, and steers them live. It knows no product. A product is a [`System`].
//!
//! This system is a lamp that switches itself off:
//!
//! ```
//! use serde::{Deserialize, Serialize};
//! use sidetwin_scenarios::{Catalog, Context, RunOptions, Setup, Source, System, signals};
//! use sidetwin_sim_core::{Duration, Instant, Signal};
//!
//! #[derive(Deserialize)]
//! struct Settings {
//!     stays_on: Duration,
//! }
//!
//! #[derive(Serialize, Deserialize)]
//! enum Step {
//!     Press,
//! }
//!
//! signals! {
//!     enum Id {
//!         Lit "lamp.lit" Flag,
//!     }
//! }
//!
//! struct Lamp {
//!     stays_on: Duration,
//!     off_at: Instant,
//! }
//!
//! impl System for Lamp {
//!     const NAME: &'static str = "Lamp";
//!     type Settings = Settings;
//!     type Step = Step;
//!
//!     fn signals(_: &Settings) -> Vec<Signal> {
//!         Id::signals()
//!     }
//!
//!     fn start(settings: &Settings, _: &mut Context<'_>) -> Self {
//!         Lamp { stays_on: settings.stays_on, off_at: Instant::NEVER }
//!     }
//!
//!     fn step(&mut self, Step::Press: &Step, context: &mut Context<'_>) {
//!         self.off_at = context.now() + self.stays_on;
//!         context.set(Id::Lit, true);
//!     }
//!
//!     fn deadline(&self) -> Instant {
//!         self.off_at
//!     }
//!
//!     fn advance(&mut self, context: &mut Context<'_>) {
//!         self.off_at = Instant::NEVER;
//!         context.set(Id::Lit, false);
//!     }
//! }
//!
//! let text = r#"Lamp(
//!     duration: "1h",
//!     stays_on: "5m",
//!     steps: [("10m", Press)],
//!     expect: [During("10m", "15m", "lamp.lit"), At("15m", "!lamp.lit")],
//! )"#;
//! let scenario = Catalog::of::<Lamp>().load(&Source::inline("lamp", text), &Setup::default())?;
//! assert!(scenario.run(RunOptions::default(), None).passed());
//! # Ok::<(), sidetwin_scenarios::InputError>(())
//! ```
//!
//! A [`Catalog`] holds the systems that a program knows. It loads a [`Scenario`], starts a
//! [`campaign::Campaign`] of many runs, or opens a [`live::Session`]. The `sidetwin` crate wraps
//! all of this as a command line, and is the one dependency that a user's crate needs.
//!
//! The features `sidecharge`, `pairing` and `bilateral`, all on by default, each add a built-in
//! system. [`Scenario::load`] finds those, and [`library`] has their scenarios.

pub mod campaign;
mod catalog;
mod checks;
mod dotted;
mod driver;
mod error;
mod expect;
mod explain;
mod explore;
mod fields;
mod firmware;
pub mod live;
mod load;
mod memory;
mod misread;
mod outline;
mod overrides;
mod repair;
mod run;
mod scenario;
mod source;
mod system;
mod systems;
mod twin;
mod verdict;
mod warning;
mod when;

pub use catalog::Catalog;
pub use error::{InputError, Skipped};
#[expect(deprecated, reason = "it was released")]
pub use explain::Happening;
pub use explain::{Breach, Clue, ClueKind, Event, Explanation};
pub use explore::{Diagnosis, Exploration, Finding, Functions, KnownFlaw, Tracer};
pub use firmware::Firmware;
pub use overrides::Override;
pub use run::{RunOptions, SHARE_SAMPLES, Shares, Supervisor};
pub use scenario::{Scenario, Setup};
pub use source::{Source, read_limited, read_text};
pub use system::{
    Checkpoint, Context, Dice, Faults, Flaw, Fleet, FromFields, Group, Incident, Invariant, Lane,
    Panel, Picture, Script, Severity, SignalNotes, System,
};
pub use systems::library;
#[cfg(feature = "sidecharge")]
pub use systems::sidecharge::{self, replay};
pub use verdict::Run;
pub use warning::{Warning, WarningKind};

/// What [`signals!`] expands to refers to this.
#[doc(hidden)]
pub use sidetwin_sim_core as __sim_core;
