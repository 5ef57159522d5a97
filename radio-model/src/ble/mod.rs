//! Bluetooth Low Energy: advertising, scanning, connections and bonding between a few stations.
//! `docs/reference/ble.md` gives the source of each number.

mod connection;
mod event;
mod medium;
mod settings;

pub use event::{Event, Key, Offer, Parting};
pub use medium::Medium;
pub use settings::BleSettings;
