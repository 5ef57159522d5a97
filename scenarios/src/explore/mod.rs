//! Looks for failures that nobody scripted. Each run adds faults to a scenario, heals them, and
//! judges the invariants; each finding is shrunk to a small scenario.

mod coverage;
mod draft;
mod faults;
mod power_cuts;
mod random;
mod settle;
mod shrink;

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use rayon::prelude::*;
use sidetwin_sim_core::{CheckKind, Digest, Duration, Instant, Sink, Stream};

use coverage::{Goals, Reached};
pub(crate) use draft::Draft;
pub(crate) use faults::{
    Checkpoint, FaultKind, Faults, INCIDENT_SPAN, Incident, PowerCuts, everyday, fault, once, spell,
};
use power_cuts::{FIRST_MOMENTS, Operations, SECOND_MOMENTS};

use crate::campaign::Record;
use crate::{InputError, RunOptions, Scenario, Setup, Source, Supervisor};

/// So many runs of each broken invariant are shrunk, since it may break for several reasons.
const SHRUNK_PER_INVARIANT: usize = 4;

/// A small scenario that breaks an invariant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    /// The invariant.
    pub invariant: String,
    /// How many jobs broke it, for whatever reason.
    pub jobs: usize,
    /// A name for the file, which differs if the text does.
    pub file_name: String,
    /// The scenario.
    pub text: String,
    /// Its steps, with their times.
    pub steps: Vec<String>,
}

/// What an exploration found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exploration {
    /// How many runs were made.
    pub runs: u64,
    /// How many broke an invariant.
    pub failed: u64,
    /// By invariant, the shortest first.
    pub findings: Vec<Finding>,
    /// How many jobs were done twice.
    pub rechecked: usize,
    /// Those that came out differently the second time.
    pub unrepeatable_jobs: Vec<u64>,
    /// The fault kinds that never struck.
    pub unreached_faults: Vec<String>,
    /// The values that flags and states never took.
    pub unreached_states: Vec<String>,
}

impl Exploration {
    /// What the `records` of its jobs tell by themselves: the counts, without findings or goals.
    pub fn counts(records: &[Record]) -> Self {
        let differed = records.iter().filter(|record| record.repeats == Some(false));
        Self {
            runs: records.iter().map(|record| u64::from(record.runs)).sum(),
            failed: records.iter().map(|record| u64::from(record.failed)).sum(),
            findings: Vec::new(),
            rechecked: records.iter().filter(|record| record.repeats.is_some()).count(),
            unrepeatable_jobs: differed.map(|record| record.job).collect(),
            unreached_faults: Vec::new(),
            unreached_states: Vec::new(),
        }
    }
}

enum Method {
    /// With the kinds whose steps this scenario accepts, by their numbers.
    Random(Vec<(usize, FaultKind)>),
    PowerCuts(PowerCuts),
}

pub(crate) struct Explorer {
    scenario: Scenario,
    setup: Setup,
    base: Draft,
    method: Method,
    goals: Goals,
    jobs: u64,
}

/// Leaves room under [`Duration::LIMIT`] for the added steps and the recovery.
const LONGEST_BASE: Duration = Duration::from_days(3600);

/// The invariants that a run broke, and when.
type Broken = Vec<(String, Instant)>;

impl Explorer {
    fn new(source: &Source, setup: Setup, jobs: u64) -> Result<Self, InputError> {
        let scenario = Scenario::load(source, &setup)?;
        let base = Draft::of(&scenario);
        if base.duration > LONGEST_BASE {
            let cause = format!("exploring adds time, so `duration` may be {LONGEST_BASE} at most");
            return Err(InputError::new(&source.origin, cause));
        }
        let goals = Goals::new(scenario.twin.faults().kinds(), &scenario.watchlist);
        // The scenario's text has the overrides in it now.
        let setup = Setup { overrides: Vec::new(), ..setup };
        Ok(Self { base, scenario, setup, method: Method::Random(Vec::new()), goals, jobs })
    }

    pub fn random(source: &Source, setup: Setup, runs: u64) -> Result<Self, InputError> {
        let explorer = Self::new(source, setup, runs)?;
        // An image may be too large for a delta, say.
        let is_usable = |&(kind, _): &(usize, FaultKind)| {
            let mut draft =
                Draft { duration: explorer.base.duration + INCIDENT_SPAN, ..explorer.base.clone() };
            let incident =
                explorer.faults().draw(kind, Instant::ZERO, &mut Stream::new(0, 0, "trial"));
            incident.into_iter().for_each(|(after, step)| draft.add(after.into(), step));
            explorer.load(&draft).is_ok()
        };
        let usable = explorer.faults().kinds().into_iter().enumerate().filter(is_usable).collect();
        Ok(Self { method: Method::Random(usable), ..explorer })
    }

    pub fn power_cuts(source: &Source, setup: Setup) -> Result<Self, InputError> {
        let explorer = Self::new(source, setup, 0)?;
        let refuse = |cause| InputError::new(&source.origin, cause);
        let cuts = explorer
            .faults()
            .power_cuts()
            .ok_or_else(|| refuse("this system has no flash to cut the power on"))?;
        let mut operations = Operations::new(&cuts, 0);
        explorer.scenario.run(RunOptions::default(), Some(&mut operations));
        let jobs = u64::from(operations.total) * FIRST_MOMENTS.len() as u64;
        if jobs == 0 {
            return Err(refuse("nothing erases or writes flash in this scenario")
                .with_help("add a `Deploy` step, on a link that lets it through".to_owned()));
        }
        let goals = Goals::default();
        Ok(Self { method: Method::PowerCuts(cuts), jobs, goals, ..explorer })
    }

    pub fn jobs(&self) -> u64 {
        self.jobs
    }

    fn faults(&self) -> &dyn Faults {
        self.scenario.twin.faults()
    }

    fn load(&self, draft: &Draft) -> Result<Scenario, InputError> {
        let origin = format!("{} with added steps", self.scenario.source.origin);
        Scenario::load(
            &Source { origin, text: draft.text(""), folder: self.scenario.source.folder.clone() },
            &self.setup,
        )
    }

    /// One run of a job, and the kinds that it has.
    fn draft(&self, job: u64, case: u32) -> (Draft, Vec<usize>) {
        let (mut draft, kinds, calm_at) = match &self.method {
            Method::Random(usable) => random::storm(&self.base, self.faults(), usable, job),
            Method::PowerCuts(cuts) => (
                power_cuts::cut(&self.base, cuts, job, case),
                Vec::new(),
                self.base.duration.into(),
            ),
        };
        let (step, recovery) = self.faults().healing();
        draft.add(calm_at, step.to_owned());
        draft.duration = Duration::from(calm_at) + recovery;
        (draft, kinds)
    }

    /// Runs `draft`, and no further than to a breach of the invariant `sought`.
    fn judge(
        &self,
        draft: &Draft,
        sought: Option<&str>,
        sink: Option<&mut dyn Sink>,
    ) -> Result<(Digest, Broken), InputError> {
        let scenario = self.load(draft)?;
        let run = settle::run(&scenario, draft.last_step(), sought, sink);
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
                    let judged = self.judge(
                        &draft,
                        None,
                        Some(&mut vec![&mut reached as &mut dyn Sink, &mut operations]),
                    )?;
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
        let all = self.faults().kinds();
        self.scenario.violates.iter().any(|name| name == invariant)
            || kinds.iter().any(|&kind| all[kind].defeats.contains(&invariant))
    }

    pub fn summarise(
        &self,
        records: &[Record],
        supervisor: Option<&dyn Supervisor>,
    ) -> Result<Exploration, InputError> {
        let mut reached: Reached<'_> = self.goals.none_reached();
        let mut by_invariant: BTreeMap<&str, Vec<(u64, u32)>> = BTreeMap::new();
        for record in records {
            reached.include(&record.reached);
            for (name, case) in &record.broken {
                by_invariant.entry(name).or_default().push((record.job, *case));
            }
        }
        let examples = by_invariant.iter().flat_map(|(name, cases)| {
            cases
                .iter()
                .step_by(cases.len().div_ceil(SHRUNK_PER_INVARIANT))
                .map(move |&case| (*name, cases.len(), case))
        });
        let examples: Vec<_> = examples.collect();
        let proceed = |share| supervisor.is_none_or(|supervisor| supervisor.advanced(share));
        let shrunk = examples.par_iter().with_max_len(1).map(|&(name, jobs, (job, case))| {
            let finding = self.finding(name, jobs, self.draft(job, case).0, || proceed(0.0));
            proceed(1.0 / examples.len() as f64);
            finding
        });
        let mut findings: Vec<(Vec<String>, Finding)> = shrunk.collect::<Result<_, _>>()?;
        let order = |(shape, finding): &(Vec<String>, Finding)| {
            (finding.invariant.clone(), shape.len(), shape.clone())
        };
        findings.sort_by_cached_key(order);
        findings.dedup_by_key(|finding| order(finding));
        let (unreached_faults, unreached_states) = reached.missed();
        Ok(Exploration {
            findings: findings.into_iter().map(|(_, finding)| finding).collect(),
            unreached_faults,
            unreached_states,
            ..Exploration::counts(records)
        })
    }

    /// The shrunk run, and the names of its steps, by which findings are told apart. Shrinking
    /// stops where it is once `proceed` gives false.
    fn finding(
        &self,
        invariant: &str,
        jobs: usize,
        draft: Draft,
        proceed: impl Fn() -> bool,
    ) -> Result<(Vec<String>, Finding), InputError> {
        let breaks = |draft: &Draft| {
            if !proceed() {
                return None;
            }
            let (_, broken) = self.judge(draft, Some(invariant), None).ok()?;
            broken.into_iter().find(|(name, _)| name == invariant).map(|(_, at)| at)
        };
        let mut draft = shrink::shrink(draft, breaks);
        let broken = self.judge(&draft, None, None)?.1.into_iter().map(|(name, _)| name);
        draft.violates = broken.filter(|name| self.scenario.violates.contains(name)).collect();
        draft.anchor_files(&self.scenario.source.folder);

        let watchlist = self.load(&draft)?.watchlist;
        let rule = watchlist.checks().iter().find_map(|check| match check.kind {
            CheckKind::Invariant { rule } if check.name == invariant => Some(rule),
            _ => None,
        });
        let text = format!(
            "// Found by `sidetwin explore`. It breaks this rule:\n// {}.\n{}",
            rule.unwrap_or(invariant),
            draft.text(&format!("Breaks {invariant}"))
        );
        let mut digest = Digest::default();
        text.hash(&mut digest);
        let shape = draft
            .steps
            .iter()
            .map(|(_, step)| step.chars().take_while(char::is_ascii_alphanumeric).collect());
        let finding = Finding {
            invariant: invariant.to_owned(),
            jobs,
            file_name: format!("{invariant}-{}.ron", &digest.to_string()[..6]),
            text,
            steps: draft.steps.iter().map(|(at, step)| format!("{at} {step}")).collect(),
        };
        Ok((shape.collect(), finding))
    }
}
