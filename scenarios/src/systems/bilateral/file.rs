//! The fields of a Bilateral scenario.

use serde::Deserialize;
use sidetwin_bilateral::{self as firmware, Pattern, Strictness, Timing};
use sidetwin_radio_model::ble::BleSettings;
use sidetwin_sim_core::Duration;
use sidetwin_sim_core::setting::{Invalid, require};

use super::step::Step;
use super::system::Build;
use super::{UNITS, address};
use crate::{FromFields, Script};

#[derive(Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Version {
    number: (u8, u8, u8),
    hash: Option<u32>,
    check: Strictness,
}

impl Default for Version {
    fn default() -> Self {
        Self { number: (1, 0, 0), hash: None, check: Strictness::Strict }
    }
}

impl From<Version> for firmware::Version {
    fn from(Version { number: (major, minor, patch), hash, check }: Version) -> Self {
        // Builds with different numbers come from different commits.
        let hash = hash.unwrap_or(u32::from_be_bytes([0, major, minor, patch]));
        Self { hash, number: [major, minor, patch], strictness: check }
    }
}

#[derive(Deserialize)]
pub(crate) struct File {
    batteries: Option<(f64, f64)>,
    bonded: Option<bool>,
    cycle: Option<Duration>,
    duty_percent: Option<u8>,
    session: Option<Duration>,
    pwm_percent: Option<u8>,
    pattern: Option<Pattern>,
    timing: Option<Timing>,
    #[serde(default)]
    versions: (Version, Version),
    lone_motor: Option<bool>,
    phone_bonded: Option<bool>,
    drift_ppm: Option<(i32, i32)>,
    jitter: Option<Duration>,
    capacity_mah: Option<u32>,
    cutoff_mv: Option<u16>,
    #[serde(default)]
    link: BleSettings,
}

/// `time` as a number of `unit`s, which the firmware stores.
fn whole(
    field: &str,
    time: Duration,
    unit: Duration,
    range: std::ops::RangeInclusive<u16>,
) -> Result<u16, Invalid> {
    require(field, time, unit * (*range.start()).into()..=unit * (*range.end()).into())?;
    if !time.as_micros().is_multiple_of(unit.as_micros()) {
        return Err(Invalid::new(field, format!("`{field}` is set in steps of {unit}")));
    }
    Ok((time.as_micros() / unit.as_micros()) as u16)
}

impl File {
    fn settings(&self) -> Result<firmware::Settings, Invalid> {
        let defaults = firmware::Settings::default();
        let (millisecond, second) = (Duration::from_millis(1), Duration::from_secs(1));
        let cycle_ms =
            whole("cycle", self.cycle.unwrap_or(second), millisecond, firmware::CYCLE_MS)?;
        let session = self.session.unwrap_or(second * defaults.session_s.into());
        let session_s = whole("session", session, second, firmware::SESSION_S)?;
        let duty_percent = self.duty_percent.unwrap_or(defaults.duty_percent());
        require("duty_percent", duty_percent, firmware::DUTY_PERCENT)?;
        let pwm_percent = self.pwm_percent.unwrap_or(defaults.pwm_percent);
        require("pwm_percent", pwm_percent, firmware::PWM_PERCENT)?;
        let settings = firmware::Settings { session_s, pwm_percent, ..defaults };
        Ok(settings.with_timing(cycle_ms, duty_percent, self.pattern.unwrap_or(Pattern::Fixed)))
    }

    pub(super) fn units(&self) -> Result<Build, Invalid> {
        let versions: [Version; 2] = self.versions.into();
        let cutoff_mv = self.cutoff_mv.unwrap_or(3200);
        let build = Build {
            configs: UNITS.map(|unit| firmware::Config {
                address: address(unit),
                version: versions[unit].into(),
                timing: self.timing.unwrap_or(Timing::Guarded),
                lone_motor: self.lone_motor.unwrap_or(true),
                cutoff_mv,
            }),
            settings: self.settings()?,
            batteries: self.batteries.unwrap_or((80.0, 60.0)).into(),
            bonded: self.bonded.unwrap_or(true),
            phone_bonded: self.phone_bonded.unwrap_or(true),
            drift_ppm: self.drift_ppm.unwrap_or((10, -10)).into(),
            jitter: self.jitter.unwrap_or(Duration::from_millis(1)),
            capacity_mah: self.capacity_mah.unwrap_or(700),
            link: self.link,
        };
        for unit in UNITS {
            require("batteries", build.batteries[unit], 0.0..=100.0)?;
            require("drift_ppm", build.drift_ppm[unit], -400..=400)?;
        }
        require("jitter", build.jitter, Duration::ZERO..=Duration::from_secs(1))?;
        require("capacity_mah", build.capacity_mah, 1..=10_000)?;
        require("cutoff_mv", cutoff_mv, 3000..=4200)?;
        self.link.validate().map_err(|invalid| invalid.under("link"))?;
        Ok(build)
    }
}

impl FromFields<Step> for Build {
    type Fields = File;
    const READS_STEPS: bool = false;

    fn from_fields(file: File, _: &mut Script<'_, Step>) -> Result<Self, Invalid> {
        file.units()
    }
}
