//! A log of uplinks: AWS IoT Wireless events, CloudWatch Logs, a DynamoDB table, or CSV.

mod columns;
mod fields;
mod times;

use std::collections::{BTreeMap, BTreeSet};

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use sha2::{Digest, Sha256};
use sidetwin_cloud_model::decode::{Uplink, payload_bytes};
use sidetwin_protocol::EPOCH_UNIX_S;
use sidetwin_protocol::telemetry::{self, Telemetry};

use self::columns::{
    DEVICE, EVENT_TYPE, FORMAT, LAYOUT, LOG_TIME, MESSAGE, MOUNTAIN_ARRIVAL, MOUNTAIN_KEY, PAYLOAD,
    PILOT, SEQ, TIME, TIMES,
};
use super::input::Input;
use super::number::is_missing;
use super::table::{Table, listed, shown};
use super::timeline::tally;
use super::{cloudwatch, json};
use crate::InputError;

/// One row of the log. A gateway's copy is a row too.
#[derive(Clone, Debug)]
pub(crate) struct Arrival {
    pub time: Timestamp,
    pub seq: Option<u32>,
    /// Equal for copies.
    pub content: Vec<u8>,
    pub telemetry: Option<Telemetry>,
    /// Whether the telemetry was found by the scan for the legacy sid_demo format, which finds
    /// readings in many frames that have none.
    pub is_guess: bool,
    /// Whether it has a payload that is no uplink of SideCharge.
    pub unreadable: bool,
    /// Whether it is from the table `evse-events`, which keeps one row for equal payloads.
    pub is_deduplicated: bool,
}

/// When the device's own clock says that it happened, if that was set.
pub(crate) fn device_time(telemetry: &Telemetry) -> Option<Timestamp> {
    let epoch_s = telemetry.timestamp_s.filter(|&epoch_s| epoch_s != 0)?;
    Timestamp::from_second(EPOCH_UNIX_S + i64::from(epoch_s)).ok()
}

/// The rows of each device, or of the `wanted` one, in time order. A log that names no device has
/// one with an empty name. Times without an offset are in `zone`.
pub(crate) fn parse(
    input: &Input,
    wanted: Option<&str>,
    zone: Option<&TimeZone>,
    notices: &mut Vec<String>,
) -> Result<BTreeMap<String, Vec<Arrival>>, InputError> {
    let mut table = Table::read(input, &LAYOUT)?;
    drop_cut_rows(&mut table);
    open_messages(&mut table)?;
    keep_uplinks(&mut table)?;
    name_devices(&mut table, wanted)?;
    let times = times::read(&mut table, zone)?;
    let mut arrivals = arrivals(&table, &times)?;
    if times.iter().all(Vec::is_empty) {
        table.notices.push("no times were found, so the device's own clock is used".to_owned());
    } else if let Some(row) = times.iter().position(Vec::is_empty) {
        return Err(table.mistake(row, "this row has no time"));
    }
    // In a log without times, an uplink from before the first sync goes just before the next one.
    let last = arrivals.iter().map(|arrival| arrival.time).rfind(|&time| time != NO_TIME);
    let mut next = last.ok_or_else(|| InputError::new(&input.name, "has no uplink with a time"))?;
    for arrival in arrivals.iter_mut().rev() {
        if arrival.time == NO_TIME {
            arrival.time = next - SignedDuration::from_millis(1);
        }
        next = arrival.time;
    }
    let mut devices: BTreeMap<String, Vec<Arrival>> = BTreeMap::new();
    for (device, arrival) in table.cells(DEVICE).zip(arrivals) {
        devices.entry(device.to_owned()).or_default().push(arrival);
    }
    for arrivals in devices.values_mut() {
        arrivals.sort_by_key(|arrival| (arrival.time, arrival.seq));
    }
    notices.append(&mut table.notices);
    Ok(devices)
}

/// Stands for the time of a row that has none, until its neighbours give it one.
const NO_TIME: Timestamp = Timestamp::MIN;

fn arrivals(table: &Table, times: &[Vec<Timestamp>]) -> Result<Vec<Arrival>, InputError> {
    let seqs = table.counts(SEQ, "a sequence number", u32::MAX)?;
    let mut arrivals: Vec<Arrival> = Vec::new();
    for (row, fields) in fields::telemetry(table)?.into_iter().enumerate() {
        let payload = table.cell(row, PAYLOAD);
        let content = match payload {
            "" => fields.map(|telemetry| telemetry.encode().to_vec()).unwrap_or_default(),
            _ => payload_bytes(payload)
                .map_err(|cause| table.mistake(row, format!("{}: {cause}", shown(payload))))?,
        };
        let (telemetry, unreadable) = match Uplink::decode(&content) {
            _ if payload.is_empty() => (fields, false),
            Some(Uplink::Telemetry(telemetry)) => (Some(telemetry), false),
            other => (None, other.is_none()),
        };
        let is_guess = match payload {
            "" => table.cell(row, FORMAT).contains("sid_demo"),
            _ => content.first() != Some(&telemetry::MAGIC),
        };
        let own = telemetry.as_ref().and_then(device_time);
        // Of the two in the repeated hour, the nearer to the device's clock or the row above counts.
        let near = own.or(arrivals.last().map(|arrival| arrival.time)).unwrap_or(NO_TIME);
        let time = times[row].iter().copied().min_by_key(|time| time.duration_since(near).abs());
        arrivals.push(Arrival {
            time: time.or(own).unwrap_or(NO_TIME),
            seq: seqs[row],
            content,
            telemetry,
            is_guess: is_guess && telemetry.is_some(),
            unreadable,
            is_deduplicated: table.present[MOUNTAIN_KEY] || table.present[MOUNTAIN_ARRIVAL],
        });
    }
    Ok(arrivals)
}

/// Leaves out a CSV file's last row if it has no line end, and its last cell is incomplete.
fn drop_cut_rows(table: &mut Table) {
    /// A sequence number that has lost a digit is far from the one above it.
    const NEAR: u64 = 16;
    for row in (1..table.rows.len()).rev() {
        let Some(column) = table.rows[row].open_cell else { continue };
        let (cell, above) = (table.cell(row, column), table.cell(row - 1, column));
        let is_cut = match column {
            MESSAGE => cloudwatch::event(cell).is_err(),
            _ if cell.len() >= above.len() => false,
            PAYLOAD => {
                payload_bytes(cell).ok().is_none_or(|bytes| Uplink::decode(&bytes).is_none())
            }
            SEQ => match (cell.parse::<u64>(), above.parse::<u64>()) {
                (Ok(seq), Ok(above)) => seq.abs_diff(above) > NEAR || seq < above / 5,
                _ => true,
            },
            _ if column == DEVICE || TIMES.contains(&column) => {
                table.cells(column).take(row).all(|other| other.len() > cell.len())
            }
            _ => false,
        };
        if is_cut {
            let row = table.rows.remove(row);
            table.note_cut(&row.file, row.line);
        }
    }
}

/// Replaces each line of CloudWatch Logs with the event in it. Lines without one are no rows.
fn open_messages(table: &mut Table) -> Result<(), InputError> {
    for row in 0..table.rows.len() {
        let event = cloudwatch::event(table.cell(row, MESSAGE));
        let Some(event) = event.map_err(|cause| table.mistake(row, cause))? else { continue };
        let mut cells = table.empty_cells();
        json::pick(table, &event, &mut cells);
        let line = &mut table.rows[row].cells;
        line.swap(TIME, LOG_TIME);
        line[MESSAGE] = Box::default();
        for (old, new) in line.iter_mut().zip(cells).filter(|(_, new)| !new.is_empty()) {
            *old = new;
        }
    }
    table.rows.retain(|row| row.cells[MESSAGE].is_empty() || is_uplink(&row.cells));
    Ok(())
}

/// A downlink's status event has a sequence number too, and the Lambdas store their own orders.
fn is_uplink(cells: &[Box<str>]) -> bool {
    let is_reply = ["diagnostics", "ota"].iter().any(|kind| cells[EVENT_TYPE].contains(kind));
    !cells[PAYLOAD].is_empty() || !cells[PILOT].is_empty() || (is_reply && !is_missing(&cells[SEQ]))
}

fn keep_uplinks(table: &mut Table) -> Result<(), InputError> {
    // The Lambdas keep their own state in the same table.
    table.rows.retain(|row| !["0", "-1", "-2", "-3"].contains(&&*row.cells[TIME]));
    let others = table.rows.extract_if(.., |row| !is_uplink(&row.cells)).count();
    if table.rows.is_empty() {
        let help = "a decoder's log has each one after `Received event:`".to_owned();
        let error = InputError::new(&table.name, "has no uplink");
        return Err(error.with_help(table.present[MESSAGE].then_some(help)));
    }
    if others > 0 {
        table.notices.push(format!("passed over {} without an uplink", tally(others, "row")));
    }
    if table.is_partial {
        table.notices.push("this is one page of a scan or a query, and more follow".to_owned());
    }
    Ok(())
}

/// The name under which the deployed Lambdas file a wireless id.
fn short_id(wireless_id: &str) -> String {
    format!("SC-{}", hex::encode_upper(&Sha256::digest(wireless_id)[..4]))
}

/// Leaves each row with its device's name, and only the rows of the `wanted` device.
fn name_devices(table: &mut Table, wanted: Option<&str>) -> Result<(), InputError> {
    let all: BTreeSet<Box<str>> =
        table.cells(DEVICE).filter(|id| !id.is_empty()).map(Box::from).collect();
    // A table may have a device's wireless id in some rows and its short id in the others.
    let long_ids: BTreeMap<String, &str> = all.iter().map(|id| (short_id(id), &**id)).collect();
    let long = |id: &str| Box::from(long_ids.get(id).copied().unwrap_or(id));
    let all: BTreeSet<Box<str>> = all.iter().map(|id| long(id)).collect();
    let only = all.first().filter(|_| all.len() == 1);
    for row in &mut table.rows {
        row.cells[DEVICE] = only.cloned().unwrap_or_else(|| long(&row.cells[DEVICE]));
    }
    if all.len() > 1
        && let count @ 1.. = table.rows.extract_if(.., |row| row.cells[DEVICE].is_empty()).count()
    {
        table.notices.push(format!("passed over {} without a device", tally(count, "row")));
    }
    let Some(wanted) = wanted else { return Ok(()) };
    let names = [long(wanted), short_id(wanted).into()];
    table.rows.retain(|row| names.contains(&row.cells[DEVICE]));
    if table.rows.is_empty() {
        let error = InputError::new(&table.name, format!("has no device {}", shown(wanted)));
        return Err(error.with_help(choose_from(all.iter().map(|id| &**id))));
    }
    Ok(())
}

/// Advice to name one of the `devices`, if there are any.
pub(crate) fn choose_from<'a>(devices: impl Iterator<Item = &'a str>) -> Option<String> {
    let devices = listed(devices);
    (!devices.is_empty()).then(|| format!("choose one with --device: {devices}"))
}
