//! What the cloud reports. An event is plain data until someone prints it.

use std::fmt;

use sidetwin_sim_core::{Duration, Instant, Level};

use super::health::{HealthRow, Verdict};
use super::ota_event::OtaEvent;
use super::source::{Lambda, OPERATOR};
use crate::decode::{Message, Uplink};

/// Something that happened in the cloud, for one device.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum CloudEvent {
    /// Bytes for the radio.
    Downlink {
        /// The name of the Lambda or operator that sent the bytes.
        source: &'static str,
        /// The payload. Only the operator's can exceed the MTU.
        bytes: Vec<u8>,
    },
    /// An uplink became a row.
    Stored {
        /// The decoded uplink.
        uplink: Uplink,
        /// Whether it tells the present, and not a change from the device's buffer.
        live: bool,
    },
    /// A copy of a stored uplink was dropped.
    Duplicate {
        /// The uplink's sequence number.
        seq: u16,
    },
    /// An uplink fits no format.
    Unreadable {
        /// The uplink's sequence number.
        seq: u16,
    },
    /// The scheduler delays charging.
    Window {
        /// The window's end.
        until: Instant,
        /// Whether peak hours are a reason.
        peak: bool,
        /// Whether the carbon index is a reason.
        carbon: bool,
        /// Whether this repeats or moves a window.
        repeated: bool,
    },
    /// The scheduler ends a window.
    Allow {
        /// Whether the scheduler has sent this order before.
        repeated: bool,
    },
    /// Charge Now suspends the scheduler's windows.
    OptedOut {
        /// The opt-out's end.
        until: Instant,
        /// Whether one was in force.
        extended: bool,
    },
    /// The opt-out ran out.
    OptOutEnded,
    /// A live uplink contradicts the scheduler's last command.
    Diverged {
        /// Whether the device allows charging.
        allowed: bool,
        /// How many in a row have.
        count: u32,
        /// Whether the command is sent again.
        resend: bool,
    },
    /// The health digest judged the device.
    Digest(HealthRow),
    /// A deploy moved on.
    Ota(OtaEvent),
    /// An invocation started cold.
    ColdStart(Lambda),
    /// An event will invoke its function twice.
    InvokedTwice(Lambda),
    /// An invocation could not start.
    Deferred {
        /// The function that could not start.
        lambda: Lambda,
        /// Whether the region is down; if not, it was throttled.
        outage: bool,
        /// The time to the next attempt.
        wait: Duration,
    },
    /// A conditional write failed.
    Conflict(Lambda),
    /// A send found the quota used up.
    OverQuota {
        /// The function that tried to send.
        lambda: Lambda,
        /// The time to its slot, if one comes before the time-out.
        wait: Option<Duration>,
    },
    /// An invocation was stopped.
    TimedOut(Lambda),
    /// An event ran out of retries, or grew too old.
    Discarded(Lambda),
}

impl CloudEvent {
    /// The bytes to hand to the radio, if this is a downlink.
    pub fn downlink(&self) -> Option<&[u8]> {
        match self {
            Self::Downlink { bytes, .. } => Some(bytes),
            _ => None,
        }
    }

    /// Where it happened: `decoder`, `ota`, `scheduler`, `digest`, `operator` or `aws`.
    pub fn source(&self) -> &'static str {
        match self {
            Self::Downlink { source, .. } => source,
            Self::Stored { .. }
            | Self::Duplicate { .. }
            | Self::Unreadable { .. }
            | Self::OptedOut { .. }
            | Self::Diverged { .. } => Lambda::Decoder.name(),
            Self::Window { .. } | Self::Allow { .. } | Self::OptOutEnded => {
                Lambda::Scheduler.name()
            }
            Self::Digest(_) => Lambda::Digest.name(),
            Self::Ota(event) => event.source(),
            Self::ColdStart(_)
            | Self::InvokedTwice(_)
            | Self::Deferred { .. }
            | Self::Conflict(_)
            | Self::OverQuota { .. }
            | Self::TimedOut(_)
            | Self::Discarded(_) => "aws",
        }
    }

    /// How much it matters to a reader.
    pub fn level(&self) -> Level {
        match self {
            Self::Ota(event) => event.level(),
            Self::Downlink { source: OPERATOR, .. }
            | Self::Window { repeated: false, .. }
            | Self::Allow { repeated: false }
            | Self::OptedOut { extended: false, .. }
            | Self::Diverged { count: 1, .. } => Level::Key,
            Self::Digest(row) if row.verdict() != Verdict::Healthy => Level::Key,
            _ => Level::Detail,
        }
    }
}

impl From<OtaEvent> for CloudEvent {
    fn from(event: OtaEvent) -> Self {
        Self::Ota(event)
    }
}

impl fmt::Display for CloudEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let whole = |at: Instant| Duration::from_secs(at.elapsed().as_secs());
        match *self {
            Self::Downlink { ref bytes, .. } => match Message::decode(bytes) {
                Ok(message) => write!(f, "sent {message}"),
                Err(_) => write!(f, "sent the bytes [{}]", hex::encode(bytes)),
            },
            Self::Stored { uplink, live } => {
                write!(f, "stored {}{}", if live { "" } else { "delayed " }, Message::from(uplink))
            }
            Self::Duplicate { seq } => write!(f, "dropped uplink {seq}, a copy of a stored row"),
            Self::Unreadable { seq } => write!(f, "uplink {seq} fits no format"),
            Self::Window { until, peak, carbon, repeated } => {
                let cause = match (peak, carbon) {
                    (true, true) => "peak hours and a high carbon index",
                    (true, false) => "peak hours",
                    (false, _) => "a high carbon index",
                };
                let still = if repeated { "still " } else { "" };
                write!(f, "charging {still}waits until {} for {cause}", whole(until))
            }
            Self::Allow { repeated: false } => write!(f, "charging may resume"),
            Self::Allow { repeated: true } => write!(f, "repeating that charging may resume"),
            Self::OptedOut { until, .. } => {
                write!(f, "Charge Now opts out of delay windows until {}", whole(until))
            }
            Self::OptOutEnded => write!(f, "the Charge Now opt-out has ended"),
            Self::Diverged { allowed, resend, .. } => {
                let found =
                    if allowed { "allows charging in a window" } else { "blocks after an allow" };
                let action = if resend { "sending the command again" } else { "no resend is left" };
                write!(f, "the device {found}; {action}")
            }
            Self::Digest(row) => write!(f, "health digest: {row}"),
            Self::Ota(event) => event.fmt(f),
            Self::ColdStart(lambda) => write!(f, "{lambda} starts cold"),
            Self::InvokedTwice(lambda) => write!(f, "{lambda} is invoked twice for one event"),
            Self::Deferred { lambda, outage, wait } => {
                let cause = if outage { "is down with its region" } else { "is throttled" };
                write!(f, "{lambda} {cause}; next attempt in {wait}")
            }
            Self::Conflict(lambda) => write!(f, "a conditional write of {lambda} failed"),
            Self::OverQuota { lambda, wait: Some(wait) } => {
                write!(f, "{lambda} waits {wait} for the send quota")
            }
            Self::OverQuota { lambda, wait: None } => {
                write!(f, "{lambda} finds no slot in the send quota before its time-out")
            }
            Self::TimedOut(lambda) => write!(f, "{lambda} timed out"),
            Self::Discarded(lambda) => write!(f, "an event for {lambda} was discarded"),
        }
    }
}
