//! What all the jobs of an exploration come to.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::causes::Sorter;
use super::{Exploration, Explorer, Finding};
use crate::campaign::Record;
use crate::{InputError, Supervisor};

/// An [`Exploration`], and all else that is known about it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The counts and the findings.
    pub exploration: Exploration,
    /// For each finding, how many jobs its cause explains. A job counts for one finding of an
    /// invariant. Empty if the jobs were not sorted.
    pub cause_jobs: Vec<usize>,
    /// The flaws of the design that showed.
    pub known: Vec<KnownFlaw>,
    /// Each invariant that no firmware could break under these settings, and the reason.
    pub unbreakable: Vec<(String, String)>,
    /// What is known of the image's functions.
    pub functions: Functions,
}

/// A [`Flaw`](crate::Flaw) that showed in an exploration.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KnownFlaw {
    /// The flaw's name.
    pub name: String,
    /// What to do about it.
    pub remedy: String,
    /// A small scenario that shows it. Its `jobs` are those that showed the flaw.
    pub finding: Finding,
}

/// What an exploration tells of an image's functions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Functions {
    /// No image was explored.
    NoImage,
    /// Some or all jobs had no [`Tracer`](crate::Tracer), as when an image has no symbols.
    Untraced,
    /// No run reached these.
    Unreached(Vec<String>),
}

impl From<Exploration> for Diagnosis {
    fn from(exploration: Exploration) -> Self {
        Self {
            exploration,
            cause_jobs: Vec::new(),
            known: Vec::new(),
            unbreakable: Vec::new(),
            functions: Functions::NoImage,
        }
    }
}

impl Diagnosis {
    /// Whether nothing broke but for known flaws, and every job that was done twice repeated.
    pub fn passed(&self) -> bool {
        let Exploration { failed, findings, unrepeatable_jobs, .. } = &self.exploration;
        *failed == 0 && findings.is_empty() && unrepeatable_jobs.is_empty()
    }

    /// The findings, and then the scenario of each known flaw.
    pub fn scenarios(&self) -> impl Iterator<Item = &Finding> {
        self.exploration.findings.iter().chain(self.known.iter().map(|known| &known.finding))
    }

    /// For each invariant with more causes than were shrunk, how many jobs no finding explains.
    pub fn unexplained_jobs(&self) -> BTreeMap<&str, usize> {
        let mut left = BTreeMap::new();
        for (finding, &jobs) in self.exploration.findings.iter().zip(&self.cause_jobs) {
            let count = left.entry(finding.invariant.as_str()).or_insert(finding.jobs);
            *count = count.saturating_sub(jobs);
        }
        left.retain(|_, count| *count > 0);
        left
    }
}

impl Explorer {
    pub fn diagnose(
        &self,
        records: &[Record],
        supervisor: Option<&dyn Supervisor>,
    ) -> Result<Diagnosis, InputError> {
        let base = self.examine(&self.without_faults())?;
        // For each invariant: whether the scenario breaks it by itself, and the runs that broke it.
        let mut failures: BTreeMap<&str, (bool, Vec<_>)> = BTreeMap::new();
        for (invariant, _) in base.iter().filter(|(_, blames)| blames.is_empty()) {
            failures.entry(invariant).or_default().0 = true;
        }
        let mut reached = self.goals.none_reached();
        for record in records {
            reached.include(&record.reached);
            for (invariant, case) in &record.broken {
                failures.entry(invariant).or_default().1.push((record.job, *case));
            }
        }
        let advance = |share| supervisor.is_none_or(|supervisor| supervisor.advanced(share));
        let share = 1.0 / (failures.len() + self.faults.flaws.len()).max(1) as f64;
        let proceed = || advance(0.0);
        let sort = |(&invariant, (base_breaks, runs)): (&&str, &(bool, Vec<_>))| {
            let mut findings = Vec::new();
            let sorter = Sorter { explorer: self, invariant, proceed: &proceed };
            for cause in sorter.sort(*base_breaks, runs)? {
                let finding = self.finding(invariant, cause.shrunk.draft, cause.is_base, None)?;
                findings.push((Finding { jobs: runs.len(), ..finding }, cause.jobs));
            }
            advance(share);
            Ok(findings)
        };
        let show =
            |flaw| self.known_flaw(flaw, &base, records, &proceed).inspect(|_| _ = advance(share));
        let (findings, known) = rayon::join(
            || failures.par_iter().map(sort).collect::<Result<Vec<_>, InputError>>(),
            || {
                (0..self.faults.flaws.len())
                    .into_par_iter()
                    .map(show)
                    .collect::<Result<Vec<_>, _>>()
            },
        );
        let mut findings = findings?.concat();
        findings.sort_by_cached_key(|(finding, _)| {
            (!finding.is_base(), finding.invariant.clone(), finding.steps.len())
        });
        let (findings, cause_jobs) = findings.into_iter().unzip();
        let unbreakable = self.faults.unbreakable.iter();
        let unbroken = unbreakable.filter(|(invariant, _)| !failures.contains_key(invariant));
        let functions = if self.setup.firmware.is_none() {
            Functions::NoImage
        } else if records.iter().all(|record| self.goals.has_functions(&record.reached)) {
            Functions::Unreached(reached.missed_functions())
        } else {
            Functions::Untraced
        };
        Ok(Diagnosis {
            exploration: Exploration {
                findings,
                unreached_faults: reached.missed_kinds(),
                unreached_states: reached.missed_states(),
                ..Exploration::counts(records)
            },
            cause_jobs,
            known: known?.into_iter().flatten().collect(),
            unbreakable: unbroken.map(|(name, why)| ((*name).to_owned(), why.clone())).collect(),
            functions,
        })
    }
}
