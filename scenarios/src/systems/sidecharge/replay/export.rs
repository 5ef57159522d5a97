//! Writes a run's uplinks as AWS IoT Wireless would deliver them.

use std::io::{self, Write};

use jiff::{SignedDuration, Timestamp};
use sidetwin_cloud_model::aws::iot_wireless::uplink_event;
use sidetwin_sim_core::{Capture, Entry, Instant, Sink};

use crate::Scenario;

/// JSON Lines, with an event for each copy that reaches the cloud.
pub struct UplinkLog<W> {
    writer: W,
    start: Timestamp,
    /// A sink cannot stop the run, so the first error waits here.
    status: io::Result<()>,
}

impl<W: Write> UplinkLog<W> {
    /// `None` for a system that has no uplinks.
    pub fn new(scenario: &Scenario, writer: W) -> Option<Self> {
        Some(Self { writer, start: scenario.notes.start_time?, status: Ok(()) })
    }

    /// Gives the writer back, or the first error.
    pub fn finish(self) -> io::Result<W> {
        self.status.map(|()| self.writer)
    }
}

impl<W: Write> Sink for UplinkLog<W> {
    fn accept(&mut self, _: Instant, _: u32, _: Entry<'_>) {}

    fn capture(&mut self, at: Instant, subject: u32, frame: Capture<'_>) {
        let time = self.start + SignedDuration::from_millis(at.elapsed().as_millis() as i64);
        let id = format!("home-{subject}");
        let event = uplink_event(&id, frame.bytes, frame.sequence, frame.rssi_dbm, time);
        if self.status.is_ok() {
            self.status = writeln!(self.writer, "{event}");
        }
    }
}
