//! What cars, loads and broken hardware do, beyond the stories of the library.

use sidetwin_scenarios::RunOptions;

use crate::{load, load_with};

fn assert_passes(fields: &str) {
    let scenario = load(&format!(r#"SideCharge(duration: "2h", strict: true, {fields})"#));
    let run = scenario.run(RunOptions::default(), None);
    assert!(run.passed(), "{fields}\n{:?}\n{:?}", run.outcome.subjects[0].failures, run.warnings());
}

#[test]
fn a_chosen_current_fills_the_battery_at_its_own_rate_and_goes_on() {
    // 10 A at 240 V adds the missing 2.4 kWh in an hour.
    assert_passes(
        r#"loads: (battery_kwh: 3), steps: [("0s", CarAmps(10)), ("57s", PlugIn), ("90m", Heal)],
        expect: [At("60m59s", "ev.battery_percent == 20"), At("61m1s", "ev.battery_percent == 100"),
            During("1m", "90m", "circuit.amps == 10"), AtEnd("!ev.charging && ev.interruptions == 0")]"#,
    );
}

#[test]
fn only_stops_that_neither_car_nor_driver_chose_are_interruptions() {
    for (step, count) in [
        ("Unplug", 0),
        ("CarSleeps", 0),
        ("CarBattery(100)", 0),
        ("CarAmps(0)", 0),
        ("CoolCall(true)", 1),
        ("RelayStuck(Contactor, Blocking)", 1),
        (r#"Wiggle(times: 2, every: "9s")"#, 2),
    ] {
        assert_passes(&format!(
            r#"steps: [("1m", PlugIn), ("2m", {step})],
            expect: [At("2m5s", "!ev.charging"), AtEnd("ev.interruptions == {count}")]"#
        ));
    }
}

#[test]
fn heal_ends_what_keeps_a_car_from_charging() {
    for step in [
        "CarSleeps",
        r#"CarPause("1d")"#,
        "CarAmps(0)",
        "RelayStuck(Contactor, Blocking)",
        r#"Shell("app evse pause")), ("3m", Hang"#,
    ] {
        assert_passes(&format!(
            r#"steps: [("1m", PlugIn), ("2m", {step}), ("9m", Heal)],
            expect: [At("8m", "!ev.charging"), At("10m", "circuit.amps == 30")]"#
        ));
    }
}

#[test]
fn relay_moves_counts_the_edges_within_a_callback() {
    // The first GPIO call sets the pin, and `init` clears it. The self-test leaves it alone.
    assert_passes(
        r#"steps: [("1m", Shell("app selftest")), ("2m", CoolCall(true)), ("3m", PowerOff)],
        expect: [During("0s", "2m", "!device.blocking"), At("59s", "device.relay_moves == 2"),
            At("1m", "device.relay_moves == 2"), AtEnd("device.relay_moves == 4")]"#,
    );
}

#[test]
fn a_furnace_keeps_the_house_warm_without_the_compressor() {
    assert_passes(
        r#"loads: (heating: Furnace), thermostat: House(season: Winter),
        expect: [Never("compressor.running"), Always("house.indoor_c > 18"),
            Whenever("thermostat.heat", "1h", "!thermostat.heat")]"#,
    );
}

#[test]
fn ac_priority_allows_for_the_compressors_timer_and_no_more() {
    let steps = r#"loads: (compressor_delay: "5m"), steps: [("1m", CoolCall(true)),
        ("2m", RelayStuck(Compressor, Blocking)),"#;
    assert_passes(&format!(r#"{steps} ("7m3s", Repair)]"#));
    assert_passes(&format!(r#"{steps} ("7m5s", Repair)], violates: ["ac-priority"]"#));
}

#[test]
fn an_offset_is_added_to_a_stuck_reading() {
    assert_passes(
        r#"steps: [("1m", AdcStuck(Pilot, 1860)), ("2m", AdcOffset(Pilot, -100)), ("3m", Repair)],
        expect: [At("2m", "cloud.pilot == B"), At("3m", "cloud.pilot == C"), AtEnd("cloud.pilot == A")]"#,
    );
}

#[test]
fn impossible_values_are_refused() {
    for (step, cause) in [
        ("CarAmps(81)", "CarAmps"),
        (r#"CarPause("0s")"#, "CarPause"),
        ("FlipBit(0x100000)", "flash ends at 0xFFFFF"),
        ("AdcOffset(Pilot, -4000)", "AdcOffset"),
        ("InputRipple(Button)", "`Cool` and `Heat`"),
        ("Drop(message: Ack, count: 0)", "count"),
        (r#"PlugIn)], loads: (car_stop_time: "2h"), expect: [Never("ev.plugged""#, "car_stop_time"),
    ] {
        let text = format!(r#"SideCharge(duration: "1h", steps: [("1m", {step})])"#);
        let error = load_with(&text, &[]).err().unwrap();
        assert!(error.message.contains(cause), "{error}");
    }
}

#[test]
fn a_rogue_downlink_needs_no_cloud_but_does_need_the_link() {
    for (fault, stops, broken) in [("RegionDown", 1, r#""orders-obeyed""#), ("LinkDown", 0, "")] {
        assert_passes(&format!(
            r#"steps: [("1m", PlugIn), ("2m", {fault}), ("3m", RogueDownlink("10 00 0500"))],
            expect: [At("4m", "ev.interruptions == {stops}")], violates: [{broken}]"#
        ));
    }
}

#[test]
fn no_repair_ends_the_drift_of_the_hardware() {
    // A crystal that is 10 % fast counts 55 minutes in 50.
    assert_passes(
        r#"hardware: (drift_ppm: 100000), cloud: (scheduler: false),
        steps: [("1m", PlugIn), ("2m", Repair), ("3m", Command("10 00 3700"))],
        expect: [During("4m", "53m", "!ev.charging"), At("53m30s", "ev.charging")]"#,
    );
}

#[test]
fn no_step_ends_the_noise_of_the_hardware() {
    let digest = |noise_mv: u16, step: &str| {
        // With this offset, the reading lies on the threshold between states A and B.
        let text = format!(
            r#"SideCharge(duration: "20m", hardware: (adc_noise_mv: {noise_mv}),
            steps: [("0s", {step}), ("0s", AdcOffset(Pilot, -380)), ("0s", PowerOn)])"#
        );
        load(&text).run(RunOptions::default(), None).outcome.digest().to_string()
    };
    for step in ["Repair", "AdcNoise(0)"] {
        assert_ne!(digest(300, step), digest(0, step), "{step}");
    }
    assert_eq!(digest(300, "AdcNoise(400)"), digest(0, "AdcNoise(400)"));
}
