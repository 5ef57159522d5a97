//! Car, compressor, relays, breaker, house and commuter.

use sidetwin_device_model::home::HomeEvent::{self, *};
use sidetwin_device_model::home::{Action, Contacts, Home, Loads, Plan, Relay, Season, Wiring};
use sidetwin_sim_core::{Duration, Instant};

use crate::rig::at_ms;

const HOUR_S: f64 = 3600.0;

struct Site {
    home: Home,
    now: Instant,
    events: Vec<HomeEvent>,
}

impl Site {
    /// With a powered board whose pin is low.
    fn new(plan: Plan, number: u32, actions: &[Action]) -> Self {
        let mut site =
            Self { home: Home::new(&plan, 1, number), now: Instant::ZERO, events: vec![] };
        site.pin(false);
        for &action in actions {
            site.act(action);
        }
        site
    }

    fn wired(wiring: Wiring, actions: &[Action]) -> Self {
        Self::new(Plan { wiring, ..Plan::default() }, 0, actions)
    }

    fn pin(&mut self, high: bool) {
        self.home.drive(self.now, true, high);
    }

    fn act(&mut self, action: Action) {
        self.home.act(self.now, action, &mut self.events);
    }

    /// What happens up to and including `until_s`, and at which second.
    fn run_to(&mut self, until_s: f64) -> Vec<(f64, HomeEvent)> {
        let (until, mut timed) = (at_ms((until_s * 1000.0) as u64), Vec::new());
        while self.home.deadline() <= until {
            self.now = self.home.deadline();
            self.home.advance(self.now, &mut self.events);
            timed.extend(
                self.events.drain(..).map(|event| (self.now.elapsed().as_secs_f64(), event)),
            );
        }
        self.now = until;
        timed
    }
}

fn when(events: &[(f64, HomeEvent)], wanted: HomeEvent) -> Vec<f64> {
    events.iter().filter(|(_, event)| *event == wanted).map(|&(at_s, _)| at_s).collect()
}

#[test]
fn the_car_wakes_draws_and_stops_within_the_j1772_times() {
    let mut site = Site::wired(Wiring::Interlocked, &[Action::PlugIn]);
    let levels = |site: &mut Site, at_s| {
        site.run_to(at_s);
        (site.home.inputs().pilot_mv, site.home.inputs().clamp_mv)
    };
    assert_eq!(
        [0.0, 1.0, 3.0].map(|at_s| levels(&mut site, at_s)),
        [(2234, 0), (1489, 0), (1489, 3300)]
    );
    site.pin(true);
    assert_eq!([3.0, 5.0].map(|at_s| levels(&mut site, at_s)), [(2234, 3300), (2234, 0)]);
    site.act(Action::Unplug);
    assert_eq!(levels(&mut site, 5.0), (2980, 0));
}

#[test]
fn the_battery_takes_60_kwh_at_7200_w_however_it_is_interrupted() {
    let mut site = Site::wired(Wiring::Interlocked, &[Action::PlugIn]);
    site.run_to(1_000.0);
    site.pin(true);
    assert_eq!(site.run_to(2_000.0), [(1_002.0, Charging(false))]);
    site.pin(false);
    let full_s = when(&site.run_to(40_000.0), Full)[0];
    assert!((full_s - (2_003.0 + 60.0 / 7.2 * HOUR_S - 999.0)).abs() < 1e-3);
    assert_eq!((site.home.battery_percent(), site.home.inputs().pilot_mv), (100.0, 2234));
}

#[test]
fn the_compressor_starts_with_an_inrush_on_either_call() {
    for call in [Action::Cool(true), Action::Heat(true)] {
        let mut site = Site::wired(Wiring::Interlocked, &[call]);
        let amps = [0.999, 1.0, 1.25, 1.5].map(|at_s| {
            site.run_to(at_s);
            site.home.amps()
        });
        assert_eq!(amps, [0.0, 120.0, 120.0, 25.0]);
    }
}

#[test]
fn each_wiring_lets_its_own_loads_run() {
    for (wiring, low_high_unpowered_amps) in [
        (Wiring::Interlocked, [30.0, 25.0, 55.0]),
        (Wiring::SharedPin, [55.0, 0.0, 55.0]),
        (Wiring::PilotOnly, [55.0, 25.0, 55.0]),
    ] {
        let amps = [(true, false), (true, true), (false, false)].map(|(powered, pin_high)| {
            let mut site = Site::wired(wiring, &[Action::PlugIn, Action::Cool(true)]);
            site.home.drive(Instant::ZERO, powered, pin_high);
            site.run_to(10.0);
            site.home.amps()
        });
        assert_eq!(amps, low_high_unpowered_amps, "{wiring:?}");
    }
}

#[test]
fn the_interlocked_wiring_hands_over_without_overlap() {
    let mut site = Site::wired(Wiring::Interlocked, &[Action::PlugIn, Action::Cool(true)]);
    site.run_to(10.0);
    site.pin(true);
    assert_eq!(site.run_to(20.0), [(12.0, Charging(false)), (13.0, Compressor(true))]);
    site.pin(false);
    assert_eq!(site.run_to(30.0), [(20.0, Compressor(false)), (23.0, Charging(true))]);
}

#[test]
fn a_stuck_relay_ignores_its_coil_until_repaired() {
    for (relay, contacts, pin_high, stuck_amps, repaired_amps) in [
        (Relay::Pilot, Contacts::Passing, true, 30.0, 25.0),
        (Relay::Pilot, Contacts::Blocking, false, 25.0, 30.0),
        (Relay::Compressor, Contacts::Passing, false, 55.0, 30.0),
        (Relay::Compressor, Contacts::Blocking, true, 0.0, 25.0),
    ] {
        let actions = [Action::PlugIn, Action::Cool(true), Action::Stick(relay, contacts)];
        let mut site = Site::wired(Wiring::Interlocked, &actions);
        site.pin(pin_high);
        site.run_to(10.0);
        assert_eq!(site.home.amps(), stuck_amps);
        site.act(Action::Repair);
        site.run_to(20.0);
        assert_eq!(site.home.amps(), repaired_amps);
    }
}

#[test]
fn the_breaker_trips_on_its_thermal_curve() {
    let square = |amps: f64| (amps / 40.0) * (amps / 40.0);
    let mut site = Site::wired(Wiring::PilotOnly, &[Action::PlugIn]);
    assert_eq!(site.run_to(20_000.0), [(3.0, Charging(true))]);
    site.act(Action::Cool(true));
    let trip_s = when(&site.run_to(30_000.0), Tripped)[0] - 20_001.3;
    let after_inrush = square(150.0) + (square(30.0) - square(150.0)) * libm::exp(-0.3 / 900.0);
    let expected_s =
        900.0 * libm::log((square(55.0) - after_inrush) / (square(55.0) - 1.13 * 1.13));
    assert!((trip_s - expected_s).abs() < 1e-3 && (300.0..HOUR_S).contains(&trip_s));
    assert_eq!((site.home.amps(), site.home.inputs().pilot_mv), (0.0, 0));
    site.act(Action::ResetBreaker);
    site.run_to(30_010.0);
    assert_eq!(site.home.amps(), 55.0);
}

#[test]
fn the_breaker_carries_113_percent_for_ever() {
    for (car_amps, trips) in [(45.1, false), (45.3, true)] {
        let loads = Loads { car_amps, battery_kwh: 1000.0, ..Loads::default() };
        let mut site = Site::new(Plan { loads, ..Plan::default() }, 0, &[Action::PlugIn]);
        site.run_to(48.0 * HOUR_S);
        assert_eq!(site.home.is_tripped(), trips);
    }
}

#[test]
fn chatter_wiggle_and_a_press_move_the_wires() {
    let every = Duration::from_secs(2);
    let actions =
        [Action::PlugIn, Action::Chatter(3, every), Action::Wiggle(2, every), Action::Press(every)];
    let mut site = Site::wired(Wiring::Interlocked, &actions);
    let wires = [1.0, 3.0, 5.0, 7.0, 60.0].map(|at_s| {
        site.run_to(at_s);
        [site.home.inputs().cool, site.home.is_plugged(), site.home.inputs().button].map(u8::from)
    });
    assert_eq!(wires, [[1, 0, 1], [0, 1, 0], [1, 0, 0], [1, 1, 0], [1, 1, 0]]);
    site.act(Action::Wiggle(u32::MAX, every));
    site.run_to(61.0);
    assert!(!site.home.is_plugged());
}

#[test]
fn an_unconditioned_house_relaxes_exponentially() {
    let plan = Plan { wiring: Wiring::SharedPin, house: Some(Season::Summer), ..Plan::default() };
    let mut site = Site::new(plan, 0, &[]);
    site.pin(true);
    let hourly: Vec<(f64, f64)> = (0..48)
        .map(|hour| {
            site.run_to(f64::from(hour) * HOUR_S);
            site.home.temperatures_c().unwrap()
        })
        .collect();
    // Above the hour's outdoor temperature, end = decay * start + (1 - decay) * gains.
    let steps: Vec<_> =
        hourly.windows(2).map(|pair| (pair[0].0 - pair[0].1, pair[1].0 - pair[0].1)).collect();
    let decay = (steps[12].1 - steps[0].1) / (steps[12].0 - steps[0].0);
    let gains_c = (steps[0].1 - decay * steps[0].0) / (1.0 - decay);
    assert!((1.5..2.5).contains(&(-1.0 / libm::log(decay))) && (4.0..6.0).contains(&gains_c));
    for (start_c, end_c) in steps {
        assert!((decay * start_c + (1.0 - decay) * gains_c - end_c).abs() < 1e-6);
    }
}

#[test]
fn the_thermostat_cycles_in_its_band_and_rests_5_minutes() {
    for (season, band_c) in [(Season::Summer, 22.6..24.6), (Season::Winter, 19.4..21.4)] {
        let mut setpoints_c = Vec::new();
        for number in 0..5 {
            let mut site = Site::new(Plan { house: Some(season), ..Plan::default() }, number, &[]);
            let (mut satisfied, mut calls) = (Vec::new(), 0);
            while site.now < at_ms(3 * 86_400_000) {
                let at_s = (site.home.deadline().elapsed().as_millis() + 2) as f64 / 1000.0;
                let events = site.run_to(at_s);
                for at_s in when(&events, Thermostat(false)) {
                    satisfied.push((at_s, site.home.temperatures_c().unwrap().0));
                }
                for at_s in when(&events, Thermostat(true)) {
                    assert!(satisfied.last().is_none_or(|(off_s, _)| at_s - off_s > 299.999));
                    assert_eq!(site.home.inputs().cool, season == Season::Summer);
                    assert_eq!(site.home.inputs().heat, season == Season::Winter);
                    calls += 1;
                }
            }
            let edge_c = satisfied[0].1;
            assert!(calls > 20 && band_c.contains(&edge_c));
            assert!(satisfied.iter().all(|(_, indoor_c)| (indoor_c - edge_c).abs() < 1e-6));
            assert!(!setpoints_c.contains(&edge_c));
            setpoints_c.push(edge_c);
        }
    }
}

#[test]
fn the_commuter_comes_home_each_evening_and_recharges_the_commute() {
    for (number, start_h) in (0..).zip([0, 3, 10, 16, 23]) {
        let plan =
            Plan { commuter: true, start_of_run: Duration::from_hours(start_h), ..Plan::default() };
        let events = Site::new(plan, number, &[]).run_to(240.0 * HOUR_S);
        let hour = |at_s: f64| (at_s / HOUR_S + start_h as f64) % 24.0;
        let (returns, leaves) = (when(&events, Driver(true)), when(&events, Driver(false)));
        let at_home = !(9..17).contains(&start_h);
        assert_eq!(
            (returns[0] == 0.0, returns.len(), leaves.len()),
            (at_home, 10 + usize::from(at_home), 10)
        );
        assert!(returns[1..].iter().all(|&at_s| (16.66..19.34).contains(&hour(at_s))));
        assert!(leaves.iter().all(|&at_s| (6.66..8.84).contains(&hour(at_s))));
        let fulls = when(&events, Full);
        assert!(fulls.len() >= 10);
        for (return_s, full_s) in returns.iter().zip(fulls) {
            let used_kwh = (full_s - return_s - 3.0) / HOUR_S * 7.2;
            assert!((8.0 * 0.85..13.0 * 1.15).contains(&used_kwh));
        }
    }
}
