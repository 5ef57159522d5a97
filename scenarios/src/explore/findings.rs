//! Turns the runs that failed into a few small scenarios.

use std::collections::BTreeMap;
use std::hash::Hash;

use rayon::prelude::*;
use sidetwin_sim_core::{CheckKind, Digest};

use super::{Draft, Explorer, settle, shrink};
use crate::campaign::Record;
use crate::{InputError, Supervisor};

/// So many runs of each broken invariant are shrunk, since it may break for several reasons.
const SHRUNK_PER_INVARIANT: usize = 4;
/// Begins the comment that gives the cause of a crash.
const CAUSE_PREFIX: &str = "// The crash: ";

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
    /// The findings, by invariant and the shortest first.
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

impl Finding {
    /// For a finding of `no-crash`, what went wrong and where in the code.
    pub fn crash_cause(&self) -> Option<&str> {
        self.text.lines().find_map(|line| line.strip_prefix(CAUSE_PREFIX))
    }

    /// The names of its steps. Findings of one invariant that share these count as one.
    fn shape(&self) -> Vec<String> {
        let name = |line: &String| {
            let step = line.split_once(' ').map_or("", |(_, step)| step);
            step.chars().take_while(char::is_ascii_alphanumeric).collect()
        };
        self.steps.iter().map(name).collect()
    }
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

impl Explorer {
    pub fn summarise(
        &self,
        records: &[Record],
        supervisor: Option<&dyn Supervisor>,
    ) -> Result<Exploration, InputError> {
        let mut reached = self.goals.none_reached();
        let mut by_invariant: BTreeMap<&str, Vec<(u64, u32)>> = BTreeMap::new();
        for record in records {
            reached.include(&record.reached);
            for (name, case) in &record.broken {
                by_invariant.entry(name).or_default().push((record.job, *case));
            }
        }
        let mut examples = Vec::new();
        for (name, cases) in &by_invariant {
            let spread = cases.iter().step_by(cases.len().div_ceil(SHRUNK_PER_INVARIANT));
            examples.extend(spread.map(|&case| (*name, cases.len(), case)));
        }
        let proceed = |share| supervisor.is_none_or(|supervisor| supervisor.advanced(share));
        let shrunk = examples.par_iter().with_max_len(1).map(|&(name, jobs, (job, case))| {
            let finding = self.finding(name, jobs, self.draft(job, case).0, || proceed(0.0));
            proceed(1.0 / examples.len() as f64);
            finding
        });
        let mut findings: Vec<Finding> = shrunk.collect::<Result<_, _>>()?;
        let order =
            |finding: &Finding| (finding.invariant.clone(), finding.steps.len(), finding.shape());
        findings.sort_by_cached_key(order);
        findings.dedup_by_key(|finding| order(finding));
        let (unreached_faults, unreached_states) = reached.missed();
        Ok(Exploration {
            findings,
            unreached_faults,
            unreached_states,
            ..Exploration::counts(records)
        })
    }

    /// Shrinks `draft`, and stops where it is once `proceed` gives false.
    fn finding(
        &self,
        invariant: &str,
        jobs: usize,
        draft: Draft,
        proceed: impl Fn() -> bool,
    ) -> Result<Finding, InputError> {
        let breaks = |draft: &Draft| {
            if !proceed() {
                return None;
            }
            let (_, broken) = self.judge(draft, Some(invariant), None).ok()?;
            broken.into_iter().find(|(name, _)| name == invariant).map(|(_, at)| at)
        };
        let mut draft = shrink::shrink(draft, self.faults.kept_fields, breaks);
        let scenario = self.load(&draft)?;
        let run = settle::run(&scenario, &self.faults, draft.last_step(), None, None);
        let mut head = "// Found by `sidetwin explore`. It breaks this rule:\n".to_owned();
        for breach in run.breaches() {
            let check = run.check(breach.failure);
            if self.scenario.violates.contains(&check.name) {
                draft.violates.push(check.name.clone());
            } else if let (CheckKind::Invariant { rule }, true) =
                (&check.kind, check.name == invariant)
            {
                head += &format!("// {}.\n", rule.replace('\n', " "));
                if let Some(cause) = run.crash_cause(&breach) {
                    head += &format!("{CAUSE_PREFIX}{}\n", cause.replace(['\r', '\n'], " "));
                }
            }
        }
        draft.anchor_files(&self.scenario.source.folder, self.scenario.files());
        let text = head + &draft.text(&format!("Breaks {invariant}"));
        let mut digest = Digest::default();
        text.hash(&mut digest);
        let stem = invariant.replace(|c: char| !c.is_alphanumeric() && c != '_', "-");
        Ok(Finding {
            invariant: invariant.to_owned(),
            jobs,
            file_name: format!("{stem}-{}.ron", &digest.to_string()[..6]),
            text,
            steps: draft.steps.iter().map(|(at, step)| format!("{at} {step}")).collect(),
        })
    }
}
