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

pub(crate) use time::{home_zone, parse_moment};
pub(crate) use timeline::{Memo, Series, tally, weeks_early, weeks_on};
