//! The kinds of message that a step can aim at.

use serde::{Deserialize, Serialize};
use sidetwin_protocol::ota::{self, Reply, Request};
use sidetwin_protocol::{command, diagnostics, telemetry};
use sidetwin_radio_model::sidewalk::{Action, Direction, Interference, Tamper};
use sidetwin_sim_core::setting::{Invalid, require};

/// A kind of message that a step can aim at.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    Uplink,
    Telemetry,
    Diagnostics,
    Ack,
    Complete,
    Status,
    Downlink,
    Start,
    Chunk,
    Abort,
    Pause,
    Allow,
    Window,
    TimeSync,
    DiagnosticsRequest,
}

impl Message {
    pub(super) fn tamper(self, nth: Option<u32>, action: Action) -> Result<Tamper, Invalid> {
        let (direction, prefix) = self.pattern();
        let tamper = Tamper { direction, prefix: prefix.to_vec(), nth: nth.unwrap_or(1), action };
        tamper.validate().map(|()| tamper)
    }

    pub(super) fn truncation(self, nth: Option<u32>, to: usize) -> Result<Interference, Invalid> {
        let ((direction, prefix), nth) = (self.pattern(), nth.unwrap_or(1));
        require("nth", nth, 1..=u32::MAX)?;
        Ok(Interference::truncation(direction, prefix, nth, to))
    }

    /// The link knows no payload, so it is told the first bytes.
    fn pattern(self) -> (Direction, &'static [u8]) {
        use Direction::{Down, Up};
        match self {
            Self::Uplink => (Up, &[]),
            Self::Telemetry => (Up, &[telemetry::MAGIC]),
            Self::Diagnostics => (Up, &[diagnostics::MAGIC]),
            Self::Ack => (Up, &[ota::MAGIC, Reply::ACK]),
            Self::Complete => (Up, &[ota::MAGIC, Reply::COMPLETE]),
            Self::Status => (Up, &[ota::MAGIC, Reply::STATUS]),
            Self::Downlink => (Down, &[]),
            Self::Start => (Down, &[ota::MAGIC, Request::START]),
            Self::Chunk => (Down, &[ota::MAGIC, Request::CHUNK]),
            Self::Abort => (Down, &[ota::MAGIC, Request::ABORT]),
            Self::Pause => (Down, &[command::CHARGE_CONTROL, 0]),
            Self::Allow => (Down, &[command::CHARGE_CONTROL, 1]),
            Self::Window => (Down, &[command::CHARGE_CONTROL, 2]),
            Self::TimeSync => (Down, &[command::TIME_SYNC]),
            Self::DiagnosticsRequest => (Down, &[command::DIAGNOSTICS_REQUEST]),
        }
    }
}
