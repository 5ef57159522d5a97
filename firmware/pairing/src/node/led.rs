//! The node's LED patterns, as functions of the time since a state began.

use super::NodeState;

const BOUND_HALF_PERIOD_MS: u32 = 200;
const ERROR_HALF_PERIOD_MS: u32 = 100;
/// Three green flashes.
pub const BOUND_MS: u32 = 3 * 2 * BOUND_HALF_PERIOD_MS;
/// Five red flashes.
pub const ERROR_MS: u32 = 5 * 2 * ERROR_HALF_PERIOD_MS;

/// What the LED shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Led {
    /// Paired, or between flashes.
    Off,
    /// Unpaired, or pairing failed.
    Red,
    /// Just bound.
    Green,
    /// Pairing.
    Blue,
}

impl Led {
    /// In the order of the variants.
    pub const NAMES: [&str; 4] = ["off", "red", "green", "blue"];
}

/// The colour, and the time to the next edge.
pub fn pattern(state: NodeState, failed: bool, elapsed_ms: u32) -> (Led, Option<u32>) {
    let blink = |colour, half_period_ms: u32| {
        let lit = (elapsed_ms / half_period_ms).is_multiple_of(2);
        (if lit { colour } else { Led::Off }, Some(half_period_ms - elapsed_ms % half_period_ms))
    };
    match state {
        NodeState::Unpaired if failed && elapsed_ms < ERROR_MS => {
            blink(Led::Red, ERROR_HALF_PERIOD_MS)
        }
        NodeState::Unpaired => blink(Led::Red, 500),
        NodeState::Advertising => blink(Led::Blue, 125),
        NodeState::Waiting => (Led::Blue, None),
        NodeState::Bound if elapsed_ms < BOUND_MS - BOUND_HALF_PERIOD_MS => {
            blink(Led::Green, BOUND_HALF_PERIOD_MS)
        }
        NodeState::Bound | NodeState::Operational => (Led::Off, None),
    }
}
