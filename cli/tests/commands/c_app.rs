//! An app in C, from its source to a verified image.

use serde_json::{Value, json};

use crate::{Desk, Output, json_lines};

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

fn succeed(desk: &Desk, line: &str) -> Output {
    let output = desk.shell(line);
    assert_eq!(output.status, 0, "{line}\n{}{}", output.stdout, output.stderr);
    output
}

/// A folder with the example's source and the SDK, after `make` with each of these arguments.
fn example(builds: &[&str]) -> Desk {
    let desk = Desk::new();
    succeed(&desk, &format!("cp -R '{PROJECT}/examples/c-app/src' . && sidetwin firmware sdk ."));
    for arguments in builds {
        assert_eq!(succeed(&desk, &format!("make {arguments}")).stderr, "", "it warns");
    }
    desk
}

#[test]
fn every_command_of_the_guide_works() {
    let desk = Desk::new();
    succeed(&desk, &format!("ln -s '{PROJECT}/examples' examples"));
    let blocks = include_str!("../../../docs/guides/c-app.md").split("```sh\n").skip(1);
    let lines = blocks.flat_map(|rest| rest.split("```").next().unwrap().lines());
    let outputs: Vec<Output> = lines.map(|line| succeed(&desk, line)).collect();
    let [_, _, _, library, update, _, explored, verified, flashed, _, refused] = &outputs[..]
    else {
        panic!("the guide has {} commands", outputs.len());
    };
    assert!(library.stdout.ends_with(" passed, 0 failed, 1 skipped\n"), "{}", library.stdout);
    assert_eq!(library.stderr.matches("cloud.rules=AsDeployed").count(), 1);
    assert!(update.stdout.contains("boots app version 2"));
    assert!(explored.stdout.ends_with("30 runs, 0 failed, 0 findings\n"));
    assert!(verified.stdout.contains("is verified") && flashed.stderr.contains("Interlocked"));
    assert!(refused.stdout.contains("Never(\"ev.charging\") broke at 3s"), "{}", refused.stdout);
    assert!(refused.stdout.contains("old:  0s  device.blocking = true"), "{}", refused.stdout);
    assert!(refused.stdout.ends_with("refused\n"));
    assert_eq!(desk.shell("sidetwin firmware flash my-app/faulty/app.bin --dry-run").status, 2);
}

#[test]
fn replayed_ticks_give_the_same_runs_as_interpreted_ones() {
    let desk = example(&["CC=clang BUILD=clang", "CC=arm-none-eabi-gcc BUILD=gcc DEFINES=-O0"]);
    let steps = r#"("1m", PlugIn), ("2m", AdcNoise(60)), ("5m", CoolCall(true)), ("9m", AdcNoise(0)),
        ("12m", CoolCall(false)), ("14m", Unplug), ("20m", Shell("app status"))"#;
    // The expectation has the LED watched.
    let text = format!(
        r#"SideCharge(duration: "20m", steps: [{steps}], expect: [Within("0s", "20m", "led.green")])"#
    );
    desk.write("busy.ron", &text);
    for build in ["clang", "gcc"] {
        let line = format!("sidetwin run busy.ron ota-loss --image {build}/app.elf --timeline");
        // Coverage must see every instruction, so it turns replays off.
        let interpreted = succeed(&desk, &format!("{line} --coverage c.lcov")).stdout;
        assert_eq!(succeed(&desk, &line).stdout, interpreted);
    }
}

#[test]
fn both_compilers_give_an_app_that_behaves_the_same() {
    let desk = example(&["CC=clang BUILD=clang VERSION=9", "CC=arm-none-eabi-gcc BUILD=gcc"]);
    let scenarios = "interlock-charge-now ota-loss command-shell";
    desk.write("mine.ron", r#"SideCharge(duration: "5m", wiring: PilotOnly)"#);
    let line = format!(
        "sidetwin firmware verify clang/app.elf {scenarios} mine.ron --against gcc/app.bin"
    );
    assert!(succeed(&desk, &line).stdout.contains("old image in 0 of 4 scenarios"));

    let manifest: Value = serde_json::from_str(&desk.read("clang/app.manifest.json")).unwrap();
    let sum = |file: &str| json!(succeed(&desk, &format!("sha256sum {file}")).stdout[..64]);
    assert_eq!(manifest["image_sha256"], sum("clang/app.bin"));
    assert_eq!(manifest["scenarios"][3]["sha256"], sum("mine.ron"));
    assert_eq!(manifest["scenarios"][3]["result"], "passed");
    assert_eq!(manifest["wirings"], json!(["Interlocked", "PilotOnly"]));
}

#[test]
fn a_wiring_whose_flaw_was_shown_is_not_one_that_passed() {
    let desk = example(&[""]);
    succeed(
        &desk,
        "sidetwin firmware verify build/app.elf interlock-cool-call interlock-shared-pin",
    );
    let manifest: Value = serde_json::from_str(&desk.read("build/app.manifest.json")).unwrap();
    assert_eq!(manifest["wirings"], json!(["Interlocked"]));
}

#[test]
fn the_twin_knows_which_build_of_a_foreign_image_booted() {
    let desk = example(&["ABI=3 BUILD=3 VERSION=7", "ABI=4 BUILD=4 VERSION=0"]);
    desk.write(
        "a.ron",
        r#"SideCharge(duration: "30m",
            steps: [("2m", Deploy(version: 5, changed_chunks: 1)), ("10m", Deploy(version: 4, changed_chunks: 6)),
                ("20m", PowerOff), ("21m", PowerOn)],
            expect: [At("1m", "device.app_version == 1"),
                At("9m", "device.app_version == 5 && ota.chunks_sent == 1 && ota.baseline_version == 5"),
                At("10m1s", "!ota.updated"),
                AtEnd("device.app_version == 4 && ota.chunks_sent == 6 && ota.updated && device.boots == 4")])"#,
    );
    succeed(&desk, "sidetwin run a.ron --image 3/app.elf && sidetwin run a.ron --image 4/app.bin");
}

#[test]
fn a_scenario_that_cannot_run_is_skipped_and_a_run_of_nothing_is_no_pass() {
    let desk = example(&[""]);
    succeed(&desk, "head -c 15300 /dev/zero | cat build/app.bin - | head -c 15300 > big.bin");
    let output = succeed(&desk, "sidetwin run ota-loss ota-delta --image big.bin --json --junit j");
    let lines = json_lines(&output.stdout);
    assert_eq!(
        lines[0]["skipped"],
        "a delta's image has at most 1024 chunks; this one has 1020, and the scenario adds 40"
    );
    assert_eq!((&lines[1]["origin"], &lines[1]["passed"]), (&json!("ota-delta"), &json!(true)));
    assert!(desk.read("j").contains(r#"classname="ota-loss"><skipped message="#));
    assert_eq!(desk.shell("sidetwin run ota-loss --image big.bin").status, 2);
    assert_eq!(desk.shell("sidetwin firmware verify big.bin ota-loss").status, 1);
}

#[test]
fn the_deployed_cloud_shows_the_whole_flood_of_a_full_buffer() {
    let desk = example(&["DEFINES=-DFAULT_BUFFER_FLOOD"]);
    let uplinks = |rules: &str| {
        let line =
            "sidetwin run telemetry-no-flood --image build/app.elf --json --set cloud.rules=";
        let result = &json_lines(&desk.shell(&format!("{line}{rules}")).stdout)[0];
        result["signals"]["radio.uplinks"].as_u64().unwrap()
    };
    // The deployed app, which has this fault, sends 2,333. The repaired cloud cuts the flood short.
    let deployed = uplinks("AsDeployed");
    assert!((2100..2600).contains(&deployed) && uplinks("Repaired") < deployed / 2);
    assert_eq!(desk.shell("sidetwin firmware verify build/app.elf telemetry-no-flood").status, 1);
}

#[test]
fn an_image_with_its_own_key_is_verified_with_that_key() {
    let key = "c0ffee".repeat(10) + "0123";
    let desk = example(&[&format!("DEFINES=-DCOMMAND_KEY={key}")]);
    desk.write("key", &key);
    let line = "sidetwin firmware verify build/app.elf command-auto-resume command-needs-tag";
    assert_eq!(desk.shell(line).status, 1);
    let output = succeed(&desk, &format!("{line} --command-key-file key"));
    assert!(output.stdout.contains("2 passed, 0 failed, 0 skipped"));
    assert!(!(output.stdout + &desk.read("build/app.manifest.json")).contains("c0ffee"));
}

/// Only the files that name a flag are compiled again, which keeps this quick.
#[test]
fn each_planted_fault_is_listed_and_changes_the_image() {
    let key = format!("-DCOMMAND_KEY={}", "5a".repeat(32));
    let desk = example(&[&format!("DEFINES={key}")]);
    let rows = include_str!("../../../examples/c-app/README.md").lines();
    let mut listed: Vec<&str> =
        rows.filter(|row| row.starts_with("| `")).filter_map(|row| row.split('`').nth(1)).collect();
    listed.sort_unstable();
    let named = succeed(&desk, r"grep -ohw 'FAULT_[A-Z_]*' src/* | LC_ALL=C sort -u").stdout;
    assert_eq!((listed.len(), &listed), (15, &named.lines().collect()));

    let checksum = || succeed(&desk, "cksum build/app.bin").stdout;
    let clean = checksum();
    succeed(&desk, "cp -Rp build clean");
    for flag in listed {
        let line = format!(
            "cp -Rp clean/. build && make -o build/commands DEFINES='{key} -D{flag}' \
             $(grep -lw {flag} src/*.c | sed 's/^/-W /')"
        );
        assert_eq!(succeed(&desk, &line).stderr, "", "{flag} warns");
        assert_ne!(checksum(), clean, "{flag} changes nothing");
    }
}

#[test]
fn the_sdk_replaces_no_edited_file_unasked() {
    let desk = example(&[]);
    succeed(&desk, "sidetwin firmware sdk .");
    desk.write("Makefile", "mine");
    assert_eq!(desk.shell("sidetwin firmware sdk .").status, 2);
    assert_eq!(desk.read("Makefile"), "mine");
    succeed(&desk, "sidetwin firmware sdk . --force && grep -q app.elf Makefile");
}

const CRASHING: &str = r#"#include "sidecharge.h"
int limit = 40; static volatile int mode = 2; int zeroed;
static inline int first(const char *text) { return *(const volatile char *)text; }
__attribute__((noinline)) static int parse(const char *text) {
    return first(text) + limit + mode + zeroed;
}
static int shell(const char *cmd, const char *args, void (*print)(const char *, ...), void (*error)(const char *, ...)) {
    (void)cmd, (void)error;
    print("%d", parse(args));
    return 0;
}
static int init(const struct platform_api *api) { volatile char big[STACK]; big[0] = 0; return api ? big[0] : 1; }
static void tick(void) { volatile char big[2 * TICK]; big[0] = 0; zeroed = big[0]; }
SIDECHARGE_APP(.init = init, .on_timer = tick, .on_shell_cmd = shell);
"#;

/// What a minute with one shell command prints, for `CRASHING` built with these arguments.
fn crash(arguments: &str) -> Output {
    let desk = Desk::new();
    desk.write("app.c", CRASHING);
    desk.write("a.ron", r#"SideCharge(duration: "1m", steps: [("30s", Shell("app x"))])"#);
    succeed(&desk, &format!("sidetwin firmware sdk . && make {arguments}"));
    desk.shell("sidetwin run a.ron --image build/app.elf")
}

#[test]
fn a_crash_has_a_backtrace_and_initialised_variables_a_warning() {
    for compiler in ["clang", "arm-none-eabi-gcc"] {
        let output = crash(&format!("CC={compiler} DEFINES='-DSTACK=2000 -DTICK=2000'"));
        let backtrace = "backtrace: first (app.c:3), from parse (app.c:5), from shell (app.c:9)\n";
        assert!(output.status == 1 && output.stdout.contains(backtrace), "{}", output.stdout);
        assert!(output.stderr.contains("start as zero: limit, mode. "), "{}", output.stderr);
    }
}

#[test]
fn each_callback_has_the_stack_of_its_thread() {
    let init = crash("DEFINES='-DSTACK=2100 -DTICK=2000'").stdout;
    assert!(init.contains("below the 2048 B stack") && init.contains("during init"), "{init}");
    let timer = crash("DEFINES='-DSTACK=2000 -DTICK=2100'").stdout;
    assert!(
        timer.contains("below the 4096 B stack") && timer.contains("during on_timer"),
        "{timer}"
    );
}

const RACING: &str = r#"#include "sidecharge.h"
static const struct platform_api *platform;
static volatile int reading;
static void tick(void) { reading = 1; platform->adc_read_mv(0); reading = 0; }
static void received(const uint8_t *data, size_t length) { (void)data, (void)length; if (reading) __builtin_trap(); }
static int init(const struct platform_api *api) { platform = api; return api->set_timer_interval(1000); }
SIDECHARGE_APP(.init = init, .on_timer = tick, .on_msg_received = received);
"#;

#[test]
fn explore_finds_a_race_between_callbacks_and_the_finding_repeats() {
    let desk = Desk::new();
    desk.write("app.c", RACING);
    desk.write("a.ron", r#"SideCharge(duration: "1h", steps: [("1m", Command("40"))])"#);
    succeed(&desk, "sidetwin firmware sdk . && make");
    let output = desk.shell("sidetwin explore a.ron --image build/app.elf --runs 40 --json");
    let result = &json_lines(&output.stdout)[0];
    let findings = result["findings"].as_array().unwrap();
    let crash = findings.iter().find(|finding| finding["invariant"] == "no-crash").unwrap();
    let file = crash["file"].as_str().unwrap();
    assert!(desk.read(file).contains("overlap: "), "{}", desk.read(file));

    let line = format!("sidetwin run {file} --image build/app.elf");
    assert!(desk.shell(&line).stdout.contains("during on_msg_received"));
    // This app obeys no order, so the step that brings the race may break other invariants.
    let in_turn =
        &json_lines(&desk.shell(&format!("{line} --set hardware.overlap=0 --json")).stdout)[0];
    assert_eq!(in_turn["signals"]["device.crashes"], 0);
}

const BRANCHING: &str = r#"#include "sidecharge.h"
static volatile int ticks, lines, never;
static void tick(void) {
    ticks++;
    if (ticks < 0)
        never++;
}
static int shell(const char *cmd, const char *args, void (*print)(const char *, ...), void (*error)(const char *, ...)) {
    (void)cmd, (void)args, (void)print, (void)error;
    lines++;
    return 0;
}
static int init(const struct platform_api *api) { return api->set_timer_interval(1000); }
SIDECHARGE_APP(.init = init, .on_timer = tick, .on_shell_cmd = shell);
"#;

#[test]
fn coverage_counts_each_line_over_all_scenarios_and_genhtml_reads_it() {
    let desk = Desk::new();
    desk.write("app.c", BRANCHING);
    // The first tick comes after 10 s. A failure is run again to explain it, which must not count.
    desk.write("a.ron", r#"SideCharge(duration: "19s", steps: [("5s", Shell("app x"))])"#);
    desk.write("b.ron", r#"SideCharge(duration: "14s", homes: 2, expect: [AtEnd("false")])"#);
    succeed(&desk, "sidetwin firmware sdk .");
    for compiler in ["clang", "arm-none-eabi-gcc"] {
        succeed(&desk, &format!("make CC={compiler} BUILD={compiler} DEFINES=-O0"));
        let line = format!("sidetwin run a.ron b.ron --image {compiler}/app.bin --coverage c.lcov");
        assert_eq!(desk.shell(&line).status, 1);
        let lcov = desk.read("c.lcov");
        let own = lcov.split("SF:").find(|part| part.contains("/app.c\n")).unwrap();
        for record in ["DA:4,20", "DA:6,0", "DA:10,1", "FNDA:20,tick", "FNDA:3,init"] {
            assert!(own.lines().any(|line| line == record), "{record} in {own}");
        }
        succeed(&desk, "genhtml -q -o html c.lcov && grep -rq 'never++' html");
    }
    let bare = desk.shell("cp clang/app.bin . && sidetwin run --image app.bin --coverage c.lcov");
    assert!(bare.status == 2 && bare.stderr.contains("no line numbers"), "{}", bare.stderr);
}
