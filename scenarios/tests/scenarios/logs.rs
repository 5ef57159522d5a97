//! The cloud's own records of uplinks, and what a replay may claim from them.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use sidetwin_scenarios::RunOptions;
use sidetwin_scenarios::replay::{LinkFit, Log, LogOptions, Replay};

use crate::replay::{log_of, parse};
use crate::{load, load_with};

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/scenarios/samples").join(name)
}

fn sample(name: &str) -> String {
    fs::read_to_string(path(name)).unwrap()
}

fn has_notice(replay: &Replay, text: &str) -> bool {
    replay.notices.iter().any(|notice| notice.contains(text))
}

/// The log of the twin's events as the table `evse-events` would hold it.
fn deduplicated(events: &str) -> String {
    let (mut table, mut seen) =
        ("timestamp_mt,timestamp_str,seq,raw_payload\n".to_owned(), BTreeSet::new());
    for line in events.lines() {
        let event: Value = serde_json::from_str(line).unwrap();
        let (payload, sidewalk) = (&event["PayloadData"], &event["WirelessMetadata"]["Sidewalk"]);
        // Bytes 8 to 11 are the device's clock. Until that is set, the table keeps every row.
        let hex = STANDARD.decode(payload.as_str().unwrap()).unwrap();
        let has_clock = hex[16..24] != *b"00000000";
        if seen.insert(payload.to_string()) || !has_clock {
            table += &format!(",{},{},{payload}\n", sidewalk["Timestamp"], sidewalk["Seq"]);
        }
    }
    table
}

#[test]
fn every_form_of_cloudwatch_gives_the_three_uplinks() {
    let forms = fs::read_dir(path("cloudwatch")).unwrap();
    let mut forms: Vec<String> =
        forms.map(|it| fs::read_to_string(it.unwrap().path()).unwrap()).collect();
    let tail = sample("cloudwatch/tail.txt");
    let rewritten = |rewrite: &dyn Fn(&str, &str) -> String| -> String {
        let parts = tail.lines().map(|line| line.splitn(3, ' ').collect::<Vec<_>>());
        parts.map(|parts| rewrite(parts[0], parts[2]) + "\n").collect()
    };
    forms.extend([
        rewritten(&|time, text| format!("[INFO]\t{time}\t1\t{text}")),
        rewritten(&|time, text| json!({ "timestamp": time, "message": text }).to_string()),
        rewritten(&|time, text| format!("{time} {}", json!({ "level": "INFO", "message": text }))),
        rewritten(&|time, text| {
            format!("| {time} | {} |", text.replace("Received event", "uplink"))
        }),
        tail.replace(", \"", ",\n  \""),
    ]);
    assert_eq!(forms.len(), 11);
    for form in forms {
        // Without Sidewalk's own time, the time of the line counts.
        for text in [form.clone(), form.replace("Timestamp", "Other")] {
            let replay = parse(&text);
            let link = LinkFit { sent: 3, ..LinkFit::default() };
            assert_eq!((replay.rows, replay.uplinks, replay.link), (3, 3, Some(link)), "{text}");
            assert!(replay.scenario.contains(r#"start: "2026-07-14T09:59:14-06:00""#), "{text}");
        }
    }
}

#[test]
fn a_damaged_event_is_an_error_and_other_lines_are_not() {
    let tail = sample("cloudwatch/tail.txt");
    let message = |text: &str| Replay::parse("log", text, None, None).err().unwrap().message;
    let damaged = tail.replacen("\"Seq\": 1", "\"Seq\" 1", 1);
    assert_eq!(message(&damaged), "log:7: an event is damaged; this is not JSON: expected `:`");
    assert_eq!(message(tail.lines().next().unwrap()), "log: has no uplink");
}

#[test]
fn a_table_that_drops_resends_gives_a_range_around_the_true_loss() {
    let events = parse(&sample("dedupe-events.jsonl"));
    assert_eq!((events.link.map(|it| (it.lost, it.sent)), events.doubtful), (Some((5, 66)), 0));
    let table = parse(&sample("dedupe-dynamodb.json"));
    assert_eq!((table.link.map(|it| (it.lost, it.sent)), table.doubtful), (Some((0, 66)), 16));
    assert!(has_notice(&table, "16 missing numbers may be resends"));
    assert!(table.scenario.contains("link: (loss: 0.0)"));

    for seed in 1..=4 {
        let log = log_of(&format!(
            r#"SideCharge(duration: "2d", seed: {seed}, thermostat: House(), driver: Commuter(), link: (loss: 0.55))"#
        ));
        let (truth, table) = (parse(&log).link.unwrap().lost, parse(&deduplicated(&log)));
        let least = table.link.unwrap().lost;
        assert!(least <= truth && truth < least + table.doubtful, "seed {seed}");
    }
}

#[test]
fn missing_heartbeats_are_certain_losses() {
    let log = log_of(
        r#"SideCharge(duration: "2d", cloud: (scheduler: false), link: (retries: 0, loss: 0.1))"#,
    );
    let (truth, table) = (parse(&log).link.unwrap().lost, parse(&deduplicated(&log)));
    let least = table.link.unwrap().lost;
    assert!(least > 10 && least <= truth && table.doubtful <= 2, "{least} of {truth}");
}

#[test]
fn a_table_with_a_payload_twice_drops_no_resends() {
    let events = sample("dedupe-events.jsonl").replace("\"Timestamp\"", "\"timestamp_mt\"");
    let replay = parse(&events);
    assert_eq!((replay.link.unwrap().lost, replay.doubtful), (5, 0));
}

#[test]
fn rows_go_by_their_arrival_and_not_by_the_sort_key() {
    let table = sample("dynamodb-arrival.json");
    let without =
        |names: &[&str]| names.iter().fold(table.clone(), |text, it| text.replace(it, "other"));
    for text in [table.clone(), without(&["timestamp_str"]), without(&["cloud_received_mt"])] {
        let replay = parse(&text);
        let link = replay.link.unwrap();
        assert_eq!((link.restarts, link.sent, link.lost + replay.doubtful), (0, 95, 16));
    }
    let by_device = without(&["timestamp_str", "cloud_received_mt"])
        .replace("\"seq\"", "\"timestamp_source\": {\"S\": \"device\"}, \"seq\"");
    assert!(has_notice(&parse(&by_device), "the time of arrival is missing from 79 rows"));
}

#[test]
fn guessed_readings_are_not_compared() {
    let foreign = sample("foreign-demo.csv");
    let stored = r#"{"timestamp": 1784044800000, "data": {"evse": {"format": "sid_demo_legacy", "pilot_state": "B"}}}"#;
    for (text, guesses) in [(&*foreign, 2), (stored, 1)] {
        let replay = parse(text);
        assert_eq!((replay.guesses, replay.reports()), (guesses, 0));
        assert!(has_notice(&replay, "are guesses"));
        let comparison = replay.compare(&load(&replay.scenario));
        assert!(!comparison.agrees() && !comparison.scenario.contains("expect"));
    }
    // Among real reports, a guess changes nothing in the home.
    let real = sample("uplinks.csv");
    let mixed = parse(&format!("{real}2026-07-14T16:30:00Z,40010103020B020C01,\n"));
    assert_eq!((mixed.guesses, mixed.reports()), (1, 6));
    assert_eq!(mixed.scenario, parse(&real).scenario);
}

/// Whether device and twin agree with this `change`, and whether the scenario written passes.
fn verdicts(replay: &Replay, change: &[&str]) -> (bool, bool) {
    let comparison = replay.compare(&load_with(&replay.scenario, change).unwrap());
    (comparison.agrees(), load(&comparison.scenario).run(RunOptions::default(), None).passed())
}

#[test]
fn the_scenario_fails_until_twin_and_device_agree() {
    let replay = parse(&sample("stuck-relay.jsonl"));
    assert_eq!(verdicts(&replay, &[]), (false, false));
    assert_eq!(verdicts(&replay, &[r#"expect=[Never("breaker.tripped")]"#]), (false, false));
    let written = replay.compare(&load(&replay.scenario)).scenario;
    let stuck = written.replace("steps: [", r#"steps: [("2m", RelayStuck(Pilot, Passing)),"#);
    let stuck = load(&stuck);
    let run = stuck.run(RunOptions::default(), None);
    let broken: Vec<&str> = run.failures().map(|(_, it)| run.check(it).name.as_str()).collect();
    assert_eq!(broken, run.violated(), "only invariants may break");
    assert!(replay.compare(&stuck).agrees());
}

#[test]
fn the_scenario_passes_exactly_if_there_is_no_disagreement() {
    for (fields, agrees) in [
        (r#"duration: "2d", thermostat: House(), driver: Commuter(), link: (loss: 0.6)"#, true),
        (r#"duration: "1h", steps: [("10m", Moer(90)), ("18m", Moer(10))]"#, false),
        (r#"duration: "3h", steps: [("10m", Moer(90))]"#, false),
        (r#"duration: "1h", steps: [("10m", PinFail(Heat))]"#, false),
    ] {
        let replay = parse(&log_of(&format!("SideCharge({fields})")));
        assert_eq!(verdicts(&replay, &[]), (agrees, agrees), "{fields}");
    }
}

#[test]
fn a_log_that_is_cut_anywhere_in_its_last_record_loses_only_that() {
    // The last record begins after the last of the first text, and is whole after the second.
    for (name, before, end, uplinks) in [
        ("uplinks.jsonl", "\n{", "}}}", 5),
        ("uplinks.csv", "\n2", "1207", 5),
        ("dynamodb.json", "\n{", "}}}}}}", 5),
        ("cloudwatch/filter-log-events.json", "Received", "\\n\"}", 2),
        ("cloudwatch/console.csv", "Received", "}}}", 2),
        ("cloudwatch/tail.txt", "Received event: {", "}}}", 2),
    ] {
        let text = sample(name);
        let from = text.rfind(before).unwrap() + before.len();
        for length in from..from + text[from..].find(end).unwrap() + end.len() {
            let replay = parse(&text[..length]);
            let found = (replay.uplinks, replay.link.unwrap().restarts);
            assert_eq!(found, (uplinks, 0), "{name} at {length}");
            assert!(has_notice(&replay, "is cut short"), "{name} at {length}");
        }
    }
    let events = sample("uplinks.jsonl").replacen("}}}\n", "\n", 1);
    assert!(Replay::parse("log", &events, None, None).is_err(), "a cut in the middle is damage");
}

#[test]
fn gzip_and_exports_are_unpacked() {
    let link = Some(LinkFit { sent: 8, lost: 2, bursts: 1, longest_burst: 2, restarts: 0 });
    for name in ["packed/uplinks.jsonl.gz", "packed/dynamodb-export.zip"] {
        let replay = Replay::read(&path(name), None, None).unwrap();
        assert_eq!((replay.rows, replay.link, replay.notices), (9, link, vec![]), "{name}");
    }

    let folder = tempfile::tempdir().unwrap();
    let (export, gzip) = (folder.path(), fs::read(path("packed/uplinks.jsonl.gz")).unwrap());
    fs::create_dir(export.join("data")).unwrap();
    fs::write(export.join("data/a.json.gz"), &gzip).unwrap();
    fs::write(export.join("manifest-summary.json"), r#"{"itemCount": 9}"#).unwrap();
    let manifest = ["a", "b"].map(|it| format!(r#"{{"dataFileS3Key": "x/data/{it}.json.gz"}}"#));
    fs::write(export.join("manifest-files.json"), manifest.join("\n")).unwrap();
    let replay = Replay::read(export, None, None).unwrap();
    let notice = r#"the export lacks 1 file that its manifest lists, such as "b.json.gz""#;
    assert_eq!((replay.link, replay.notices), (link, vec![notice.to_owned()]));

    fs::write(export.join("data/b.json.gz"), &gzip[..gzip.len() - 20]).unwrap();
    assert!(has_notice(&Replay::read(export, None, None).unwrap(), "b.json.gz is cut short"));
    fs::write(export.join("data/b.json.gz"), "{\"Item\": {}}\n{oops}\n{}").unwrap();
    let message = Replay::read(export, None, None).err().unwrap().message;
    assert!(message.contains("b.json.gz:2: this is not JSON"), "{message}");
}

#[test]
fn a_device_is_one_under_its_wireless_id_and_its_short_id() {
    // The first eight digits of `printf device-1 | sha256sum`.
    let events = sample("uplinks.jsonl").replacen("device-1", "SC-03204DE9", 2);
    let log = Log::parse("log", &events, &LogOptions::default()).unwrap();
    assert_eq!(
        log.devices.iter().map(|it| (&*it.id, it.rows)).collect::<Vec<_>>(),
        [("device-1", 9)]
    );
    assert_eq!(Replay::parse("log", &events, Some("SC-03204DE9"), None).unwrap().rows, 9);
}

#[test]
fn an_old_log_keeps_its_clock_times_across_a_change() {
    let rows =
        "2018-03-10T17:00-07:00,e50600a40b000000,1\n2018-03-11T17:00-06:00,e50601ba08000000,2\n";
    assert!(parse(rows).scenario.contains(r#"("1d1m", PlugIn)"#));
}
