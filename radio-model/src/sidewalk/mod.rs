//! Amazon Sidewalk over LoRa, from a device's stack to the edge of the cloud.
//!
//! Give each home a [`Link`], and all homes that share gateways one [`Air`]. After any call on a
//! link, read [`Link::deadline`] and call [`Link::advance`] at that time.

mod air;
mod device;
mod downlink;
mod event;
mod link;
mod loss;
mod path;
mod physical;
mod settings;
mod stack;
mod tamper;
mod uplink;

pub use air::{Air, Announcement};
pub use event::{Cause, Direction, LinkEvent};
pub use link::{Access, Link};
pub use physical::Physical;
pub use settings::{Burst, LinkSettings, Profile};
pub use tamper::{Action, Interference, Tamper, TamperId};

/// The longest message that the link carries.
pub const MTU_BYTES: usize = 19;

/// The most gateways that a home can have.
pub const GATEWAYS_MAX: usize = 16;

/// The bytes of one message.
pub type Payload = heapless::Vec<u8, MTU_BYTES>;
