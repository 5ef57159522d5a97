//! The `cloud` field of a scenario.

use serde::{Deserialize, Serialize};
use sidetwin_protocol::ota::CHUNK_BYTES;
use sidetwin_sim_core::setting::{Invalid, require};

use crate::aws::Faults;

/// How the Lambdas are configured, and how AWS treats them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CloudSettings {
    /// Whether the charge scheduler runs.
    pub scheduler: bool,
    /// A carbon index above this percentile delays charging.
    pub moer_threshold: u8,
    /// Whether the health digest asks unhealthy devices for diagnostics.
    pub auto_diagnostics: bool,
    /// The digest calls an older app stale. With 0, none is.
    pub latest_app_version: u8,
    /// How often START or one chunk is sent again.
    pub ota_retries: u8,
    /// How often a transfer that the device forgot begins again.
    pub ota_restarts: u8,
    /// The image bytes in each chunk.
    pub ota_chunk_bytes: u8,
    /// Whether a write fails if its item changed since the read. Without this, invocations race.
    pub conditional_writes: bool,
    /// The faults that AWS shows.
    pub faults: Faults,
}

impl Default for CloudSettings {
    fn default() -> Self {
        Self {
            scheduler: true,
            moer_threshold: 70,
            auto_diagnostics: false,
            latest_app_version: 0,
            ota_retries: 5,
            ota_restarts: 3,
            ota_chunk_bytes: CHUNK_BYTES as u8,
            conditional_writes: true,
            faults: Faults::default(),
        }
    }
}

impl CloudSettings {
    /// Refuses values that the model cannot work with.
    pub fn validate(&self) -> Result<(), Invalid> {
        require("moer_threshold", self.moer_threshold, 0..=100)?;
        require("ota_retries", self.ota_retries, 0..=100)?;
        require("ota_restarts", self.ota_restarts, 0..=100)?;
        require("ota_chunk_bytes", self.ota_chunk_bytes, 2..=CHUNK_BYTES as u8)?;
        self.faults.validate().map_err(|invalid| invalid.under("faults"))
    }

    /// Whether one device's traffic can change what happens to another. If not, a fleet may be
    /// split among several clouds with the same result.
    pub fn couples_devices(&self) -> bool {
        self.faults.couples_devices()
    }
}
