//! Logs of uplinks: made-up ones packed with Python's `struct`, and those of runs with a known loss.

use proptest::prelude::*;
use sidetwin_scenarios::RunOptions;
use sidetwin_scenarios::replay::{Disagreement, LinkFit, Replay, UplinkLog};
use sidetwin_sim_core::Duration;

use crate::load;

const EVENTS: &str = include_str!("samples/uplinks.jsonl");
const TABLE: &str = include_str!("samples/uplinks.csv");
const DYNAMO: &str = include_str!("samples/dynamodb.json");
const STATUS: &str = r#"{"eventType": "error", "WirelessDeviceId": "device-1", "timestamp": "2026-07-14T16:30:00Z", "Sidewalk": {"Seq": 9}}"#;
const IDLE: &str = "e50900a40b0000040000000000";

pub fn parse(text: &str) -> Replay {
    Replay::parse("log", text, None, None).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn log_of(scenario: &str) -> String {
    let scenario = load(scenario);
    let mut log = UplinkLog::new(&scenario, Vec::new()).unwrap();
    scenario.run(RunOptions::default(), Some(&mut log));
    String::from_utf8(log.finish().unwrap()).unwrap()
}

fn disagreements(replay: &Replay) -> Vec<Disagreement> {
    replay.disagreements(&load(&replay.scenario))
}

#[test]
fn every_format_gives_the_same_scenario() {
    let items = || {
        DYNAMO
            .lines()
            .filter(|line| line.starts_with("{\"dev"))
            .map(|line| line.trim_end_matches(','))
    };
    let console = items().map(|item| {
        let item: serde_json::Value = serde_json::from_str(item).unwrap();
        let data = item
            .get("data")
            .map_or(String::new(), |data| data["M"].to_string().replace('"', "\"\""));
        format!(
            "device-1,{},\"{data}\",{}\n",
            item["timestamp"]["N"],
            item["seq"]["N"].as_str().unwrap_or("")
        )
    });
    for (variant, text) in [
        EVENTS.to_owned(),
        format!("[{}]", EVENTS.trim().replace('\n', ",\n")),
        TABLE.to_owned(),
        TABLE.split_once('\n').unwrap().1.to_owned(),
        TABLE
            .replace(',', ";")
            .replace('.', ",")
            .replace("time;payload", "Export\n\nReceived at;PayloadData"),
        TABLE.replace('Z', "").replace("time,payload,seq", "Time (UTC),PayloadData,WirelessMetadata.Sidewalk.Seq"),
        TABLE.replace("T16:", " 10:").replace('Z', " MDT"),
        serde_json::json!({ "events": EVENTS.lines().map(|line| serde_json::json!({ "timestamp": 1, "message": line })).collect::<Vec<_>>() }).to_string(),
        format!("{EVENTS}{STATUS}"),
        DYNAMO.to_owned(),
        items().map(|item| format!("{{\"Item\": {item}}}\n")).collect(),
        "device_id,timestamp,data,seq\n".to_owned() + &console.collect::<String>(),
    ]
    .iter()
    .enumerate()
    {
        let replay = parse(text);
        let link = LinkFit { sent: 8, lost: 2, bursts: 1, longest_burst: 2, restarts: 0 };
        assert_eq!(
            (replay.rows, replay.uplinks, replay.link),
            (9, 6, Some(link)),
            "variant {variant}"
        );
        let (_, scenario) = replay.scenario.split_once('\n').unwrap();
        assert_eq!(
            scenario,
            r#"SideCharge(
    name: "Replay of log",
    duration: "57m",
    start: "2026-07-14T09:58:58-06:00",
    link: (retries: 0, loss: 0.250000),
    loads: (car_amps: 24.0, battery_kwh: 1000, arrival_percent: 0),
    steps: [
        ("6m", PlugIn),
        ("11m", CoolCall(true)),
        ("21m", CoolCall(false)),
        ("56m", Unplug),
    ],
)
"#,
            "variant {variant}"
        );
    }
}

#[test]
fn a_device_without_the_interlock_disagrees_for_the_whole_call() {
    let expected = Disagreement {
        at: Duration::from_mins(11).into(),
        time: "2026-07-14T10:09:58-06:00".into(),
        length: Duration::from_mins(10),
        aspect: "relay",
        device: "allows charging".into(),
        twin: "blocks charging".into(),
        context: vec!["cool"],
    };
    assert_eq!(disagreements(&parse(EVENTS)), [expected]);
}

#[test]
fn the_loss_of_a_run_is_found_again() {
    // The link, the share of messages that it loses, and their mean run if they come in bursts.
    for (link, loss, burst) in [
        ("(gateways: 4)", 0.0, None),
        ("(retries: 0, loss: 0.2)", 0.2, None),
        ("(retries: 3, loss: 0.5)", 0.0625, None),
        ("(retries: 0, loss: 0.4, gateways: 2)", 0.16, None),
        ("(retries: 0, burst: (enter: 0.02777, leave: 0.25))", 0.1, Some(4.0)),
    ] {
        // Half a year takes the sequence numbers past their wrap.
        let replay = parse(&log_of(&format!(r#"SideCharge(duration: "180d", link: {link})"#)));
        let fit = replay.link.unwrap();
        let sigma =
            f64::sqrt(loss * (1.0 - loss) * (2.0 * burst.unwrap_or(1.0) - 1.0) / fit.sent as f64);
        assert!(fit.sent > 1 << 14 && (fit.loss() - loss).abs() <= 4.0 * sigma, "{link}: {fit:?}");
        assert_eq!((fit.is_bursty(), fit.restarts), (burst.is_some(), 0), "{link}: {fit:?}");
        let sigma = f64::sqrt(12.0 / fit.bursts as f64);
        assert!(
            burst.is_none_or(|burst| (fit.burst_length() - burst).abs() < 4.0 * sigma),
            "{fit:?}"
        );
        // The fitted link loses as much again.
        let again = parse(&log_of(&replay.scenario)).link.unwrap();
        assert!(
            (again.loss() - fit.loss()).abs() < 0.025 && again.is_bursty() == fit.is_bursty(),
            "{again:?}"
        );
    }
}

#[test]
fn the_twin_agrees_with_itself() {
    for fields in [
        r#"duration: "20d", thermostat: House(), driver: Commuter(), link: (loss: 0.3, gateways: 2)"#,
        r#"duration: "3h", steps: [("1m", PlugIn), ("5m", CoolCall(true)), ("6m", Press), ("15m", Hold("4s")),
            ("30m", CoolCall(false)), ("40m", Shell("app evse pause")), ("1h", PowerOff), ("61m", PowerOn),
            ("70m", Downlink("10 00 1E 00")), ("2h", CarBattery(100)), ("150m", CarBattery(50))]"#,
        r#"duration: "3h", steps: [("10m", LinkDown), ("20m", PlugIn), ("30m", HeatCall(true)), ("50m", HeatCall(false)), ("2h", LinkUp)]"#,
    ] {
        let replay = parse(&log_of(&format!("SideCharge({fields})")));
        assert_eq!(disagreements(&replay), [], "{}", replay.scenario);
    }
}

#[test]
fn faults_and_missed_windows_show() {
    for (fields, aspect, device) in [
        (r#"steps: [("1m", PlugIn), ("10m", AdcStuck(Clamp, 0))]"#, "current", "sees no current"),
        (r#"steps: [("10m", PinFail(Heat))]"#, "faults", "has fault_sensor"),
        (
            r#"start: "2026-07-14T16:30:00-06:00", cloud: (scheduler: false)"#,
            "relay",
            "allows charging",
        ),
        (r#"steps: [("10m", Moer(90))]"#, "relay", "blocks charging"),
    ] {
        let found =
            disagreements(&parse(&log_of(&format!(r#"SideCharge(duration: "1h", {fields})"#))));
        assert_eq!((found[0].aspect, found[0].device.as_str()), (aspect, device));
    }
}

fn fit(numbers: &[(u32, u32)]) -> (usize, LinkFit) {
    let row = |(at_s, seq): &(u32, u32)| format!("{},{IDLE},{seq}\n", 1_784_044_800 + at_s);
    let replay = parse(&numbers.iter().map(row).collect::<String>());
    (replay.uplinks, replay.link.unwrap())
}

#[test]
fn wraps_restarts_and_overtaking_are_no_loss() {
    let link = |sent, lost, restarts| LinkFit {
        sent,
        lost,
        bursts: lost.min(1),
        longest_burst: lost,
        restarts,
    };
    assert_eq!(fit(&[(0, 16_382), (900, 16_383), (1800, 1)]), (3, link(4, 1, 0)));
    assert_eq!(fit(&[(0, 65_535), (900, 0)]), (2, link(2, 0, 0)));
    assert_eq!(fit(&[(0, 700), (900, 701), (1000, 0), (1900, 1)]), (4, link(4, 0, 1)));
    assert_eq!(fit(&[(0, 0), (900, 1), (1800, 0), (2700, 1)]), (4, link(4, 0, 1)));
    assert_eq!(fit(&[(0, 5), (10, 7), (14, 6), (70, 5), (900, 8)]), (4, link(4, 0, 0)));
    assert_eq!(fit(&[(0, 15_799), (3600, 0), (4500, 1)]), (3, link(3, 0, 1)));
    assert_eq!(fit(&[(0, 5), (900, 5000)]), (2, link(2, 0, 1)));
}

#[test]
fn without_numbers_or_times_it_does_what_it_can() {
    let unnumbered: String =
        TABLE.lines().map(|line| format!("{}\n", line.rsplit_once(',').unwrap().0)).collect();
    let replay = parse(&unnumbered);
    assert_eq!((replay.uplinks, replay.link, replay.notices.len()), (6, None, 1));
    let timeless = parse(&EVENTS.replace("Timestamp", "Other"));
    assert!(timeless.uplinks == 6 && timeless.scenario.contains("2026-07-14T09:58:46-06:00"));
}

#[test]
fn the_repeated_hour_goes_by_the_devices_clock() {
    let log = log_of(r#"SideCharge(duration: "5h", start: "2026-10-31T23:00:00-06:00")"#);
    let row = |line: &str| {
        let event: serde_json::Value = serde_json::from_str(line).unwrap();
        let sidewalk = &event["WirelessMetadata"]["Sidewalk"];
        let time: jiff::Timestamp = sidewalk["Timestamp"].as_str().unwrap().parse().unwrap();
        let is_summer = time < "2026-11-01T08:00:00Z".parse().unwrap();
        let local = jiff::tz::offset(if is_summer { -6 } else { -7 }).to_datetime(time);
        format!("{local},{},{}\n", event["PayloadData"], sidewalk["Seq"])
    };
    let mut rows: Vec<String> = log.lines().map(row).collect();
    rows.sort();
    assert_eq!(
        parse(&format!("timestamp_mt,raw_payload,seq\n{}", rows.concat())).scenario,
        parse(&log).scenario
    );
}

#[test]
fn a_doubtful_log_gets_a_notice() {
    let holed = format!("1784044800,{IDLE},1\n1784144800,{IDLE},100\n");
    for (text, notice) in [
        (TABLE.replace("T16:", "T10:"), "the device's clock is 5h59m48s ahead of the log's"),
        (holed, "one run of 98 is most of the loss"),
        (DYNAMO.replace("\"Count\"", "\"LastEvaluatedKey\""), "this is one page of a scan"),
        (format!("{EVENTS}{STATUS}"), "passed over 1 row without an uplink"),
        (EVENTS.replace("Timestamp", "Other"), "no times were found"),
    ] {
        assert!(parse(&text).notices[0].starts_with(notice), "{notice}");
    }
}

#[test]
fn what_is_unclear_is_asked_for() {
    let two = EVENTS.replacen("device-1", "device-2", 1);
    let zoneless = TABLE.replace('Z', "");
    for (text, message) in [
        (&*two, "log: has uplinks of 2 devices"),
        (&zoneless, r#"log:2: "2026-07-14T16:00:00.000" has no offset, so its zone is unknown"#),
        ("time,payload\n1784044800,e50", r#"log:2: "e50": hex needs two digits for each byte"#),
        ("time,payload\n1784044800,ffff", "log: has no telemetry of SideCharge"),
        (
            &format!("time,payload\n1784044800,{IDLE}\n,{IDLE}\n1784044900,{IDLE}"),
            "log:3: this row has no time",
        ),
    ] {
        assert_eq!(Replay::parse("log", text, None, None).err().unwrap().message, message);
    }
    assert_eq!(Replay::parse("log", &two, Some("device-1"), None).unwrap().uplinks, 5);
    assert_eq!(
        Replay::parse("log", &zoneless, None, Some("utc")).unwrap().scenario,
        parse(TABLE).scenario
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::with_cases(128) })]

    #[test]
    fn the_count_is_exact_whatever_is_dropped_or_copied(
        first in 0..16_384u32, copies in prop::collection::vec(0..4u32, 1..200),
    ) {
        let copies = [&[1][..], &copies, &[1]].concat();
        let rows = (0..).zip(&copies).flat_map(|(index, &count)| (0..count).map(move |copy| (index * 900 + copy, (first + index) % 16_384)));
        let (uplinks, link) = fit(&rows.collect::<Vec<_>>());
        let lost = copies.iter().filter(|&&count| count == 0).count();
        let bursts = copies.windows(2).filter(|pair| pair[0] > 0 && pair[1] == 0).count() as u64;
        let longest_burst = copies.split(|&count| count > 0).map(<[u32]>::len).max().unwrap() as u64;
        prop_assert_eq!((uplinks, link), (copies.len() - lost, LinkFit { sent: copies.len() as u64, lost: lost as u64, bursts, longest_burst, restarts: 0 }));
    }
}
