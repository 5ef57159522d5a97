//! The event loop.

use std::hash::Hasher;

use bevy_ecs::prelude::{Component, Entity, QueryState, World};

use crate::queue::Queue;
use crate::{Digest, Instant, Monitor, Phase, Probe, SignalId, Sink, SubjectOutcome};

/// A system's behaviour. Its entities live in the kernel's world.
pub trait Model {
    /// What can happen to an entity.
    type Event;

    /// Lets `event` happen to `entity`.
    fn handle(
        &mut self,
        world: &mut World,
        entity: Entity,
        event: Self::Event,
        context: &mut Context<'_, Self::Event>,
    );
}

/// What a handler may do besides changing the world.
pub struct Context<'a, E> {
    now: Instant,
    until: Instant,
    events: u64,
    queue: &'a mut Queue<E>,
    sink: Option<&'a mut dyn Sink>,
}

impl<E> Context<'_, E> {
    /// The time of the event being handled.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// Makes `event` happen to `entity` at `at`.
    ///
    /// # Panics
    /// If `at` has passed, which is a bug in the model.
    pub fn schedule(&mut self, at: Instant, phase: Phase, entity: Entity, event: E) {
        assert!(at >= self.now, "an event for {at} was scheduled at {}", self.now);
        self.queue.push(at, phase, entity, event);
    }

    /// Moves on to `at`, if an event scheduled for then would be the very next. The handler then
    /// does that event's work itself, and spares it the way through the queue and the world.
    #[inline]
    pub fn skip_to(&mut self, at: Instant) -> bool {
        let is_next = self.now <= at && at <= self.until && at < self.queue.next_at();
        if is_next {
            self.now = at;
            self.events += 1;
        }
        is_next
    }

    /// Opens a subject's monitor for signals and records of this instant.
    pub fn probe<'p>(&'p mut self, monitor: &'p mut Monitor) -> Probe<'p> {
        monitor.probe(self.now, self.sink.as_mut().map(|sink| &mut **sink as &mut dyn Sink))
    }
}

/// An entity's one wake-up time. The queue cannot cancel, so this tells stale wake-ups apart.
#[derive(Component, Debug)]
pub struct Alarm(Instant);

impl Default for Alarm {
    fn default() -> Self {
        Self(Instant::NEVER)
    }
}

impl Alarm {
    /// Makes sure that `entity` gets `event` no later than `at`.
    pub fn set<E>(&mut self, at: Instant, entity: Entity, event: E, context: &mut Context<'_, E>) {
        if at < self.0 {
            self.0 = at;
            context.schedule(at, Phase::Deadline, entity, event);
        }
    }

    /// Whether a wake-up at `now` is the live one. If so, the alarm is spent.
    pub fn ring(&mut self, now: Instant) -> bool {
        let live = self.0 == now;
        if live {
            self.0 = Instant::NEVER;
        }
        live
    }
}

/// What a run produced.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    /// How many events the kernel dispatched. Idle ticks count, if they were delivered.
    pub events: u64,
    /// Each monitored subject, in the order of their numbers.
    pub subjects: Vec<SubjectOutcome>,
}

impl Outcome {
    /// The digest of everything observable in the run.
    pub fn digest(&self) -> Digest {
        let mut digest = Digest::default();
        for subject in &self.subjects {
            digest.write_u64(subject.digest.finish());
        }
        digest
    }
}

/// A running simulation of any model.
pub trait Simulation {
    /// Handles every event up to and including `until`.
    fn run_until(&mut self, until: Instant, sink: Option<&mut dyn Sink>);

    /// For each of `flags`, how many subjects have it set now.
    fn count_set(&mut self, flags: &[SignalId]) -> Vec<u32>;

    /// The simulation's entities, for an observer to query.
    fn world(&mut self) -> &mut World;

    /// Judges the checks up to the time reached, and gives the result so far. It may run on.
    fn outcome(&mut self, sink: Option<&mut dyn Sink>) -> Outcome;

    /// Ends it, and gives the result.
    fn finish(mut self: Box<Self>, sink: Option<&mut dyn Sink>) -> Outcome {
        self.outcome(sink)
    }
}

/// A world, its model and its pending events.
pub struct Kernel<M: Model> {
    world: World,
    monitors: QueryState<&'static mut Monitor>,
    model: M,
    queue: Queue<M::Event>,
    reached: Instant,
    events: u64,
}

impl<M: Model> Kernel<M> {
    /// A kernel at time zero with nothing scheduled.
    pub fn new(mut world: World, model: M) -> Self {
        Self {
            monitors: world.query(),
            world,
            model,
            queue: Queue::new(),
            reached: Instant::ZERO,
            events: 0,
        }
    }

    /// Schedules an event from outside. A time that has passed means now.
    pub fn schedule(&mut self, at: Instant, phase: Phase, entity: Entity, event: M::Event) {
        self.queue.push(at.max(self.reached), phase, entity, event);
    }
}

impl<M: Model> Simulation for Kernel<M> {
    fn run_until(&mut self, until: Instant, sink: Option<&mut dyn Sink>) {
        let sink = sink.map(|sink| sink as &mut dyn Sink);
        let mut context =
            Context { now: self.reached, until, events: self.events, queue: &mut self.queue, sink };
        while let Some(next) = context.queue.pop_due(until) {
            context.now = next.at;
            context.events += 1;
            self.model.handle(&mut self.world, next.entity, next.event, &mut context);
        }
        self.events = context.events;
        self.reached = self.reached.max(until);
    }

    fn count_set(&mut self, flags: &[SignalId]) -> Vec<u32> {
        let mut counts = vec![0; flags.len()];
        for monitor in self.monitors.iter(&self.world) {
            for (count, &flag) in counts.iter_mut().zip(flags) {
                *count += u32::from(monitor.latest().is(flag));
            }
        }
        counts
    }

    fn world(&mut self) -> &mut World {
        &mut self.world
    }

    fn outcome(&mut self, mut sink: Option<&mut dyn Sink>) -> Outcome {
        let mut subjects = Vec::new();
        for mut monitor in self.monitors.iter_mut(&mut self.world) {
            let sink = sink.as_mut().map(|sink| &mut **sink as &mut dyn Sink);
            subjects.push(monitor.finish(self.reached, sink));
        }
        subjects.sort_by_key(|subject| subject.number);
        Outcome { events: self.events, subjects }
    }
}
