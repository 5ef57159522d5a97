//! WattTime's marginal emissions, turned into the index that the scheduler reads.

use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::table::{Layout, Table, shown};
use super::time::Stamp;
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

const LAYOUT: Layout = Layout {
    columns: &[
        &["pointtime", "timestamp", "datetime", "time"],
        &["percentile", "percent"],
        &["moer", "co2moer", "lbsmwh", "lbsco2permwh"],
        &["value"],
    ],
    is_enough: |has| has[TIME] && has[PERCENTILE..].contains(&true),
    needs: "point_time and value, or timestamp and MOER",
    bare: &[],
};

pub(crate) fn parse(name: &str, text: &str, zone: &TimeZone) -> Result<Series<u8>, InputError> {
    let mut table = Table::read(name, text, &LAYOUT)?;
    table.trim_to_data(&[TIME]);
    let column =
        [PERCENTILE, RATE].into_iter().find(|&column| table.present[column]).unwrap_or(VALUE);
    let units = table.meta["units"].as_str().map(str::to_lowercase);
    let is_index = column == PERCENTILE || units.as_deref() == Some("percentile");

    let mut rows = Vec::new();
    for (row, (stamp, value)) in
        table.stamps(TIME, None)?.into_iter().zip(table.numbers(column)?).enumerate()
    {
        let time = match stamp {
            Some(Stamp::Exact(time)) => Some(time),
            Some(Stamp::Local(time)) => Offset::UTC.to_timestamp(time).ok(),
            None => None,
        };
        let time = time.ok_or_else(|| table.mistake(row, "this row has no time"))?;
        if is_index && value.is_some_and(|value| !(0.0..=100.0).contains(&value)) {
            return Err(table.bad_cell(row, column, "is not a percentile, from 0 to 100"));
        }
        rows.extend(value.map(|value| (time, value)));
    }
    let signal = table.meta["signal_type"].as_str().filter(|signal| *signal != "co2_moer");
    let signal = signal.map(|signal| format!("its signal {} is taken for carbon", shown(signal)));
    let notices = drop_repeats(&mut rows, zone).into_iter().chain(signal).collect();
    if rows.is_empty() {
        return Err(InputError::new(name, "has no row with a value"));
    }
    if column == VALUE && units.is_none() && rows.iter().all(|(_, value)| *value <= 100.0) {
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
    Ok(Series { covered, changes: only_changes(values), notices })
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
