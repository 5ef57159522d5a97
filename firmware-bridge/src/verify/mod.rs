//! Runs scenarios on an image, and records the outcome in a manifest.
//!
//! Any image is verified if it passes them. One that sidetwin built must also do exactly what the
//! host build does, and so must an update engine that was linked with our library.

mod against;
mod engine;
mod story;

use std::sync::Arc;

use rayon::prelude::*;
use sha2::{Digest, Sha256};
use sidetwin_device_model::board::image::{command_key, rekey};
use sidetwin_device_model::home::Wiring;
use sidetwin_scenarios::sidecharge::{Firmware, OTA_ENGINE_FIELD};
use sidetwin_scenarios::{
    InputError, Override, Run, RunOptions, Scenario, Setup, Source, Supervisor, library,
};
use sidetwin_sim_core::{Duration, Signal, SignalId};

use crate::AppImage;
use crate::manifest::{Comparison, Difference, Manifest, Outcome, ScenarioResult, Verification};

/// Our own image gets every tick in scenarios of one home that last up to this long.
const MAX_SHORT_DURATION: Duration = Duration::from_days(1);
/// The field whose value is a secret, and so stays out of the manifest.
const KEY_FIELD: &str = "command_key";
const WIRING_FIELD: &str = "wiring";

/// For an image with a command key. The scheduler's window carries a tag, and the pause does not.
const OWN_KEY: &str = r#"SideCharge(
    duration: "15m",
    steps: [("1m", PlugIn), ("2m", Downlink("10 00 0000")), ("9m", Moer(90))],
    expect: [During("2m", "10m", "ev.charging"), AtEnd("!ev.charging")],
)"#;

/// What to verify an image with.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Plan {
    /// The scenarios. With none, a foreign image gets the library's requirements, and one that
    /// sidetwin built gets the whole library, unless it runs under a foreign update engine.
    pub sources: Vec<Source>,
    /// Fields to replace in every scenario.
    pub overrides: Vec<Override>,
    /// An earlier image, emulated, whose behaviour is compared. A difference fails nothing.
    pub against: Option<Firmware>,
    /// The wiring of the board that the image is for. Every scenario runs on it, except that one
    /// which names another wiring is skipped.
    pub wiring: Option<Wiring>,
}

/// One scenario, loaded on the image.
struct Job<'a> {
    source: &'a Source,
    setup: Setup,
    loaded: Result<Scenario, String>,
}

impl Plan {
    /// Runs the scenarios on `emulated`, which must hold the bytes of `image`. Gives `None` if
    /// `supervisor` stops it.
    ///
    /// Scenarios bring their own command key, or none. So the key of an image that sidetwin built
    /// is cleared for them, and tried in one more scenario on the exact bytes.
    pub fn run(
        &self,
        image: &AppImage,
        emulated: &Firmware,
        supervisor: Option<&dyn Supervisor>,
    ) -> Result<Option<Verification>, InputError> {
        let has_engine = self.overrides.iter().any(|change| change.path == OTA_ENGINE_FIELD);
        let is_foreign = emulated.is_foreign() || (has_engine && !self.compares_engine());
        let sources = match (&self.sources[..], is_foreign) {
            ([], true) => library::requirements(),
            ([], false) => library::for_images(),
            (given, _) => given.to_vec(),
        };
        self.run_sources(image, emulated, &sources, supervisor)
    }

    /// Whether its update engine is our static library, which it then compares with the host build.
    pub fn compares_engine(&self) -> bool {
        engine::is_ours(&self.overrides)
    }

    /// The override that puts a scenario on the plan's wiring, if it has one.
    pub fn wiring_override(&self) -> Option<Override> {
        let wiring = self.wiring?;
        Some(Override { path: WIRING_FIELD.to_owned(), value: format!("{wiring:?}") })
    }

    fn run_sources(
        &self,
        image: &AppImage,
        emulated: &Firmware,
        sources: &[Source],
        supervisor: Option<&dyn Supervisor>,
    ) -> Result<Option<Verification>, InputError> {
        let keyless = without_key(emulated);
        let own_key = command_key(&image.bytes).map(|_| Source::inline("own-command-key", OWN_KEY));
        // All are loaded first, so that a typo in the last is found at once.
        let jobs = sources.iter().map(|source| self.job(source, &keyless));
        let jobs = jobs.chain(own_key.iter().map(|source| self.job(source, emulated)));
        let jobs: Vec<Job<'_>> = jobs.collect::<Result<_, _>>()?;

        let proceed = |share| supervisor.is_none_or(|supervisor| supervisor.advanced(share));
        let old = self.against.as_ref().map(without_key);
        let done = jobs.par_iter().with_max_len(1).filter(|_| proceed(0.0)).map(|job| {
            let result = job.result()?;
            let is_comparable = !result.outcome.is_skip() && Some(job.source) != own_key.as_ref();
            let compared = match old.as_ref().filter(|_| is_comparable) {
                Some(old) => against::compare(job.source, &job.setup, [old, &keyless]),
                None => None,
            };
            proceed(1.0 / jobs.len() as f64);
            Ok((result, compared))
        });
        let (results, compared): (Vec<_>, Vec<Option<Option<Difference>>>) =
            done.collect::<Result<_, InputError>>()?;
        if results.len() < jobs.len() {
            return Ok(None);
        }
        let mut verification = Verification::new(image, results);
        verification.overrides = self.overrides.iter().map(public_text).collect();
        verification.against = self.against.as_ref().map(|old| Comparison {
            image_sha256: sha256(&old.image),
            compared: compared.iter().flatten().count(),
            differences: compared.into_iter().flatten().flatten().collect(),
        });
        Ok(Some(verification))
    }

    fn job<'a>(&self, source: &'a Source, firmware: &Firmware) -> Result<Job<'a>, InputError> {
        let overrides = self.overrides.clone();
        let mut setup = Setup { overrides, firmware: Some(firmware.clone()), all_signals: false };
        if let Some(wiring) = self.wiring_override() {
            if let Ok(scenario) = Scenario::load(source, &setup)
                && let Some(own) = scenario.field(WIRING_FIELD).filter(|own| *own != wiring.value)
            {
                return Ok(Job { source, setup, loaded: Err(format!("it is for wiring {own}")) });
            }
            setup.overrides.push(wiring);
        }
        let loaded = match Scenario::load(source, &setup) {
            // The LEDs of our own image are compared with the host build's, which takes every tick.
            Ok(scenario) if is_short(&scenario) && !firmware.is_foreign() => {
                setup.all_signals = true;
                Ok(Scenario::load(source, &setup)?)
            }
            Ok(scenario) => Ok(scenario),
            Err(error) => Err(error.skipped().ok_or_else(|| error.clone())?.reason.clone()),
        };
        Ok(Job { source, setup, loaded })
    }
}

impl Job<'_> {
    fn result(&self) -> Result<ScenarioResult, InputError> {
        let scenario = self.loaded.as_ref().ok();
        Ok(ScenarioResult {
            name: self.source.origin.clone(),
            sha256: Some(sha256(self.source.text.as_bytes())),
            wiring: scenario
                .map(|loaded| loaded.field(WIRING_FIELD).unwrap_or("Interlocked").into()),
            violates: scenario.map(|loaded| loaded.violates.clone()).unwrap_or_default(),
            outcome: match &self.loaded {
                Ok(scenario) => self.outcome(scenario)?,
                Err(reason) => Outcome::Skipped { reason: reason.clone() },
            },
        })
    }

    fn outcome(&self, scenario: &Scenario) -> Result<Outcome, InputError> {
        if engine::is_ours(&self.setup.overrides)
            && let Some(different) = engine::difference(self.source, &self.setup)?
        {
            return Ok(different);
        }
        let run_image = || scenario.run(RunOptions::default(), None);
        let Some(own) = self.setup.firmware.as_ref().filter(|image| !image.is_foreign()) else {
            return Ok(judged(&run_image(), |digest, warnings| Outcome::Passed {
                digest,
                warnings,
            }));
        };
        let skip = |reason: &str| Ok(Outcome::Skipped { reason: reason.to_owned() });
        let is_habit = library::get(&self.source.origin).as_ref() == Some(self.source)
            && !library::is_requirement(self.source);
        let is_damaging = scenario.violates.iter().any(|name| name == "app-intact");
        let skips_ticks = own.loader.as_ref().is_none_or(|loader| loader.skips_idle_ticks());
        if is_habit && !is_short(scenario) && !skips_ticks {
            return skip(
                "a long run or a fleet needs the ELF file, which tells when the app is idle",
            );
        } else if is_habit && is_damaging {
            return skip("it damages the image, and the host build cannot run damaged code");
        } else if is_damaging {
            return Ok(judged(&run_image(), |digest, warnings| Outcome::Passed {
                digest,
                warnings,
            }));
        }

        // The host build gets the image's bytes too, so that updates send the same frames.
        let firmware = Some(Firmware { loader: None, ..own.clone() });
        let hosted = Scenario::load(self.source, &Setup { firmware, ..self.setup.clone() })?;
        let run = run_image();
        let digest = run.outcome.digest();
        if hosted.run(RunOptions::default(), None).outcome.digest() != digest {
            let stories = [&hosted, scenario].map(story::whole);
            let [host, image] = story::first_difference(&stories).unwrap_or_default();
            return Ok(Outcome::Different { host, image });
        }
        let same = |_, warnings| Outcome::Same { digest: digest.to_string(), warnings };
        if !is_habit {
            return Ok(judged(&run, same));
        }
        // A habit may count the chunks of the stand-in image, so it is judged with that.
        let setup = Setup { overrides: self.setup.overrides.clone(), ..Setup::default() };
        Ok(judged(&Scenario::load(self.source, &setup)?.run(RunOptions::default(), None), same))
    }
}

/// Runs `sources` on `emulated`, which must hold the bytes of `image`. [`Plan::run`] does the
/// same with more options, and gives the whole record.
pub fn verify(
    image: &AppImage,
    emulated: &Firmware,
    sources: &[Source],
) -> Result<Manifest, InputError> {
    let verification = Plan::default().run_sources(image, emulated, sources, None)?;
    Ok(verification.expect("only a supervisor stops it").into())
}

fn is_short(scenario: &Scenario) -> bool {
    scenario.subjects().1 == 1 && scenario.duration <= MAX_SHORT_DURATION
}

fn without_key(firmware: &Firmware) -> Firmware {
    let image = rekey(&firmware.image, None).map_or_else(|| firmware.image.clone(), Arc::from);
    Firmware { image, ..firmware.clone() }
}

fn sha256(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}

fn public_text(change: &Override) -> String {
    if change.path == KEY_FIELD { format!("{KEY_FIELD}=(secret)") } else { change.to_string() }
}

/// `pass` of the run's digest and warnings if it passed, and else what broke.
fn judged(run: &Run<'_>, pass: impl FnOnce(String, Vec<String>) -> Outcome) -> Outcome {
    let warnings: Vec<String> = run.warnings().iter().map(ToString::to_string).collect();
    if run.passed() {
        return pass(run.outcome.digest().to_string(), warnings);
    }
    let breaches = run.breaches();
    let broken = breaches.iter().map(|breach| {
        let cause = run.crash_cause(breach).map(|cause| format!(": {cause}")).unwrap_or_default();
        format!("{} broke at {}{cause}", run.check(breach.failure).name, breach.failure.at)
    });
    let is_running = |(id, signal): (SignalId, &Signal)| {
        signal.name == "device.app_running"
            && run.outcome.subjects.iter().any(|subject| subject.values.is(id))
    };
    let stopped = (!run.scenario.watchlist.published().any(is_running))
        .then(|| "the app is not running at the end; `run -v` shows why".to_owned());
    let unbroken =
        run.unbroken().into_iter().map(|name| format!("{name} held, but is meant to break"));
    Outcome::Failed { causes: broken.chain(unbroken).chain(warnings).chain(stopped).collect() }
}
