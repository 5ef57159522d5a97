//! `sidetwin sweep`, `explore` and `merge`.

mod journal;
mod present;

use std::num::NonZeroU16;
use std::path::PathBuf;

use rayon::prelude::*;
use sidetwin_scenarios::campaign::{
    Axis, Campaign, Header, Request, Results, Shard, SweepPlan, Work,
};
use sidetwin_scenarios::{InputError, Override, Source, Supervisor};

use crate::changes::Changes;
use crate::image::ImageArgs;
use crate::progress::{self, Progress};
use crate::run::{tell_notices, thread_pool};
use crate::{Verdict, output, program};
use journal::Journal;
use present::{ExploreOutput, Output, OwnOutputs, SweepOutput};

#[derive(clap::Args)]
struct Common {
    /// A scenario file, or a name from the built-in library
    file: PathBuf,
    #[command(flatten)]
    changes: Changes,
    /// The first seed [default: the scenario's]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroU16>,
    /// Do only part i of n, and print its records for `merge`
    #[arg(long, value_name = "i/n")]
    shard: Option<Shard>,
    #[command(flatten)]
    image: ImageArgs,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  sidetwin sweep mine.ron --seeds 200 --vary duration=1h,1d")]
pub struct SweepArgs {
    #[command(flatten)]
    common: Common,
    /// How many seeds each point of the grid gets
    #[arg(long, value_name = "N", default_value_t = 100)]
    seeds: u64,
    /// One axis of the grid, as a list or as a range such as 0..0.8:0.1; may be repeated
    #[arg(long = "vary", value_name = "FIELD=VALUE,VALUE")]
    axes: Vec<Axis>,
    /// Take percentiles of this signal; may be repeated [default: the main ones]
    #[arg(long = "signal", value_name = "NAME")]
    signals: Vec<String>,
    /// Leave failed runs out of the percentiles
    #[arg(long)]
    passed_only: bool,
    #[command(flatten)]
    own: SweepOutput,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sidetwin explore mine.ron --runs 10000
  sidetwin explore mine.ron --power-cuts")]
pub struct ExploreArgs {
    #[command(flatten)]
    common: Common,
    /// How many runs with random steps and faults
    #[arg(long, value_name = "N", default_value_t = 1000)]
    runs: u64,
    /// Cut the power at every flash operation of the scenario, instead of adding random faults
    #[arg(long, conflicts_with = "runs")]
    power_cuts: bool,
    #[command(flatten)]
    own: ExploreOutput,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
#[command(after_help = "\
Example:
  sidetwin sweep mine.ron --shard 1/2 > 1.jsonl
  sidetwin sweep mine.ron --shard 2/2 > 2.jsonl
  sidetwin merge 1.jsonl 2.jsonl")]
pub struct MergeArgs {
    /// What each shard printed
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Where the shards' app image is on this machine, if not where it was on theirs
    #[arg(long, value_name = "APP")]
    image: Option<PathBuf>,
    #[command(flatten)]
    sweep: SweepOutput,
    #[command(flatten)]
    explore: ExploreOutput,
    #[command(flatten)]
    output: Output,
}

/// `None` if Ctrl-C has stopped it.
fn prepare(request: Request) -> Result<Option<Campaign>, InputError> {
    let firmware = ImageArgs { image: request.image.clone(), abi: request.abi }.firmware()?;
    // Preparing makes one run, which is slow for a long scenario on an image.
    let progress = Progress::steady("preparing");
    let campaign = program::catalog().campaign_supervised(request, firmware, Some(&progress))?;
    drop(progress);
    #[cfg(feature = "sidecharge")]
    let campaign = campaign.map(crate::sidecharge::coverage::trace_functions).transpose()?;
    match &campaign {
        Some(campaign) => tell_notices(&campaign.notices),
        None => output::note("Interrupted before the first job had ended"),
    }
    Ok(campaign)
}

impl Common {
    fn request(&self, work: Work) -> Result<Request, InputError> {
        let [source] =
            <[Source; 1]>::try_from(program::catalog().find(&self.file)?).map_err(|_| {
                InputError::new(
                    self.file.display(),
                    "this command takes one scenario, not a folder of them",
                )
            })?;
        let seed =
            self.seed.map(|seed| Override { path: "seed".to_owned(), value: seed.to_string() });
        let overrides = self.changes.overrides().into_iter().chain(seed).collect();
        Ok(Request {
            source,
            overrides,
            image: self.image.image.clone(),
            abi: self.image.abi,
            work,
        })
    }

    /// Does the jobs that an earlier attempt has not, and presents all records.
    fn carry_out(&self, work: Work, output: &Output, own: OwnOutputs<'_>) -> Verdict {
        output.require_writable(own)?;
        thread_pool(self.jobs)?.install(|| {
            output.reserve_stdout(own, self.shard.is_some())?;
            progress::catch_interrupt();
            let Some(campaign) = prepare(self.request(work)?)? else { return Ok(false) };
            let named = self.image.image.iter().chain([&self.file]);
            output.require_harmless(own, named.chain(&campaign.files))?;
            let header = Header::new(&campaign, self.shard.unwrap_or(Shard::WHOLE));
            let (journal, mut records) = Journal::open(&header);
            let is_done =
                |job: &u64| records.binary_search_by_key(job, |record| record.job).is_ok();
            let waiting: Vec<u64> =
                header.shard.jobs(header.jobs).filter(|job| !is_done(job)).collect();
            let total = records.len() + waiting.len();
            if !records.is_empty() {
                output::note(format!("Resuming: {} of {total} jobs are done", records.len()));
            }
            let origin = &campaign.request.source.origin;
            let progress = match campaign.request.work {
                Work::Sweep(_) => Progress::new(origin, true),
                _ => Progress::steady(&format!("exploring {origin}")),
            };
            let done =
                waiting.par_iter().with_max_len(8).filter(|_| !progress::is_interrupted()).map(
                    |&job| {
                        let record = campaign.run_supervised(job, Some(&progress))?;
                        if let Some(record) = &record {
                            journal.add(record);
                            progress.advanced(1.0 / waiting.len() as f64);
                        }
                        Ok(record)
                    },
                );
            records.extend(done.collect::<Result<Vec<_>, InputError>>()?.into_iter().flatten());
            drop(progress);
            if records.len() < total {
                let advice = if journal.is_kept() { "; the same command resumes" } else { "" };
                output::note(format!(
                    "Interrupted after {} of {total} jobs{advice}",
                    records.len()
                ));
                return Ok(false);
            }
            records.sort_by_key(|record| record.job);
            let verdict = match self.shard {
                Some(_) => output::print(
                    records.iter().fold(header.line(), |text, record| text + &record.line()),
                )
                .map(|()| true),
                None => output.present(&campaign, &records, own),
            };
            verdict.inspect(|_| journal.remove())
        })
    }
}

pub fn sweep(args: &SweepArgs) -> Verdict {
    let plan = SweepPlan {
        seeds: args.seeds,
        axes: args.axes.clone(),
        signals: args.signals.clone(),
        passed_only: args.passed_only,
    };
    args.common.carry_out(Work::Sweep(plan), &args.output, (&args.own, &ExploreOutput::default()))
}

pub fn explore(args: &ExploreArgs) -> Verdict {
    let work = if args.power_cuts { Work::PowerCuts } else { Work::Explore(args.runs) };
    args.common.carry_out(work, &args.output, (&SweepOutput::default(), &args.own))
}

pub fn merge(args: &MergeArgs) -> Verdict {
    let own = (&args.sweep, &args.explore);
    args.output.reserve_stdout(own, false)?;
    args.output.require_harmless(own, args.files.iter().chain(&args.image))?;
    args.output.require_writable(own)?;
    let Results { header, records } = Results::merge(&args.files[0], &args.files[1..])?;
    let is_sweep = matches!(header.request.work, Work::Sweep(_));
    if is_sweep && args.explore.junit.is_some() {
        let cause = "is a shard of a sweep, and `--junit` is for explorations";
        return Err(InputError::new(args.files[0].display(), cause));
    }
    if let Some(release) = header.other_release().filter(|_| !is_sweep) {
        return args.output.present_counts(&records, release, &args.explore);
    }
    let request = Request { image: args.image.clone().or(header.request.image), ..header.request };
    let Some(campaign) = prepare(request)? else { return Ok(false) };
    args.output.require_harmless(own, &campaign.files)?;
    // A sweep's records say everything, so a later sidetwin can still sum them up. Findings must
    // be run again to be shrunk.
    if campaign.jobs() != header.jobs || (campaign.id != header.campaign && !is_sweep) {
        return Err(InputError::new(
            args.files[0].display(),
            "was made with a sidetwin, image or deployed file that differs from the one here",
        ));
    }
    args.output.present(&campaign, &records, own)
}
