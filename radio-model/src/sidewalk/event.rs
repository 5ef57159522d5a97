//! What a link tells its owner.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Action, MTU_BYTES, Payload};
use crate::lora::Miss;

/// Which way a message travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Direction {
    /// From the device to the cloud.
    Up,
    /// From the cloud to the device.
    Down,
}

/// Something that happened on a link.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum LinkEvent {
    /// For the device: the stack has joined the network, or noticed that it is gone.
    Ready(bool),
    /// For the cloud: one copy of an uplink.
    UplinkArrived {
        /// The message.
        payload: Payload,
        /// 14 bits, the same for all copies and link retries of a message.
        seq: u16,
        /// The signal's strength at the gateway that sent this copy.
        rssi_dbm: i16,
    },
    /// For the device: the network acknowledged an uplink.
    UplinkConfirmed {
        /// The tag that was given to `send_uplink`.
        tag: u32,
    },
    /// For the device: an uplink was not acknowledged. It may still have arrived.
    SendFailed {
        /// The tag that was given to `send_uplink`.
        tag: u32,
    },
    /// For the device: a downlink. Repeats by the link layer have been filtered out.
    DownlinkArrived {
        /// The message.
        payload: Payload,
    },
    /// For the trace: one transmission was lost, or a message was discarded.
    Lost {
        /// The message's direction.
        direction: Direction,
        /// The message, or as much of it as fits.
        payload: Payload,
        /// The cause of the loss.
        cause: Cause,
    },
    /// For the trace: a message got through, but its link ack did not.
    AckLost {
        /// The message's direction; the ack went the other way.
        direction: Direction,
        /// The message.
        payload: Payload,
        /// The cause of the loss.
        cause: Cause,
    },
    /// For the trace: a tamper has found its message.
    Tampered {
        /// The message's direction.
        direction: Direction,
        /// The message.
        payload: Payload,
        /// What will happen to the message.
        action: Action,
    },
}

/// Why something was lost. It prints as a clause that can follow "lost: ".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    /// The link's plain chance of loss.
    Noise,
    /// The bad state of the burst model.
    Burst,
    /// The link is down.
    Outage,
    /// The physical layer.
    Radio(Miss),
    /// The gateway was sending something else when an ack was due.
    GatewayBusy,
    /// The device's stack stopped while the frame was on the air.
    NotListening,
    /// A [`Tamper`](super::Tamper).
    Dropped,
    /// The message is longer than the MTU.
    Oversize {
        /// The message's length.
        bytes: u32,
    },
    /// The message outlived its time in the queue.
    Expired,
    /// The queue had no room for the message.
    QueueFull,
    /// The link layer used all its retries on the message.
    GaveUp,
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Up => "uplink",
            Self::Down => "downlink",
        })
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Noise => "radio noise",
            Self::Burst => "a burst of interference",
            Self::Outage => "the link is down",
            Self::Radio(Miss::TooWeak) => "the signal was too weak",
            Self::Radio(Miss::Collision) => "it collided with another transmission",
            Self::Radio(Miss::HalfDuplex) => "the receiver was transmitting",
            Self::GatewayBusy => "the gateway was sending something else",
            Self::NotListening => "the device was not listening",
            Self::Dropped => "a step dropped it",
            Self::Oversize { bytes } => {
                return write!(f, "it has {bytes} bytes, and the link carries {MTU_BYTES}");
            }
            Self::Expired => "it expired in the queue",
            Self::QueueFull => "the queue was full",
            Self::GaveUp => "the link ran out of retries",
        })
    }
}
