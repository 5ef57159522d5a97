//! What a scenario may say about the medium.

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::Chance;
use sidetwin_sim_core::setting::{Invalid, require};

/// The path loss law has no meaning at zero distance.
const NEAREST_M: f64 = 0.1;

/// How an ESP-NOW medium behaves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct EspNowSettings {
    /// The chance that one transmission is lost, in each direction, MAC acks included. Each
    /// receiver loses a broadcast independently.
    pub loss: Chance,
    /// How often a unicast that is not acknowledged is repeated.
    pub retries: u8,
    /// How many peers a station can hold.
    pub peer_limit: u8,
    /// How far every other station is from station 0.
    pub distance_m: f64,
    /// The mean signal strength one metre from a sender.
    pub rssi_at_1m_dbm: f64,
    /// Ten times the distance costs ten times this many decibels.
    pub path_loss_exponent: f64,
    /// The standard deviation of the signal strength, drawn for each reception.
    pub rssi_noise_db: f64,
    /// Anything weaker is lost.
    pub sensitivity_dbm: f64,
}

impl Default for EspNowSettings {
    fn default() -> Self {
        Self {
            loss: Chance::NEVER,
            retries: 5,
            peer_limit: 20,
            distance_m: 5.0,
            rssi_at_1m_dbm: -24.0,
            path_loss_exponent: 3.0,
            rssi_noise_db: 1.0,
            sensitivity_dbm: -98.0,
        }
    }
}

impl EspNowSettings {
    /// Refuses values that make no physical sense.
    pub fn validate(&self) -> Result<(), Invalid> {
        require("retries", self.retries, 0..=31)?;
        require("peer_limit", self.peer_limit, 1..=u8::MAX)?;
        require("distance_m", self.distance_m, NEAREST_M..=100_000.0)?;
        require("rssi_at_1m_dbm", self.rssi_at_1m_dbm, -100.0..=0.0)?;
        require("path_loss_exponent", self.path_loss_exponent, 1.0..=8.0)?;
        require("rssi_noise_db", self.rssi_noise_db, 0.0..=20.0)?;
        require("sensitivity_dbm", self.sensitivity_dbm, -128.0..=0.0)
    }

    pub(super) fn mean_rssi_dbm(&self, distance_m: f64) -> f64 {
        let decades = libm::log10(distance_m.max(NEAREST_M));
        self.rssi_at_1m_dbm - 10.0 * self.path_loss_exponent * decades
    }
}
