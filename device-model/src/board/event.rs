//! What a board does that can be seen from outside, and what can go wrong with one.

use std::fmt;

use sidetwin_platform::Mode;

use super::{Channel, Pin};
use crate::flash::{Moment, PowerCut};

/// Longer than the link's MTU, so that an oversize uplink still looks oversize when cut to this.
const KEPT_BYTES: usize = 32;

/// Something that a board did.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum BoardEvent {
    /// A boot has come to its end, or an installation has begun.
    Mode(Mode),
    /// The radio stack has started.
    RadioStarted,
    /// The radio stack has stopped.
    RadioStopped,
    /// The radio stack cannot start.
    KeysMissing,
    /// The firmware hands the link a message.
    Uplink {
        /// The payload.
        frame: heapless::Vec<u8, KEPT_BYTES>,
        /// The number that its confirmation must carry.
        id: u32,
    },
    /// A line of shell output.
    Console(String),
    /// A shell command failed.
    ShellRefused,
    /// A line of the app's log.
    Log(String),
    /// An armed power cut has struck.
    PowerCut(Moment),
    /// The processor has stopped, and why.
    Crashed(String),
}

impl BoardEvent {
    pub(super) fn uplink(frame: &[u8], id: u32) -> Self {
        let kept = &frame[..frame.len().min(KEPT_BYTES)];
        Self::Uplink { frame: heapless::Vec::from_slice(kept).unwrap_or_default(), id }
    }
}

impl fmt::Display for BoardEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mode(Mode::App(header)) => write!(f, "boots app version {}", header.version),
            Self::Mode(Mode::PlatformOnly(refusal)) => write!(f, "runs without an app: {refusal}"),
            Self::Mode(Mode::Installing) => f.write_str("copies the new image into place"),
            Self::Mode(Mode::Halted) => f.write_str("fails to recover, and does not start"),
            Self::RadioStarted => f.write_str("starts its radio"),
            Self::RadioStopped => f.write_str("stops its radio"),
            Self::KeysMissing => f.write_str("cannot join Sidewalk: its keys are lost"),
            Self::Uplink { frame, .. } => write!(f, "sends {} bytes", frame.len()),
            Self::Console(line) => write!(f, "prints: {line}"),
            Self::ShellRefused => f.write_str("reports that the shell command failed"),
            Self::Log(line) => write!(f, "logs: {line}"),
            Self::PowerCut(moment) => {
                let moment = format!("{moment:?}").to_lowercase();
                write!(f, "loses power {moment} a flash operation")
            }
            Self::Crashed(cause) => write!(f, "crashes: {cause}"),
        }
    }
}

/// Something done to a board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// Both ADC channels get Gaussian noise with this deviation.
    AdcNoise {
        /// 0 ends the noise.
        deviation_mv: u16,
    },
    /// Reads of this channel fail.
    AdcFail(Channel),
    /// This channel always reads these millivolts.
    AdcStuck(Channel, u16),
    /// Reads and writes of this pin fail.
    PinFail(Pin),
    /// The crystal runs fast, or slow if negative.
    ClockDrift {
        /// Parts per million.
        ppm: i32,
    },
    /// This many of the coming erases and writes fail.
    FlashErrors(u32),
    /// The power fails at a coming flash operation.
    PowerCut(PowerCut),
    /// A programmer writes the platform again, which erases the unique key, and resets the chip.
    ReflashPlatform,
    /// A programmer restores the keys, and resets the chip.
    Provision,
    /// All faults but the loss of keys end.
    Repair,
}

/// Something that goes wrong with a board, besides a [`Fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Defect {
    /// A running processor stops until its next reset, with its pins as they are.
    Hang,
    /// The lowest bit of this byte of flash flips.
    FlipBit(u32),
    /// These millivolts are added to the channel's readings, until [`Fault::Repair`].
    AdcOffset(Channel, i16),
    /// While its wire calls, this thermostat pin follows the mains, until [`Fault::Repair`].
    InputRipple(Pin),
}
