//! When each row's uplink arrived.

use jiff::Timestamp;
use jiff::tz::{TimeZone, TimeZoneDatabase};

use super::columns::{
    DATE, KEY_SOURCE, LOG_TIME, MOUNTAIN_ARRIVAL, MOUNTAIN_KEY, TIME, TIMES, UTC_TIME,
};
use crate::InputError;
use crate::systems::sidecharge::data::number::is_missing;
use crate::systems::sidecharge::data::table::Table;
use crate::systems::sidecharge::data::tally;
use crate::systems::sidecharge::data::time::{Stamp, is_clock, moments};

/// The moments that each row's time may stand for: none if it has no time, and two in autumn's
/// repeated hour. `zone` is for times whose zone only the user knows.
pub(super) fn read(
    table: &mut Table,
    zone: Option<&TimeZone>,
) -> Result<Vec<Vec<Timestamp>>, InputError> {
    // The deployed decoder's own columns are in Mountain Time, wherever the home is.
    let (mountain, utc) = (TimeZoneDatabase::bundled().get("America/Denver").ok(), TimeZone::UTC);
    let zone_of = |column| match column {
        UTC_TIME | LOG_TIME => Some(&utc),
        MOUNTAIN_ARRIVAL | MOUNTAIN_KEY => mountain.as_ref(),
        _ => zone,
    };
    let clocks = [UTC_TIME, TIME].into_iter().find(|&column| table.cells(column).any(is_clock));
    if let Some(clocks) = clocks.filter(|_| table.has(DATE)) {
        return place(table, DATE, Some(clocks), zone_of(clocks));
    }
    keep_best_time(table);
    let mut times = vec![Vec::new(); table.rows.len()];
    for column in TIMES {
        for (all, found) in times.iter_mut().zip(place(table, column, None, zone_of(column))?) {
            all.extend(found);
        }
    }
    let by_device = (0..table.rows.len()).filter(|&row| {
        !table.cell(row, MOUNTAIN_KEY).is_empty() && table.cell(row, KEY_SOURCE) == "device"
    });
    if let count @ 1.. = by_device.count() {
        table.notices.push(format!(
            "the time of arrival is missing from {}, so a late report may pass for a restart; \
             export `cloud_received_mt` too",
            tally(count, "row")
        ));
    }
    Ok(times)
}

/// Empties all of a row's times but the best.
fn keep_best_time(table: &mut Table) {
    for row in &mut table.rows {
        let best = TIMES.into_iter().find(|&column| !is_missing(&row.cells[column]));
        for column in TIMES.into_iter().filter(|&column| Some(column) != best) {
            row.cells[column] = Box::default();
        }
    }
}

fn place(
    table: &Table,
    column: usize,
    clocks: Option<usize>,
    zone: Option<&TimeZone>,
) -> Result<Vec<Vec<Timestamp>>, InputError> {
    let place = |(row, stamp)| match (stamp, zone) {
        (None, _) => Ok(Vec::new()),
        (Some(Stamp::Exact(time)), _) => Ok(vec![time]),
        (Some(Stamp::Local(time)), Some(zone)) => Some(moments(time, zone))
            .filter(|moments| !moments.is_empty())
            .ok_or_else(|| table.bad_cell(row, column, "is a time that this zone's clocks skip")),
        (Some(Stamp::Local(_)), None) => {
            let help = "say which with --zone UTC, or --zone America/Denver".to_owned();
            let error = table.bad_cell(row, column, "has no offset, so its zone is unknown");
            Err(error.with_help(help))
        }
    };
    table.stamps(column, clocks)?.into_iter().enumerate().map(place).collect()
}
