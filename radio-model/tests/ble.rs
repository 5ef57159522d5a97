//! The BLE model against closed forms and the rules of the link layer.

use proptest::prelude::*;
use sidetwin_radio_model::ble::{BleSettings, Event, Medium, Offer, Parting};
use sidetwin_sim_core::{Chance, Duration, Instant};

struct Bench {
    medium: Medium,
    now: Instant,
}

impl Bench {
    fn new(settings: BleSettings, seed: u64) -> Self {
        Self { medium: Medium::new(settings, seed, 2), now: Instant::ZERO }
    }

    /// Station 0 is the central, and the time is that of the connection.
    fn connected(settings: BleSettings, seed: u64) -> Self {
        let mut bench = Self::new(settings, seed);
        bench.medium.advertise(bench.now, 1, Some(&[]));
        bench.medium.connect(bench.now, 0, Some(1));
        bench.now = bench.run(1)[0].0;
        bench.medium.advertise(bench.now, 1, None);
        bench
    }

    fn run(&mut self, time_ms: u64) -> Vec<(Instant, usize, Event)> {
        let (until, mut events) = (self.now + Duration::from_millis(time_ms), Vec::new());
        while self.medium.deadline() <= until {
            let now = self.medium.deadline();
            assert!(now >= self.now);
            while let Some((station, _, event)) = self.medium.pop_due(now) {
                events.push((now, station, event));
            }
        }
        self.now = until;
        events
    }
}

fn at(time_ms: u64) -> Instant {
    Duration::from_millis(time_ms).into()
}

#[test]
fn advertisements_come_at_the_interval_plus_up_to_10_ms() {
    let mut bench = Bench::new(BleSettings::default(), 1);
    bench.medium.advertise(bench.now, 1, Some(b"x"));
    assert_eq!(bench.medium.deadline(), Instant::NEVER);
    bench.medium.scan(bench.now, 0, true);
    let events = bench.run(350_000);
    assert!(events.windows(2).all(|pair| (30..=40).contains(&(pair[1].0 - pair[0].0).as_millis())));
    assert!(events.len().abs_diff(10_000) < 40, "{}", events.len());
}

#[test]
fn a_pdu_waits_for_the_next_event_and_the_latency() {
    let settings = BleSettings { latency: Duration::from_millis(20), ..BleSettings::default() };
    let mut bench = Bench::connected(settings, 1);
    assert_eq!(bench.run(100_010), []);
    bench.medium.send(bench.now, 1, 0, b"a");
    assert_eq!(bench.run(1000), [(at(100_070), 0, Event::Received(b"a".to_vec()))]);
    assert_eq!((bench.medium.backlog(1, 0), bench.medium.deadline()), (0, Instant::NEVER));
}

#[test]
fn the_wait_under_loss_is_geometric() {
    // The peripheral sends only when it has heard the central, so its PDUs need two packets.
    for (from, chance) in [(0, 0.7), (1, 0.7 * 0.7)] {
        let mut bench = Bench::connected(BleSettings::default(), 1);
        bench.medium.set_loss(bench.now, Chance::new(0.3));
        let count: f64 = 4000.0;
        let events: f64 = (0..count as u32)
            .map(|_| {
                let sent = bench.now;
                bench.medium.send(sent, from, 1 - from, b"a");
                let mut events = bench.run(2000).into_iter();
                let arrival =
                    events.find(|(.., event)| matches!(event, Event::Received(_))).unwrap();
                (arrival.0 - sent).as_secs_f64() / 0.05
            })
            .sum();
        let sigma = ((1.0 - chance) / count).sqrt() / chance;
        assert!((events / count - 1.0 / chance).abs() < 4.0 * sigma, "{}", events / count);
    }
}

#[test]
fn silence_ends_a_connection_after_the_supervision_time() {
    let mut bench = Bench::connected(BleSettings::default(), 1);
    bench.run(1020);
    bench.medium.set_down(bench.now, true);
    assert_eq!(bench.run(31_000), []);
    bench.medium.set_down(bench.now, false);
    assert_eq!(bench.run(60_000), []);
    bench.medium.power_off(bench.now, 1);
    assert_eq!(
        bench.run(60_000),
        [(at(92_000 + 32_000), 0, Event::Disconnected(Parting::TimedOut))]
    );
}

#[test]
fn a_closing_is_heard_at_the_next_event() {
    let mut bench = Bench::connected(BleSettings::default(), 1);
    bench.medium.disconnect(bench.now, 1, 0);
    assert_eq!(bench.run(60_000), [(at(50), 0, Event::Disconnected(Parting::Closed))]);
}

#[test]
fn a_station_that_still_has_a_connection_takes_no_second_one() {
    let mut bench = Bench::connected(BleSettings::default(), 1);
    bench.medium.power_off(bench.now, 1);
    bench.medium.advertise(bench.now, 0, Some(&[]));
    bench.medium.connect(bench.now, 1, Some(0));
    let events = bench.run(40_000);
    assert_eq!((events.len(), events[0].0), (3, at(32_000)));
    assert_eq!(events[1].2, Event::Connected { central: true, raced: false });
}

#[test]
fn of_two_that_connect_at_once_one_wins() {
    let mut bench = Bench::new(BleSettings::default(), 1);
    for station in [0, 1] {
        bench.medium.advertise(bench.now, station, Some(&[]));
        bench.medium.connect(bench.now, station, Some(1 - station));
    }
    let events: Vec<Event> = bench.run(1000).into_iter().map(|(.., event)| event).collect();
    let connected = |central, raced| Event::Connected { central, raced };
    assert_eq!(events, [connected(true, false), connected(false, true)]);
}

#[test]
fn only_matching_offers_secure_a_connection() {
    let key = |byte| Offer::Key(Some([byte; 16]));
    for (offers, secured) in [
        ([key(1), key(1)], true),
        ([Offer::Confirmed; 2], true),
        ([key(1), key(2)], false),
        ([key(1), Offer::Confirmed], false),
        ([Offer::Key(None); 2], false),
    ] {
        let mut bench = Bench::connected(BleSettings::default(), 1);
        bench.medium.offer(bench.now, 0, 1, offers[0]);
        assert_eq!(bench.run(100).len(), usize::from(offers[0] == Offer::Confirmed));
        bench.medium.offer(bench.now, 1, 0, offers[1]);
        let events = bench.run(100);
        assert_eq!(events[0].2, events[1].2);
        assert_eq!(
            (events[0].2 != Event::Secured(None), bench.medium.security(0, 1)),
            (secured, Some(secured))
        );
    }
}

#[test]
fn settings_keep_to_the_standard() {
    let (default, ms) = (BleSettings::default(), Duration::from_millis);
    for (settings, message) in [
        (
            BleSettings { interval: ms(7), ..default },
            "`interval` must be from 0.0075s to 4s, but is 7ms",
        ),
        (BleSettings { interval: ms(11), ..default }, "BLE sets `interval` in steps of 1.25 ms"),
        (
            BleSettings { supervision: ms(100), ..default },
            "`supervision` must exceed two intervals",
        ),
    ] {
        assert_eq!(settings.validate().unwrap_err().message, message);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::with_cases(64) })]

    #[test]
    fn pdus_arrive_once_and_in_order(
        seed: u64, loss in 0.0..0.6, sends in prop::collection::vec((0..2usize, 0..120u64, 0..200u64), 0..60),
    ) {
        let mut bench = Bench::connected(BleSettings::default(), seed);
        bench.medium.set_loss(bench.now, Chance::new(loss));
        let (mut events, mut sent) = (Vec::new(), [Vec::new(), Vec::new()]);
        for (number, (from, gap_ms, latency_ms)) in (0u8..).zip(sends) {
            bench.medium.set_latency(Duration::from_millis(latency_ms));
            bench.medium.send(bench.now, from, 1 - from, &[number]);
            sent[1 - from].push(Event::Received(vec![number]));
            events.extend(bench.run(gap_ms));
        }
        events.extend(bench.run(60_000));
        for station in [0, 1] {
            let arrived = events.iter().filter(|(_, to, event)| *to == station && !matches!(event, Event::Lost(_)));
            prop_assert_eq!(&arrived.map(|(.., event)| event.clone()).collect::<Vec<_>>(), &sent[station]);
        }
    }
}
