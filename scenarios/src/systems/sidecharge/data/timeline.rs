//! Values at times, and how they are laid over a run.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use sidetwin_device_model::home::Heating;
use sidetwin_protocol::EPOCH_UNIX_S;
use sidetwin_sim_core::{Duration, Instant};

use super::input::{Files, Input};
use super::shift::{Piece, YEAR_WEEKS, pieces, weeks_early, weeks_on};
use crate::InputError;

/// What a file says, with its rows sorted and their repeats gone.
pub(crate) struct Series<T> {
    /// The times that have data, with a range for each unbroken stretch. There is at least one.
    pub covered: Vec<Range<Timestamp>>,
    /// The value from each time on, gaps included.
    pub changes: Vec<(Timestamp, T)>,
    /// What heats the home, if the file is a thermostat's and shows that.
    pub heating: Option<Heating>,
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

impl<T: Copy + Default + PartialEq> Series<T> {
    pub fn span(&self) -> Range<Timestamp> {
        self.covered[0].start..self.covered[self.covered.len() - 1].end
    }

    /// The changes during a run, the first being the value at its start. Old data is moved on by
    /// at least the `weeks` that went into the choice of that start. `notices` gets what a user
    /// should know, with `meanwhile` for what happens where there is no data.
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
        // A change in the run's last instant belongs to it.
        let end = start + length;
        let pieces = pieces(start..end + SignedDuration::from_nanos(1), weeks, zone);
        let gaps = self.gaps(&pieces, start..end);
        if let Some(first) = gaps.first() {
            let missing_s: i64 =
                gaps.iter().map(|it| it.end.duration_since(it.start).as_secs()).sum();
            let (count, missing) =
                (tally(gaps.len(), "gap"), Duration::from_secs(missing_s as u64));
            let first = local(weeks_on(first.start, -weeks, zone));
            notices
                .push(format!("{count} in the run, {missing} in all, from {first}; {meanwhile}"));
        }
        let changes = only_changes(pieces.iter().flat_map(|it| self.changes_in(it)).collect());
        let at =
            |time: Timestamp| Instant::from_micros(time.duration_since(start).as_micros() as u64);
        Ok(changes.into_iter().map(|(time, value)| (at(time), value)).collect())
    }

    /// The value at the start of `piece` and the changes in it, at the run's times.
    fn changes_in(&self, Piece { run, age }: &Piece) -> Vec<(Timestamp, T)> {
        let Some(age) = *age else { return vec![(run.start, T::default())] };
        let first = self.changes.partition_point(|(time, _)| *time <= run.start - age);
        let (before, after) = self.changes.split_at(first);
        let initial = before.last().map_or(T::default(), |(_, value)| *value);
        let later = after.iter().map(|&(time, value)| (time + age, value));
        let later = later.take_while(|(time, _)| *time < run.end);
        [(run.start, initial)].into_iter().chain(later).collect()
    }

    /// The stretches of the `whole` run that have no data.
    fn gaps(&self, pieces: &[Piece], whole: Range<Timestamp>) -> Vec<Range<Timestamp>> {
        let (mut gaps, mut covered_until) = (Vec::new(), whole.start);
        for Piece { run, age } in pieces {
            let Some(age) = *age else { continue };
            for stretch in &self.covered {
                let from = (stretch.start + age).max(run.start);
                let until = (stretch.end + age).min(run.end).min(whole.end);
                if from < until {
                    gaps.push(covered_until..from);
                    covered_until = until;
                }
            }
        }
        gaps.push(covered_until..whole.end);
        gaps.retain(|gap| !gap.is_empty());
        gaps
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

type Known<T> = (Files, TimeZone, Arc<Series<T>>);
/// Reads an input, given the home's zone.
pub(crate) type Reader<T> = fn(&Input, &TimeZone) -> Result<Series<T>, InputError>;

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
        let files = Files::read(path)?;
        let mut last = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((.., series)) =
            last.as_ref().filter(|known| known.0 == files && known.1 == *zone)
        {
            return Ok(series.clone());
        }
        let series = Arc::new(parse(&files.unpack()?, zone)?);
        *last = Some((files, zone.clone(), series.clone()));
        Ok(series)
    }
}
