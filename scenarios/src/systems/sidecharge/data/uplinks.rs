//! A log of uplinks: AWS IoT Wireless events, a DynamoDB export, or a table of times and payloads.

use std::collections::BTreeSet;

use jiff::tz::{TimeZone, TimeZoneDatabase};
use jiff::{SignedDuration, Timestamp};
use sidetwin_cloud_model::decode::{Uplink, payload_bytes};
use sidetwin_protocol::EPOCH_UNIX_S;
use sidetwin_protocol::telemetry::{self, Pilot, Reason, Telemetry, flag};

use super::table::{Layout, Table, key, shown};
use super::time::{Stamp, moments};
use super::timeline::tally;
use crate::InputError;

const DEVICE: usize = 0;
const TIME: usize = 1;
const DATE: usize = 2;
const MOUNTAIN_TIME: usize = 3;
const SEQ: usize = 4;
const PAYLOAD: usize = 5;
const PILOT: usize = 6;
const CURRENT: usize = 7;
const FLAGS: usize = 8;
const DEVICE_TIME: usize = 9;
const REASON: usize = 10;
const UTC_TIME: usize = 11;
const EVENT: usize = 12;
const NESTED: usize = 13;
/// A column for each flag follows, lowest bit first.
const FIRST_FLAG: usize = 14;

const LAYOUT: Layout = Layout {
    columns: &[
        &["wirelessdeviceid", "deviceid", "device"],
        &[
            "timestampoverridems",
            "sidewalktimestamp",
            "receivedat",
            "received",
            "arrival",
            "timestampms",
            "timestamp",
            "datetime",
            "time",
        ],
        &["date"],
        &["timestampmt"],
        &["seq", "seqno", "sequence", "sequencenumber"],
        &["payloaddata", "payload", "rawpayload", "payloadhex", "payloadbase64"],
        &["j1772", "j1772state", "pilotstate", "j1772statecode", "pilotstatecode"],
        &["currentma", "currentdrawma"],
        &["flags", "thermostatbits"],
        &["devicetimestampepoch", "evsetimestamp"],
        &["transitionreason", "reason"],
        &["timeutc", "timestamputc"],
        &["eventtype"],
        // In CSV from DynamoDB's console or from CloudWatch, this cell holds the others as JSON.
        &["data", "message"],
        &["thermostatheatactive", "heatcall", "heat"],
        &["thermostatcoolactive", "coolcall", "cool"],
        &["chargeallowed"],
        &["chargenow"],
        &["faultsensor"],
        &["faultclampmismatch", "faultclamp"],
        &["faultinterlock"],
        &["faultselftestfail", "faultselftest"],
    ],
    is_enough: |has| has[PAYLOAD] || has[PILOT] || (has[NESTED] && (has[DEVICE] || has[TIME])),
    needs: "a time and a payload, such as `time,payload,seq`",
    bare: &[TIME, PAYLOAD, SEQ],
};

/// One row of the log. A gateway's copy is a row too.
#[derive(Clone, Debug)]
pub(crate) struct Arrival {
    pub time: Timestamp,
    pub seq: Option<u32>,
    /// Equal for copies.
    pub content: Vec<u8>,
    pub telemetry: Option<Telemetry>,
    /// Whether it has a payload that is no uplink of SideCharge.
    pub unreadable: bool,
}

/// When the device's own clock says that it happened, if that was set.
pub(crate) fn device_time(telemetry: &Telemetry) -> Option<Timestamp> {
    let epoch_s = telemetry.timestamp_s.filter(|&epoch_s| epoch_s != 0)?;
    Timestamp::from_second(EPOCH_UNIX_S + i64::from(epoch_s)).ok()
}

/// The rows of one `device`, in time order. Times without an offset are in `zone`.
pub(crate) fn parse(
    name: &str,
    text: &str,
    device: Option<&str>,
    zone: Option<&TimeZone>,
    notices: &mut Vec<String>,
) -> Result<Vec<Arrival>, InputError> {
    let mut table = Table::read(name, text, &LAYOUT)?;
    table.trim_to_data(&[TIME, DATE, MOUNTAIN_TIME, UTC_TIME]);
    // The Lambdas keep their own state in the same table.
    table.rows.retain(|(_, cells)| !["0", "-1", "-2", "-3"].contains(&&*cells[TIME]));
    let others = table.rows.extract_if(.., |(_, cells)| !is_uplink(cells)).count();
    notices.extend(
        (others > 0).then(|| format!("passed over {} without an uplink", tally(others, "row"))),
    );
    notices
        .extend(table.is_partial.then(|| "this is one page of a scan, and more follow".to_owned()));
    keep_device(&mut table, device)?;
    let times = times(&table, zone)?;
    let seqs = table.counts(SEQ, "a sequence number", u32::MAX)?;
    let decoded = decoded(&table)?;

    let mut arrivals: Vec<(Option<Timestamp>, _, _, _, _)> = Vec::new();
    for (row, fields) in decoded.into_iter().enumerate() {
        let payload = table.cell(row, PAYLOAD);
        let bytes = match payload {
            "" => fields.map(|telemetry| telemetry.encode().to_vec()).unwrap_or_default(),
            _ => payload_bytes(payload)
                .map_err(|cause| table.mistake(row, format!("{}: {cause}", shown(payload))))?,
        };
        let (telemetry, unreadable) = match Uplink::decode(&bytes) {
            _ if payload.is_empty() => (fields, false),
            Some(Uplink::Telemetry(telemetry)) => (Some(telemetry), false),
            other => (None, other.is_none()),
        };
        let own = telemetry.as_ref().and_then(device_time);
        // Of the two in the repeated hour, the nearer to the device's clock, or else to the row above.
        let near = own.or(arrivals.last().and_then(|(time, ..)| *time)).unwrap_or(Timestamp::MIN);
        let time =
            times[row].iter().copied().min_by_key(|time| time.duration_since(near).abs()).or(own);
        arrivals.push((time, seqs[row], bytes, telemetry, unreadable));
    }
    if times.iter().all(Vec::is_empty) {
        notices.push("no times were found, so the device's own clock is used".to_owned());
    } else if let Some(row) = times.iter().position(Vec::is_empty) {
        return Err(table.mistake(row, "this row has no time"));
    }
    // In a log without times, an uplink from before the first sync goes just before the next one.
    let last = arrivals.iter().rev().find_map(|(time, ..)| *time);
    let mut next = last.ok_or_else(|| InputError::new(name, "has no uplink with a time"))?;
    let placed = arrivals.into_iter().rev().map(|(time, seq, content, telemetry, unreadable)| {
        next = time.unwrap_or(next - SignedDuration::from_millis(1));
        Arrival { time: next, seq, content, telemetry, unreadable }
    });
    let mut arrivals: Vec<Arrival> = placed.collect();
    arrivals.reverse();
    arrivals.sort_by_key(|arrival| (arrival.time, arrival.seq));
    Ok(arrivals)
}

/// A downlink's status event has a sequence number too, and the Lambdas store their own orders.
fn is_uplink(cells: &[Box<str>]) -> bool {
    let is_numbered_reply =
        !cells[SEQ].is_empty() && ["diagnostics", "ota"].iter().any(|it| cells[EVENT].contains(it));
    !cells[PAYLOAD].is_empty() || !cells[PILOT].is_empty() || is_numbered_reply
}

fn keep_device(table: &mut Table<'_>, wanted: Option<&str>) -> Result<(), InputError> {
    let all: BTreeSet<&str> = table.cells(DEVICE).filter(|device| !device.is_empty()).collect();
    let listed = all.iter().take(10).map(|device| shown(device)).collect::<Vec<_>>().join(", ");
    let cause = match wanted {
        Some(wanted) if all.contains(wanted) => {
            table.rows.retain(|(_, cells)| *cells[DEVICE] == *wanted);
            return Ok(());
        }
        None if all.len() <= 1 => return Ok(()),
        Some(wanted) => format!("has no device {}", shown(wanted)),
        None => format!("has uplinks of {} devices", all.len()),
    };
    let help = (!all.is_empty()).then(|| format!("choose one with --device: {listed}"));
    Err(InputError::new(table.name, cause).with_help(help))
}

/// The moments that each row's time may stand for: none for an empty cell, and two in autumn.
fn times(table: &Table<'_>, zone: Option<&TimeZone>) -> Result<Vec<Vec<Timestamp>>, InputError> {
    // The deployed decoder's own column is in Mountain Time, wherever the home is.
    let (mountain, utc) = (TimeZoneDatabase::bundled().get("America/Denver").ok(), TimeZone::UTC);
    let has = |column| table.cells(column).any(|cell| !cell.is_empty());
    let (time, zone) = if has(UTC_TIME) { (UTC_TIME, Some(&utc)) } else { (TIME, zone) };
    let is_clock = |cell: &str| cell.find(':').is_some_and(|colon| colon <= 2);
    let (column, clocks, zone) = match () {
        () if has(DATE) && table.cells(time).any(is_clock) => (DATE, Some(time), zone),
        () if has(time) => (time, None, zone),
        () if has(MOUNTAIN_TIME) => (MOUNTAIN_TIME, None, mountain.as_ref()),
        () => (DATE, None, zone),
    };
    let place = |(row, stamp)| match (stamp, zone) {
        (None, _) => Ok(Vec::new()),
        (Some(Stamp::Exact(time)), _) => Ok(vec![time]),
        (Some(Stamp::Local(time)), Some(zone)) => Some(moments(time, zone))
            .filter(|moments| !moments.is_empty())
            .ok_or_else(|| table.bad_cell(row, column, "is a time that this zone's clocks skip")),
        (Some(Stamp::Local(_)), None) => {
            let help = "say which with --zone UTC, or --zone America/Denver".to_owned();
            Err(table
                .bad_cell(row, column, "has no offset, so its zone is unknown")
                .with_help(help))
        }
    };
    table.stamps(column, clocks)?.into_iter().enumerate().map(place).collect()
}

/// The telemetry of the rows that hold fields in place of a payload.
fn decoded(table: &Table<'_>) -> Result<Vec<Option<Telemetry>>, InputError> {
    let has_fields =
        |row| table.cell(row, PAYLOAD).is_empty() && !table.cell(row, PILOT).is_empty();
    if !(0..table.rows.len()).any(has_fields) {
        return Ok(vec![None; table.rows.len()]);
    }
    let currents = table.counts(CURRENT, "a current", u16::MAX.into())?;
    let bytes = table.counts(FLAGS, "a byte of flags", u8::MAX.into())?;
    let bytes_have_relay = bytes.iter().flatten().any(|&byte| byte > flag::CALLS.into());
    let epochs = table.counts(DEVICE_TIME, "a device's time", u32::MAX)?;
    let named = |row, column, names: &[&str]| {
        let word = key(table.cell(row, column));
        word.parse()
            .ok()
            .or_else(|| (0..).zip(names).find(|(_, name)| key(name) == word).map(|(code, _)| code))
    };
    let read = |row| {
        let pilot = named(row, PILOT, &Pilot::NAMES).and_then(Pilot::from_code);
        let pilot =
            pilot.ok_or_else(|| table.bad_cell(row, PILOT, "is not a pilot state, A to F"))?;
        let mut flags = bytes[row].unwrap_or(0) as u8;
        for (bit, column) in (FIRST_FLAG..FIRST_FLAG + flag::NAMES.len()).enumerate() {
            flags |= match key(table.cell(row, column)).as_str() {
                "true" | "1" => 1 << bit,
                "false" | "0" | "" => 0,
                _ => return Err(table.bad_cell(row, column, "is neither true nor false")),
            };
        }
        // Without the relay, a row says no more than the oldest formats do.
        let has_relay = bytes_have_relay || !table.cell(row, FIRST_FLAG + 2).is_empty();
        Ok(Telemetry {
            version: if has_relay { telemetry::VERSION } else { 6 },
            pilot,
            pilot_mv: pilot.nominal_mv(),
            current_ma: currents[row].unwrap_or(0) as u16,
            flags,
            timestamp_s: epochs[row],
            reason: named(row, REASON, &Reason::NAMES),
            app_version: None,
            platform_version: None,
        })
    };
    (0..table.rows.len()).map(|row| has_fields(row).then(|| read(row)).transpose()).collect()
}
