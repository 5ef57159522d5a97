//! `run --health-digest` and `run --aggregates`.

use crate::Desk;

/// The car charges at 30 A for two hours, and the device loses its power on the second day.
const HOMES: &str = r#"SideCharge(duration: "2d", homes: 20, start: "2026-07-14T10:00:00Z",
    cloud: (scheduler: false, faults: (duplicates: 0.9)),
    steps: [("1h", PlugIn), ("3h", Unplug), ("30h", PowerOff)])"#;

fn run(options: &str) -> crate::Output {
    let desk = Desk::new();
    desk.write("homes.ron", HOMES);
    desk.shell(&format!("sidetwin run homes.ron {options}"))
}

#[test]
fn the_digest_counts_each_home_once_a_day() {
    let text = run("--health-digest -").stdout;
    let [first, second] = text.trim_end().split("\n\n").collect::<Vec<_>>()[..] else {
        panic!("{text}");
    };
    assert_eq!(
        first,
        "Health digest of 2026-07-15\n20 of 20 online, 0 offline, 0 faulted, 0 stale\napp v1: 20"
    );
    assert!(second.starts_with("Health digest of 2026-07-16\n0 of 20 online, 20 offline"));
    assert_eq!(second.matches(" is offline, last heard 16h").count(), 20, "{second}");
    assert!(run("--health-digest - --home 17").stdout.contains("1 of 1 online"));
}

#[test]
fn the_aggregates_agree_with_what_the_car_drew() {
    let text = run("--aggregates -").stdout;
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let rows: Vec<std::collections::BTreeMap<String, String>> =
        reader.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), 40);
    for row in rows {
        let expected_kwh = if row["date"] == "2026-07-14" { 2.0 * 30.0 * 0.240 } else { 0.0 };
        let energy_kwh: f64 = row["energy_kwh"].parse().unwrap();
        assert!((energy_kwh - expected_kwh).abs() < 0.1, "{row:?}");
    }
    assert!(run("--home 0 -vv").stderr.contains("aggregation: 2026-07-14: 14.4 kWh"));
}

#[test]
fn a_run_that_is_too_short_says_so() {
    let output = run("--health-digest - --aggregates a.csv --set duration=4h --set 'steps=[]'");
    assert_eq!((output.status, output.stdout.as_str()), (0, ""));
    assert!(output.stderr.contains("no health digest ran"), "{}", output.stderr);
    assert!(output.stderr.contains("no daily aggregation ran"));
    assert_eq!(run("homes.ron --health-digest -").status, 2);
}
