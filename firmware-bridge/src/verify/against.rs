//! Finds where two builds of an app behave differently.
//!
//! Any two differ in their build number, their size and their checksum, and often in the wording
//! of their logs. None of that is behaviour, so it is evened out or left out.

use sidetwin_platform::image::{Header, VERSION_OFFSET};
use sidetwin_protocol::diagnostics::Diagnostics;
use sidetwin_protocol::ota;
use sidetwin_protocol::telemetry::Telemetry;
use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_scenarios::{RunOptions, Scenario, Setup, Source};
use sidetwin_sim_core::{Capture, Entry, Instant, Sink};

use super::story;
use crate::manifest::Difference;

/// What one build did, from the most telling to the least.
#[derive(Default)]
struct Behaviour {
    /// The relay, the loads and the like.
    home: Vec<String>,
    /// The reports that reached the cloud, and the signals of link and cloud.
    reports: Vec<String>,
    leds: Vec<String>,
}

impl Sink for Behaviour {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        let Entry::Change { signal, .. } = entry else { return };
        let lines = match signal.name.split_once('.') {
            Some(("cloud", "app_version")) => return,
            Some(("cloud" | "radio" | "ota" | "recovery", _)) => &mut self.reports,
            Some(("led", _)) => &mut self.leds,
            _ => &mut self.home,
        };
        lines.push(story::line(at, entry));
    }

    fn capture(&mut self, at: Instant, _: u32, frame: Capture<'_>) {
        let bytes = if let Some(telemetry) = Telemetry::decode(frame.bytes) {
            Telemetry { app_version: None, ..telemetry }.encode().to_vec()
        } else if let Some(diagnostics) = Diagnostics::decode(frame.bytes) {
            Diagnostics { app_version: 0, ..diagnostics }.encode().to_vec()
        } else if frame.bytes.first() == Some(&ota::MAGIC) {
            return;
        } else {
            frame.bytes.to_vec()
        };
        self.reports.push(format!("{at}  the cloud gets {}", hex::encode(bytes)));
    }
}

/// `firmware` as build 1, padded to `size_bytes`, so that its updates take the same time.
fn evened(firmware: &Firmware, size_bytes: usize) -> Firmware {
    let mut bytes = firmware.image.to_vec();
    if Header::parse(&bytes).is_some_and(|header| header.version != 0) {
        bytes[VERSION_OFFSET] = 1;
    }
    bytes.resize(size_bytes, 0);
    Firmware { image: bytes.into(), ..firmware.clone() }
}

/// The first difference between the old and the new of `builds` in one scenario, if there is
/// one. `None` if the scenario cannot run on both.
pub(super) fn compare(
    source: &Source,
    setup: &Setup,
    builds: [&Firmware; 2],
) -> Option<Option<Difference>> {
    let size_bytes = builds[0].image.len().max(builds[1].image.len());
    let observe = |build: &Firmware| {
        let firmware = Some(evened(build, size_bytes));
        // An image that gets every tick anyway shows its LEDs at no cost.
        let all_signals = setup.all_signals || builds[1].is_foreign();
        let setup = Setup { firmware, all_signals, ..setup.clone() };
        let mut behaviour = Behaviour::default();
        Scenario::load(source, &setup).ok()?.run(RunOptions::default(), Some(&mut behaviour));
        Some(behaviour)
    };
    let (old, new) = (observe(builds[0])?, observe(builds[1])?);
    let pairs = [[old.home, new.home], [old.reports, new.reports], [old.leds, new.leds]];
    let first = pairs.iter().find_map(story::first_difference);
    Some(first.map(|[old, new]| Difference { scenario: source.origin.clone(), old, new }))
}
