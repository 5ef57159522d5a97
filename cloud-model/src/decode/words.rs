//! A message as one line of a trace.

use std::fmt;

use sidetwin_protocol::command::Command;
use sidetwin_protocol::diagnostics::{Diagnostics, ERROR_NAMES, state};
use sidetwin_protocol::ota::Reply;
use sidetwin_protocol::telemetry::{Reason, Telemetry, flag};
use sidetwin_sim_core::Duration;

use super::{Message, OtaRequest, bit_names, name_of, utc};

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Telemetry(telemetry) => write_readings(f, "telemetry", telemetry),
            Self::SidDemo(telemetry) => write_readings(f, "sid_demo", telemetry),
            Self::Diagnostics(diagnostics) => write_diagnostics(f, diagnostics),
            Self::OtaReply(Reply::Ack { status, received, .. }) => {
                write!(f, "OTA ACK: {}, {received} received", status.name())
            }
            Self::OtaReply(Reply::Complete { status, crc32 }) => {
                write!(f, "OTA COMPLETE: {}, CRC 0x{crc32:08x}", status.name())
            }
            Self::OtaReply(Reply::Status { phase, received, chunks, version }) => {
                write!(f, "OTA STATUS: {}, {received} of {chunks} chunks, v{version}", phase.name())
            }
            Self::OtaRequest(OtaRequest::Start(start)) => {
                write!(f, "OTA START: v{}, {} bytes, ", start.version, start.size_bytes)?;
                write!(f, "{} chunks of {}, ", start.chunks, start.chunk_bytes)?;
                write!(f, "CRC 0x{:08x}{}", start.crc32, if start.signed { ", signed" } else { "" })
            }
            Self::OtaRequest(OtaRequest::Chunk { index, data }) => {
                write!(f, "OTA chunk {index}: {} bytes", data.len())
            }
            Self::OtaRequest(OtaRequest::Abort) => write!(f, "OTA ABORT"),
            Self::Command { command, tag } => {
                write_command(f, *command)?;
                f.write_str(if tag.is_some() { ", tagged" } else { "" })
            }
        }
    }
}

fn write_readings(f: &mut fmt::Formatter<'_>, kind: &str, telemetry: &Telemetry) -> fmt::Result {
    let amps = f64::from(telemetry.current_ma) / 1000.0;
    write!(f, "{kind}: pilot {}, {amps:.1} A", telemetry.pilot.name())?;
    bit_names(telemetry.flags, &flag::NAMES).try_for_each(|name| write!(f, ", {name}"))?;
    if let Some(reason @ 1..) = telemetry.reason {
        write!(f, ", reason {}", name_of(reason, &Reason::NAMES))?;
    }
    f.write_str(if telemetry.timestamp_s == Some(0) { ", clock not set" } else { "" })
}

fn write_diagnostics(f: &mut fmt::Formatter<'_>, diagnostics: &Diagnostics) -> fmt::Result {
    let Diagnostics { app_version, boot_count, pending_events, .. } = diagnostics;
    let uptime = Duration::from_secs(diagnostics.uptime_s.into());
    let error = name_of(diagnostics.error_code, &ERROR_NAMES);
    write!(f, "diagnostics: app v{app_version}, up {uptime}, boot count {boot_count}, ")?;
    write!(f, "error {error}, {pending_events} pending")?;
    bit_names(diagnostics.state, &state::NAMES).try_for_each(|name| write!(f, ", {name}"))
}

fn write_command(f: &mut fmt::Formatter<'_>, command: Command) -> fmt::Result {
    match command {
        Command::Pause { duration_min: 0 } => write!(f, "pause: until further notice"),
        Command::Pause { duration_min } => write!(f, "pause: {duration_min} min"),
        Command::Allow => write!(f, "allow"),
        Command::Window { start_s, end_s } => {
            write!(f, "delay window: {} to {}", utc(start_s), utc(end_s))
        }
        Command::TimeSync { epoch_s, .. } => write!(f, "time sync: {}", utc(epoch_s)),
        Command::Diagnostics => write!(f, "diagnostics request"),
    }
}
