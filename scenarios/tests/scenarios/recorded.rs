//! Thermostat exports and carbon signals, as people save them. The samples are made up.

use sidetwin_scenarios::campaign::{Campaign, Request, Summary, Work};
use sidetwin_scenarios::live::Session;
use sidetwin_scenarios::{InputError, RunOptions, Scenario, Setup, Source};
use sidetwin_sim_core::{Entry, Instant, Sink};

const ECOBEE: &str = include_str!("samples/ecobee.csv");
const CARBON_CSV: &str = include_str!("samples/watttime.csv");
const CARBON_JSON: &str = include_str!("samples/watttime.json");
pub const THERMOSTAT: &str = r#"thermostat: Ecobee("data")"#;
pub const CARBON: &str = r#"carbon: WattTime("data")"#;
pub const HEADER: &str = "Date,Time,Cool Stage 1 (sec)\n";

#[derive(Default)]
struct Orders(Vec<String>);

impl Sink for Orders {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        if let Entry::Event { source: "ecobee" | "watttime", text, .. } = entry {
            self.0.push(format!("{at} {text}"));
        }
    }
}

pub fn source(folder: &tempfile::TempDir, fields: &str, data: impl AsRef<[u8]>) -> Source {
    std::fs::write(folder.path().join("data"), data).unwrap();
    Source {
        folder: folder.path().into(),
        ..Source::inline("test.ron", &format!("SideCharge({fields})"))
    }
}

/// What the file makes happen and the notices, or the error, without the folder's name.
pub fn read(
    duration: &str,
    fields: &str,
    data: impl AsRef<[u8]>,
) -> Result<(String, Vec<String>), String> {
    let folder = tempfile::tempdir().unwrap();
    let source = source(&folder, &format!("duration: \"{duration}\", {fields}"), data);
    let short =
        |text: &str| text.rsplit_once("/data").unwrap().1.trim_start_matches([':', ' ']).to_owned();
    let scenario = Scenario::load(&source, &Setup::default())
        .map_err(|error: InputError| short(&error.message))?;
    let mut orders = Orders::default();
    scenario.run(RunOptions::default(), Some(&mut orders));
    Ok((orders.0.join(", "), scenario.notices().iter().map(|notice| short(notice)).collect()))
}

fn utf16(text: &str) -> Vec<u8> {
    "\u{FEFF}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}

fn european(text: &str) -> String {
    text.replace(',', ";").replace('.', ",")
}

#[test]
fn run_times_become_calls_and_a_gap_is_reported() {
    // 120 s at the end of a row, a whole row and 45 s are one cycle.
    let calls =
        "8m CoolCall(true), 15m45s CoolCall(false), 25m HeatCall(true), 26m30s HeatCall(false)";
    let gap = "1 gap in the run, 5m in all, from 2026-07-14 10:20; no call is made there";
    let expected = Ok((calls.to_owned(), vec![gap.to_owned()]));
    let (titles, rows) = ECOBEE.split_at(ECOBEE.find("2026-07-14,10:00").unwrap());
    for (variant, data) in [
        ECOBEE.into(),
        format!("\u{FEFF}{}", ECOBEE.replace('\n', "\r\n")).into_bytes(),
        utf16(&ECOBEE.replace(',', "\t")),
        ECOBEE.chars().map(|letter| letter as u8).collect(),
        [&b"#,\xD6\xD0\xCE\xC4 \xFF\n"[..], ECOBEE.as_bytes()].concat(),
        european(ECOBEE).replace("2026-07-14", "14.07.2026").into(),
        format!("My \"house\nsep=,\n\n{ECOBEE},,,,\nTotal,,,,,,,,,465,0,90,555\n").into(),
        ECOBEE.to_uppercase().replace("\n2026", "\n\n  \n2026").into(),
        ECOBEE.replace("2026-07-14", "7/14/26").replace(":00,", ":00 AM,").into(),
        ECOBEE.replace("2026-07-14", "\"Jul 14, 2026\"").replace(":00,", ",").into(),
        ECOBEE.replace("2026-07-14", "46217").replace("10:05:00", "0.420138889").into(),
        format!("{titles}{}", rows.lines().rev().collect::<Vec<_>>().join("\n")).into(),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(read("35m", THERMOSTAT, data), expected, "variant {variant}");
    }
}

#[test]
fn joined_exports_count_once() {
    let (calls, notices) = read("20m", THERMOSTAT, ECOBEE.repeat(2)).unwrap();
    assert_eq!(calls, "8m CoolCall(true), 15m45s CoolCall(false)");
    assert_eq!(
        notices,
        ["left out 6 rows with a repeated time, from 2026-07-14 10:00; 0 had other values"]
    );
}

fn hour(date: &str, hour: u32, first_s: u32) -> String {
    (0..12)
        .map(|row| format!("{date},{hour}:{:02},{}\n", row * 5, if row == 0 { first_s } else { 0 }))
        .collect()
}

#[test]
fn the_clocks_change_in_denver() {
    let rows = |date, hours: &[u32]| {
        HEADER.to_owned() + &hours.iter().map(|&it| hour(date, it, 60)).collect::<String>()
    };
    let starts = |calls: &str| {
        calls
            .split(", ")
            .filter_map(|call| call.strip_suffix(" CoolCall(true)"))
            .collect::<Vec<_>>()
            .join(" ")
    };
    for (date, hours, expected, notice) in [
        (
            "2026-11-01",
            &[0, 1, 1, 2][..],
            "0s 1h 2h 3h",
            "the clocks go back at 2026-11-01 01:00; took 12 rows for the repeated hour",
        ),
        (
            "2026-11-01",
            &[0, 1, 2],
            "0s 1h 3h",
            "1 gap in the run, 1h in all, from 2026-11-01 01:00; no call is made there",
        ),
        (
            "2026-03-08",
            &[0, 1, 2, 3, 4],
            "0s 1h 2h 3h",
            "left out 12 rows from 2026-03-08 02:00, an hour that Denver's clocks skip",
        ),
    ] {
        let (calls, notices) = read("4h", THERMOSTAT, rows(date, hours)).unwrap();
        assert_eq!((starts(&calls).as_str(), notices[1].as_str()), (expected, notice));
    }
}

#[test]
fn the_data_is_laid_over_the_run_by_its_dates() {
    let start = |time: &str| format!("{THERMOSTAT}, start: \"{time}\"");
    assert_eq!(
        read("9m", &start("14 July 2026 10:10"), ECOBEE).unwrap().0,
        "0s CoolCall(true), 5m45s CoolCall(false)"
    );
    let error = read("1h", &start("2026-07-15T10:00:00-06:00"), ECOBEE).unwrap_err();
    assert_eq!(
        error,
        "covers 2026-07-14 10:00 to 2026-07-14 10:35, and none of the run from 2026-07-15 10:00; set `start`"
    );
    let (calls, notices) = read("10m", THERMOSTAT, ECOBEE.replace("2026-", "2024-")).unwrap();
    assert_eq!(
        (&*calls, &*notices[1]),
        ("8m CoolCall(true)", "moved 104 weeks on, since the device's clock begins in 2026")
    );
}

#[test]
fn a_whole_year_plays_from_its_first_row_by_the_wall_clock() {
    // One call at noon on the first day of each month, and a last row on New Year's Eve.
    for year in [2020, 2024, 2025, 2026] {
        let row = |month| format!("{year}-{month}-01,12:00,60\n");
        let data =
            format!("{HEADER}{}{year}-12-31,23:55,0\n", (1..=12).map(row).collect::<String>());
        let (calls, _) = read("364d", THERMOSTAT, data).unwrap();
        assert!(
            calls.starts_with("0s CoolCall(true), 1m CoolCall(false), 31d CoolCall(true)"),
            "{calls}"
        );
        assert_eq!(calls.matches("true").count(), 12);
    }
    // 10 March was in summer time in 2020, and 312 weeks on it is not.
    let fields = format!("{THERMOSTAT}, start: \"2026-03-03 11:00\"");
    let (calls, _) = read("2h", &fields, format!("{HEADER}2020-03-10,12:00,60\n")).unwrap();
    assert_eq!(calls, "1h CoolCall(true), 1h1m CoolCall(false)");
}

#[test]
fn a_second_export_may_have_other_columns_and_come_newest_first() {
    let second = "\u{FEFF}#,Thermostat\nTime,Heat Stage 1 (sec),Date\n10:05,20,2026-07-14\n";
    let (calls, _) =
        read("10m", THERMOSTAT, format!("{HEADER}2026-07-14,10:00,10\n{second}")).unwrap();
    assert_eq!(
        calls,
        "0s CoolCall(true), 10s CoolCall(false), 5m HeatCall(true), 5m20s HeatCall(false)"
    );
    let rows = "2026-11-01,2:00,0\n2026-11-01,1:00,20\n2026-11-01,1:00,10\n2026-11-01,0:00,0\n";
    let (calls, _) = read("3h", THERMOSTAT, format!("{HEADER}{rows}")).unwrap();
    assert_eq!(
        calls,
        "1h CoolCall(true), 1h10s CoolCall(false), 2h CoolCall(true), 2h20s CoolCall(false)"
    );
}

#[test]
fn a_midnight_shows_whether_the_day_or_the_month_comes_first() {
    for (before, after) in [("7/4/2026", "7/5/2026"), ("04/07/2026", "05/07/2026")] {
        let data = format!("{HEADER}{before},23:55,0\n{after},0:00,10\n");
        let fields = format!("{THERMOSTAT}, start: \"2026-07-05T06:00:00Z\"");
        assert_eq!(read("1m", &fields, data).unwrap().0, "0s CoolCall(true), 10s CoolCall(false)");
    }
}

#[test]
fn a_bad_file_names_its_line_and_cause() {
    let rows = |rows: &str| format!("title\n{HEADER}\n{rows}\n").into_bytes();
    for (fields, data, message) in [
        (
            THERMOSTAT,
            rows("7/4/2026,10:00,0"),
            r#"4: "7/4/2026 10:00" may have the day or the month first"#,
        ),
        (
            THERMOSTAT,
            rows("7/14/2026,10:00,0\n14/7/2026,10:05,0"),
            r#"5: "14/7/2026 10:05" has day and month the other way round"#,
        ),
        (THERMOSTAT, rows("2026-02-30,10:00,0"), r#"4: "2026-02-30 10:00" is not a date"#),
        (THERMOSTAT, rows("2026-07-14,25:00,0"), r#"4: "2026-07-14 25:00" has no time of day"#),
        (
            THERMOSTAT,
            rows("2026-07-14,10:00,0\n\n2026-07-14,10:05,301"),
            r#"6: "301" is not a run time"#,
        ),
        (THERMOSTAT, rows("2026-07-14,10:00,1,5"), "4: this row has 4 values, and the header 3"),
        (
            THERMOSTAT,
            rows("2026-07-14,10:00,0\n2026-07-14,10:01,0"),
            "its rows must be 5 minutes apart",
        ),
        (THERMOSTAT, CARBON_CSV.into(), "1: no column for the time (`Date` and `Time`)"),
        (THERMOSTAT, b"PK\x03\x04".into(), "is a zip file that cannot be read"),
        (
            CARBON,
            "point_time;value\n2026-07-14 16:00;1.012".into(),
            r#"2: "1.012" may have thousands or decimals"#,
        ),
        (
            CARBON,
            "point_time,value\n2026-07-14 16:00,#DIV/0!".into(),
            r##"2: "#DIV/0!" is not a number"##,
        ),
        (
            CARBON,
            "point_time,value\n2026-07-14 16:00,80".into(),
            "no value is over 100, so they may be percentiles or lbs/MWh",
        ),
        (
            CARBON,
            "point_time,percentile\n2026-07-14 16:00,101".into(),
            r#"2: "101" is not a percentile"#,
        ),
        (
            CARBON,
            "point_time,value\n1.78404E+12,900".into(),
            r#"2: "1.78404E+12" has lost its last digits"#,
        ),
        (CARBON, "{\"data\": [\n{\"value\": }]}".into(), "2: this is not JSON"),
        (CARBON, "[".repeat(100_000).into(), "1: this is not JSON"),
    ] {
        let error = read("1h", fields, data).unwrap_err();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn rates_become_percentiles_in_every_format() {
    let expected = Ok((
        "0s Moer(50), 5m Moer(25), 10m Moer(100), 15m Moer(75), 20m Moer(0)".to_owned(),
        vec![],
    ));
    for (variant, data) in [
        CARBON_CSV.into(),
        CARBON_JSON.into(),
        utf16(CARBON_JSON),
        european(CARBON_CSV).replace(";1", ";1.").into(),
        CARBON_CSV
            .replace("point_time,value", "timestamp,MOER (lbs/MWh)")
            .replace("+00:00", "")
            .into(),
        CARBON_CSV.replace(" 16:", "T21:").replace("+00:00", "+0500").into(),
        CARBON_CSV.replace("1012.5", "\"1,012.5\"").replace("1400.0", "\"1,400\"").into(),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(read("24m", CARBON, data), expected, "variant {variant}");
    }
}

#[test]
fn a_percentile_looks_24_hours_ahead() {
    // A day that rises by the hour, then a cleaner one that does too.
    let row = |hour: u32| {
        format!(
            "{},{}\n",
            1_784_044_800 + hour * 3600,
            if hour < 24 { 900 + hour } else { 500 + hour }
        )
    };
    let (orders, _) =
        read("47h", CARBON, "timestamp,MOER\n".to_owned() + &(0..48).map(row).collect::<String>())
            .unwrap();
    // Hour h of either day has h of the other 23 below it.
    let expected: Vec<String> = (0..48)
        .map(|hour| format!("Moer({})", (f64::from(hour % 24) * 100.0 / 23.0).round()))
        .collect();
    assert_eq!(
        orders.split(", ").map(|order| order.split_once(' ').unwrap().1).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn an_index_is_taken_as_it_is_and_moves_the_scheduler() {
    let point = |minute, value| {
        format!(r#"{{"point_time": "2026-07-14T16:{minute:02}:00Z", "value": {value}}}"#)
    };
    let points = [point(0, 20), point(5, 90), point(10, 90), point(25, 40)].join(",");
    let data = format!(r#"{{"data": [{points}], "meta": {{"units": "percentile"}}}}"#);
    let (orders, notices) = read("29m", CARBON, &data).unwrap();
    assert_eq!(orders, "0s Moer(20), 5m Moer(90), 15m Moer(0), 25m Moer(40)");
    assert_eq!(
        notices,
        ["1 gap in the run, 10m in all, from 2026-07-14 10:15; the index is 0 there"]
    );
    let checks = r#"steps: [("0s", PlugIn)], expect: [At("4m", "ev.charging"), At("14m", "!ev.charging"), AtEnd("ev.charging")]"#;
    let folder = tempfile::tempdir().unwrap();
    let source = source(&folder, &format!("duration: \"29m\", {CARBON}, {checks}"), data);
    assert!(
        Scenario::load(&source, &Setup::default())
            .unwrap()
            .run(RunOptions::default(), None)
            .passed()
    );
}

#[test]
fn a_live_session_plays_the_same_rows_as_a_run() {
    let old_year = format!("{HEADER}2025-01-01,0:00,0\n2025-01-01,0:05,300\n2025-12-31,23:55,0\n");
    let around_the_default = format!("{HEADER}2026-07-14,9:00,0\n2026-07-14,10:05,300\n");
    for data in [old_year, around_the_default] {
        let folder = tempfile::tempdir().unwrap();
        let source = source(&folder, &format!("duration: \"10m\", {THERMOSTAT}"), data);
        let mut session = Session::new(&source, &Setup::default()).unwrap();
        session.wait("6m".parse().unwrap()).unwrap();
        assert!(
            session.signals().any(|(signal, on)| signal.name == "thermostat.cool" && on == 1.0)
        );
        session.save().unwrap();
    }
}

#[test]
fn a_finding_still_finds_its_file_from_another_folder() {
    let folder = tempfile::tempdir().unwrap();
    let fields = format!(r#"duration: "30m", wiring: SharedPin, {THERMOSTAT}"#);
    let source = source(&folder, &fields, ECOBEE);
    let request =
        Request { source, overrides: vec![], image: None, abi: None, work: Work::Explore(1) };
    let campaign = Campaign::new(request, None).unwrap();
    let Summary::Explore(found) = campaign.summarise(&[campaign.run(0).unwrap()]).unwrap() else {
        panic!()
    };
    let scenario = campaign.load_finding("elsewhere/finding.ron", &found.findings[0]).unwrap();
    assert_eq!(scenario.files(), [folder.path().join("data")]);
}
