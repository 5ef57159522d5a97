//! One [`Unit`] of a bilateral stimulator. Two of them take turns with their motors, and agree on
//! the turns over BLE. This is simulation firmware, not a medical device.
//!
//! A unit has no clock or I/O of its own. Each call takes the microseconds since its boot and a
//! [`Port`] to act through. After any call, `deadline_us` says when `poll` is next needed.
#![no_std]

mod advert;
mod att;
mod button;
mod gatt;
mod lights;
mod motor;
mod note;
mod packet;
mod port;
mod rhythm;
mod settings;
mod stored;
mod sync;
mod unit;
mod version;
mod wire;

pub use advert::Advert;
pub use att::{AttError, Pdu};
pub use gatt::Characteristic;
pub use lights::{Lights, PALETTE, Rgb};
pub use motor::Health;
pub use note::{Cause, DataPoint, Note};
pub use packet::{Beacon, Command, Hello, Message, Packet, Plan, Wish};
pub use port::{Address, Direction, Drive, Key, Offer, Port};
pub use settings::{CYCLE_MS, DUTY_PERCENT, Mode, PWM_PERCENT, Pattern, SESSION_S, Settings};
pub use stored::{Bond, Stored};
pub use sync::SyncState;
pub use unit::{Activity, Config, Role, Timing, Unit};
pub use version::{Strictness, Verdict, Version};
pub use wire::Bytes;

const MS: i64 = 1_000;
const SECOND: i64 = 1_000_000;
/// The deadline of something that waits for nothing.
const NEVER: i64 = i64::MAX;
/// From the boot: the time for pairing, for a factory reset, and to wait for a peer.
const WINDOW_US: i64 = 30 * SECOND;
