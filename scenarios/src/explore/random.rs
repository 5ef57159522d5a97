//! Runs with random steps and faults.
//!
//! Each run draws from its own subset of the kinds. With all of them at once, the common faults
//! would mask the rare: no update gets far on a link that keeps failing.

use sidetwin_sim_core::{Chance, Duration, Instant, Stream};

use super::{Draft, Trial};
use crate::system::FaultKind;
use crate::{Faults, dotted};

const MAX_INCIDENTS: u64 = 16;
const MIN_STORM: Duration = Duration::from_hours(1);
const EVERYDAY_SHARE: Chance = Chance::new(0.6);
const FAULT_SHARES: [Chance; 3] = [Chance::new(0.04), Chance::new(0.1), Chance::new(0.3)];
/// Most bugs need two things close together, so most incidents follow the one before.
const FOLLOWS: Chance = Chance::new(0.75);

/// `base` with random incidents added, and when all are over.
pub(super) fn storm(base: &Draft, faults: &Faults<String>, job: u64) -> (Trial, Instant) {
    let mut stream = Stream::new(base.seed, job as u32, "explore");
    let fault_share = FAULT_SHARES[stream.below(3) as usize];
    let share = |kind: &FaultKind| if kind.everyday { EVERYDAY_SHARE } else { fault_share };
    let usable = faults.kinds.iter().enumerate().filter(|(_, kind)| kind.unavailable.is_none());
    let chosen: Vec<usize> =
        usable.filter(|(_, kind)| stream.happens(share(kind))).map(|(index, _)| index).collect();

    let storm = base.duration.max(MIN_STORM);
    let mut draft = base.clone();
    draft.seed = base.seed.wrapping_add(job);
    let fields = faults.draw_fields.as_ref().map(|draw| draw(&mut stream));
    for (path, value) in fields.unwrap_or_default() {
        if dotted::get(&base.fields, path).is_none() {
            dotted::set(&mut draft.fields, path, Some(&value));
        }
    }
    let mut trial = Trial::new(draft);
    let (mut at, mut end) = (Instant::ZERO, Instant::from(base.duration));
    for _ in 0..=stream.below(MAX_INCIDENTS) {
        let Some(&kind) = chosen.get(stream.below(chosen.len() as u64) as usize) else { break };
        at = if stream.happens(FOLLOWS) {
            at + stream.spread(600)
        } else if let Some((step_at, _)) =
            trial.draft.steps.get(stream.below(2 * trial.len() as u64) as usize)
        {
            *step_at
        } else {
            Duration::from_secs(stream.below(storm.as_secs())).into()
        };
        for (after, step) in faults.draw(kind, at, &trial.draft.fields, &mut stream).0 {
            end = end.max(at + after);
            trial.add(at + after, step, Some(faults.kinds[kind].name));
        }
    }
    let calm = Duration::from_secs(1 + stream.below(600));
    (trial, end + calm)
}
