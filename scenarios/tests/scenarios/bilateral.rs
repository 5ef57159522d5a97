//! The third system, under the tools that know no product.

use proptest::prelude::*;
use sidetwin_scenarios::RunOptions;
use sidetwin_scenarios::campaign::Work;
use sidetwin_sim_core::Duration;

use crate::exploring::{explore, sweep};
use crate::{load, load_with};

const STEPS: &[&str] = &[
    "Press(0)",
    "Press(1)",
    r#"Hold(0, "1.5s")"#,
    r#"Hold(1, "6s")"#,
    "PowerOff(0)",
    "PowerOn(0)",
    "LinkDown",
    "LinkUp",
    "Loss(0.6)",
    "Drop(message: Start, count: 3)",
    "Stall(1, true)",
    r#"Hang(1, "1s")"#,
    "Write(0, CycleMs, 777)",
    "PhoneBond(0)",
    "Heal",
];

proptest! {
    #![proptest_config(ProptestConfig::with_cases(48))]

    #[test]
    fn the_digest_survives_every_tick_and_watching_the_lights(
        seed: u64, bonded: bool, steps in prop::collection::vec((0..60_000u64, prop::sample::select(STEPS)), 0..20),
    ) {
        let steps: String = steps.iter().map(|(at_ms, step)| format!("(\"{}\", {step}),", Duration::from_millis(*at_ms))).collect();
        let digest = |expect: &str, every_tick| {
            let text = format!(r#"Bilateral(seed: {seed}, duration: "3m", bonded: {bonded}, steps: [{steps}], expect: [{expect}])"#);
            load(&text).run(RunOptions { every_tick, ..RunOptions::default() }, None).outcome.digest()
        };
        prop_assert_eq!(digest("", false), digest("", true));
        prop_assert_eq!(digest("", false), digest(r#"Always("unit0.red >= 0")"#, false));
    }
}

#[test]
fn exploring_finds_nothing_and_reaches_every_state() {
    let exploration = explore(r#"Bilateral(duration: "1m")"#, Work::Explore(200));
    assert_eq!((exploration.findings, exploration.unreached_faults), (vec![], vec![]));
    assert_eq!(exploration.unreached_states, [""; 0]);
}

#[test]
fn exploring_finds_the_overlap_of_acting_on_receipt() {
    let text = r#"Bilateral(duration: "1m", timing: OnReceipt, session: "20m")"#;
    let findings = explore(text, Work::Explore(10)).findings;
    assert!(!findings.is_empty() && findings.iter().all(|found| found.invariant == "no-overlap"));
}

#[test]
fn acting_on_receipt_overlaps_once_latency_and_pulse_pass_the_half_cycle() {
    // 92 ms and up to 7.5 ms of waiting make the 100 ms for which the limits are 60, 80 and 90 %.
    for (cycle, limit) in [("500ms", 60), ("1s", 80), ("2s", 90)] {
        let text = format!(
            r#"Bilateral(duration: "20s", cycle: "{cycle}", jitter: "0s", link: (interval: "7.5ms", latency: "92ms"))"#
        );
        let duties = format!("duty_percent={limit},{},100", limit + 4);
        let points = sweep(&text, 3, &["timing=OnReceipt,Guarded", &duties], None);
        let failures: Vec<usize> = points.iter().map(|point| point.failing_seeds.len()).collect();
        assert_eq!(failures, [0, 3, 3, 0, 0, 0], "{cycle}");
    }
}

#[test]
fn bonded_units_that_wake_together_stay_apart_without_any_radio() {
    for drift in ["(10, -10)", "(-10, 10)"] {
        let scenario = load(&format!(
            r#"Bilateral(duration: "21m", duty_percent: 100, drift_ppm: {drift}, steps: [("0s", LinkDown)],
                expect: [AtEnd("pair.overlaps == 0 && unit0.pulses == 1200 && unit1.pulses == 1200")])"#
        ));
        assert!(scenario.run(RunOptions::default(), None).passed());
    }
}

#[test]
fn without_a_lone_motor_even_units_that_never_met_stay_apart() {
    let text = r#"Bilateral(duration: "1m", duty_percent: 100, lone_motor: false,
        steps: [("0s", LinkDown), ("0s", PowerOff(1)), ("250ms", PowerOn(1)), ("40s", LinkUp)],
        expect: [Never("pair.strangers"), At("39s", "unit0.state == held"), AtEnd("pair.overlaps == 0 && unit1.pulses > 15")])"#;
    assert!(load(text).run(RunOptions::default(), None).passed());
}

#[test]
fn awkward_moments_end_well() {
    let presses = |first_ms: u64| -> String {
        (0..4).map(|press| format!(r#"("{}ms", Press(1)),"#, first_ms + 400 * press)).collect()
    };
    let mut cases = vec![
        // A factory reset that the peer does not hear of.
        (
            r#"("2s", LinkDown), ("3s", Hold(0, "11s")), ("70s", Press(0)), ("110s", LinkUp)"#
                .to_owned(),
            "unit0.state == held && !unit0.bonded && unit1.pulses >= 119 && pair.overlaps == 0",
        ),
        // An outage between the versions and the verdicts of a reconnection.
        (
            r#"("10s", LinkDown), ("60s", LinkUp), ("60.11s", LinkDown), ("70s", LinkUp)"#
                .to_owned(),
            "unit0.state == together",
        ),
        // A pause, and then a new server.
        (
            r#"("5s", Write(0, Command, 2)), ("20s", PowerOff(0)), ("21s", PowerOn(0))"#.to_owned(),
            "unit0.state == together && unit0.pulses == 5",
        ),
        (r#"("20s", Hold(0, "10s"))"#.to_owned(), "!unit0.bonded"),
        (r#"("20.1s", Hold(0, "10s"))"#.to_owned(), "unit0.bonded"),
    ];
    // Presses on the client that cross the plans for earlier ones.
    cases.extend(
        (10_000..11_000).step_by(40).map(|first_ms| (presses(first_ms), "unit0.mode == 0")),
    );
    for (steps, end) in cases {
        let text =
            format!(r#"Bilateral(duration: "2m", steps: [{steps}], expect: [AtEnd("{end}")])"#);
        assert!(load(&text).run(RunOptions::default(), None).passed(), "{text}");
    }
}

#[test]
fn bad_values_are_refused_at_their_place() {
    for (field, message) in [
        (r#"cycle: "499ms""#, "2:8: `cycle` must be from 500ms to 4s, but is 499ms"),
        (r#"session: "20m0.5s""#, "2:10: `session` is set in steps of 1s"),
        ("pwm_percent: 81", "2:14: `pwm_percent` must be from 0 to 80, but is 81"),
        ("batteries: (101, 5)", "2:12: `batteries` must be from 0 to 100, but is 101"),
        (r#"steps: [("1s", Press(2))]"#, "2:22: there is no unit 2; they are 0 and 1"),
        (r#"steps: [("1s", Write(0, Pwm, 256))]"#, "2:30: 256 does not fit the 1 B of Pwm"),
    ] {
        let error =
            load_with(&format!("Bilateral(duration: \"1m\",\n{field})"), &[]).err().unwrap();
        assert_eq!(error.message, format!("test.ron:{message}"));
    }
}

#[test]
fn a_drop_leaves_a_gap_in_the_sequence_numbers_and_the_connection_up() {
    for (fields, lost) in [("", 1), (", nth: 4, count: 2", 2)] {
        let scenario = load(&format!(
            r#"Bilateral(duration: "30s", strict: true, steps: [("10s", Drop(message: Start{fields}))],
                expect: [AtEnd("radio.lost == {lost} && unit1.missed == {lost} && radio.timeouts == 0")])"#
        ));
        assert!(scenario.run(RunOptions::default(), None).passed(), "{fields}");
    }
}

#[test]
fn prints_sees_the_console() {
    for (from, to, is_seen) in [("0s", "10s", false), ("10s", "20s", true)] {
        let scenario = load(&format!(
            r#"Bilateral(duration: "20s", steps: [("10s", LinkDown)],
                expect: [Prints("{from}", "{to}", "has lost its peer")])"#
        ));
        assert_eq!(scenario.run(RunOptions::default(), None).passed(), is_seen, "from {from}");
    }
}

#[test]
fn a_pulse_or_an_answer_that_never_came_has_no_value() {
    for (step, condition, has_value) in [
        ("Heal", "unit1.pulse_ms < 300", true),
        ("PowerOff(1)", "unit1.pulse_ms < 300", false),
        ("Read(0, Battery)", "phone.error == 0 && phone.value <= 100", true),
        ("Heal", "phone.error == 0", true),
        ("Heal", "phone.value <= 100", false),
    ] {
        let scenario = load(&format!(
            r#"Bilateral(duration: "20s", steps: [("0s", {step})], expect: [AtEnd("{condition}")])"#
        ));
        let warnings = scenario.run(RunOptions::default(), None).warnings();
        let kinds: Vec<_> = warnings.iter().map(|warning| warning.kind.name()).collect();
        assert_eq!(kinds, if has_value { vec![] } else { vec!["inactive"] }, "{step}: {condition}");
    }
}
