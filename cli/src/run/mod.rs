//! `sidetwin run`.

mod files;
mod recordings;
mod snapshots;

use std::collections::BTreeSet;
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::sync::Mutex;

pub use recordings::Recording;
use sidetwin_reports::{Case, Timeline, fleet, json, text};
use sidetwin_scenarios::{
    Firmware, InputError, Override, Run, RunOptions, Scenario, Setup, Skipped,
};
use sidetwin_sim_core::{LogSink, Sink};

use crate::changes::{Changes, FILE_OPTIONS};
use crate::image::{self, ImageArgs};
use crate::progress::{self, Progress};
use crate::{Verdict, output, program};

const TIMELINE_LINES: usize = 40;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sidetwin run mine.ron --seed 7 --timeline
  sidetwin run my-scenarios/ --json")]
pub struct Args {
    /// Files, folders, or names from the built-in library [default: those that `list` shows; for
    /// --lambdas, --ota-engine, or an image that sidetwin did not build, the requirements among
    /// them]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Replace the scenario's seed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    changes: Changes,
    /// Print a line of JSON for each scenario
    #[arg(long)]
    json: bool,
    /// Print the key events and the final figures
    #[arg(long, conflicts_with = "json")]
    timeline: bool,
    /// Do not skip idle timer ticks; this is slower, and must give the same result
    #[arg(long)]
    every_tick: bool,
    /// How many threads a fleet may use [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroU16>,
    /// Report on one member of a fleet, counted from 0; its result is the same as in the fleet
    #[arg(long, value_name = "N", visible_alias = "subject")]
    home: Option<u32>,
    #[command(flatten)]
    image: ImageArgs,
    #[command(flatten)]
    recordings: recordings::Args,
    #[command(flatten)]
    files: files::Args,
    #[command(flatten)]
    snapshots: snapshots::Args,
}

/// The command that runs the scenario `origin` in this way.
pub fn repeat_command(
    origin: &str,
    seed: Option<u64>,
    overrides: &[Override],
    image: &ImageArgs,
) -> String {
    let mut words = vec![
        "run".to_owned(),
        format!("{}{origin}", if origin.starts_with('-') { "./" } else { "" }),
    ];
    words.extend(seed.iter().flat_map(|seed| ["--seed".to_owned(), seed.to_string()]));
    for change in overrides {
        let option = FILE_OPTIONS.iter().find(|(field, _)| *field == change.path);
        match (option, serde_json::from_str::<PathBuf>(&change.value)) {
            _ if change.path == "strict" && change.value == "true" => {
                words.push("--strict".to_owned())
            }
            (Some((_, option)), Ok(path)) if path.is_absolute() => {
                let here = std::env::current_dir().unwrap_or_default();
                let path = path.strip_prefix(here).unwrap_or(&path);
                words.push(format!("{option}={}", path.display()));
            }
            _ => words.extend(["--set".to_owned(), change.to_string()]),
        }
    }
    words.extend(image.image.iter().map(|path| format!("--image={}", path.display())));
    words.extend(image.abi.map(|abi| format!("--abi={abi}")));
    command_line(words.iter().map(String::as_str))
}

/// A command of this program that a POSIX shell reads back as these arguments.
pub fn command_line<'a>(arguments: impl IntoIterator<Item = &'a str>) -> String {
    shell_words([program::name()].into_iter().chain(arguments))
}

/// A line that a POSIX shell reads back as these words.
pub fn shell_words<'a>(words: impl IntoIterator<Item = &'a str>) -> String {
    let quote = |word: &'a str| {
        // `shlex` quotes `=` too, which no shell needs in an argument.
        let plain = !word.is_empty()
            && word.chars().all(|c| c.is_ascii_alphanumeric() || "=._/-".contains(c));
        if plain { word.into() } else { shlex::try_quote(word).unwrap_or_default() }
    };
    words.into_iter().map(quote).collect::<Vec<_>>().join(" ")
}

impl Args {
    /// Reads every scenario before any runs, so that a typo in the last is not found an hour on.
    fn load(
        &self,
        firmware: Option<Firmware>,
    ) -> Result<(Vec<Scenario>, Vec<Skipped>), InputError> {
        let mut sources = Vec::new();
        for path in &self.paths {
            sources.extend(program::catalog().find(path)?);
        }
        if self.paths.is_empty() {
            sources = image::default_scenarios(firmware.as_ref())?;
            #[cfg(feature = "sidecharge")]
            if self.changes.lambdas.is_some() {
                sources.retain(sidetwin_scenarios::library::suits_lambdas);
            }
            #[cfg(feature = "sidecharge")]
            if self.changes.ota_engine.is_some() {
                sources.retain(sidetwin_scenarios::library::is_requirement);
            }
        }
        let setup = Setup { overrides: self.changes.overrides(), firmware, ..Setup::default() };
        let (mut scenarios, mut skipped) = (Vec::new(), Vec::new());
        for source in &sources {
            let scenario = match program::catalog().load(source, &setup) {
                Ok(scenario) => scenario,
                Err(error) => {
                    skipped.push(error.skipped().cloned().ok_or(error)?);
                    continue;
                }
            };
            let (noun, count) = scenario.subjects();
            if let Some(home) = self.home.filter(|&home| home >= count) {
                let cause = format!("has no {noun} {home}; the last is {}", count - 1);
                return Err(InputError::new(&source.origin, cause));
            }
            scenarios.push(scenario);
        }
        Ok((scenarios, skipped))
    }

    fn repeat_command(&self, run: &Run<'_>) -> String {
        let command = repeat_command(
            &run.scenario.source.origin,
            Some(run.seed()),
            &self.changes.overrides(),
            &self.image,
        );
        let home = self.home.map(|home| format!(" --home {home}")).unwrap_or_default();
        format!("{command}{}{home}", if self.every_tick { " --every-tick" } else { "" })
    }

    /// Runs one scenario and prints its result.
    fn run_one<'a>(
        &self,
        scenario: &'a Scenario,
        logging: bool,
        snapshot: Option<&snapshots::Place>,
        recordings: &mut [Box<dyn Recording>],
    ) -> Result<Case<'a>, InputError> {
        tell_notices(scenario.notices());
        let (noun, subjects) = scenario.subjects();
        let mut log = logging.then_some(LogSink { subject_noun: (subjects > 1).then_some(noun) });
        let mut timeline =
            self.timeline.then(|| Timeline::new(self.home.unwrap_or(0), TIMELINE_LINES));
        let mut sinks: Vec<&mut dyn Sink> = Vec::new();
        sinks.extend(log.as_mut().map(|sink| sink as &mut dyn Sink));
        sinks.extend(timeline.as_mut().map(|sink| sink as &mut dyn Sink));
        for recording in recordings.iter_mut() {
            sinks.extend(recording.begin(scenario, self.seed.unwrap_or(scenario.seed)));
        }
        let options = RunOptions { seed: self.seed, every_tick: self.every_tick, only: self.home };
        let progress = Progress::new(&scenario.source.origin, !logging);
        let sink = if sinks.is_empty() { None } else { Some(&mut sinks as &mut dyn Sink) };
        let run = scenario.run_supervised(options, sink, Some(&progress));
        drop(progress);
        for recording in recordings {
            recording.end(&run);
        }
        let case = Case {
            repeat: self.repeat_command(&run),
            snapshot_diff: self.snapshots.check(&run, snapshot)?,
            run,
        };
        let run = &case.run;
        if self.json {
            output::print(format!("{}\n", json::case(&case)))?;
        } else {
            output::print(case.verdict())?;
            // The whole library is easier to read at a line for each scenario.
            if run.is_fleet() && !self.paths.is_empty() {
                output::print(fleet::text(run, &case.repeat))?;
            }
        }
        if let Some(timeline) = timeline {
            output::print(format!("{timeline}at the end:\n"))?;
            for (name, value) in text::final_values(run) {
                output::print(format!("  {name} = {value}\n"))?;
            }
        }
        Ok(case)
    }
}

/// Says on standard error what was mended or assumed in reading a scenario, each thing once.
pub fn tell_notices(notices: &[String]) {
    static TOLD: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    for notice in notices {
        if TOLD.lock().is_ok_and(|mut told| told.insert(notice.clone())) {
            output::note(format!("note: {}", text::plain(notice)));
        }
    }
}

/// The threads for `--jobs`.
pub fn thread_pool(jobs: Option<NonZeroU16>) -> Result<rayon::ThreadPool, InputError> {
    let threads = jobs.map_or(0, |jobs| usize::from(jobs.get()).min(256));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| InputError::new("--jobs", error))
}

pub fn run(args: &Args, logging: bool) -> Verdict {
    let (firmware, mut recordings) =
        args.recordings.firmware(&args.image, &args.changes, args.home)?;
    let (scenarios, skipped) = args.load(firmware)?;
    let results = || args.files.paths().chain(args.recordings.paths());
    output::reserve_stdout(results(), args.json)?;
    for skip in &skipped {
        match args.json {
            true => output::print(format!("{}\n", json::skipped(skip)))?,
            false => output::print(text::skipped(skip))?,
        }
    }
    if scenarios.is_empty() {
        let option = match (&args.image.image, &args.changes.lambdas) {
            (Some(_), _) => "--image",
            (None, None) if args.changes.ota_engine.is_some() => "--ota-engine",
            (None, _) => "--lambdas",
        };
        return Err(InputError::new(option, "no scenario can run on it, so nothing was tested"));
    }
    output::require_harmless(
        results(),
        args.paths
            .iter()
            .chain(&args.image.image)
            .chain(scenarios.iter().flat_map(Scenario::files)),
    )?;
    for recording in &recordings {
        recording.check(&scenarios)?;
    }
    let pool = thread_pool(args.jobs)?;
    recordings.extend(args.recordings.begin(&scenarios)?);
    let (files, mut cases) = (args.files.begin(scenarios.len())?, Vec::new());
    let snapshots = args.snapshots.prepare(&scenarios, &args.paths)?;
    progress::catch_interrupt();
    let (mut passed, mut failed) = (0, 0);
    for (index, scenario) in
        scenarios.iter().enumerate().take_while(|_| !progress::is_interrupted())
    {
        let case = pool
            .install(|| args.run_one(scenario, logging, snapshots.get(index), &mut recordings))?;
        if case.passed() {
            passed += 1;
        } else if !progress::is_interrupted() {
            failed += 1;
        }
        cases.extend(files.are_wanted().then_some(case));
    }
    files.finish(&cases, &skipped)?;
    for recording in recordings {
        recording.finish()?;
    }
    if !args.json {
        let unfinished = scenarios.len() - passed - failed;
        let mut summary = format!("{passed} passed, {failed} failed");
        for (count, words) in [(skipped.len(), "skipped"), (unfinished, "not finished")] {
            if count > 0 {
                summary += &format!(", {count} {words}");
            }
        }
        output::print(summary + "\n")?;
    }
    Ok(passed == scenarios.len())
}
