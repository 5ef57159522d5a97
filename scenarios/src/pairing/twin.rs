//! The pairing system on the kernel.

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::{Entity, QueryState, World};
use sidetwin_radio_model::espnow::EspNowSettings;
use sidetwin_sim_core::{
    Alarm, Check, Context, Instant, Kernel, Model, Monitor, Phase, Signal, SignalId, Simulation,
    Values, Watchlist,
};

use super::farm::{Farm, Visit};
use super::invariants;
use super::signals::{self, Id, OfNode};
use super::step::Step;
use crate::RunOptions;
use crate::explore::Faults;
use crate::live::Live;
use crate::system::{Lane, Picture, Trouble, Twin};

/// A timeline shows this many nodes, besides those that a check reads.
const DRAWN_NODES: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub nodes: usize,
    pub distance_m: f64,
    pub channel: u8,
    pub node_channel: u8,
    pub capacity: usize,
    pub auto_start: bool,
    pub node_protocol: Option<u8>,
    pub site_id: u16,
    pub coordinator_id: u16,
}

/// A checked Pairing scenario.
pub(super) struct Pairing {
    pub settings: Settings,
    pub link: EspNowSettings,
    pub steps: Arc<[(Instant, Step)]>,
}

enum Event {
    Start,
    Step(usize),
    Wake,
}

struct Driver {
    steps: Arc<[(Instant, Step)]>,
    farms: QueryState<(&'static mut Farm, &'static mut Monitor, &'static mut Alarm)>,
}

impl Twin for Pairing {
    fn signals(&self) -> Vec<Signal> {
        signals::all(self.settings.nodes)
    }

    fn invariants(&self) -> Vec<Check> {
        invariants::all()
    }

    fn subjects(&self) -> (&'static str, u32) {
        ("site", 1)
    }

    fn is_coupled(&self) -> bool {
        true
    }

    fn faults(&self) -> &dyn Faults {
        self
    }

    fn live(&self) -> &dyn Live {
        self
    }

    fn picture(&self) -> Picture {
        let nodes = (0..self.settings.nodes.min(DRAWN_NODES)).map(|node| OfNode::State.id(node));
        let shared = [Id::Coordinator, Id::Discovered, Id::Bound, Id::Good, Id::BrokerUp]
            .map(SignalId::from);
        Picture {
            lanes: nodes.chain(shared).map(|signal| Lane { signal, limit: None }).collect(),
            parties: self.settings.parties(),
        }
    }

    fn trouble(&self, values: &Values) -> Trouble {
        Trouble { gravity: 0, amount: values[Id::Failures], reason: "{} bindings failed" }
    }

    fn start(
        &self,
        _: Range<u32>,
        seed: u64,
        options: RunOptions,
        watchlist: &Arc<Watchlist>,
    ) -> Box<dyn Simulation> {
        let leds_watched =
            (0..self.settings.nodes).any(|node| watchlist.is_published(OfNode::Led.id(node)));
        let farm = Farm::new(self.settings, &self.link, seed, leds_watched, options.every_tick);
        let mut world = World::new();
        let entity = world.spawn((farm, Monitor::new(0, watchlist.clone()), Alarm::default())).id();
        let driver = Driver { steps: self.steps.clone(), farms: world.query() };
        let mut kernel = Kernel::new(world, driver);
        // Booting takes no time and sends nothing, so a button held at the start counts.
        kernel.schedule(Instant::ZERO, Phase::Script, entity, Event::Start);
        for (index, (at, _)) in self.steps.iter().enumerate() {
            kernel.schedule(*at, Phase::Script, entity, Event::Step(index));
        }
        Box::new(kernel)
    }
}

impl Model for Driver {
    type Event = Event;

    fn handle(
        &mut self,
        world: &mut World,
        entity: Entity,
        event: Event,
        context: &mut Context<'_, Event>,
    ) {
        let Ok((mut farm, mut monitor, mut alarm)) = self.farms.get_mut(world, entity) else {
            return;
        };
        let now = context.now();
        let mut visit = Visit { farm: &mut farm, probe: context.probe(&mut monitor), now };
        match event {
            Event::Start => visit.start(),
            Event::Step(index) => visit.obey(&self.steps[index].1),
            Event::Wake if alarm.ring(now) => visit.wake(),
            Event::Wake => {}
        }
        alarm.set(farm.deadline().max(now), entity, Event::Wake, context);
    }
}
