//! Homes that share an AWS account and the air, on the kernel: an entity for each home, and one
//! for the account.

use std::rc::Rc;
use std::sync::Arc;

use bevy_ecs::prelude::{Entity, QueryState, World};
use sidetwin_sim_core::{Alarm, Context, Instant, Kernel, Model, Monitor, Phase, Simulation};

use super::config::Config;
use super::signals;
use super::site::{Handler, Shared, Site};
use super::step::{Order, Step};
use crate::Group;

enum Event {
    /// To a home whose board comes later: its house and its driver begin.
    Start,
    /// To a home: it gets power for the first time.
    Install,
    /// To a home: one of its deadlines has come.
    Wake,
    /// To the account: a step, for every home.
    Step(u32),
    /// To the account: a rule of EventBridge is due.
    Rule,
}

struct Fleet {
    shared: Shared,
    orders: Arc<[Order]>,
    homes: Rc<[Entity]>,
    sites: QueryState<(&'static mut Site, &'static mut Monitor, &'static mut Alarm)>,
}

/// A simulation of the homes of `group`, at time zero.
pub(super) fn start(config: &Config, group: &Group<'_, Step>) -> Box<dyn Simulation> {
    let Group { seed, every_tick, watchlist, .. } = *group;
    let leds_watched = signals::LEDS.into_iter().any(|led| watchlist.is_published(led));
    let shared = config.shared(seed, every_tick, leds_watched);
    let mut world = World::new();
    let account = world.spawn_empty().id();
    let spawn = |number: u32| {
        let monitor = Monitor::new(number, watchlist.clone());
        (config.site(&shared, seed, number), monitor, Alarm::default())
    };
    let homes: Vec<Entity> = world.spawn_batch(group.members.clone().map(spawn)).collect();
    let first_rule_at = shared.cloud.deadline();
    let orders = config.orders.clone();
    let fleet = Fleet { shared, orders, homes: homes[..].into(), sites: world.query() };
    let mut kernel = Kernel::new(world, fleet);
    kernel.schedule(first_rule_at, Phase::Message, account, Event::Rule);
    for (index, order) in (0..).zip(config.orders.iter()) {
        kernel.schedule(order.at, Phase::Script, account, Event::Step(index));
    }
    for (number, home) in group.members.clone().zip(homes) {
        let at = config.install_at(seed, number);
        kernel.schedule(at, Phase::Message, home, Event::Install);
        if at > Instant::ZERO {
            kernel.schedule(Instant::ZERO, Phase::Message, home, Event::Start);
        }
    }
    Box::new(kernel)
}

impl Fleet {
    /// Lets `work` act on each of `homes`, then sets their alarms.
    fn for_each(
        &mut self,
        world: &mut World,
        homes: &[Entity],
        context: &mut Context<'_, Event>,
        work: impl Fn(&mut Handler<'_>),
    ) {
        let (now, mut sites) = (context.now(), self.sites.query_mut(world));
        for &home in homes {
            let Ok((mut site, mut monitor, mut alarm)) = sites.get_mut(home) else { continue };
            work(&mut Handler {
                site: &mut site,
                shared: &mut self.shared,
                probe: context.probe(&mut monitor),
                now,
            });
            alarm.set(site.deadline(), home, Event::Wake, context);
        }
    }

    /// A home's deadlines come in bursts, so it keeps the turn for as long as it is next.
    fn wake(&mut self, world: &mut World, home: Entity, context: &mut Context<'_, Event>) {
        let Ok((site, monitor, mut alarm)) = self.sites.get_mut(world, home) else { return };
        if !alarm.ring(context.now()) {
            return;
        }
        let (site, monitor) = (site.into_inner(), monitor.into_inner());
        loop {
            let now = context.now();
            let deadline =
                Handler { site, shared: &mut self.shared, probe: context.probe(monitor), now }
                    .wake();
            if !context.skip_to(deadline) {
                return alarm.set(deadline, home, Event::Wake, context);
            }
        }
    }
}

impl Model for Fleet {
    type Event = Event;

    fn handle(
        &mut self,
        world: &mut World,
        entity: Entity,
        event: Event,
        context: &mut Context<'_, Event>,
    ) {
        match event {
            Event::Start => self.for_each(world, &[entity], context, |_| {}),
            Event::Install => self.for_each(world, &[entity], context, |handler| handler.install()),
            Event::Wake => self.wake(world, entity, context),
            Event::Step(index) => {
                let orders = self.orders.clone();
                let order = &orders[index as usize];
                self.for_each(world, &self.homes.clone(), context, |handler| {
                    if order.homes.contains(&handler.site.number) {
                        handler.apply_step(order);
                    }
                });
                self.shared.made = None;
            }
            Event::Rule => {
                while let Some(timer_run) = self.shared.cloud.pop_timer_run(context.now()) {
                    self.for_each(world, &self.homes.clone(), context, |handler| {
                        handler.handle_timer_run(&timer_run)
                    });
                }
                context.schedule(self.shared.cloud.deadline(), Phase::Message, entity, Event::Rule);
            }
        }
    }
}
