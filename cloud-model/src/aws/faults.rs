//! The ways in which AWS may misbehave.

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Chance, Duration};

/// How AWS misbehaves. By default it does not.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Faults {
    /// An invocation needs a new sandbox, and takes longer.
    pub cold_starts: Chance,
    /// An invocation hangs after only some of its writes and sends.
    pub timeouts: Chance,
    /// An event invokes its function twice.
    pub duplicates: Chance,
    /// An attempt to invoke is refused, and backs off.
    pub throttles: Chance,
    /// An invocation's reads miss the last write, if that is under a second old.
    pub stale_reads: Chance,
    /// S3 reports an upload a second time.
    pub s3_repeats: Chance,
    /// From an invocation's reads to its writes. A longer time makes invocations overlap.
    pub run_time: Duration,
    /// A rule fires up to this much late.
    pub timer_jitter: Duration,
    /// From an upload to its event.
    pub s3_delay: Duration,
    /// Downlinks a second, for the whole fleet.
    pub send_quota: Option<u32>,
}

impl Default for Faults {
    fn default() -> Self {
        Self {
            cold_starts: Chance::NEVER,
            timeouts: Chance::NEVER,
            duplicates: Chance::NEVER,
            throttles: Chance::NEVER,
            stale_reads: Chance::NEVER,
            s3_repeats: Chance::NEVER,
            run_time: Duration::from_millis(100),
            timer_jitter: Duration::ZERO,
            s3_delay: Duration::ZERO,
            send_quota: None,
        }
    }
}

impl Faults {
    /// Refuses values that the model cannot work with.
    pub fn validate(&self) -> Result<(), Invalid> {
        // The longest run and the longest cold start together stay within the shortest time-out.
        require("run_time", self.run_time, Duration::from_millis(1)..=Duration::from_secs(25))?;
        require("timer_jitter", self.timer_jitter, Duration::ZERO..=Duration::from_mins(15))?;
        require("s3_delay", self.s3_delay, Duration::ZERO..=Duration::from_hours(6))?;
        self.send_quota.map_or(Ok(()), |quota| require("send_quota", quota, 1..=1_000_000))
    }

    /// Whether one device's traffic can change what happens to another.
    pub fn couples_devices(&self) -> bool {
        self.send_quota.is_some()
    }
}
