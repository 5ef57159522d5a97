//! Each kind does to a home what its name says.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use sidetwin_device_model::board::{App, Callback, Io, Loader, image};
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::image::Header;
use sidetwin_protocol::command::CHARGE_CONTROL;
use sidetwin_sim_core::{Duration, Stream};

use crate::{Firmware, RunOptions, Scenario, Setup, Source};

const BEGINS: Duration = Duration::from_mins(5);

fn load(fields: &str, firmware: Option<Firmware>) -> Scenario {
    let text = format!(r#"SideCharge(duration: "30m", cloud: (scheduler: false), {fields})"#);
    let setup = Setup { firmware, ..Setup::default() };
    Scenario::load(&Source::inline("test.ron", &text), &setup).unwrap()
}

/// Twenty incidents of a kind, in a run that has drawn `key`. Each is its steps and their times.
fn incidents(kind: &str, key: Option<&str>) -> Vec<Vec<(Duration, String)>> {
    let faults = load("", None).twin.faults();
    let number = faults.kinds.iter().position(|other| other.name == kind).unwrap();
    let fields = Vec::from_iter(key.map(|key| ("command_key".to_owned(), key.to_owned())));
    let draw = |seed| {
        let steps = faults.draw(number, BEGINS.into(), &fields, &mut Stream::new(seed, 0, kind)).0;
        steps.into_iter().map(|(after, step)| (BEGINS + after, step)).collect()
    };
    (0..20).map(draw).collect()
}

fn steps_field(incident: &[(Duration, String)]) -> String {
    let steps: Vec<_> = incident.iter().map(|(at, step)| format!(r#"("{at}", {step})"#)).collect();
    format!(r#"steps: [("1m", PlugIn), {}]"#, steps.join(", "))
}

fn drawn_key() -> String {
    format!("\"{}\"", hex::encode(super::fields::DRAWN_KEY))
}

/// `expect` gives the expectations from the time of an incident's last step.
fn assert_kind(kind: &str, key: Option<&str>, expect: impl Fn(Duration) -> String) {
    for incident in incidents(kind, key) {
        let key = key.map(|key| format!("command_key: {key},")).unwrap_or_default();
        let expect = expect(incident.last().unwrap().0);
        let fields = format!("{key} {}, expect: [{expect}]", steps_field(&incident));
        let scenario = load(&fields, None);
        let run = scenario.run(RunOptions::default(), None);
        let failures = &run.outcome.subjects[0].failures;
        assert!(run.passed(), "{fields}\n{failures:?}");
    }
}

#[test]
fn an_attacker_stops_the_car_in_spite_of_a_key() {
    for kind in ["replayed-order", "forged-clock"] {
        for key in [None, Some(&*drawn_key())] {
            assert_kind(kind, key, |at| {
                let soon = at + Duration::from_secs(30);
                format!(r#"At("{at}", "ev.charging"), Within("{at}", "{soon}", "!ev.charging")"#)
            });
        }
    }
}

#[test]
fn broken_orders_arrive_and_do_not_stop_the_car() {
    let expect = |_| r#"During("2m", "30m", "ev.charging"), AtEnd("radio.downlinks >= 2")"#.into();
    for kind in ["malformed-downlink", "truncated-order"] {
        assert_kind(kind, None, expect);
        assert_kind(kind, Some(&drawn_key()), expect);
    }
    assert_kind("wrong-tag", Some(&drawn_key()), expect);
}

/// An app that only notes the orders that reach it.
#[derive(Clone, Default)]
struct Listener(Arc<Mutex<Vec<String>>>);

impl Loader for Listener {
    fn load(&self, _: &Contents, _: Header) -> Box<dyn App> {
        Box::new(self.clone())
    }
}

impl App for Listener {
    fn call(&mut self, callback: Callback<'_>, _: &mut Io<'_>) -> Result<i32, String> {
        if let Callback::Message(frame @ [CHARGE_CONTROL, ..]) = callback {
            self.0.lock().unwrap().push(format!("Command(\"{}\")", hex::encode(frame)));
        }
        Ok(0)
    }
}

#[test]
fn reordered_orders_arrive_the_other_way_round() {
    for incident in incidents("reordered-orders", None) {
        let (listener, image) = (Listener::default(), image::stand_in(4096, 3, 1).into());
        let firmware = Firmware { image, abi: 3, loader: Some(Arc::new(listener.clone())) };
        load(&steps_field(&incident), Some(firmware)).run(RunOptions::default(), None);
        assert_eq!(*listener.0.lock().unwrap(), [&*incident[2].1, &*incident[1].1]);
    }
}

#[test]
fn only_fields_that_suit_the_scenario_are_drawn() {
    let drawn = |fields: &str| -> BTreeSet<&str> {
        let draw = load(fields, None).twin.faults().draw_fields.unwrap();
        let draws = (0..200).flat_map(|seed| draw(&mut Stream::new(seed, 0, "fields")));
        draws.map(|(field, _)| field).filter(|field| !field.starts_with("loads.")).collect()
    };
    let always = [
        "hardware.adc_noise_mv",
        "hardware.boot_time",
        "hardware.drift_ppm",
        "hardware.uptime_at_boot",
    ];
    assert_eq!(drawn(""), always.into_iter().chain(["board", "command_key"]).collect());
    let fields = format!(r#"command_key: {}, steps: [("1m", HeatCall(true))]"#, drawn_key());
    assert_eq!(drawn(&fields), always.into());
}
