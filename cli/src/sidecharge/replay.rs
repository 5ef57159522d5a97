//! `sidetwin replay`.

use std::fs;
use std::path::{Path, PathBuf};

use sidetwin_reports::{Case, replay};
use sidetwin_scenarios::replay::Replay;
use sidetwin_scenarios::{InputError, Override, RunOptions, Scenario, Setup, Source};

use crate::Verdict;
use crate::image::ImageArgs;
use crate::output::{self, Readers, WholeFile};
use crate::run::{repeat_command, tell_notices};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sidetwin run home-summer-day --uplinks uplinks.jsonl    make a log to try
  sidetwin replay uplinks.jsonl
  sidetwin replay export.csv --zone UTC --set wiring=PilotOnly --out home.ron

Exit status: 0 device and twin agree; 1 they do not, or an invariant broke; 2 bad input.")]
pub struct Args {
    /// AWS IoT Wireless events (JSON or JSON Lines), a DynamoDB export, or CSV with time and payload
    log: PathBuf,
    /// Write the scenario here [default: the log's name with .ron, in this folder]
    #[arg(long, value_name = "FILE.ron")]
    out: Option<PathBuf>,
    /// The device to take from a log of several
    #[arg(long, value_name = "ID")]
    device: Option<String>,
    /// The zone of times that have no offset, such as UTC or America/Denver
    #[arg(long)]
    zone: Option<String>,
    /// Set a field that the log cannot tell; may be repeated
    #[arg(long = "set", value_name = "FIELD=VALUE")]
    overrides: Vec<Override>,
    /// Print a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    image: ImageArgs,
}

/// The first name after the log's that is free, or holds this very scenario. An earlier one may
/// have been edited since.
fn free_name(log: &Path, text: &str) -> PathBuf {
    let stem = log.file_stem().unwrap_or_default().to_string_lossy();
    let names = (2..).map(|number| format!("{stem}-{number}.ron"));
    let is_free = |name: &String| {
        fs::symlink_metadata(name).is_err()
            || (Path::new(name).is_file() && fs::read(name).is_ok_and(|it| it == text.as_bytes()))
    };
    std::iter::once(format!("{stem}.ron")).chain(names).find(is_free).unwrap_or_default().into()
}

pub fn run(args: &Args) -> Verdict {
    let out = args.out.as_ref();
    if let Some(out) =
        out.filter(|out| !out.extension().is_some_and(|it| it.eq_ignore_ascii_case("ron")))
    {
        return Err(InputError::new(out.display(), "a scenario's name ends in `.ron`"));
    }
    if out
        .and_then(|out| out.canonicalize().ok())
        .is_some_and(|out| args.log.canonicalize().is_ok_and(|log| log == out))
    {
        return Err(output::unwritable(&args.log, "it is an input of this command"));
    }
    let home_zone = args.overrides.iter().rfind(|change| change.path == "cloud.zone");
    let home_zone = home_zone.map(|change| change.value.trim_matches('"'));
    let found =
        Replay::read_for_home(&args.log, args.device.as_deref(), args.zone.as_deref(), home_zone)?;
    let folder = out.and_then(|out| out.parent()).map(Path::to_owned).unwrap_or_default();
    let source = Source { folder, ..Source::inline("the scenario", &found.scenario) };
    let setup = Setup {
        overrides: args.overrides.clone(),
        firmware: args.image.firmware()?,
        ..Setup::default()
    };
    let mut scenario = Scenario::load(&source, &setup)?;

    let path = out.cloned().unwrap_or_else(|| free_name(&args.log, &scenario.source.text));
    WholeFile::with(&path, scenario.source.text.as_bytes(), Readers::Anyone)?.commit()?;
    scenario.source.origin = path.display().to_string();
    tell_notices(&found.notices);
    tell_notices(scenario.notices());

    let run = scenario.run(RunOptions::default(), None);
    let repeat = repeat_command(&scenario.source.origin, None, &[], &args.image);
    let (case, disagreements) =
        (Case { run, repeat, snapshot_diff: None }, found.disagreements(&scenario));
    if args.json {
        output::print(format!("{}\n", replay::json(&found, &case, &disagreements)))?;
    } else {
        output::print(replay::text(&found, &case, &disagreements))?;
    }
    Ok(case.passed() && disagreements.is_empty())
}
