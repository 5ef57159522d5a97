//! Shows that an image does exactly what the host build does.

use std::sync::Arc;

use rayon::prelude::*;
use sidetwin_device_model::board::image::{command_key, rekey};
use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_scenarios::{InputError, RunOptions, Scenario, Setup, Source};
use sidetwin_sim_core::{Duration, Entry as TraceEntry, Instant, Sink};

use crate::AppImage;
use crate::manifest::{Entry, Finding, Manifest};

/// An image gets every tick, which makes longer scenarios take minutes.
const MAX_DURATION: Duration = Duration::from_days(1);

/// For an image with a command key. The scheduler's window carries a tag, and the pause does not.
const OWN_KEY: &str = r#"SideCharge(
    duration: "15m",
    steps: [("1m", PlugIn), ("2m", Downlink("10 00 0000")), ("9m", Moer(90))],
    expect: [During("2m", "10m", "ev.charging"), AtEnd("!ev.charging")],
)"#;

/// Runs `sources` on the host build and on `emulated`, which must hold the bytes of `image`.
///
/// Scenarios bring their own command key, or none. So an image's key is cleared for them, and
/// tried in one more scenario on the exact bytes.
pub fn verify(
    image: &AppImage,
    emulated: &Firmware,
    sources: &[Source],
) -> Result<Manifest, InputError> {
    let keyless = rekey(&image.bytes, None).map_or_else(|| emulated.image.clone(), Arc::from);
    let keyless = Firmware { image: keyless, ..emulated.clone() };
    let own_key = command_key(&image.bytes).map(|_| Source::inline("own-command-key", OWN_KEY));
    let jobs: Vec<(&Source, &Firmware)> = sources
        .iter()
        .map(|source| (source, &keyless))
        .chain(own_key.iter().map(|source| (source, emulated)))
        .collect();
    let entries = jobs.into_par_iter().with_max_len(1).map(|(source, firmware)| {
        let is_own_key = std::ptr::eq(firmware, emulated);
        Ok(Entry { name: source.origin.clone(), finding: compare(source, firmware, is_own_key)? })
    });
    Ok(Manifest::new(image, entries.collect::<Result<_, InputError>>()?))
}

fn compare(source: &Source, emulated: &Firmware, needs_image: bool) -> Result<Finding, InputError> {
    let skip = |reason: &str| Ok(Finding::Skipped { reason: reason.to_owned() });
    let load = |firmware| {
        Scenario::load(
            source,
            &Setup { firmware: Some(firmware), all_signals: true, ..Setup::default() },
        )
    };
    // The host build gets the image's bytes too, so that updates send the same frames.
    let hosted = Firmware { loader: None, ..emulated.clone() };
    // Expectations are judged as written, since some count the chunks of the stand-in image.
    let as_written =
        if needs_image { load(hosted.clone()) } else { Scenario::load(source, &Setup::default()) }?;
    if as_written.subjects().1 > 1 {
        return skip("it is a fleet");
    }
    if as_written.duration > MAX_DURATION {
        return skip("it lasts over a day");
    }
    if as_written.violates.iter().any(|name| name == "app-intact") {
        return skip("it damages the image, which the host build cannot follow");
    }
    if !as_written.run(RunOptions::default(), None).passed() {
        return Ok(Finding::Failed);
    }
    let pair = match (load(hosted), load(emulated.clone())) {
        (Ok(host), Ok(image)) => [host, image],
        (Err(error), _) | (_, Err(error)) => return skip(&error.message),
    };
    let [host, image] =
        pair.each_ref().map(|scenario| scenario.run(RunOptions::default(), None).outcome.digest());
    Ok(if host == image {
        Finding::Same { digest: host.to_string() }
    } else {
        first_difference(&pair)
    })
}

struct Lines(Vec<String>);

impl Sink for Lines {
    fn accept(&mut self, at: Instant, _: u32, entry: TraceEntry<'_>) {
        self.0.push(match entry {
            TraceEntry::Event { source, text, .. } => format!("{at}  {source}: {text}"),
            TraceEntry::Change { signal, value, .. } => {
                format!("{at}  {} = {}", signal.name, signal.show(value))
            }
        });
    }
}

fn first_difference(pair: &[Scenario; 2]) -> Finding {
    let [host, image] = pair.each_ref().map(|scenario| {
        let mut lines = Lines(Vec::new());
        scenario.run(RunOptions::default(), Some(&mut lines));
        lines.0
    });
    let agreed = host.iter().zip(&image).take_while(|(host, image)| host == image).count();
    let line =
        |lines: &[String]| lines.get(agreed).map_or("nothing more", String::as_str).to_owned();
    Finding::Different { host: line(&host), image: line(&image) }
}
