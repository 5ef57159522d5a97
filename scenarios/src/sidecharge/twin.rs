//! A SideCharge fleet on the kernel: an entity for each home, and one for the AWS account.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use bevy_ecs::prelude::{Entity, QueryState, World};
use jiff::Timestamp;
use sidetwin_cloud_model::{Device, Image, OtaState};
use sidetwin_device_model::board::{Board, Design};
use sidetwin_device_model::home::{Home, Plan};
use sidetwin_platform::image::Header;
use sidetwin_protocol::EPOCH_UNIX_S;
use sidetwin_protocol::auth::Key;
use sidetwin_radio_model::sidewalk::{Air, Link, LinkSettings};
use sidetwin_sim_core::{
    Alarm, Check, Context, Duration, Instant, Kernel, Model, Monitor, Phase, Signal, Simulation,
    Stream, Values, Watchlist,
};

use super::cloud_field::CloudField;
use super::images::{Images, Release};
use super::invariants::{self, Limits, Recovery};
use super::ledger::Ledger;
use super::signals::{self, Id};
use super::site::{Outputs, Shared, Site, Visit};
use super::step::{Effect, Order};
use super::words::PARTIES;
use crate::RunOptions;
use crate::explore::Faults;
use crate::live::Live;
use crate::system::{Lane, Picture, Sources, Trouble, Twin};

/// A checked SideCharge scenario.
pub(super) struct SideCharge {
    pub homes: u32,
    pub start: Timestamp,
    pub command_key: Option<Key>,
    pub boot_spread: Duration,
    pub design: Design,
    pub plan: Plan,
    pub link: Arc<LinkSettings>,
    pub cloud: CloudField,
    pub images: Images,
    pub installed: Image,
    pub orders: Arc<[Order]>,
    pub sources: Sources,
    pub limits: Limits,
    /// Why it cannot run on its image, if it cannot.
    pub obstacle: Option<String>,
}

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

impl SideCharge {
    /// Whether it asks for recovery.
    fn heals(&self) -> bool {
        self.orders.iter().any(|order| matches!(order.effect, Effect::Heal(_)))
    }

    pub fn epoch_s(&self, at: Instant) -> u32 {
        (self.start.as_second() - EPOCH_UNIX_S) as u32 + at.elapsed().as_secs() as u32
    }

    /// What the invariants of recovery need to know.
    pub fn recovery(&self) -> Recovery {
        Recovery {
            longest_update: self.longest_update(),
            has_app: Header::accept(&self.installed.bytes, self.images.abi).is_ok(),
            reports_version: !self.images.is_foreign,
            limits: self.limits,
        }
    }

    /// The time for its largest delta and then its largest image on a clean link, after half an
    /// hour for whatever was under way to run out.
    pub fn longest_update(&self) -> Duration {
        let chunk_bytes = usize::from(self.cloud.ota_chunk_bytes);
        let chunks = |order: &Order| match &order.effect {
            Effect::Deploy(Release { file: Some(file), .. }) => {
                2 * file.len().div_ceil(chunk_bytes)
            }
            Effect::Deploy(release) => 2 * release.changed_chunks.unwrap_or(0),
            _ => 0,
        };
        let chunks = self.installed.bytes.len().div_ceil(chunk_bytes)
            + self.orders.iter().map(chunks).max().unwrap_or(0);
        let link = &self.link;
        let round_trip = link.uplink_latency + link.downlink_latency + link.window_interval * 2;
        Duration::from_mins(30) + round_trip * chunks as u64
    }
}

impl Twin for SideCharge {
    fn signals(&self) -> Vec<Signal> {
        signals::all()
    }

    fn invariants(&self) -> Vec<Check> {
        let mut checks = invariants::always();
        if self.heals() {
            checks.extend(self.recovery().checks());
        }
        checks
    }

    fn faults(&self) -> &dyn Faults {
        self
    }

    fn live(&self) -> &dyn Live {
        self
    }

    fn sources(&self) -> &Sources {
        &self.sources
    }

    fn obstacle(&self) -> Option<&str> {
        self.obstacle.as_deref()
    }

    fn start_time(&self) -> Option<Timestamp> {
        Some(self.start)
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

    fn picture(&self) -> Picture {
        use Id::*;
        let lane = |id: Id| {
            let limit =
                matches!(id, Amps).then_some((self.plan.loads.breaker_amps, "breaker rating"));
            Lane { signal: id.into(), limit }
        };
        let lanes = [
            PilotState,
            Cool,
            Heat,
            Blocking,
            Charging,
            Compressor,
            Amps,
            Powered,
            Ready,
            OtaPhase,
            Ota,
            ChunksAcked,
        ];
        Picture { lanes: lanes.map(lane).into(), parties: PARTIES.map(str::to_owned).into() }
    }

    fn trouble(&self, values: &Values) -> Trouble {
        let (gravity, id, reason) = match values[Id::Ota] == f64::from(OtaState::Idle as u8) {
            true => (0, Id::Lost, "it lost the most transmissions, {}"),
            false if values.is(Id::Updated) => (1, Id::Seconds, "its update took longest, {} s"),
            false => (2, Id::Retries, "it did not get its update, after {} retries"),
        };
        Trouble { gravity, amount: values[id], reason }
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
        let heals = self.heals();
        let mut world = World::new();
        let account = world.spawn_empty().id();
        let spawn = |number: u32| {
            let mut device = Device::new(number, seed, self.installed.clone());
            if self.images.is_foreign {
                device.ignore_reported_versions();
            }
            let site = Site {
                home: Home::new(&self.plan, seed, number),
                board: Board::new(design.clone(), seed, number),
                link: Link::new(self.link.clone(), seed, number),
                device,
                whole_images: vec![self.installed.clone()],
                was_blocking: false,
                switched: false,
                ledger: heals
                    .then(|| Ledger::new(self.command_key, self.epoch_s(Instant::ZERO)).into()),
                number,
            };
            (site, Monitor::new(number, watchlist.clone()), Alarm::default())
        };
        let homes: Vec<Entity> = world.spawn_batch(members.clone().map(spawn)).collect();
        let shared = Shared {
            air: Air::new(&self.link, seed),
            cloud: self.cloud.build(self.start, self.command_key, seed),
            images: self.images.clone(),
            leds_watched,
            made: None,
            outputs: Outputs::default(),
        };
        let first_rule_at = shared.cloud.deadline();
        let fleet = Fleet {
            shared,
            orders: self.orders.clone(),
            homes: homes[..].into(),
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
                kernel.schedule(Instant::ZERO, Phase::Message, home, Event::Start);
            }
        }
        Box::new(kernel)
    }
}

impl Fleet {
    /// Lets `work` act on each of `homes`, then sets their alarms.
    fn visit(
        &mut self,
        world: &mut World,
        homes: &[Entity],
        context: &mut Context<'_, Event>,
        work: impl Fn(&mut Visit<'_>),
    ) {
        let (now, mut sites) = (context.now(), self.sites.query_mut(world));
        for &home in homes {
            let Ok((mut site, mut monitor, mut alarm)) = sites.get_mut(home) else { continue };
            work(&mut Visit {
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
                Visit { site, shared: &mut self.shared, probe: context.probe(monitor), now }.wake();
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
            Event::Start => self.visit(world, &[entity], context, |_| {}),
            Event::Install => self.visit(world, &[entity], context, |visit| visit.install()),
            Event::Wake => self.wake(world, entity, context),
            Event::Step(index) => {
                let orders = self.orders.clone();
                let order = &orders[index as usize];
                self.visit(world, &self.homes.clone(), context, |visit| {
                    if order.homes.contains(&visit.site.number) {
                        visit.obey(order);
                    }
                });
                self.shared.made = None;
            }
            Event::Rule => {
                while let Some(sweep) = self.shared.cloud.pop_sweep(context.now()) {
                    self.visit(world, &self.homes.clone(), context, |visit| visit.sweep(&sweep));
                }
                context.schedule(self.shared.cloud.deadline(), Phase::Message, entity, Event::Rule);
            }
        }
    }
}
