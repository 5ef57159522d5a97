//! What no firmware can cure, and what no firmware can break.

use sidetwin_device_model::home::Wiring;

use super::{Config, Step};
use crate::{Faults, Flaw};

/// A device that believes an attacker is at odds with the reference model, which does not.
const MISLED: &[&str] = &["orders-obeyed", "relay-steady", "changes-reported", "charging-resumes"];

pub(super) fn add(faults: Faults<Step>, config: &Config) -> Faults<Step> {
    let rest = config.limits.compressor_rest;
    let replay = "An attacker can record a command and send it again. Add a counter to the signed \
                  bytes, and refuse a command whose counter is old.";
    let clock = "TIME_SYNC is not authenticated, so an attacker can set the clock. Sign it like \
                 the other commands.";
    let flag = "Only the last byte of START says that an image is signed, so a START without that \
                byte skips the check. Set `require_signature: true`.";
    let ripple = "A 100 ms tick lasts exactly six cycles of the mains, so the app can sample an \
                  unfiltered thermostat wire at a low point every time. Filter it on the board.";
    let cycling = format!(
        "The relay can stop a compressor and let it start again at once. Fit a timer of {rest} to \
         the outdoor unit. In a scenario, that is `loads.compressor_delay`."
    );
    let faults = faults
        .known(Flaw::new("replayed-order", replay).breaks(MISLED).caused_by(&["replayed-order"]))
        .known(Flaw::new("forged-clock", clock).breaks(MISLED).caused_by(&["forged-clock"]))
        .known(Flaw::new("signed-flag", flag).breaks(&["only-trusted"]).caused_by(&["truncate"]))
        .known(
            Flaw::new("input-ripple", ripple).breaks(&["ac-priority"]).caused_by(&["input-ripple"]),
        )
        .known(
            Flaw::new("short-cycling", cycling)
                .breaks(&["compressor-rests"])
                .cured_by("loads.compressor_delay", format!("\"{rest}\"")),
        );
    match config.plan.wiring {
        Wiring::Interlocked => faults.unbreakable(
            "no-overlap",
            "the wiring `Interlocked` keeps the loads apart whatever the pin does; \
             use `--set wiring=PilotOnly` to test the firmware alone",
        ),
        _ => faults,
    }
}
