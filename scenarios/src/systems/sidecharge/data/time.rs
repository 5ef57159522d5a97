//! Dates and times, however a program or a spreadsheet has spelt them.

use jiff::civil::{Date, DateTime};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::table::{Table, shown, tidy};
use crate::InputError;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// Day 0 of a spreadsheet's serial numbers.
const SERIAL_EPOCH: DateTime = jiff::civil::datetime(1899, 12, 30, 0, 0, 0, 0);
const DAY_S: f64 = 86_400.0;
/// 2000 to 2099.
const UNIX_S: std::ops::Range<f64> = 946_684_800.0..4_102_444_800.0;
const AMBIGUOUS: &str = "may have the day or the month first";

/// A time as it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stamp {
    Exact(Timestamp),
    /// Without a zone.
    Local(DateTime),
}

/// The first two numbers of a date such as 1/31/2024, whose order has to be found out.
fn leading_pair(text: &str) -> Option<(i8, i8)> {
    let mut parts = text.splitn(3, ['/', '-']);
    let mut number = || parts.next().filter(|part| part.len() <= 2)?.parse().ok();
    Some((number()?, number()?))
}

/// Whether the day comes first, if this date shows that.
fn evidence(text: &str) -> Option<bool> {
    leading_pair(text).filter(|&(one, other)| one.max(other) > 12).map(|(one, _)| one > 12)
}

fn parse_date(text: &str, day_first: Option<bool>) -> Option<Date> {
    let parts: Vec<&str> =
        text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    let month_of = |part: &str| {
        let part = part.to_lowercase();
        (1..)
            .zip(MONTHS)
            .find(|(_, name)| part.len() >= 3 && name.starts_with(&part))
            .map(|(month, _)| month)
    };
    let [year, month, day] = match parts[..] {
        [year, month, day] if year.len() == 4 => [year, month, day],
        [month, day, year] if month_of(month).is_some() => [year, month, day],
        [day, month, year] if month_of(month).is_some() || text.contains('.') => [year, month, day],
        [one, other, year] if day_first.unwrap_or(one == other) => [year, other, one],
        [month, day, year] => [year, month, day],
        _ => return None,
    };
    let year = year.parse::<i16>().ok()?.checked_add(if year.len() == 2 { 2000 } else { 0 })?;
    Date::new(year, month_of(month).or(month.parse().ok())?, day.parse().ok()?).ok()
}

fn parse_offset(text: &str) -> Option<Offset> {
    // Other zones' letters mean different things in different countries.
    let text = match text {
        "mst" => "-07",
        "mdt" => "-06",
        _ => text,
    };
    let text = text.trim_start_matches("utc").trim_start_matches("gmt").trim_start_matches('z');
    let Some(digits) = text.strip_prefix(['+', '-']) else {
        return text.is_empty().then_some(Offset::UTC);
    };
    let (hours, minutes) =
        digits.split_once(':').or(digits.split_at_checked(2)).unwrap_or((digits, ""));
    let minutes = if minutes.is_empty() { 0 } else { minutes.parse::<u8>().ok()? };
    let seconds = i32::from(hours.parse::<u8>().ok()?) * 3600 + i32::from(minutes) * 60;
    Offset::from_seconds(if text.starts_with('-') { -seconds } else { seconds })
        .ok()
        .filter(|_| minutes < 60)
}

/// The time since midnight, and the offset if one follows.
fn parse_clock(text: &str) -> Option<(SignedDuration, Option<Offset>)> {
    let text = text.to_lowercase().replace(',', ".");
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.".contains(c)).unwrap_or(text.len());
    let (digits, mut rest) = (&text[..end], text[end..].trim());
    let (hour, minute, second) = match digits.split(':').collect::<Vec<_>>()[..] {
        [hour, minute] => (hour, minute, "0"),
        [hour, minute, second] => (hour, minute, second),
        _ => return None,
    };
    let (mut hour, minute, second) =
        (hour.parse::<u8>().ok()?, minute.parse::<u8>().ok()?, second.parse::<f64>().ok()?);
    for (word, added) in [("am", 0), ("pm", 12)] {
        if let Some(after) = rest.strip_prefix(word).filter(|_| (1..=12).contains(&hour)) {
            (hour, rest) = (hour % 12 + added, after.trim());
        }
    }
    let offset = if rest.is_empty() { None } else { Some(parse_offset(rest)?) };
    let since_s = f64::from(hour) * 3600.0 + f64::from(minute) * 60.0 + second;
    (hour < 24 && minute < 60 && second < 61.0)
        .then(|| (SignedDuration::from_micros((since_s * 1e6).round() as i64), offset))
}

/// A spreadsheet's count of days, to the second.
fn days(number: f64) -> SignedDuration {
    SignedDuration::from_secs((number * DAY_S).round() as i64)
}

fn parse_number(text: &str, number: f64) -> Result<Stamp, &'static str> {
    if (36_526.0..73_050.0).contains(&number) {
        return Ok(Stamp::Local(SERIAL_EPOCH + days(number)));
    }
    let mut seconds = [1.0, 1e3, 1e6, 1e9].into_iter().map(|per_s| number / per_s);
    let seconds = seconds.find(|seconds| UNIX_S.contains(seconds)).ok_or("is not a time")?;
    if text.split_once(['e', 'E']).is_some_and(|(digits, _)| digits.len() < 8) {
        return Err("has lost its last digits to a spreadsheet; use the file as it was exported");
    }
    Timestamp::from_millisecond((seconds * 1e3).round() as i64)
        .map(Stamp::Exact)
        .map_err(|_| "is not a time")
}

/// A date, a date and time, or a count since an epoch. `clock` is a separate time of day, or empty.
fn parse(text: &str, clock: &str, day_first: Option<bool>) -> Result<Stamp, &'static str> {
    let number = |text: &str| text.replacen(',', ".", 1).parse::<f64>().ok();
    let colon = text.find(':').unwrap_or(text.len());
    let (date, own_clock) = match text[..colon].rfind([' ', 'T', 't']) {
        Some(at) if colon < text.len() => (&text[..at], &text[at + 1..]),
        _ => (text, ""),
    };
    let day_first = evidence(date).or(day_first);
    if day_first.is_none() && leading_pair(date).is_some_and(|(one, other)| one != other) {
        return Err(AMBIGUOUS);
    }
    let midnight = match number(text).map(|number| parse_number(text, number)).transpose()? {
        Some(Stamp::Local(time)) => time,
        Some(exact) => return Ok(exact),
        None => parse_date(date, day_first).ok_or("is not a date such as 2026-07-14")?.into(),
    };
    let clock = if clock.is_empty() { own_clock } else { clock };
    let (since, offset) = match number(clock) {
        _ if clock.is_empty() => (SignedDuration::ZERO, None),
        Some(share) if (0.0..1.0).contains(&share) => (days(share), None),
        _ => parse_clock(clock).ok_or("has no time of day such as 16:05:00 or 16:05:00-06:00")?,
    };
    if !(2000..2100).contains(&midnight.year()) {
        return Err("is not from 2000 to 2099");
    }
    let time = midnight + since;
    offset.map_or(Ok(Stamp::Local(time)), |offset| {
        offset.to_timestamp(time).map(Stamp::Exact).map_err(|_| "is not a time")
    })
}

/// The moments that a clock in `zone` shows `time`: none in spring's gap, and two in autumn.
pub(super) fn moments(time: DateTime, zone: &TimeZone) -> Vec<Timestamp> {
    let offsets = match zone.to_ambiguous_timestamp(time).offset() {
        AmbiguousOffset::Unambiguous { offset } => vec![offset],
        AmbiguousOffset::Gap { .. } => Vec::new(),
        AmbiguousOffset::Fold { before, after } => vec![before, after],
    };
    offsets.into_iter().filter_map(|offset| offset.to_timestamp(time).ok()).collect()
}

/// One date and time. Without an offset, it is in `zone`.
pub(crate) fn parse_moment(text: &str, zone: &TimeZone) -> Result<Timestamp, String> {
    let cause =
        match text.trim().parse().map(Stamp::Exact).or_else(|_| parse(&tidy(text), "", None)) {
            Ok(Stamp::Exact(moment)) => return Ok(moment),
            Ok(Stamp::Local(time)) => match moments(time, zone)[..] {
                [moment] => return Ok(moment),
                _ => "falls in a change of the clocks, and needs its offset",
            },
            Err(cause) => cause,
        };
    Err(format!("{} {cause}", shown(text)))
}

/// Whether `text` is a time of day without a date.
pub(super) fn is_clock(text: &str) -> bool {
    text.find(':').is_some_and(|colon| colon <= 2)
}

impl Table {
    /// Whether the day comes first, if rows run on through a midnight in only one of the two readings.
    fn order_at_midnight(&self, column: usize, clocks: Option<usize>) -> Option<bool> {
        let runs_on = |day_first| {
            let time = |row| {
                let clock = clocks.map_or("", |clocks| self.cell(row, clocks));
                match parse(self.cell(row, column), clock, Some(day_first)).ok()? {
                    Stamp::Local(time) => Some(time),
                    Stamp::Exact(time) => Some(Offset::UTC.to_datetime(time)),
                }
            };
            let date = |row| leading_pair(self.cell(row, column));
            let mut changes = (1..self.rows.len()).filter(|&row| date(row) != date(row - 1));
            changes.any(|row| {
                time(row)
                    .zip(time(row - 1))
                    .is_some_and(|(one, other)| one.duration_since(other).abs().as_hours() == 0)
            })
        };
        let day_first = runs_on(true);
        (day_first != runs_on(false)).then_some(day_first)
    }

    /// The times in `column`, with their times of day in `clocks` if that is given. `None` stands
    /// for an empty cell.
    pub fn stamps(
        &self,
        column: usize,
        clocks: Option<usize>,
    ) -> Result<Vec<Option<Stamp>>, InputError> {
        let day_first = self
            .cells(column)
            .find_map(evidence)
            .or_else(|| self.order_at_midnight(column, clocks));
        let read = |(row, text): (usize, &str)| {
            let clock = clocks.map_or("", |clocks| self.cell(row, clocks));
            let mistake = |cause| {
                let help = "no other date says which; save them as 2026-07-14".to_owned();
                let text = shown(format!("{text} {clock}").trim_end());
                self.mistake(row, format!("{text} {cause}"))
                    .with_help((cause == AMBIGUOUS).then_some(help))
            };
            match (text, evidence(text)) {
                ("", _) => Ok(None),
                (_, Some(own)) if Some(own) != day_first => {
                    Err(mistake("has day and month the other way round"))
                }
                _ if clocks.is_some() && clock.is_empty() => Err(mistake("has no time of day")),
                _ => parse(text, clock, day_first).map(Some).map_err(mistake),
            }
        };
        self.cells(column).enumerate().map(read).collect()
    }
}
