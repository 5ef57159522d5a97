//! Collects what the cloud's two daily Lambdas produce in a run.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, Write};

use jiff::civil::Date;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};
use sidetwin_cloud_model::{DailyAggregate, FleetDigest, HealthRow};
use sidetwin_sim_core::{Entry, Instant, Sink};

use crate::Scenario;

const CSV_HEADER: &str = "date,home,device,readings,online_percent,longest_gap_minutes,charges,\
    charging_minutes,energy_kwh,peak_amps,cooling_minutes,fault_readings";

/// The health digest of each day. It prints as the text of their e-mails.
pub struct HealthDigests {
    start: Timestamp,
    days: BTreeMap<Date, FleetDigest>,
    /// The last day on which each home was counted, since AWS may run the Lambda twice.
    counted: BTreeMap<u32, Date>,
}

impl HealthDigests {
    /// `None` for a system that has no such digest.
    pub fn new(scenario: &Scenario) -> Option<Self> {
        let start = scenario.notes.start_time?;
        Some(Self { start, days: BTreeMap::new(), counted: BTreeMap::new() })
    }

    /// Whether no digest has run.
    pub fn is_empty(&self) -> bool {
        self.days.is_empty()
    }
}

impl Sink for HealthDigests {
    fn accept(&mut self, _: Instant, _: u32, _: Entry<'_>) {}

    fn attach(&mut self, at: Instant, subject: u32, value: &dyn Any) {
        let Some(row) = value.downcast_ref::<HealthRow>() else { return };
        let time = self.start + SignedDuration::from_millis(at.elapsed().as_millis() as i64);
        let date = Offset::UTC.to_datetime(time).date();
        if self.counted.insert(subject, date) != Some(date) {
            self.days.entry(date).or_default().merge(FleetDigest::from_iter([row]));
        }
    }
}

impl fmt::Display for HealthDigests {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (date, digest) in &self.days {
            writeln!(f, "Health digest of {date}\n{digest}\n")?;
        }
        Ok(())
    }
}

/// CSV, with a row for each home and day that the aggregation has summed up.
pub struct AggregateLog<W> {
    writer: W,
    /// The last day that was written for each home, since AWS may run the Lambda twice.
    written: BTreeMap<u32, Date>,
    /// A sink cannot stop the run, so the first error waits here.
    status: io::Result<()>,
}

impl<W: Write> AggregateLog<W> {
    /// `None` for a system that has no aggregation.
    pub fn new(scenario: &Scenario, mut writer: W) -> Option<Self> {
        scenario.notes.start_time?;
        let status = writeln!(writer, "{CSV_HEADER}");
        Some(Self { writer, written: BTreeMap::new(), status })
    }

    /// Whether no aggregation has run.
    pub fn is_empty(&self) -> bool {
        self.written.is_empty()
    }

    /// Gives the writer back, or the first error.
    pub fn finish(self) -> io::Result<W> {
        self.status.map(|()| self.writer)
    }
}

impl<W: Write> Sink for AggregateLog<W> {
    fn accept(&mut self, _: Instant, _: u32, _: Entry<'_>) {}

    fn attach(&mut self, _: Instant, home: u32, value: &dyn Any) {
        let Some(day) = value.downcast_ref::<DailyAggregate>() else { return };
        if self.written.insert(home, day.date) == Some(day.date) || self.status.is_err() {
            return;
        }
        let [gap, charging, cooling] =
            [day.longest_gap, day.charging, day.cooling].map(|time| time.as_secs_f64() / 60.0);
        self.status = writeln!(
            self.writer,
            "{},{home},{},{},{:.1},{gap:.1},{},{charging:.1},{:.3},{:.1},{cooling:.1},{}",
            day.date,
            day.key,
            day.readings,
            day.online_percent(),
            day.charges,
            day.energy_kwh,
            f64::from(day.peak_current_ma) / 1000.0,
            day.fault_readings
        );
    }
}
