//! `sidetwin replay`.

use std::fs;
use std::path::{Path, PathBuf};

use sidetwin_reports::Case;
use sidetwin_reports::replay::{self, DeviceResult};
use sidetwin_scenarios::replay::{Log, LogOptions, Replay};
use sidetwin_scenarios::{InputError, RunOptions, Scenario, Setup, Source, Supervisor};

use crate::Verdict;
use crate::changes::Changes;
use crate::image::ImageArgs;
use crate::output::{self, Readers, WholeFile};
use crate::progress::Progress;
use crate::run::{repeat_command, tell_notices};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sidetwin run home-summer-day --uplinks uplinks.jsonl    make a log to try
  sidetwin replay uplinks.jsonl --report replay.html
  sidetwin replay export.csv --zone UTC --set wiring=PilotOnly --out home.ron
  sidetwin replay AWSDynamoDB/ --set cloud.zone=America/Chicago --lambdas lambdas.ron

Exit status: 0 device and twin agree; 1 they do not, nothing could be compared, or an invariant
broke; 2 bad input.")]
pub struct Args {
    /// AWS IoT Wireless events, CloudWatch Logs, a DynamoDB table, or CSV with time and payload; as
    /// a file, gzip, zip, workbook or folder
    log: PathBuf,
    /// Write the scenario here [default: the log's name with .ron, in this folder]
    #[arg(long, value_name = "FILE.ron")]
    out: Option<PathBuf>,
    /// The device to take from a log of several [default: all, in a table]
    #[arg(long, value_name = "ID")]
    device: Option<String>,
    /// The zone of times that have no offset, such as UTC [default: that of --set cloud.zone]
    #[arg(long)]
    zone: Option<String>,
    /// Write a page with device and twin on one timeline
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Print a line of JSON for each device
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    image: ImageArgs,
}

/// The first name after the log's that is free, or holds this very scenario. An earlier one may
/// have been edited since.
fn free_name(stem: &str, text: &str) -> PathBuf {
    let names = (2..).map(|number| format!("{stem}-{number}.ron"));
    let is_free = |name: &String| {
        fs::symlink_metadata(name).is_err()
            || (Path::new(name).is_file() && fs::read(name).is_ok_and(|it| it == text.as_bytes()))
    };
    std::iter::once(format!("{stem}.ron")).chain(names).find(is_free).unwrap_or_default().into()
}

impl Args {
    /// Refuses results that cannot be written, or would replace an input, before any work is done.
    fn check_results(&self) -> Result<(), InputError> {
        if let Some(out) = &self.out {
            if !out.extension().is_some_and(|it| it.eq_ignore_ascii_case("ron")) {
                return Err(InputError::new(out.display(), "a scenario's name ends in `.ron`"));
            }
            let inputs = [&self.log].into_iter().chain(&self.changes.lambdas);
            let mut inputs = inputs.flat_map(fs::canonicalize);
            if out.canonicalize().is_ok_and(|out| inputs.any(|input| input == out)) {
                return Err(output::unwritable(out, "it is an input of this command"));
            }
        }
        output::reserve_stdout(&self.report, self.json)?;
        output::require_harmless(&self.report, [&self.log].into_iter().chain(&self.image.image))?;
        self.out.iter().chain(&self.report).try_for_each(|path| output::require_writable(path))
    }

    /// The twin of one device.
    fn load(&self, replay: &Replay, setup: &Setup) -> Result<Scenario, InputError> {
        let folder = self.out.as_ref().and_then(|out| out.parent());
        let folder = folder.map(Path::to_owned).unwrap_or_default();
        let source = Source { folder, ..Source::inline("the scenario", &replay.scenario) };
        let scenario = Scenario::load(&source, setup)?;
        output::require_harmless(&self.report, scenario.files())?;
        tell_notices(scenario.notices());
        Ok(scenario)
    }

    fn run_twin<'a>(&self, scenario: &'a Scenario) -> Case<'a> {
        let repeat = repeat_command(&scenario.source.origin, None, &[], &self.image);
        Case { run: scenario.run(RunOptions::default(), None), repeat, snapshot_diff: None }
    }

    fn write_report(
        &self,
        notices: &[String],
        results: &[DeviceResult<'_>],
    ) -> Result<(), InputError> {
        let Some(path) = &self.report else { return Ok(()) };
        let name = self.log.file_name().unwrap_or(self.log.as_os_str());
        let name = format!("Replay of {}", name.display());
        WholeFile::create(path)?.commit_text(replay::html(&name, notices, results))
    }

    fn one_device(&self, log: &Log, setup: &Setup) -> Verdict {
        let found = log.replay_only()?;
        tell_notices(&found.notices);
        let mut scenario = self.load(&found, setup)?;
        let comparison = found.compare(&scenario);
        let path = self.out.clone().unwrap_or_else(|| free_name(log.stem(), &comparison.scenario));
        WholeFile::with(&path, comparison.scenario.as_bytes(), Readers::Anyone)?.commit()?;
        scenario.source.origin = path.display().to_string();

        let case = self.run_twin(&scenario);
        let text = match self.json {
            true => format!("{}\n", replay::json(&found, &case, &comparison.disagreements)),
            false => replay::text(&found, &case, &comparison.disagreements),
        };
        let results = [DeviceResult::new(&log.devices[0], &found, &case, comparison)];
        self.write_report(&[], &results)?;
        output::print(text)?;
        Ok(results[0].passed())
    }

    fn many_devices(&self, log: &Log, setup: &Setup) -> Verdict {
        tell_notices(&log.notices);
        let (progress, mut results) = (Progress::steady("replaying"), Vec::new());
        for device in &log.devices {
            results.push(match log.replay(device) {
                Ok(found) => {
                    let scenario = self.load(&found, setup)?;
                    let comparison = found.compare(&scenario);
                    DeviceResult::new(device, &found, &self.run_twin(&scenario), comparison)
                }
                Err(error) => DeviceResult::without_twin(device, error.message),
            });
            progress.advanced(1.0 / log.devices.len() as f64);
        }
        drop(progress);
        DeviceResult::sort(&mut results);
        self.write_report(&log.notices, &results)?;
        let line = |result: &DeviceResult<'_>| format!("{}\n", result.json(&log.notices));
        output::print(match self.json {
            true => results.iter().map(line).collect(),
            false => replay::devices_text(&results),
        })?;
        Ok(results.iter().all(DeviceResult::passed))
    }
}

pub fn run(args: &Args) -> Verdict {
    args.check_results()?;
    let overrides = args.changes.overrides();
    let mut options = LogOptions::default();
    (options.device, options.zone) = (args.device.clone(), args.zone.clone());
    options.overrides = overrides.clone();
    let log = Log::read(&args.log, &options)?;
    let setup = Setup { overrides, firmware: args.image.firmware()?, ..Setup::default() };
    // `--out` holds one scenario, so it needs one device.
    if log.devices.len() == 1 || args.out.is_some() {
        args.one_device(&log, &setup)
    } else {
        args.many_devices(&log, &setup)
    }
}
