//! What a node is given, what it stores and what it shows.

use core::ops::RangeInclusive;

use crate::{Mac, PROTOCOL_VERSION, Radio};

/// The node's hardware.
pub trait NodePort: Radio {
    /// Replaces the stored credentials, wholly or not at all. False if it failed.
    fn save(&mut self, credentials: Option<Credentials>) -> bool;
}

/// What a paired node keeps across a reboot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Credentials {
    /// The only sender that may unpair the node.
    pub coordinator: Mac,
    /// The node's id.
    pub tower_id: u16,
    /// The coordinator's number within its site.
    pub coordinator_id: u16,
    /// The site's number.
    pub site_id: u16,
    /// The coordinator's channel.
    pub channel: u8,
}

/// What is fixed when a node is built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NodeConfig {
    /// The node's address.
    pub mac: Mac,
    /// The channel to advertise on.
    pub channel: u8,
    /// The version to advertise, and to require of offers.
    pub protocol_version: u8,
    /// Whether a boot without credentials starts advertising.
    pub auto_start: bool,
    /// See [`device_type_name`](crate::device_type_name).
    pub device_type: u8,
    /// Major in bits 31 to 24, minor in 23 to 16, patch below.
    pub firmware_version: u32,
    /// See [`CAPABILITY_NAMES`](crate::CAPABILITY_NAMES).
    pub capabilities: u16,
}

impl Default for NodeConfig {
    /// A tower at version 1.2.3 with a climate sensor, a pump, a grow light and a button.
    fn default() -> Self {
        Self {
            mac: [0x02, 0, 0, 0, 0, 1],
            channel: 1,
            protocol_version: PROTOCOL_VERSION,
            auto_start: false,
            device_type: 1,
            firmware_version: 0x0102_0003,
            capabilities: 0b100_1101,
        }
    }
}

/// What a node's maker may tune.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeOptions {
    /// The mean time between advertisements. It is clamped to [`Self::ADVERTISING_INTERVALS_MS`].
    pub advertising_interval_ms: u32,
}

impl NodeOptions {
    /// The shortest exceeds the jitter. The longest announces a new nonce while the old is good.
    pub const ADVERTISING_INTERVALS_MS: RangeInclusive<u32> = 30..=5_000;
}

impl Default for NodeOptions {
    fn default() -> Self {
        Self { advertising_interval_ms: 100 }
    }
}

/// Where a node is in pairing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeState {
    /// Silent, until its button is pressed.
    Unpaired,
    /// Broadcasting, until an offer comes.
    Advertising,
    /// The node has accepted an offer and awaits the confirmation.
    Waiting,
    /// The node has stored its credentials and flashes green.
    Bound,
    /// Paired, and sending telemetry.
    Operational,
}

impl NodeState {
    /// In the order of the variants.
    pub const NAMES: [&str; 5] = ["unpaired", "advertising", "waiting", "bound", "operational"];
}
