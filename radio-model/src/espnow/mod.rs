//! ESP-NOW: broadcasts and acknowledged unicasts between stations that share Wi-Fi channels.
//! `docs/reference/espnow.md` gives the source of each number.

mod air;
mod event;
mod medium;
mod settings;
mod station;

pub use air::airtime;
pub use event::{Cause, Event, SendError};
pub use medium::Medium;
pub use settings::EspNowSettings;

/// A station's address.
pub type Mac = [u8; 6];

/// The address of every station on the channel.
pub const BROADCAST: Mac = [0xFF; 6];
/// The longest message.
pub const PAYLOAD_MAX_BYTES: usize = 250;
/// How many messages a station holds, the one on the air included.
pub const QUEUE_MAX: usize = 32;
