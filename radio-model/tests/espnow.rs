//! The ESP-NOW medium against closed forms.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sidetwin_radio_model::espnow::{
    BROADCAST, Cause, EspNowSettings, Event, Mac, Medium, QUEUE_MAX, SendError, airtime,
};
use sidetwin_sim_core::{Chance, Duration, Instant};

fn mac(station: usize) -> Mac {
    [2, 0, 0, 0, 0, station as u8]
}

/// Stations that are on, with station 0 as a peer.
struct Bench {
    medium: Medium,
    now: Instant,
}

impl Bench {
    fn new(settings: &EspNowSettings, seed: u64, stations: usize) -> Self {
        let macs: Vec<Mac> = (0..stations).map(mac).collect();
        let mut medium = Medium::new(settings, seed, &macs);
        for station in 0..stations {
            medium.set_power(Instant::ZERO, station, true);
            medium.add_peer(station, mac(0));
        }
        Self { medium, now: Instant::ZERO }
    }

    fn plain(stations: usize) -> Self {
        Self::new(&EspNowSettings::default(), 1, stations)
    }

    fn send(&mut self, station: usize, to: Mac, bytes: &[u8]) -> Result<(), SendError> {
        self.medium.send(self.now, station, to, bytes)
    }

    fn step(&mut self) -> Vec<Event> {
        let mut events = Vec::new();
        self.now = self.medium.deadline();
        self.medium.advance(self.now, &mut events);
        events
    }

    fn settle(&mut self) -> Vec<Event> {
        let mut events = Vec::new();
        while self.medium.deadline() != Instant::NEVER {
            events.extend(self.step());
        }
        events
    }

    /// All that follows from `count` messages of station 1, one after the other.
    fn repeat(&mut self, count: usize, to: Mac) -> Vec<Event> {
        let once = |_| {
            self.send(1, to, &[7]).unwrap();
            self.settle()
        };
        (0..count).flat_map(once).collect()
    }
}

fn strengths_dbm(events: &[Event]) -> Vec<f64> {
    let strength = |event: &Event| match event {
        Event::Received { rssi_dbm, .. } => Some(f64::from(*rssi_dbm)),
        _ => None,
    };
    events.iter().filter_map(strength).collect()
}

fn received(events: &[Event]) -> usize {
    strengths_dbm(events).len()
}

fn acked(events: &[Event]) -> usize {
    events.iter().filter(|event| matches!(event, Event::Sent { acked: true, .. })).count()
}

fn causes(events: &[Event]) -> Vec<Cause> {
    let cause = |event: &Event| match event {
        Event::Lost { cause, .. } => Some(*cause),
        _ => None,
    };
    events.iter().filter_map(cause).collect()
}

/// Within four standard deviations of the binomial mean.
#[track_caller]
fn assert_rate(hits: usize, trials: usize, chance: f64) {
    let mean = trials as f64 * chance;
    let deviation = (mean * (1.0 - chance)).sqrt();
    assert!((hits as f64 - mean).abs() <= 4.0 * deviation, "{hits}, expected {mean}");
}

#[test]
fn a_unicast_takes_its_airtime_and_then_an_ack() {
    for (length, expected_us) in [(0, 536), (20, 696), (250, 2_536)] {
        assert_eq!(airtime(length).as_micros(), expected_us);
        let mut bench = Bench::plain(2);
        bench.send(1, mac(0), &vec![1; length]).unwrap();
        assert_eq!(bench.step(), []);
        let start = bench.now;
        assert!((50..=670).contains(&start.as_micros()));
        assert_eq!(received(&bench.step()), 1);
        assert_eq!((bench.now - start).as_micros(), expected_us);
        assert_eq!(bench.step(), [Event::Sent { station: 1, to: mac(0), acked: true }]);
        assert_eq!((bench.now - start).as_micros(), expected_us + 314);
        assert_eq!(bench.medium.deadline(), Instant::NEVER);
    }
}

#[test]
fn retries_give_the_rates_of_independent_trials() {
    for retries in [0, 2, 5] {
        let settings = EspNowSettings { loss: Chance::new(0.6), retries, ..Default::default() };
        let events = Bench::new(&settings, 2, 2).repeat(10_000, mac(0));
        let tries = f64::from(retries + 1);
        assert_rate(received(&events), 10_000, 1.0 - libm::pow(0.6, tries));
        assert_rate(acked(&events), 10_000, 1.0 - libm::pow(1.0 - 0.4 * 0.4, tries));
    }
}

#[test]
fn each_receiver_loses_a_broadcast_on_its_own() {
    let mut bench = Bench::plain(4);
    bench.medium.set_loss(Chance::new(0.3));
    bench.medium.set_hears_broadcasts(3, false);
    let events = bench.repeat(10_000, BROADCAST);
    assert_rate(received(&events), 20_000, 0.7);
    assert_rate(causes(&events).len(), 10_000, 0.3 * 0.3);
    assert_eq!(acked(&events), 0);
}

#[test]
fn two_stations_in_step_collide_once_in_a_window() {
    for (channel, chance) in [(1, 1.0 / 32.0), (6, 0.0)] {
        let mut bench = Bench::plain(3);
        bench.medium.set_channel(2, channel);
        let mut collided = 0;
        for _ in 0..10_000 {
            bench.send(1, BROADCAST, &[1]).unwrap();
            bench.send(2, BROADCAST, &[2]).unwrap();
            collided += usize::from(causes(&bench.settle()) == [Cause::Collision; 2]);
        }
        assert_rate(collided, 10_000, chance);
    }
}

#[test]
fn a_frame_is_sensed_after_one_slot() {
    let mut bench = Bench::plain(3);
    bench.send(1, BROADCAST, &[1]).unwrap();
    bench.step();
    bench.now += Duration::from_micros(19);
    assert_eq!(bench.send(2, BROADCAST, &[2]), Ok(()));
    bench.now += Duration::from_micros(1);
    assert_eq!(bench.send(0, BROADCAST, &[0]), Err(SendError::Busy));
}

#[test]
fn a_jam_refuses_broadcasts_and_delays_unicasts() {
    let mut bench = Bench::plain(2);
    let until = Instant::from_micros(3_000_000);
    bench.medium.jam(until);
    assert_eq!(bench.send(1, BROADCAST, &[1]), Err(SendError::Busy));
    assert_eq!(acked(&bench.repeat(1, mac(0))), 1);
    assert!(until < bench.now && bench.now < until + Duration::from_millis(2));
}

#[test]
fn only_the_same_channel_hears() {
    let mut bench = Bench::plain(2);
    bench.medium.set_channel(0, 6);
    assert_eq!(causes(&bench.repeat(1, BROADCAST)), [Cause::NoListener]);
    assert_eq!(causes(&bench.repeat(1, mac(0))), [Cause::NoListener; 6]);
    bench.medium.set_channel(1, 6);
    assert_eq!(acked(&bench.repeat(1, mac(0))), 1);
}

#[test]
fn the_peer_table_is_limited_and_matters_only_at_the_call() {
    let mut bench = Bench::plain(2);
    assert_eq!((0..30).filter(|peer| bench.medium.add_peer(1, mac(*peer))).count(), 20);
    assert!(bench.medium.add_peer(1, mac(0)));
    assert_eq!(bench.send(1, mac(20), &[1]), Err(SendError::NoPeer));
    bench.send(1, mac(0), &[1]).unwrap();
    bench.medium.remove_peer(1, mac(0));
    assert!(bench.medium.add_peer(1, mac(20)));
    assert_eq!(acked(&bench.settle()), 1);
}

#[test]
fn limits_refuse_and_a_power_cut_forgets() {
    let mut bench = Bench::plain(2);
    assert_eq!(bench.send(9, mac(0), &[1]), Err(SendError::Off));
    assert_eq!(bench.send(1, mac(0), &[1; 251]), Err(SendError::TooLong));
    for _ in 0..QUEUE_MAX {
        bench.send(1, mac(0), &[1]).unwrap();
    }
    assert_eq!(bench.send(1, mac(0), &[1]), Err(SendError::QueueFull));
    bench.step();
    bench.medium.set_power(bench.now, 1, false);
    assert_eq!(bench.send(1, mac(0), &[1]), Err(SendError::Off));
    assert_eq!(bench.settle(), []);
    bench.medium.set_power(bench.now, 1, true);
    assert_eq!(bench.send(1, mac(0), &[1]), Err(SendError::NoPeer));
    assert_eq!(received(&bench.repeat(1, BROADCAST)), 1);
}

#[test]
fn rssi_falls_30_db_a_decade_until_it_is_too_weak() {
    let mut bench = Bench::plain(2);
    for (metres, expected_dbm) in [(1.0, -24.0), (5.0, -44.97), (100.0, -84.0)] {
        bench.medium.set_distance(1, metres);
        let all_dbm = strengths_dbm(&bench.repeat(2_000, BROADCAST));
        let mean_dbm = all_dbm.iter().sum::<f64>() / 2_000.0;
        let variance =
            all_dbm.iter().map(|dbm| libm::pow(dbm - mean_dbm, 2.0)).sum::<f64>() / 2_000.0;
        assert!((mean_dbm - expected_dbm).abs() < 0.1, "{mean_dbm} dBm at {metres} m");
        // Rounding to whole decibels adds a twelfth.
        assert!((variance - 13.0 / 12.0).abs() < 0.15, "variance {variance}");
    }
    bench.medium.set_distance(1, libm::pow(10.0, (98.0 - 24.0) / 30.0));
    assert_rate(received(&bench.repeat(2_000, BROADCAST)), 2_000, 0.5);
    bench.medium.set_distance(1, 1_000.0);
    assert_eq!(causes(&bench.repeat(1, BROADCAST)), [Cause::TooWeak]);
}

#[test]
fn drops_and_outages_take_all_retries() {
    let mut bench = Bench::plain(2);
    bench.medium.drop_next(7, 2);
    bench.medium.drop_next(8, 1);
    let events = bench.repeat(3, mac(0));
    assert_eq!((causes(&events), acked(&events)), (vec![Cause::Dropped; 12], 1));
    bench.medium.drop_next(7, 1);
    bench.medium.forget_drops();
    bench.medium.set_outage(true);
    assert_eq!(causes(&bench.repeat(1, mac(0))), [Cause::Outage; 6]);
}

#[test]
fn settings_are_checked() {
    let read = |text| ron::from_str::<EspNowSettings>(text);
    assert_eq!(read("()").unwrap().validate(), Ok(()));
    assert_eq!(read("(distance_m: NaN)").unwrap().validate().unwrap_err().path, "distance_m");
    assert!(read("(distance: 5.0)").is_err());
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_accepted_unicast_ends_once(
        seed: u64,
        loss in 0.0..1.0,
        actions in prop::collection::vec((0..12u8, 1..5usize, 0..2_000u64), 1..200),
    ) {
        let settings = EspNowSettings { loss: Chance::new(loss), ..Default::default() };
        let mut bench = Bench::new(&settings, seed, 5);
        let (mut events, mut accepted) = (Vec::new(), Vec::new());
        for (id, (action, station, wait_us)) in (0u8..).zip(actions) {
            bench.now += Duration::from_micros(wait_us);
            bench.medium.advance(bench.now, &mut events);
            match action {
                0 => bench.medium.jam(bench.now + Duration::from_millis(5)),
                1 => bench.medium.set_outage(station == 1),
                2 => bench.medium.set_power(bench.now, 0, station != 1),
                3 => bench.medium.set_channel(station, 1 + id % 2),
                4 => _ = bench.send(station, BROADCAST, &[id]),
                _ => accepted.extend(bench.send(station, mac(0), &[id]).map(|()| (station, id))),
            }
        }
        events.extend(bench.settle());
        // Each station's unicasts end in the order of their acceptance.
        for event in &events {
            let Event::Sent { station, acked, .. } = event else { continue };
            let oldest = accepted.iter().position(|(sender, _)| sender == station);
            let (_, id) = accepted.remove(oldest.expect("an end without a message"));
            let is_copy = |e: &&Event| matches!(e, Event::Received { bytes, .. } if *bytes == [id]);
            let copies = events.iter().filter(is_copy).count();
            prop_assert!((usize::from(*acked)..=1).contains(&copies));
        }
        prop_assert_eq!(accepted, []);
    }
}
