//! Fleet results, rollouts and Ctrl-C.

use serde_json::json;

use crate::{Desk, json_lines};

#[test]
fn a_rollout_shows_its_stages_and_its_worst_home_can_be_traced() {
    let desk = Desk::new();
    let text = desk.shell("sidetwin run fleet-rollout").stdout;
    insta::assert_snapshot!(text);
    let fleet = &json_lines(&desk.shell("sidetwin run fleet-rollout --json").stdout)[0]["fleet"];
    // Samples are six minutes apart: just before each later stage, and at the end.
    let updated =
        [0, 10, 30, 49].map(|sample| fleet["counts"]["ota.updated"][sample].as_u64().unwrap());
    assert_eq!(updated, [0, 10, 50, 200]);

    let command = text.lines().find_map(|line| line.strip_prefix("  trace it with: ")).unwrap();
    let alone = &json_lines(&desk.shell(&format!("{command} --json")).stdout)[0];
    assert_eq!(alone["signals"]["ota.seconds"], fleet["distributions"]["ota.seconds"]["max"]);
    let worst = &fleet["worst"]["subject"];
    let trace = json_lines(&desk.read(&format!("home-{worst}.jsonl")));
    assert!(
        trace.len() > 100 && trace[1..trace.len() - 1].iter().all(|line| line["subject"] == *worst)
    );
    assert_eq!(desk.shell("sidetwin run fleet-rollout --home 200").status, 2);
}

#[test]
fn ctrl_c_keeps_finished_scenarios_and_a_whole_trace() {
    let desk = Desk::new();
    desk.write("endless.ron", r#"SideCharge(duration: "3650d", homes: 1000000)"#);
    // The second `run` line in the unfinished trace shows that the endless scenario has begun.
    let output = desk.shell(
        r#"(until [ "$(cat .sidetwin-* 2>/dev/null | head -n 5000 | grep -c '"type":"run"')" = 2 ]; do kill -0 $$ || exit; sleep 0.01; done; kill -INT $$) &
        exec sidetwin run ota-delta endless.ron ota-full --json --trace t --home 0"#,
    );
    assert_eq!(output.status, 130, "{}", output.stderr);
    let results = json_lines(&output.stdout);
    assert_eq!(
        (results.len(), &results[0]["passed"], &results[1]["passed"]),
        (2, &json!(true), &json!(false))
    );
    assert!(results[1]["interrupted"].is_object());
    assert_eq!(json_lines(desk.read("t").lines().next_back().unwrap())[0]["interrupted"], true);
}
