//! The telemetry uplink, formats 0x06 to 0x0A.

use crate::Frame;
use crate::wire::{Reader, join};

/// The first byte of telemetry.
pub const MAGIC: u8 = 0xE5;
/// The format that the app sends.
pub const VERSION: u8 = 0x0A;
/// No pilot wire carries more, so a higher value marks a frame as something else.
const MAX_PILOT_MV: u16 = 15_000;

/// The bits of the flags byte.
pub mod flag {
    /// The thermostat calls for heat.
    pub const HEAT: u8 = 0x01;
    /// The thermostat calls for cooling.
    pub const COOL: u8 = 0x02;
    /// The relay lets the pilot through.
    pub const CHARGE_ALLOWED: u8 = 0x04;
    /// Charge Now is latched.
    pub const CHARGE_NOW: u8 = 0x08;
    /// An input cannot be read, is out of range, or chatters.
    pub const FAULT_SENSOR: u8 = 0x10;
    /// The current disagrees with the pilot.
    pub const FAULT_CLAMP: u8 = 0x20;
    /// Current flows although charging is blocked.
    pub const FAULT_INTERLOCK: u8 = 0x40;
    /// The last self-test failed.
    pub const FAULT_SELFTEST: u8 = 0x80;
    /// Either thermostat call.
    pub const CALLS: u8 = HEAT | COOL;
    /// All four faults.
    pub const FAULTS: u8 = 0xF0;
    /// The name of each bit, lowest first.
    pub const NAMES: [&str; 8] = [
        "heat",
        "cool",
        "charge_allowed",
        "charge_now",
        "fault_sensor",
        "fault_clamp",
        "fault_interlock",
        "fault_selftest",
    ];
}

/// The J1772 state of the pilot wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Pilot {
    /// No car.
    #[default]
    A,
    /// A car that is not charging.
    B,
    /// Charging.
    C,
    /// Charging, with ventilation.
    D,
    /// Shorted or unpowered.
    E,
    /// The charger reports an error.
    F,
    /// Unreadable or out of range.
    Unknown,
}

impl Pilot {
    /// The name of each state, in wire order.
    pub const NAMES: [&str; 7] = ["A", "B", "C", "D", "E", "F", "UNKNOWN"];

    /// The state with this wire code.
    pub fn from_code(code: u8) -> Option<Self> {
        use Pilot::*;
        [A, B, C, D, E, F, Unknown].get(usize::from(code)).copied()
    }

    /// The pilot state's name in logs.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// What the ADC reads in this state, behind its divider. Negative volts read as 0.
    pub fn nominal_mv(self) -> u16 {
        [2980, 2234, 1489, 745, 0, 0, 0][self as usize]
    }
}

/// Why the relay changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Reason {
    /// The relay did not, or a thermostat call moved it.
    #[default]
    None,
    /// A pause or allow from the cloud.
    Cloud,
    /// A delay window began or ended.
    Window,
    /// Charge Now began or ended.
    ChargeNow,
    /// A timed pause ran out.
    AutoResume,
    /// A shell command.
    Manual,
}

impl Reason {
    /// The name of each reason, in wire order.
    pub const NAMES: [&str; 6] =
        ["none", "cloud_cmd", "delay_window", "charge_now", "auto_resume", "manual"];
}

/// One telemetry uplink. Fields that its format lacks are `None`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Telemetry {
    /// The format.
    pub version: u8,
    /// The pilot's state.
    pub pilot: Pilot,
    /// The pilot's voltage at the ADC.
    pub pilot_mv: u16,
    /// The car's current.
    pub current_ma: u16,
    /// Bits from [`flag`].
    pub flags: u8,
    /// SideCharge seconds, or 0 before the first sync. From format 0x07.
    pub timestamp_s: Option<u32>,
    /// A [`Reason`] as its code, since newer firmware may add some. From format 0x09.
    pub reason: Option<u8>,
    /// The app's build number. From format 0x0A.
    pub app_version: Option<u8>,
    /// The platform's build number, 0 where the app cannot learn it. From format 0x0A.
    pub platform_version: Option<u8>,
}

impl Telemetry {
    /// The frame in the current format, with 0 for fields that are `None`.
    pub fn encode(&self) -> Frame {
        join(&[
            &[MAGIC, VERSION, self.pilot as u8],
            &self.pilot_mv.to_le_bytes(),
            &self.current_ma.to_le_bytes(),
            &[self.flags],
            &self.timestamp_s.unwrap_or(0).to_le_bytes(),
            &[self.reason, self.app_version, self.platform_version].map(|byte| byte.unwrap_or(0)),
        ])
    }

    /// Reads any of the five formats.
    pub fn decode(frame: &[u8]) -> Option<Self> {
        let [MAGIC, version @ 0x06..=VERSION, rest @ ..] = frame else { return None };
        let mut reader = Reader(rest);
        let mut telemetry = Self::read_readings(*version, &mut reader)?;
        if *version >= 0x07 {
            telemetry.timestamp_s = Some(reader.u32()?);
        }
        if *version >= 0x09 {
            telemetry.reason = Some(reader.u8()?);
        }
        if *version >= 0x0A {
            telemetry.app_version = Some(reader.u8()?);
            telemetry.platform_version = Some(reader.u8()?);
        }
        Some(telemetry)
    }

    /// Finds readings inside the Sidewalk demo's wrapping, at the first offset where they are
    /// plausible. Their `version` is 1, the type byte that marks them.
    pub fn decode_sid_demo(frame: &[u8]) -> Option<Self> {
        let found = frame.windows(7).find_map(|window| {
            let [0x01, rest @ ..] = window else { return None };
            Self::read_readings(1, &mut Reader(rest))
        })?;
        Some(Self { flags: found.flags & flag::CALLS, ..found })
    }

    fn read_readings(version: u8, reader: &mut Reader<'_>) -> Option<Self> {
        Some(Self {
            version,
            pilot: Pilot::from_code(reader.u8()?)?,
            pilot_mv: reader.u16().filter(|&mv| mv <= MAX_PILOT_MV)?,
            current_ma: reader.u16()?,
            flags: reader.u8()?,
            timestamp_s: None,
            reason: None,
            app_version: None,
            platform_version: None,
        })
    }
}
