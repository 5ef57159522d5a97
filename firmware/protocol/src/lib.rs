//! SideCharge wire formats, for device and cloud alike. All integers are little-endian.
//!
//! Decoders return `None` for a frame that is truncated or malformed, and never panic.
#![no_std]

pub mod auth;
pub mod command;
pub mod diagnostics;
pub mod ota;
pub mod telemetry;
mod wire;

/// The largest payload that Sidewalk carries over LoRa.
pub const MTU_BYTES: usize = 19;

/// The Unix time of SideCharge second 0, 2026-01-01T00:00:00Z.
pub const EPOCH_UNIX_S: i64 = 1_767_225_600;

/// One payload that fits the link.
pub type Frame = heapless::Vec<u8, MTU_BYTES>;
