//! Serves the homes that wait for the quota or the air, and sends them ahead again.

use std::collections::BinaryHeap;
use std::sync::Arc;

use rayon::prelude::*;
use sidetwin_cloud_model::aws::iot_wireless::SendQuota;
use sidetwin_radio_model::sidewalk::{Air, LinkSettings};
use sidetwin_sim_core::{Duration, Instant, Sink};

use super::super::site::{Outputs, Shared};
use super::account::Schedule;
use super::member::{Member, Stop};
use super::turn::{Line, Queued, Turn};
use super::{BATCH_MAX, HOMES_PER_JOB, is_worth_threads};
use crate::driver::lend;

/// A batch is this part of the fleet. A larger one leaves more to be done in order, and a smaller
/// one wakes the other threads more often.
const BATCHES_PER_FLEET: usize = 16;
/// The same on a physical radio, where a batch must fill and run within [`RADIO_PAUSE`].
const RADIO_BATCHES_PER_FLEET: usize = 64;
/// On a physical radio, a home joins a batch once it has nothing to do for this long. It cannot
/// need the air before then, so other homes can be served while the batch runs.
const RADIO_PAUSE: Duration = Duration::from_secs(40);

/// What the homes take turns with.
pub(super) struct Commons {
    shared: Shared,
    quota: SendQuota,
    link: Arc<LinkSettings>,
}

/// What a home may use out of turn. Without a physical radio the air is empty, so any will do.
fn private(shared: &Shared, link: &LinkSettings) -> Shared {
    Shared {
        air: (!link.couples_homes()).then(|| Air::new(link, 0)),
        images: shared.images.clone(),
        leds_watched: shared.leds_watched,
        outputs: Outputs::default(),
    }
}

/// Runs a home as far as it can go by itself, and gives it back if it then waits.
fn run_ahead<'a>(
    member: &'a mut Member,
    schedule: &Schedule<'_>,
    private: &mut Shared,
    sink: Option<&mut dyn Sink>,
) -> Option<Queued<'a>> {
    let (Stop::Waits(turn) | Stop::Pauses(turn)) =
        member.run_ahead(schedule, None, private, sink)?;
    Some(Queued(turn, member))
}

impl Commons {
    pub fn new(shared: Shared, link: Arc<LinkSettings>) -> Self {
        Self { shared, quota: SendQuota::default(), link }
    }

    /// Takes all of `members` to the end of `schedule`.
    pub fn run(
        &mut self,
        members: &mut [Member],
        schedule: &Schedule<'_>,
        mut sink: Option<&mut dyn Sink>,
    ) {
        if sink.is_none() && is_worth_threads(members.len()) {
            // This moves to a thread of the pool once, and not for each batch.
            return rayon::scope(|_| self.run_on_threads(members, schedule));
        }
        let mut private = private(&self.shared, &self.link);
        let mut waiting = Line::new();
        let mut unstarted = members.iter_mut();
        loop {
            let member = if let Some(member) = unstarted.next() {
                member
            } else if let Some(Queued(turn, member)) = waiting.pop() {
                self.serve(member, turn, schedule, lend(&mut sink));
                member
            } else {
                return;
            };
            if let Some(home) = run_ahead(member, schedule, &mut private, lend(&mut sink)) {
                waiting.push(home);
            }
        }
    }

    /// Does the same with no home ahead of another.
    pub fn run_in_order(
        &mut self,
        members: &mut [Member],
        schedule: &Schedule<'_>,
        mut sink: Option<&mut dyn Sink>,
    ) {
        loop {
            let turns =
                members.iter_mut().filter_map(|it| Some(Queued(it.look_again(schedule)?, it)));
            let Some(Queued(turn, member)) = turns.max() else { break };
            self.serve(member, turn, schedule, lend(&mut sink));
        }
    }

    #[inline]
    fn serve(
        &mut self,
        member: &mut Member,
        turn: Turn,
        schedule: &Schedule<'_>,
        sink: Option<&mut dyn Sink>,
    ) {
        member.take_turn(turn, schedule, (&mut self.shared, &mut self.quota), sink);
    }

    /// One thread serves the waiting homes, while the others run the last batch ahead.
    fn run_on_threads(&mut self, members: &mut [Member], schedule: &Schedule<'_>) {
        let link = self.link.clone();
        let (mut own, pattern) = (private(&self.shared, &link), private(&self.shared, &link));
        let mut lines = Lines::new(members.len(), &link);
        let mut batch: Vec<&mut Member> = members.iter_mut().collect();
        // No home of the batch does anything before this time.
        let mut batch_at = Instant::ZERO;
        while !batch.is_empty() || lines.waiting.peek().is_some() {
            let serve = || self.serve_before(batch_at, &mut lines, schedule, &mut own);
            let run = || -> Vec<Queued<'_>> {
                let jobs = batch.into_par_iter().with_min_len(HOMES_PER_JOB / 2);
                let ran = jobs.map_init(
                    || private(&pattern, &link),
                    |private, member| run_ahead(member, schedule, private, None),
                );
                ran.flatten_iter().collect()
            };
            let ((), ran) = rayon::join(serve, run);
            for home in ran {
                lines.waiting.push(home);
            }
            (batch, batch_at) = (Vec::new(), Instant::NEVER);
            if lines.is_batch_ready()
                && let Some(Queued(first, _)) = lines.paused.peek()
            {
                batch_at = first.at;
                batch.extend(lines.paused.drain().map(|Queued(_, member)| member));
            }
        }
    }

    /// Serves the turns that lie before `before`, until the next batch is ready.
    fn serve_before(
        &mut self,
        before: Instant,
        lines: &mut Lines<'_>,
        schedule: &Schedule<'_>,
        private: &mut Shared,
    ) {
        while !lines.is_batch_ready()
            && let Some(Queued(turn, member)) = lines.pop_before(before)
        {
            self.serve(member, turn, schedule, None);
            match member.run_ahead(schedule, Some(lines.pause), private, None) {
                Some(Stop::Waits(next)) => lines.waiting.push(Queued(next, member)),
                Some(Stop::Pauses(next)) => lines.paused.push(Queued(next, member)),
                None => {}
            }
        }
    }
}

/// The homes that are not in the running batch.
struct Lines<'a> {
    waiting: Line<'a>,
    /// The next batch.
    paused: BinaryHeap<Queued<'a>>,
    batch_size: usize,
    /// A home joins the next batch once it has nothing to do for this long.
    pause: Duration,
}

impl<'a> Lines<'a> {
    fn new(homes: usize, link: &LinkSettings) -> Self {
        let (batches, pause) = match link.couples_homes() {
            true => (RADIO_BATCHES_PER_FLEET, RADIO_PAUSE),
            false => (BATCHES_PER_FLEET, Duration::ZERO),
        };
        let batch_size = (homes / batches).clamp(HOMES_PER_JOB, BATCH_MAX);
        Self { waiting: Line::new(), paused: BinaryHeap::new(), batch_size, pause }
    }

    fn is_batch_ready(&self) -> bool {
        self.paused.len() >= self.batch_size || self.waiting.peek().is_none()
    }

    /// A home may need the quota or the air as soon as its pause is over, so it keeps its place.
    fn pop_before(&mut self, before: Instant) -> Option<Queued<'a>> {
        let (waiting, paused) = (self.waiting.peek(), self.paused.peek());
        if waiting.max(paused)?.0.at >= before {
            return None;
        }
        if paused > waiting { self.paused.pop() } else { self.waiting.pop() }
    }
}
