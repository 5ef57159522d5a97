//! What it takes to get from one image to another over the air.

use std::fs;

use sidetwin_device_model::board::image::differing;
use sidetwin_protocol::ota::CHUNK_BYTES;
use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_scenarios::{InputError, Override, RunOptions, Scenario, Setup, Source};
use sidetwin_sim_core::Duration;

use crate::AppImage;

/// Long enough for the largest image on a poor link.
const UPDATE: &str = r#"SideCharge(duration: "30d", cloud: (scheduler: false), steps: [("1m", Deploy(file: "new.bin"))])"#;

/// The difference between two images.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diff {
    /// The indexes of the new image's chunks that differ.
    pub changed: Vec<usize>,
    /// How many chunks the new image has.
    pub chunks: usize,
    /// How many the twin's cloud sent, which is all if a delta is not possible.
    pub chunks_sent: u32,
    /// How long the update took in the twin, or `None` if it failed there.
    pub duration: Option<Duration>,
}

/// Compares the images, and lets the twin update one to the other, with `overrides` for its link.
pub fn diff(old: &AppImage, new: &AppImage, overrides: &[Override]) -> Result<Diff, InputError> {
    let failed = |error: std::io::Error| InputError::new("a temporary folder", error);
    let folder = tempfile::tempdir().map_err(failed)?;
    fs::write(folder.path().join("new.bin"), &new.bytes).map_err(failed)?;
    let source =
        Source { folder: folder.path().to_owned(), ..Source::inline("the update", UPDATE) };
    let firmware = Firmware { image: old.bytes[..].into(), abi: old.header.abi, loader: None };
    let setup =
        Setup { overrides: overrides.to_vec(), firmware: Some(firmware), ..Setup::default() };
    let scenario = Scenario::load(&source, &setup)?;
    let outcome = scenario.run(RunOptions::default(), None).outcome;
    let shown = |name: &str| {
        let found = scenario.watchlist.published().find(|(_, signal)| signal.name == name);
        found.map(|(id, signal)| signal.show(outcome.subjects[0].values[id])).unwrap_or_default()
    };
    let differs: Vec<bool> = differing(&old.bytes, &new.bytes, CHUNK_BYTES).collect();
    let seconds = shown("ota.seconds").parse().ok().filter(|_| shown("ota.state") == "complete");
    Ok(Diff {
        changed: (0..differs.len()).filter(|&index| differs[index]).collect(),
        chunks: differs.len(),
        chunks_sent: shown("ota.chunks_sent").parse().unwrap_or(0),
        duration: seconds.map(|seconds: f64| Duration::from_secs(seconds.round() as u64)),
    })
}
