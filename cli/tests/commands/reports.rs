//! `--snapshots`, a failure's context, and the size of a page. Browsers and other parsers read the report files in
//! `browser-tests`.

use crate::{Desk, json_lines};

const SCENARIO: &str =
    r#"SideCharge(duration: "20m", steps: [("1m", PlugIn), ("10m", CoolCall(true))])"#;

#[test]
fn a_snapshot_is_missing_then_accepted_then_shows_a_diff() {
    let desk = Desk::new();
    desk.write("a.ron", SCENARIO);
    let compare = "sidetwin run a.ron --snapshots snaps";
    let missing = desk.shell(compare);
    assert!(missing.status == 1 && missing.stdout.contains("there is no snaps/a.snap"));
    assert_eq!(desk.shell(&format!("{compare} --update")).status, 0);
    let stored = desk.read("snaps/a.snap");
    desk.write("snaps/a.snap", format!("\u{FEFF}{}", stored.replace('\n', " \r\n")));
    assert_eq!(desk.shell("sidetwin run . --snapshots snaps").status, 0);

    desk.write("snaps/a.snap", &stored);
    desk.write("a.ron", SCENARIO.replace("10m", "11m"));
    let changed = desk.shell(compare);
    assert_eq!((changed.status, desk.read("snaps/a.snap")), (1, stored));
    insta::assert_snapshot!(changed.stdout);
    let json = &json_lines(&desk.shell(&format!("{compare} --json")).stdout)[0];
    assert!(json["passed"] == false && json["snapshot_diff"].is_string());
    assert_eq!(desk.shell(&format!("{compare} --update && {compare}")).status, 0);
}

#[test]
fn an_aborted_update_is_explained_by_its_lost_chunks_and_not_by_telemetry() {
    let desk = Desk::new();
    let output = desk.shell("sidetwin run ota-loss --set link.loss=0.8 --trace t --report a.html");
    let trace = json_lines(&desk.read("t"));
    // Chunk 236 begins with 20 02 ec 00, and goes from the gateway to the device.
    let losses = trace.iter().filter(|line| {
        let is_chunk = line["bytes"].as_str().is_some_and(|bytes| bytes.starts_with("2002ec00"));
        is_chunk && line["lost"] == true && line["to"] == "device"
    });
    let folded = format!("OTA chunk 236 lost {} times", losses.count());
    let page = desk.read("a.html");
    for shown in [output.stdout.as_str(), page.split_once("</header>").unwrap().0] {
        assert!(shown.contains("ota.state went from sending to aborted at 17m0.1s"), "{shown}");
        assert!(shown.contains(&folded) && !shown.contains("telemetry"), "{shown}");
    }
}

#[test]
fn every_message_of_the_built_in_systems_has_its_bytes_in_the_trace() {
    for scenario in ["ota-loss", "pairing-lossy", "bilateral-phone"] {
        let trace = Desk::new().shell(&format!("sidetwin run {scenario} --trace -")).stdout;
        let mut messages = json_lines(&trace);
        messages.retain(|line| line["from"] != line["to"]);
        assert!(messages.len() > 20, "{scenario}");
        assert_eq!(messages.iter().find(|line| !line["bytes"].is_string()), None);
    }
}

#[test]
fn a_fifty_day_page_stays_under_two_megabytes() {
    let desk = Desk::new();
    desk.shell(
        "sidetwin run home-winter-day --set duration=50d --set link.loss=0.3 --report a.html",
    );
    assert!((50_000..2_000_000).contains(&desk.read("a.html").len()));
}

#[test]
fn impossible_requests_are_refused_before_anything_runs() {
    for (line, cause) in [
        ("ota-delta ota-full --vcd a.vcd", "holds one scenario"),
        ("ota-delta ota-delta --snapshots s", "would share its snapshot"),
        ("ota-delta --report no/a.html", "cannot be written"),
        ("ota-delta --perfetto no/a.pftrace", "cannot be written"),
        ("ota-delta --update", "--snapshots"),
    ] {
        let output = Desk::new().shell(&format!("sidetwin run {line}"));
        assert!(
            output.status == 2 && output.stdout.is_empty() && output.stderr.contains(cause),
            "{line}"
        );
    }
}

#[test]
fn a_result_never_replaces_an_input_a_scenario_or_another_result() {
    let desk = Desk::new();
    let scenario = r#"SideCharge(duration: "1m")"#;
    let names = ["a.ron", "b.ron", "c.txt"];
    names.iter().for_each(|name| desk.write(name, scenario));
    for (command, cause) in [
        ("run --report a.ron b.ron", "is for scenarios"),
        ("run a.ron --trace ./a.ron", "is an input"),
        ("run c.txt --vcd c.txt", "is an input"),
        ("run c.txt --perfetto c.txt", "is an input"),
        ("run a.ron --report x --junit ./x", "two options name it"),
        ("sweep b.ron --csv a.ron", "is for scenarios"),
        ("sweep b.ron --csv x --report x", "two options name it"),
        ("explore c.txt --report c.txt", "is an input"),
        ("explore c.txt --junit c.txt", "is an input"),
        ("merge c.txt --csv c.txt", "is an input"),
    ] {
        let output = desk.shell(&format!("sidetwin {command}"));
        assert!(
            output.status == 2 && output.stderr.contains(cause),
            "{command}: {}",
            output.stderr
        );
    }
    assert_eq!(names.map(|name| desk.read(name)), [scenario; 3]);
    assert_eq!(desk.shell("sidetwin run a.ron --junit /dev/null --vcd /dev/null").status, 0);
}
