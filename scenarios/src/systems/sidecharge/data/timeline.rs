//! Values at times, and how they are laid over a run.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use sidetwin_protocol::EPOCH_UNIX_S;
use sidetwin_sim_core::{Duration, Instant};

use super::{MAX_DATA_BYTES, decode_data};
use crate::InputError;
use crate::read_limited;

/// Old data is moved by multiples of this, which keep both the season and the day of the week.
pub(crate) const YEAR_WEEKS: i32 = 52;

/// What a file says, with its rows sorted and their repeats gone.
pub(crate) struct Series<T> {
    /// The times that have data, with a range for each unbroken stretch. There is at least one.
    pub covered: Vec<Range<Timestamp>>,
    /// The value from each time on, gaps included.
    pub changes: Vec<(Timestamp, T)>,
    /// What the reader has mended.
    pub notices: Vec<String>,
}

/// A moment on the home's clock.
pub(super) fn local(time: Timestamp, zone: &TimeZone) -> String {
    zone.to_datetime(time).strftime("%Y-%m-%d %H:%M").to_string()
}

/// "1 gap", or "2 gaps".
pub(crate) fn tally(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The same time on the home's clock, so many weeks later.
pub(crate) fn weeks_on(time: Timestamp, weeks: i32, zone: &TimeZone) -> Timestamp {
    let moved = zone.to_datetime(time) + SignedDuration::from_hours(i64::from(weeks) * 7 * 24);
    zone.to_timestamp(moved).ok().filter(|_| weeks != 0).unwrap_or(time)
}

/// By how many weeks `time` must be moved for the device's clock to show it.
pub(crate) fn weeks_early(time: Timestamp, zone: &TimeZone) -> i32 {
    let mut all = (0..).step_by(YEAR_WEEKS as usize);
    all.find(|&weeks| weeks_on(time, weeks, zone).as_second() >= EPOCH_UNIX_S).unwrap_or(0)
}

/// The unbroken stretches of sorted `times`, each of which stands for the `period` after it.
pub(super) fn stretches(
    times: impl Iterator<Item = Timestamp>,
    period: SignedDuration,
) -> Vec<Range<Timestamp>> {
    let mut stretches: Vec<Range<Timestamp>> = Vec::new();
    for time in times {
        match stretches.last_mut() {
            Some(last) if time < last.end + period / 2 => last.end = time + period,
            _ => stretches.push(time..time + period),
        }
    }
    stretches
}

/// Keeps the first row of each time, and says what it left out.
pub(super) fn drop_repeats<T: PartialEq>(
    rows: &mut Vec<(Timestamp, T)>,
    zone: &TimeZone,
) -> Option<String> {
    rows.sort_by_key(|(time, _)| *time);
    let (mut repeats, mut differing) = (Vec::new(), 0);
    rows.dedup_by(|later, first| {
        let is_repeat = later.0 == first.0;
        repeats.extend(is_repeat.then_some(first.0));
        differing += usize::from(is_repeat && later.1 != first.1);
        is_repeat
    });
    let (first, count) = (local(*repeats.first()?, zone), tally(repeats.len(), "row"));
    Some(format!(
        "left out {count} with a repeated time, from {first}; {differing} had other values"
    ))
}

impl<T: Copy + PartialEq> Series<T> {
    pub fn span(&self) -> Range<Timestamp> {
        self.covered[0].start..self.covered[self.covered.len() - 1].end
    }

    /// The changes during a run, the first being the value at its start. Old data is moved on by
    /// at least the `weeks` that went into the choice of that start.
    /// `notices` gets what a
    /// user should know, with `meanwhile` for what happens where there is no data.
    pub fn over(
        &self,
        (start, weeks): (Timestamp, i32),
        zone: &TimeZone,
        duration: Duration,
        meanwhile: &str,
        notices: &mut Vec<String>,
    ) -> Result<Vec<(Instant, T)>, String> {
        notices.extend(self.notices.iter().cloned());
        let local = |time| local(time, zone);
        let (span, length) =
            (self.span(), SignedDuration::from_micros(duration.as_micros() as i64));
        // The run is moved back, which is the same as moving old data on.
        let mut weeks = if weeks_early(span.start, zone) > 0 { weeks } else { 0 };
        while span.start.as_second() < EPOCH_UNIX_S && weeks_on(start, -weeks, zone) >= span.end {
            weeks += YEAR_WEEKS;
        }
        let from = weeks_on(start, -weeks, zone);
        if from >= span.end || from + length <= span.start {
            let (first, last, start) = (local(span.start), local(span.end), local(start));
            return Err(format!(
                "covers {first} to {last}, and none of the run from {start}; set `start`"
            ));
        }
        if weeks != 0 {
            notices
                .push(format!("moved {weeks} weeks on, since the device's clock begins in 2026"));
        }
        let edges = self.covered.iter().flat_map(|stretch| [stretch.start, stretch.end]);
        let edges = edges.map(|edge| edge.clamp(from, from + length));
        let edges: Vec<Timestamp> =
            [from].into_iter().chain(edges).chain([from + length]).collect();
        let gaps: Vec<&[Timestamp]> = edges.chunks(2).filter(|gap| gap[0] < gap[1]).collect();
        if let Some(first) = gaps.first() {
            let missing_s: i64 =
                gaps.iter().map(|gap| gap[1].duration_since(gap[0]).as_secs()).sum();
            let (count, missing) =
                (tally(gaps.len(), "gap"), Duration::from_secs(missing_s as u64));
            notices.push(format!(
                "{count} in the run, {missing} in all, from {}; {meanwhile}",
                local(first[0])
            ));
        }
        let first = self.changes.partition_point(|(time, _)| *time <= from).saturating_sub(1);
        let during = self.changes[first..].iter().take_while(|(time, _)| *time <= from + length);
        let at = |time: Timestamp| {
            Instant::from_micros(time.duration_since(from).as_micros().max(0) as u64)
        };
        Ok(during.map(|&(time, value)| (at(time), value)).collect())
    }
}

/// Leaves only the last value of each time, and only where that is a change.
pub(super) fn only_changes<T: PartialEq>(values: Vec<(Timestamp, T)>) -> Vec<(Timestamp, T)> {
    let mut changes: Vec<(Timestamp, T)> = Vec::new();
    for (time, value) in values {
        changes.pop_if(|(last, _)| *last >= time);
        if changes.last().is_none_or(|(_, last)| *last != value) {
            changes.push((time, value));
        }
    }
    changes
}

/// The last file that a reader has read. `explore` loads its scenario for every run, and a year of
/// rows would take longer to read than to simulate.
pub(crate) struct Memo<T>(Mutex<Option<Known<T>>>);

type Known<T> = (Vec<u8>, TimeZone, Arc<Series<T>>);
/// Reads a file, given its name, its text and the home's zone.
pub(crate) type Reader<T> = fn(&str, &str, &TimeZone) -> Result<Series<T>, InputError>;

impl<T> Memo<T> {
    pub const fn new() -> Self {
        Self(Mutex::new(None))
    }

    pub fn read(
        &self,
        path: &Path,
        zone: &TimeZone,
        parse: Reader<T>,
    ) -> Result<Arc<Series<T>>, InputError> {
        let (name, bytes) = (path.display().to_string(), read_limited(path, MAX_DATA_BYTES)?);
        let mut last = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((.., series)) =
            last.as_ref().filter(|known| known.0 == bytes && known.1 == *zone)
        {
            return Ok(series.clone());
        }
        let series = Arc::new(parse(&name, &decode_data(&name, &bytes)?, zone)?);
        *last = Some((bytes, zone.clone(), series.clone()));
        Ok(series)
    }
}
