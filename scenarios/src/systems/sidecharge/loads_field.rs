//! The `loads` field of a SideCharge scenario.

use serde::Deserialize;
use sidetwin_device_model::home::{Appliances, Heating, Loads};
use sidetwin_sim_core::Duration;
use sidetwin_sim_core::setting::Invalid;

/// All that a scenario says about its loads.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(from = "Written")]
pub(super) struct LoadsField {
    pub sizes: Loads,
    pub appliances: Appliances,
    /// The heating, if the scenario gives it. Otherwise a thermostat's file may.
    pub heating: Option<Heating>,
}

impl LoadsField {
    pub fn validate(&self) -> Result<(), Invalid> {
        self.sizes.validate()?;
        self.appliances.validate()
    }
}

/// The fields side by side, as a file has them. `Loads` is public and cannot grow, and serde's
/// `flatten` loses RON's enums and the advice for an unknown field.
#[derive(Deserialize)]
#[serde(rename = "Loads", default, deny_unknown_fields)]
struct Written {
    car_amps: f64,
    battery_kwh: f64,
    arrival_percent: f64,
    compressor_amps: f64,
    inrush_amps: f64,
    breaker_amps: f64,
    car_stop_time: Duration,
    compressor_delay: Duration,
    heating: Option<Heating>,
}

impl Default for Written {
    fn default() -> Self {
        let LoadsField { sizes, appliances, heating } = LoadsField::default();
        Self {
            car_amps: sizes.car_amps,
            battery_kwh: sizes.battery_kwh,
            arrival_percent: sizes.arrival_percent,
            compressor_amps: sizes.compressor_amps,
            inrush_amps: sizes.inrush_amps,
            breaker_amps: sizes.breaker_amps,
            car_stop_time: appliances.car_stop_time,
            compressor_delay: appliances.compressor_delay,
            heating,
        }
    }
}

impl From<Written> for LoadsField {
    fn from(written: Written) -> Self {
        let sizes = Loads {
            car_amps: written.car_amps,
            battery_kwh: written.battery_kwh,
            arrival_percent: written.arrival_percent,
            compressor_amps: written.compressor_amps,
            inrush_amps: written.inrush_amps,
            breaker_amps: written.breaker_amps,
        };
        let mut appliances = Appliances::default();
        appliances.car_stop_time = written.car_stop_time;
        appliances.compressor_delay = written.compressor_delay;
        Self { sizes, appliances, heating: written.heating }
    }
}
