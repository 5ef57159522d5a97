//! How long an update will take and how likely it is to succeed, from many runs of the twin.

use std::fs;

use rayon::prelude::*;
use sidetwin_device_model::board::image::stand_in;
use sidetwin_protocol::ota::SIGNATURE_BYTES;
use sidetwin_scenarios::{InputError, Override};
use sidetwin_sim_core::Duration;

use crate::trial::Trial;
use crate::{AppImage, diff};

/// A run lasts this long for each chunk of the image, which a link that works at all stays under.
const MINUTES_PER_CHUNK: u64 = 3;
const SPARE_MINUTES: u64 = 120;

/// Whether an image ends in a signature, and what the device makes of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signing {
    /// The image has no signature.
    Unsigned,
    /// The signature is taken to be good.
    Assumed,
    /// The device checks the signature with this public key.
    Checked([u8; 32]),
}

/// How the runs came out.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Estimate {
    /// How many runs there were.
    pub runs: u32,
    /// The time of each run in which the device got the image, from the shortest.
    pub durations: Vec<Duration>,
}

/// Sends `image` as `version` under the seeds 1 to `runs`, to a device that has `baseline`. Without
/// a baseline, all of the image is sent. The cloud follows the deployed Lambdas' rules, unless
/// `overrides` say otherwise.
pub fn estimate(
    baseline: Option<&AppImage>,
    image: &AppImage,
    (version, signing): (u8, Signing),
    overrides: &[Override],
    runs: u32,
) -> Result<Estimate, InputError> {
    let set = |path: &str, value: String| Override { path: path.to_owned(), value };
    let mut changes = vec![set("cloud.rules", "AsDeployed".to_owned())];
    let (file, signature) = match signing {
        Signing::Unsigned => (&image.bytes[..], ""),
        // The twin puts a signature of its own in place of the one that it cannot check.
        Signing::Assumed => {
            let body_bytes = image.bytes.len().saturating_sub(SIGNATURE_BYTES as usize);
            (&image.bytes[..body_bytes], ", signature: Valid")
        }
        Signing::Checked(key) => {
            changes.push(set("public_key", format!("\"{}\"", hex::encode(key))));
            (&image.bytes[..], ", signature: Included")
        }
    };
    changes.extend_from_slice(overrides);
    let failed = |error: std::io::Error| InputError::new("a temporary folder", error);
    let folder = tempfile::tempdir().map_err(failed)?;
    fs::write(folder.path().join("new.bin"), file).map_err(failed)?;

    // A stand-in is noise, so none of its chunks matches.
    let noise = stand_in(image.bytes.len(), image.header.abi, version.wrapping_sub(1));
    let unknown = AppImage::parse("a stand-in", &noise)?;
    let arguments = format!(r#"file: "new.bin", version: {version}{signature}"#);
    let minutes = SPARE_MINUTES + MINUTES_PER_CHUNK * diff::chunk_count(image) as u64;
    let (old, time_limit) = (baseline.unwrap_or(&unknown), Duration::from_mins(minutes));
    let trial = Trial::load(old, &arguments, folder.path(), time_limit, &changes)?;

    let endings = (1..=runs).into_par_iter().map(|seed| trial.run(Some(seed.into())));
    let mut durations: Vec<Duration> =
        endings.filter_map(|ending| ending.duration.filter(|_| ending.is_installed)).collect();
    durations.sort();
    Ok(Estimate { runs, durations })
}
