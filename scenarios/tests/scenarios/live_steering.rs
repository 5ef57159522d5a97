//! What a live session costs, how it rewinds, and what it says of expectations.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};
use sidetwin_scenarios::live::{Files, Session, Status};
use sidetwin_scenarios::{
    Catalog, Context, FromFields, RunOptions, Script, Setup, Source, System, library, signals,
};
use sidetwin_sim_core::setting::Invalid;
use sidetwin_sim_core::{CheckKind, Duration, Instant, Signal, SignalId};

use crate::load;

fn time(text: &str) -> Duration {
    text.parse().unwrap()
}

fn start(text: &str) -> Session {
    Session::new(&Source::inline("test.ron", text), &Setup::default()).unwrap()
}

fn act(session: &mut Session, step: &str) {
    session.act(step, Files::Refused).unwrap();
}

fn value(session: &Session, name: &str) -> f64 {
    session.signals().find(|(signal, _)| signal.name == name).unwrap().1
}

signals! {
    enum Id {
        Planned "planned" Number,
    }
}

#[derive(Serialize, Deserialize)]
enum Step {
    Nudge,
}

/// Settings that count the scenario's steps if `LOOKS`.
struct Plan<const LOOKS: bool>(u32);

impl<const LOOKS: bool> FromFields<Step> for Plan<LOOKS> {
    type Fields = ();
    const READS_STEPS: bool = LOOKS;

    fn from_fields((): (), script: &mut Script<'_, Step>) -> Result<Self, Invalid> {
        Ok(Self(if LOOKS { script.steps.len() as u32 } else { 0 }))
    }
}

/// A system of a user's own, which beats once a second.
struct Metronome<const LOOKS: bool>(Instant);

thread_local! {
    static BEATS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

impl<const LOOKS: bool> System for Metronome<LOOKS> {
    const NAME: &'static str = "Metronome";
    type Settings = Plan<LOOKS>;
    type Step = Step;

    fn signals(_: &Plan<LOOKS>) -> Vec<Signal> {
        Id::signals()
    }

    fn start(plan: &Plan<LOOKS>, context: &mut Context<'_>) -> Self {
        context.set(Id::Planned, plan.0);
        Self(Instant::ZERO)
    }

    fn step(&mut self, Step::Nudge: &Step, context: &mut Context<'_>) {
        self.0 = context.now();
    }

    fn deadline(&self) -> Instant {
        self.0
    }

    fn advance(&mut self, context: &mut Context<'_>) {
        BEATS.set(BEATS.get() + 1);
        self.0 = context.now() + time("1s");
    }
}

fn metronome<const LOOKS: bool>() -> Session {
    let source = Source::inline("test.ron", r#"Metronome(duration: "1m")"#);
    Catalog::of::<Metronome<LOOKS>>().session(&source, &Setup::default()).unwrap()
}

#[test]
fn a_late_step_costs_a_users_system_as_little_as_an_early_one() {
    let mut session = metronome::<false>();
    for wait in ["1500ms", "1d500ms"] {
        session.wait(time(wait)).unwrap();
        BEATS.set(0);
        act(&mut session, "Nudge");
        assert_eq!(BEATS.get(), 1, "after {wait}");
    }
    session.save().unwrap();
}

#[test]
fn settings_that_read_the_steps_start_again_with_them() {
    let mut session = metronome::<true>();
    session.wait(time("1m")).unwrap();
    act(&mut session, "Nudge");
    assert_eq!((value(&session, "planned"), session.restarts()), (1.0, 1));
    session.save().unwrap();
}

mod counting {
    use sidetwin_device_model::board::{App, Callback, HostLoader, Io, Loader};
    use sidetwin_device_model::flash::Contents;
    use sidetwin_platform::image::Header;

    use super::*;

    /// The host build of the app, which counts its callbacks.
    pub struct Counting<T>(pub T, pub Arc<AtomicU64>);

    impl Loader for Counting<HostLoader> {
        fn load(&self, flash: &Contents, header: Header) -> Box<dyn App> {
            Box::new(Counting(self.0.load(flash, header), self.1.clone()))
        }
    }

    impl App for Counting<Box<dyn App>> {
        fn call(&mut self, callback: Callback<'_>, io: &mut Io<'_>) -> Result<i32, String> {
            self.1.fetch_add(1, Relaxed);
            self.0.call(callback, io)
        }
    }
}

#[test]
fn a_late_step_costs_the_app_as_few_callbacks_as_an_early_one() {
    use sidetwin_device_model::board::{HostLoader, image};
    let calls = Arc::new(AtomicU64::new(0));
    let loader = Arc::new(counting::Counting(HostLoader { key: None }, calls.clone()));
    let image = image::stand_in(4096, 3, 1).into();
    let firmware = Some(sidetwin_scenarios::Firmware { image, abi: 3, loader: Some(loader) });
    let source = Source::inline("test.ron", r#"SideCharge(duration: "1h")"#);
    let mut session = Session::new(&source, &Setup { firmware, ..Setup::default() }).unwrap();
    let costs = [("1s", 2), ("6h", 3)].map(|(wait, version)| {
        session.wait(time(wait)).unwrap();
        calls.store(0, Relaxed);
        let deploy = format!("Deploy(version: {version}, changed_chunks: 2)");
        for step in ["PlugIn", "Loss(0.1)", &deploy, r#"When("ev.charging", Unplug)"#] {
            act(&mut session, step);
        }
        session.type_line("app evse status").unwrap();
        calls.load(Relaxed)
    });
    // The one callback is that of the shell line.
    assert_eq!(costs, [1, 1]);
    session.save().unwrap();
}

#[test]
fn every_system_takes_its_steps_without_starting_again() {
    for (text, waiting_step) in [
        (
            r#"SideCharge(duration: "1h", steps: [("5m", When("ev.charging", Press))])"#,
            r#"When("ev.plugged", CoolCall(true))"#,
        ),
        (
            r#"Pairing(duration: "1h", steps: [("3m", PressPair(0))])"#,
            r#"When("node0.powered", PressPair(1))"#,
        ),
        (
            r#"Bilateral(duration: "1h", steps: [("3m", Press(0))])"#,
            r#"When("radio.down", Press(1))"#,
        ),
    ] {
        let mut session = start(text);
        let steps = session.shortcuts().iter().map(|(_, step)| *step);
        for step in [waiting_step].into_iter().chain(steps.clone()).chain(steps) {
            act(&mut session, step);
            session.wait(time("41s")).unwrap();
        }
        assert_eq!(session.restarts(), 0, "{text}");
        // Saving compares the digest with that of a fresh run.
        session.save().unwrap();
    }
}

#[test]
fn a_rewind_restores_the_past_and_keeps_the_future_until_a_new_step() {
    let mut session = start(r#"SideCharge(duration: "1h", steps: [("30m", CoolCall(true))])"#);
    let picture = |session: &Session| {
        let values: Vec<f64> = session.signals().map(|(_, value)| value).collect();
        (session.now(), session.digest(), values, session.log().newest())
    };
    session.wait(time("5m")).unwrap();
    let before = picture(&session);
    for step in ["PlugIn", "Heal"] {
        act(&mut session, step);
        session.wait(time("10m")).unwrap();
    }
    let after = picture(&session);

    session.rewind(before.0);
    let (now, digest, ..) = picture(&session);
    assert_eq!((now, digest, session.furthest()), (before.0, before.1, after.0));
    assert_eq!((value(&session, "ev.plugged"), session.log().newest()), (0.0, before.3));
    assert!(!session.save().unwrap().text.contains("PlugIn"));
    session.rewind(Instant::NEVER);
    assert_eq!(picture(&session), after);

    session.rewind(before.0);
    act(&mut session, "Press");
    assert_eq!(session.furthest(), session.now());
    session.wait(time("1h")).unwrap();
    assert_eq!((value(&session, "ev.plugged"), value(&session, "thermostat.cool")), (0.0, 1.0));
    session.save().unwrap();
}

#[test]
fn a_plot_has_each_change_up_to_the_present_instant() {
    let mut session = start(r#"SideCharge(duration: "1h", steps: [("20s", PlugIn)])"#);
    session.wait(time("50s")).unwrap();
    act(&mut session, "Unplug");
    let id = session.signals().position(|(signal, _)| signal.name == "ev.plugged").unwrap();
    let plot = session.plot(SignalId(id as u16), Instant::ZERO..=session.now(), 100);
    let changes: Vec<_> = plot.iter().map(|span| (span.from.to_string(), span.last)).collect();
    assert_eq!(changes, [("0s".into(), 0.0), ("20s".into(), 1.0), ("1m0.001s".into(), 0.0)]);
}

#[test]
fn expectations_wait_hold_pass_and_fail() {
    use Status::{Failed, FailedAfterEnd, Holding, Passed, Waiting};
    let mut session = start(
        r#"SideCharge(duration: "10m", expect: [
            Within("0s", "5m", "ev.charging"), During("2m", "4m", "ev.charging"),
            AtEnd("ev.charging"), Never("thermostat.heat"), Prints("0s", "9m", "J1772"),
        ])"#,
    );
    let statuses = |session: &Session| -> Vec<Status> {
        session.expectations().iter().map(|expectation| expectation.status).collect()
    };
    assert_eq!(statuses(&session), [Waiting, Waiting, Waiting, Holding, Waiting]);
    act(&mut session, "PlugIn");
    session.wait(time("2m")).unwrap();
    session.type_line("app evse status").unwrap();
    assert_eq!(statuses(&session), [Passed, Holding, Waiting, Holding, Passed]);
    session.wait(time("3m")).unwrap();
    act(&mut session, "Unplug");
    session.wait(time("10m")).unwrap();
    let at_end = Failed(time("10m").into());
    assert_eq!(statuses(&session), [Passed, Passed, at_end, Passed, Passed]);
    act(&mut session, "HeatCall(true)");
    assert_eq!(statuses(&session)[3], FailedAfterEnd(session.now()));
    let failed = &session.expectations()[2];
    assert_eq!(failed.text, r#"AtEnd("ev.charging")"#);
    assert_eq!(failed.values, [("ev.charging".to_owned(), "false".to_owned())]);
}

#[test]
fn a_session_judges_expectations_as_a_run_does() {
    let mut failures = 0;
    for source in library::all() {
        // Without its steps, a scenario breaks many of its expectations.
        let overrides = vec!["steps=[]".parse().unwrap()];
        let setup = Setup { overrides, ..Setup::default() };
        let original = load(&source.text);
        if original.subjects().1 > 1 || original.duration > time("20m") {
            continue;
        }
        let mut session = Session::new(&source, &setup).unwrap();
        session.wait(original.duration).unwrap();
        let run = session.original().run(RunOptions::default(), None);
        let broken = run.failures().map(|(_, failure)| (run.check(failure), failure.at));
        let broken = broken.filter(|(check, _)| check.kind == CheckKind::Expectation);
        let mut expected: Vec<_> = broken.map(|(check, at)| (check.name.clone(), at)).collect();
        let mut shown = Vec::new();
        for expectation in session.expectations() {
            match expectation.status {
                Status::Failed(at) => shown.push((expectation.text, at)),
                Status::Passed | Status::FailedAfterEnd(_) => {}
                open => panic!("{} is still {open:?} in {}", expectation.text, source.origin),
            }
        }
        expected.sort();
        shown.sort();
        assert_eq!(shown, expected, "{}", source.origin);
        failures += shown.len();
    }
    assert!(failures > 100, "{failures}");
}
