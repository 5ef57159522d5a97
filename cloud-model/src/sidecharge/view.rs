//! What an observer may know about one device's cloud state.

use sidetwin_protocol::diagnostics::Diagnostics;
use sidetwin_protocol::telemetry::Telemetry;
use sidetwin_sim_core::Duration;

use super::health::Verdict;

/// How the latest deploy stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum OtaState {
    /// There was none, or the operator cleared it.
    #[default]
    Idle,
    /// From the deploy to the end of its session.
    Sending,
    /// The device accepted the image.
    Complete,
    /// The session ended in any other way.
    Aborted,
}

impl OtaState {
    /// The name of each state, in order.
    pub const NAMES: [&str; 4] = ["idle", "sending", "complete", "aborted"];

    /// The state's name in signals and traces.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

/// Plain values for signals. The `ota_` fields describe the latest deploy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct View {
    /// Telemetry rows stored.
    pub events: u32,
    /// Copies of uplinks dropped.
    pub duplicates: u32,
    /// The fault bits of the newest live uplink.
    pub faults: u8,
    /// The newest live uplink.
    pub telemetry: Option<Telemetry>,
    /// The app's build in the registry, 0 until the device reports one.
    pub app_version: u8,
    /// Time syncs sent.
    pub time_syncs: u32,
    /// Delay windows sent, repeats included.
    pub windows_sent: u32,
    /// Live uplinks that contradicted the scheduler's last command.
    pub divergences: u32,
    /// Whether Charge Now keeps the scheduler from sending windows.
    pub opted_out: bool,
    /// Diagnostics rows stored.
    pub diagnostics: u32,
    /// The newest of them.
    pub last_diagnostics: Option<Diagnostics>,
    /// The last digest's verdict; healthy before the first.
    pub verdict: Verdict,
    /// Digests published.
    pub digests: u32,
    /// Invocations that timed out, and events that expired.
    pub lambda_failures: u32,
    /// How the deploy stands.
    pub ota_state: OtaState,
    /// Chunk downlinks, resends included.
    pub ota_chunks_sent: u32,
    /// Chunks that the device holds.
    pub ota_chunks_acked: u32,
    /// Resends of START or a chunk.
    pub ota_retries: u32,
    /// Times that the device lost the transfer and it began again.
    pub ota_restarts: u32,
    /// From the deploy to the session's end; zero until then.
    pub ota_duration: Duration,
    /// The build that deltas are made against.
    pub baseline_version: u8,
}
