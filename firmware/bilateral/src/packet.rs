//! What two units say to each other. Each packet is a write without response.

use core::fmt;

use crc::{CRC_16_IBM_3740, Crc};

use crate::wire::{Reader, join};
use crate::{Bytes, Characteristic, MS, Pattern, Pdu, Settings, Strictness, Verdict, Version};

/// Polynomial 0x1021, initial value 0xFFFF, not reflected.
const CRC16: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

const MESSAGE: u16 = Characteristic::Command as u16;
// These follow the control service's own characteristics.
const VERSION: u16 = 0x010B;
const VERDICT: u16 = 0x010C;
const HELLO: u16 = 0x010D;
const BEACON: u16 = 0x010E;
const PLAN: u16 = 0x010F;
const WISH: u16 = 0x0110;

/// A command, numbered as it is sent. Each says what a message's `data` holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    /// The heartbeat: 1 if the sender hears the other, plus 2 if it gets no pulses in.
    NoOp,
    /// The client's turn has begun: the server's uptime in ms at its end.
    Start,
    /// The sender has stopped until its next boot.
    Stop,
    /// The client asks for a beacon: its sync quality.
    Sync,
    /// The server proposes a new plan, or the client acknowledges that.
    ModeChange,
    /// An emergency stop, which any device may send. From the peer, it also confirms one.
    Emergency,
    /// Only an app sends this, as a single byte: the next pattern.
    Pattern,
}

impl Command {
    pub(crate) const ALL: [Self; 7] = {
        use Command::*;
        [NoOp, Start, Stop, Sync, ModeChange, Emergency, Pattern]
    };
}

/// A command between units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message {
    /// What the receiver is asked to do.
    pub command: Command,
    /// Counts the sender's messages; a gap is a loss.
    pub sequence: u16,
    /// The sender's uptime.
    pub timestamp_ms: u32,
    /// See [`Command`].
    pub data: u32,
}

/// The server's answer to [`Command::Sync`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Beacon {
    /// The server's uptime.
    pub time_us: u64,
    /// How long its session has run.
    pub session_ms: u32,
    /// The low byte of the request's number.
    pub sequence: u8,
    /// The quality that the request gave.
    pub quality: u8,
}

/// What the election goes by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hello {
    /// The sender's charge.
    pub battery_percent: u8,
    /// Whether it is a server already.
    pub serving: bool,
    /// How long its session has run.
    pub session_ms: u32,
}

/// What the user has asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wish {
    /// The settings.
    pub settings: Settings,
    /// Whether an app has sent STOP, and no START since.
    pub paused: bool,
}

/// The turns from one cycle boundary on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    /// The settings of the planned cycles.
    pub wish: Wish,
    /// The server's uptime at the first.
    pub anchor_ms: u32,
}

impl Plan {
    pub(crate) fn anchor_us(&self) -> i64 {
        i64::from(self.anchor_ms) * MS
    }
}

/// Anything that one unit sends the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is described at its type")]
pub enum Packet {
    Message(Message),
    Version(Version),
    Verdict(Verdict),
    Hello(Hello),
    Beacon(Beacon),
    /// The server's plan.
    Plan(Plan),
    /// The client's request.
    Wish(Wish),
}

fn with_crc(parts: &[&[u8]]) -> Bytes {
    let body = join(parts);
    join(&[&body, &CRC16.checksum(&body).to_le_bytes()])
}

fn without_crc(value: &[u8]) -> Option<&[u8]> {
    let (body, crc) = value.split_last_chunk()?;
    (CRC16.checksum(body) == u16::from_le_bytes(*crc)).then_some(body)
}

impl Packet {
    /// The whole PDU.
    pub fn encode(&self) -> Bytes {
        let of_wish = |wish: Wish| join(&[&wish.settings.encode(), &[wish.paused.into()]]);
        let (handle, value) = match *self {
            Self::Message(Message { command, sequence, timestamp_ms, data }) => {
                let (time, data) = (timestamp_ms.to_le_bytes(), data.to_le_bytes());
                (MESSAGE, with_crc(&[&[command as u8], &sequence.to_le_bytes(), &time, &data]))
            }
            Self::Version(Version { hash, number, strictness }) => {
                (VERSION, join(&[&hash.to_le_bytes(), &number, &[strictness as u8]]))
            }
            Self::Verdict(verdict) => (VERDICT, join(&[&[verdict as u8]])),
            Self::Hello(Hello { battery_percent, serving, session_ms }) => {
                (HELLO, join(&[&[battery_percent, serving.into()], &session_ms.to_le_bytes()]))
            }
            Self::Beacon(Beacon { time_us, session_ms, sequence, quality }) => {
                let (time, session) = (time_us.to_le_bytes(), session_ms.to_le_bytes());
                (BEACON, with_crc(&[&time, &session, &[sequence, quality]]))
            }
            Self::Plan(Plan { wish, anchor_ms }) => {
                (PLAN, join(&[&of_wish(wish), &anchor_ms.to_le_bytes()]))
            }
            Self::Wish(wish) => (WISH, of_wish(wish)),
        };
        Pdu::Tell { handle, value: &value }.encode()
    }

    /// `None` for any other PDU, a wrong length or checksum, or a value out of range.
    pub fn decode(pdu: &[u8]) -> Option<Self> {
        let Pdu::Tell { handle, value } = Pdu::decode(pdu)? else { return None };
        let checked = matches!(handle, MESSAGE | BEACON);
        let reader = &mut Reader(if checked { without_crc(value)? } else { value });
        let wish = |reader: &mut Reader<'_>| {
            Some(Wish { settings: Settings::read(reader)?, paused: reader.flag()? })
        };
        let packet = match handle {
            MESSAGE => Self::Message(Message {
                command: reader.pick(&Command::ALL)?,
                sequence: reader.u16()?,
                timestamp_ms: reader.u32()?,
                data: reader.u32()?,
            }),
            VERSION => Self::Version(Version {
                hash: reader.u32()?,
                number: reader.array()?,
                strictness: reader.pick(&Strictness::ALL)?,
            }),
            VERDICT => Self::Verdict(reader.pick(&Verdict::ALL)?),
            HELLO => Self::Hello(Hello {
                battery_percent: reader.u8()?,
                serving: reader.flag()?,
                session_ms: reader.u32()?,
            }),
            BEACON => Self::Beacon(Beacon {
                // No uptime is as long as a message's 32 bits of milliseconds allow.
                time_us: Some(u64::from_le_bytes(reader.array()?)).filter(|us| us >> 42 == 0)?,
                session_ms: reader.u32()?,
                sequence: reader.u8()?,
                quality: reader.u8()?,
            }),
            PLAN => Self::Plan(Plan { wish: wish(reader)?, anchor_ms: reader.u32()? }),
            WISH => Self::Wish(wish(reader)?),
            _ => return None,
        };
        reader.finish(packet)
    }
}

impl fmt::Display for Wish {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let it = &self.settings;
        let (cycle_ms, duty, pattern) = (it.cycle_ms(), it.duty_percent(), it.pattern() as usize);
        write!(
            f,
            "mode {}: {cycle_ms} ms at {duty} %, {}",
            it.mode as u8,
            Pattern::NAMES[pattern]
        )?;
        write!(f, ", PWM {} %{}", it.pwm_percent, if self.paused { ", paused" } else { "" })
    }
}

impl fmt::Display for Packet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Message(Message { command, sequence, data, .. }) => match command {
                Command::NoOp => write!(f, "heartbeat #{sequence}"),
                Command::Start => write!(f, "START #{sequence}, to end by {data} ms"),
                Command::Stop => write!(f, "STOP #{sequence}"),
                Command::Sync => write!(f, "SYNC #{sequence}"),
                Command::ModeChange => write!(f, "MODE_CHANGE #{sequence}"),
                Command::Emergency => write!(f, "EMERGENCY #{sequence}"),
                Command::Pattern => write!(f, "PATTERN #{sequence}"),
            },
            Self::Version(Version { hash, number: [major, minor, patch], .. }) => {
                write!(f, "version {major}.{minor}.{patch}, {hash:08x}")
            }
            Self::Verdict(verdict) => write!(f, "verdict {}", verdict.name()),
            Self::Hello(Hello { battery_percent, serving, .. }) => {
                write!(f, "hello, {battery_percent} %{}", if serving { ", serving" } else { "" })
            }
            Self::Beacon(beacon) => write!(f, "beacon, {} us", beacon.time_us),
            Self::Plan(plan) => write!(f, "plan, {} from {} ms", plan.wish, plan.anchor_ms),
            Self::Wish(wish) => write!(f, "wish, {wish}"),
        }
    }
}
