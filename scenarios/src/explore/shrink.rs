//! Makes a failing scenario small and plain, while it fails in the same way.

use sidetwin_sim_core::{Duration, Instant};

use super::Trial;
use crate::dotted;

/// The gaps between steps that read well, in the order tried.
const ROUND_GAPS_S: [u64; 9] = [60, 10, 1, 30, 5, 120, 300, 600, 1200];

/// `breaks` says when a trial breaks the invariant in question, if it does so in the same way. The
/// `kept_fields` stay.
pub(super) fn shrink(
    trial: Trial,
    kept_fields: &[&str],
    breaks: impl Fn(&Trial) -> Option<Instant>,
) -> Trial {
    let mut shrinker = Shrinker { trial, breaks, refused: Vec::new() };
    // A step may matter only for the timing that it causes, so each pass helps the others.
    loop {
        let size = |trial: &Trial| trial.len() + dotted::paths(&trial.draft.fields).len();
        let before = size(&shrinker.trial);
        shrinker.drop_steps();
        shrinker.drop_fields(kept_fields);
        shrinker.attempt(|trial| trial.draft.seed = 1);
        shrinker.round_times();
        shrinker.drop_steps();
        if size(&shrinker.trial) == before {
            break;
        }
    }
    shrinker.end_early();
    shrinker.trial
}

struct Shrinker<F> {
    trial: Trial,
    breaks: F,
    /// The trials that did not fail. The passes come back to many of them, and a run can be slow.
    refused: Vec<Trial>,
}

impl<F: Fn(&Trial) -> Option<Instant>> Shrinker<F> {
    /// Keeps `change` if the trial still fails with it.
    fn attempt(&mut self, change: impl FnOnce(&mut Trial)) -> bool {
        let mut changed = self.trial.clone();
        change(&mut changed);
        if self.refused.contains(&changed) {
            return false;
        }
        let kept = changed == self.trial || (self.breaks)(&changed).is_some();
        if kept {
            self.trial = changed;
        } else {
            self.refused.push(changed);
        }
        kept
    }

    /// Removes ever smaller stretches of steps, and at last any two, since a fault and its end
    /// often can go only together.
    fn drop_steps(&mut self) {
        let mut length = self.trial.len().next_power_of_two();
        while length > 0 {
            let mut from = 0;
            while from < self.trial.len() {
                let to = self.trial.len().min(from + length);
                if !self.attempt(|trial| (from..to).for_each(|_| trial.remove(from))) {
                    from = to;
                }
            }
            length /= 2;
        }
        let count = self.trial.len().min(16);
        let mut pairs =
            (0..count).flat_map(|second| (0..=second).map(move |first| (first, second)));
        let without = |(first, second): (usize, usize)| {
            move |trial: &mut Trial| {
                trial.remove(second);
                if first < second {
                    trial.remove(first);
                }
            }
        };
        if pairs.any(|pair| self.attempt(without(pair))) {
            self.drop_steps();
        }
    }

    fn drop_fields(&mut self, kept: &[&str]) {
        for path in dotted::paths(&self.trial.draft.fields) {
            if !kept.iter().any(|kept| dotted::overlap(kept, &path)) {
                self.attempt(|trial| dotted::set(&mut trial.draft.fields, &path, None));
            }
        }
    }

    /// Gives each step a round distance from the one before. Later steps move with it.
    fn round_times(&mut self) {
        for index in 0..self.trial.len() {
            let previous = index
                .checked_sub(1)
                .map_or(Instant::ZERO, |before| self.trial.draft.steps[before].0);
            let at = self.trial.draft.steps[index].0;
            let gap = at - previous;
            let rounded = [60_000, 1_000, 100]
                .map(|unit_ms| Duration::from_millis(gap.as_millis() / unit_ms * unit_ms));
            let mut gaps = ROUND_GAPS_S.map(Duration::from_secs).into_iter().chain(rounded);
            gaps.any(|gap| {
                self.attempt(|Trial { draft, .. }| {
                    draft.duration = (previous + gap + (Instant::from(draft.duration) - at)).into();
                    draft.steps[index..]
                        .iter_mut()
                        .for_each(|(later, _)| *later = previous + gap + (*later - at));
                })
            });
        }
    }

    fn end_early(&mut self) {
        let last_step = self.trial.draft.last_step();
        if let Some(broke_at) = (self.breaks)(&self.trial) {
            let minutes = broke_at.max(last_step).elapsed().as_secs() / 60 + 1;
            self.attempt(|trial| trial.draft.duration = Duration::from_mins(minutes));
        }
    }
}
