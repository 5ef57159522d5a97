//! `run`, `list` and `new`.

use serde_json::json;

use crate::{Desk, json_lines};

const FAILING: &str = r#"SideCharge(
    duration: "20m",
    steps: [("1m", PlugIn), ("10m", CoolCall(true))],
    expect: [During("10m5s", "20m", "compressor.running && !ev.charging")],
)"#;

#[test]
fn run_without_a_path_runs_what_list_shows() {
    let desk = Desk::new();
    let listed = desk.shell("sidetwin list").stdout.lines().count();
    let output = desk.shell("sidetwin run");
    assert_eq!(output.status, 0);
    assert!(listed >= 20 && output.stdout.ends_with(&format!("{listed} passed, 0 failed\n")));
}

#[test]
fn new_writes_a_passing_starter_and_never_overwrites() {
    let desk = Desk::new();
    assert_eq!(desk.shell("sidetwin new a.ron && sidetwin run a.ron").status, 0);
    desk.write("mine.ron", "precious");
    assert_eq!(desk.shell("sidetwin new mine.ron").status, 2);
    assert_eq!(desk.read("mine.ron"), "precious");
    assert_eq!(desk.shell("ls -A").stdout, "a.ron\nmine.ron\n");
}

#[test]
fn a_failure_explains_itself_and_its_command_repeats_it() {
    let desk = Desk::new();
    desk.write("it's $here.ron", FAILING);
    let output =
        desk.shell(r#"sidetwin run it* --seed 7 --set wiring=SharedPin --set 'name=a "b"; c'"#);
    assert_eq!(output.status, 1);
    insta::assert_snapshot!(output.stdout);
    let command =
        output.stdout.lines().find_map(|line| line.strip_prefix("  repeat with: ")).unwrap();
    assert_eq!(desk.shell(command).stdout, output.stdout);
}

#[test]
fn a_mistake_shows_its_line_and_nothing_runs() {
    let desk = Desk::new();
    desk.write("typo.ron", FAILING.replace("compressor.running", "compresor.running"));
    let output = desk.shell("sidetwin run ota-delta typo.ron");
    assert_eq!((output.status, output.stdout.as_str()), (2, ""));
    insta::assert_snapshot!(output.stderr);
}

#[test]
fn bad_set_up_has_status_two() {
    for (line, cause) in [
        ("sidetwin run ota-dleta", "did you mean `ota-delta`?"),
        ("sidetwin run .", "no .ron file"),
        ("sidetwin run /dev/zero", "over the limit"),
        ("sidetwin run ota-delta --set loss", "FIELD=VALUE"),
        ("sidetwin run ota-delta --jobs 0", "--jobs"),
        ("sidetwin run ota-delta --trace no/such/folder", "cannot be written"),
        ("sidetwin run ota-delta --trace /dev/full", "cannot be written"),
        ("sidetwin list > /dev/full", "standard output"),
    ] {
        let output = Desk::new().shell(line);
        assert!(output.status == 2 && output.stderr.contains(cause), "{line}: {}", output.stderr);
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let output = Desk::new().shell("sidetwin run --json | head -c 1");
    assert_eq!((output.stdout.as_str(), output.stderr.as_str()), ("{", ""));
}

#[test]
fn json_has_the_promised_fields_and_sums_a_fleet() {
    let desk = Desk::new();
    let one =
        &json_lines(&desk.shell("sidetwin run interlock-shared-pin --json --seed 5").stdout)[0];
    assert_eq!(
        (&one["seed"], &one["passed"], &one["violated"]),
        (&json!(5), &json!(true), &json!(["ac-priority"]))
    );
    assert!(one["name"].is_string() && one["digest"].is_string() && one["events"].is_u64());
    assert_eq!(
        (&one["signals"]["device.blocking"], &one["signals"]["ota.state"]),
        (&json!(true), &json!("idle"))
    );

    let line = "sidetwin run ota-delta --json --set homes=40 --jobs";
    let fleet = json_lines(&desk.shell(&format!("{line} 1; {line} 3")).stdout);
    assert_eq!(fleet[0], fleet[1]);
    let signals = &fleet[0]["signals"];
    assert_eq!(
        (&signals["ota.chunks_sent"], &signals["device.app_running"]),
        (&json!(120), &json!(40))
    );
    assert_eq!(signals["ota.state"], json!({ "complete": 40 }));
}

#[test]
fn the_trace_replays_to_the_final_signals_and_leaves_the_digest_alone() {
    let desk = Desk::new();
    let results = json_lines(
        &desk.shell("sidetwin run ota-loss --json; sidetwin run ota-loss --json --trace t").stdout,
    );
    assert_eq!(results[0], results[1]);
    let trace = json_lines(&desk.read("t"));
    let mut signals = trace[0]["signals"].clone();
    for line in trace.iter().filter(|line| line["type"] == "signal") {
        signals[line["name"].as_str().unwrap()] = line["value"].clone();
    }
    assert_eq!(signals, results[0]["signals"]);
    assert!(trace.iter().filter_map(|line| line["time_us"].as_u64()).is_sorted());
    assert_eq!(trace.last().unwrap()["digest"], results[0]["digest"]);
}

#[test]
fn logs_carry_virtual_time_on_standard_error() {
    let output = Desk::new().shell("sidetwin run interlock-cool-call -v");
    assert!(output.stderr.contains(" 10m2s home: the car stops charging"), "{}", output.stderr);
    assert_eq!(output.stdout.lines().count(), 2);
}
