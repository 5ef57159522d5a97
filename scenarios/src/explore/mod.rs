//! Looks for failures that nobody scripted. Each run adds faults to a scenario, heals them, and
//! judges the invariants; each finding is shrunk to a small scenario.

mod causes;
mod coverage;
mod diagnosis;
mod draft;
mod findings;
mod flaws;
mod power_cuts;
mod random;
mod settle;
mod shrink;
mod trial;
mod validate;

use std::hash::Hasher;
use std::sync::Arc;

use sidetwin_sim_core::{Digest, Duration, Instant, Sink};

use coverage::Goals;
pub use coverage::Tracer;
pub use diagnosis::{Diagnosis, Functions, KnownFlaw};
pub(crate) use draft::Draft;
pub use findings::{Exploration, Finding};
use power_cuts::{FIRST_MOMENTS, Operations, SECOND_MOMENTS};
use trial::Trial;

use crate::campaign::Record;
use crate::explain::FirstCrash;
use crate::system::{NO_CRASH, PowerCuts};
use crate::{Faults, InputError, RunOptions, Scenario, Setup, Source};

/// Leaves room under [`Duration::LIMIT`] for the added steps and the recovery.
const LONGEST_BASE: Duration = Duration::from_days(3600);

enum Method {
    Random,
    PowerCuts(PowerCuts<String>),
}

pub(crate) struct Explorer {
    scenario: Scenario,
    setup: Setup,
    base: Draft,
    /// If the scenario fails by itself, every second job begins with this: `base` without its
    /// steps. Otherwise an early crash would end every run before anything else could show.
    quiet_base: Option<Draft>,
    faults: Faults<String>,
    method: Method,
    goals: Goals,
    tracer: Option<Arc<dyn Tracer>>,
    jobs: u64,
}

/// When a run broke an invariant, and for a crash, where.
struct Breach {
    at: Instant,
    crash_place: Option<String>,
}

impl Explorer {
    fn new(scenario: Scenario, setup: Setup, jobs: u64) -> Result<Self, InputError> {
        // A strict run judges every invariant.
        let (base, faults) =
            (Draft { strict: true, ..Draft::of(&scenario) }, scenario.twin.faults());
        if base.duration > LONGEST_BASE {
            let cause = format!("exploring adds time, so `duration` may be {LONGEST_BASE} at most");
            return Err(InputError::new(&scenario.source.origin, cause));
        }
        let mut goals = Goals::default();
        goals.flaws = faults.flaws.len();
        // The scenario's text has the overrides in it now.
        let setup = Setup { overrides: Vec::new(), ..setup };
        let (method, quiet_base, tracer) = (Method::Random, None, None);
        let explorer =
            Self { base, quiet_base, scenario, setup, faults, method, goals, tracer, jobs };
        explorer.validate_flaws()?;
        Ok(explorer)
    }

    /// Adds to `notices` the kinds of fault that are left out.
    pub fn random(
        scenario: Scenario,
        setup: Setup,
        runs: u64,
        notices: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let mut explorer = Self::new(scenario, setup, runs)?;
        if explorer.faults.kinds.is_empty() {
            let help =
                "give it some in `System::faults`, or try many seeds with `sweep`".to_owned();
            return Err(
                InputError::new(&explorer.base.system, "has no faults to explore").with_help(help)
            );
        }
        for (number, kind) in explorer.faults.kinds.iter().enumerate() {
            match &kind.unavailable {
                Some(reason) => notices.push(format!("`{}` is not explored: {reason}", kind.name)),
                None => explorer.validate_kind(number)?,
            }
        }
        explorer.goals.add_kinds_and_states(&explorer.faults.kinds, &explorer.scenario);
        let verdicts = explorer.examine(&explorer.without_faults())?;
        if verdicts.iter().any(|(_, blames)| blames.is_empty()) {
            explorer.quiet_base = Some(Draft { steps: Vec::new(), ..explorer.base.clone() });
        }
        Ok(explorer)
    }

    pub fn power_cuts(scenario: Scenario, setup: Setup) -> Result<Self, InputError> {
        let mut explorer = Self::new(scenario, setup, 0)?;
        let origin = &explorer.scenario.source.origin;
        let Some(cuts) = explorer.faults.power_cuts.take() else {
            return Err(InputError::new(origin, "this system has no flash to cut the power on")
                .with_help("a system declares its flash with `Faults::power_cuts`".to_owned()));
        };
        let mut operations = Operations::new(&cuts, 0);
        explorer.scenario.run(RunOptions::default(), Some(&mut operations));
        let jobs = u64::from(operations.total) * FIRST_MOMENTS.len() as u64;
        if jobs == 0 {
            return Err(InputError::new(origin, "nothing erases or writes flash in this scenario")
                .with_help(
                    "add a step that does, such as an update that gets through".to_owned(),
                ));
        }
        Ok(Self { method: Method::PowerCuts(cuts), jobs, ..explorer })
    }

    pub fn set_tracer(&mut self, tracer: Arc<dyn Tracer>) {
        self.goals.functions = tracer.functions();
        self.tracer = Some(tracer);
    }

    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    pub fn jobs(&self) -> u64 {
        self.jobs
    }

    fn load(&self, draft: &Draft) -> Result<Scenario, InputError> {
        self.load_with(draft, &self.setup)
    }

    fn load_with(&self, draft: &Draft, setup: &Setup) -> Result<Scenario, InputError> {
        let Source { origin, folder, .. } = &self.scenario.source;
        let origin = format!("{origin} with added steps");
        let source = Source { origin, text: draft.text(""), folder: folder.clone() };
        (self.scenario.load)(&source, setup)
    }

    /// `trial` with its faults ended at `at`, and time to recover after that.
    fn healed(&self, mut trial: Trial, at: Instant) -> Trial {
        if let Some(step) = &self.faults.heal {
            trial.add(at, step.clone(), None);
        }
        trial.draft.duration = Duration::from(at) + self.faults.recovery_time;
        trial
    }

    /// The scenario with no fault added.
    fn without_faults(&self) -> Trial {
        self.healed(Trial::new(self.base.clone()), self.base.duration.into())
    }

    /// One run of a job.
    fn trial(&self, job: u64, case: u32) -> Trial {
        let (trial, calm_at) = match &self.method {
            Method::Random => {
                let quiet = self.quiet_base.as_ref().filter(|_| job % 2 == 1);
                random::storm(quiet.unwrap_or(&self.base), &self.faults, job)
            }
            Method::PowerCuts(cuts) => {
                (power_cuts::cut(&self.base, cuts, job, case), self.base.duration.into())
            }
        };
        self.healed(trial, calm_at)
    }

    /// Runs `draft`, and gives the invariants that it broke.
    fn judge(
        &self,
        draft: &Draft,
        setup: &Setup,
        sink: Option<&mut dyn Sink>,
    ) -> Result<(Digest, Vec<String>), InputError> {
        let scenario = self.load_with(draft, setup)?;
        let run = settle::run(&scenario, &self.faults, draft.last_step(), None, sink);
        let breaches = run.breaches();
        let broken = breaches.iter().map(|breach| run.check(breach.failure).name.clone());
        Ok((run.outcome.digest(), broken.collect()))
    }

    /// Runs `trial`, and no further than to a breach of `invariant`.
    fn breach(&self, trial: &Trial, invariant: &str) -> Result<Option<Breach>, InputError> {
        let (scenario, mut crash) = (self.load(&trial.draft)?, FirstCrash(None));
        let sink = (invariant == NO_CRASH).then_some(&mut crash as &mut dyn Sink);
        let last_step = trial.draft.last_step();
        let run = settle::run(&scenario, &self.faults, last_step, Some(invariant), sink);
        let failures = run.failures().filter(|(_, failure)| run.check(failure).name == invariant);
        let at = failures.map(|(_, failure)| failure.at).min();
        Ok(at.map(|at| Breach { at, crash_place: crash.0.as_deref().map(causes::crash_place) }))
    }

    pub fn run(&self, job: u64) -> Result<Record, InputError> {
        let Some(tracer) = &self.tracer else { return self.run_with(job, &self.setup) };
        let mut result = None;
        let has_run = tracer.trace(&mut |loader| {
            let mut setup = self.setup.clone();
            if let Some(firmware) = &mut setup.firmware {
                firmware.loader = Some(loader);
            }
            result = Some(self.run_with(job, &setup));
        });
        let record = result.expect("a tracer makes the run")?;
        let mut reached = self.goals.none_reached();
        reached.include(&record.reached);
        reached.mark_functions(&has_run);
        Ok(Record { reached: reached.bits, ..record })
    }

    fn run_with(&self, job: u64, setup: &Setup) -> Result<Record, InputError> {
        let (mut record, mut digest) = (Record { job, ..Record::default() }, Digest::default());
        let (mut reached, mut cases) = (self.goals.none_reached(), 1);
        while record.runs < cases {
            let trial = self.trial(job, record.runs);
            reached.drawn(&trial);
            let (run_digest, broken) = match &self.method {
                Method::PowerCuts(cuts) if record.runs == 0 => {
                    let mut operations = Operations::new(cuts, power_cuts::first(job).0);
                    let mut sinks = vec![&mut reached as &mut dyn Sink, &mut operations];
                    let judged = self.judge(&trial.draft, setup, Some(&mut sinks))?;
                    cases += operations.in_recovery * SECOND_MOMENTS.len() as u32;
                    judged
                }
                _ => self.judge(&trial.draft, setup, Some(&mut reached))?,
            };
            let verdicts = self.verdicts(&trial, broken)?;
            record.failed += u32::from(verdicts.iter().any(|(_, blames)| blames.is_empty()));
            for (invariant, blames) in verdicts {
                if blames.is_empty() && record.broken.iter().all(|(name, _)| *name != invariant) {
                    record.broken.push((invariant, record.runs));
                }
                for blame in blames {
                    reached.mark_flaw(blame.flaw);
                }
            }
            digest.write_u64(run_digest.finish());
            record.runs += 1;
        }
        Ok(Record { digest: digest.to_string(), reached: reached.bits, ..record })
    }

    /// Whether the scenario is meant to break `invariant`, or a kind of fault in `trial` must.
    fn is_excused(&self, invariant: &str, trial: &Trial) -> bool {
        let mut kinds = self.faults.kinds.iter();
        self.scenario.violates.iter().any(|name| name == invariant)
            || kinds.any(|kind| kind.defeats.contains(&invariant) && trial.has_kind(kind.name))
    }
}
