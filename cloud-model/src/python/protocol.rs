//! What the worker replies. `worker.py` is the other side.

use serde::Deserialize;
use serde_json::Value;

use super::event::RowChange;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Reply {
    /// The error code of the call that was carried out.
    pub error: Option<String>,
    pub rows: Vec<Row>,
    pub object: Option<Object>,
    /// The answer to a call of the operator's.
    pub response: Value,
    /// What the handler printed after that call.
    pub prints: Vec<String>,
    pub next: Option<Next>,
}

#[derive(Deserialize)]
pub(super) struct Row {
    pub table: String,
    pub change: RowChange,
    pub item: String,
}

/// An S3 object that was created.
#[derive(Deserialize)]
pub(super) struct Object {
    pub bucket: String,
    pub key: String,
    pub size_bytes: u64,
    pub etag: String,
}

/// Where a handler has stopped.
#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub(super) enum Next {
    Call(Call),
    Fetch(Fetch),
    Sleep { duration_us: u64 },
    Returned { result: String },
    Raised { error_type: String, message: String, traceback: Vec<String> },
    Unserved { cause: String },
}

#[derive(Deserialize)]
pub(super) struct Call {
    pub service: String,
    pub operation: String,
    /// The table, key or such that it is about.
    pub subject: String,
    /// Only for the services that the twin provides.
    pub params: Value,
}

#[derive(Deserialize)]
pub(super) struct Fetch {
    pub method: String,
    pub url: String,
    pub authorization: String,
}
