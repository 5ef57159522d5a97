//! What happens in an account.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use serde::Deserialize;
use sidetwin_sim_core::{Duration, Level};

use crate::aws::iot_wireless::Receipt;

/// One gateway's copy of an uplink.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Uplink {
    /// The number of the device that sent it.
    pub device: u32,
    /// Its bytes.
    pub payload: Vec<u8>,
    /// Its sequence number, and when it reached AWS.
    pub receipt: Receipt,
}

/// Something that a function did, or that AWS did to it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event {
    /// The function's name, or `operator`.
    pub source: &'static str,
    /// The uplink that led to it, through any number of invocations.
    pub uplink: Option<Arc<Uplink>>,
    /// What happened.
    pub kind: EventKind,
}

/// What a write did to a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum RowChange {
    /// There was none with its key.
    Added,
    /// It has other values now.
    Changed,
    /// It is gone.
    Deleted,
}

/// Why an invocation failed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// The handler raised this exception.
    Raised {
        /// The exception's class.
        error_type: String,
        /// Its text.
        message: String,
    },
    /// It reached its time-out.
    TimedOut {
        /// Whether a fault of AWS or the quota held it up.
        is_aws_fault: bool,
    },
}

/// The kinds of [`Event`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// An invocation began.
    Invoked {
        /// Its trigger, in words.
        by: &'static str,
        /// Whether it needed a new container.
        is_cold: bool,
    },
    /// The handler printed a line, or this is a line of its traceback.
    Printed(String),
    /// A call to AWS or to a URL was answered.
    Called {
        /// The operation, and what it was about.
        call: String,
        /// The error's code, if it failed.
        error: Option<String>,
    },
    /// A row was written.
    Row {
        /// The table's name.
        table: String,
        /// What became of the row.
        change: RowChange,
        /// The row's key and the attributes that differ from before, in words.
        item: String,
    },
    /// An S3 object was created.
    Object {
        /// Its bucket.
        bucket: String,
        /// Its key.
        key: String,
    },
    /// Bytes for the radio.
    Downlink {
        /// The number of the device that they are for.
        device: u32,
        /// The payload.
        bytes: Vec<u8>,
    },
    /// The handler returned.
    Returned {
        /// Whether AWS had invoked it, and not another function.
        is_first_hop: bool,
    },
    /// The invocation failed.
    Failed {
        /// Why it failed.
        failure: Failure,
        /// The time until Lambda tries again, if it does.
        retry_in: Option<Duration>,
    },
    /// An event will invoke the function twice.
    InvokedTwice,
    /// An invocation or a send is held up by AWS.
    Waits {
        /// What holds it up.
        reason: &'static str,
        /// For how long.
        wait: Duration,
    },
    /// Lambda gave up on an event.
    Discarded {
        /// Why it did.
        reason: &'static str,
        /// Whether a fault of AWS was the cause.
        is_aws_fault: bool,
    },
}

impl Event {
    /// How much it matters to a reader.
    pub fn level(&self) -> Level {
        match &self.kind {
            EventKind::Printed(_)
            | EventKind::Row { change: RowChange::Added, .. }
            | EventKind::Failed { .. }
            | EventKind::Discarded { .. } => Level::Key,
            // Handlers tend to swallow errors, so each shows, but for those that are routine.
            EventKind::Called { error: Some(code), .. }
                if !["ConditionalCheckFailedException", "NoSuchKey", "404", "401"]
                    .contains(&code.as_str()) =>
            {
                Level::Key
            }
            _ => Level::Detail,
        }
    }
}

pub(super) const TRACEBACK_PREFIX: &str = "traceback: ";

/// Text that a handler chose may hold an object's address, so it stays out of a run's digest.
impl Hash for Event {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.source.hash(state);
        match &self.kind {
            EventKind::Printed(_) | EventKind::Failed { .. } => {}
            _ => self.to_string().hash(state),
        }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            EventKind::Invoked { by, is_cold: true } => write!(f, "starts cold, for {by}"),
            EventKind::Invoked { by, is_cold: false } => write!(f, "starts, for {by}"),
            EventKind::Printed(line) if line.starts_with(TRACEBACK_PREFIX) => f.write_str(line),
            EventKind::Printed(line) => write!(f, "prints: {line}"),
            EventKind::Called { call, error: None } => write!(f, "calls {call}"),
            EventKind::Called { call, error: Some(code) } => write!(f, "calls {call}: {code}"),
            EventKind::Row { table, change, item } => match change {
                RowChange::Added => write!(f, "adds to {table}: {item}"),
                RowChange::Changed => write!(f, "changes in {table}: {item}"),
                RowChange::Deleted => write!(f, "deletes from {table}: {item}"),
            },
            EventKind::Object { bucket, key } => write!(f, "creates s3://{bucket}/{key}"),
            EventKind::Downlink { device, bytes } => {
                write!(f, "sends [{}] to device {device}", hex::encode(bytes))
            }
            EventKind::Returned { .. } => f.write_str("returns"),
            EventKind::Failed { failure, retry_in } => {
                match failure {
                    Failure::Raised { error_type, message } => {
                        write!(f, "fails with {error_type}: {message}")?;
                    }
                    Failure::TimedOut { .. } => f.write_str("times out")?,
                }
                retry_in.map_or(Ok(()), |wait| write!(f, "; next attempt in {wait}"))
            }
            EventKind::InvokedTwice => f.write_str("is invoked twice for one event"),
            EventKind::Waits { reason, wait } => write!(f, "waits {wait}, since {reason}"),
            EventKind::Discarded { reason, .. } => write!(f, "loses an event, since {reason}"),
        }
    }
}
