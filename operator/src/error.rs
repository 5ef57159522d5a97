//! What can go wrong with AWS, in words that hold no secret.

use std::fmt;

use aws_sdk_s3::config::http::HttpResponse;
use aws_sdk_s3::error::{ProvideErrorMetadata, SdkError};

const REJECTED_CODES: [&str; 10] = [
    "ExpiredToken",
    "IncompleteSignature",
    "InvalidAccessKeyId",
    "InvalidClientTokenId",
    "InvalidSignature",
    "InvalidToken",
    "MissingAuthenticationToken",
    "SignatureDoesNotMatch",
    "TokenRefreshRequired",
    "UnrecognizedClient",
];
const THROTTLED_CODES: [&str; 5] = [
    "ProvisionedThroughputExceeded",
    "RequestLimitExceeded",
    "SlowDown",
    "Throttling",
    "TooManyRequests",
];
const CONFLICT_CODES: [&str; 3] =
    ["ConditionalCheckFailed", "ConditionalRequestConflict", "PreconditionFailed"];
const NOT_FOUND_CODES: [&str; 3] = ["NoSuchBucket", "NoSuchKey", "ResourceNotFound"];

/// Why an operation on the account failed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A setting of AWS is wrong, for this reason.
    Settings(String),
    /// None of the usual places has credentials.
    NoCredentials,
    /// Credentials are configured, but could not be loaded for this reason.
    Credentials(String),
    /// None of the usual places names a region.
    NoRegion,
    /// This region has no table of sessions under its usual names.
    NoTable(String),
    /// The table with this name has the keys of neither layout.
    UnknownLayout(String),
    /// AWS does not know the credentials, or they have expired.
    Rejected(Call),
    /// The credentials lack the permission.
    Denied(Call),
    /// AWS throttled every attempt.
    Throttled(Call),
    /// No attempt got an answer.
    Unreachable(Call),
    /// The bucket, object, table or device does not exist.
    NotFound(Call),
    /// What was to be written has changed since it was read.
    Conflict(Call),
    /// Any other failure of a call.
    Failed(Call),
}

/// A call that failed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Call {
    /// The action and its resource, such as `s3:GetObject on s3://bucket/key`.
    pub action: String,
    /// AWS's error code, or empty.
    pub code: String,
    /// The cause, in AWS's words or the SDK's.
    pub cause: String,
}

impl Error {
    /// Sorts an error of the SDK, and hides `secrets` in its text.
    pub(crate) fn of<E>(action: &str, error: &SdkError<E, HttpResponse>, secrets: &[String]) -> Self
    where
        E: ProvideErrorMetadata + std::error::Error + 'static,
    {
        let status = error.raw_response().map(|response| response.status().as_u16());
        let code = error.code().unwrap_or_default();
        let is_among = |codes: &[&str]| codes.contains(&code.trim_end_matches("Exception"));
        let cause = match (error.message(), status) {
            // AWS explains a bad signature by quoting the request, with its session token.
            _ if is_among(&REJECTED_CODES) => code.to_owned(),
            (Some(message), _) if code.is_empty() => message.to_owned(),
            (Some(message), _) => format!("{code}: {message}"),
            (None, Some(status @ 300..)) => format!("HTTP {status} {code}").trim_end().to_owned(),
            (None, _) => root_cause(error),
        };
        let call =
            Call { action: action.to_owned(), code: code.to_owned(), cause: hide(cause, secrets) };
        match error {
            SdkError::TimeoutError(_) => Self::Unreachable(call),
            SdkError::DispatchFailure(failure) if failure.is_io() || failure.is_timeout() => {
                Self::Unreachable(call)
            }
            _ if is_among(&REJECTED_CODES) => Self::Rejected(call),
            _ if is_among(&THROTTLED_CODES) || status == Some(429) => Self::Throttled(call),
            _ if code.starts_with("AccessDenied") || status == Some(403) => Self::Denied(call),
            _ if is_among(&CONFLICT_CODES) => Self::Conflict(call),
            _ if is_among(&NOT_FOUND_CODES) => Self::NotFound(call),
            _ => Self::Failed(call),
        }
    }

    pub(crate) fn failed(action: &str, cause: impl fmt::Display) -> Self {
        Self::Failed(Call {
            action: action.to_owned(),
            code: String::new(),
            cause: cause.to_string(),
        })
    }

    /// Whether the same call may well work a moment later.
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::Throttled(_) | Self::Unreachable(_) | Self::Failed(_))
    }
}

/// The innermost cause, since the SDK's outer ones say only "dispatch failure" and the like.
pub(crate) fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    let text = error.to_string();
    // What a credential process wrote may hold the very secret that it failed to pass on.
    let shown = text.split(". Stderr:").next().unwrap_or_default();
    shown.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn hide(mut text: String, secrets: &[String]) -> String {
    // Dummy credentials such as "test" would match ordinary words.
    const SHORTEST_SECRET_BYTES: usize = 8;
    for secret in secrets.iter().filter(|secret| secret.len() >= SHORTEST_SECRET_BYTES) {
        text = text.replace(secret, "(hidden)");
    }
    text
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, call) = match self {
            Self::Settings(cause) => return write!(f, "bad settings: {cause}"),
            Self::NoCredentials => return write!(f, "no credentials were found"),
            Self::Credentials(cause) => {
                return write!(f, "the credentials could not be loaded: {cause}");
            }
            Self::NoRegion => return write!(f, "no region is set"),
            Self::NoTable(region) => return write!(f, "{region} has no table of update sessions"),
            Self::UnknownLayout(table) => {
                return write!(f, "the table {table} does not have the keys of a session table");
            }
            Self::Rejected(call) => ("the credentials are wrong or have expired", call),
            Self::Denied(call) => ("access denied", call),
            Self::Throttled(call) => ("throttled at every attempt", call),
            Self::Unreachable(call) => ("no answer", call),
            Self::NotFound(call) => ("not found", call),
            Self::Conflict(call) => ("somebody else wrote first", call),
            Self::Failed(call) => ("a call failed", call),
        };
        write!(f, "{what}: {} ({})", call.action, call.cause)
    }
}

impl std::error::Error for Error {}
