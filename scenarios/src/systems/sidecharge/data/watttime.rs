//! WattTime's marginal emissions, turned into the index that the scheduler reads.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::input::Input;
use super::table::{Layout, Table, listed, shown};
use super::time::{Stamp, is_clock};
use super::timeline::{Series, drop_repeats, only_changes, stretches};
use crate::InputError;

const HORIZON: SignedDuration = SignedDuration::from_hours(24);
const USUAL_PERIOD: SignedDuration = SignedDuration::from_mins(5);
const PERIODS: std::ops::RangeInclusive<SignedDuration> =
    SignedDuration::from_mins(1)..=SignedDuration::from_hours(1);
/// The scheduler takes an index that it cannot fetch for a low one.
const MISSING_PERCENT: u8 = 0;
const TIME: usize = 0;
const PERCENTILE: usize = 1;
const RATE: usize = 2;
const VALUE: usize = 3;
const DATE: usize = 4;
const FORECAST_TIME: usize = 5;
const REGION: usize = 6;

const LAYOUT: Layout = Layout {
    columns: &[
        &[
            "pointtime",
            "pointtimeutc",
            "timestamp",
            "timestamputc",
            "datetime",
            "datetimeutc",
            "time",
            "timeutc",
            "ts",
        ],
        &["percentile", "percent"],
        &["moer", "co2moer", "moervalue", "co2rate", "emissionsrate", "lbsmwh", "lbsco2permwh"],
        &["value"],
        &["date"],
        &["generatedat"],
        &["region", "ba"],
    ],
    lacks: |has| {
        if !has[TIME] && !has[DATE] {
            return Some("the time (`point_time` or `timestamp`)");
        }
        let has_value = has[PERCENTILE] || has[RATE] || has[VALUE];
        (!has_value).then_some("the signal (`value`, `MOER` or `percentile`)")
    },
    times: &[TIME, DATE],
    shared: &[FORECAST_TIME, REGION],
    bare: &[],
    log: None,
};

pub(crate) fn parse(input: &Input, zone: &TimeZone) -> Result<Series<u8>, InputError> {
    let (name, mut table) = (&input.name, Table::read(input, &LAYOUT)?);
    let mut notices = std::mem::take(&mut table.notices);
    notices.extend(keep_one_region(&mut table));
    let column = value_column(&mut table);
    let units = table.meta["units"].as_str().map(str::to_lowercase);
    let is_index = column == PERCENTILE || units.as_deref() == Some("percentile");

    let mut rows = rows(&table, column, is_index)?;
    if table.has(FORECAST_TIME) {
        rows.dedup_by_key(|(time, _)| *time);
        notices.push("these are forecasts; the newest one for each time is used".to_owned());
    }
    notices.extend(drop_repeats(&mut rows, zone));
    if let Some(signal) = table.meta["signal_type"].as_str().filter(|it| *it != "co2_moer") {
        notices.push(format!("its signal {} is taken for carbon", shown(signal)));
    }
    if rows.is_empty() {
        return Err(InputError::new(name, "has no row with a value"));
    }
    if !is_index
        && !table.present[RATE]
        && units.is_none()
        && rows.iter().all(|(_, value)| *value <= 100.0)
    {
        let help = "name the column `percentile` or `MOER`".to_owned();
        return Err(InputError::new(
            name,
            "no value is over 100, so they may be percentiles or lbs/MWh",
        )
        .with_help(help));
    }

    let mut steps: Vec<SignedDuration> =
        rows.windows(2).map(|pair| pair[1].0.duration_since(pair[0].0)).collect();
    steps.sort_unstable();
    let period = steps
        .get(steps.len().saturating_sub(1) / 2)
        .map_or(USUAL_PERIOD, |&step| step.min(*PERIODS.end()));
    if period < *PERIODS.start() {
        return Err(InputError::new(name, "its rows must be at least a minute apart"));
    }
    let covered = stretches(rows.iter().map(|(time, _)| *time), period);
    let percents = if is_index {
        rows.iter().map(|(_, value)| value.round() as u8).collect()
    } else {
        ranks(&rows)
    };
    let mut values: Vec<(Timestamp, u8)> =
        rows.iter().map(|(time, _)| *time).zip(percents).collect();
    values.extend(covered.iter().map(|stretch| (stretch.end, MISSING_PERCENT)));
    values.push((Timestamp::MIN, MISSING_PERCENT));
    values.sort_by_key(|(time, _)| *time);
    Ok(Series { covered, changes: only_changes(values), heating: None, notices })
}

/// Keeps the first row's region, since the rates of two grids are not ranked together.
fn keep_one_region(table: &mut Table) -> Option<String> {
    let first: Box<str> = table.cells(REGION).find(|region| !region.is_empty())?.into();
    let is_other = |region: &str| !region.is_empty() && *region != *first;
    let others = table.rows.extract_if(.., |row| is_other(&row.cells[REGION]));
    let others: BTreeSet<String> = others.map(|row| row.cells[REGION].to_string()).collect();
    let names = listed(others.iter().map(String::as_str));
    (!others.is_empty()).then(|| format!("took the region {}, and left out {names}", shown(&first)))
}

/// The column to read. Joined exports may call the rate `MOER` in one and `value` in the next.
fn value_column(table: &mut Table) -> usize {
    if table.present[PERCENTILE] {
        return PERCENTILE;
    }
    for row in table.rows.iter_mut().filter(|row| row.cells[RATE].is_empty()) {
        row.cells.swap(RATE, VALUE);
    }
    RATE
}

/// The values in time order. Of those with the same time, the newest forecast is first.
fn rows(table: &Table, column: usize, is_index: bool) -> Result<Vec<(Timestamp, f64)>, InputError> {
    let stamps = match table.has(DATE) {
        true if table.cells(TIME).any(is_clock) => table.stamps(DATE, Some(TIME))?,
        true if !table.has(TIME) => table.stamps(DATE, None)?,
        _ => table.stamps(TIME, None)?,
    };
    let in_utc = |stamp: Option<Stamp>| match stamp? {
        Stamp::Exact(time) => Some(time),
        Stamp::Local(time) => Offset::UTC.to_timestamp(time).ok(),
    };
    let (values, forecast_times) = (table.numbers(column)?, table.stamps(FORECAST_TIME, None)?);
    let mut rows = Vec::new();
    for (row, (stamp, value)) in stamps.into_iter().zip(values).enumerate() {
        let time = in_utc(stamp).ok_or_else(|| table.mistake(row, "this row has no time"))?;
        let Some(value) = value else { continue };
        if is_index && !(0.0..=100.0).contains(&value) {
            return Err(table.bad_cell(row, column, "is not a percentile, from 0 to 100"));
        }
        rows.push((time, Reverse(in_utc(forecast_times[row])), value));
    }
    rows.sort_by_key(|&(time, made, _)| (time, made));
    Ok(rows.into_iter().map(|(time, _, value)| (time, value)).collect())
}

/// Each value's percentile among the next 24 hours, as if the forecast were perfect. Where the
/// data ends sooner, among the 24 hours up to that end. Equal values share the middle of their ranks.
fn ranks(rows: &[(Timestamp, f64)]) -> Vec<u8> {
    let rank = |&(time, value): &(Timestamp, f64)| {
        let ahead = &rows[..rows.partition_point(|(other, _)| *other < time + HORIZON)];
        let from = ahead[ahead.len() - 1].0 - HORIZON;
        let window = &ahead[ahead.partition_point(|(other, _)| *other <= from)..];
        let halves = |&(_, other): &(Timestamp, f64)| {
            usize::from(other < value) + usize::from(other <= value)
        };
        let others = window.len() - 1;
        match window.iter().map(halves).sum::<usize>() - 1 {
            _ if others == 0 => 50,
            halves => ((100 * halves + others) / (2 * others)) as u8,
        }
    };
    rows.iter().map(rank).collect()
}
