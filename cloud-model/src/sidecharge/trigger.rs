//! What starts a Lambda.

use sidetwin_protocol::ota::Reply;

use super::source::Lambda;
use crate::aws::iot_wireless::Receipt;
use crate::decode::Uplink;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Timer {
    OtaRetry,
    Scheduler,
    Digest,
}

/// One gateway's copy of an uplink.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arrival {
    /// `None` if no format fits.
    pub uplink: Option<Uplink>,
    /// A hash of the payload.
    pub fingerprint: u32,
    pub receipt: Receipt,
    pub rssi_dbm: i16,
    /// Whether this invocation wrote the row, as the request id in a real row would tell. Its
    /// retry must finish the work instead of taking itself for a copy.
    pub owns_row: bool,
}

/// The event that an invocation handles.
#[derive(Clone, Copy, Debug)]
pub(super) enum Trigger {
    Uplink(Arrival),
    OtaReply(Reply, Receipt),
    /// S3 reports the upload with this number.
    Uploaded(u32),
    /// The decoder doubts that the device runs the update that it accepted.
    CheckInstallation,
    ForceResend,
    Timer(Timer),
}

impl Trigger {
    pub fn lambda(&self) -> Lambda {
        match self {
            Self::Uplink(_) => Lambda::Decoder,
            Self::OtaReply(..)
            | Self::Uploaded(_)
            | Self::CheckInstallation
            | Self::Timer(Timer::OtaRetry) => Lambda::Ota,
            Self::ForceResend | Self::Timer(Timer::Scheduler) => Lambda::Scheduler,
            Self::Timer(Timer::Digest) => Lambda::Digest,
        }
    }
}
