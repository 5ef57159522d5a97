//! Puts a system on the kernel whose stations all hear one another, and so are one entity.

use std::sync::Arc;

use bevy_ecs::component::Mutable;
use bevy_ecs::prelude::{Component, Entity, QueryState, World};
use sidetwin_sim_core::{
    Alarm, Context, Instant, Kernel, Model, Monitor, Phase, Probe, Simulation, Watchlist,
};

/// What the entity is called for.
pub(crate) enum Call<'a, S> {
    /// At time zero, before any step.
    Start,
    Step(&'a S),
    /// Its deadline has come. The steps of this instant are done.
    Wake,
}

pub(crate) trait Solo: Component<Mutability = Mutable> {
    type Step: 'static;

    fn handle<'a>(&'a mut self, now: Instant, call: Call<'_, Self::Step>, probe: Probe<'a>);

    fn deadline(&self) -> Instant;
}

enum Event {
    Start,
    Step(usize),
    Wake,
}

struct Driver<T: Solo> {
    steps: Arc<[(Instant, T::Step)]>,
    query: QueryState<(&'static mut T, &'static mut Monitor, &'static mut Alarm)>,
}

/// A simulation of `solo` under `steps`, at time zero.
pub(crate) fn start<T: Solo>(
    solo: T,
    steps: &Arc<[(Instant, T::Step)]>,
    watchlist: &Arc<Watchlist>,
) -> Box<dyn Simulation> {
    let mut world = World::new();
    let entity = world.spawn((solo, Monitor::new(0, watchlist.clone()), Alarm::default())).id();
    let driver = Driver::<T> { steps: steps.clone(), query: world.query() };
    let mut kernel = Kernel::new(world, driver);
    kernel.schedule(Instant::ZERO, Phase::Script, entity, Event::Start);
    for (index, (at, _)) in steps.iter().enumerate() {
        kernel.schedule(*at, Phase::Script, entity, Event::Step(index));
    }
    Box::new(kernel)
}

impl<T: Solo> Model for Driver<T> {
    type Event = Event;

    fn handle(
        &mut self,
        world: &mut World,
        entity: Entity,
        event: Event,
        context: &mut Context<'_, Event>,
    ) {
        let Ok((mut solo, mut monitor, mut alarm)) = self.query.get_mut(world, entity) else {
            return;
        };
        let now = context.now();
        let call = match event {
            Event::Start => Call::Start,
            Event::Step(index) => Call::Step(&self.steps[index].1),
            Event::Wake if alarm.ring(now) => Call::Wake,
            Event::Wake => return,
        };
        solo.handle(now, call, context.probe(&mut monitor));
        alarm.set(solo.deadline().max(now), entity, Event::Wake, context);
    }
}
