//! Holds the static library of our update engine to what the host build does.

use std::path::PathBuf;

use sidetwin_scenarios::sidecharge::{Firmware, OTA_ENGINE_FIELD};
use sidetwin_scenarios::{InputError, Override, RunOptions, Scenario, Setup, Source};

use super::story;
use crate::emulator::OtaModule;
use crate::manifest::Outcome;

/// Whether `overrides` name a module that was linked with our library.
pub(super) fn is_ours(overrides: &[Override]) -> bool {
    let named = overrides.iter().rfind(|change| change.path == OTA_ENGINE_FIELD);
    let path = named.and_then(|change| serde_json::from_str::<PathBuf>(&change.value).ok());
    path.is_some_and(|path| OtaModule::shared(&path).is_ok_and(|module| module.is_ours()))
}

/// Where the module of `setup` and the built-in engine first differ in a scenario, if they do.
pub(super) fn difference(source: &Source, setup: &Setup) -> Result<Option<Outcome>, InputError> {
    // Our own app is compared apart from this, so its host build can stand in here.
    let firmware = setup.firmware.clone().map(|firmware| match firmware.is_foreign() {
        true => firmware,
        false => Firmware { loader: None, ..firmware },
    });
    let emulated = Setup { firmware, overrides: setup.overrides.clone(), all_signals: false };
    let mut hosted = emulated.clone();
    hosted.overrides.retain(|change| change.path != OTA_ENGINE_FIELD);
    let scenarios = [&Scenario::load(source, &hosted)?, &Scenario::load(source, &emulated)?];
    let [host, module] =
        scenarios.map(|scenario| scenario.run(RunOptions::default(), None).outcome.digest());
    if host == module {
        return Ok(None);
    }
    let [host, image] = story::first_difference(&scenarios.map(story::whole)).unwrap_or_default();
    Ok(Some(Outcome::Different { host, image }))
}
