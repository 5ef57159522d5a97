//! Permit-join pairing over ESP-NOW: a [`Node`] advertises, an operator approves it over MQTT, and
//! the [`Coordinator`] binds it.
//!
//! Neither machine has a clock or I/O of its own. Each call takes the uptime, which may wrap, and a
//! port to act through. After any call, `idle_ms` says when `poll` is next needed.
#![no_std]

mod coordinator;
mod frame;
mod mac;
mod node;
mod radio;
mod reason;
mod timer;

pub use coordinator::{
    Coordinator, CoordinatorConfig, CoordinatorPort, CoordinatorState, Discovered, MAX_DISCOVERED,
    MAX_REGISTERED, Registry,
};
pub use frame::{
    Advertisement, CAPABILITY_NAMES, Frame, MAX_FRAME_BYTES, Offer, PROTOCOL_VERSION, VersionText,
    device_type_name,
};
pub use mac::{BROADCAST, Mac, MacText, parse_mac};
pub use node::{Credentials, Led, Node, NodeConfig, NodeOptions, NodePort, NodeState};
pub use radio::{Radio, SendError};
pub use reason::Reason;
