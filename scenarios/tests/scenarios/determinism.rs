//! A run is a pure function of scenario and seed, however it is carried out.

use std::sync::Mutex;

use proptest::prelude::*;
use sidetwin_scenarios::{RunOptions, Supervisor, library};
use sidetwin_sim_core::Duration;

use crate::load;

const STEPS: &[&str] = &[
    "PlugIn",
    "PlugIn",
    "Unplug",
    "CoolCall(true)",
    "CoolCall(false)",
    "HeatCall(true)",
    "HeatCall(false)",
    "Press",
    "Press",
    r#"Hold("3.2s")"#,
    r#"Hold("50ms")"#,
    "PowerOff",
    "PowerOn",
    "PowerOn",
    "LinkDown",
    "LinkUp",
    "Moer(90)",
    "Moer(10)",
    "RegionDown",
    "RegionUp",
    "ResetBreaker",
    "Abort",
    "Repair",
    r#"Shell("app evse pause")"#,
    r#"Shell("app evse allow")"#,
    r#"Shell("app evse c")"#,
    r#"Shell("app evse status")"#,
    r#"Shell("sid send")"#,
    r#"Shell("sid selftest")"#,
    r#"Shell("app sid time")"#,
    r#"Downlink("10000100")"#,
    r#"Downlink("10010000")"#,
    r#"Downlink("40")"#,
    r#"Downlink("30 00a50001 ffffffff")"#,
    r#"Downlink("1002 78a50001 00a60001")"#,
    "Deploy(version: 2, changed_chunks: 2)",
    "Deploy(version: 3, changed_chunks: 1, signature: Valid)",
    "Drop(message: Telemetry)",
    r#"Replay(message: Downlink, after: "1m")"#,
    "CutPower(operation: 4)",
    "FlashErrors(2)",
    "AdcNoise(200)",
    "AdcNoise(0)",
    "AdcFail(Pilot)",
    "AdcStuck(Clamp, 900)",
    "PinFail(Cool)",
    "PinFail(Block)",
    "RelayStuck(Pilot, Passing)",
    r#"Chatter(times: 13, every: "730ms")"#,
    r#"Wiggle(times: 3, every: "410ms")"#,
    "ClockDrift(-317)",
    "ClockDrift(5000)",
    "CarSleeps",
    r#"CarPause("7.3s")"#,
    "CarAmps(12)",
    "CarAmps(0)",
    "CarBattery(100)",
    "RelayStuck(Contactor, Passing)",
    "RelayStuck(Contactor, Blocking)",
    "Hang",
    "FlipBit(0x90400)",
    "FlipBit(0xD0FF0)",
    "AdcOffset(Clamp, -20)",
    "AdcOffset(Pilot, 500)",
    "InputRipple(Cool)",
    "InputRipple(Heat)",
    "PinFail(Button)",
    "Drop(message: Uplink, nth: 2, count: 3)",
    "Truncate(message: Downlink, to: 3, count: 2)",
    r#"RogueDownlink("10000100")"#,
    "Loss(0.4)",
    "Heal",
];

const FIELDS: &[&str] = &[
    "wiring: PilotOnly,",
    "board: WisBlock,",
    "thermostat: House(),",
    "driver: Commuter(),",
    "apply: AsDeployed,",
    r#"loads: (arrival_percent: 99.5, car_stop_time: "6s", compressor_delay: "1m", heating: Furnace),"#,
    r#"start: "2026-07-14T16:50:00-06:00","#,
    r#"hardware: (uptime_at_boot: "49d16h55m"),"#,
    "cloud: (faults: (timeouts: 0.1, duplicates: 0.2)),",
];

const LINKS: &[&str] =
    &["", "loss: 0.3", "loss: 0.6, retries: 0, gateways: 2", "burst: ()", "physical: ()"];

/// Steps come in clusters, on and off the tick grid, since that is where orders could differ.
fn scenario_text() -> impl Strategy<Value = String> {
    let gap_us = prop_oneof![
        (0..20u64).prop_map(|n| n * 100_000),
        0..3_000_000u64,
        (0..90u64).prop_map(|s| s * 1_000_000)
    ];
    let steps = prop::collection::vec((gap_us, prop::sample::select(STEPS)), 0..25);
    let fields = prop::sample::subsequence(FIELDS, 0..4);
    (any::<u64>(), steps, fields, prop::sample::select(LINKS)).prop_map(|(seed, steps, fields, link)| {
        let mut at_us = 0;
        let step = |(gap_us, step)| {
            at_us += gap_us;
            format!("(\"{}\", {step}),", Duration::from_micros(at_us))
        };
        let (steps, mut fields): (String, _) = (steps.into_iter().map(step).collect(), fields.concat());
        if !fields.contains("loads") && seed.is_multiple_of(4) {
            fields += "loads: (arrival_percent: 99.5),";
        }
        if !fields.contains("hardware") && seed.is_multiple_of(3) {
            let noise_mv = seed % 2 * 120;
            fields += &format!("hardware: (overlap: 0.7, drift_ppm: -30, adc_noise_mv: {noise_mv}),");
        }
        format!(r#"SideCharge(seed: {seed}, duration: "45m", {fields} link: ({link}), steps: [{steps}])"#)
    })
}

const EVERY_TICK: RunOptions = RunOptions { seed: None, every_tick: true, only: None };

proptest! {
    #[test]
    fn the_digest_repeats_and_survives_every_tick(text in scenario_text()) {
        let scenario = load(&text);
        let first = scenario.run(RunOptions::default(), None).outcome;
        prop_assert_eq!(&first, &scenario.run(RunOptions::default(), None).outcome);
        prop_assert_eq!(first.subjects, scenario.run(EVERY_TICK, None).outcome.subjects);
    }
}

#[test]
fn the_library_gives_the_same_with_every_tick() {
    for source in library::all() {
        let scenario = load(&source.text);
        if scenario.duration * scenario.subjects().1.into() <= Duration::from_days(4) {
            let [skipping, ticking] = [RunOptions::default(), EVERY_TICK]
                .map(|options| scenario.run(options, None).outcome);
            assert_eq!(skipping.subjects, ticking.subjects, "{}", source.origin);
        }
    }
}

#[test]
fn an_idle_day_costs_a_small_share_of_its_ticks() {
    let scenario = load(r#"SideCharge(duration: "1d")"#);
    assert!(scenario.run(RunOptions::default(), None).outcome.events < 3_000);
    assert!(scenario.run(EVERY_TICK, None).outcome.events > 863_000);
}

#[test]
fn one_home_and_any_thread_count_agree_with_the_fleet() {
    for coupling in ["", "cloud: (faults: (send_quota: 1)),", "link: (physical: ()),"] {
        let scenario = load(&format!(
            r#"SideCharge(duration: "9h", homes: 40, thermostat: House(), driver: Commuter(), {coupling})"#
        ));
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| scenario.run(RunOptions::default(), None))
        };
        let fleet = on(1);
        assert_eq!((&fleet.outcome, &fleet.shares), (&on(3).outcome, &on(3).shares));
        let alone = scenario.run(RunOptions { only: Some(37), ..RunOptions::default() }, None);
        assert_eq!(alone.outcome.subjects, fleet.outcome.subjects[37..38]);
    }
}

/// Stops a run once this share of it is done.
struct StopAt(f64, Mutex<f64>);

impl Supervisor for StopAt {
    fn advanced(&self, share: f64) -> bool {
        let mut done = self.1.lock().unwrap();
        *done += share;
        *done < self.0
    }
}

#[test]
fn a_stopped_run_keeps_whole_homes_or_the_time_reached() {
    let stop = StopAt(0.49995, Mutex::new(0.0));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let fleet = load(r#"SideCharge(duration: "10h", homes: 80, thermostat: House())"#);
    let part = pool.install(|| fleet.run_supervised(RunOptions::default(), None, Some(&stop)));
    assert!(!part.passed());
    assert_eq!(
        part.outcome.subjects,
        fleet.run(RunOptions::default(), None).outcome.subjects[..32]
    );

    *stop.1.lock().unwrap() = 0.0;
    let one = load(r#"SideCharge(duration: "10h")"#);
    let half = one.run_supervised(RunOptions::default(), None, Some(&stop));
    assert_eq!(half.interrupted_at, Some(Duration::from_hours(5).into()));
    assert_eq!(
        half.outcome,
        load(r#"SideCharge(duration: "5h")"#).run(RunOptions::default(), None).outcome
    );
}

#[test]
fn seeds_differ_and_a_home_fares_the_same_in_any_fleet() {
    let fleet = |homes: u32, seed: u64| {
        let text = format!(
            r#"SideCharge(duration: "12h", homes: {homes}, seed: {seed}, link: (loss: 0.3),
            thermostat: House(), driver: Commuter(), steps: [("1h", Deploy(version: 2, changed_chunks: 9))],
            cloud: (faults: (timeouts: 0.1, throttles: 0.1, timer_jitter: "9s")))"#
        );
        load(&text).run(RunOptions::default(), None).outcome.subjects
    };
    let large = fleet(40, 1);
    assert_eq!(fleet(1, 1), large[..1]);
    assert_eq!(fleet(19, 1), large[..19]);
    assert_ne!(large[0].digest, large[1].digest);
    assert_ne!(large[0].digest, fleet(1, 2)[0].digest);
}
