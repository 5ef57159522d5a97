//! A deterministic simulator and digital twin for connected firmware.
//!
//! Implement [`System`] for your product, and [`main`] gives your binary the commands `run`,
//! `sweep`, `explore`, `merge`, `serve` and `shell`, with reports and snapshots. [`test()`] makes
//! each scenario file a `cargo test`. `sidetwin new --system DIR` writes a crate that does both.
//!
//! # Example
//!
//! A valve closes ten minutes after it was opened. Its firmware has a fault: each further press
//! starts the ten minutes again. `explore` finds that within a second.
//!
//! ```no_run
//! use serde::{Deserialize, Serialize};
//! use sidetwin::{Context, Duration, Faults, Incident, Instant, Invariant, Signal, System};
//!
//! const OPEN_FOR: Duration = Duration::from_mins(10);
//!
//! #[derive(Serialize, Deserialize)]
//! enum Step {
//!     Press,
//! }
//!
//! sidetwin::signals! {
//!     enum Id {
//!         Open "valve.open" Flag,
//!     }
//! }
//!
//! struct Valve {
//!     closes_at: Instant,
//! }
//!
//! impl System for Valve {
//!     const NAME: &'static str = "Valve";
//!     type Settings = ();
//!     type Step = Step;
//!
//!     fn signals(_: &()) -> Vec<Signal> {
//!         Id::signals()
//!     }
//!
//!     fn start(_: &(), _: &mut Context<'_>) -> Self {
//!         Valve { closes_at: Instant::NEVER }
//!     }
//!
//!     fn step(&mut self, Step::Press: &Step, context: &mut Context<'_>) {
//!         self.closes_at = context.now() + OPEN_FOR;
//!         context.set(Id::Open, true);
//!     }
//!
//!     fn deadline(&self) -> Instant {
//!         self.closes_at
//!     }
//!
//!     fn advance(&mut self, context: &mut Context<'_>) {
//!         self.closes_at = Instant::NEVER;
//!         context.set(Id::Open, false);
//!     }
//!
//!     fn invariants(_: &()) -> Vec<Invariant> {
//!         vec![Invariant::within("closes", "it closes within 10 minutes", "!valve.open", OPEN_FOR)]
//!     }
//!
//!     fn faults(_: &()) -> Faults<Step> {
//!         Faults::new().everyday("press", |_| Incident::once(Step::Press))
//!     }
//! }
//!
//! fn main() {
//!     sidetwin::main::<Valve>()
//! }
//! ```
//!
//! # Models
//!
//! | Module | Models |
//! |---|---|
//! | [`flash`] | NOR flash that loses power in the middle of an operation |
//! | [`clock`] | A crystal that runs fast or slow |
//! | [`sidewalk`], [`lora`] | Amazon Sidewalk from the device to the cloud, and bare LoRa |
//! | [`ble`], [`espnow`] | BLE connections, and ESP-NOW frames |
//! | [`aws`], [`mqtt`] | How Lambda, DynamoDB, EventBridge, S3 and a broker delay, repeat and fail |
//!
//! # Features
//!
//! `sidecharge`, `pairing` and `bilateral` each add a built-in system, and are on by default. A
//! crate with a system of its own needs none of them. `hardware` adds the debug probe, and `aws` the
//! AWS SDK for the `ota` commands.

mod campaign;
mod changes;
mod commands;
mod image;
mod list;
mod live;
mod new;
mod output;
#[cfg(feature = "pairing")]
mod pairing;
mod program;
mod progress;
mod run;
#[cfg(feature = "sidecharge")]
mod sidecharge;
mod testing;

use std::path::Path;

pub use program::Program;
pub use sidetwin_cloud_model::{aws, mqtt};
pub use sidetwin_device_model::{clock, flash};
pub use sidetwin_radio_model::{ble, espnow, lora, sidewalk};
pub use sidetwin_scenarios::{
    Catalog, Checkpoint, Context, Dice, Faults, Flaw, Fleet, FromFields, Incident, Invariant, Lane,
    Panel, Picture, Script, Severity, SignalNotes, System, signals,
};
pub use sidetwin_sim_core::setting::{Invalid, require};
pub use sidetwin_sim_core::{
    Agenda, Chance, Check, Checker, Decoded, Duration, Frame, Grace, Hop, Instant, Level, Signal,
    SignalId, SignalKind, Stream, Values,
};
pub use {
    sidetwin_reports as reports, sidetwin_scenarios as scenarios, sidetwin_sim_core as sim_core,
};

/// Whether everything held, or the bad input that stopped the command.
type Verdict = Result<bool, scenarios::InputError>;

/// Runs the command line for the system `S`, under the binary's own name, and exits.
pub fn main<S: System>() -> ! {
    Program::new(Catalog::of::<S>()).main()
}

/// Runs each `.ron` file under `folder` as a test of the system `S`, and exits.
///
/// Call it from the `main` of a test that has `harness = false`. Cargo runs that in the package's
/// folder, so `"scenarios"` is beside `Cargo.toml`.
pub fn test<S: System>(folder: impl AsRef<Path>) -> ! {
    Program::new(Catalog::of::<S>()).test(folder)
}
