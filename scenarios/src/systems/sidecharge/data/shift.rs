//! Moves old data on to years that the device's clock can show, keeping weekdays and clock times.

use std::ops::Range;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use sidetwin_protocol::EPOCH_UNIX_S;

use super::time::moments;

/// Old data is moved by multiples of this, which keep both the season and the day of the week.
pub(super) const YEAR_WEEKS: i32 = 52;
/// Clocks change only at multiples of this.
const GRID_S: i64 = 15 * 60;

fn length_of(weeks: i32) -> SignedDuration {
    SignedDuration::from_hours(i64::from(weeks) * 7 * 24)
}

/// The same time on the home's clock, so many weeks later.
pub(crate) fn weeks_on(time: Timestamp, weeks: i32, zone: &TimeZone) -> Timestamp {
    let moved = zone.to_datetime(time) + length_of(weeks);
    zone.to_timestamp(moved).ok().filter(|_| weeks != 0).unwrap_or(time)
}

/// By how many weeks `time` must be moved for the device's clock to show it.
pub(crate) fn weeks_early(time: Timestamp, zone: &TimeZone) -> i32 {
    let mut all = (0..).step_by(YEAR_WEEKS as usize);
    all.find(|&weeks| weeks_on(time, weeks, zone).as_second() >= EPOCH_UNIX_S).unwrap_or(0)
}

/// A stretch of a run in which the clocks change neither in its own year nor in the data's.
pub(super) struct Piece {
    pub run: Range<Timestamp>,
    /// How long before it the data is. `None` for an hour that the data's clocks skipped.
    pub age: Option<SignedDuration>,
}

/// Splits `run` so that each moment gets the data that had its clock time, `weeks` earlier. The
/// clocks change on other dates in other years, so one shift for all would be an hour off.
pub(super) fn pieces(run: Range<Timestamp>, weeks: i32, zone: &TimeZone) -> Vec<Piece> {
    if weeks == 0 {
        return vec![Piece { run, age: Some(SignedDuration::ZERO) }];
    }
    let (mut pieces, mut from) = (Vec::<Piece>::new(), run.start);
    while from < run.end {
        let next = Timestamp::from_second((from.as_second() / GRID_S + 1) * GRID_S);
        let until = next.map_or(run.end, |next| next.min(run.end));
        let then = moments(zone.to_datetime(from) - length_of(weeks), zone);
        // If the hour repeats in both years, each of the two keeps its place.
        let alike = then.iter().find(|&&time| zone.to_offset(time) == zone.to_offset(from));
        let age = alike.or(then.first()).map(|&time| from.duration_since(time));
        match pieces.last_mut() {
            Some(last) if last.age == age => last.run.end = until,
            _ => pieces.push(Piece { run: from..until, age }),
        }
        from = until;
    }
    pieces
}
