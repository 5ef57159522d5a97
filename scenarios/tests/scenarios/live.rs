//! Live sessions, and the files that they save.

use sidetwin_scenarios::live::{Channel, Files, MAX_TIME, Session};
use sidetwin_scenarios::{RunOptions, Setup, Source, library};
use sidetwin_sim_core::{Duration, Stream};

use crate::load;

fn start(fields: &str) -> Session {
    let text = format!(r#"SideCharge(duration: "1h", {fields})"#);
    Session::new(&Source::inline("test.ron", &text), &Setup::default()).unwrap()
}

fn value(session: &Session, name: &str) -> f64 {
    session.signals().find(|(signal, _)| signal.name == name).unwrap().1
}

/// The saved file gives the live digest, and breaks the same invariants.
fn assert_replays(session: &Session) {
    let text = session.save().unwrap().text;
    let scenario = load(&text);
    let run = scenario.run(RunOptions::default(), None);
    assert_eq!(run.outcome.digest(), session.digest(), "{text}");
    let mut broken: Vec<&str> = session.broken().map(|broken| broken.name).collect();
    broken.sort_unstable();
    assert_eq!(run.violated(), broken, "{text}");
}

#[test]
fn any_session_replays_to_its_digest() {
    let rare_steps = [
        "Loss(0.4)",
        "Deploy(version: 2, changed_chunks: 3)",
        "Deploy(version: 3, changed_chunks: 2, signature: Valid)",
        "CutPower(operation: 2)",
        "RelayStuck(Pilot, Passing)",
        "AdcNoise(200)",
        "Moer(90)",
        r#"Shell("app evse pause")"#,
        "Heal",
    ];
    for seed in 0..40 {
        let mut session = start(&format!(
            r#"seed: {seed}, thermostat: House(), steps: [("20s", PlugIn), ("50m", Heal)]"#
        ));
        let common_steps = session.shortcuts().iter().map(|(_, step)| *step);
        let steps: Vec<&str> = common_steps.chain(rare_steps).collect();
        let mut stream = Stream::new(seed, 0, "user");
        let mut below = |limit: u64| {
            stream.duration(Duration::ZERO, Duration::from_micros(limit - 1)).as_micros()
        };
        for _ in 0..25 {
            match below(4) {
                // This puts the next step on the grid of ticks, where order matters most.
                0 => {
                    let to_grid_us = 99_000 + 100_000 - session.now().as_micros() % 100_000;
                    session.wait(Duration::from_micros(to_grid_us)).unwrap();
                }
                1 => session.wait(Duration::from_millis(below(1_200_000))).unwrap(),
                _ => {
                    session.act(steps[below(steps.len() as u64) as usize], Files::Refused).unwrap()
                }
            }
        }
        assert_replays(&session);
    }
}

#[test]
fn library_scenarios_can_be_joined_halfway() {
    let mut joined = 0;
    for source in library::all() {
        let scenario = load(&source.text);
        if scenario.subjects().1 > 1 || scenario.duration > Duration::from_days(1) {
            continue;
        }
        let mut session = Session::new(&source, &Setup::default()).unwrap();
        session.wait(Duration::from_micros(scenario.duration.as_micros() / 2)).unwrap();
        assert_replays(&session);
        joined += 1;
    }
    assert!(joined > 50);
}

#[test]
fn a_bad_step_changes_nothing() {
    let mut session = start("");
    let before = session.save().unwrap();
    for (step, cause) in [
        ("PlugInn", "there is no step `PlugInn`"),
        ("Moer(101)", "Moer"),
        ("", "is not one step"),
        (r#"PlugIn), ("0s", PowerOff"#, "is not one step"),
        ("PlugIn /*", "is not one step"),
        (r#"Deploy(file: "app.bin")"#, "cannot name a `file`"),
        (r#"Deploy(r#file: Some("app.bin"))"#, "cannot name a `file`"),
        (&"(".repeat(1000), "is not one step"),
        (&"A".repeat(2000), "at most 1024 bytes"),
    ] {
        let error = session.act(step, Files::Refused).unwrap_err();
        assert!(error.contains(cause), "{step}: {error}");
    }
    assert!(session.wait(MAX_TIME).unwrap_err().contains("at most 60d"));
    assert_eq!(session.save().unwrap(), before);
    session.act("PlugIn // at last", Files::Refused).unwrap();
    assert_eq!(value(&session, "ev.plugged"), 1.0);
}

#[test]
fn it_runs_past_the_end_with_leds_and_a_bounded_log() {
    let mut session = start(r#"steps: [("0s", PlugIn), ("1m", Deploy(version: 2))]"#);
    session.wait(Duration::from_hours(2)).unwrap();
    assert_eq!((value(&session, "led.green"), value(&session, "device.app_version")), (1.0, 2.0));
    let lines = session.log().since(0);
    assert_eq!(lines.iter().filter(|line| line.channel == Channel::Message).count(), 100);
    assert!(session.log().has_dropped(Channel::Message, 0));
    assert_eq!(lines[0].text, "PlugIn");
    assert_replays(&session);
}

#[test]
fn only_a_comparison_of_all_signals_puts_leds_in_the_digest() {
    let source = Source::inline("test.ron", r#"SideCharge(duration: "1m")"#);
    let digest = |all_signals| {
        let setup = Setup { all_signals, ..Setup::default() };
        let scenario = sidetwin_scenarios::Scenario::load(&source, &setup).unwrap();
        scenario.run(RunOptions::default(), None).outcome.digest()
    };
    let mut session = Session::new(&source, &Setup::default()).unwrap();
    session.wait(Duration::from_secs(50)).unwrap();
    assert_eq!(session.digest(), digest(false));
    assert_ne!(session.digest(), digest(true));
}

#[test]
fn a_fleet_is_refused() {
    let source = Source::inline("test.ron", r#"SideCharge(duration: "1m", homes: 3)"#);
    let error = Session::new(&source, &Setup::default()).err().unwrap();
    assert_eq!(error.help.unwrap(), "add `--set homes=1`");
}
