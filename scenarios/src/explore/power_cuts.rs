//! A power cut at every flash operation, and a second at every operation of the recovery.

use sidetwin_device_model::flash::Moment::{self, After, Before, Inside};
use sidetwin_sim_core::{Entry, Instant, Sink};

use super::{Draft, Trial};

type PowerCuts = crate::system::PowerCuts<String>;

const KIND: Option<&str> = Some("power-cut");
/// What a cut inside an operation leaves is random, so it is tried under two seeds.
pub(super) const FIRST_MOMENTS: [Moment; 4] = [Before, Inside, After, Inside];
pub(super) const SECOND_MOMENTS: [Moment; 3] = [Before, Inside, After];

/// Job `job` has one first cut. Its case 0 has no second; the others have each possible one.
pub(super) fn cut(base: &Draft, cuts: &PowerCuts, job: u64, case: u32) -> Trial {
    let mut trial = Trial::new(base.clone());
    let (nth, moment) = first(job);
    if moment == FIRST_MOMENTS.len() - 1 {
        trial.draft.seed = base.seed.wrapping_add(job);
    }
    trial.add(Instant::ZERO, (cuts.step)(nth, FIRST_MOMENTS[moment]), KIND);
    if let Some(second) = case.checked_sub(1) {
        let moments = SECOND_MOMENTS.len() as u32;
        let step = (cuts.step)(1 + second / moments, SECOND_MOMENTS[(second % moments) as usize]);
        trial.add(Instant::ZERO, step, KIND);
    }
    trial
}

/// The operation that a job cuts, and the place of its moment in [`FIRST_MOMENTS`].
pub(super) fn first(job: u64) -> (u32, usize) {
    let moments = FIRST_MOMENTS.len() as u64;
    (1 + (job / moments) as u32, (job % moments) as usize)
}

/// Counts the flash operations of one subject: all, and those up to the first boot after `cut`.
pub(super) struct Operations<'a> {
    cuts: &'a PowerCuts,
    cut: u32,
    pub total: u32,
    recovered_at: Option<Instant>,
    pub in_recovery: u32,
}

impl<'a> Operations<'a> {
    pub fn new(cuts: &'a PowerCuts, cut: u32) -> Self {
        Self { cuts, cut, total: 0, recovered_at: None, in_recovery: 0 }
    }
}

impl Sink for Operations<'_> {
    fn accept(&mut self, at: Instant, subject: u32, entry: Entry<'_>) {
        let (Entry::Change { id, value, .. }, 0) = (entry, subject) else { return };
        if id == self.cuts.operations {
            self.total = value as u32;
            if self.recovered_at.is_none_or(|recovered_at| at <= recovered_at) {
                self.in_recovery = self.total.saturating_sub(self.cut);
            }
        } else if id == self.cuts.boots && self.total >= self.cut {
            self.recovered_at.get_or_insert(at);
        }
    }
}
