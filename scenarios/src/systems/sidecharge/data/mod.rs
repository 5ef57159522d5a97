//! Files from the field, as people save them: thermostat exports, carbon signals and uplink logs.
//!
//! An [`Input`] is a file or folder as plain text. A `Table` holds the columns that a reader wants
//! from it, whether it is CSV, JSON or a text log.

mod cloudwatch;
mod csv;
pub(crate) mod ecobee;
mod input;
mod json;
mod number;
mod shift;
mod table;
mod time;
mod timeline;
pub(crate) mod uplinks;
pub(crate) mod watttime;

pub(crate) use input::{Files, Input};
pub(crate) use shift::{weeks_early, weeks_on};
pub(crate) use time::parse_moment;
pub(crate) use timeline::{Memo, Reader, Series, tally};
