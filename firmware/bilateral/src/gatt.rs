//! The characteristics of both services, and those of them that are settings.

use crate::{AttError, Mode, Pattern, Settings};

/// A characteristic, numbered by the end of `4BCAE9BE-9829-4F0A-9E88-267DE5E7xxxx`. Those in
/// `01xx` make up the control service, and those in `02xx` the configuration service.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[expect(missing_docs, reason = "docs/reference/bilateral-protocol.md has the table")]
pub enum Characteristic {
    Command = 0x0101,
    CycleMs,
    Intensity,
    Pattern,
    Role,
    SessionMs,
    Sequence,
    Shutdown,
    Duty,
    PeerBattery,
    Mode = 0x0201,
    CustomFrequency,
    CustomDuty,
    Pwm,
    LedEnable,
    LedColorMode,
    LedPalette,
    LedRgb,
    LedBrightness,
    SessionSeconds,
    SessionTime,
    Battery,
}

/// A cycle in milliseconds times its frequency in hundredths of a hertz.
const CENTIHERTZ_MS: u32 = 100_000;

impl Characteristic {
    /// In the order of their numbers.
    pub const ALL: [Self; 22] = {
        use Characteristic::*;
        [
            Command,
            CycleMs,
            Intensity,
            Pattern,
            Role,
            SessionMs,
            Sequence,
            Shutdown,
            Duty,
            PeerBattery,
            Mode,
            CustomFrequency,
            CustomDuty,
            Pwm,
            LedEnable,
            LedColorMode,
            LedPalette,
            LedRgb,
            LedBrightness,
            SessionSeconds,
            SessionTime,
            Battery,
        ]
    };

    /// The one with this handle.
    pub fn at(handle: u16) -> Option<Self> {
        Self::ALL.into_iter().find(|&characteristic| characteristic as u16 == handle)
    }

    /// The size of its value.
    pub fn size_bytes(self) -> usize {
        match self {
            Self::CycleMs | Self::Sequence | Self::CustomFrequency => 2,
            Self::LedRgb => 3,
            Self::SessionMs | Self::SessionSeconds | Self::SessionTime => 4,
            _ => 1,
        }
    }

    /// The low bytes of `number` as its value: little-endian, but a colour as `0xRRGGBB`.
    pub fn encode(self, number: u32) -> heapless::Vec<u8, 4> {
        let mut bytes: heapless::Vec<u8, 4> =
            number.to_le_bytes().into_iter().take(self.size_bytes()).collect();
        if self == Self::LedRgb {
            bytes.reverse();
        }
        bytes
    }

    /// The number in a value of the right size.
    pub fn decode(self, value: &[u8]) -> Option<u32> {
        let push = |number: u32, &byte: &u8| number << 8 | u32::from(byte);
        (value.len() == self.size_bytes()).then(|| match self {
            Self::LedRgb => value.iter().fold(0, push),
            _ => value.iter().rev().fold(0, push),
        })
    }

    /// The characteristic's value, if it is a setting.
    pub(crate) fn get(self, settings: &Settings) -> Option<u32> {
        let [red, green, blue] = settings.rgb;
        Some(match self {
            Self::CycleMs => settings.cycle_ms().into(),
            Self::Intensity | Self::Pwm => settings.pwm_percent.into(),
            Self::Pattern => settings.pattern() as u32,
            Self::SessionMs => u32::from(settings.session_s) * 1000,
            Self::Duty => settings.duty_percent().into(),
            Self::Mode => settings.mode as u32,
            Self::CustomFrequency => reciprocal(settings.custom_cycle_ms.into()),
            Self::CustomDuty => settings.custom_duty_percent.into(),
            Self::LedEnable => settings.led_enabled.into(),
            Self::LedColorMode => settings.led_custom.into(),
            Self::LedPalette => settings.palette_index.into(),
            Self::LedRgb => u32::from_be_bytes([0, red, green, blue]),
            Self::LedBrightness => settings.brightness_percent.into(),
            Self::SessionSeconds => settings.session_s.into(),
            _ => return None,
        })
    }

    /// `settings` with this one changed to `number`, which has the characteristic's size.
    pub(crate) fn set(self, mut settings: Settings, number: u32) -> Result<Settings, AttError> {
        fn pick<T: Copy>(choices: &[T], number: u32) -> Result<T, AttError> {
            choices.get(number as usize).copied().ok_or(AttError::OutOfRange)
        }
        let seconds = |seconds: u32| u16::try_from(seconds).map_err(|_| AttError::OutOfRange);
        let (cycle_ms, duty, pattern) =
            (settings.cycle_ms(), settings.duty_percent(), settings.pattern());
        let [_, red, green, byte] = number.to_be_bytes();
        match self {
            Self::CycleMs => settings = settings.with_timing(number as u16, duty, pattern),
            Self::Duty => settings = settings.with_timing(cycle_ms, byte, pattern),
            Self::Pattern => {
                settings = settings.with_timing(cycle_ms, duty, pick(&Pattern::ALL, number)?)
            }
            Self::Intensity | Self::Pwm => settings.pwm_percent = byte,
            // Rounding must not bring a value back into range.
            Self::SessionMs if number > 5_400_000 => return Err(AttError::OutOfRange),
            Self::SessionMs => settings.session_s = seconds(number / 1000)?,
            Self::SessionSeconds => settings.session_s = seconds(number)?,
            Self::Mode => settings.mode = pick(&Mode::ALL, number)?,
            Self::CustomFrequency if !(25..=200).contains(&number) => {
                return Err(AttError::OutOfRange);
            }
            Self::CustomFrequency => settings.custom_cycle_ms = reciprocal(number) as u16,
            Self::CustomDuty => settings.custom_duty_percent = byte,
            Self::LedEnable => settings.led_enabled = pick(&[false, true], number)?,
            Self::LedColorMode => settings.led_custom = pick(&[false, true], number)?,
            Self::LedPalette => settings.palette_index = byte,
            Self::LedRgb => settings.rgb = [red, green, byte],
            Self::LedBrightness => settings.brightness_percent = byte,
            _ => return Err(AttError::WriteNotPermitted),
        }
        if settings.is_valid() { Ok(settings) } else { Err(AttError::OutOfRange) }
    }
}

/// Turns a cycle into a frequency, or back.
fn reciprocal(number: u32) -> u32 {
    (CENTIHERTZ_MS + number / 2) / number.max(1)
}
