//! The ecobee portal's export: how many seconds of each five minutes the equipment ran.

use std::collections::BTreeSet;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use sidetwin_device_model::home::Heating;

use super::input::Input;
use super::table::{Layout, Table, key};
use super::time::{Stamp, moments};
use super::timeline::{Series, drop_repeats, local, only_changes, stretches, tally};
use crate::InputError;

const ROW_S: u32 = 300;
const DATE: usize = 0;
const TIME: usize = 1;
const MODE: usize = 2;
const COOL: usize = 3;
const HEAT: usize = 4;
const AUXILIARY: usize = 5;

const LAYOUT: Layout = Layout {
    columns: &[
        &["date"],
        &["time"],
        &["systemmode"],
        &["coolstage1sec", "coolstage1"],
        &["heatstage1sec", "heatstage1"],
        &["auxheat1sec", "auxheat1"],
    ],
    lacks: |has| {
        if !has[DATE] || !has[TIME] {
            return Some("the time (`Date` and `Time`)");
        }
        let has_run_time = has[COOL] || has[HEAT] || has[AUXILIARY];
        (!has_run_time).then_some("a run time (`Cool Stage 1 (sec)` or `Heat Stage 1 (sec)`)")
    },
    times: &[DATE, TIME],
    shared: &[],
    bare: &[],
    log: None,
};

/// The cool call, and the heat call.
pub(crate) type Calls = [bool; 2];
/// Their seconds in one row.
type Row = (Timestamp, [u32; 2]);

pub(crate) fn parse(input: &Input, zone: &TimeZone) -> Result<Series<Calls>, InputError> {
    let (name, table) = (&input.name, Table::read(input, &LAYOUT)?);
    let (heating, mut notices) = (heating(&table), table.notices.clone());
    let mut rows = rows(&table, zone, heating, &mut notices)?;
    notices.extend(drop_repeats(&mut rows, zone));
    if rows.is_empty() {
        return Err(InputError::new(name, "has no row with a run time"));
    }
    let period = SignedDuration::from_secs(ROW_S.into());
    if let Some(pair) = rows.windows(2).find(|pair| pair[1].0 < pair[0].0 + period) {
        let time = local(pair[0].0, zone);
        let cause = format!("its rows must be 5 minutes apart, and those at {time} are not");
        return Err(InputError::new(name, cause));
    }
    let covered = stretches(rows.iter().map(|(time, _)| *time), period);
    Ok(Series { covered, changes: calls(&rows), heating, notices })
}

/// A heat pump's modes are `compressorHeatStage1On` and `compressorHeatOff`. Those of a furnace,
/// or of a heat pump's auxiliary heat, are `heatStage1On` and `heatOff`.
fn heating(table: &Table) -> Option<Heating> {
    let modes: BTreeSet<&str> = table.cells(MODE).collect();
    let has_mode = |start: &str| modes.iter().any(|mode| key(mode).starts_with(start));
    let has_run =
        |column| table.cells(column).any(|cell| cell.contains(|c| matches!(c, '1'..='9')));
    if has_mode("compressorheat") {
        Some(Heating::HeatPump)
    } else if has_mode("heat") || (has_run(AUXILIARY) && !has_run(HEAT)) {
        Some(Heating::Furnace)
    } else {
        None
    }
}

/// The rows that have data.
fn rows(
    table: &Table,
    zone: &TimeZone,
    heating: Option<Heating>,
    notices: &mut Vec<String>,
) -> Result<Vec<Row>, InputError> {
    let [cool, heat, auxiliary] =
        [COOL, HEAT, AUXILIARY].map(|column| table.counts(column, "a run time", ROW_S));
    let (cool, heat, auxiliary) = (cool?, heat?, auxiliary?);
    let mut seen = BTreeSet::new();
    let (mut rows, mut repeated, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
    // A column that is empty throughout is for equipment which the home lacks.
    let used = [&cool, &heat, &auxiliary].map(|column| column.iter().any(Option::is_some));
    let (mut partial, mut auxiliary_only) = (0, 0);
    let mut stamps: Vec<_> = table.stamps(DATE, Some(TIME))?.into_iter().enumerate().collect();
    // The repeated hour is told by its place, which is the other one if the newest row is first.
    if let [(_, Some(Stamp::Local(first))), .., (_, Some(Stamp::Local(last)))] = stamps[..]
        && last < first
    {
        stamps.reverse();
    }
    for (row, stamp) in stamps {
        let seconds = [cool[row], heat[row], auxiliary[row]];
        // A thermostat that is offline leaves the mode blank, and its zeros say nothing.
        let has_run = seconds.iter().flatten().any(|&seconds| seconds > 0);
        let is_offline = table.present[MODE] && table.cell(row, MODE).is_empty() && !has_run;
        let is_missing = is_offline || seconds == [None; 3];
        partial += usize::from(!is_missing && (0..3).any(|it| used[it] && seconds[it].is_none()));
        let time = match stamp.ok_or_else(|| table.mistake(row, "this row has no date"))? {
            Stamp::Exact(time) => time,
            Stamp::Local(time) => match moments(time, zone)[..] {
                [_, second] if !seen.insert(time) => {
                    repeated.push(second);
                    second
                }
                [first, ..] => first,
                [] => {
                    skipped.extend((!is_missing).then_some(time));
                    continue;
                }
            },
        };
        if !is_missing {
            let [cool, heat, auxiliary] = seconds.map(Option::unwrap_or_default);
            // In the twin, a heat pump's every call starts the compressor.
            let is_heat_pump = heating == Some(Heating::HeatPump);
            auxiliary_only += usize::from(is_heat_pump && auxiliary > heat);
            rows.push((time, [cool, if is_heat_pump { heat } else { heat.max(auxiliary) }]));
        }
    }
    let repeated = repeated.first().map(|first| {
        format!(
            "the clocks go back at {}; took {} for the repeated hour",
            local(*first, zone),
            tally(repeated.len(), "row")
        )
    });
    let skipped = skipped.first().map(|first| {
        let (count, first) = (tally(skipped.len(), "row"), first.strftime("%Y-%m-%d %H:%M"));
        let city = zone.iana_name().and_then(|name| name.rsplit('/').next()).unwrap_or("the zone");
        format!("left out {count} from {first}, an hour that {city}'s clocks skip")
    });
    let partial =
        (partial > 0).then(|| format!("took a blank run time for 0 in {}", tally(partial, "row")));
    let auxiliary_only = (auxiliary_only > 0).then(|| {
        let count = tally(auxiliary_only, "row");
        format!("auxiliary heat ran without the compressor in {count}; that time makes no call")
    });
    notices.extend([repeated, skipped, partial, auxiliary_only].into_iter().flatten());
    Ok(rows)
}

/// A row does not say when its seconds were. They go at its start, unless they begin a cycle that
/// runs on into the next row.
fn calls(rows: &[Row]) -> Vec<(Timestamp, Calls)> {
    let second = SignedDuration::from_secs(1);
    let (mut values, mut ran_until) = (Vec::new(), [None; 2]);
    for (index, &(time, seconds)) in rows.iter().enumerate() {
        let end = time + second * ROW_S as i32;
        let next = rows.get(index + 1).filter(|(next, _)| *next == end);
        let spans = [0, 1].map(|wire| {
            let runs_on =
                ran_until[wire] != Some(time) && next.is_some_and(|(_, next)| next[wire] > 0);
            let length = second * seconds[wire] as i32;
            if runs_on { end - length..end } else { time..time + length }
        });
        ran_until = spans.each_ref().map(|span| (!span.is_empty()).then_some(span.end));
        let mut edges: Vec<Timestamp> =
            spans.iter().flat_map(|span| [span.start, span.end]).chain([time]).collect();
        edges.sort_unstable();
        values.extend(
            edges.into_iter().map(|edge| (edge, spans.each_ref().map(|span| span.contains(&edge)))),
        );
    }
    only_changes(values)
}
