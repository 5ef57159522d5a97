//! SideCharge: joins board, home, Sidewalk link and cloud.

mod backend;
mod cloud_field;
mod config;
mod daily;
mod data;
mod engine_file;
mod faults;
mod file;
mod fleet;
mod hardware_field;
mod images;
mod invariants;
mod judge;
mod ledger;
mod live;
mod loads_field;
mod message;
mod place;
mod recorded;
pub mod replay;
mod signals;
mod site;
mod step;
mod strikes;
mod system;
mod words;

pub use daily::{AggregateLog, HealthDigests};
pub use engine_file::{EngineReader, OTA_ENGINE_FIELD, set_engine_reader};
pub(super) use system::SideCharge;

pub use crate::Firmware;

/// A commented scenario to start from.
pub const STARTER: &str = include_str!("starter.ron");

/// Ends the Python workers of `lambdas` that no scenario needs any more. Otherwise they are kept
/// for the next scenario, and end just after the process does.
pub fn stop_lambdas() {
    backend::LambdasFile::forget();
}
