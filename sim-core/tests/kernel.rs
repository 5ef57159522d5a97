//! Event order, checks, digests and random streams, on a model that only sets one flag.

use std::sync::Arc;

use bevy_ecs::prelude::{Entity, World};
use proptest::prelude::*;
use sidetwin_sim_core::*;

struct Lamp;

impl Model for Lamp {
    type Event = (u32, bool);

    fn handle(
        &mut self,
        world: &mut World,
        entity: Entity,
        (label, on): (u32, bool),
        context: &mut Context<'_, (u32, bool)>,
    ) {
        let mut monitor = world.get_mut::<Monitor>(entity).unwrap();
        let mut probe = context.probe(&mut monitor);
        probe.record("lamp", Level::Key, &label);
        probe.set(SignalId(0), on);
    }
}

struct Labels(Vec<String>);

impl Sink for Labels {
    fn accept(&mut self, _: Instant, _: u32, entry: Entry<'_>) {
        if let Entry::Event { text, .. } = entry {
            self.0.push(text.to_string());
        }
    }
}

const END_US: u64 = 20;

/// Events are (microsecond, phase, lamp, on), labelled by their position.
fn run(events: &[(u64, Phase, usize, bool)], windows: &[Window]) -> (Outcome, Vec<String>) {
    let signals = vec![Signal::new("on", SignalKind::Flag)];
    let on = Condition::parse("on", &signals).unwrap();
    let checks = windows.iter().map(|w| Check::expectation(String::new(), w.clone(), on.clone()));
    let watchlist = Arc::new(Watchlist::new(signals, checks.collect()));
    let mut world = World::new();
    let lamps = [0, 1].map(|number| world.spawn(Monitor::new(number, watchlist.clone())).id());
    let mut kernel = Box::new(Kernel::new(world, Lamp));
    for (label, &(at, phase, lamp, on)) in (0..).zip(events) {
        kernel.schedule(Instant::from_micros(at), phase, lamps[lamp], (label, on));
    }
    let mut labels = Labels(Vec::new());
    kernel.run_until(Instant::from_micros(END_US), Some(&mut labels));
    (kernel.finish(None), labels.0)
}

fn events() -> impl Strategy<Value = Vec<(u64, Phase, usize, bool)>> {
    let phase = prop::sample::select(&[Phase::Script, Phase::Message, Phase::Deadline][..]);
    prop::collection::vec((0..=END_US, phase, 0..2usize, any::<bool>()), 0..40)
}

proptest! {
    #[test]
    fn events_come_by_time_then_phase_then_entity_then_arrival(events in events()) {
        let mut expected: Vec<usize> = (0..events.len()).collect();
        expected.sort_by_key(|&i| (events[i].0, events[i].1, events[i].2));
        let expected: Vec<String> = expected.iter().map(usize::to_string).collect();
        prop_assert_eq!(run(&events, &[]).1, expected);
    }

    #[test]
    fn expectations_agree_with_looking_at_every_microsecond(
        events in events(), from in 0..=END_US, length in 1..10u64,
    ) {
        let to = (from + length).min(END_US + 1);
        let on_at = |t: u64| {
            let past = events.iter().filter(|event| event.2 == 0 && event.0 <= t);
            past.max_by_key(|event| (event.0, event.1)).is_some_and(|event| event.3)
        };
        let range = Instant::from_micros(from)..Instant::from_micros(to);
        let windows = [Window::Throughout(range.clone()), Window::Sometime(range)];
        let failures = &run(&events, &windows).0.subjects[0].failures;
        let broke = |check| failures.iter().find(|f| f.check == check).map(|f| f.at.as_micros());
        prop_assert_eq!(broke(0), (from..to).find(|&t| !on_at(t)));
        prop_assert_eq!(broke(1), (!(from..to).any(on_at)).then_some(to - 1));
    }
}

#[test]
fn the_digest_sees_time_value_and_subject() {
    let digest = |at, lamp, on| run(&[(at, Phase::Script, lamp, on)], &[]).0.digest();
    assert_eq!(digest(1, 0, true), digest(1, 0, true));
    for other in [digest(2, 0, true), digest(1, 1, true), digest(1, 0, false)] {
        assert_ne!(digest(1, 0, true), other);
    }
}

#[test]
fn streams_differ_by_seed_entity_and_purpose() {
    let first = |seed, entity, purpose| Stream::new(seed, entity, purpose).unit();
    assert_eq!(first(1, 0, "loss"), first(1, 0, "loss"));
    for other in [first(2, 0, "loss"), first(1, 1, "loss"), first(1, 0, "noise")] {
        assert_ne!(first(1, 0, "loss"), other);
    }
}

#[test]
fn distributions_have_their_moments() {
    let mut stream = Stream::new(1, 0, "moments");
    let mut moments = |draw: fn(&mut Stream) -> f64| {
        let samples: Vec<f64> = (0..100_000).map(|_| draw(&mut stream)).collect();
        let mean = samples.iter().sum::<f64>() / 1e5;
        (mean, samples.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / 1e5)
    };
    for ((mean, variance), (true_mean, true_variance)) in [
        (moments(|s| s.happens(Chance::new(0.2)).into()), (0.2, 0.16)),
        (moments(|s| s.below(4) as f64), (1.5, 1.25)),
        (moments(|s| s.normal(3.0, 0.5)), (3.0, 0.25)),
        (moments(|s| s.exponential(0.5)), (0.5, 0.25)),
    ] {
        assert!((mean - true_mean).abs() < 0.01 && (variance - true_variance).abs() < 0.01);
    }
}
