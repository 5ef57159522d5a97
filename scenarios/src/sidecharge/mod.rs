//! SideCharge: joins board, home, Sidewalk link and cloud.

mod cloud_field;
mod faults;
mod file;
mod images;
mod invariants;
mod ledger;
mod live;
mod recorded;
mod signals;
mod site;
mod step;
mod twin;
mod words;

pub(crate) use file::File;
pub use images::Firmware;

/// A commented scenario to start from.
pub const STARTER: &str = include_str!("starter.ron");
