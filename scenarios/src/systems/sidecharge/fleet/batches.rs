//! Several threads for homes that share only a send quota.
//!
//! A home needs the quota a few times a day. One thread gives out the turns, and the long runs
//! between them go to all threads in batches.

use std::collections::BinaryHeap;

use rayon::prelude::*;
use sidetwin_sim_core::Instant;

use super::super::site::Shared;
use super::account::Schedule;
use super::member::{Limits, Member, Stop};
use super::turn::Queued;
use super::{BATCH_MAX, Commons, HOMES_PER_JOB};

/// A batch is this part of the fleet. A larger one leaves more to be done in order, and a smaller
/// one wakes the other threads more often.
const BATCHES_PER_FLEET: usize = 16;

/// Takes all of `members` to the end of `schedule`.
pub(super) fn run(members: &mut [Member], schedule: &Schedule<'_>, mut commons: Commons<'_>) {
    let batch_size = (members.len() / BATCHES_PER_FLEET).clamp(HOMES_PER_JOB, BATCH_MAX);
    let mut batch: Vec<&mut Member> = members.iter_mut().collect();
    let (mut blocked, mut served) = (BinaryHeap::new(), BinaryHeap::new());
    while !batch.is_empty() {
        blocked.extend(run_ahead(batch, schedule, commons.shared));
        while served.len() < batch_size && !blocked.is_empty() {
            // A home that has been served may need the quota again, so it keeps its place in line.
            let first = if served.peek() > blocked.peek() { served.pop() } else { blocked.pop() };
            let Some(Queued(turn, member)) = first else { break };
            member.take_turn(turn, schedule, &mut commons, None);
            let limits = Limits { send_before: Instant::NEVER, events_max: 0 };
            match member.run_ahead(schedule, limits, commons.shared, None) {
                Some(Stop::Blocked(next)) => blocked.push(Queued(next, member)),
                Some(Stop::Paused(next)) => served.push(Queued(next, member)),
                None => {}
            }
        }
        batch = served.drain().map(|Queued(_, member)| member).collect();
    }
}

/// Runs each home as far as it can go by itself, and gives back those that then wait.
fn run_ahead<'a>(
    batch: Vec<&'a mut Member>,
    schedule: &Schedule<'_>,
    shared: &Shared,
) -> Vec<Queued<'a>> {
    let limits = Limits { send_before: Instant::NEVER, events_max: u64::MAX };
    let run = |shared: &mut Shared, member: &'a mut Member| {
        let (Stop::Blocked(turn) | Stop::Paused(turn)) =
            member.run_ahead(schedule, limits, shared, None)?;
        Some(Queued(turn, member))
    };
    let jobs = batch.into_par_iter().with_max_len(HOMES_PER_JOB / 2);
    jobs.map_init(|| shared.replica(), run).flatten_iter().collect()
}
