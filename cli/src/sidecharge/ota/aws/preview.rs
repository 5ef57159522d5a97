//! What `ota deploy` shows before it asks.

use sidetwin_firmware_bridge::estimate::{Estimate, Signing, estimate};
use sidetwin_firmware_bridge::{AppImage, diff};
use sidetwin_scenarios::{InputError, Override};

use super::release::Release;
use crate::output;
use crate::sidecharge::firmware::{update, verify};
use crate::sidecharge::ota::DeployArgs;

const RUNS: u32 = 20;
/// Nobody has measured the loss of a real link, so the estimate shows a range.
const LOSS_PERCENTS: [u32; 3] = [0, 30, 60];

pub fn print_row(label: &str, text: impl std::fmt::Display) -> Result<(), InputError> {
    output::print(format!("{:<10}{text}\n", format!("{label}:")))
}

pub fn print_release(args: &DeployArgs, release: &Release) -> Result<(), InputError> {
    let Release { image, version, verification, .. } = release;
    let signing = match release.signing {
        Signing::Unsigned => "not signed",
        Signing::Assumed => "signed (give --public-key to check the signature)",
        _ => "signed",
    };
    let (name, abi, size_bytes) = (args.image.display(), image.header.abi, image.bytes.len());
    print_row(
        "Image",
        format!("{name}, version {version}, ABI {abi}, {size_bytes} bytes, {signing}"),
    )?;
    print_row("Verified", verify::scope(verification))?;
    match &verification.wirings[..] {
        [] => print_row("Wiring", "the manifest names none that the image passed on"),
        wirings => {
            let names = sidetwin_reports::text::plain(&wirings.join(" or ")).to_string();
            print_row("Wiring", format!("send it only to boards that are wired as {names}"))
        }
    }
}

pub fn print_delta(baseline: Option<&AppImage>, image: &AppImage) -> Result<(), InputError> {
    match baseline {
        Some(baseline) => print_row("Delta", update::describe_delta(baseline, image).trim_end()),
        None => {
            print_row("Delta", format!("none; all {} chunks are sent", diff::chunk_count(image)))
        }
    }
}

/// Prints the twin's estimate, and tells whether the update ever succeeded on the best link tried.
pub fn print_estimate(
    baseline: Option<&AppImage>,
    release: &Release,
    overrides: &[Override],
) -> Result<bool, InputError> {
    let sets_loss = |change: &Override| {
        ["link", "link.loss"].contains(&change.path.as_str())
            || change.path.starts_with("link.physical")
    };
    let mut links = Vec::new();
    if overrides.iter().any(sets_loss) {
        links.push(("on the link of --set".to_owned(), overrides.to_vec()));
    } else {
        for percent in LOSS_PERCENTS {
            let value = format!("{:?}", f64::from(percent) / 100.0);
            let loss = Override { path: "link.loss".to_owned(), value };
            links.push((format!("at {percent:>2} % loss"), [overrides, &[loss][..]].concat()));
        }
    }
    for (index, (link, overrides)) in links.iter().enumerate() {
        let update = (release.version, release.signing);
        let estimate = estimate(baseline, &release.image, update, overrides, RUNS)?;
        if index == 0 {
            print_row("Estimate", format!("from {RUNS} runs of the twin on each link"))?;
        }
        output::print(format!("  {link}: {}\n", describe(&estimate)))?;
        if index == 0 && estimate.durations.is_empty() {
            return Ok(false);
        }
    }
    Ok(true)
}

fn describe(Estimate { runs, durations, .. }: &Estimate) -> String {
    let Some(longest) = durations.last() else { return format!("0 of {runs} succeed") };
    let median = durations[(durations.len() - 1) / 2];
    format!("{} of {runs} succeed, in {median} (median) and {longest} at most", durations.len())
}
