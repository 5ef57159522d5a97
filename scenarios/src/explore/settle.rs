//! Runs an explored scenario only for as long as there is something to learn.

use sidetwin_sim_core::{Duration, Instant, Outcome, Sink, SubjectOutcome};

use crate::driver::lend;
use crate::{Checkpoint, Faults, Run, RunOptions, Scenario};

const CHECKPOINT_INTERVAL: Duration = Duration::from_mins(10);

/// Runs `scenario` until it ends, until all has settled after `last_step`, or until the invariant
/// `sought` has broken.
pub(super) fn run<'a>(
    scenario: &'a Scenario,
    faults: &Faults<String>,
    last_step: Instant,
    sought: Option<&str>,
    mut sink: Option<&mut dyn Sink>,
) -> Run<'a> {
    let (options, end) = (RunOptions::default(), Instant::from(scenario.duration));
    let is_sought = |check: usize| Some(&*scenario.watchlist.checks()[check].name) == sought;
    let mut whole = Outcome::default();
    for members in scenario.groups(None) {
        let mut simulation =
            scenario.twin.start(members, scenario.seed, options, &scenario.watchlist);
        let mut run_until = |until: Instant| {
            simulation.run_until(until, lend(&mut sink));
            simulation.outcome(lend(&mut sink))
        };
        let mut now = last_step.min(end);
        let mut outcome = run_until(now);
        while now < end {
            let mut failures = outcome.subjects.iter().flat_map(|subject| &subject.failures);
            if failures.any(|failure| is_sought(failure.check)) {
                break;
            }
            now = end.min(now + CHECKPOINT_INTERVAL);
            let previous = std::mem::replace(&mut outcome, run_until(now));
            let is_settled = |(before, after): (&SubjectOutcome, &SubjectOutcome)| {
                let checkpoint = Checkpoint {
                    since_last_step: now - last_step,
                    interval: CHECKPOINT_INTERVAL,
                    previous: &before.values,
                    values: &after.values,
                };
                faults.is_settled.as_ref().is_some_and(|is_settled| is_settled(&checkpoint))
            };
            if previous.subjects.iter().zip(&outcome.subjects).all(is_settled) {
                break;
            }
        }
        whole.events += outcome.events;
        whole.subjects.extend(outcome.subjects);
    }
    Run { scenario, options, outcome: whole, shares: Vec::new(), interrupted_at: None }
}
