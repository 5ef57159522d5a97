//! Whether the device's Sidewalk stack is on the network.

use sidetwin_sim_core::Instant;

use super::LinkSettings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stack {
    Off,
    /// The deadline is `NEVER` during an outage.
    Joining {
        ready_at: Instant,
    },
    /// The deadline is `NEVER` except during an outage.
    Ready {
        notices_at: Instant,
    },
}

impl Stack {
    pub fn joining(now: Instant, outage: bool, settings: &LinkSettings) -> Self {
        Self::Joining { ready_at: if outage { Instant::NEVER } else { now + settings.join_time } }
    }

    pub fn is_ready(self) -> bool {
        matches!(self, Self::Ready { .. })
    }

    pub fn deadline(self) -> Instant {
        match self {
            Self::Off => Instant::NEVER,
            Self::Joining { ready_at } => ready_at,
            Self::Ready { notices_at } => notices_at,
        }
    }

    /// The state after the deadline.
    pub fn after_deadline(self) -> Self {
        match self {
            Self::Off => Self::Off,
            Self::Joining { .. } => Self::Ready { notices_at: Instant::NEVER },
            Self::Ready { .. } => Self::Joining { ready_at: Instant::NEVER },
        }
    }

    /// The state after an outage begins or ends.
    pub fn after_outage_change(self, now: Instant, outage: bool, settings: &LinkSettings) -> Self {
        match self {
            Self::Off => Self::Off,
            Self::Joining { .. } => Self::joining(now, outage, settings),
            Self::Ready { .. } if outage => {
                Self::Ready { notices_at: now + settings.outage_notice }
            }
            Self::Ready { .. } => Self::Ready { notices_at: Instant::NEVER },
        }
    }
}
