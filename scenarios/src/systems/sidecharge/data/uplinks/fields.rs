//! Rows that hold the decoder's fields in place of a payload.

use sidetwin_protocol::telemetry::{self, Pilot, Reason, Telemetry, flag};

use super::columns::{CURRENT, DEVICE_TIME, FIRST_FLAG, FLAGS, PAYLOAD, PILOT, REASON};
use crate::InputError;
use crate::systems::sidecharge::data::table::{Table, key};

/// The telemetry of the rows that hold fields in place of a payload.
pub(super) fn telemetry(table: &Table) -> Result<Vec<Option<Telemetry>>, InputError> {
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
