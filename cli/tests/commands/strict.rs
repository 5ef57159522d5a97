//! Warnings, runs that are cut off, and `-` for standard output.

use serde_json::json;

use crate::{Desk, json_lines};

const IDLE: &str = r#"SideCharge(duration: "5m", steps: [("1m", When("ev.charging", Press))])"#;

#[test]
fn a_warning_is_printed_and_fails_only_a_strict_command() {
    let desk = Desk::new();
    desk.write("a.ron", IDLE);
    for command in ["run a.ron", "sweep a.ron --seeds 2", "explore a.ron --runs 2"] {
        let [lenient, strict] =
            ["", "--strict"].map(|flag| desk.shell(&format!("sidetwin {command} {flag}")));
        assert_eq!((lenient.status, strict.status), (0, 1), "{command}");
        assert!(
            lenient.stdout.contains("unstruck") && strict.stdout.contains("unstruck"),
            "{command}"
        );
    }
    let text = r#"the condition of When("ev.charging", Press) never held from 1m on"#;
    let result =
        &json_lines(&desk.shell("sidetwin run a.ron --json --strict --junit j --report r").stdout)
            [0];
    assert_eq!(result["warnings"], json!([{ "kind": "unstruck", "text": text }]));
    assert!(
        desk.read("j").contains("<failure message=\"strict, unstruck")
            && desk.read("r").contains("never held")
    );
    assert!(desk.shell("sidetwin new").stdout.contains("strict: true"));
}

#[test]
fn an_unfinished_update_is_counted_as_cut_off_and_not_as_fast() {
    let desk = Desk::new();
    let sweep = "sidetwin sweep ota-loss --seeds 20 --vary link.loss=0..0.7:0.7";
    let whole = desk.shell(&format!("{sweep} --json --csv c --report r")).stdout;
    let [clean, bad] = &json_lines(&whole)[..] else { panic!("{whole}") };
    assert_eq!((&clean["cut_off"], &bad["point"]), (&json!(0), &json!({"link.loss": 0.7})));
    assert!(bad["cut_off"].as_u64().unwrap() >= 10);
    assert!(bad["signals"]["ota.seconds"]["min"].as_f64().unwrap() > 300.0);
    assert!(desk.read("c").ends_with(&format!(",{}\n", bad["cut_off"])));
    assert!(desk.read("r").contains("Runs that were cut off"));
    assert!(desk.shell(sweep).stdout.contains(&format!("cut off {} runs", bad["cut_off"])));
    let merged = desk.shell(&format!(
        "{sweep} --shard 1/2 > 1; {sweep} --shard 2/2 > 2; sidetwin merge 1 2 --json"
    ));
    assert_eq!(merged.stdout, whole);
}

#[test]
fn a_dash_is_standard_output_and_the_verdict_then_goes_to_standard_error() {
    let desk = Desk::new();
    for (command, option) in [
        ("run ota-delta", "--trace"),
        ("run ota-delta", "--uplinks"),
        ("run ota-delta", "--junit"),
        ("run ota-delta", "--vcd"),
        ("run ota-delta", "--report"),
        ("sweep ota-delta --seeds 2", "--csv"),
    ] {
        let filed = desk.shell(&format!("sidetwin {command} {option} file"));
        let piped = desk.shell(&format!("sidetwin {command} {option} -"));
        assert_eq!(piped.stdout, desk.read("file"), "{option}");
        assert!(piped.status == 0 && piped.stderr.ends_with(&filed.stdout), "{option}");
    }
    assert!(!desk.0.path().join("-").exists());
    assert_eq!(desk.shell("sidetwin run ota-delta --trace - --vcd -").status, 2);
    assert_eq!(desk.shell("sidetwin run ota-delta --trace - --json").status, 2);
}

#[test]
fn fault_bits_are_shown_in_hex() {
    let desk = Desk::new();
    desk.write("a.ron", r#"SideCharge(duration: "5m", steps: [("1m", AdcFail(Pilot))], expect: [AtEnd("cloud.faults == 0")])"#);
    let output = desk.shell("sidetwin run a.ron --timeline").stdout;
    assert_eq!(output.matches("cloud.faults = 0x10\n").count(), 2, "{output}");
}

#[test]
fn ctrl_c_stops_a_sweep_of_large_fleets_in_the_middle_of_a_run() {
    let sweep = "sidetwin sweep fleet-day --seeds 9 --set homes=20000 --set duration=3000d";
    // Without `--foreground`, `timeout` signals its group too, which counts as a second Ctrl-C.
    let output = Desk::new()
        .shell(&format!("timeout --foreground --preserve-status -s INT -k 120 2 {sweep}"));
    assert!(output.status == 130 && output.stderr.contains("Interrupted"), "{}", output.stderr);
}
