//! `Whenever`, `Holds`, `Prints`, `When` and the tariff.

use sidetwin_scenarios::live::{Files, Session};
use sidetwin_scenarios::{RunOptions, Setup, Source};
use sidetwin_sim_core::{Duration, Entry, Instant, Sink, Stream};

use crate::{load, load_with};

/// When the one expectation fails, in milliseconds, if it does.
fn failure_ms(steps: &str, expect: &str) -> Option<u64> {
    let scenario =
        load(&format!(r#"SideCharge(duration: "10m", steps: [{steps}], expect: [{expect}])"#));
    let run = scenario.run(RunOptions::default(), None);
    run.breaches().first().map(|breach| breach.failure.at.elapsed().as_millis())
}

#[test]
fn whenever_and_holds_judge_each_trigger_to_the_microsecond() {
    let calls = r#"("1m", CoolCall(true)), ("2m", CoolCall(false)), ("9m58s", CoolCall(true)),
        ("1m5s", HeatCall(true)), ("1m50s", HeatCall(false))"#;
    for (expect, failure) in [
        // The second trigger's period is cut short by the end.
        (r#"Whenever("thermostat.cool", "5s", "thermostat.heat")"#, None),
        (r#"Whenever("thermostat.cool", "4.999999s", "thermostat.heat")"#, Some(64_999)),
        (r#"Whenever("thermostat.heat", "0s", "thermostat.cool")"#, None),
        // What is true before the run does not become true at its start.
        (r#"Whenever("!thermostat.cool", "1s", "false")"#, Some(121_000)),
        (r#"Holds("thermostat.cool", "1m", "thermostat.cool")"#, None),
        (r#"Holds("thermostat.cool", "60.000001s", "thermostat.cool")"#, Some(120_000)),
        (
            r#"Holds("thermostat.cool", "1m", "device.boots == 1 && !thermostat.heat")"#,
            Some(65_000),
        ),
    ] {
        assert_eq!(failure_ms(calls, expect), failure, "{expect}");
    }
}

#[test]
fn prints_sees_only_the_firmwares_lines_of_its_period() {
    let steps = r#"("1m", PlugIn), ("2m", Shell("app evse status"))"#;
    for (expect, failure) in [
        (r#"Prints("2m", "2m", "J1772: C")"#, None),
        (r#"Prints("0s", "1m59s", "J1772: C")"#, Some(119_000)),
        (r#"Prints("2m1s", "3m", "J1772: C")"#, Some(180_000)),
        (r#"Prints("0s", "3m", "app evse status")"#, Some(180_000)),
    ] {
        assert_eq!(failure_ms(steps, expect), failure, "{expect}");
    }
}

/// The steps that were taken, as a scenario would have them.
struct Steps(String);

impl Sink for Steps {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        if let Entry::Event { source: "step", text, .. } = entry {
            self.0 += &format!(r#"("{at}", {text}),"#);
        }
    }
}

fn taken(text: &str) -> String {
    let mut steps = Steps(String::new());
    load(text).run(RunOptions::default(), Some(&mut steps));
    steps.0
}

#[test]
fn when_takes_its_step_once_at_the_first_moment() {
    let text = r#"SideCharge(duration: "10m", steps: [
        ("0s", When("!device.powered", Press)), ("1m", PlugIn), ("3m", When("ev.plugged", Unplug)),
        ("0s", When("ev.charging", When("!ev.charging", PlugIn)))])"#;
    assert_eq!(taken(text), r#"("1m", PlugIn),("3m", Unplug),("3m0.000001s", PlugIn),"#);
}

#[test]
fn a_run_with_when_is_that_of_plain_steps_with_or_without_idle_ticks() {
    let conditions = [
        "ev.charging",
        "device.blocking",
        "radio.uplinks >= 3",
        "ota.chunks_acked == 2",
        "device.ota_phase == complete",
        "compressor.running",
        "!ev.charging && ev.plugged",
    ];
    let steps = [
        "Unplug",
        "CoolCall(true)",
        "Press",
        "PowerOff",
        "LinkDown",
        "Moer(90)",
        "Deploy(version: 3)",
    ];
    let mut stream = Stream::new(1, 0, "when");
    for _ in 0..40 {
        let mut list = r#"("20s", PlugIn), ("1m", Deploy(version: 2, changed_chunks: 3)), ("4m", HeatCall(true)),"#.to_owned();
        for _ in 0..4 {
            let (at_s, condition, step) =
                (stream.below(300), stream.pick(&conditions), stream.pick(&steps));
            list += &format!(r#"("{at_s}s", When("{condition}", {step})),"#);
        }
        let text = |steps: &str| format!(r#"SideCharge(duration: "12m", steps: [{steps}])"#);
        let digest = |text: &str, every_tick| {
            load(text)
                .run(RunOptions { every_tick, ..RunOptions::default() }, None)
                .outcome
                .digest()
        };
        let (waiting, plain) = (text(&list), text(&taken(&text(&list))));
        assert_eq!(digest(&waiting, false), digest(&waiting, true), "{waiting}");
        assert_eq!(digest(&waiting, false), digest(&plain, false), "{waiting}");
    }
}

#[test]
fn each_home_of_a_fleet_waits_for_its_own_condition() {
    for coupling in ["", "cloud: (faults: (send_quota: 1)),", "link: (physical: ()),"] {
        let scenario = load(&format!(
            r#"SideCharge(duration: "40m", strict: true, homes: 20, hardware: (boot_spread: "5m"), {coupling}
            steps: [("0s", When("cloud.time_syncs == 1", Deploy(version: 2, changed_chunks: 2))),
                ("0s", When("ota.updated", PowerOff))],
            expect: [Whenever("ota.updated", "1ms", "!device.powered"), AtEnd("ota.updated")])"#
        ));
        let run = scenario.run(RunOptions::default(), None);
        assert!(run.passed(), "{coupling}");
        let alone = scenario.run(RunOptions { only: Some(7), every_tick: true, seed: None }, None);
        assert_eq!(alone.outcome.subjects[0].digest, run.outcome.subjects[7].digest);
    }
    let shared = r#"SideCharge(duration: "1h", homes: 2, link: (physical: ()), steps: [("0s", When("true", RegionDown))])"#;
    assert!(load_with(shared, &[]).err().unwrap().message.contains("all homes share"));
}

#[test]
fn when_works_in_the_other_systems_and_in_a_live_session() {
    let pairing = r#"Pairing(nodes: 1, duration: "2m", strict: true,
        steps: [("1s", PermitJoin("1m")), ("2s", PressPair(0)), ("0s", When("coordinator.discovered == 1", Approve(0)))],
        expect: [AtEnd("coordinator.bound == 1")])"#;
    assert!(load(pairing).run(RunOptions::default(), None).passed());

    let source = Source::inline("home", r#"SideCharge(duration: "1h")"#);
    let mut session = Session::new(&source, &Setup::default()).unwrap();
    session.act(r#"When("ev.charging", CoolCall(true))"#, Files::Refused).unwrap();
    session.act("PlugIn", Files::Refused).unwrap();
    session.wait(Duration::from_mins(1)).unwrap();
    assert!(
        session
            .signals()
            .any(|(signal, value)| signal.name == "compressor.running" && value == 1.0)
    );
    assert!(session.save().unwrap().text.contains("When("));
}

#[test]
fn a_start_the_peak_and_the_season_follow_the_zone() {
    let passes = |fields: &str| {
        load(&format!("SideCharge({fields})")).run(RunOptions::default(), None).passed()
    };
    for start in ["2027-04-05T16:00", "2027-04-05T06:00:00Z"] {
        assert!(passes(&format!(
            r#"start: "{start}", duration: "6h", cloud: (zone: "Australia/Sydney"), steps: [("1m", PlugIn)],
            expect: [During("2m", "1h", "ev.charging"), During("1h2m", "5h", "!ev.charging"), At("5h2m", "ev.charging")]"#
        )));
    }
    // The default start is 10:00 in July, which is winter there.
    assert!(passes(
        r#"duration: "8h", cloud: (zone: "Australia/Sydney"), thermostat: House(),
        expect: [Within("0s", "6h", "thermostat.heat"), At("6h59m", "cloud.windows == 0"), AtEnd("cloud.windows > 0")]"#
    ));
}
