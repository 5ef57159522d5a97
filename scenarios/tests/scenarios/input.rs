//! Mistakes in files and overrides, and files as people save them.

use proptest::prelude::*;
use sidetwin_scenarios::sidecharge::STARTER;
use sidetwin_scenarios::{RunOptions, Scenario, Setup, Source};

use crate::{load, load_with};

#[test]
fn a_mistake_is_shown_at_its_line_with_advice() {
    for (line, column, cause, help) in [
        ("wirring: PilotOnly", 1, "no field `wirring`", "`wiring`?"),
        ("link: (los: 0.1)", 8, "no field `los`", "`loss`?"),
        ("link: (loss: 1.5)", 14, "between 0 and 1", ""),
        ("link: (gateways: 0)", 18, "`gateways` must be from 1", ""),
        ("wiring: Shared", 9, "no choice `Shared`", "`SharedPin`?"),
        ("homes: 0", 8, "`homes` must be", ""),
        ("app_bytes: 10", 12, "`app_bytes` must be", ""),
        (r#"duration: "2h""#, 1, "given twice", ""),
        (r#"start: "2026-11-01 01:30""#, 8, "needs its offset", ""),
        (r#"start: "7/4/2026 10:00""#, 8, "the day or the month first", ""),
        ("name: \u{201C}mine\u{201D}", 7, "expected", "curly quote"),
        (r#"start: "2025-07-14T10:00Z""#, 8, "from 2026", ""),
        (r#"command_key: "abcd""#, 14, "64 hex digits", ""),
        (r#"steps: [("1m", Plugin)]"#, 16, "no step `Plugin`", "`PlugIn`?"),
        (r#"steps: [("2h", PlugIn)]"#, 10, "after the end", ""),
        (r#"steps: [("1 fortnight", PlugIn)]"#, 11, "not a unit", ""),
        (r#"steps: [(60, PlugIn)]"#, 10, "in quotes", "10m"),
        (r#"steps: [("1m", Moer(101))]"#, 16, "from 0 to 100", ""),
        (r#"steps: [("1m", Downlink("1"))]"#, 25, "not bytes in hex", ""),
        (r#"steps: [("1m", RogueDownlink(""))]"#, 30, "not bytes in hex", ""),
        (r#"steps: [("1m", Truncate(message: Ack, to: 0))]"#, 43, "from 1 to 18", ""),
        ("hardware: (drift_ppm: 100001)", 23, "`drift_ppm` must be", ""),
        ("hardware: (adc_noise_mv: 3601)", 26, "`adc_noise_mv` must be", ""),
        ("hardware: (overlap: 1.5)", 21, "between 0 and 1", ""),
        (r#"steps: [("1m", Deploy())]"#, 16, "needs a `version`", ""),
        (r#"steps: [("1m", Deploy(verison: 2))]"#, 23, "no field `verison`", "`version`?"),
        (r#"steps: [("1m", Deploy(version: 2, changed_chunks: 275))]"#, 51, "from 1 to 274", ""),
        (r#"steps: [("1m", Deploy(file: "missing.bin"))]"#, 29, "missing.bin: cannot be read", ""),
        (
            r#"steps: [("1m", Deploy(version: 2, stages: [("0s", 50), ("1m", 20)]))]"#,
            43,
            "rise",
            "",
        ),
        (r#"steps: [("1m", Deploy(version: 2, stages: [("1h", 50)]))]"#, 43, "after the end", ""),
        (r#"expect: [Always("!ev.chargin")]"#, 19, "no signal `ev.chargin`", "`ev.charging`?"),
        (r#"expect: [AtEnd("ota.state == completed")]"#, 30, "no state", "`complete`?"),
        (r#"expect: [Allways("true")]"#, 10, "no expectation", "`Always`?"),
        (r#"expect: [During("5m", "5m", "true")]"#, 23, "later than 5m", ""),
        (r#"expect: [At("61m", "true")]"#, 13, "after the end", ""),
        (r#"violates: ["no_overlap"]"#, 12, "no invariant", "`no-overlap`?"),
    ] {
        let text = format!("// é\nSideCharge(duration: \"1h\",\n{line},\n)");
        let Err(error) = load_with(&text, &[]) else { panic!("accepted: {line}") };
        assert!(error.message.starts_with(&format!("test.ron:3:{column}: ")), "{line}: {error}");
        assert!(error.message.contains(cause), "{line}: {error}");
        assert!(error.help.clone().unwrap_or_default().contains(help), "{line}: {:?}", error.help);
    }
}

#[test]
fn a_file_needs_a_system_and_a_duration() {
    for (text, cause) in [
        ("", "begins with its system's name"),
        ("Sidecharge()", "no system `Sidecharge`"),
        ("SideCharge()", "`duration` is missing"),
        (r#"SideCharge(duration: "0s")"#, "`duration` must be"),
    ] {
        assert!(load_with(text, &[]).err().unwrap().message.contains(cause), "{text}");
    }
}

fn digest(scenario: &Scenario) -> String {
    scenario.run(RunOptions::default(), None).outcome.digest().to_string()
}

#[test]
fn an_override_is_the_same_as_writing_the_field() {
    let base = r#"SideCharge(duration: "1h", link: (loss: 0.1), steps: [("1m", PlugIn)])"#;
    for (changes, written) in [
        (&["link.loss=0.5"][..], base.replace("0.1", "0.5")),
        (
            &["link.gateways=2", "duration=2h"],
            base.replace("0.1", "0.1, gateways: 2").replace("1h", "2h"),
        ),
        (&["steps.0.0=5m"], base.replace("1m", "5m")),
        (&["thermostat=House()"], base.replace("link", "thermostat: House(), link")),
        (
            &["cloud.faults.duplicates=1"],
            base.replace("link", "cloud: (faults: (duplicates: 1)), link"),
        ),
    ] {
        let changed = digest(&load_with(base, changes).unwrap());
        assert_eq!(changed, digest(&load(&written)), "{changes:?}");
        assert_ne!(changed, digest(&load(base)), "{changes:?}");
    }
    let text = r#"a", seed: 9, x: "\"#;
    let named = load_with(base, &[&format!("name={text}")]).unwrap();
    assert_eq!((named.name.as_str(), named.seed), (text, 1));
}

#[test]
fn a_comment_in_an_override_hides_no_other_field() {
    let base = "SideCharge(duration: \"1h\", seed: 1, homes: 5 /* all */\n)";
    let error = load_with(base, &["seed=2 // two"]).err().unwrap();
    assert_eq!(error.message, "--set seed=2 // two: expected integer");
    let scenario = load_with(base, &["seed=2 /* two */", "name=a//b"]).unwrap();
    assert_eq!((scenario.seed, scenario.subjects().1, scenario.name.as_str()), (2, 5, "a//b"));
}

#[test]
fn a_bad_override_is_blamed_on_itself() {
    for (change, cause) in [
        ("link.lose=0.1", "no field `lose`"),
        ("link.loss=2", "between 0 and 1"),
        ("link.gateways=0", "must be from 1"),
        ("duration=soon", "not a time"),
        ("seed=1,homes:2", "expected"),
        ("steps.3.0=1m", "no element 3"),
    ] {
        let error = load_with(r#"SideCharge(duration: "1h", steps: [])"#, &[change]).err().unwrap();
        assert!(
            error.message.starts_with(&format!("--set {change}: "))
                && error.message.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn encodings_and_line_ends_give_the_same_scenario() {
    let text = "// Küche\nSideCharge(\n name: \"Café\",\n duration: \"5 min\",\n)\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    for bytes in [
        format!("\u{FEFF}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ] {
        std::fs::write(&path, bytes).unwrap();
        let scenario = Scenario::load(&Source::read(&path).unwrap(), &Setup::default()).unwrap();
        assert_eq!((scenario.name.as_str(), scenario.duration.as_secs()), ("Café", 300));
    }
}

#[test]
fn mixed_encodings_and_zero_bytes_are_refused_at_their_line() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    for bytes in [&b"// Caf\xC3\xA9\n// Caf\xE9\n"[..], b"// a\n// \0\n"] {
        std::fs::write(&path, bytes).unwrap();
        let error = Source::read(&path).unwrap_err();
        assert!(error.message.contains(":2: this line is not UTF-8"), "{error}");
    }
}

#[test]
fn a_deployed_file_is_found_beside_the_scenario() {
    let folder = tempfile::tempdir().unwrap();
    let mut image = b"PPAS\x03\0\0\0".to_vec();
    image.resize(36, 1);
    image.extend(b"\x07STW and some code");
    std::fs::write(folder.path().join("app.bin"), image).unwrap();
    let text = r#"SideCharge(duration: "5m", steps: [("1m", Deploy(file: "app.bin"))],
        expect: [AtEnd("ota.state == complete && device.app_version == 7")])"#;
    std::fs::write(folder.path().join("a.ron"), text).unwrap();
    let scenario =
        Scenario::load(&Source::find(folder.path()).unwrap()[0], &Setup::default()).unwrap();
    assert!(scenario.run(RunOptions::default(), None).passed());
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(2000))]

    #[test]
    fn a_damaged_file_is_read_or_refused_by_name(at in 0..STARTER.len(), cut in 0..40usize, junk in r#"[()\[\]",:/*é\n0-9a#\\]{0,3}"#) {
        let text = format!("{}{junk}{}", &STARTER[..at], STARTER.get(at + cut..).unwrap_or(""));
        if let Err(error) = load_with(&text, &["link.retries=1"]) {
            prop_assert!(error.message.starts_with("test.ron:"), "{}", error);
        }
    }
}
