//! The story of a deploy.

use std::fmt;

use sidetwin_protocol::ota::Status;
use sidetwin_sim_core::Level;

use super::source::{Lambda, OPERATOR};
use super::view::OtaState;

/// Why a deploy ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ending {
    /// The device accepted the image.
    Complete,
    /// The device checked the image and found this wrong.
    Rejected(Status),
    /// The last attempt at one request was answered with this error.
    Refused(Status),
    /// The last attempt at one request went unanswered.
    NoAnswer,
    /// The device lost the transfer once too often.
    TooManyRestarts,
    /// The operator deployed again.
    Superseded,
    /// The image is empty, or has more chunks than START can count.
    Unsendable,
    /// Lambda discarded the upload's event.
    EventLost,
}

/// Something that happened to a deploy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum OtaEvent {
    /// The operator put an image in S3.
    Uploaded {
        /// The image's build number.
        version: u8,
        /// The image's size.
        size_bytes: u64,
    },
    /// An S3 event came for a deploy that has begun or ended.
    UploadIgnored,
    /// A session opened.
    Started {
        /// The image's build.
        version: u8,
        /// How many chunks will be sent.
        chunks: u16,
        /// Whether those are only the changed ones.
        delta: bool,
    },
    /// START or a chunk is sent again.
    Retried {
        /// Counts from 1 for each request.
        retry: u8,
        /// The device's error, unless it was silent.
        refusal: Option<Status>,
    },
    /// The device lost the transfer, which begins again.
    Restarted {
        /// Counts from 1.
        restart: u8,
    },
    /// A delta failed its CRC, and the full image follows.
    FellBack {
        /// The full image's chunks.
        chunks: u16,
    },
    /// The deploy is over.
    Ended(Ending),
    /// The deployed image became the baseline.
    BaselineAdvanced {
        /// The new baseline's build number.
        version: u8,
    },
    /// The operator replaced the baseline.
    BaselineSet {
        /// The new baseline's build number.
        version: u8,
    },
    /// The operator sent ABORT.
    AbortRequested {
        /// Whether that ended a deploy.
        sending: bool,
    },
    /// The operator cleared the session.
    Cleared,
    /// The operator asked for the status.
    Progress {
        /// How the deploy stands.
        state: OtaState,
        /// Chunks that the device holds.
        chunks_acked: u16,
        /// Chunks to send, while the session is open.
        chunks: Option<u16>,
        /// Resends so far.
        retries: u32,
        /// Restarts so far.
        restarts: u8,
    },
}

impl OtaEvent {
    pub(super) fn source(&self) -> &'static str {
        match self {
            Self::Uploaded { .. }
            | Self::BaselineSet { .. }
            | Self::AbortRequested { .. }
            | Self::Cleared
            | Self::Progress { .. } => OPERATOR,
            _ => Lambda::Ota.name(),
        }
    }

    pub(super) fn level(&self) -> Level {
        match self {
            Self::UploadIgnored | Self::Retried { .. } | Self::BaselineAdvanced { .. } => {
                Level::Detail
            }
            _ => Level::Key,
        }
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Complete => write!(f, "update complete: the device accepted the image"),
            Self::Rejected(status) => {
                write!(f, "update failed: the device rejected the image with {}", status.name())
            }
            Self::Refused(status) => write!(f, "gave up: the device answers {}", status.name()),
            Self::NoAnswer => write!(f, "gave up: the device does not answer"),
            Self::TooManyRestarts => write!(f, "gave up: the device lost the transfer too often"),
            Self::Superseded => write!(f, "update dropped for a newer deploy"),
            Self::Unsendable => write!(f, "gave up: the image is empty or has too many chunks"),
            Self::EventLost => write!(f, "gave up: the upload's S3 event was discarded"),
        }
    }
}

impl fmt::Display for OtaEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Uploaded { version, size_bytes } => {
                write!(f, "uploaded v{version}, {size_bytes} bytes")
            }
            Self::UploadIgnored => write!(f, "ignored a late or repeated S3 event"),
            Self::Started { version, chunks, delta } => {
                let kind = if delta { "a delta" } else { "a full image" };
                let plural = if chunks == 1 { "" } else { "s" };
                write!(f, "sending v{version} as {kind} of {chunks} chunk{plural}")
            }
            Self::Retried { retry, refusal } => {
                write!(f, "retry {retry} after {}", refusal.map_or("no answer", Status::name))
            }
            Self::Restarted { restart } => {
                write!(f, "restart {restart}: the device has no open transfer")
            }
            Self::FellBack { chunks } => {
                write!(f, "the delta failed its CRC; sending the full image of {chunks} chunks")
            }
            Self::Ended(ending) => ending.fmt(f),
            Self::BaselineAdvanced { version } => {
                write!(f, "v{version} is now the baseline")
            }
            Self::BaselineSet { version } => write!(f, "set the baseline to v{version}"),
            Self::AbortRequested { sending: true } => write!(f, "aborted the update"),
            Self::AbortRequested { sending: false } => write!(f, "sent ABORT with no update open"),
            Self::Cleared => write!(f, "cleared the session"),
            Self::Progress { state, chunks_acked, chunks, retries, restarts } => {
                write!(f, "status: {}, chunks acknowledged {chunks_acked}", state.name())?;
                if let Some(chunks) = chunks {
                    write!(f, " of {chunks}")?;
                }
                write!(f, ", retries {retries}, restarts {restarts}")
            }
        }
    }
}
