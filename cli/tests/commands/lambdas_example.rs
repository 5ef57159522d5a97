//! The example's Lambdas, with each command.

use serde_json::Value;

use crate::{Desk, Output, json_lines};

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

fn example() -> Desk {
    let desk = Desk::new();
    desk.shell(&format!("cp -R '{PROJECT}/examples/lambdas/.' ."));
    desk
}

#[track_caller]
fn expect_status(desk: &Desk, line: &str, status: i32) -> Output {
    let output = desk.python_shell(line);
    assert_eq!(output.status, status, "{line}\n{}{}", output.stdout, output.stderr);
    output
}

#[test]
fn the_functions_that_terraform_describes_update_the_c_example_under_loss() {
    let desk = example();
    let build = format!(
        "mkdir app && cp -R '{PROJECT}/examples/c-app/src' app && sidetwin firmware sdk app && make -C app"
    );
    expect_status(&desk, &build, 0);
    let written = expect_status(&desk, "sidetwin new --lambdas terraform new.ron", 0);
    assert!(!written.stderr.contains("Could not read"), "{}", written.stderr);
    let line = "sidetwin firmware verify app/build/app.elf scenarios/update.ron --lambdas new.ron";
    let verified = expect_status(&desk, line, 0);
    assert!(verified.stdout.contains("is verified: it passed 1 scenario"), "{}", verified.stdout);
    assert!(verified.stdout.contains("new.ron"), "{}", verified.stdout);
}

#[test]
fn a_seed_gives_the_same_digest_whatever_ran_before_it_and_on_any_number_of_threads() {
    let desk = example();
    let faults =
        "(duplicates: 0.3, stale_reads: 0.5, cold_starts: 0.1, timeouts: 0.05, throttles: 0.1)";
    let sweep = format!(
        "sidetwin sweep scenarios/update.ron --lambdas lambdas.ron --seeds 4 --set duration=10m \
         --set link.gateways=2 --set 'cloud.faults={faults}'"
    );
    let records = |options: &str| -> Vec<Value> {
        let mut lines = json_lines(&expect_status(&desk, &format!("{sweep} {options}"), 0).stdout);
        lines.remove(0);
        lines.sort_by_key(|record| record["job"].as_u64());
        lines
    };
    let all = records("--shard 1/1 --jobs 1");
    assert!(all[0]["digest"] != all[1]["digest"], "{all:?}");
    assert_eq!(records("--shard 1/1 --jobs 2"), all);
    assert!(all.contains(&records("--shard 3/4")[0]));
}

#[test]
fn the_homes_of_a_fleet_share_one_account() {
    let desk = example();
    desk.write(
        "fleet.ron",
        r#"SideCharge(duration: "10m", homes: 3, strict: true,
            steps: [("1m", Deploy(version: 2, changed_chunks: 3)), ("2m", PlugIn)],
            expect: [AtEnd("ota.updated && ota.chunks_sent == 3 && cloud.pilot == C"),
                AtEnd("table.chargers.items == 3 && table.history.items > 2 * cloud.events")])"#,
    );
    expect_status(&desk, "sidetwin run fleet.ron --lambdas lambdas.ron", 0);
}

#[test]
fn the_operator_can_end_an_update() {
    let desk = example();
    for (step, state) in [("Abort", "aborted"), ("ClearSession", "idle")] {
        desk.write(
            &format!("{step}.ron"),
            format!(
                r#"SideCharge(duration: "10m", steps: [("1m", Deploy(version: 2)), ("2m", {step})],
                    expect: [During("2m", "10m", "ota.chunks_sent == 4 && ota.state == {state}")])"#
            ),
        );
    }
    expect_status(&desk, "sidetwin run Abort.ron ClearSession.ron --lambdas lambdas.ron", 0);
}

#[test]
fn explore_finds_the_race_and_the_readme_mends_it() {
    let (desk, readme) = (example(), include_str!("../../../examples/lambdas/README.md"));
    let line = readme.lines().find(|line| line.starts_with("sidetwin explore")).unwrap();
    // To save time, this is a single run that is known to have the race and little else.
    let line = line.replace("--runs 30", "--runs 1 --seed 4");
    let report = &json_lines(&expect_status(&desk, &format!("{line} --json"), 1).stdout)[0];
    let finding = &report["findings"][0];
    assert_eq!(finding["invariant"], "history-kept");
    assert!(finding["steps"].as_u64().unwrap() <= 4, "{finding}");
    let repeat = format!("sidetwin run {} -vv", finding["file"].as_str().unwrap());
    assert!(expect_status(&desk, &repeat, 1).stderr.contains("decoder: changes in history"));

    let cure = readme.split("```python\n").nth(1).unwrap().split("```").next().unwrap();
    let decoder = desk.read("src/decoder.py").replace(r#", last_number=row["number"]"#, "");
    desk.write("src/decoder.py", decoder + cure);
    expect_status(&desk, &repeat, 0);
}
