//! `firmware verify`.

use std::num::NonZeroU16;
use std::path::PathBuf;

use sidetwin_device_model::home::Wiring;
use sidetwin_firmware_bridge::emulator::Emulator;
use sidetwin_firmware_bridge::manifest::{Comparison, Outcome, Verification};
use sidetwin_firmware_bridge::verify::Plan;
use sidetwin_reports::text::plain;
use sidetwin_scenarios::{InputError, Override, Source, library};

use super::build::read_key;
use crate::Verdict;
use crate::changes::Changes;
use crate::image::ImageArgs;
use crate::output::{self, WholeFile};
use crate::progress::{self, Progress};
use crate::run::{repeat_command, thread_pool};
use crate::sidecharge::image;

#[derive(clap::Args)]
pub struct Args {
    /// An ELF, hex or bin file
    image: PathBuf,
    /// Files, folders, or names from the library [default: the library's requirements, or all of
    /// it for an image that sidetwin built]
    #[arg(value_name = "SCENARIO")]
    scenarios: Vec<PathBuf>,
    /// Show where the image behaves differently from this earlier one
    #[arg(long, value_name = "OLD_IMAGE")]
    against: Option<PathBuf>,
    /// How the board is wired; scenarios for another wiring are skipped [default: each scenario's
    /// own, or Interlocked]
    #[arg(long, ignore_case = true)]
    wiring: Option<WiringArg>,
    #[command(flatten)]
    changes: Changes,
    /// A file of 64 hex digits: the command key that a C app was built with
    #[arg(long, value_name = "FILE")]
    command_key_file: Option<PathBuf>,
    /// Where the manifest goes [default: beside the image, as NAME.manifest.json]
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroU16>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
#[value(rename_all = "verbatim")]
enum WiringArg {
    /// The thermostat's wires are open while the car may charge
    Interlocked,
    /// One pin blocks the charger and opens the thermostat's wires, as in the original design
    #[value(alias = "shared-pin")]
    SharedPin,
    /// The thermostat's wires have no relay
    #[value(alias = "pilot-only")]
    PilotOnly,
}

impl From<WiringArg> for Wiring {
    fn from(wiring: WiringArg) -> Self {
        match wiring {
            WiringArg::Interlocked => Self::Interlocked,
            WiringArg::SharedPin => Self::SharedPin,
            WiringArg::PilotOnly => Self::PilotOnly,
        }
    }
}

impl Args {
    fn plan(&self) -> Result<Plan, InputError> {
        let mut plan = Plan::default();
        for path in &self.scenarios {
            plan.sources.extend(Source::find(path)?);
        }
        if self.scenarios.is_empty() && self.changes.lambdas.is_some() {
            plan.sources = library::all().into_iter().filter(library::suits_lambdas).collect();
        }
        plan.overrides = self.changes.overrides();
        plan.wiring = self.wiring.map(Wiring::from);
        if let Some(wiring) = plan.wiring_override()
            && plan.overrides.iter().any(|change| change.path == wiring.path)
        {
            return Err(InputError::new("--wiring", "cannot be used with `--set wiring=`"));
        }
        if let Some(path) = &self.command_key_file {
            let value = format!("\"{}\"", hex::encode(read_key(path)?));
            plan.overrides.push(Override { path: "command_key".to_owned(), value });
        }
        plan.against = ImageArgs { image: self.against.clone(), abi: None }.firmware()?;
        Ok(plan)
    }

    /// The lines for a scenario that did not pass.
    fn describe(&self, plan: &Plan, name: &str, outcome: &Outcome) -> String {
        let shown = plain(name);
        match outcome {
            Outcome::Skipped { reason } => format!("skip  {shown}: {}\n", plain(reason)),
            Outcome::Different { host, image } => {
                format!("DIFF  {shown}\n  host:   {}\n  image:  {}\n", plain(host), plain(image))
            }
            Outcome::Failed { causes } => {
                let image = ImageArgs { image: Some(self.image.clone()), abi: None };
                let mut overrides = self.changes.overrides();
                overrides.extend(plan.wiring_override());
                let mut repeat = repeat_command(name, None, &overrides, &image);
                if self.command_key_file.is_some() {
                    repeat += " --set command_key=YOUR_KEY";
                }
                let causes: String =
                    causes.iter().map(|line| format!("  {}\n", plain(line))).collect();
                format!("FAIL  {shown}\n{causes}  repeat with: {}\n", plain(&repeat))
            }
            _ => String::new(),
        }
    }
}

/// How many scenarios passed on each wiring, so that a single one does not seem to vouch for as
/// much as a hundred.
fn passes_by_wiring(verification: &Verification) -> String {
    let passed = || verification.scenarios.iter().filter(|result| result.outcome.is_pass());
    let scenarios = |count: usize| format!("{count} scenario{}", if count == 1 { "" } else { "s" });
    let mut parts = Vec::new();
    for wiring in &verification.wirings {
        let count = passed().filter(|result| result.wiring.as_ref() == Some(wiring)).count();
        parts.push(format!("{} on wiring {wiring}", scenarios(count)));
    }
    if parts.is_empty() { scenarios(passed().count()) } else { parts.join(" and ") }
}

/// What a passed verification covers, in words.
pub fn scope(verification: &Verification) -> String {
    let mut words = format!("it passed {}", passes_by_wiring(verification));
    if !verification.overrides.is_empty() {
        words += &format!(", with {}", verification.overrides.join(", "));
    }
    let has_passed = |name: &str| {
        verification.scenarios.iter().any(|result| result.name == name && result.outcome.is_pass())
    };
    let requirements = library::requirements();
    let untried = requirements.iter().filter(|source| !has_passed(&source.origin)).count();
    if untried > 0 {
        let all = requirements.len();
        words += &format!(", but was not tried on {untried} of the library's {all} requirements");
    }
    plain(&words).to_string()
}

fn print_comparison(comparison: &Comparison) -> Result<(), InputError> {
    for difference in &comparison.differences {
        let [name, old, new] =
            [&difference.scenario, &difference.old, &difference.new].map(|text| plain(text));
        output::print(format!("changed  {name}\n  old:  {old}\n  new:  {new}\n"))?;
    }
    output::print(format!(
        "It behaves differently from the old image in {} of {} scenarios\n",
        comparison.differences.len(),
        comparison.compared
    ))
}

pub fn run(args: &Args) -> Verdict {
    let (file, plan) = (image::read(&args.image)?, args.plan()?);
    let path = args.manifest.clone().unwrap_or_else(|| Verification::path_beside(&args.image));
    let inputs = args.scenarios.iter().chain(&args.against).chain(&args.command_key_file);
    output::require_harmless([&path], inputs.chain(&args.changes.ota_engine).chain([&args.image]))?;
    output::require_writable(&path)?;
    let emulated = image::firmware(&file, Emulator::for_file(&file), None);

    progress::catch_interrupt();
    let progress = Progress::steady("verifying");
    let verification =
        thread_pool(args.jobs)?.install(|| plan.run(&file.image, &emulated, Some(&progress)))?;
    drop(progress);
    let Some(verification) = verification else {
        output::note("Interrupted; no manifest was written");
        return Ok(false);
    };
    WholeFile::create(&path)?.commit_text(verification.to_json())?;

    let results = &verification.scenarios;
    for result in results {
        output::print(args.describe(&plan, &result.name, &result.outcome))?;
        if let Outcome::Passed { warnings, .. } | Outcome::Same { warnings, .. } = &result.outcome {
            for warning in warnings {
                output::print(format!("warning  {}: {}\n", plain(&result.name), plain(warning)))?;
            }
        }
    }
    if verification.passed && plan.compares_engine() {
        output::print("The update engine did exactly what the host build does\n")?;
    }
    if let Some(comparison) = &verification.against {
        print_comparison(comparison)?;
    }
    let passed = results.iter().filter(|result| result.outcome.is_pass()).count();
    let skipped = results.iter().filter(|result| result.outcome.is_skip()).count();
    let (good, bad) = if emulated.is_foreign() {
        ("passed", "failed")
    } else {
        ("the same as the host build", "different or failed")
    };
    let verdict = match verification.passed {
        true => format!("is verified: {}", scope(&verification)),
        false => match plan.wiring_override() {
            Some(wiring) => format!("is NOT verified on wiring {}", wiring.value),
            None => "is NOT verified".to_owned(),
        },
    };
    output::print(format!(
        "{passed} {good}, {} {bad}, {skipped} skipped\n{} {verdict}; see {}\n",
        results.len() - passed - skipped,
        args.image.display(),
        path.display()
    ))?;
    Ok(verification.passed)
}
