//! Takes the subjects of a [`System`] through a scenario, and catches what goes wrong in them.

use std::any::Any;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::sync::Arc;

use bevy_ecs::prelude::World;
use sidetwin_sim_core::{
    Instant, Level, Monitor, Outcome, SignalId, Simulation, Sink, catch_panic,
};

use crate::live::Inside;
use crate::scenario::step_text;
use crate::system::NO_CRASH;
use crate::when::{Waiting, Whens};
use crate::{Context, Group, System};

/// What the event of a crash begins with.
pub(crate) const CRASH_PREFIX: &str = "crashes: ";
/// A subject that is called this often within one instant will never let time pass.
const MAX_CALLS_AT_ONCE: u32 = 1_000_000;

/// A simulation that a live session can look into.
pub(crate) trait Running: Simulation + Any {
    /// Whether the first subject has met the check at this position for good.
    fn is_met(&self, _check: usize) -> bool {
        false
    }

    /// What the first subject shows besides its signals.
    fn inspect(&self, _now: Instant) -> Inside {
        Inside::default()
    }
}

/// Lends out a sink for a shorter time.
pub(crate) fn lend<'a>(sink: &'a mut Option<&mut dyn Sink>) -> Option<&'a mut dyn Sink> {
    sink.as_mut().map(|sink| &mut **sink as &mut dyn Sink)
}

/// Breaks `no-crash` for the subject of `monitor`.
pub(crate) fn report_crash(
    monitor: &mut Monitor,
    at: Instant,
    cause: impl Display,
    mut sink: Option<&mut dyn Sink>,
) {
    let mut report = || {
        let mut probe = monitor.probe(at, lend(&mut sink));
        probe.record("system", Level::Key, &format!("{CRASH_PREFIX}{cause}"));
        probe.violate(NO_CRASH);
    };
    // Judging the last stretch may panic too, but only once for each checker.
    while catch_panic(&mut report).is_err() {}
}

/// Subjects that do not affect one another, so each runs ahead by itself.
pub(crate) struct Driver<S: System> {
    plan: Plan<S>,
    subjects: Vec<Subject<S>>,
    reached: Instant,
    /// Always empty, and made only if somebody asks for it.
    world: Option<World>,
}

/// What all subjects have in common.
struct Plan<S: System> {
    settings: Arc<S::Settings>,
    steps: Arc<[(Instant, S::Step)]>,
    /// The positions of the steps that do not wait, in time order.
    order: Vec<usize>,
    seed: u64,
    every_tick: bool,
}

enum State<S> {
    New,
    Running(S),
    Crashed,
}

struct Subject<S> {
    state: State<S>,
    recorder: Recorder,
    steps_taken: usize,
    waiting: Waiting,
}

/// The part of a subject that outlives its crash.
struct Recorder {
    number: u32,
    monitor: Monitor,
    now: Instant,
    calls: u64,
}

impl Recorder {
    #[inline]
    fn context<'a, S: System>(
        &'a mut self,
        plan: &Plan<S>,
        step_index: Option<usize>,
        sink: Option<&'a mut dyn Sink>,
    ) -> Context<'a> {
        self.calls += 1;
        Context {
            probe: self.monitor.probe(self.now, sink),
            now: self.now,
            seed: plan.seed,
            subject: self.number,
            every_tick: plan.every_tick,
            step_index,
        }
    }
}

impl<S: System> Subject<S> {
    fn run_until(&mut self, plan: &Plan<S>, until: Instant, mut sink: Option<&mut dyn Sink>) {
        let cause = match catch_panic(|| self.drive(plan, until, &mut sink)) {
            Ok(true) => return,
            Ok(false) => {
                format!(
                    "its deadline stays at this instant after {MAX_CALLS_AT_ONCE} calls of `advance`"
                )
            }
            Err(panic) => panic.to_string(),
        };
        self.crash(cause, sink);
    }

    fn crash(&mut self, cause: String, sink: Option<&mut dyn Sink>) {
        // Dropping half-changed state may panic again.
        catch_panic(|| self.state = State::Crashed).ok();
        report_crash(&mut self.recorder.monitor, self.recorder.now, cause, sink);
    }

    /// Tells whether time could pass.
    fn drive(&mut self, plan: &Plan<S>, until: Instant, sink: &mut Option<&mut dyn Sink>) -> bool {
        let recorder = &mut self.recorder;
        if let State::New = self.state {
            let system = S::start(&plan.settings, &mut recorder.context(plan, None, lend(sink)));
            self.state = State::Running(system);
        }
        let State::Running(system) = &mut self.state else { return true };
        let mut calls_at_once = 0;
        while calls_at_once < MAX_CALLS_AT_ONCE {
            let next_step = plan.order.get(self.steps_taken).copied();
            let step_at = next_step.map_or(Instant::NEVER, |index| plan.steps[index].0);
            let at = step_at.min(self.waiting.deadline()).min(system.deadline().max(recorder.now));
            if at > recorder.now && self.waiting.watch(recorder.monitor.latest(), recorder.now) {
                continue;
            } else if at > until {
                return true;
            }
            calls_at_once = if at == recorder.now { calls_at_once + 1 } else { 0 };
            recorder.now = at;
            let before = step_at.min(self.waiting.deadline()).min(until.successor());
            // What has happened earlier in this instant may yet make a step ready.
            if calls_at_once == 0 && at < before {
                let (reached, calls_saved) = system.advance_quietly(at, before);
                recorder.now = reached;
                recorder.calls += calls_saved;
            }
            let mut context = recorder.context(plan, None, lend(sink));
            if step_at == at {
                self.steps_taken += 1;
                context.step_index = next_step;
            } else if self.waiting.deadline() == at {
                context.step_index = self.waiting.take_due(at, &mut context);
            } else {
                system.advance(&mut context);
            }
            if let Some((_, step)) = context.step_index.map(|index| &plan.steps[index]) {
                if !S::RECORDS_STEPS {
                    context.record("step", Level::Key, &step_text(step));
                }
                system.step(step, &mut context);
            }
        }
        false
    }
}

/// The positions of the steps that do not wait, in time order.
fn time_order<Step>(steps: &[(Instant, Step)], whens: &Whens) -> Vec<usize> {
    let waits: BTreeSet<usize> = whens.iter().map(|when| when.step).collect();
    let mut order: Vec<usize> = (0..steps.len()).filter(|step| !waits.contains(step)).collect();
    order.sort_by_key(|&index| steps[index].0);
    order
}

impl<S: System> Driver<S> {
    /// Goes on with other `steps`, which begin with all those whose time has come. Tells whether
    /// the subjects can; if not, it must not run again.
    pub fn reschedule(
        &mut self,
        settings: &Arc<S::Settings>,
        steps: &Arc<[(Instant, S::Step)]>,
        whens: &Whens,
    ) -> bool {
        for subject in &mut self.subjects {
            if let State::Running(system) = &mut subject.state
                && !system.reschedule(&self.plan.settings, settings)
            {
                return false;
            }
            subject.waiting.reschedule(whens.clone());
        }
        self.plan.order = time_order(steps, whens);
        (self.plan.settings, self.plan.steps) = (settings.clone(), steps.clone());
        true
    }

    pub fn new(settings: Arc<S::Settings>, group: &Group<'_, S::Step>) -> Self {
        let Group { seed, every_tick, steps, watchlist, whens, .. } = *group;
        let order = time_order(steps, whens);
        let subject = |number| {
            let monitor = Monitor::new(number, watchlist.clone());
            let recorder = Recorder { number, monitor, now: Instant::ZERO, calls: 0 };
            Subject {
                state: State::New,
                recorder,
                steps_taken: 0,
                waiting: Waiting::new(whens.clone()),
            }
        };
        Self {
            plan: Plan { settings, steps: steps.clone(), order, seed, every_tick },
            subjects: group.members.clone().map(subject).collect(),
            reached: Instant::ZERO,
            world: None,
        }
    }
}

impl<S: System> Simulation for Driver<S> {
    fn run_until(&mut self, until: Instant, mut sink: Option<&mut dyn Sink>) {
        for subject in &mut self.subjects {
            subject.run_until(&self.plan, until, lend(&mut sink));
        }
        self.reached = self.reached.max(until);
    }

    fn count_set(&mut self, flags: &[SignalId]) -> Vec<u32> {
        let values = || self.subjects.iter().map(|subject| subject.recorder.monitor.latest());
        flags.iter().map(|&flag| values().filter(|values| values.is(flag)).count() as u32).collect()
    }

    fn world(&mut self) -> &mut World {
        self.world.get_or_insert_with(World::new)
    }

    fn outcome(&mut self, mut sink: Option<&mut dyn Sink>) -> Outcome {
        let mut outcome = Outcome::default();
        for subject in &mut self.subjects {
            outcome.events += subject.recorder.calls;
            // A checker is the user's code too. One that panics is not asked about that time again.
            outcome.subjects.push(loop {
                let monitor = &mut subject.recorder.monitor;
                match catch_panic(|| monitor.finish(self.reached, lend(&mut sink))) {
                    Ok(finished) => break finished,
                    Err(panic) => subject.crash(panic.to_string(), lend(&mut sink)),
                }
            });
        }
        outcome
    }
}

impl<S: System> Running for Driver<S> {
    fn is_met(&self, check: usize) -> bool {
        self.subjects.first().is_some_and(|subject| subject.recorder.monitor.is_met(check))
    }

    fn inspect(&self, now: Instant) -> Inside {
        match self.subjects.first().map(|subject| &subject.state) {
            Some(State::Running(system)) => system.inspect(&self.plan.settings, now),
            _ => Inside::default(),
        }
    }
}

/// A system's own simulation of a group. A panic stops it, and counts against every subject.
pub(crate) struct Guarded {
    simulation: Box<dyn Simulation>,
    has_crashed: bool,
}

impl Guarded {
    pub fn new(simulation: Box<dyn Simulation>) -> Self {
        Self { simulation, has_crashed: false }
    }
}

impl Simulation for Guarded {
    fn run_until(&mut self, until: Instant, mut sink: Option<&mut dyn Sink>) {
        if self.has_crashed {
            return;
        }
        let Err(panic) = catch_panic(|| self.simulation.run_until(until, lend(&mut sink))) else {
            return;
        };
        self.has_crashed = true;
        let world = self.simulation.world();
        let mut monitors = world.query::<&mut Monitor>();
        let at = monitors.iter(world).map(Monitor::instant).max().unwrap_or_default();
        for mut monitor in monitors.iter_mut(world) {
            report_crash(&mut monitor, at, &panic, lend(&mut sink));
        }
    }

    fn count_set(&mut self, flags: &[SignalId]) -> Vec<u32> {
        self.simulation.count_set(flags)
    }

    fn world(&mut self) -> &mut World {
        self.simulation.world()
    }

    fn outcome(&mut self, sink: Option<&mut dyn Sink>) -> Outcome {
        self.simulation.outcome(sink)
    }
}

impl Running for Guarded {}
