//! Sorts the jobs that broke one invariant by cause, so that a common fault does not hide a rare one.
//!
//! One job is shrunk, and what is left is what its cause needs. That cause explains another job if
//! the job has all those needs, and keeps the invariant without any one of them. A job that still
//! fails without one has a second cause. It is shrunk without that need, so it cannot drift into
//! the first. Crashes are told apart by their place instead.

use rayon::prelude::*;
use sidetwin_sim_core::Instant;

use super::{Explorer, Trial, shrink};
use crate::system::NO_CRASH;
use crate::{InputError, dotted};

/// So many runs are shrunk for one invariant, at most.
const MAX_SHRUNK: usize = 6;
/// Of the jobs that have all the needs of a cause, so many are run without them. The others are
/// taken to have that cause.
const MAX_TESTED: usize = 100;

/// One way in which an invariant breaks.
pub(super) struct Cause {
    pub shrunk: Trial,
    /// Whether the scenario has it with no fault added.
    pub is_base: bool,
    /// How many jobs it explains.
    pub jobs: usize,
    crash_place: Option<String>,
}

/// Something that a cause cannot do without.
#[derive(Clone, PartialEq)]
enum Need {
    /// This very step, or one of the same name from the same kind of fault.
    Step { text: String, kind: Option<&'static str> },
    /// A drawn field.
    Field(String),
    /// A run that gets this far. It stands in where a cause needs nothing else.
    Time(Instant),
}

/// A failed run that no cause has explained yet. Its trial is drawn anew when needed, since there
/// may be millions.
#[derive(Clone, Default)]
struct Suspect {
    /// The job and its run. `None` for the scenario with no fault added.
    run: Option<(u64, u32)>,
    /// The needs of earlier causes that it fails without.
    without: Vec<Need>,
    crash_place: Option<String>,
    is_counted: bool,
}

fn step_name(text: &str) -> &str {
    text.split('(').next().unwrap_or(text)
}

impl Need {
    fn is_step(&self, other: &str, other_kind: Option<&str>) -> bool {
        let Self::Step { text, kind } = self else { return false };
        text == other
            || (kind.is_some() && *kind == other_kind && step_name(text) == step_name(other))
    }

    fn is_in(&self, trial: &Trial) -> bool {
        match self {
            Self::Step { .. } => trial.steps().any(|(text, kind)| self.is_step(text, kind)),
            Self::Field(path) => dotted::get(&trial.draft.fields, path).is_some(),
            Self::Time(_) => true,
        }
    }
}

impl Cause {
    fn is_same(&self, other: &Self) -> bool {
        let outline = |trial: &Trial| {
            let steps: Vec<String> = trial.steps().map(|(text, _)| text.to_owned()).collect();
            (steps, dotted::paths(&trial.draft.fields))
        };
        self.crash_place == other.crash_place
            && (self.crash_place.is_some() || outline(&self.shrunk) == outline(&other.shrunk))
    }
}

/// Sorts the failures of one invariant.
pub(super) struct Sorter<'a> {
    pub explorer: &'a Explorer,
    pub invariant: &'a str,
    /// Once this gives false, the work stops where it is.
    pub proceed: &'a (dyn Fn() -> bool + Sync),
}

impl Sorter<'_> {
    /// The causes of these failed `runs`. If the scenario breaks the invariant by itself, that
    /// cause is the first.
    pub fn sort(&self, base_breaks: bool, runs: &[(u64, u32)]) -> Result<Vec<Cause>, InputError> {
        let base = base_breaks.then(|| Suspect { is_counted: true, ..Suspect::default() });
        let jobs = runs.iter().map(|&run| Suspect { run: Some(run), ..Suspect::default() });
        let mut suspects: Vec<Suspect> = base.into_iter().chain(jobs).collect();
        if self.invariant == NO_CRASH {
            suspects.par_iter_mut().try_for_each(|suspect| {
                if (self.proceed)() {
                    let breach = self.explorer.breach(&self.trial(suspect), self.invariant)?;
                    suspect.crash_place = breach.and_then(|breach| breach.crash_place);
                }
                Ok::<(), InputError>(())
            })?;
        }
        let mut causes: Vec<Cause> = Vec::new();
        for _ in 0..MAX_SHRUNK {
            // A short run is quick to shrink, and seldom has two causes.
            let order = |&index: &usize| {
                let suspect: &Suspect = &suspects[index];
                (suspect.run.is_some(), self.trial(suspect).len(), index)
            };
            let Some(first) = (0..suspects.len()).into_par_iter().min_by_key(order) else { break };
            suspects[..=first].rotate_right(1);
            let mut cause = self.shrink(&suspects[0]);
            cause.jobs = usize::from(!std::mem::replace(&mut suspects[0].is_counted, true));
            suspects = self.unexplained(&mut cause, suspects);
            match causes.iter_mut().find(|earlier| earlier.is_same(&cause)) {
                Some(earlier) => earlier.jobs += cause.jobs,
                None => causes.push(cause),
            }
            if !(self.proceed)() {
                break;
            }
        }
        Ok(causes)
    }

    /// The suspect's run, with the known flaws cured.
    fn trial(&self, suspect: &Suspect) -> Trial {
        let explorer = self.explorer;
        let mut trial = match suspect.run {
            Some((job, case)) => explorer.trial(job, case),
            None => explorer.without_faults(),
        };
        for need in &suspect.without {
            match need {
                Need::Step { .. } => trial.remove_if(|text, kind| need.is_step(text, kind)),
                Need::Field(path) => dotted::set(&mut trial.draft.fields, path, None),
                Need::Time(_) => {}
            }
        }
        explorer.cured(&trial, &explorer.flaws_of(self.invariant))
    }

    /// When and where `trial` breaks the invariant, if that is early enough for `suspect`.
    fn breach(&self, trial: &Trial, suspect: &Suspect) -> Option<(Instant, Option<String>)> {
        if !(self.proceed)() {
            return None;
        }
        // Without some step, a scenario may be refused. Then it shows nothing.
        let breach = self.explorer.breach(trial, self.invariant).ok()??;
        let is_late = |need: &Need| matches!(need, Need::Time(limit) if breach.at >= *limit);
        (!suspect.without.iter().any(is_late)).then_some((breach.at, breach.crash_place))
    }

    fn kept_fields(&self) -> Vec<&'static str> {
        self.explorer.kept_fields(&self.explorer.flaws_of(self.invariant))
    }

    fn shrink(&self, suspect: &Suspect) -> Cause {
        let shrunk = shrink::shrink(self.trial(suspect), &self.kept_fields(), |trial| {
            let (at, crash_place) = self.breach(trial, suspect)?;
            (crash_place == suspect.crash_place).then_some(at)
        });
        let (is_base, crash_place) = (suspect.run.is_none(), suspect.crash_place.clone());
        Cause { shrunk, is_base, jobs: 0, crash_place }
    }

    fn needs(&self, shrunk: &Trial) -> Vec<Need> {
        let (mut needs, kept) = (Vec::new(), self.kept_fields());
        // What is drawn goes first, since other causes are more likely to need the rest too.
        for path in dotted::paths(&shrunk.draft.fields).into_iter().rev() {
            let is_given = dotted::get(&self.explorer.base.fields, &path).is_some();
            if !is_given && !kept.iter().any(|kept| dotted::overlap(kept, &path)) {
                needs.push(Need::Field(path));
            }
        }
        let mut steps: Vec<_> = shrunk.steps().collect();
        steps.sort_by_key(|(_, kind)| kind.is_none());
        for (text, kind) in steps {
            let is_heal = self.explorer.faults.heal.as_deref() == Some(text);
            if !is_heal && !needs.iter().any(|need| need.is_step(text, kind)) {
                needs.push(Need::Step { text: text.to_owned(), kind });
            }
        }
        if needs.is_empty() {
            needs.extend(self.breach(shrunk, &Suspect::default()).map(|(at, _)| Need::Time(at)));
        }
        needs
    }

    /// Counts the `suspects` that `cause` explains, and gives the others.
    fn unexplained(&self, cause: &mut Cause, suspects: Vec<Suspect>) -> Vec<Suspect> {
        let needs = self.needs(&cause.shrunk);
        let (alike, mut others): (Vec<Suspect>, Vec<Suspect>) =
            suspects.into_par_iter().partition(|suspect| {
                if cause.crash_place.is_some() {
                    return suspect.crash_place == cause.crash_place;
                }
                let trial = self.trial(suspect);
                needs.iter().all(|need| need.is_in(&trial))
            });
        let stride = alike.len().div_ceil(MAX_TESTED);
        let second_cause = |(index, suspect): (usize, &Suspect)| {
            if !index.is_multiple_of(stride) {
                return None;
            }
            needs.iter().find_map(|need| {
                let mut rest = suspect.clone();
                rest.without.push(need.clone());
                rest.crash_place = self.breach(&self.trial(&rest), &rest)?.1;
                let is_same_crash =
                    rest.crash_place.is_some() && rest.crash_place == cause.crash_place;
                (!is_same_crash).then_some(rest)
            })
        };
        let rests: Vec<_> = alike.par_iter().enumerate().map(second_cause).collect();
        for (suspect, rest) in alike.iter().zip(rests) {
            match rest {
                Some(rest) => others.push(rest),
                None => cause.jobs += usize::from(!suspect.is_counted),
            }
        }
        others
    }
}

/// A crash's `cause` without the numbers that vary from run to run, such as a bad address or index.
/// A program counter stays, and so do `app.c:12` and `tick+0x1c`.
pub(super) fn crash_place(cause: &str) -> String {
    let (mut kept, mut previous) = (Vec::new(), "");
    for word in cause.split_whitespace() {
        let start = word.trim_start_matches(|c: char| c.is_ascii_punctuation());
        if previous == "pc" || !start.starts_with(|c: char| c.is_ascii_digit()) {
            kept.push(word);
        }
        previous = word;
    }
    kept.join(" ")
}
