//! Many runs of one scenario: a sweep or an exploration.
//!
//! A campaign is a list of numbered jobs. Each gives a [`Record`] that depends on its number
//! alone, so jobs may run in any order, on any machine, and before or after an interruption.

mod axis;
mod lines;
mod results;
mod sweep;

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

pub use axis::Axis;
pub use results::{Header, Results, Shard};
pub use sweep::{Point, Sweep, SweepPlan, Tally};

use crate::explore::{Diagnosis, Exploration, Explorer, Tracer};
use crate::load::Load;
use crate::{Finding, Firmware, InputError, Override, Scenario, Setup, Source, Supervisor};

/// Records are kept in memory until the end.
const MAX_JOBS: u64 = 10_000_000;
/// One job in this many is done twice, to catch lost determinism.
const RECHECK_EVERY: u64 = 50;

/// What to do with the scenario.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Work {
    /// Seeds times a grid.
    Sweep(SweepPlan),
    /// This many runs with random steps and faults.
    Explore(u64),
    /// Every power cut of an update.
    PowerCuts,
}

/// Everything that defines a campaign.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Request {
    /// The scenario.
    pub source: Source,
    /// Changes to it.
    pub overrides: Vec<Override>,
    /// The app image that was named, if any.
    pub image: Option<PathBuf>,
    /// The ABI that was named, if any.
    pub abi: Option<u32>,
    /// The work.
    pub work: Work,
}

/// What one job found.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// The job's number.
    pub job: u64,
    /// How many runs it made.
    pub runs: u32,
    /// How many of them failed.
    pub failed: u32,
    /// Of all its runs.
    pub digest: String,
    /// Whether doing it again gave the same, if that was tried.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repeats: Option<bool>,
    /// Each invariant that broke, with the first of the job's runs that broke it. What a known flaw
    /// broke is left out, here and in `failed`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub broken: Vec<(String, u32)>,
    /// In a sweep, the final values of the chosen signals. One that does not exist is NaN here,
    /// and null in a shard.
    #[serde(default, skip_serializing_if = "Vec::is_empty", deserialize_with = "nulls_as_nan")]
    pub values: Vec<f64>,
    /// In an exploration, a bit for each fault kind, state, known flaw and function that was
    /// reached. In a sweep, the bits that a [`Tally`] counts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reached: Vec<u32>,
}

fn nulls_as_nan<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    let values = Vec::<Option<f64>>::deserialize(deserializer)?;
    Ok(values.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect())
}

enum Plan {
    Sweep(Sweep),
    Explore(Box<Explorer>),
}

/// A checked request, ready to run.
pub struct Campaign {
    /// What was asked.
    pub request: Request,
    /// The same wherever the same scenario, work, image and models meet.
    pub id: String,
    /// The scenario's name.
    pub name: String,
    /// Its [`Scenario::files`].
    pub files: Vec<PathBuf>,
    /// Its [`Scenario::notices`].
    pub notices: Vec<String>,
    firmware: Option<Firmware>,
    load: Load,
    plan: Plan,
}

/// What all jobs come to.
pub enum Summary<'a> {
    /// The sweep, and each point of its grid.
    Sweep(&'a Sweep, Vec<Point>),
    /// What an exploration found.
    Explore(Exploration),
}

/// How many of `jobs` are under way at a time: one for each thread of the caller's pool.
fn runs_at_once(jobs: u64) -> u64 {
    let threads = rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads());
    jobs.clamp(1, threads as u64)
}

impl Campaign {
    pub(crate) fn with_loader(
        load: Load,
        request: Request,
        firmware: Option<Firmware>,
        supervisor: Option<&dyn Supervisor>,
    ) -> Result<Option<Self>, InputError> {
        let mut id = Sha256::new();
        id.update(firmware.as_ref().map_or(&[][..], |firmware| &firmware.image));
        let setup = Setup {
            overrides: request.overrides.clone(),
            firmware: firmware.clone(),
            ..Setup::default()
        };
        let source = &request.source;
        let scenario = load(source, &setup)?;
        let (files, name) = (scenario.files().into(), scenario.name.clone());
        let mut notices = scenario.notices().to_vec();
        let plan = match request.work {
            Work::Sweep(ref plan) => Plan::Sweep(Sweep::new(load, source, &setup, plan)?),
            Work::Explore(runs) => {
                scenario.require_memory(runs_at_once(runs))?;
                Plan::Explore(Explorer::random(scenario, setup, runs, &mut notices)?.into())
            }
            Work::PowerCuts => {
                scenario.require_memory(runs_at_once(MAX_JOBS))?;
                Plan::Explore(Explorer::power_cuts(scenario, setup)?.into())
            }
        };
        let mut campaign =
            Self { request, id: String::new(), name, files, notices, firmware, load, plan };
        if !(1..=MAX_JOBS).contains(&campaign.jobs()) {
            let cause = format!("there must be from 1 to {MAX_JOBS} runs, not {}", campaign.jobs());
            return Err(InputError::new(&campaign.request.source.origin, cause));
        }
        // The first job's digest stands for the models, and for files that the scenario names.
        let Some(first) = campaign.run_once(0, supervisor)? else { return Ok(None) };
        let Request { source, overrides, abi, work, .. } = &campaign.request;
        let described =
            (env!("CARGO_PKG_VERSION"), &source.text, overrides, abi, work, first.digest);
        id.update(
            serde_json::to_vec(&described)
                .map_err(|error| InputError::new(&source.origin, error))?,
        );
        campaign.id = hex::encode(&id.finalize()[..12]);
        Ok(Some(campaign))
    }

    /// Makes an exploration's jobs record which functions of its image they reach.
    pub fn set_tracer(&mut self, tracer: Arc<dyn Tracer>) {
        if let Plan::Explore(explorer) = &mut self.plan {
            explorer.set_tracer(tracer);
        }
    }

    /// How many jobs there are.
    pub fn jobs(&self) -> u64 {
        match &self.plan {
            Plan::Sweep(sweep) => sweep.jobs(),
            Plan::Explore(explorer) => explorer.jobs(),
        }
    }

    /// The scenario that an exploration adds its faults to. `None` for a sweep.
    pub fn explored_scenario(&self) -> Option<&Scenario> {
        match &self.plan {
            Plan::Sweep(_) => None,
            Plan::Explore(explorer) => Some(explorer.scenario()),
        }
    }

    fn run_once(
        &self,
        job: u64,
        supervisor: Option<&dyn Supervisor>,
    ) -> Result<Option<Record>, InputError> {
        match &self.plan {
            Plan::Sweep(sweep) => Ok(sweep.run(job, supervisor)),
            Plan::Explore(explorer) => explorer.run(job).map(Some),
        }
    }

    /// Does one job.
    pub fn run(&self, job: u64) -> Result<Record, InputError> {
        Ok(self.run_supervised(job, None)?.expect("only a supervisor stops it"))
    }

    /// Does one job, or gives `None` if `supervisor` stops it. That is asked while a fleet runs,
    /// and is told of no progress.
    pub fn run_supervised(
        &self,
        job: u64,
        supervisor: Option<&dyn Supervisor>,
    ) -> Result<Option<Record>, InputError> {
        let Some(record) = self.run_once(job, supervisor)? else { return Ok(None) };
        if !job.is_multiple_of(RECHECK_EVERY) {
            return Ok(Some(record));
        }
        // Lines are compared, since a missing value does not equal itself.
        let repeats = self.run_once(job, supervisor)?.map(|again| again.line() == record.line());
        Ok(repeats.is_some().then_some(Record { repeats, ..record }))
    }

    /// Loads one of its findings, as the file `origin`.
    pub fn load_finding(&self, origin: &str, finding: &Finding) -> Result<Scenario, InputError> {
        let setup = Setup { firmware: self.firmware.clone(), ..Setup::default() };
        (self.load)(&Source::inline(origin, &finding.text), &setup)
    }

    /// Sums up the `records` of all jobs, in order. For an exploration, this shrinks the findings.
    pub fn summarise(&self, records: &[Record]) -> Result<Summary<'_>, InputError> {
        self.summarise_supervised(records, None)
    }

    /// Sums up as [`Campaign::summarise`] does, and tells `supervisor` how far the shrinking has
    /// come. If that stops it, the findings are whole but longer.
    pub fn summarise_supervised(
        &self,
        records: &[Record],
        supervisor: Option<&dyn Supervisor>,
    ) -> Result<Summary<'_>, InputError> {
        Ok(match &self.plan {
            Plan::Sweep(sweep) => Summary::Sweep(sweep, sweep.points(records)),
            Plan::Explore(explorer) => {
                Summary::Explore(explorer.diagnose(records, supervisor)?.exploration)
            }
        })
    }

    /// Sums up an exploration as [`Campaign::summarise_supervised`] does, and tells more, such as
    /// its known flaws. `None` for a sweep.
    pub fn diagnose(
        &self,
        records: &[Record],
        supervisor: Option<&dyn Supervisor>,
    ) -> Result<Option<Diagnosis>, InputError> {
        match &self.plan {
            Plan::Sweep(_) => Ok(None),
            Plan::Explore(explorer) => explorer.diagnose(records, supervisor).map(Some),
        }
    }
}
