//! What the bilateral system shows in a live session.

use serde_json::{Value, json};
use sidetwin_sim_core::Instant;

use super::pair::Pair;
use crate::live::Shortcut;

pub(super) const SHORTCUTS: &[Shortcut] = &[
    ("press 0", "Press(0)"),
    ("press 1", "Press(1)"),
    ("stop 0", "Hold(0, \"6s\")"),
    ("stop 1", "Hold(1, \"6s\")"),
    ("link down", "LinkDown"),
    ("link up", "LinkUp"),
];

pub(super) fn facts(pair: &Pair, now: Instant) -> Value {
    let in_ms = |at: Instant| at.min(now).as_micros() as f64 / 1000.0;
    let units = pair.units.iter().map(|unit| {
        let pulses = unit.recent.iter().map(|&(from, to, reverse)| {
            json!({ "from_ms": in_ms(from), "to_ms": in_ms(to), "reverse": reverse })
        });
        json!({
            "powered": unit.powered,
            "jammed": unit.board.is_jammed(),
            "pulses": pulses.collect::<Value>(),
        })
    });
    json!({ "loss": pair.medium.settings().loss, "units": units.collect::<Value>() })
}
