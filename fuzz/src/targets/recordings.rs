//! Thermostat exports and carbon signals. Both readers get every input.

use sidetwin_scenarios::{Scenario, Setup, Source};

use crate::files::{SAMPLES, read_all, with_file};

pub fn seeds() -> Vec<Vec<u8>> {
    [SAMPLES, "fuzz/seeds/recordings"].into_iter().flat_map(read_all).collect()
}

pub fn check(input: &[u8]) {
    with_file(input, |path| {
        for field in ["thermostat: Ecobee", "carbon: WattTime"] {
            let text = format!("SideCharge(duration: \"10d\", {field}({path:?}))");
            if let Err(error) = Scenario::load(&Source::inline("fuzz", &text), &Setup::default()) {
                assert!(error.message.contains("sidetwin-fuzz-"), "{error}");
            }
        }
    });
}
