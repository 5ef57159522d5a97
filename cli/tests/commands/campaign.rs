//! `sweep`, `explore` and `merge`.

use serde_json::json;

use crate::{Desk, json_lines};

const SWEEP: &str =
    "sidetwin sweep ota-delta --seeds 20 --vary link.loss=0,0.6 --vary link.retries=0,3";
const EXPLORE: &str = "sidetwin explore interlock-cool-call --set wiring=PilotOnly --runs 60";

#[test]
fn a_sweep_gives_a_table_whose_command_repeats_a_failure() {
    let desk = Desk::new();
    let output = desk.shell(&format!("{SWEEP} --signal ota.seconds --passed-only"));
    assert_eq!(output.status, 1);
    insta::assert_snapshot!(output.stdout);
    let command = output
        .stdout
        .lines()
        .find_map(|line| line.strip_prefix("repeat a failure with: "))
        .unwrap();
    assert_eq!(desk.shell(command).status, 1);
}

#[test]
fn json_and_csv_have_a_line_for_each_point() {
    let desk = Desk::new();
    let points = json_lines(&desk.shell(&format!("{SWEEP} --json")).stdout);
    assert_eq!(points.len(), 4);
    assert_eq!(points[1]["point"], json!({ "link.loss": 0, "link.retries": 3 }));
    // The Wilson interval of 20 in 20, from the usual tables.
    assert_eq!(
        (&points[1]["runs"], &points[1]["passed"], &points[1]["pass_rate_low"]),
        (&json!(20), &json!(20), &json!(0.838875))
    );

    desk.shell(r#"sidetwin sweep ota-delta --seeds 1 --signal ota.chunks_sent --vary 'name==1+1,"a,b"' --csv t.csv"#);
    let rows: Vec<String> = desk.read("t.csv").lines().skip(1).map(str::to_owned).collect();
    assert_eq!(
        rows,
        ["'=1+1", r#""""a,b""""#].map(|name| format!("{name},1,1,1,0.206549,1,3,3,3,3,3,3,3,,0"))
    );
}

#[test]
fn findings_are_files_that_fail() {
    let desk = Desk::new();
    let output = desk.shell(&format!("{EXPLORE} --json --out found"));
    let result = &json_lines(&output.stdout)[0];
    assert_eq!((output.status, &result["runs"]), (1, &json!(60)));
    assert!(result["failed"].as_u64().unwrap() > 0);
    for finding in result["findings"].as_array().unwrap() {
        let run =
            &json_lines(&desk.shell(&format!("sidetwin run {} --json", finding["file"])).stdout)[0];
        assert!(run["violated"].as_array().unwrap().contains(&finding["invariant"]));
    }
    let first = result["findings"][0]["file"].as_str().unwrap();
    insta::assert_snapshot!(desk.read(first));
}

#[test]
fn merged_shards_give_exactly_the_unsharded_result() {
    for command in [SWEEP, EXPLORE] {
        let desk = Desk::new();
        desk.shell(&format!("for i in 1 2 3; do {command} --shard $i/3 --jobs $i > $i; done"));
        for format in ["", "--json"] {
            let (whole, merged) = (
                desk.shell(&format!("{command} {format}")),
                desk.shell(&format!("sidetwin merge 3 1 2 {format}")),
            );
            assert_eq!((merged.status, merged.stdout), (whole.status, whole.stdout));
        }
    }
}

#[test]
fn an_exploration_fails_in_junit_just_when_the_command_does() {
    let desk = Desk::new();
    let whole = desk.shell(&format!("{EXPLORE} --json --junit whole.xml"));
    let findings = json_lines(&whole.stdout)[0]["findings"].as_array().unwrap().len();
    assert!(findings > 0);
    assert_eq!(desk.read("whole.xml").matches("<failure ").count(), 1 + findings);
    desk.shell(&format!("for i in 1 2; do {EXPLORE} --shard $i/2 > $i; done"));
    assert_eq!(desk.shell("sidetwin merge 1 2 --junit -").stdout, desk.read("whole.xml"));

    desk.write("a.ron", r#"SideCharge(duration: "5m", steps: [("1m", When("false", Unplug))])"#);
    for (option, status) in [("", 0), ("--strict", 1)] {
        let output = desk.shell(&format!("sidetwin explore a.ron --runs 1 --junit - {option}"));
        assert_eq!(output.status, status, "{}", output.stderr);
        assert!(output.stdout.contains(&format!("failures=\"{status}\"")), "{}", output.stdout);
    }

    let sweep = "sidetwin sweep a.ron --seeds 1 --shard 1/1 > 1; sidetwin merge 1 --junit j";
    assert!(desk.shell(sweep).stderr.contains("is a shard of a sweep"));
}

/// Only the app's shell reaches `on_line`, and no line is long enough for `on_long_line`.
const APP: &str = r#"#include "sidecharge.h"
static volatile int count;
static const int limits[] = {250, 251};
__attribute__((noinline)) static void on_long_line(void) { count += 2; }
static int on_line(const char *cmd, const char *args, void (*print)(const char *, ...), void (*error)(const char *, ...)) {
    (void)args, (void)print, (void)error;
    int length = 0;
    while (cmd[length]) length++;
    if (length > limits[count & 1]) on_long_line();
    return 0;
}
static int init(const struct platform_api *api) { return api->set_timer_interval(60000); }
SIDECHARGE_APP(.init = init, .on_shell_cmd = on_line);
"#;

#[test]
fn the_functions_that_no_run_reached_are_listed_and_shards_agree() {
    let desk = Desk::new();
    desk.write("app.c", APP);
    desk.write("a.ron", r#"SideCharge(duration: "5m", steps: [("1m", Shell("app x"))])"#);
    let built = desk.shell("sidetwin firmware sdk . && make && cp build/app.bin .");
    assert_eq!(built.status, 0, "{}", built.stderr);
    let command = "sidetwin explore a.ron --runs 3 --json --image";
    let whole = desk.shell(&format!("{command} build/app.elf")).stdout;
    let unreached = json_lines(&whole)[0]["unreached_functions"].as_array().unwrap().clone();
    for (name, is_listed) in
        [("on_long_line", true), ("on_line", false), ("init", false), ("limits", false)]
    {
        assert_eq!(unreached.contains(&json!(name)), is_listed, "{name} in {unreached:?}");
    }

    desk.shell(&format!("for i in 1 2; do {command} build/app.elf --shard $i/2 > $i; done"));
    assert_eq!(desk.shell("sidetwin merge 1 2 --json").stdout, whole);
    let bare = desk.shell("sidetwin merge 1 2 --image app.bin").stdout;
    assert!(bare.contains("functions never reached: not known, since that needs"), "{bare}");
}

#[test]
fn merge_refuses_missing_and_mismatched_shards() {
    let desk = Desk::new();
    desk.shell(&format!(
        "{SWEEP} --shard 1/2 > a; {SWEEP} --shard 2/2 > b; {SWEEP} --shard 2/3 > third
        {SWEEP} --shard 2/2 --seed 9 > other; head -n 5 b > short; echo junk > junk"
    ));
    for (files, cause) in [
        ("a", "missing: 2/2"),
        ("a a", "given twice"),
        ("a third", "is shard 2/3"),
        ("a other", "differs from a"),
        ("a short", "cut short"),
        ("a junk", "junk:1: is not from"),
    ] {
        let output = desk.shell(&format!("sidetwin merge {files}"));
        assert!(output.status == 2 && output.stderr.contains(cause), "{files}: {}", output.stderr);
    }
}

#[test]
fn merge_refuses_an_endless_pipe_at_its_first_bad_line() {
    let desk = Desk::new();
    desk.shell(&format!("{SWEEP} --shard 1/1 > a"));
    for (pipe, cause) in [
        ("yes", "stdin:1: is not from"),
        ("while echo junk; do sleep 0.1; done", "stdin:1: is not from"),
        ("(head -n 2 a; yes)", "stdin:3: is not from"),
        ("(head -n 1 a; yes \"$(sed -n 2p a)\")", "stdin:3: job 0 is here twice"),
        ("yes ''", "stdin:1000: 1000 lines in a row are empty"),
        ("cat /dev/zero", "stdin:1: this line is over"),
    ] {
        let output = desk.shell(&format!("{pipe} | sidetwin merge /dev/stdin"));
        assert!(output.status == 2 && output.stderr.contains(cause), "{pipe}: {}", output.stderr);
    }
    let text = format!("\u{FEFF}{}", desk.read("a").replace('\n', "\r\n"));
    desk.write("wide", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(desk.shell("sidetwin merge wide").stdout, desk.shell("sidetwin merge a").stdout);
}

#[test]
fn a_killed_sweep_resumes_to_the_same_result() {
    let desk = Desk::new();
    let command = "sidetwin sweep home-summer-day --seeds 1500 --set link.loss=0.3 --jobs 1 --json";
    desk.shell(&format!(
        r#"{command} & until [ "$(cat cache/sidetwin/* 2>/dev/null | wc -l)" -gt 10 ]; do kill -0 $! || exit; sleep 0.01; done
        kill -KILL $!; wait; for file in cache/sidetwin/*; do printf '{{"job":14' >> $file; done"#
    ));
    let (resumed, fresh) = (desk.shell(command), desk.shell(command));
    assert!(
        resumed.stderr.starts_with("Resuming: ") && fresh.stderr.is_empty(),
        "{}",
        resumed.stderr
    );
    assert_eq!(resumed.stdout, fresh.stdout);
}

#[test]
fn bad_requests_have_status_two() {
    for (line, cause) in [
        ("sweep ota-delta --vary link.loss=0,2", "--vary link.loss=2: a chance"),
        ("sweep ota-delta --vary link.loss=0,,1", "FIELD=VALUE,VALUE"),
        ("sweep ota-delta --vary seed=1 --vary seed=2", "varied twice"),
        ("sweep ota-delta --seeds 0", "from 1 to"),
        ("sweep ota-delta --signal ota.second", "`ota.seconds`?"),
        ("sweep ota-delta --shard 3/2", "i/n"),
        ("explore ota-delta --runs 99999999999", "from 1 to"),
        ("explore ota-delta --set duration=3650d", "3600d at most"),
        ("explore interlock-cool-call --power-cuts", "nothing erases or writes flash"),
    ] {
        let output = Desk::new().shell(&format!("sidetwin {line}"));
        assert!(output.status == 2 && output.stderr.contains(cause), "{line}: {}", output.stderr);
    }
}
