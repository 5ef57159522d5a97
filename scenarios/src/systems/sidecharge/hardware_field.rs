//! The `hardware` field of a scenario.

use serde::Deserialize;
use sidetwin_device_model::board::Imperfections;
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Chance, Duration};

use super::images::Installed;

/// Ten per cent, which is far beyond any crystal.
pub(super) const MAX_DRIFT_PPM: i32 = 100_000;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Hardware {
    pub installed: Installed,
    pub boot_time: Duration,
    pub boot_spread: Duration,
    pub uptime_at_boot: Duration,
    adc_noise_mv: u16,
    drift_ppm: i32,
    pub overlap: Chance,
}

impl Hardware {
    pub fn validate(&self) -> Result<(), Invalid> {
        require("adc_noise_mv", self.adc_noise_mv, 0..=3600)?;
        require("drift_ppm", self.drift_ppm, -MAX_DRIFT_PPM..=MAX_DRIFT_PPM)
    }

    pub fn imperfections(&self) -> Imperfections {
        let mut imperfections = Imperfections::default();
        imperfections.adc_noise_mv = self.adc_noise_mv;
        imperfections.drift_ppm = self.drift_ppm;
        imperfections.overlap = self.overlap;
        imperfections
    }
}
