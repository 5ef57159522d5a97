//! `replay`, and files of data beside a scenario.

use serde_json::json;

use crate::{Desk, json_lines};

#[test]
fn a_log_becomes_a_scenario_that_runs_and_replaces_nothing() {
    let desk = Desk::new();
    assert_eq!(
        desk.shell("sidetwin run home-summer-day --set link.gateways=3 --uplinks day.jsonl").status,
        0
    );
    desk.write("day.ron", "mine");
    for _ in 0..2 {
        let output = desk.shell("sidetwin replay day.jsonl --json");
        let result = &json_lines(&output.stdout)[0];
        assert_eq!((output.status, result["scenario"].as_str()), (0, Some("day-2.ron")));
        assert_eq!(result["rows"].as_u64().unwrap(), 3 * result["uplinks"].as_u64().unwrap());
    }
    assert_eq!(
        (desk.read("day.ron").as_str(), desk.shell("sidetwin run day-2.ron").status),
        ("mine", 0)
    );
    assert_eq!(desk.shell("sidetwin replay day.jsonl --out day.jsonl").status, 2);
}

#[test]
fn a_disagreement_fails_until_the_carbon_signal_explains_it() {
    let desk = Desk::new();
    let row = |hour| format!("2026-07-14T{hour}:00Z,{}\n", if hour == 17 { 90 } else { 10 });
    desk.write(
        "grid.csv",
        "point_time,percentile\n".to_owned() + &(15..20).map(row).collect::<String>(),
    );
    desk.write(
        "home.ron",
        r#"SideCharge(duration: "3h", carbon: WattTime("grid.csv"), steps: [("1m", PlugIn)])"#,
    );
    desk.shell("sidetwin run home.ron --uplinks log.jsonl");
    let output = desk.shell("sidetwin replay log.jsonl");
    assert_eq!(output.status, 1);
    assert!(
        output
            .stdout
            .contains("the device blocks charging (delay_window); the twin allows charging")
    );
    assert_eq!(
        desk.shell(r#"sidetwin replay log.jsonl --set 'carbon=WattTime("grid.csv")'"#).status,
        0
    );
}

#[test]
fn data_lies_beside_its_scenario_is_reported_on_and_is_never_replaced() {
    let desk = Desk::new();
    desk.shell("mkdir home");
    desk.write("home/hall.csv", "Date,Time,Cool Stage 1 (sec)\n2026-07-14,10:00:00,300\n");
    desk.write("home/a.ron", r#"SideCharge(duration: "1h", thermostat: Ecobee("hall.csv"), expect: [At("1m", "compressor.running")])"#);
    let notice =
        "home/hall.csv: 1 gap in the run, 55m in all, from 2026-07-14 10:05; no call is made there";
    let output = desk.shell("sidetwin run home/a.ron --json");
    assert_eq!(
        (output.status, json_lines(&output.stdout)[0]["notices"][0].as_str()),
        (0, Some(notice))
    );
    for command in ["run", "sweep --seeds 2", "explore --runs 2"] {
        assert!(
            desk.shell(&format!("sidetwin {command} home/a.ron")).stderr.contains(notice),
            "{command}"
        );
        let output = desk.shell(&format!("sidetwin {command} home/a.ron --report home/hall.csv"));
        assert!(output.status == 2 && output.stderr.contains("it is an input"), "{command}");
    }
}

fn with_samples() -> Desk {
    let (desk, root) = (Desk::new(), env!("CARGO_MANIFEST_DIR"));
    desk.shell(&format!("cp -R '{root}/../scenarios/tests/scenarios/samples/.' ."));
    desk
}

#[test]
fn it_claims_no_more_than_the_log_shows() {
    let desk = with_samples();
    let table = desk.shell("sidetwin replay dedupe-dynamodb.json");
    assert!(table.stdout.contains("loss      0.0 to 24.2 %, 0 to 16 of 66"), "{}", table.stdout);
    let json = json_lines(&desk.shell("sidetwin replay dedupe-dynamodb.json --json").stdout);
    assert_eq!(json[0]["loss_range"], json!([0.0, 16.0 / 66.0]));

    let foreign = desk.shell("sidetwin replay foreign-demo.csv");
    assert_eq!(foreign.status, 1);
    assert!(foreign.stdout.ends_with("Nothing was compared, since all readings are guesses.\n"));

    assert_eq!(desk.shell("sidetwin replay stuck-relay.jsonl").status, 1);
    let run = desk.shell("sidetwin run stuck-relay.ron");
    assert!(run.status == 1 && run.stdout.contains("ev.pilot == C"), "{}", run.stdout);
}

#[test]
fn many_devices_give_a_table_and_a_page_with_the_worst_first() {
    let desk = with_samples();
    desk.shell(
        "sed s/home-0/a-lossy/ dedupe-events.jsonl > all.jsonl
        sed 's/home-0/<b>stuck/' stuck-relay.jsonl >> all.jsonl; cat uplinks.jsonl >> all.jsonl
        head -n 1 stuck-relay.jsonl >> all.jsonl",
    );
    let output = desk.shell("sidetwin replay all.jsonl --report all.html");
    let expected = "\
device    uplinks  loss    disagreements  worst finding
device-1  6        25.0 %  1, for 10m     the device allows charging; the twin blocks charging
<b>stuck  6        0.0 %   1, for 1m30s   the device sees state C; the twin sees state B
a-lossy   61       7.6 %   0
home-0    1        0.0 %   0
4 devices: 2 in agreement with the twin, 2 in disagreement.
";
    assert!(output.status == 1 && output.stdout.starts_with(expected), "{}", output.stdout);
    let page = desk.read("all.html");
    assert!(page.contains("<td>&lt;b&gt;stuck</td>") && !page.contains("<b>stuck"));
    assert_eq!(page.matches("<h2>Device and twin</h2>").count(), 4);
    let lines = json_lines(&desk.shell("sidetwin replay all.jsonl --json").stdout);
    let passed: Vec<_> = lines.iter().map(|line| line["passed"].as_bool().unwrap()).collect();
    assert_eq!((&lines[0]["device"], passed), (&json!("device-1"), vec![false, false, true, true]));
    let one = desk.shell("sidetwin replay all.jsonl --out one.ron");
    assert!(one.status == 2 && one.stderr.contains("choose one with --device"));
    assert_eq!(desk.shell("sidetwin replay all.jsonl --report all.jsonl").status, 2);
}

#[test]
fn the_scenarios_zone_is_that_of_the_log_and_of_the_peak() {
    let desk = with_samples();
    desk.shell("sed 's/T16:/ 11:/; s/Z,/,/' uplinks.csv > local.csv");
    for change in ["cloud.zone=America/Chicago", r#"'cloud=(zone: "America/Chicago")'"#] {
        let output = desk.shell(&format!("sidetwin replay local.csv --set {change} --json"));
        let time = &json_lines(&output.stdout)[0]["disagreements"][0]["time"];
        assert_eq!(time, "2026-07-14T11:09:58-05:00");
    }
    let sydney = "--set cloud.zone=Australia/Sydney";
    desk.shell(&format!("sidetwin run home-summer-day {sydney} --uplinks day.jsonl"));
    assert_eq!(desk.shell("sidetwin replay day.jsonl").status, 1);
    assert_eq!(desk.shell(&format!("sidetwin replay day.jsonl {sydney}")).status, 0);
}

#[test]
fn a_teams_lambdas_are_the_twins_cloud() {
    let (desk, root) = (Desk::new(), env!("CARGO_MANIFEST_DIR"));
    desk.shell(&format!("cp -R '{root}/../examples/lambdas/.' ."));
    // The example's scheduler keeps the peak, and this device's cloud did not.
    desk.write(
        "a.ron",
        r#"SideCharge(duration: "20m", start: "2026-07-14T17:00", cloud: (scheduler: false))"#,
    );
    desk.shell("sidetwin run a.ron --uplinks log.jsonl");
    let replay = "sidetwin replay log.jsonl --set cloud.scheduler=false --out b.ron";
    assert_eq!(desk.shell(replay).status, 0);
    let output = desk.python_shell(&format!("{replay} --lambdas lambdas.ron"));
    assert!(
        output.stdout.contains("the twin blocks charging"),
        "{}{}",
        output.stdout,
        output.stderr
    );
    assert!(desk.read("b.ron").contains("lambdas.ron"));
}

#[test]
fn an_exported_uplink_has_the_fields_of_awss_event() {
    let desk = Desk::new();
    desk.shell("sidetwin run home-summer-day --uplinks day.jsonl");
    let event = &json_lines(&desk.read("day.jsonl"))[0];
    for field in ["PayloadData", "WirelessDeviceId", "TransmitMode"] {
        assert!(!event[field].is_null(), "{field}");
    }
    for field in
        ["CmdExStatus", "SidewalkId", "Seq", "MessageType", "LinkType", "Rssi", "Timestamp"]
    {
        assert!(!event["WirelessMetadata"]["Sidewalk"][field].is_null(), "{field}");
    }
}

#[test]
fn a_workbook_that_trips_its_reader_is_bad_input() {
    let desk = with_samples();
    let mut bytes = std::fs::read(desk.0.path().join("packed/ecobee.xls")).unwrap();
    // A run of cells now ends in a column before its first.
    bytes.swap(7777, 7778);
    desk.write("damaged.xls", bytes);
    let output = desk.shell("sidetwin replay damaged.xls");
    assert!(output.status == 2 && output.stderr.contains("is a workbook that cannot be read"));
    assert!(!output.stderr.contains("panic"), "{}", output.stderr);
}
