//! Where radios stand, and what distance costs.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::Stream;
use sidetwin_sim_core::setting::{Invalid, require};

/// Metres east and north of the origin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Position(pub f64, pub f64);

impl Position {
    /// The point `radius_m` from the origin, `turns` of a full circle from east.
    pub fn polar(radius_m: f64, turns: f64) -> Self {
        Self(radius_m * libm::cos(TAU * turns), radius_m * libm::sin(TAU * turns))
    }

    /// Uniform over a disc around the origin.
    pub fn on_disc(radius_m: f64, stream: &mut Stream) -> Self {
        Self::polar(radius_m * stream.unit().sqrt(), stream.unit())
    }

    /// The straight distance to `other`.
    pub fn distance_m(self, other: Self) -> f64 {
        libm::hypot(self.0 - other.0, self.1 - other.1)
    }
}

/// Log-distance path loss.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PathLoss {
    /// The distance at which the loss is known.
    pub reference_m: f64,
    /// The loss there.
    pub reference_db: f64,
    /// Ten times the distance costs ten times this many decibels.
    pub exponent: f64,
}

impl Default for PathLoss {
    /// Gives 20 dBm the -96 dBm seen at 60 m in the field, with the slope of Bor et al. 2016.
    fn default() -> Self {
        Self { reference_m: 60.0, reference_db: 116.0, exponent: 2.08 }
    }
}

impl PathLoss {
    /// Refuses values that no real path has.
    pub fn validate(&self) -> Result<(), Invalid> {
        require("reference_m", self.reference_m, 1.0..=100_000.0)?;
        require("reference_db", self.reference_db, 0.0..=250.0)?;
        require("exponent", self.exponent, 0.0..=10.0)
    }

    /// The mean loss. Under a metre counts as a metre, since the law fails in the near field.
    pub fn loss_db(&self, distance_m: f64) -> f64 {
        let decades = libm::log10(distance_m.max(1.0) / self.reference_m);
        (self.reference_db + 10.0 * self.exponent * decades).max(0.0)
    }
}
