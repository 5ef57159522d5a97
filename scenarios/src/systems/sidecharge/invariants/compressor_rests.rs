//! A compressor that starts against the pressure of its last run may stall and overheat.

use std::ops::Range;

use sidetwin_device_model::home::{Appliances, Heating};
use sidetwin_sim_core::{Check, Checker, Duration, Instant, Values};

use super::Id;

pub(super) fn check(appliances: Appliances, rest: Duration) -> Check {
    let rule = "a compressor that the device stopped does not start again within \
                `limits.compressor_rest`";
    let checker = CompressorRests {
        has_heat_pump: appliances.heating == Heating::HeatPump,
        rest,
        was_running: false,
        rests_until: Instant::ZERO,
    };
    let reads = [Id::Compressor, Id::Cool, Id::Heat, Id::Tripped];
    Check::invariant("compressor-rests", rule, reads, checker)
}

#[derive(Clone)]
struct CompressorRests {
    has_heat_pump: bool,
    rest: Duration,
    was_running: bool,
    rests_until: Instant,
}

impl Checker for CompressorRests {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        let is_running = values.is(Id::Compressor);
        let is_called = values.is(Id::Cool) || (values.is(Id::Heat) && self.has_heat_pump);
        // Only the device's relay stops a compressor that has a call and a supply.
        if self.was_running && !is_running && is_called && !values.is(Id::Tripped) {
            self.rests_until = held.start + self.rest;
        }
        self.was_running = is_running;
        (is_running && held.start < self.rests_until).then_some(held.start)
    }
}
