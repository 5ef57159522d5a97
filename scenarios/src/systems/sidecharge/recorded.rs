//! Thermostat calls and carbon indexes that come from files.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use sidetwin_device_model::home::{Action, Heating};
use sidetwin_sim_core::setting::Invalid;
use sidetwin_sim_core::{Duration, Instant};

use super::step::{Effect, Order, Origin};
use crate::systems::sidecharge::data::ecobee::{self, Calls};
use crate::systems::sidecharge::data::{Memo, Reader, Series, watttime, weeks_early, weeks_on};

static THERMOSTAT: Memo<Calls> = Memo::new();
static CARBON: Memo<u8> = Memo::new();

/// A file that has been read.
struct Recording<T> {
    field: &'static str,
    name: String,
    series: Arc<Series<T>>,
}

/// The files that were read, and what their readers had to mend or assume.
pub(super) struct Sources {
    pub files: Vec<std::path::PathBuf>,
    pub notices: Vec<String>,
}

pub(super) struct Recordings {
    thermostat: Option<Recording<Calls>>,
    carbon: Option<Recording<u8>>,
    zone: TimeZone,
    pub sources: Sources,
}

impl<T: Copy + Default + PartialEq> Recording<T> {
    fn read(
        field: &'static str,
        path: &Path,
        memo: &Memo<T>,
        zone: &TimeZone,
        parse: Reader<T>,
    ) -> Result<Self, Invalid> {
        let series = memo
            .read(path, zone, parse)
            .map_err(|error| Invalid::new(field, error.with_advice()))?;
        Ok(Self { field, name: path.display().to_string(), series })
    }

    fn over(
        &self,
        start: (Timestamp, i32),
        zone: &TimeZone,
        duration: Duration,
        meanwhile: &str,
        sources: &mut Sources,
    ) -> Result<Vec<(Instant, T)>, Invalid> {
        let (name, mut notices) = (&self.name, Vec::new());
        let changes = self.series.over(start, zone, duration, meanwhile, &mut notices);
        sources.notices.extend(notices.iter().map(|notice| format!("{name}: {notice}")));
        changes.map_err(|cause| Invalid::new(self.field, format!("{name}: {cause}")))
    }
}

impl Recordings {
    /// Reads the files with these names, which are relative to `folder`.
    pub fn read(
        folder: &Path,
        thermostat: Option<&str>,
        carbon: Option<&str>,
        zone: &TimeZone,
    ) -> Result<Self, Invalid> {
        let [thermostat, carbon] =
            [thermostat, carbon].map(|name| name.map(|name| folder.join(name)));
        let files = thermostat.iter().chain(&carbon).cloned().collect();
        Ok(Self {
            thermostat: thermostat
                .map(|path| Recording::read("thermostat", &path, &THERMOSTAT, zone, ecobee::parse))
                .transpose()?,
            carbon: carbon
                .map(|path| Recording::read("carbon", &path, &CARBON, zone, watttime::parse))
                .transpose()?,
            zone: zone.clone(),
            sources: Sources { files, notices: Vec::new() },
        })
    }

    /// What heats the home: what the scenario has `written`, or else what the thermostat's file
    /// shows.
    pub fn heating(&mut self, written: Option<Heating>) -> Heating {
        let Some(Recording { name, series, .. }) = &self.thermostat else {
            return written.unwrap_or_default();
        };
        if let (Some(written), Some(shown)) = (written, series.heating)
            && written != shown
        {
            self.sources.notices.push(format!(
                "{name}: its modes show a {shown:?}, but `loads.heating` is {written:?} and counts"
            ));
        }
        written.or(series.heating).unwrap_or_default()
    }

    /// The name and the times of the file that decides the start.
    fn lead(&self) -> Option<(String, Range<Timestamp>)> {
        let thermostat = self.thermostat.as_ref().map(|it| (it.name.clone(), it.series.span()));
        thermostat.or(self.carbon.as_ref().map(|it| (it.name.clone(), it.series.span())))
    }

    /// The start of a scenario that gives none: the `usual` one, if the data covers a run from then.
    pub fn start(&mut self, usual: Timestamp, duration: Duration) -> Timestamp {
        let Some((name, span)) = self.lead() else { return usual };
        let left_s = span.end.as_second() - usual.as_second();
        if span.start == usual || (span.start < usual && left_s >= duration.as_secs() as i64) {
            return usual;
        }
        let notice = format!("{name}: the run starts at its first row, as `start` is not set");
        self.sources.notices.push(notice);
        weeks_on(span.start, weeks_early(span.start, &self.zone), &self.zone)
    }

    /// How far `start` is from the first row, if it is that row's time in a later year.
    fn weeks_moved(&self, start: Timestamp) -> i32 {
        let first = self.lead().map_or(start, |(_, span)| span.start);
        let weeks = weeks_early(first, &self.zone);
        if weeks_on(first, weeks, &self.zone) == start { weeks } else { 0 }
    }

    pub fn orders(
        &mut self,
        start: Timestamp,
        duration: Duration,
        homes: u32,
    ) -> Result<Vec<Order>, Invalid> {
        let (mut orders, start) = (Vec::new(), (start, self.weeks_moved(start)));
        let mut order = |at, origin, text, effect| {
            orders.push(Order { at, origin, text, effect, homes: 0..homes })
        };
        if let Some(recording) = &self.thermostat {
            let mut before = [false; 2];
            for (at, calls) in recording.over(
                start,
                &self.zone,
                duration,
                "no call is made there",
                &mut self.sources,
            )? {
                let actions = [("Cool", Action::Cool(calls[0])), ("Heat", Action::Heat(calls[1]))];
                for (wire, (name, action)) in actions.into_iter().enumerate() {
                    if calls[wire] != before[wire] {
                        order(
                            at,
                            Origin::Ecobee,
                            format!("{name}Call({})", calls[wire]),
                            Effect::Home(action),
                        );
                    }
                }
                before = calls;
            }
        }
        if let Some(recording) = &self.carbon {
            for (at, percent) in recording.over(
                start,
                &self.zone,
                duration,
                "the index is 0 there",
                &mut self.sources,
            )? {
                order(at, Origin::WattTime, format!("Moer({percent})"), Effect::Moer(percent));
            }
        }
        Ok(orders)
    }
}
