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

#[test]
#[cfg(target_os = "linux")]
fn a_fleet_that_will_not_fit_in_memory_is_refused_with_the_estimate() {
    let desk = Desk::new();
    let capped = |limit: &str, arguments: &str| {
        let output = desk.shell(&format!("ulimit {limit}; sidetwin {arguments}"));
        // Messages are wrapped to fit a terminal.
        let words = output.stderr.split_whitespace().filter(|word| !["│", "|"].contains(word));
        (output.status, words.collect::<Vec<_>>().join(" "))
    };
    let refused = |limit: &str, arguments: &str, cause: &str| {
        let (status, message) = capped(limit, arguments);
        assert!(status == 2 && message.contains(cause), "{status}: {message}");
    };
    let million = "fleet-send-quota --set homes=1000000";
    refused("-v 4000000", &format!("run {million}"), "1000000 homes need about 1");
    refused("-d 400000", &format!("run {million}"), "GB of memory, but the limit of `ulimit -d`");
    refused("-d 400000", &format!("explore {million} --jobs 1"), "1000000 homes need about");
    // Independent homes leave only their results.
    refused("-d 400000", &format!("run {million} --set cloud=\\(\\)"), "MB of memory");

    desk.write("a.ron", r#"SideCharge(duration: "1ms", homes: 4000, link: (physical: ()))"#);
    assert_eq!(capped("-d 105000", "sweep a.ron --seeds 2 --jobs 1").0, 0);
    refused("-d 105000", "sweep a.ron --seeds 2 --jobs 2", "in each of 2 runs at a time");
    let update = r#"run a.ron --set 'steps=[("0s", Deploy(version: 2))]'"#;
    refused("-d 105000", update, "4000 homes need about");
}

#[test]
#[cfg(target_os = "linux")]
fn running_out_of_memory_gives_status_2() {
    let desk = Desk::new();
    // No estimate covers a scenario's own steps.
    let steps = r#"("0s",PlugIn),"#.repeat(100_000);
    desk.write("a.ron", format!(r#"SideCharge(duration: "1ms", steps: [{steps}])"#));
    let output = desk.shell("ulimit -d 12000; sidetwin run a.ron");
    assert!(output.stderr.contains("memory allocation of"), "{}", output.stderr);
    assert_eq!(output.status, 2);
}
