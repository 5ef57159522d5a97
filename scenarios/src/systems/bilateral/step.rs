//! The steps of a Bilateral scenario.

use serde::{Deserialize, Serialize};
use sidetwin_bilateral::{Characteristic, Command, Packet};
use sidetwin_radio_model::ble::BleSettings;
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Chance, Duration};

use crate::systems::pending::{self, validate_drop};

const MAX_PDU_BYTES: usize = 244;

/// The pair's faults that wait.
pub(super) type Pending = pending::Pending<Fault, Message>;

/// A fault that takes effect only if it meets something. A number names a unit.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fault {
    Stall(usize),
    Sense(usize),
    CorruptStore(usize),
    Stranger(usize),
    Outage,
    Loss,
    Latency,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Step {
    Press(usize),
    Hold(usize, Duration),
    PowerOff(usize),
    PowerOn(usize),
    Battery(usize, f64),
    Stall(usize, bool),
    SenseFault(usize, bool),
    Hang(usize, Duration),
    CorruptStore(usize),

    Read(usize, Characteristic),
    Write(usize, Characteristic, u32),
    PhoneSend(usize, String),
    PhoneBond(usize),
    PhoneLeave,
    StrangerWrite(usize, Characteristic, u32),
    StrangerSend(usize, String),

    LinkDown,
    LinkUp,
    Loss(Chance),
    Latency(Duration),
    Drop {
        message: Message,
        #[serde(skip_serializing_if = "Option::is_none")]
        nth: Option<u32>,
        #[serde(skip_serializing_if = "Option::is_none")]
        count: Option<u32>,
    },
    Heal,
}

/// A kind of message between the units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Message {
    Heartbeat,
    Start,
    Stop,
    Sync,
    ModeChange,
    Emergency,
    Version,
    Verdict,
    Hello,
    Beacon,
    Plan,
    Wish,
}

impl Message {
    /// The kind of a PDU, if it is one that the units send each other.
    pub fn of(pdu: &[u8]) -> Option<Self> {
        Some(match Packet::decode(pdu)? {
            Packet::Message(message) => match message.command {
                Command::NoOp => Self::Heartbeat,
                Command::Start => Self::Start,
                Command::Stop => Self::Stop,
                Command::Sync => Self::Sync,
                Command::ModeChange => Self::ModeChange,
                Command::Emergency => Self::Emergency,
                Command::Pattern => return None,
            },
            Packet::Version(_) => Self::Version,
            Packet::Verdict(_) => Self::Verdict,
            Packet::Hello(_) => Self::Hello,
            Packet::Beacon(_) => Self::Beacon,
            Packet::Plan(_) => Self::Plan,
            Packet::Wish(_) => Self::Wish,
        })
    }
}

impl Step {
    fn unit(&self) -> Option<usize> {
        use Step::*;
        match *self {
            Press(unit) | Hold(unit, _) | PowerOff(unit) | PowerOn(unit) | Battery(unit, _) => {
                Some(unit)
            }
            Stall(unit, _) | SenseFault(unit, _) | Hang(unit, _) | CorruptStore(unit) => Some(unit),
            Read(unit, _) | Write(unit, ..) | PhoneSend(unit, _) | PhoneBond(unit) => Some(unit),
            StrangerWrite(unit, ..) | StrangerSend(unit, _) => Some(unit),
            PhoneLeave | LinkDown | LinkUp | Loss(_) | Latency(_) | Drop { .. } | Heal => None,
        }
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        if let Some(unit @ 2..) = self.unit() {
            return Err(Invalid::new(0, format!("there is no unit {unit}; they are 0 and 1")));
        }
        match self {
            Self::Hold(_, time) => {
                require("Hold", *time, Duration::from_millis(1)..=Duration::from_days(1))
            }
            Self::Battery(_, percent) => require("Battery", *percent, 0.0..=100.0),
            Self::Drop { nth, count, .. } => validate_drop(*nth, *count),
            Self::Latency(latency) => {
                BleSettings { latency: *latency, ..BleSettings::default() }.validate()
            }
            Self::Write(_, target, number) | Self::StrangerWrite(_, target, number)
                if target.decode(&target.encode(*number)) != Some(*number) =>
            {
                let size = target.size_bytes();
                Err(Invalid::new(2, format!("{number} does not fit the {size} B of {target:?}")))
            }
            Self::PhoneSend(_, text) | Self::StrangerSend(_, text) => match hex::decode(text) {
                Ok(pdu) if (1..=MAX_PDU_BYTES).contains(&pdu.len()) => Ok(()),
                _ => Err(Invalid::new(1, format!("a PDU is 1 to {MAX_PDU_BYTES} bytes in hex"))),
            },
            _ => Ok(()),
        }
    }
}
