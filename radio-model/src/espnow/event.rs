//! What the medium tells its user.

use std::fmt;

use super::Mac;

/// Something that happened on the medium. Stations are named by index.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Event {
    /// A message arrived. Repeats of a unicast are not reported again.
    Received {
        /// The receiver.
        station: usize,
        /// The sender.
        from: usize,
        /// The message.
        bytes: Vec<u8>,
        /// The frame's signal strength.
        rssi_dbm: i8,
    },
    /// A unicast is over.
    Sent {
        /// The sender.
        station: usize,
        /// The frame's destination.
        to: Mac,
        /// Whether a MAC ack came back. The message may have arrived without one.
        acked: bool,
    },
    /// One transmission of a unicast or its ack was lost, or nobody heard a broadcast.
    Lost {
        /// The sender of the message.
        from: usize,
        /// The frame's destination.
        to: Mac,
        /// The message.
        bytes: Vec<u8>,
        /// The cause of the loss.
        cause: Cause,
    },
}

/// Why a transmission was lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    /// The chance of loss struck.
    Noise,
    /// Another frame began in the same slot.
    Collision,
    /// The frame arrived below the sensitivity.
    TooWeak,
    /// No addressee was on and listening on that channel.
    NoListener,
    /// The medium was out.
    Outage,
    /// `Medium::drop_next` chose it.
    Dropped,
    /// The message arrived, but its sender cannot know.
    AckLost,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Noise => "noise spoilt it",
            Self::Collision => "it collided with another frame",
            Self::TooWeak => "the signal was too weak",
            Self::NoListener => "nobody was listening for it on that channel",
            Self::Outage => "the radio link was out",
            Self::Dropped => "a step dropped it",
            Self::AckLost => "it arrived, but its ack was lost",
        })
    }
}

/// Why a message was refused. No event follows a refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SendError {
    /// A broadcast found the channel in use.
    Busy,
    /// The addressee of a unicast is not among the sender's peers.
    NoPeer,
    /// The station has no power, or does not exist.
    Off,
    /// The message does not fit in a frame.
    TooLong,
    /// The station holds as many messages as it can.
    QueueFull,
}

impl fmt::Display for SendError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Busy => "the channel is busy",
            Self::NoPeer => "the addressee is not a peer",
            Self::Off => "the station is off",
            Self::TooLong => "the message is too long",
            Self::QueueFull => "the send queue is full",
        })
    }
}

impl std::error::Error for SendError {}
