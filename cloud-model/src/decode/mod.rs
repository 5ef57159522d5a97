//! Reads any SideCharge payload, in either direction, for the decoder Lambda and for people.

mod deployed;
mod fields;
mod text;
mod words;

pub use fields::Field;
pub use text::payload_bytes;

use sidetwin_protocol::auth::TAG_BYTES;
use sidetwin_protocol::command::{self, Command};
use sidetwin_protocol::diagnostics::{self, Diagnostics};
use sidetwin_protocol::ota::{self, Reply, Request, Start};
use sidetwin_protocol::telemetry::{self, Pilot, Telemetry};

/// The `version` of readings that came in the Sidewalk demo's wrapping.
const SID_DEMO_VERSION: u8 = 1;

/// Something that a device sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Uplink {
    /// Readings in any format, sid_demo included.
    Telemetry(Telemetry),
    /// The answer to a diagnostics request.
    Diagnostics(Diagnostics),
    /// An answer in an update.
    OtaReply(Reply),
}

impl Uplink {
    /// Reads an uplink without allocating. [`Message::decode`] says why one is unreadable.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        match *bytes.first()? {
            telemetry::MAGIC => Telemetry::decode(bytes).map(Self::Telemetry),
            diagnostics::MAGIC => Diagnostics::decode(bytes).map(Self::Diagnostics),
            ota::MAGIC => Reply::decode(bytes).map(Self::OtaReply),
            // The sid_demo scan finds readings in much that has none, so known types never reach it.
            command::CHARGE_CONTROL | command::TIME_SYNC => None,
            _ => Telemetry::decode_sid_demo(bytes).map(Self::Telemetry),
        }
    }
}

/// An OTA request that owns its bytes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum OtaRequest {
    /// Open a transfer.
    Start(Start),
    /// A piece of the image.
    Chunk {
        /// The chunk's position in the whole image.
        index: u16,
        /// The chunk's bytes.
        data: Vec<u8>,
    },
    /// Forget the transfer.
    Abort,
}

/// Any uplink or downlink. It prints as one line of plain words.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Message {
    /// Readings in formats 0x06 to 0x0A.
    Telemetry(Telemetry),
    /// Readings in the Sidewalk demo's wrapping.
    SidDemo(Telemetry),
    /// The answer to a diagnostics request.
    Diagnostics(Diagnostics),
    /// From the device, in an update.
    OtaReply(Reply),
    /// To the device, in an update.
    OtaRequest(OtaRequest),
    /// A command to the app.
    Command {
        /// What the app is asked to do.
        command: Command,
        /// The command's HMAC tag, unchecked.
        tag: Option<[u8; TAG_BYTES]>,
    },
}

impl From<Uplink> for Message {
    fn from(uplink: Uplink) -> Self {
        match uplink {
            Uplink::Telemetry(readings) if readings.version == SID_DEMO_VERSION => {
                Self::SidDemo(readings)
            }
            Uplink::Telemetry(readings) => Self::Telemetry(readings),
            Uplink::Diagnostics(diagnostics) => Self::Diagnostics(diagnostics),
            Uplink::OtaReply(reply) => Self::OtaReply(reply),
        }
    }
}

impl Message {
    /// Reads a payload, or says what is wrong with it.
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let uplink = Uplink::decode(bytes).map(Self::from);
        uplink.or_else(|| Self::decode_downlink(bytes)).ok_or_else(|| cause(bytes))
    }

    fn decode_downlink(bytes: &[u8]) -> Option<Self> {
        if let Some(request) = Request::decode(bytes) {
            return Some(Self::OtaRequest(match request {
                Request::Start(start) => OtaRequest::Start(start),
                Request::Chunk { index, data } => OtaRequest::Chunk { index, data: data.to_vec() },
                Request::Abort => OtaRequest::Abort,
            }));
        }
        let (command, rest) = Command::split(bytes)?;
        let tag = rest.try_into().ok().filter(|_| command.takes_tag());
        (tag.is_some() || rest.is_empty()).then_some(Self::Command { command, tag })
    }
}

/// Why the codecs refused `bytes`.
fn cause(bytes: &[u8]) -> String {
    let (name, length_bytes) = match layout(bytes) {
        Ok(layout) => layout,
        Err(cause) => return cause,
    };
    if bytes.len() < length_bytes {
        return format!("{name} is truncated: it needs {length_bytes} bytes, not {}", bytes.len());
    }
    let extra_bytes = bytes.len() - length_bytes;
    let flaw = match *bytes {
        [telemetry::MAGIC, _, state, ..] if Pilot::from_code(state).is_none() => {
            format!("there is no J1772 state {state}")
        }
        [telemetry::MAGIC, _, _, low, high, ..] => {
            format!("no pilot carries {} mV", u16::from_le_bytes([low, high]))
        }
        [ota::MAGIC, Request::CHUNK, ..] => format!("it holds over {} bytes", ota::CHUNK_BYTES),
        [ota::MAGIC, Reply::STATUS, phase, ..] => format!("there is no phase {phase}"),
        [ota::MAGIC, _, status, ..] => format!("there is no status {status}"),
        [command::TIME_SYNC, 0, 0, 0, 0, ..] => "second 0 means that a clock is not set".into(),
        [command::TIME_SYNC, ..] => format!("it has {length_bytes} bytes, not {}", bytes.len()),
        _ if Command::split(bytes).is_none() => "it ends before it starts".into(),
        _ => format!("a tag has {TAG_BYTES} bytes, not {extra_bytes}"),
    };
    format!("{name} is implausible: {flaw}")
}

/// The name and least length of the format that the first bytes announce.
fn layout(bytes: &[u8]) -> Result<(&'static str, usize), String> {
    let unknown = |what, code: u8| Err(format!("there is no {what} 0x{code:02X}"));
    Ok(match *bytes {
        [] => return Err("the payload is empty".into()),
        [telemetry::MAGIC] | [telemetry::MAGIC, 0x06, ..] => ("telemetry", 8),
        [telemetry::MAGIC, 0x07 | 0x08, ..] => ("telemetry", 12),
        [telemetry::MAGIC, 0x09, ..] => ("telemetry", 13),
        [telemetry::MAGIC, 0x0A, ..] => ("telemetry", 15),
        [telemetry::MAGIC, version, ..] => return unknown("telemetry format", version),
        [diagnostics::MAGIC] | [diagnostics::MAGIC, diagnostics::VERSION, ..] => {
            ("the diagnostics uplink", 14)
        }
        [diagnostics::MAGIC, version, ..] => return unknown("diagnostics format", version),
        [ota::MAGIC] => ("the OTA message", 2),
        [ota::MAGIC, Request::START, ..] => ("OTA START", 18),
        [ota::MAGIC, Request::CHUNK, ..] => ("the OTA chunk", 5),
        [ota::MAGIC, Reply::ACK, ..] => ("the OTA ACK", 7),
        [ota::MAGIC, Reply::COMPLETE, ..] => ("OTA COMPLETE", 7),
        [ota::MAGIC, Reply::STATUS, ..] => ("OTA STATUS", 11),
        [ota::MAGIC, subtype, ..] => return unknown("OTA subtype", subtype),
        [command::CHARGE_CONTROL] | [command::CHARGE_CONTROL, 0 | 1, ..] => ("the command", 4),
        [command::CHARGE_CONTROL, 2, ..] => ("the delay window", 10),
        [command::CHARGE_CONTROL, subtype, ..] => return unknown("charge command", subtype),
        [command::TIME_SYNC, ..] => ("the time sync", 9),
        [first, ..] => {
            return Err(format!(
                "no message starts with 0x{first:02X} and has this length, \
                 and it holds no sid_demo readings"
            ));
        }
    })
}

/// The names of the bits that are set, lowest first.
pub(crate) fn bit_names(bits: u8, names: &[&'static str; 8]) -> impl Iterator<Item = &'static str> {
    names.iter().enumerate().filter(move |(bit, _)| bits >> bit & 1 != 0).map(|(_, name)| *name)
}

fn name_of(code: u8, names: &[&'static str]) -> &'static str {
    names.get(usize::from(code)).copied().unwrap_or("unknown")
}

/// A SideCharge second, which prints in UTC.
fn utc(epoch_s: u32) -> jiff::Timestamp {
    let unix_s = sidetwin_protocol::EPOCH_UNIX_S + i64::from(epoch_s);
    jiff::Timestamp::from_second(unix_s).unwrap_or(jiff::Timestamp::MAX)
}
