//! One update of one device, in the twin.

use std::path::Path;

use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_scenarios::{InputError, Override, RunOptions, Scenario, Setup, Source};
use sidetwin_sim_core::Duration;

use crate::AppImage;

pub(crate) struct Trial(Scenario);

/// How a trial came out.
pub(crate) struct Ending {
    pub chunks_sent: u32,
    /// The time until the cloud called the update complete, if it did.
    pub duration: Option<Duration>,
    /// Whether the device runs the new image.
    pub is_installed: bool,
}

impl Trial {
    /// The step `Deploy(arguments)` on a device that has `old`, with its files in `folder`.
    pub fn load(
        old: &AppImage,
        arguments: &str,
        folder: &Path,
        time_limit: Duration,
        overrides: &[Override],
    ) -> Result<Self, InputError> {
        let text = format!(
            r#"SideCharge(duration: "{time_limit}", cloud: (scheduler: false), steps: [("1m", Deploy({arguments}))])"#
        );
        let source = Source { folder: folder.to_owned(), ..Source::inline("the update", &text) };
        let firmware = Firmware { image: old.bytes[..].into(), abi: old.header.abi, loader: None };
        let setup =
            Setup { overrides: overrides.to_vec(), firmware: Some(firmware), ..Setup::default() };
        Scenario::load(&source, &setup).map(Self)
    }

    pub fn run(&self, seed: Option<u64>) -> Ending {
        let outcome = self.0.run(RunOptions { seed, ..RunOptions::default() }, None).outcome;
        let shown = |name: &str| {
            let found = self.0.watchlist.published().find(|(_, signal)| signal.name == name);
            found
                .map(|(id, signal)| signal.show(outcome.subjects[0].values[id]))
                .unwrap_or_default()
        };
        let seconds =
            shown("ota.seconds").parse().ok().filter(|_| shown("ota.state") == "complete");
        Ending {
            chunks_sent: shown("ota.chunks_sent").parse().unwrap_or(0),
            duration: seconds.map(|seconds: f64| Duration::from_secs(seconds.round() as u64)),
            is_installed: shown("ota.updated") == "true",
        }
    }
}
