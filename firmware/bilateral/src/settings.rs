//! What a user can set, and the timing that follows from it.

use core::ops::RangeInclusive;

use crate::wire::{Reader, join};
use crate::{Bytes, MS, PALETTE, Rgb};

/// A whole cycle: 2 Hz down to 0.25 Hz.
pub const CYCLE_MS: RangeInclusive<u16> = 500..=4000;
/// The pulse, as a share of the half-cycle.
pub const DUTY_PERCENT: RangeInclusive<u8> = 10..=100;
/// More would overheat the motor. 0 leaves only the light.
pub const PWM_PERCENT: RangeInclusive<u8> = 0..=80;
/// 20 to 90 minutes.
pub const SESSION_S: RangeInclusive<u16> = 1200..=5400;
const BRIGHTNESS_PERCENT: RangeInclusive<u8> = 10..=30;

/// The coast at the end of each half-cycle.
pub(crate) const DEAD_TIME_US: i64 = MS;
const PRESET_CYCLES_MS: [u16; 4] = [2000, 1000, 667, 500];
const PRESET_DUTY_PERCENT: u8 = 25;

/// Four presets at 25 % duty with the fixed pattern, and one mode that takes the custom values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names give the rates")]
pub enum Mode {
    HalfHertz,
    OneHertz,
    OneAndAHalfHertz,
    TwoHertz,
    Custom,
}

impl Mode {
    pub(crate) const ALL: [Self; 5] =
        [Self::HalfHertz, Self::OneHertz, Self::OneAndAHalfHertz, Self::TwoHertz, Self::Custom];

    pub(crate) fn next(self) -> Self {
        Self::ALL[(self as usize + 1) % Self::ALL.len()]
    }
}

/// Who drives which way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Deserialize)]
pub enum Pattern {
    /// The server forward, the client in reverse.
    Fixed,
    /// Each changes its direction every cycle.
    Alternating,
    /// The server alone.
    Unilateral,
}

impl Pattern {
    pub(crate) const ALL: [Self; 3] = [Self::Fixed, Self::Alternating, Self::Unilateral];
    /// In the order of the variants.
    pub const NAMES: [&str; 3] = ["fixed", "alternating", "unilateral"];
}

/// The stored preferences.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "each is the characteristic of its name")]
pub struct Settings {
    pub mode: Mode,
    pub custom_cycle_ms: u16,
    pub custom_duty_percent: u8,
    pub custom_pattern: Pattern,
    pub pwm_percent: u8,
    pub led_enabled: bool,
    pub led_custom: bool,
    pub palette_index: u8,
    pub rgb: Rgb,
    pub brightness_percent: u8,
    pub session_s: u16,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mode: Mode::HalfHertz,
            custom_cycle_ms: 1000,
            custom_duty_percent: 50,
            custom_pattern: Pattern::Fixed,
            pwm_percent: 75,
            led_enabled: true,
            led_custom: true,
            palette_index: 0,
            rgb: [255, 0, 0],
            brightness_percent: 20,
            session_s: 1200,
        }
    }
}

impl Settings {
    /// These settings in the preset that has this timing, or else in the custom mode.
    pub fn with_timing(self, cycle_ms: u16, duty_percent: u8, pattern: Pattern) -> Self {
        let is_standard = duty_percent == PRESET_DUTY_PERCENT && pattern == Pattern::Fixed;
        match PRESET_CYCLES_MS.iter().position(|&preset_ms| is_standard && preset_ms == cycle_ms) {
            Some(index) => Self { mode: Mode::ALL[index], ..self },
            None => Self {
                mode: Mode::Custom,
                custom_cycle_ms: cycle_ms,
                custom_duty_percent: duty_percent,
                custom_pattern: pattern,
                ..self
            },
        }
    }

    /// The cycle of the present mode.
    pub fn cycle_ms(&self) -> u16 {
        PRESET_CYCLES_MS.get(self.mode as usize).copied().unwrap_or(self.custom_cycle_ms)
    }

    /// The motor's duty cycle.
    pub fn duty_percent(&self) -> u8 {
        if self.mode == Mode::Custom { self.custom_duty_percent } else { PRESET_DUTY_PERCENT }
    }

    /// The pattern of pulses.
    pub fn pattern(&self) -> Pattern {
        if self.mode == Mode::Custom { self.custom_pattern } else { Pattern::Fixed }
    }

    pub(crate) fn half_us(&self) -> i64 {
        i64::from(self.cycle_ms()) * MS / 2
    }

    /// A whole pulse: rounded up to a millisecond, and short of the dead time.
    pub fn pulse_us(&self) -> i64 {
        let pulse_ms = (u32::from(self.cycle_ms()) * u32::from(self.duty_percent())).div_ceil(200);
        (i64::from(pulse_ms) * MS).min(self.half_us() - DEAD_TIME_US)
    }

    /// The light's colour at its brightness.
    pub fn colour(&self) -> Rgb {
        let index = usize::from(self.palette_index) % PALETTE.len();
        let colour = if self.led_custom { self.rgb } else { PALETTE[index] };
        self.dimmed(colour)
    }

    pub(crate) fn dimmed(&self, colour: Rgb) -> Rgb {
        colour.map(|level| (u16::from(level) * u16::from(self.brightness_percent) / 100) as u8)
    }

    /// Whether they lie outside standard practice.
    pub(crate) fn is_research(&self) -> bool {
        self.cycle_ms() > 2000 || self.pattern() != Pattern::Fixed
    }

    /// The soft limits that they pass.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = &'static str> {
        let limits = [
            (self.duty_percent() > 40, "a duty over 40 % heats the motor"),
            (self.cycle_ms() > 2000, "a rate under 0.5 Hz is outside the standard range"),
        ];
        limits.into_iter().filter_map(|(passed, text)| passed.then_some(text))
    }

    pub(crate) fn is_valid(&self) -> bool {
        CYCLE_MS.contains(&self.custom_cycle_ms)
            && DUTY_PERCENT.contains(&self.custom_duty_percent)
            && PWM_PERCENT.contains(&self.pwm_percent)
            && usize::from(self.palette_index) < PALETTE.len()
            && BRIGHTNESS_PERCENT.contains(&self.brightness_percent)
            && SESSION_S.contains(&self.session_s)
    }

    pub(crate) fn encode(&self) -> Bytes {
        join(&[
            &[self.mode as u8],
            &self.custom_cycle_ms.to_le_bytes(),
            &[self.custom_duty_percent, self.custom_pattern as u8, self.pwm_percent],
            &[self.led_enabled.into(), self.led_custom.into(), self.palette_index],
            &self.rgb,
            &[self.brightness_percent],
            &self.session_s.to_le_bytes(),
        ])
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let settings = Self {
            mode: reader.pick(&Mode::ALL)?,
            custom_cycle_ms: reader.u16()?,
            custom_duty_percent: reader.u8()?,
            custom_pattern: reader.pick(&Pattern::ALL)?,
            pwm_percent: reader.u8()?,
            led_enabled: reader.flag()?,
            led_custom: reader.flag()?,
            palette_index: reader.u8()?,
            rgb: reader.array()?,
            brightness_percent: reader.u8()?,
            session_s: reader.u16()?,
        };
        settings.is_valid().then_some(settings)
    }
}
