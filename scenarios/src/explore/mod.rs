//! Looks for failures that nobody scripted. Each run adds faults to a scenario, heals them, and
//! judges the invariants; each finding is shrunk to a small scenario.

mod coverage;
mod draft;
mod findings;
mod power_cuts;
mod random;
mod settle;
mod shrink;

use std::hash::Hasher;

use sidetwin_sim_core::setting::suggest;
use sidetwin_sim_core::{Digest, Duration, Instant, Sink, Stream};

use coverage::Goals;
pub(crate) use draft::Draft;
pub use findings::{Exploration, Finding};
use power_cuts::{FIRST_MOMENTS, Operations, SECOND_MOMENTS};

use crate::campaign::Record;
use crate::system::PowerCuts;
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
    faults: Faults<String>,
    method: Method,
    goals: Goals,
    jobs: u64,
}

/// The invariants that a run broke, and when.
type Broken = Vec<(String, Instant)>;

impl Explorer {
    fn new(scenario: Scenario, setup: Setup, jobs: u64) -> Result<Self, InputError> {
        // A strict run judges every invariant.
        let (base, faults) =
            (Draft { strict: true, ..Draft::of(&scenario) }, scenario.twin.faults());
        if base.duration > LONGEST_BASE {
            let cause = format!("exploring adds time, so `duration` may be {LONGEST_BASE} at most");
            return Err(InputError::new(&scenario.source.origin, cause));
        }
        let goals = Goals::new(faults.kinds.clone(), &scenario.watchlist);
        // The scenario's text has the overrides in it now.
        let setup = Setup { overrides: Vec::new(), ..setup };
        Ok(Self { base, scenario, setup, faults, method: Method::Random, goals, jobs })
    }

    /// Adds to `notices` the kinds of fault that are left out.
    pub fn random(
        scenario: Scenario,
        setup: Setup,
        runs: u64,
        notices: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let explorer = Self::new(scenario, setup, runs)?;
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
                None => explorer.try_kind(number)?,
            }
        }
        Ok(explorer)
    }

    /// Refuses a kind whose steps do not load, or that names an invariant which does not exist.
    fn try_kind(&self, number: usize) -> Result<(), InputError> {
        let (kind, mut draft) = (&self.faults.kinds[number], self.base.clone());
        let place = format!("the fault kind `{}` of {}", kind.name, draft.system);
        let mut stream = Stream::new(0, 0, "trial");
        let incident = self.faults.draw(number, Instant::ZERO, &draft.fields, &mut stream);
        incident.0.into_iter().for_each(|(after, step)| draft.add(after.into(), step));
        let end = draft.last_step().max(draft.duration.into());
        let scenario = self.load(&self.healed(draft, end)).map_err(|mut error| {
            error.message = format!("{place} gives a step that is refused: {}", error.message);
            error
        })?;
        let known = || scenario.watchlist.checks().iter().map(|check| check.name.as_str());
        match kind.defeats.iter().find(|name| !known().any(|other| other == **name)) {
            Some(name) => Err(InputError::new(place, format!("there is no invariant `{name}`"))
                .with_help(suggest(name, known()))),
            None => Ok(()),
        }
    }

    pub fn power_cuts(scenario: Scenario, setup: Setup) -> Result<Self, InputError> {
        let mut explorer = Self::new(scenario, setup, 0)?;
        let origin = &explorer.scenario.source.origin;
        let Some(cuts) = explorer.faults.power_cuts.take() else {
            return Err(InputError::new(origin, "this system has no flash to cut the power on")
                .with_help("a system that has one says so with `Faults::power_cuts`".to_owned()));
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
        Ok(Self { method: Method::PowerCuts(cuts), jobs, goals: Goals::default(), ..explorer })
    }

    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    pub fn jobs(&self) -> u64 {
        self.jobs
    }

    fn load(&self, draft: &Draft) -> Result<Scenario, InputError> {
        let Source { origin, folder, .. } = &self.scenario.source;
        let origin = format!("{origin} with added steps");
        let source = Source { origin, text: draft.text(""), folder: folder.clone() };
        (self.scenario.load)(&source, &self.setup)
    }

    /// `draft` with its faults ended at `at`, and time to recover after that.
    fn healed(&self, mut draft: Draft, at: Instant) -> Draft {
        if let Some(step) = &self.faults.heal {
            draft.add(at, step.clone());
        }
        Draft { duration: Duration::from(at) + self.faults.recovery_time, ..draft }
    }

    /// One run of a job, and the kinds that it has.
    fn draft(&self, job: u64, case: u32) -> (Draft, Vec<usize>) {
        let (draft, kinds, calm_at) = match &self.method {
            Method::Random => random::storm(&self.base, &self.faults, job),
            Method::PowerCuts(cuts) => (
                power_cuts::cut(&self.base, cuts, job, case),
                Vec::new(),
                self.base.duration.into(),
            ),
        };
        (self.healed(draft, calm_at), kinds)
    }

    /// Runs `draft`, and no further than to a breach of the invariant `sought`.
    fn judge(
        &self,
        draft: &Draft,
        sought: Option<&str>,
        sink: Option<&mut dyn Sink>,
    ) -> Result<(Digest, Broken), InputError> {
        let scenario = self.load(draft)?;
        let run = settle::run(&scenario, &self.faults, draft.last_step(), sought, sink);
        let broken = run
            .breaches()
            .iter()
            .map(|breach| (run.check(breach.failure).name.clone(), breach.failure.at))
            .collect();
        Ok((run.outcome.digest(), broken))
    }

    pub fn run(&self, job: u64) -> Result<Record, InputError> {
        let (mut record, mut digest) = (Record { job, ..Record::default() }, Digest::default());
        let (mut reached, mut cases) = (self.goals.none_reached(), 1);
        while record.runs < cases {
            let (draft, kinds) = self.draft(job, record.runs);
            kinds.iter().for_each(|&kind| reached.drawn(kind));
            let (run_digest, mut broken) = match &self.method {
                Method::PowerCuts(cuts) if record.runs == 0 => {
                    let mut operations = Operations::new(cuts, power_cuts::first(job).0);
                    let mut sinks = vec![&mut reached as &mut dyn Sink, &mut operations];
                    let judged = self.judge(&draft, None, Some(&mut sinks))?;
                    cases += operations.in_recovery * SECOND_MOMENTS.len() as u32;
                    judged
                }
                _ => self.judge(&draft, None, Some(&mut reached))?,
            };
            broken.retain(|(name, _)| !self.is_excused(name, &kinds));
            record.failed += u32::from(!broken.is_empty());
            broken.retain(|(name, _)| record.broken.iter().all(|(known, _)| known != name));
            record.broken.extend(broken.into_iter().map(|(name, _)| (name, record.runs)));
            digest.write_u64(run_digest.finish());
            record.runs += 1;
        }
        Ok(Record { digest: digest.to_string(), reached: reached.bits, ..record })
    }

    /// Whether the scenario is known to break `invariant`, or one of the `kinds` must.
    fn is_excused(&self, invariant: &str, kinds: &[usize]) -> bool {
        self.scenario.violates.iter().any(|name| name == invariant)
            || kinds.iter().any(|&kind| self.faults.kinds[kind].defeats.contains(&invariant))
    }
}
