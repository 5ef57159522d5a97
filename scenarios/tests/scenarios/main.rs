//! Whole scenarios, from text to verdict.

mod bilateral;
mod bilateral_promises;
mod determinism;
mod docs;
mod draws;
mod exploring;
mod input;
mod invariants;
mod judge;
mod language;
mod live;
mod live_steering;
mod logs;
mod mistakes;
mod pairing;
mod recorded;
mod recorded_exports;
mod recovery;
mod replay;
mod unstruck;
mod unstruck_peers;
mod warnings;
mod world;

use sidetwin_scenarios::{InputError, Scenario, Setup, Source};

fn load_with(text: &str, overrides: &[&str]) -> Result<Scenario, InputError> {
    let overrides = overrides.iter().map(|change| change.parse().unwrap()).collect();
    Scenario::load(&Source::inline("test.ron", text), &Setup { overrides, ..Setup::default() })
}

fn load(text: &str) -> Scenario {
    load_with(text, &[]).unwrap_or_else(|error| panic!("{error}\n{text}"))
}
