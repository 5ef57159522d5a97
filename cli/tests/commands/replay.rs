//! `replay`, and files of data beside a scenario.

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
