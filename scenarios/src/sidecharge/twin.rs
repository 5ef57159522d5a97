//! A SideCharge fleet on the kernel: an entity for each home, and one for the AWS account.

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::{Entity, QueryState, World};
use jiff::Timestamp;
use sidetwin_cloud_model::{Cloud, CloudSettings, Device, Image};
use sidetwin_device_model::board::{Board, Design};
use sidetwin_device_model::home::{Home, Plan};
use sidetwin_protocol::auth::Key;
use sidetwin_radio_model::sidewalk::{Air, Link, LinkSettings};
use sidetwin_sim_core::{
    Alarm, Check, Context, Duration, Instant, Kernel, Model, Monitor, Phase, Signal, Simulation,
    Stream, Watchlist,
};

use super::images::Images;
use super::invariants;
use super::signals::{self, Id};
use super::site::{Outputs, Shared, Site, Visit};
use super::step::{Effect, Order};
use crate::RunOptions;
use crate::system::Twin;

/// A checked SideCharge scenario.
pub(super) struct SideCharge {
    pub homes: u32,
    pub start: Timestamp,
    pub command_key: Option<Key>,
    pub boot_spread: Duration,
    pub design: Design,
    pub plan: Plan,
    pub link: Arc<LinkSettings>,
    pub cloud: CloudSettings,
    pub images: Images,
    pub installed: Image,
    pub orders: Arc<[Order]>,
}

enum Event {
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
    homes: Vec<Entity>,
    sites: QueryState<(&'static mut Site, &'static mut Monitor, &'static mut Alarm)>,
}

impl Twin for SideCharge {
    fn signals(&self) -> Vec<Signal> {
        signals::all()
    }

    fn invariants(&self) -> Vec<Check> {
        invariants::all()
    }

    fn subjects(&self) -> (&'static str, u32) {
        ("home", self.homes)
    }

    fn is_coupled(&self) -> bool {
        let sets_quota = |order: &Order| matches!(&order.effect, Effect::AwsFaults(faults) if faults.couples_devices());
        self.link.couples_homes()
            || self.cloud.couples_devices()
            || self.orders.iter().any(sets_quota)
    }

    fn start(
        &self,
        members: Range<u32>,
        seed: u64,
        options: RunOptions,
        watchlist: &Arc<Watchlist>,
    ) -> Box<dyn Simulation> {
        let leds_watched =
            watchlist.is_published(Id::LedGreen) || watchlist.is_published(Id::LedRed);
        let design = Arc::new(Design {
            loader: self.design.loader.clone(),
            flash: self.design.flash.clone(),
            every_tick: options.every_tick || leds_watched,
            ..self.design
        });
        let mut world = World::new();
        let account = world.spawn_empty().id();
        let spawn = |number: u32| {
            let site = Site {
                home: Home::new(&self.plan, seed, number),
                board: Board::new(design.clone(), seed, number),
                link: Link::new(self.link.clone(), seed, number),
                device: Device::new(number, seed, self.installed.clone()),
                whole_images: vec![self.installed.bytes.clone()],
                was_blocking: false,
                switched: false,
            };
            (site, Monitor::new(number, watchlist.clone()), Alarm::default())
        };
        let homes: Vec<Entity> = world.spawn_batch(members.clone().map(spawn)).collect();
        let shared = Shared {
            air: Air::new(&self.link, seed),
            cloud: Cloud::new(self.cloud.clone(), self.start, self.command_key, seed),
            images: self.images.clone(),
            leds_watched,
            made: None,
            outputs: Outputs::default(),
        };
        let first_rule_at = shared.cloud.deadline();
        let fleet = Fleet {
            shared,
            orders: self.orders.clone(),
            homes: homes.clone(),
            sites: world.query(),
        };
        let mut kernel = Kernel::new(world, fleet);
        kernel.schedule(first_rule_at, Phase::Message, account, Event::Rule);
        for (index, order) in (0..).zip(self.orders.iter()) {
            kernel.schedule(order.at, Phase::Script, account, Event::Step(index));
        }
        for (number, home) in members.zip(homes) {
            let at =
                Stream::new(seed, number, "first boot").duration(Duration::ZERO, self.boot_spread);
            kernel.schedule(at.into(), Phase::Message, home, Event::Install);
            if at > Duration::ZERO {
                // A stale wake-up, which only sets the alarm for the house and the driver.
                kernel.schedule(Instant::ZERO, Phase::Message, home, Event::Wake);
            }
        }
        Box::new(kernel)
    }
}

impl Fleet {
    /// Lets `work` act on one home, then sets the home's alarm.
    fn visit(
        &mut self,
        world: &mut World,
        home: Entity,
        context: &mut Context<'_, Event>,
        work: impl FnOnce(&mut Visit<'_>, &mut Alarm),
    ) {
        let Ok((mut site, mut monitor, mut alarm)) = self.sites.get_mut(world, home) else {
            return;
        };
        let now = context.now();
        work(
            &mut Visit {
                site: &mut site,
                shared: &mut self.shared,
                probe: context.probe(&mut monitor),
                now,
            },
            &mut alarm,
        );
        alarm.set(site.deadline(), home, Event::Wake, context);
    }

    fn visit_all(
        &mut self,
        world: &mut World,
        context: &mut Context<'_, Event>,
        work: impl Fn(&mut Visit<'_>),
    ) {
        for index in 0..self.homes.len() {
            self.visit(world, self.homes[index], context, |visit, _| work(visit));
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
            Event::Install => self.visit(world, entity, context, |visit, _| visit.install()),
            Event::Wake => self.visit(world, entity, context, |visit, alarm| {
                if alarm.ring(visit.now) {
                    visit.wake();
                }
            }),
            Event::Step(index) => {
                let orders = self.orders.clone();
                self.visit_all(world, context, |visit| visit.obey(&orders[index as usize]));
                self.shared.made = None;
            }
            Event::Rule => {
                while let Some(sweep) = self.shared.cloud.pop_sweep(context.now()) {
                    self.visit_all(world, context, |visit| visit.sweep(&sweep));
                }
                context.schedule(self.shared.cloud.deadline(), Phase::Message, entity, Event::Rule);
            }
        }
    }
}
