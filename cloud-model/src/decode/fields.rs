//! A message as named values, for tables and JSON.

use std::fmt;

use serde::Serialize;
use sidetwin_protocol::command::Command;
use sidetwin_protocol::diagnostics::{Diagnostics, ERROR_NAMES, state};
use sidetwin_protocol::ota::Reply;
use sidetwin_protocol::telemetry::{Reason, Telemetry, flag};

use super::{Message, OtaRequest, bit_names, name_of, utc};

/// One value of a message. It serializes as the bare value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Field {
    /// A number, as on the wire.
    Number(u64),
    /// A name, a time or hex digits.
    Text(String),
    /// Yes or no.
    Bool(bool),
    /// The names of the bits that are set.
    Names(Vec<&'static str>),
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Bool(truth) => truth.fmt(f),
            Self::Names(names) if names.is_empty() => f.pad("none"),
            Self::Names(names) => f.pad(&names.join(", ")),
        }
    }
}

type Fields = Vec<(&'static str, Field)>;

fn number(value: impl Into<u64>) -> Field {
    Field::Number(value.into())
}

fn text(value: impl ToString) -> Field {
    Field::Text(value.to_string())
}

impl Message {
    /// The name of its type.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Telemetry(_) => "telemetry",
            Self::SidDemo(_) => "sid_demo",
            Self::Diagnostics(_) => "diagnostics",
            Self::OtaReply(Reply::Ack { .. }) => "ota_ack",
            Self::OtaReply(Reply::Complete { .. }) => "ota_complete",
            Self::OtaReply(Reply::Status { .. }) => "ota_status",
            Self::OtaRequest(OtaRequest::Start(_)) => "ota_start",
            Self::OtaRequest(OtaRequest::Chunk { .. }) => "ota_chunk",
            Self::OtaRequest(OtaRequest::Abort) => "ota_abort",
            Self::Command { command: Command::Pause { .. }, .. } => "pause",
            Self::Command { command: Command::Allow, .. } => "allow",
            Self::Command { command: Command::Window { .. }, .. } => "delay_window",
            Self::Command { command: Command::TimeSync { .. }, .. } => "time_sync",
            Self::Command { command: Command::Diagnostics, .. } => "diagnostics_request",
        }
    }

    /// The message's values, `kind` first. Those that its format lacks are left out.
    pub fn fields(&self) -> Vec<(&'static str, Field)> {
        let mut fields = vec![("kind", text(self.kind()))];
        fields.extend(match self {
            Self::Telemetry(telemetry) | Self::SidDemo(telemetry) => readings(telemetry),
            Self::Diagnostics(diagnostics) => diagnostics_fields(diagnostics),
            Self::OtaReply(reply) => reply_fields(*reply),
            Self::OtaRequest(request) => request_fields(request),
            Self::Command { command, .. } => command_fields(*command),
        });
        if let Self::Command { tag: Some(tag), .. } = self {
            fields.push(("tag", text(hex::encode(tag))));
        }
        fields
    }
}

fn readings(telemetry: &Telemetry) -> Fields {
    let mut fields = vec![
        ("version", number(telemetry.version)),
        ("j1772", text(telemetry.pilot.name())),
        ("pilot_mv", number(telemetry.pilot_mv)),
        ("current_ma", number(telemetry.current_ma)),
        ("flags", number(telemetry.flags)),
        ("flag_names", Field::Names(bit_names(telemetry.flags, &flag::NAMES).collect())),
    ];
    let optional = [
        ("timestamp", telemetry.timestamp_s.map(number)),
        ("time", telemetry.timestamp_s.filter(|&s| s != 0).map(utc).map(text)),
        ("reason", telemetry.reason.map(number)),
        ("reason_name", telemetry.reason.map(|code| text(name_of(code, &Reason::NAMES)))),
        ("app_version", telemetry.app_version.map(number)),
        ("platform_version", telemetry.platform_version.map(number)),
    ];
    fields.extend(optional.into_iter().filter_map(|(name, field)| Some((name, field?))));
    fields
}

fn diagnostics_fields(diagnostics: &Diagnostics) -> Fields {
    let mut fields = vec![
        ("abi", number(diagnostics.abi)),
        ("uptime_s", number(diagnostics.uptime_s)),
        ("boot_count", number(diagnostics.boot_count)),
        ("error", number(diagnostics.error_code)),
        ("error_name", text(name_of(diagnostics.error_code, &ERROR_NAMES))),
        ("state", number(diagnostics.state)),
        ("state_names", Field::Names(bit_names(diagnostics.state, &state::NAMES).collect())),
        ("pending_events", number(diagnostics.pending_events)),
        ("app_version", number(diagnostics.app_version)),
    ];
    fields.extend(diagnostics.platform_version.map(|build| ("platform_version", number(build))));
    fields
}

fn reply_fields(reply: Reply) -> Fields {
    match reply {
        Reply::Ack { status, next, received } => vec![
            ("status", number(status as u8)),
            ("status_name", text(status.name())),
            ("next_chunk", number(next)),
            ("chunks_received", number(received)),
        ],
        Reply::Complete { status, crc32 } => vec![
            ("status", number(status as u8)),
            ("status_name", text(status.name())),
            ("crc32", text(format_args!("0x{crc32:08x}"))),
        ],
        Reply::Status { phase, received, chunks, version } => vec![
            ("phase", number(phase as u8)),
            ("phase_name", text(phase.name())),
            ("chunks_received", number(received)),
            ("chunks", number(chunks)),
            ("app_version", number(version)),
        ],
    }
}

fn request_fields(request: &OtaRequest) -> Fields {
    match request {
        OtaRequest::Start(start) => vec![
            ("size_bytes", number(start.size_bytes)),
            ("chunks", number(start.chunks)),
            ("chunk_bytes", number(start.chunk_bytes)),
            ("crc32", text(format_args!("0x{:08x}", start.crc32))),
            ("app_version", number(start.version)),
            ("signed", Field::Bool(start.signed)),
        ],
        OtaRequest::Chunk { index, data } => {
            vec![("index", number(*index)), ("data", text(hex::encode(data)))]
        }
        OtaRequest::Abort => Vec::new(),
    }
}

fn command_fields(command: Command) -> Fields {
    match command {
        Command::Pause { duration_min } => vec![("duration_min", number(duration_min))],
        Command::Window { start_s, end_s } => vec![
            ("start", number(start_s)),
            ("start_time", text(utc(start_s))),
            ("end", number(end_s)),
            ("end_time", text(utc(end_s))),
        ],
        Command::TimeSync { epoch_s, watermark_s } => vec![
            ("timestamp", number(epoch_s)),
            ("time", text(utc(epoch_s))),
            ("watermark", number(watermark_s)),
        ],
        Command::Allow | Command::Diagnostics => Vec::new(),
    }
}
