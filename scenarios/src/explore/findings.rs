//! The small scenarios that an exploration gives.

use std::hash::Hash;

use sidetwin_sim_core::{CheckKind, Digest};

use super::{Draft, Explorer, settle};
use crate::campaign::Record;
use crate::{Flaw, InputError};

/// The comment of a finding that needs no added fault.
const BASE_COMMENT: &str = "// The explored scenario breaks it with no fault added.";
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
    /// How many broke an invariant, other than through a known flaw.
    pub failed: u64,
    /// The findings: those that need no added fault, and then the others by invariant, the
    /// shortest first.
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

    /// Whether the explored scenario does this with no fault added.
    pub fn is_base(&self) -> bool {
        self.text.lines().any(|line| line == BASE_COMMENT)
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
    /// The finding for a `draft` that has been shrunk. Its jobs are yet to be counted.
    pub(super) fn finding(
        &self,
        invariant: &str,
        mut draft: Draft,
        is_base: bool,
        flaw: Option<&Flaw>,
    ) -> Result<Finding, InputError> {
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
        if is_base {
            head += &format!("{BASE_COMMENT}\n");
        }
        if let Some(Flaw { name, remedy, .. }) = flaw {
            let comment = format!("// This is the known flaw `{name}`. {remedy}");
            head += &(comment.replace(['\r', '\n'], " ") + "\n");
        }
        draft.anchor_files(&self.scenario.source.folder, self.scenario.files());
        let text = head + &draft.text(&format!("Breaks {invariant}"));
        let mut digest = Digest::default();
        text.hash(&mut digest);
        let stem = flaw.map_or(invariant.to_owned(), |flaw| format!("known-{}", flaw.name));
        let stem = stem.replace(|c: char| !c.is_alphanumeric() && c != '_', "-");
        Ok(Finding {
            invariant: invariant.to_owned(),
            jobs: 0,
            file_name: format!("{stem}-{}.ron", &digest.to_string()[..6]),
            text,
            steps: draft.steps.iter().map(|(at, step)| format!("{at} {step}")).collect(),
        })
    }
}
