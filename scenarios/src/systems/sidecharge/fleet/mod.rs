//! Homes that share an AWS account and the air.
//!
//! Homes meet only where they take a slot of the send quota or use a physical radio. So each runs
//! ahead by itself, on any thread, until it next needs one of them. The waiting homes are then
//! served one by one in the order of their [turns](turn::Turn), and sent ahead again. The result is
//! that of taking every action of the fleet in order.
//!
//! A team's own Lambdas may do anything to any home at any time, so there no home runs ahead.

mod account;
mod commons;
mod member;
#[cfg(test)]
mod tests;
mod turn;

use bevy_ecs::prelude::World;
use rayon::prelude::*;
use sidetwin_cloud_model::Cloud;
use sidetwin_sim_core::{Instant, Monitor, Outcome, SignalId, Simulation, Sink};

use self::account::Account;
use self::commons::Commons;
use self::member::Member;
use super::config::Config;
use super::signals;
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
    commons: Commons,
    may_run_ahead: bool,
    reached: Instant,
    /// Always empty, and made only if somebody asks for it.
    world: Option<World>,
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
    let shared = config.shared(seed, leds_watched);
    Box::new(Fleet {
        members,
        account: Account::new(cloud, config.orders.clone()),
        commons: Commons::new(shared, config.link.clone()),
        may_run_ahead: config.lambdas.is_none(),
        reached: Instant::ZERO,
        world: None,
    })
}

fn is_worth_threads(homes: usize) -> bool {
    homes >= 2 * HOMES_PER_JOB && rayon::current_num_threads() > 1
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
