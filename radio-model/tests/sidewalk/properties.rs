//! What holds for any sequence of calls.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sidetwin_radio_model::sidewalk::{Action, Direction, LinkEvent, Payload, Tamper};
use sidetwin_sim_core::{Duration, Instant};

use crate::bench::Bench;

#[derive(Clone, Debug)]
enum Call {
    Up { bytes: usize },
    Down { bytes: usize },
    Start,
    Stop,
    Outage(bool),
    Tamper(Direction, Action),
}

fn call() -> impl Strategy<Value = Call> {
    let time = (0..100u64).prop_map(Duration::from_secs);
    let action = prop_oneof![
        Just(Action::Drop),
        Just(Action::Duplicate),
        time.clone().prop_map(Action::Delay),
        time.prop_map(Action::Replay),
    ];
    let direction = prop_oneof![Just(Direction::Up), Just(Direction::Down)];
    prop_oneof![
        8 => (1..22usize).prop_map(|bytes| Call::Up { bytes }),
        8 => (1..22usize).prop_map(|bytes| Call::Down { bytes }),
        2 => Just(Call::Start),
        1 => Just(Call::Stop),
        2 => prop::bool::weighted(0.3).prop_map(Call::Outage),
        2 => (direction, action).prop_map(|(direction, action)| Call::Tamper(direction, action)),
    ]
}

fn settings() -> impl Strategy<Value = String> {
    let mode = prop::sample::select(vec![
        "",
        "burst: ()",
        "profile: A(windows: 5)",
        "uplink_queue: 1, downlink_queue: 1",
        r#"uplink_latency: "0s", downlink_latency: "0s", ack_latency: "0s", join_time: "0s""#,
        r#"ack_latency: "90s", outage_notice: "0s", downlink_ttl: "100ms""#,
        "physical: ()",
        r#"window_interval: "100ms", physical: (spreading_factor: 12, bandwidth_khz: 125)"#,
    ]);
    (0..=4u8, 0..5u8, 1..4u8, mode).prop_map(|(quarters, retries, gateways, mode)| {
        let loss = f64::from(quarters) / 4.0;
        format!("(loss: {loss}, retries: {retries}, gateways: {gateways}, {mode})")
    })
}

/// What one home's device and cloud may believe. A message is made of its call's number.
#[derive(Default)]
struct Witness {
    off: bool,
    ready: bool,
    sent: BTreeSet<Payload>,
    unanswered: BTreeSet<u32>,
    /// For each downlink that fits: how many more times it may arrive.
    allowed: BTreeMap<u8, u32>,
    /// Downlinks that have neither arrived nor been reported lost.
    unaccounted: BTreeSet<u8>,
}

impl Witness {
    fn see(&mut self, event: &LinkEvent) {
        match event {
            LinkEvent::Ready(ready) => {
                assert!(!self.off && *ready != self.ready);
                self.ready = *ready;
            }
            LinkEvent::UplinkArrived { payload, .. } => assert!(self.sent.contains(payload)),
            LinkEvent::UplinkConfirmed { tag } | LinkEvent::SendFailed { tag } => {
                assert!(self.unanswered.remove(tag), "{tag} was answered twice, or after a reboot");
            }
            LinkEvent::DownlinkArrived { payload } => {
                let allowed = self.allowed.get_mut(&payload[0]).unwrap();
                assert!(self.ready && *allowed > 0);
                *allowed -= 1;
                self.unaccounted.remove(&payload[0]);
            }
            LinkEvent::Lost { direction: Direction::Down, payload, .. } => {
                self.unaccounted.remove(&payload[0]);
            }
            LinkEvent::Tampered { payload, action, direction: Direction::Down } => {
                let again = matches!(action, Action::Duplicate | Action::Replay(_));
                *self.allowed.get_mut(&payload[0]).unwrap() += u32::from(again);
            }
            _ => {}
        }
    }

    fn perform(&mut self, bench: &mut Bench, home: usize, number: u8, call: &Call) {
        let (now, link) = (bench.now, &mut bench.links[home]);
        match *call {
            Call::Up { bytes } => {
                link.send_uplink(now, &vec![number; bytes], number.into());
                if let Ok(payload) = Payload::from_slice(&vec![number; bytes]) {
                    self.sent.insert(payload);
                    self.unanswered.insert(number.into());
                }
            }
            Call::Down { bytes } => {
                link.send_downlink(now, &vec![number; bytes]);
                self.allowed.insert(number, (bytes <= 19).into());
                self.unaccounted.insert(number);
            }
            Call::Start | Call::Stop => {
                link.stop_stack(now);
                self.unanswered.clear();
                (self.ready, self.off) = (false, matches!(call, Call::Stop));
                if !self.off {
                    link.start_stack(now);
                }
            }
            Call::Outage(down) => link.set_outage(now, down),
            Call::Tamper(direction, action) => {
                link.tamper(Tamper { direction, prefix: vec![], nth: 1, action });
            }
        }
    }
}

fn run(settings: &str, seed: u64, calls: &[(usize, u64, Call)]) -> Bench {
    let mut bench = Bench::fleet(settings, seed, 2);
    let mut witnesses = [(); 2].map(|()| Witness { ready: true, ..Witness::default() });
    let mut seen = 0;
    let mut review = |bench: &Bench, witnesses: &mut [Witness; 2]| {
        for (_, home, event) in &bench.log[seen..] {
            witnesses[*home].see(event);
        }
        seen = bench.log.len();
        assert!(bench.links.iter().zip(witnesses).all(|(link, it)| link.is_ready() == it.ready));
    };
    for (number, (home, wait_ms, call)) in (0..).zip(calls) {
        witnesses[*home].perform(&mut bench, *home, number, call);
        if *wait_ms > 0 {
            bench.run_for(Duration::from_millis(*wait_ms));
            review(&bench, &mut witnesses);
        }
    }
    // Once the network is back, every message is settled and every running stack is ready.
    let now = bench.now;
    for link in &mut bench.links {
        link.set_outage(now, false);
    }
    bench.run_for(Duration::from_hours(2));
    review(&bench, &mut witnesses);
    assert!(!bench.step(Instant::NEVER), "the link never fell idle");
    for witness in witnesses {
        assert!(witness.unanswered.is_empty() && witness.unaccounted.is_empty());
        assert_eq!(witness.ready, !witness.off);
    }
    bench
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_link_keeps_its_promises_and_repeats_itself(
        settings in settings(),
        seed: u64,
        calls in prop::collection::vec(
            (0..2usize, prop_oneof![Just(0), 1..500u64, 1..8_000u64, 1..80_000u64], call()),
            0..80,
        ),
    ) {
        prop_assert_eq!(run(&settings, seed, &calls).log, run(&settings, seed, &calls).log);
    }
}
