//! What the worker and the containers reply. `worker.py` and `container.py` are the other side.

use std::path::PathBuf;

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
    /// Whether the call gets the same answer until something in its service is changed.
    pub is_repeatable: bool,
    /// The folder of a new container.
    pub folder: PathBuf,
    /// What the handler has printed since it was last heard.
    pub prints: Vec<String>,
    pub next: Option<Next>,
    /// A container's call to moto, or moto's answer.
    #[serde(skip)]
    pub body: Vec<u8>,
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
    /// How it was made, as S3 names that in an event, such as `Put` or `Copy`.
    pub made_by: String,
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
    #[serde(default)]
    pub params: Value,
    /// The whole call as moto takes it, for the other services.
    #[serde(skip)]
    pub body: Vec<u8>,
}

#[derive(Deserialize)]
pub(super) struct Fetch {
    pub method: String,
    pub url: String,
    pub authorization: String,
}
