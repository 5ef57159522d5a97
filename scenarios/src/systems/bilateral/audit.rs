//! Watches bridges and PDUs for the invariants. It reads the bytes for itself, so as not to share
//! a fault with the firmware's decoder.

use sidetwin_bilateral::Direction;
use sidetwin_sim_core::{Duration, Instant};

/// 1 ms, less a crystal's error and the rounding to microseconds.
const DEAD_TIME: Duration = Duration::from_micros(998);

/// Whether a PDU orders an emergency stop: 1 to Shutdown, or command 5, bare or as a message.
pub(super) fn orders_stop(pdu: &[u8], from_unit: bool) -> bool {
    match pdu {
        [0x12 | 0x52, 0x08, 0x01, 1] | [0x12 | 0x52, 0x01, 0x01, 5] => true,
        [0x52, 0x01, 0x01, 5, ..] => from_unit,
        _ => false,
    }
}

/// Whether only a server may send a PDU: START as a message, a beacon or a plan.
pub(super) fn is_from_server(pdu: &[u8]) -> bool {
    matches!(pdu, [0x52, 0x01, 0x01, 1, _, ..] | [0x52, 0x0E | 0x0F, 0x01, ..])
}

/// If a PDU is a plan: whether it silences the client, with the custom mode's third pattern.
pub(super) fn plans_one_side(pdu: &[u8]) -> Option<bool> {
    match pdu {
        [0x52, 0x0F, 0x01, mode, _, _, _, pattern, ..] => Some((*mode, *pattern) == (4, 2)),
        _ => None,
    }
}

/// Whether a PDU says that a write was carried out.
pub(super) fn accepts_write(pdu: &[u8]) -> bool {
    pdu == [0x13]
}

/// One bridge's past.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BridgeWatch {
    driving: Option<(Direction, Instant)>,
    before: Option<(Direction, Instant)>,
}

/// What a bridge has just done.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Edges {
    pub started: bool,
    pub reversed_too_soon: bool,
    /// The length of a pulse that has ended.
    pub ended: Option<Duration>,
}

impl BridgeWatch {
    pub fn see(&mut self, now: Instant, direction: Option<Direction>) -> Edges {
        if self.driving.map(|(direction, _)| direction) == direction {
            return Edges::default();
        }
        let ended = self.driving.map(|(direction, since)| {
            self.before = Some((direction, now));
            now - since
        });
        self.driving = direction.map(|direction| (direction, now));
        let reversed_too_soon = direction
            .zip(self.before)
            .is_some_and(|(direction, (other, at))| direction != other && now - at < DEAD_TIME);
        Edges { started: direction.is_some(), reversed_too_soon, ended }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reversal_needs_a_millisecond_of_coast() {
        for (gap_us, too_soon) in [(0, true), (997, true), (1000, false)] {
            let mut watch = BridgeWatch::default();
            watch.see(Instant::ZERO, Some(Direction::Forward));
            let ended = watch.see(Instant::from_micros(5000), None).ended;
            assert_eq!(ended, Some(Duration::from_millis(5)));
            let at = Instant::from_micros(5000 + gap_us);
            assert!(!watch.clone().see(at, Some(Direction::Forward)).reversed_too_soon);
            assert_eq!(watch.see(at, Some(Direction::Reverse)).reversed_too_soon, too_soon);
        }
    }
}
