//! Files from the field, as people save them: thermostat exports, carbon signals and uplink logs.

mod csv;
pub(crate) mod ecobee;
mod json;
mod number;
mod table;
mod time;
mod timeline;
pub(crate) mod uplinks;
pub(crate) mod watttime;

pub(crate) use time::parse_moment;
pub(crate) use timeline::{Memo, Reader, Series, tally, weeks_early, weeks_on};

/// Ten years of a thermostat's rows, or of one device's uplinks, fit.
pub(crate) const MAX_DATA_BYTES: u64 = 256 << 20;

/// The text of a table, whose names and remarks may be in any code page: nothing reads them, and
/// a damaged number is no number.
pub(crate) fn decode_data(name: &str, bytes: &[u8]) -> Result<String, crate::InputError> {
    crate::source::decode(name, bytes, false)
}
