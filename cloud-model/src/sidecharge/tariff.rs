//! When the utility charges its peak price.

use std::collections::BTreeSet;
use std::ops::Range;

use jiff::Timestamp;
use jiff::civil::{Date, Time, Weekday};
use jiff::tz::{TimeZone, TimeZoneDatabase};

/// The hours of the peak on working days, in one time zone.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tariff {
    /// The zone of the homes.
    pub zone: TimeZone,
    /// When the peak begins and ends. An end that is not after the beginning is on the next day.
    pub peak: (Time, Time),
    /// The days from Monday to Friday on which no peak begins.
    pub holidays: BTreeSet<Date>,
}

impl Default for Tariff {
    /// That of the deployed scheduler: Xcel Colorado's, without holidays.
    fn default() -> Self {
        // The bundled database makes a run independent of the host's.
        let zone = TimeZoneDatabase::bundled().get("America/Denver");
        Self {
            zone: zone.expect("the bundled zone database has Denver"),
            peak: (Time::constant(17, 0, 0, 0), Time::constant(21, 0, 0, 0)),
            holidays: BTreeSet::new(),
        }
    }
}

impl Tariff {
    /// The first peak that ends after `time`. `None` only at the end of the calendar.
    pub(super) fn next_peak(&self, time: Timestamp) -> Option<Range<Timestamp>> {
        let (begins, ends) = self.peak;
        let mut date = self.zone.to_datetime(time).date().yesterday().ok()?;
        loop {
            let is_weekend = matches!(date.weekday(), Weekday::Saturday | Weekday::Sunday);
            let tomorrow = date.tomorrow().ok()?;
            let last_day = if ends > begins { date } else { tomorrow };
            let end = self.zone.to_timestamp(last_day.to_datetime(ends)).ok()?;
            if end > time && !is_weekend && !self.holidays.contains(&date) {
                return Some(self.zone.to_timestamp(date.to_datetime(begins)).ok()?..end);
            }
            date = tomorrow;
        }
    }
}
