//! One workload on four schedulers: actors that do nothing but count a 500 ms timer.
//!
//! Each function simulates `seconds` on one thread, and returns how many events its actors counted.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::time::Duration;

use bevy_ecs::prelude::{Component, Entity, QueryState, World};
use nexosim::model::{Context, Model, schedulable};
use nexosim::simulation::{Mailbox, SimInit};
use nexosim::time::MonotonicTime;
use serde::{Deserialize, Serialize};
use sidetwin_sim_core as sim;
use sidetwin_sim_core::Simulation;

const ACTORS: u64 = 1_000;
const PERIOD_MS: u64 = 500;

/// When the actors' timers fire, relative to one another. tokio's speed depends on it.
#[derive(Clone, Copy, Debug)]
pub enum Phasing {
    /// All at once.
    Together,
    /// Evenly over the period, as devices that booted at different times.
    Staggered,
}

impl Phasing {
    fn first_ms(self, actor: u64) -> u64 {
        match self {
            Self::Together => PERIOD_MS,
            Self::Staggered => 1 + actor % PERIOD_MS,
        }
    }
}

/// How many events a run of `seconds` must count.
pub fn expected_events(seconds: u64) -> u64 {
    ACTORS * seconds * 1_000 / PERIOD_MS
}

/// The least that any scheduler with a heap must do.
pub fn bare_heap(seconds: u64, phasing: Phasing) -> u64 {
    let mut counts = vec![0u64; ACTORS as usize];
    let mut heap: BinaryHeap<_> =
        (0..counts.len()).map(|actor| Reverse((phasing.first_ms(actor as u64), actor))).collect();
    while let Some(Reverse((at_ms, actor))) = heap.pop().filter(|next| next.0.0 <= seconds * 1_000)
    {
        counts[actor] += 1;
        heap.push(Reverse((at_ms + PERIOD_MS, actor)));
    }
    counts.iter().sum()
}

/// A task for each actor, on a runtime whose clock is paused.
pub fn tokio_paused(seconds: u64, phasing: Phasing) -> u64 {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_time().start_paused(true).build().expect("a runtime");
    runtime.block_on(async {
        let start = tokio::time::Instant::now();
        let actor = |actor| async move {
            let period = Duration::from_millis(PERIOD_MS);
            let mut timer = tokio::time::interval_at(
                start + Duration::from_millis(phasing.first_ms(actor)),
                period,
            );
            let mut count = 0;
            while count < seconds * 1_000 / PERIOD_MS {
                timer.tick().await;
                count += 1;
            }
            count
        };
        let tasks: tokio::task::JoinSet<u64> = (0..ACTORS).map(actor).collect();
        tasks.join_all().await.into_iter().sum()
    })
}

#[derive(Serialize, Deserialize)]
struct Counter {
    first_ms: u64,
    count: u64,
    /// Takes the count when the simulation is dropped.
    #[serde(skip)]
    total: Arc<std::sync::atomic::AtomicU64>,
}

#[Model]
impl Counter {
    #[nexosim(init)]
    async fn init(&mut self, context: &Context<Self>) {
        let period = Duration::from_millis(PERIOD_MS);
        context
            .schedule_periodic_event(
                Duration::from_millis(self.first_ms),
                period,
                schedulable!(Self::tick),
                (),
            )
            .expect("a future time");
    }

    #[nexosim(schedulable)]
    fn tick(&mut self) {
        self.count += 1;
    }
}

impl Drop for Counter {
    fn drop(&mut self) {
        self.total.fetch_add(self.count, std::sync::atomic::Ordering::Relaxed);
    }
}

/// A model for each actor, with a periodic event.
pub fn nexosim(seconds: u64, phasing: Phasing) -> u64 {
    let total = Arc::new(std::sync::atomic::AtomicU64::new(0));
    let bench = (0..ACTORS).fold(SimInit::with_num_threads(1), |bench, actor| {
        bench.add_model(
            Counter { first_ms: phasing.first_ms(actor), count: 0, total: total.clone() },
            Mailbox::new(),
            &actor.to_string(),
        )
    });
    let mut simulation = bench.init(MonotonicTime::EPOCH).expect("a valid bench");
    simulation.step_until(Duration::from_secs(seconds)).expect("no deadlock");
    drop(simulation);
    total.load(std::sync::atomic::Ordering::Relaxed)
}

#[derive(Component)]
struct Count(u64);

struct Actors(QueryState<&'static mut Count>);

impl sim::Model for Actors {
    type Event = ();

    fn handle(
        &mut self,
        world: &mut World,
        entity: Entity,
        (): (),
        context: &mut sim::Context<'_, ()>,
    ) {
        self.0.get_mut(world, entity).expect("an actor").0 += 1;
        let next = context.now() + sim::Duration::from_millis(PERIOD_MS);
        context.schedule(next, sim::Phase::Deadline, entity, ());
    }
}

/// An entity for each actor, whose component each event fetches and changes.
pub fn sidetwin(seconds: u64, phasing: Phasing) -> u64 {
    let mut world = World::new();
    let actors: Vec<Entity> = world.spawn_batch((0..ACTORS).map(|_| Count(0))).collect();
    let model = Actors(world.query());
    let mut kernel = Box::new(sim::Kernel::new(world, model));
    for (number, actor) in (0..).zip(actors) {
        kernel.schedule(
            sim::Duration::from_millis(phasing.first_ms(number)).into(),
            sim::Phase::Deadline,
            actor,
            (),
        );
    }
    kernel.run_until(sim::Duration::from_secs(seconds).into(), None);
    kernel.finish(None).events
}
