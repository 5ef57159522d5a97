//! The settings of the physical mode.

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::Duration;
use sidetwin_sim_core::setting::{Invalid, require};

use super::GATEWAYS_MAX;
use crate::lora::{Modulation, PathLoss, Position};

/// No radio stands further from the origin than this, along either axis.
const REACH_M: f64 = 1_000_000.0;

/// A neighbourhood of homes and gateways on one LoRa medium.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Physical {
    /// The spreading factor, from 7 to 12.
    pub spreading_factor: u8,
    /// 125, 250 or 500.
    pub bandwidth_khz: u16,
    /// The denominator: 5 to 8 for 4/5 to 4/8.
    pub coding_rate: u8,
    /// The length of the preamble.
    pub preamble_symbols: u8,
    /// What Sidewalk adds to each payload, and so the length of a link ack.
    pub overhead_bytes: u8,
    /// Radiated by devices and gateways alike.
    pub power_dbm: f64,
    /// Each transmission takes one at random.
    pub channels: u8,
    /// How the signal weakens with distance.
    pub path_loss: PathLoss,
    /// The standard deviation of each reception's strength.
    pub shadowing_db: f64,
    /// How much stronger than another a frame must be to survive it. With `None`, none does.
    pub capture_db: Option<f64>,
    /// Each uplink transmission waits a random time up to this, so that homes fall out of step.
    pub access_delay: Duration,
    /// If empty, the link's `gateways` are placed: one at the origin, several on a ring at half
    /// of `radius_m`.
    pub gateway_positions: Vec<Position>,
    /// By home number. Homes beyond the list are drawn on the disc.
    pub home_positions: Vec<Position>,
    /// The size of that disc, around the origin.
    pub radius_m: f64,
}

impl Default for Physical {
    fn default() -> Self {
        Self {
            spreading_factor: 11,
            bandwidth_khz: 500,
            coding_rate: 5,
            preamble_symbols: 8,
            overhead_bytes: 16,
            power_dbm: 20.0,
            channels: 8,
            path_loss: PathLoss::default(),
            shadowing_db: 3.57,
            capture_db: Some(6.0),
            access_delay: Duration::from_secs(1),
            gateway_positions: Vec::new(),
            home_positions: Vec::new(),
            radius_m: 300.0,
        }
    }
}

impl Physical {
    /// The modulation of every frame.
    pub fn modulation(&self) -> Modulation {
        Modulation {
            preamble_symbols: self.preamble_symbols,
            ..Modulation::new(self.spreading_factor, self.bandwidth_khz, self.coding_rate)
        }
    }

    /// The length of a frame after its header.
    pub(super) fn frame_bytes(&self, payload_bytes: u8) -> u8 {
        self.overhead_bytes.saturating_add(payload_bytes)
    }

    pub(super) fn validate(&self) -> Result<(), Invalid> {
        self.modulation().validate()?;
        self.path_loss.validate().map_err(|fault| fault.under("path_loss"))?;
        require("overhead_bytes", self.overhead_bytes, 1..=200)?;
        require("power_dbm", self.power_dbm, -20.0..=30.0)?;
        require("channels", self.channels, 1..=u8::MAX)?;
        require("shadowing_db", self.shadowing_db, 0.0..=30.0)?;
        if let Some(capture_db) = self.capture_db {
            require("capture_db", capture_db, 0.1..=100.0)?;
        }
        require("access_delay", self.access_delay, Duration::ZERO..=Duration::from_hours(1))?;
        require("radius_m", self.radius_m, 0.0..=REACH_M)?;
        if self.gateway_positions.len() > GATEWAYS_MAX {
            let message = format!("there can be at most {GATEWAYS_MAX} gateways");
            return Err(Invalid::new("gateway_positions", message));
        }
        require_in_reach("gateway_positions", &self.gateway_positions)?;
        require_in_reach("home_positions", &self.home_positions)
    }

    /// Where the gateways stand, given the link's count of them.
    pub(super) fn place_gateways(&self, count: u8) -> Vec<Position> {
        if !self.gateway_positions.is_empty() {
            return self.gateway_positions.clone();
        }
        if count <= 1 {
            return vec![Position::default()];
        }
        let turns = |index| f64::from(index) / f64::from(count);
        (0..count).map(|index| Position::polar(self.radius_m / 2.0, turns(index))).collect()
    }
}

fn require_in_reach(field: &str, positions: &[Position]) -> Result<(), Invalid> {
    match positions.iter().position(|at| !(at.0.abs() <= REACH_M && at.1.abs() <= REACH_M)) {
        None => Ok(()),
        Some(index) => {
            let message = format!("coordinates must be from -{REACH_M} to {REACH_M} metres");
            Err(Invalid::new(index, message).under(field))
        }
    }
}
