//! Tells the breaches that a known flaw causes from those that are findings.

use super::{Explorer, Trial, shrink};
use crate::campaign::Record;
use crate::{InputError, KnownFlaw, dotted};

/// A flaw that breaks an invariant in some trial.
pub(super) struct Blame {
    pub flaw: usize,
    /// The trial keeps the invariant once these flaws are cured, but not if `flaw` is left out.
    cured: Vec<usize>,
}

/// An invariant that a trial broke, and the flaws that did it. A finding has none.
pub(super) type Verdict = (String, Vec<Blame>);

impl Explorer {
    /// The numbers of the flaws that can break `invariant`.
    pub(super) fn flaws_of(&self, invariant: &str) -> Vec<usize> {
        let flaws = &self.faults.flaws;
        (0..flaws.len()).filter(|&flaw| flaws[flaw].invariants.contains(&invariant)).collect()
    }

    pub(super) fn cured(&self, trial: &Trial, flaws: &[usize]) -> Trial {
        let mut trial = trial.clone();
        for flaw in flaws.iter().map(|&number| &self.faults.flaws[number]) {
            trial.remove_if(|_, kind| kind.is_some_and(|kind| flaw.kinds.contains(&kind)));
            for (path, value) in &flaw.cure_fields {
                dotted::set(&mut trial.draft.fields, path, Some(value));
            }
        }
        trial
    }

    /// The fields that shrinking must keep, so that these flaws stay cured.
    pub(super) fn kept_fields(&self, flaws: &[usize]) -> Vec<&'static str> {
        let cures = flaws.iter().flat_map(|&flaw| &self.faults.flaws[flaw].cure_fields);
        cures.map(|(path, _)| *path).chain(self.faults.kept_fields.iter().copied()).collect()
    }

    /// What is to blame for each invariant in `broken` that `trial` has no excuse for.
    pub(super) fn verdicts(
        &self,
        trial: &Trial,
        broken: Vec<String>,
    ) -> Result<Vec<Verdict>, InputError> {
        let unexcused = broken.into_iter().filter(|invariant| !self.is_excused(invariant, trial));
        unexcused.map(|name| self.blame(trial, &name).map(|blames| (name, blames))).collect()
    }

    /// Makes the run of `trial`, and gives its verdicts.
    pub(super) fn examine(&self, trial: &Trial) -> Result<Vec<Verdict>, InputError> {
        self.verdicts(trial, self.judge(&trial.draft, &self.setup, None)?.1)
    }

    /// All flaws are cured at once, since one would cover for another. Then each cure is taken
    /// back, to see whether it was needed.
    fn blame(&self, trial: &Trial, invariant: &str) -> Result<Vec<Blame>, InputError> {
        let breaks = |flaws: &[usize]| -> Result<bool, InputError> {
            let cured = self.cured(trial, flaws);
            Ok(cured == *trial || self.breach(&cured, invariant)?.is_some())
        };
        let mut cured = self.flaws_of(invariant);
        cured.retain(|&flaw| self.cured(trial, &[flaw]) != *trial);
        let mut blames = Vec::new();
        if breaks(&cured)? {
            return Ok(blames);
        }
        for flaw in cured.clone() {
            let others: Vec<usize> = cured.iter().copied().filter(|&other| other != flaw).collect();
            if breaks(&others)? {
                blames.push(Blame { flaw, cured: cured.clone() });
            } else {
                cured = others;
            }
        }
        Ok(blames)
    }

    /// A small scenario that shows `flaw`, if the scenario itself or any job has shown it.
    pub(super) fn known_flaw(
        &self,
        flaw: usize,
        base: &[Verdict],
        records: &[Record],
        proceed: &dyn Fn() -> bool,
    ) -> Result<Option<KnownFlaw>, InputError> {
        let showing =
            || records.iter().filter(|record| self.goals.shows_flaw(&record.reached, flaw));
        let report = |trial: &Trial, verdicts: &[Verdict], is_base: bool| {
            let (invariant, blame) = verdicts.iter().find_map(|(invariant, blames)| {
                Some((invariant, blames.iter().find(|blame| blame.flaw == flaw)?))
            })?;
            let shrunk = self.shrink_flaw(trial, invariant, blame, proceed);
            let flaw = &self.faults.flaws[flaw];
            let finding = self.finding(invariant, shrunk.draft, is_base, Some(flaw));
            Some(finding.map(|finding| KnownFlaw {
                name: flaw.name.to_owned(),
                remedy: flaw.remedy.clone(),
                finding: crate::Finding { jobs: showing().count(), ..finding },
            }))
        };
        if let Some(known) = report(&self.without_faults(), base, true) {
            return known.map(Some);
        }
        let Some(record) = showing().min_by_key(|record| self.trial(record.job, 0).len()) else {
            return Ok(None);
        };
        for case in 0..record.runs {
            let trial = self.trial(record.job, case);
            if let Some(known) = report(&trial, &self.examine(&trial)?, false) {
                return known.map(Some);
            }
        }
        Ok(None)
    }

    /// The cure must go on working, or the result would show something else.
    fn shrink_flaw(
        &self,
        trial: &Trial,
        invariant: &str,
        Blame { flaw, cured }: &Blame,
        proceed: &dyn Fn() -> bool,
    ) -> Trial {
        let others: Vec<usize> = cured.iter().copied().filter(|other| other != flaw).collect();
        shrink::shrink(self.cured(trial, &others), &self.kept_fields(&others), |trial| {
            if !proceed() {
                return None;
            }
            let breach = self.breach(trial, invariant).ok()??;
            let is_cured = self.breach(&self.cured(trial, cured), invariant).ok()?.is_none();
            is_cured.then_some(breach.at)
        })
    }
}
