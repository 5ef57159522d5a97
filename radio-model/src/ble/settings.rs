//! What a scenario may say about the medium.

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Chance, Duration};

/// How a BLE medium behaves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BleSettings {
    /// The chance that one packet between stations 0 and 1 is lost, in each direction.
    pub loss: Chance,
    /// The time between a connection's events.
    pub interval: Duration,
    /// How long the stacks take to hand a packet on, besides the wait for an event.
    pub latency: Duration,
    /// An end gives a connection up after so long without a packet.
    pub supervision: Duration,
    /// The time between advertisements, to which each adds up to 10 ms.
    pub advertising_interval: Duration,
}

impl Default for BleSettings {
    fn default() -> Self {
        Self {
            loss: Chance::NEVER,
            interval: Duration::from_millis(50),
            latency: Duration::ZERO,
            supervision: Duration::from_secs(32),
            advertising_interval: Duration::from_millis(30),
        }
    }
}

fn require_steps(
    field: &str,
    time: Duration,
    step_us: u64,
    steps: [u64; 2],
) -> Result<(), Invalid> {
    let [least, most] = steps.map(|count| Duration::from_micros(count * step_us));
    require(field, time, least..=most)?;
    if time.as_micros().is_multiple_of(step_us) {
        return Ok(());
    }
    let step_ms = step_us as f64 / 1000.0;
    Err(Invalid::new(field, format!("BLE sets `{field}` in steps of {step_ms} ms")))
}

impl BleSettings {
    /// Refuses values that BLE does not allow.
    pub fn validate(&self) -> Result<(), Invalid> {
        require_steps("interval", self.interval, 1250, [6, 3200])?;
        require_steps("supervision", self.supervision, 10_000, [10, 3200])?;
        require_steps("advertising_interval", self.advertising_interval, 625, [32, 16_384])?;
        require("latency", self.latency, Duration::ZERO..=Duration::from_secs(5))?;
        if self.supervision <= self.interval * 2 {
            return Err(Invalid::new("supervision", "`supervision` must exceed two intervals"));
        }
        Ok(())
    }
}
