//! Stops, sessions and both sides of the bilateral stimulator, under faults at every moment.

use sidetwin_scenarios::RunOptions;
use sidetwin_scenarios::campaign::Work;

use crate::exploring::{carry_out, sweep};
use crate::load;

fn assert_passes(fields: &str) {
    let text = format!("Bilateral(strict: true, {fields})");
    assert!(load(&text).run(RunOptions::default(), None).passed(), "{text}");
}

#[test]
fn a_stop_outlasts_any_outage_within_its_minute() {
    for stop in [r#"("5s", Hold(0, "5.1s"))"#, r#"("5s", Hold(1, "5.1s"))"#] {
        for up_ms in [10_300, 10_500, 12_000, 41_000, 43_000, 69_000] {
            let by_ms = up_ms + 1000;
            assert_passes(&format!(
                r#"duration: "2m", steps: [{stop}, ("9.9s", LinkDown), ("{up_ms}ms", LinkUp)],
                expect: [During("{by_ms}ms", "2m", "unit0.asleep && unit1.asleep")]"#
            ));
        }
    }
}

#[test]
fn a_stop_reaches_a_peer_that_has_stopped_scanning() {
    assert_passes(
        r#"duration: "4m", steps: [("5s", LinkDown), ("3m", Hold(0, "6s")), ("3m10s", LinkUp)],
        expect: [At("3m9s", "unit1.state == long_fallback"), At("3m11s", "unit1.asleep")]"#,
    );
}

#[test]
fn the_phones_stop_survives_the_loss_of_half_the_packets() {
    let text = r#"Bilateral(duration: "1m", link: (loss: 0.5), steps: [("30s", Write(0, Shutdown, 1))],
        expect: [During("45s", "1m", "unit1.asleep")])"#;
    assert_eq!(sweep(text, 300, &[], None)[0].failing_seeds, [0; 0]);
}

#[test]
fn a_hang_at_any_moment_of_a_hold_does_not_undo_it() {
    for (hold, hang) in [("5.1s", "3s"), ("12s", "3s"), ("5.1s", "1.5s")] {
        for hang_ms in (9000..15_200).step_by(150) {
            assert_passes(&format!(
                r#"duration: "2m", steps: [("10s", Hold(0, "{hold}")), ("{hang_ms}ms", Hang(0, "{hang}"))],
                expect: [During("15.1s", "2m", "!unit0.motor"), During("22s", "2m", "!unit1.motor"),
                    AtEnd("unit0.asleep && unit1.asleep && unit0.bonded")],
                violates: ["watchdog-fed"]"#
            ));
        }
    }
}

#[test]
fn a_watchdog_reset_does_not_lengthen_a_session() {
    for hang in ["10m", "20m30.1s"] {
        assert_passes(&format!(
            r#"duration: "22m", bonded: false, steps: [("0s", PowerOff(1)), ("{hang}", Hang(0, "3s"))],
            expect: [During("20m33s", "22m", "unit0.asleep && unit0.boots == 2")],
            violates: ["watchdog-fed"]"#
        ));
    }
}

#[test]
fn at_any_latency_both_sides_pulse_or_both_rest_and_show_it() {
    for latency_ms in (0..=950).step_by(25) {
        let end = match latency_ms {
            ..=100 => "unit0.state == together && unit1.state == together && unit1.pulses > 230",
            // Some commands are stale here, and the server pulses while the two reconnect.
            450 => "unit0.state == held && unit1.state == held && unit0.pulses <= 20",
            _ => "unit0.state == held && unit1.state == held && unit0.pulses <= 10",
        };
        assert_passes(&format!(
            r#"duration: "2m", cycle: "500ms", link: (latency: "{latency_ms}ms"),
            expect: [AtEnd("{end}")]"#
        ));
    }
}

#[test]
fn a_client_that_knows_the_time_does_without_timely_commands() {
    for step in [r#"Latency("300ms")"#, "Drop(message: Start, count: 1000)"] {
        assert_passes(&format!(
            r#"duration: "2m", cycle: "500ms", steps: [("10s", {step})],
            expect: [During("1s", "2m", "unit0.state == together && unit1.state == together"),
                AtEnd("unit1.pulses >= 235 && unit1.pulse_ms == 63")]"#
        ));
    }
}

#[test]
fn a_link_too_slow_to_synchronise_is_shown() {
    assert_passes(
        r#"duration: "2m", link: (latency: "600ms"), expect: [
            During("8s", "2m", "unit1.state == held"), During("14s", "2m", "unit0.state == held"),
            Prints("0s", "14s", "too slow to agree on the time"), Never("unit0.motor")]"#,
    );
}

#[test]
fn exploring_lists_the_lone_start_as_known_unless_it_is_cured() {
    for (lone_motor, is_known) in [(true, true), (false, false)] {
        let text = format!(
            r#"Bilateral(duration: "1m", duty_percent: 100, lone_motor: {lone_motor},
            steps: [("0s", LinkDown), ("0s", PowerOff(1)), ("250ms", PowerOn(1))])"#
        );
        let (campaign, records) = carry_out(&text, Work::Explore(10), None);
        let diagnosis = campaign.diagnose(&records, None).unwrap().unwrap();
        assert_eq!(diagnosis.exploration.findings, []);
        let flaw = diagnosis.known.iter().find(|known| known.name == "lone-start");
        assert_eq!(flaw.is_some_and(|it| it.remedy.contains("lone_motor: false")), is_known);
    }
}
