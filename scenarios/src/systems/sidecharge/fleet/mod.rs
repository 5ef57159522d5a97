//! Homes that share an AWS account and the air.
//!
//! Homes meet only where they take a slot of the send quota, or learn how a frame on a physical
//! radio has ended. So each runs ahead by itself until it next needs one of them. A
//! [district](district) then serves the blocked homes in the order of their [turns](turn::Turn),
//! and sends them ahead again. The result is that of taking every action of the fleet in order, on
//! any number of threads.
//!
//! A team's own Lambdas may do anything to any home at any time, so there no home runs ahead.

mod account;
mod batches;
mod channel;
mod district;
mod line;
mod member;
mod peer;
mod peer_threads;
#[cfg(test)]
mod tests;
mod turn;

use std::sync::Mutex;

use bevy_ecs::prelude::World;
use rayon::prelude::*;
use sidetwin_cloud_model::Cloud;
use sidetwin_cloud_model::aws::iot_wireless::SendQuota;
use sidetwin_sim_core::{Instant, Monitor, Outcome, SignalId, Simulation, Sink};

use self::account::{Account, Schedule};
use self::district::District;
use self::member::Member;
use self::peer_threads::{Backoff, STRETCH_MAX};
use self::turn::Queued;
use super::config::Config;
use super::signals;
use super::site::Shared;
use super::step::Step;
use crate::Group;
use crate::driver::lend;
use crate::when::Waiting;

/// Few enough homes to stay in the processor's cache until they are sent ahead.
const BATCH_MAX: usize = 256;
/// Fewer homes than this are not worth handing to another thread.
const HOMES_PER_JOB: usize = 16;

struct Fleet {
    members: Vec<Member>,
    account: Account,
    shared: Shared,
    quota: Mutex<SendQuota>,
    has_physical_radio: bool,
    backoff: Backoff,
    may_run_ahead: bool,
    reached: Instant,
    /// Always empty, and made only if somebody asks for it.
    world: Option<World>,
}

/// What homes take turns with.
struct Commons<'a> {
    shared: &'a mut Shared,
    quota: &'a Mutex<SendQuota>,
}

/// A simulation of the homes of `group`, at time zero.
pub(super) fn start(config: &Config, group: &Group<'_, Step>) -> Box<dyn Simulation> {
    let Group { seed, every_tick, watchlist, whens, .. } = *group;
    let leds_watched = signals::LEDS.into_iter().any(|led| watchlist.is_published(led));
    // An LED that is watched needs every tick.
    let design = config.design(every_tick || leds_watched);
    let (cloud, cloud_of) = (config.account(seed), config.clouds(seed));
    let member = |number: u32| {
        let replica = cloud.as_ref().map(Cloud::replica);
        let site = config.site(design.clone(), cloud_of(number, replica), seed, number);
        let (monitor, waiting) =
            (Monitor::new(number, watchlist.clone()), Waiting::new(whens.clone()));
        Member::new(site, monitor, waiting, config.install_at(seed, number))
    };
    let numbers = group.members.clone();
    let members = match is_worth_threads(numbers.len()) {
        true => numbers.into_par_iter().map(member).collect(),
        false => numbers.map(member).collect(),
    };
    Box::new(Fleet {
        members,
        account: Account::new(cloud, config.orders.clone()),
        shared: config.shared(seed, leds_watched),
        quota: Mutex::default(),
        has_physical_radio: config.link.couples_homes(),
        backoff: Backoff::default(),
        may_run_ahead: config.lambdas.is_none(),
        reached: Instant::ZERO,
        world: None,
    })
}

fn is_worth_threads(homes: usize) -> bool {
    homes >= 2 * HOMES_PER_JOB && rayon::current_num_threads() > 1
}

/// Takes all of `members` to the end of `schedule`, with no home ahead of another.
fn run_in_order(
    members: &mut [Member],
    schedule: &Schedule<'_>,
    mut commons: Commons<'_>,
    mut sink: Option<&mut dyn Sink>,
) {
    loop {
        let turns = members.iter_mut().filter_map(|it| Some(Queued(it.look_again(schedule)?, it)));
        let Some(Queued(turn, member)) = turns.max() else { break };
        member.take_turn(turn, schedule, &mut commons, lend(&mut sink));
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

fn events(members: &[Member]) -> u64 {
    members.iter().map(|member| member.events).sum()
}

impl Fleet {
    /// Runs for one schedule, which ends at `until` or before, and gives its end.
    fn run_stretch(&mut self, until: Instant, mut sink: Option<&mut dyn Sink>) -> Instant {
        let members = &mut self.members[..];
        let has_threads = sink.is_none() && members.len() > 1 && rayon::current_num_threads() > 1;
        let has_peers = has_threads && self.has_physical_radio;
        let until = if has_peers { until.min(self.reached + STRETCH_MAX) } else { until };
        let schedule = self.account.next_schedule(until);
        let commons = Commons { shared: &mut self.shared, quota: &self.quota };
        if !self.may_run_ahead {
            run_in_order(members, &schedule, commons, sink);
        } else if has_peers && self.backoff.is_due() {
            let events_before = events(members);
            let absences = peer_threads::run(members, &schedule, commons);
            let length = schedule.until - self.reached;
            self.backoff.note(length, events(members) - events_before, absences);
        } else if has_threads && !has_peers && is_worth_threads(members.len()) {
            // This moves to a thread of the pool once, and not for each batch.
            rayon::scope(|_| batches::run(members, &schedule, commons));
        } else {
            District::start(members, &schedule, commons, u64::MAX, lend(&mut sink)).run_alone(sink);
        }
        schedule.until
    }
}

impl Simulation for Fleet {
    fn run_until(&mut self, until: Instant, mut sink: Option<&mut dyn Sink>) {
        loop {
            let end = self.run_stretch(until, lend(&mut sink));
            self.reached = self.reached.max(end);
            if end == until {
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
        let events = events(&self.members);
        let finish = |member: &mut Member| member.monitor.finish(self.reached, lend(&mut sink));
        Outcome { events, subjects: self.members.iter_mut().map(finish).collect() }
    }
}
