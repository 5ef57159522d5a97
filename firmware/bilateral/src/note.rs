//! What a unit tells its console and its research log.

use core::fmt;

use crate::{Pattern, Role, Verdict, Wish};

/// Why a unit goes to sleep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    /// A 5 s hold, or a connected device's order.
    Emergency,
    /// The session's time is up, or the other unit's is.
    SessionEnd,
    /// The battery is under the cut-off.
    LowBattery,
    /// The firmware versions do not go together, or no verdict came.
    Version,
}

/// A line on the console.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "`Display` says what each means")]
pub enum Note {
    StoreCleared,
    WindowClosed,
    Versions(Verdict),
    Rejected(&'static str),
    AwaitsConfirmation,
    Bonded,
    PairingFailed,
    Elected(Role),
    Planned(Wish),
    Warning(&'static str),
    Alone { motor_held: bool },
    PeerLost,
    PeerBack,
    LongFallback,
    TookOver,
    Stalled { again: bool },
    Stopping(Cause),
    FactoryReset,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::StoreCleared => "clears a stored record that it cannot read",
            Self::WindowClosed => "closes its pairing window",
            Self::Versions(verdict) => return write!(f, "compares versions: {}", verdict.name()),
            Self::Rejected(reason) => return write!(f, "drops the connection: {reason}"),
            Self::AwaitsConfirmation => "waits for its button to confirm a bond",
            Self::Bonded => "stores a bond",
            Self::PairingFailed => "gives up pairing",
            Self::Elected(role) => return write!(f, "is the {}", Role::NAMES[role as usize]),
            Self::Planned(wish) => return write!(f, "sets {wish}"),
            Self::Warning(text) => return write!(f, "warns: {text}"),
            Self::Alone { motor_held: false } => "starts alone",
            Self::Alone { motor_held: true } => "starts with light only: its peer may be running",
            Self::PeerLost => "has lost its peer, and falls back",
            Self::PeerBack => "hears its peer again",
            Self::LongFallback => "has been without its peer for 2 minutes",
            Self::TookOver => "takes over as server",
            Self::Stalled { again: false } => "finds its motor stalled, and halves the intensity",
            Self::Stalled { again: true } => "finds its motor still stalled, and uses the light",
            Self::Stopping(Cause::Emergency) => "stops: emergency",
            Self::Stopping(Cause::SessionEnd) => "stops: the session is over",
            Self::Stopping(Cause::LowBattery) => "stops: low battery",
            Self::Stopping(Cause::Version) => "stops: versions",
            Self::FactoryReset => "clears its storage",
        })
    }
}

/// The research log's entry for one pulse. It names no person and no device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DataPoint {
    /// The uptime at its start.
    pub timestamp_ms: u32,
    /// The cycle.
    pub cycle_ms: u16,
    /// The PWM; 0 for light only.
    pub intensity_percent: u8,
    /// The pattern.
    pub pattern: Pattern,
    /// The unit's role.
    pub role: Role,
    /// The number of the unit's next message.
    pub sequence: u16,
    /// The last battery sample.
    pub battery_percent: u8,
    /// How long after its turn began it started, by the unit's best estimate.
    pub late_us: i32,
    /// How much was cut off its end.
    pub shortened_us: u32,
    /// How many of the peer's messages have been missed so far.
    pub missed: u32,
    /// The reading after the pulse before.
    pub back_emf_mv: u16,
}

impl fmt::Display for DataPoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { timestamp_ms, cycle_ms, intensity_percent, sequence, missed, .. } = self;
        let Self { battery_percent, late_us, shortened_us, back_emf_mv, .. } = self;
        write!(
            f,
            "timestamp_ms={timestamp_ms} cycle_ms={cycle_ms} intensity={intensity_percent} \
             pattern={} role={} sequence={sequence} battery={battery_percent} late_us={late_us} \
             shortened_us={shortened_us} missed={missed} back_emf_mv={back_emf_mv}",
            Pattern::NAMES[self.pattern as usize],
            Role::NAMES[self.role as usize],
        )
    }
}
