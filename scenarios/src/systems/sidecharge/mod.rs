//! SideCharge: joins board, home, Sidewalk link and cloud.

mod cloud_field;
mod config;
mod data;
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

pub(super) use system::SideCharge;

pub use crate::Firmware;

/// A commented scenario to start from.
pub const STARTER: &str = include_str!("starter.ron");
