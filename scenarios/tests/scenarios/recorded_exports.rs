//! Thermostat exports and carbon signals, as the services hand them out. The archives and workbooks
//! were written by Python's `zipfile`, openpyxl, xlwt and odfpy.

use sidetwin_scenarios::{RunOptions, Scenario, Setup};

use crate::recorded::{CARBON, HEADER, THERMOSTAT, read, source};

const FURNACE: &str = include_str!("samples/ecobee-furnace.csv");

/// Whether a scenario passes with this file, and its notices.
fn run(fields: &str, data: &str) -> (bool, Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let scenario = Scenario::load(&source(&folder, fields, data), &Setup::default()).unwrap();
    (scenario.run(RunOptions::default(), None).passed(), scenario.notices().to_vec())
}

fn starts(calls: &str) -> Vec<&str> {
    calls.split(", ").filter_map(|call| call.strip_suffix(" CoolCall(true)")).collect()
}

#[test]
fn a_workbook_plays_as_its_csv_does() {
    let calls =
        "8m CoolCall(true), 15m45s CoolCall(false), 25m HeatCall(true), 26m30s HeatCall(false)";
    let xlsx = include_bytes!("samples/packed/ecobee.xlsx");
    for data in [
        &xlsx[..],
        include_bytes!("samples/packed/ecobee.xls"),
        include_bytes!("samples/packed/ecobee.ods"),
    ] {
        assert_eq!(read("35m", THERMOSTAT, data).unwrap().0, calls);
        assert!(read("35m", THERMOSTAT, &data[..600]).unwrap_err().contains("cannot be read"));
    }
    let notices = read("10m", THERMOSTAT, xlsx).unwrap().1;
    assert_eq!(notices, [r#"passed over what holds no such data: "Notes""#]);
}

#[test]
fn the_months_of_a_zip_file_are_joined() {
    let (orders, notices) =
        read("24m", CARBON, include_bytes!("samples/packed/watttime.zip")).unwrap();
    assert_eq!(orders, "0s Moer(50), 5m Moer(25), 10m Moer(100), 15m Moer(75), 20m Moer(0)");
    assert_eq!(notices, [r#"passed over what holds no such data: "README.txt""#]);
}

#[test]
fn forecasts_and_other_column_names_are_read() {
    let version_2 = r#"{"generated_at": "2026-07-14T15:55:00Z", "forecast": [
        {"point_time": "2026-07-14T16:00:00Z", "value": 910.5, "ba": "PSCO"},
        {"point_time": "2026-07-14T16:05:00Z", "value": 1320, "ba": "PSCO"}]}"#;
    for data in [
        include_str!("samples/watttime-forecast.json"),
        include_str!("samples/watttime-other-names.csv"),
        version_2,
        &format!("[{version_2}]"),
        "Date,Time,MOER\n2026-07-14,16:00,910\n2026-07-14,16:05,1320\n",
    ] {
        assert_eq!(read("9m", CARBON, data).unwrap().0, "0s Moer(0), 5m Moer(100)", "{data}");
    }
}

#[test]
fn the_newest_forecast_and_the_first_region_count() {
    let data = "point_time,value,generated_at,region
        2026-07-14 16:00,900,2026-07-14 15:50,PSCO
        2026-07-14 16:05,950,2026-07-14 15:50,PSCO
        2026-07-14 16:05,800,2026-07-14 15:55,PSCO
        2026-07-14 16:05,999,2026-07-14 16:00,ERCOT\n";
    let (orders, notices) = read("9m", CARBON, data).unwrap();
    assert_eq!(orders, "0s Moer(100), 5m Moer(0)");
    assert_eq!(notices[0], r#"took the region "PSCO", and left out "ERCOT""#);
    assert_eq!(notices[1], "these are forecasts; the newest one for each time is used");
}

#[test]
fn a_refusal_names_what_is_missing_and_what_is_there() {
    let signal = "the signal (`value`, `MOER` or `percentile`)";
    for (data, message) in [
        (
            "Export\nts,smog\n2026-07-14 16:00,900\n",
            format!(r#"2: no column for {signal}; the columns are "ts", "smog""#),
        ),
        (
            "{\"data\": [\n{\"point_time\": \"2026-07-14T16:00Z\", \"smog\": 9}]}",
            format!(r#"2: no field for {signal}; the fields are "point_time", "smog""#),
        ),
        (
            "when;MOER\n2026-07-14 16:00;900\n",
            r#"1: no column for the time (`point_time` or `timestamp`); the columns are "when", "MOER""#.into(),
        ),
    ] {
        assert_eq!(read("1h", CARBON, data).unwrap_err(), message);
    }
}

#[test]
fn old_data_keeps_its_clock_times_across_either_years_change() {
    let spring = include_str!("samples/ecobee-spring.csv");
    let (calls, _) = read("3d1h", THERMOSTAT, spring).unwrap();
    assert_eq!(calls, "3d CoolCall(true), 3d30m CoolCall(false)");
    // Noon on a Saturday and on the Sunday after it, and the hours between them in the run's year.
    for (saturday, sunday, expected) in [
        ("2018-03-10", "2018-03-11", "1d"),
        ("2018-03-17", "2018-03-18", "23h"),
        ("2018-11-03", "2018-11-04", "1d"),
        ("2018-11-10", "2018-11-11", "1d1h"),
        ("2025-11-01", "2025-11-02", "1d1h"),
    ] {
        let data = format!("{HEADER}{saturday},12:00,60\n{sunday},12:00,60\n");
        let (calls, _) = read("2d", THERMOSTAT, data).unwrap();
        assert_eq!(starts(&calls), ["0s", expected], "{saturday}");
    }
}

#[test]
fn an_hour_that_the_old_clocks_skipped_is_a_gap() {
    let data = format!("{HEADER}2018-03-11,01:55,300\n2018-03-11,03:00,300\n");
    let (calls, notices) = read("1h10m", THERMOSTAT, data).unwrap();
    let expected =
        "0s CoolCall(true), 5m CoolCall(false), 1h5m CoolCall(true), 1h10m CoolCall(false)";
    assert_eq!(calls, expected);
    assert!(notices[2].starts_with("1 gap in the run, 1h in all"), "{notices:?}");
}

#[test]
fn the_mode_tells_a_furnace_from_a_heat_pump() {
    let fields = |more: &str, compressor: &str| {
        format!(
            r#"duration: "15m", {THERMOSTAT}, {more}
            expect: [At("7m", "thermostat.heat && {compressor}")]"#
        )
    };
    let heat_pump = FURNACE.replace(",heatStage", ",compressorHeatStage");
    assert!(run(&fields("", "compressor.starts == 0"), FURNACE).0);
    assert!(run(&fields("", "compressor.running"), &heat_pump).0);
    let (passed, notices) =
        run(&fields("loads: (heating: HeatPump),", "compressor.running"), FURNACE);
    assert!(passed && notices.iter().any(|notice| notice.contains("its modes show a Furnace")));
}

#[test]
fn a_heat_pumps_auxiliary_heat_starts_no_compressor() {
    let data = "Date,Time,System Mode,Heat Stage 1 (sec),Aux Heat 1 (sec)
        2026-07-14,10:00,compressorHeatStage1On,60,0
        2026-07-14,10:05,heatStage1On,0,300\n";
    let (calls, notices) = read("10m", THERMOSTAT, data).unwrap();
    assert_eq!(calls, "0s HeatCall(true), 1m HeatCall(false)");
    assert!(notices[0].starts_with("auxiliary heat ran without the compressor in 1 row"));
}

#[test]
fn rows_with_run_time_but_no_mode_play() {
    let found = read("25m", THERMOSTAT, include_str!("samples/ecobee-blank-mode.csv"));
    assert_eq!(found, Ok(("8m CoolCall(true), 15m30s CoolCall(false)".to_owned(), vec![])));
}

#[test]
fn a_cut_last_row_is_left_out() {
    let cut = &FURNACE[..FURNACE.find("00,300,").unwrap()];
    let (calls, notices) = read("5m", THERMOSTAT, cut).unwrap();
    assert_eq!(calls, "");
    assert!(notices.contains(&"3 is cut short, so the last record is left out".to_owned()));
}
