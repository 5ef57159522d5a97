//! The steps of a Pairing scenario.

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Chance, Duration, Instant};

use super::CHANNELS;
use crate::systems::pending::{self, validate_drop};

/// The farm's faults that wait. It knows a kind of frame by its first byte.
pub(super) type Pending = pending::Pending<Fault, u8>;

/// A fault that takes effect only if it meets something.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fault {
    SaveErrors { station: usize },
    Outage,
    Loss,
    Jam { until: Instant },
    BrokerDown,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Step {
    PressPair(usize),
    FactoryReset(usize),
    PowerOff(usize),
    PowerOn(usize),
    Move(usize, f64),
    LegacyJoin(usize),
    SaveErrors(usize, u32),

    PermitJoin(Duration),
    CloseJoin,
    Approve(usize),
    Reject(usize),
    Cancel,
    Unpair(usize),
    Publish(String, String),

    RestartCoordinator,
    CoordinatorOff,
    CoordinatorOn,
    CoordinatorSaveErrors(u32),
    Channel(u8),

    LinkDown,
    LinkUp,
    Loss(Chance),
    Jam(Duration),
    Drop {
        message: Message,
        #[serde(skip_serializing_if = "Option::is_none")]
        nth: Option<u32>,
        #[serde(skip_serializing_if = "Option::is_none")]
        count: Option<u32>,
    },
    /// The released form `Drop(Offer, 2)`, which begins where the earlier drops end.
    #[serde(rename(deserialize = "drop", serialize = "Drop"))]
    DropMore(Message, u32),
    BrokerDown,
    BrokerUp,
    Heal,
}

/// A kind of frame, by its first byte.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    Advertisement = 0x20,
    Offer = 0x21,
    Accept = 0x22,
    Confirm = 0x23,
    Reject = 0x24,
    Abort = 0x25,
    Telemetry = 0x30,
}

impl Step {
    pub fn validate(&self, nodes: usize) -> Result<(), Invalid> {
        use Step::*;
        if let Move(_, distance_m) = *self {
            require("distance", distance_m, 0.1..=10_000.0)?;
        }
        match *self {
            PressPair(node)
            | FactoryReset(node)
            | PowerOff(node)
            | PowerOn(node)
            | Move(node, _)
            | LegacyJoin(node)
            | SaveErrors(node, _)
            | Approve(node)
            | Reject(node)
            | Unpair(node)
                if node >= nodes =>
            {
                Err(Invalid::new(
                    0,
                    format!("there is no node {node}; they count from 0 to {}", nodes - 1),
                ))
            }
            Drop { nth, count, .. } => validate_drop(nth, count),
            Channel(channel) => require("Channel", channel, CHANNELS),
            // The command carries 32 bits of milliseconds.
            PermitJoin(time) => {
                require("PermitJoin", time, Duration::from_millis(1)..=Duration::from_days(49))
            }
            _ => Ok(()),
        }
    }
}
