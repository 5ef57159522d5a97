//! The ecobee portal's export: how many seconds of each five minutes the equipment ran.

use std::collections::BTreeSet;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::table::{Layout, Table};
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
    is_enough: |has| has[DATE] && has[TIME] && (has[COOL] || has[HEAT] || has[AUXILIARY]),
    needs: "Date, Time, and Cool Stage 1 (sec) or Heat Stage 1 (sec)",
    bare: &[],
};

/// The cool call, and the heat call.
pub(crate) type Calls = [bool; 2];
/// Their seconds in one row.
type Row = (Timestamp, [u32; 2]);

pub(crate) fn parse(name: &str, text: &str, zone: &TimeZone) -> Result<Series<Calls>, InputError> {
    let mut table = Table::read(name, text, &LAYOUT)?;
    table.trim_to_data(&[DATE, TIME]);
    let (mut rows, mut notices) = rows(&table, zone)?;
    notices.extend(drop_repeats(&mut rows, zone));
    if rows.is_empty() {
        return Err(InputError::new(name, "has no row with both a System Mode and a run time"));
    }
    let period = SignedDuration::from_secs(ROW_S.into());
    if let Some(pair) = rows.windows(2).find(|pair| pair[1].0 < pair[0].0 + period) {
        let time = local(pair[0].0, zone);
        let cause = format!("its rows must be 5 minutes apart, and those at {time} are not");
        return Err(InputError::new(name, cause));
    }
    let covered = stretches(rows.iter().map(|(time, _)| *time), period);
    Ok(Series { covered, changes: calls(&rows), notices })
}

/// The rows that have data.
fn rows(table: &Table<'_>, zone: &TimeZone) -> Result<(Vec<Row>, Vec<String>), InputError> {
    let [cool, heat, auxiliary] =
        [COOL, HEAT, AUXILIARY].map(|column| table.counts(column, "a run time", ROW_S));
    let (cool, heat, auxiliary) = (cool?, heat?, auxiliary?);
    let mut seen = BTreeSet::new();
    let (mut rows, mut repeated, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
    // A column that is empty throughout is for equipment which the home lacks.
    let used = [&cool, &heat, &auxiliary].map(|column| column.iter().any(Option::is_some));
    let mut partial = 0;
    let mut stamps: Vec<_> = table.stamps(DATE, Some(TIME))?.into_iter().enumerate().collect();
    // The repeated hour is told by its place, which is the other one if the newest row is first.
    if let [(_, Some(Stamp::Local(first))), .., (_, Some(Stamp::Local(last)))] = stamps[..]
        && last < first
    {
        stamps.reverse();
    }
    for (row, stamp) in stamps {
        let seconds = [cool[row], heat[row], auxiliary[row]];
        let is_missing =
            (table.present[MODE] && table.cell(row, MODE).is_empty()) || seconds == [None; 3];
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
            rows.push((time, [cool, heat.max(auxiliary)]));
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
    Ok((rows, [repeated, skipped, partial].into_iter().flatten().collect()))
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
