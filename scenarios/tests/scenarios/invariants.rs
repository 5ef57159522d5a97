//! Each invariant fires, at the moment that its rule gives.

use std::sync::Arc;

use sidetwin_device_model::board::{App, Callback, Io, Loader, image};
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::image::Header;
use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_scenarios::{RunOptions, Scenario, Setup, Source};

use crate::load;

fn breaches(scenario: &Scenario) -> Vec<String> {
    let run = scenario.run(RunOptions::default(), None);
    run.failures()
        .map(|(_, failure)| format!("{} at {}", run.check(failure).name, failure.at))
        .collect()
}

fn breaches_of(fields: &str, steps: &str) -> Vec<String> {
    breaches(&load(&format!(
        r#"SideCharge(duration: "1h", {fields} steps: [("1m", PlugIn), {steps}])"#
    )))
}

/// An app that never touches the relay, and may crash on a downlink.
struct Lazy;

impl Loader for Lazy {
    fn load(&self, _: &Contents, _: Header) -> Box<dyn App> {
        Box::new(Lazy)
    }
}

impl App for Lazy {
    fn call(&mut self, callback: Callback<'_>, _: &mut Io<'_>) -> Result<i32, String> {
        if let Callback::Message(_) = callback { Err("hard fault".into()) } else { Ok(0) }
    }
}

fn breaches_of_lazy_app(fields: &str) -> Vec<String> {
    let firmware =
        Firmware { image: image::stand_in(100, 3, 1).into(), abi: 3, loader: Some(Arc::new(Lazy)) };
    let source = Source::inline("lazy", &format!(r#"SideCharge(duration: "5m", {fields})"#));
    breaches(
        &Scenario::load(&source, &Setup { firmware: Some(firmware), ..Setup::default() }).unwrap(),
    )
}

#[test]
fn no_overlap_fires_when_the_compressor_starts_beside_the_car() {
    assert_eq!(
        breaches_of("wiring: PilotOnly,", r#"("5m", CoolCall(true))"#),
        ["no-overlap at 5m1s"]
    );
}

#[test]
fn no_overlap_waits_five_seconds_after_power_returns() {
    let steps =
        r#"steps: [("0s", PowerOff), ("0s", PlugIn), ("0s", CoolCall(true)), ("1m", PowerOn)]"#;
    assert_eq!(
        breaches_of_lazy_app(&format!("wiring: PilotOnly, {steps}")),
        ["no-overlap at 1m5s"]
    );
}

#[test]
fn ac_priority_fires_five_seconds_after_a_call_and_fifteen_after_a_boot() {
    assert_eq!(
        breaches_of("wiring: SharedPin,", r#"("5m", HeatCall(true))"#),
        ["ac-priority at 5m5s"]
    );
    assert_eq!(
        breaches_of("wiring: SharedPin,", r#"("0s", CoolCall(true))"#),
        ["ac-priority at 15s"]
    );
}

#[test]
fn ac_priority_takes_a_reset_for_part_of_the_boot_but_not_a_hang() {
    let slow = r#"hardware: (boot_time: "20s"),"#;
    let stuck = r#"("5m", RelayStuck(Compressor, Blocking)),"#;
    for (steps, expected) in [
        (r#"("5m3s", ReflashPlatform)"#.to_owned(), &[][..]),
        (format!(r#"{stuck} ("5m3s", ReflashPlatform)"#), &["ac-priority at 5m38s"]),
        (format!(r#"{stuck} ("5m6s", ReflashPlatform)"#), &["ac-priority at 5m5s"]),
    ] {
        assert_eq!(breaches_of(slow, &format!(r#"("5m", CoolCall(true)), {steps}"#)), expected);
    }
    assert_eq!(
        breaches_of(slow, r#"("4m", Hang), ("5m", CoolCall(true))"#),
        ["ac-priority at 5m5s"]
    );
}

#[test]
fn ac_priority_allows_for_an_unplugging_too_short_to_count() {
    for out_ms in (100..=1500).step_by(100) {
        let steps = format!(
            r#"("2m", CoolCall(true)), ("3m", CarSleeps), ("4m", Press),
            ("4m10.1s", Unplug), ("{}ms", PlugIn)"#,
            250_100 + out_ms
        );
        assert_eq!(breaches_of("", &steps), [""; 0], "{out_ms} ms");
    }
}

#[test]
fn ac_priority_excuses_charge_now_only_while_it_lasts() {
    let stuck =
        r#"("4m", Press), ("5m", CoolCall(true)), ("5m", RelayStuck(Compressor, Blocking)),"#;
    for (ending, expected) in [
        ("", "ac-priority at 34m7.6s"),
        (r#"("10m", Hold("4s"))"#, "ac-priority at 10m8s"),
        (r#"("10m", Unplug)"#, "ac-priority at 10m6.1s"),
        (r#"("10m", PowerOff), ("10m1s", PowerOn)"#, "ac-priority at 10m16s"),
    ] {
        assert_eq!(breaches_of("", &format!("{stuck} {ending}")), [expected]);
    }
}

#[test]
fn breaker_holds_fires_between_five_minutes_and_an_hour_of_both_loads() {
    let text = r#"SideCharge(duration: "1h", steps: [("0s", PowerOff), ("0s", PlugIn), ("0s", CoolCall(true))])"#;
    let scenario = load(text);
    let run = scenario.run(RunOptions::default(), None);
    assert_eq!(run.violated(), ["breaker-holds"]);
    assert!(run.failures().all(|(_, failure)| failure.at.elapsed().as_secs() > 300));
}

#[test]
fn app_intact_fires_only_for_the_deployed_installer() {
    let steps =
        r#"("5m", Deploy(version: 2, changed_chunks: 3)), ("6m2s", CutPower(operation: 3))"#;
    assert!(
        matches!(&breaches_of("apply: AsDeployed,", steps)[..], [only] if only.starts_with("app-intact at 6m1"))
    );
    assert_eq!(breaches_of("apply: Journaled,", steps), [""; 0]);
}

#[test]
fn no_crash_fires_when_the_app_faults() {
    assert_eq!(breaches_of_lazy_app(r#"steps: [("1m", Downlink("40"))]"#), ["no-crash at 1m10s"]);
}

#[test]
fn violates_demands_exactly_its_invariants() {
    for (wiring, violates, passes) in [
        ("SharedPin", r#""ac-priority""#, true),
        ("SharedPin", "", false),
        ("SharedPin", r#""ac-priority", "no-overlap""#, false),
        ("Interlocked", r#""ac-priority""#, false),
    ] {
        let text = format!(
            r#"SideCharge(duration: "5m", wiring: {wiring}, steps: [("1m", CoolCall(true))], violates: [{violates}])"#
        );
        assert_eq!(load(&text).run(RunOptions::default(), None).passed(), passes, "{text}");
    }
}
