//! The diagnostics uplink, sent on request.

use crate::Frame;
use crate::wire::{Reader, join};

/// The first byte of diagnostics.
pub const MAGIC: u8 = 0xE6;
/// The only format so far.
pub const VERSION: u8 = 0x01;

/// The name of each error code.
pub const ERROR_NAMES: [&str; 5] = ["none", "sensor", "clamp", "interlock", "selftest"];

/// The bits of the state byte.
pub mod state {
    /// The link is ready.
    pub const LINK_READY: u8 = 0x01;
    /// The relay lets the pilot through.
    pub const CHARGE_ALLOWED: u8 = 0x02;
    /// Charge Now is latched.
    pub const CHARGE_NOW: u8 = 0x04;
    /// The thermostat calls.
    pub const INTERLOCK_ACTIVE: u8 = 0x08;
    /// The last self-test passed.
    pub const SELFTEST_PASSED: u8 = 0x10;
    /// The clock is set.
    pub const TIME_SYNCED: u8 = 0x40;
    /// The name of each bit, lowest first.
    pub const NAMES: [&str; 8] = [
        "link_ready",
        "charge_allowed",
        "charge_now",
        "interlock_active",
        "selftest_passed",
        "ota_in_progress",
        "time_synced",
        "reserved",
    ];
}

/// One diagnostics uplink.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostics {
    /// The version of the app's callback table.
    pub abi: u16,
    /// The time since boot.
    pub uptime_s: u32,
    /// Always 0: the app has no storage.
    pub boot_count: u16,
    /// The gravest active fault, as a position in [`ERROR_NAMES`].
    pub error_code: u8,
    /// Bits from [`state`].
    pub state: u8,
    /// Buffered changes that the link has not confirmed.
    pub pending_events: u8,
    /// The app's build number.
    pub app_version: u8,
    /// The platform's build number. Only the 15-byte form, which ABI 4 sends, has it.
    pub platform_version: Option<u8>,
}

impl Diagnostics {
    /// The frame, of 14 or 15 bytes.
    pub fn encode(&self) -> Frame {
        join(&[
            &[MAGIC, VERSION],
            &self.abi.to_le_bytes(),
            &self.uptime_s.to_le_bytes(),
            &self.boot_count.to_le_bytes(),
            &[self.error_code, self.state, self.pending_events, self.app_version],
            self.platform_version.as_slice(),
        ])
    }

    /// Reads either length.
    pub fn decode(frame: &[u8]) -> Option<Self> {
        let [MAGIC, VERSION, rest @ ..] = frame else { return None };
        let mut reader = Reader(rest);
        Some(Self {
            abi: reader.u16()?,
            uptime_s: reader.u32()?,
            boot_count: reader.u16()?,
            error_code: reader.u8()?,
            state: reader.u8()?,
            pending_events: reader.u8()?,
            app_version: reader.u8()?,
            platform_version: reader.u8(),
        })
    }
}
