//! The engine's warnings. Each system tests its own faults that never strike.

use sidetwin_scenarios::{RunOptions, library};

use crate::load_with;

const UPDATE: &str = r#"steps: [("1m", Deploy(version: 2, changed_chunks: 2))]"#;
const ENDLESS: &str = r#"steps: [("9m", Deploy(version: 2))]"#;

/// The kinds of warning. The run must pass, and fail under strictness exactly if it has any.
fn kinds(fields: &str) -> Vec<&'static str> {
    let text = format!(r#"SideCharge(duration: "10m", {fields})"#);
    let [lenient, strict] =
        [&[][..], &["strict=true"]].map(|changes| load_with(&text, changes).unwrap());
    let [lenient, strict] =
        [&lenient, &strict].map(|scenario| scenario.run(RunOptions::default(), None));
    assert!(lenient.passed(), "{fields}");
    assert_eq!(lenient.warnings(), strict.warnings());
    assert_eq!(strict.passed(), strict.warnings().is_empty());
    lenient.warnings().iter().map(|warning| warning.kind.name()).collect()
}

#[test]
fn a_condition_that_rests_on_a_missing_value_is_inactive() {
    for (fields, expect) in [
        ("seed: 1", r#"Always("house.indoor_c < 26")"#),
        ("seed: 1", r#"AtEnd("ota.seconds < 600")"#),
        ("seed: 1", r#"Never("radio.lost / cloud.duplicates > 1")"#),
        (ENDLESS, r#"AtEnd("ota.seconds < 600")"#),
        (ENDLESS, r#"Never("ota.seconds > 600")"#),
        (ENDLESS, r#"Whenever("ota.state == sending", "9s", "ota.seconds < 600")"#),
        (UPDATE, r#"Always("ota.seconds < 600")"#),
        (UPDATE, r#"Within("0s", "10m", "ota.seconds < 5")"#),
        (r#"steps: [("0s", PowerOff)]"#, r#"AtEnd("!cloud.charge_allowed")"#),
    ] {
        assert_eq!(kinds(&format!("{fields}, expect: [{expect}]")), ["inactive"], "{expect}");
    }
}

#[test]
fn a_value_that_exists_or_does_not_matter_is_not_inactive() {
    for (fields, expect) in [
        ("thermostat: House()", r#"Always("house.indoor_c < 30")"#),
        ("seed: 1", r#"AtEnd("radio.lost / radio.uplinks == 0")"#),
        (UPDATE, r#"AtEnd("ota.seconds < 600")"#),
        (UPDATE, r#"Within("0s", "10m", "ota.seconds < 600")"#),
        (UPDATE, r#"Always("ota.seconds < 600 || ota.state != complete")"#),
        (ENDLESS, r#"Never("ota.seconds > 600 && ota.updated")"#),
    ] {
        assert_eq!(kinds(&format!("{fields}, expect: [{expect}]")), [""; 0], "{expect}");
    }
}

#[test]
fn a_trigger_or_a_when_that_never_fires_is_said() {
    let rules = r#"expect: [Whenever("thermostat.cool", "5s", "compressor.running"), Holds("thermostat.cool", "1s", "true")]"#;
    assert_eq!(kinds(rules), ["untriggered"; 2]);
    assert_eq!(kinds(&format!(r#"steps: [("10m", CoolCall(true))], {rules}"#)), [""; 0]);
    assert_eq!(kinds(r#"steps: [("1m", When("ev.charging", Press))]"#), ["unstruck"]);
    assert_eq!(kinds(r#"steps: [("1m", When("radio.ready", Press))]"#), [""; 0]);
}

#[test]
fn in_a_fleet_one_home_is_enough_to_have_tested_something() {
    let fleet = r#"homes: 20, expect: [Whenever("ota.updated", "1s", "true")], steps: [
        ("0s", When("ota.updated", Press)), ("1m", Deploy(version: 2, changed_chunks: 2, stages: [("0s", 5)]))]"#;
    assert_eq!(kinds(fleet), [""; 0]);
}

#[test]
fn the_library_and_the_starter_pass_under_strictness() {
    let texts = library::all().into_iter().map(|source| source.text);
    for text in texts.chain([sidetwin_scenarios::sidecharge::STARTER.to_owned()]) {
        let scenario = load_with(&text, &["strict=true"]).unwrap();
        let run = scenario.run(RunOptions::default(), None);
        assert!(run.passed(), "{}: {:?}", scenario.name, run.warnings());
    }
}
