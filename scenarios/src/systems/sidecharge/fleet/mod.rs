//! Homes that share an AWS account and the air.
//!
//! Homes meet only where they take a slot of the send quota or use a physical radio. So each runs
//! ahead by itself, on any thread, until it next needs one of them. The waiting homes are then
//! served one by one in the order of their [`Turn`]s. A home that was served may need another turn
//! at any moment, so it keeps to that order until it is sent ahead again with the next batch.
//! The result is that of taking every action of the fleet in order.
//!
//! A team's own Lambdas may do anything to any home at any time, so there no home runs ahead.

mod account;
mod member;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use bevy_ecs::prelude::World;
use rayon::prelude::*;
use sidetwin_cloud_model::aws::iot_wireless::SendQuota;
use sidetwin_radio_model::sidewalk::{Air, LinkSettings};
use sidetwin_sim_core::{Instant, Monitor, Outcome, SignalId, Simulation, Sink};

use self::account::{Account, Schedule};
use self::member::{Member, Turn};
use super::config::Config;
use super::signals;
use super::site::{Outputs, Shared};
use super::step::Step;
use crate::Group;
use crate::driver::lend;
use crate::when::Waiting;

/// A batch is this part of the fleet. A larger one leaves more to be done in order, and a smaller
/// one wakes the other threads more often.
const BATCHES_PER_FLEET: usize = 16;
/// Few enough homes to stay in the processor's cache until they are sent ahead.
const BATCH_MAX: usize = 256;
/// Fewer homes than this are not worth handing to another thread.
const HOMES_PER_JOB: usize = 16;

struct Fleet {
    members: Vec<Member>,
    account: Account,
    commons: Commons,
    may_run_ahead: bool,
    reached: Instant,
    /// Always empty, and made only if somebody asks for it.
    world: Option<World>,
}

/// What the homes take turns with.
struct Commons {
    shared: Shared,
    quota: SendQuota,
    link: Arc<LinkSettings>,
}

/// A home and its next turn. The earliest is the greatest, so that a heap gives it first.
struct Queued<'a>(Turn, &'a mut Member);

impl Ord for Queued<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.cmp(&self.0)
    }
}

impl PartialOrd for Queued<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Queued<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Queued<'_> {}

/// A simulation of the homes of `group`, at time zero.
pub(super) fn start(config: &Config, group: &Group<'_, Step>) -> Box<dyn Simulation> {
    let Group { seed, every_tick, watchlist, whens, .. } = *group;
    let leds_watched = signals::LEDS.into_iter().any(|led| watchlist.is_published(led));
    // An LED that is watched needs every tick.
    let design = config.design(every_tick || leds_watched);
    let (cloud, cloud_of) = (config.account(seed), config.clouds(seed));
    let member = |number: u32| {
        let site = config.site(design.clone(), cloud_of(number, cloud.replica()), seed, number);
        let (monitor, waiting) =
            (Monitor::new(number, watchlist.clone()), Waiting::new(whens.clone()));
        Member::new(site, monitor, waiting, config.install_at(seed, number))
    };
    let numbers = group.members.clone();
    let members = match is_worth_threads(numbers.len()) {
        true => numbers.into_par_iter().map(member).collect(),
        false => numbers.map(member).collect(),
    };
    let shared = config.shared(seed, leds_watched);
    Box::new(Fleet {
        members,
        account: Account::new(cloud, config.orders.clone()),
        commons: Commons { shared, quota: SendQuota::default(), link: config.link.clone() },
        may_run_ahead: config.lambdas.is_none(),
        reached: Instant::ZERO,
        world: None,
    })
}

fn is_worth_threads(homes: usize) -> bool {
    homes >= 2 * HOMES_PER_JOB && rayon::current_num_threads() > 1
}

impl Commons {
    /// Takes all of `members` to the end of `schedule`.
    fn run(
        &mut self,
        members: &mut [Member],
        schedule: &Schedule<'_>,
        mut sink: Option<&mut dyn Sink>,
    ) {
        let batch_size = (members.len() / BATCHES_PER_FLEET).clamp(1, BATCH_MAX);
        let mut waiting = BinaryHeap::new();
        let mut batch: Vec<&mut Member> = members.iter_mut().collect();
        loop {
            waiting.extend(self.run_ahead(batch, schedule, lend(&mut sink)));
            if waiting.is_empty() {
                return;
            }
            let mut served = BinaryHeap::new();
            while served.len() < batch_size && !waiting.is_empty() {
                let first = if served.peek() > waiting.peek() { &mut served } else { &mut waiting };
                let Some(Queued(turn, member)) = first.pop() else { break };
                let commons = (&mut self.shared, &mut self.quota);
                let Some(next) = member.take_turn(turn, schedule, commons, lend(&mut sink)) else {
                    continue;
                };
                // A home that would get nowhere is not worth a place in the batch.
                let needs_air = self.link.couples_homes() && member.link_is_due(next);
                let is_stuck = needs_air || member.needs_quota(next);
                (if is_stuck { &mut waiting } else { &mut served }).push(Queued(next, member));
            }
            batch = served.into_iter().map(|Queued(_, member)| member).collect();
        }
    }

    /// Does the same with no home ahead of another.
    fn run_in_order(
        &mut self,
        members: &mut [Member],
        schedule: &Schedule<'_>,
        mut sink: Option<&mut dyn Sink>,
    ) {
        loop {
            let turns =
                members.iter_mut().filter_map(|it| Some(Queued(it.look_again(schedule)?, it)));
            let Some(Queued(turn, member)) = turns.max() else { break };
            member.take_turn(turn, schedule, (&mut self.shared, &mut self.quota), lend(&mut sink));
        }
    }

    /// Runs each of `batch` as far as it can go by itself, and gives those that then wait.
    fn run_ahead<'a>(
        &self,
        batch: Vec<&'a mut Member>,
        schedule: &Schedule<'_>,
        mut sink: Option<&mut dyn Sink>,
    ) -> Vec<Queued<'a>> {
        let run = |shared: &mut Shared, member: &'a mut Member, sink: Option<&mut dyn Sink>| {
            member.run_ahead(schedule, shared, sink).map(|turn| Queued(turn, member))
        };
        if sink.is_none() && is_worth_threads(batch.len()) {
            let jobs = batch.into_par_iter().with_min_len(HOMES_PER_JOB / 2);
            let ran = jobs.map_init(|| self.private(), |shared, member| run(shared, member, None));
            return ran.flatten_iter().collect();
        }
        let mut shared = self.private();
        batch.into_iter().filter_map(|member| run(&mut shared, member, lend(&mut sink))).collect()
    }

    /// What a home may use out of turn. Without a physical radio the air is empty, so any will do.
    fn private(&self) -> Shared {
        Shared {
            air: (!self.link.couples_homes()).then(|| Air::new(&self.link, 0)),
            images: self.shared.images.clone(),
            leds_watched: self.shared.leds_watched,
            outputs: Outputs::default(),
        }
    }
}

fn count_set(members: &[Member], flags: &[SignalId]) -> Vec<u32> {
    let mut counts = vec![0; flags.len()];
    for member in members {
        for (count, &flag) in counts.iter_mut().zip(flags) {
            *count += u32::from(member.monitor.latest().is(flag));
        }
    }
    counts
}

impl Simulation for Fleet {
    fn run_until(&mut self, until: Instant, mut sink: Option<&mut dyn Sink>) {
        loop {
            let schedule = self.account.next_schedule(until);
            let run = if self.may_run_ahead { Commons::run } else { Commons::run_in_order };
            run(&mut self.commons, &mut self.members, &schedule, lend(&mut sink));
            self.reached = self.reached.max(schedule.until);
            if schedule.until == until {
                return;
            }
        }
    }

    fn count_set(&mut self, flags: &[SignalId]) -> Vec<u32> {
        if !is_worth_threads(self.members.len()) {
            return count_set(&self.members, flags);
        }
        let parts = self.members.par_chunks(BATCH_MAX).map(|part| count_set(part, flags));
        let add = |a: Vec<u32>, b: Vec<u32>| a.iter().zip(b).map(|(a, b)| a + b).collect();
        parts.reduce(|| vec![0; flags.len()], add)
    }

    fn world(&mut self) -> &mut World {
        self.world.get_or_insert_with(World::new)
    }

    fn outcome(&mut self, mut sink: Option<&mut dyn Sink>) -> Outcome {
        let events = self.members.iter().map(|member| member.events).sum();
        let finish = |member: &mut Member| member.monitor.finish(self.reached, lend(&mut sink));
        Outcome { events, subjects: self.members.iter_mut().map(finish).collect() }
    }
}
