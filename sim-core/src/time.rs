//! Virtual time, in whole microseconds.

use std::fmt;
use std::ops::{Add, AddAssign, Mul, Sub};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A length of virtual time. It reads and prints as `500ms`, `10m5s` or `49d17h`.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(try_from = "String", into = "String")]
pub struct Duration(u64);

/// A moment of virtual time, counted from the start of the run.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(from = "Duration", into = "Duration")]
pub struct Instant(u64);

/// Each unit's length and spellings, longest unit first. The first spelling is printed.
const UNITS: [(Duration, &[&str]); 6] = [
    (Duration::from_days(1), &["d", "day", "days"]),
    (Duration::from_hours(1), &["h", "hr", "hrs", "hour", "hours"]),
    (Duration::from_mins(1), &["m", "min", "mins", "minute", "minutes"]),
    (Duration::from_secs(1), &["s", "sec", "secs", "second", "seconds"]),
    (Duration::from_millis(1), &["ms", "msec", "millisecond", "milliseconds"]),
    (Duration::from_micros(1), &["us", "µs", "microsecond", "microseconds"]),
];

impl Duration {
    /// No time at all.
    pub const ZERO: Self = Self(0);
    /// The longest time that text may state. Sums of such times cannot overflow.
    pub const LIMIT: Self = Self::from_days(3650);

    /// A duration of `micros` microseconds.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros)
    }

    /// A duration of `millis` milliseconds.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis * 1_000)
    }

    /// A duration of `secs` seconds.
    pub const fn from_secs(secs: u64) -> Self {
        Self(secs * 1_000_000)
    }

    /// A duration of `mins` minutes.
    pub const fn from_mins(mins: u64) -> Self {
        Self::from_secs(mins * 60)
    }

    /// A duration of `hours` hours.
    pub const fn from_hours(hours: u64) -> Self {
        Self::from_mins(hours * 60)
    }

    /// A duration of `days` days.
    pub const fn from_days(days: u64) -> Self {
        Self::from_hours(days * 24)
    }

    /// Rounds up, so that a solved crossing has been reached when its event fires. Negative times
    /// give zero, and huge ones a time beyond any run.
    pub fn from_secs_f64(secs: f64) -> Self {
        Self(((secs * 1e6).ceil() as u64).min(2 * Self::LIMIT.0))
    }

    /// The duration in microseconds.
    pub const fn as_micros(self) -> u64 {
        self.0
    }

    /// The duration in whole milliseconds.
    pub const fn as_millis(self) -> u64 {
        self.0 / 1_000
    }

    /// The duration in whole seconds.
    pub const fn as_secs(self) -> u64 {
        self.0 / 1_000_000
    }

    /// The duration in seconds, with their fraction.
    pub fn as_secs_f64(self) -> f64 {
        self.0 as f64 / 1e6
    }
}

impl Instant {
    /// The start of the run.
    pub const ZERO: Self = Self(0);
    /// Later than any event: the deadline of something that waits for nothing.
    pub const NEVER: Self = Self(u64::MAX);

    /// The instant `micros` microseconds after the start.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros)
    }

    /// The microseconds since the start.
    pub const fn as_micros(self) -> u64 {
        self.0
    }

    /// The time since the start.
    pub const fn elapsed(self) -> Duration {
        Duration(self.0)
    }

    /// The next moment that can be told from this one.
    pub const fn successor(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

impl From<Duration> for Instant {
    fn from(since_start: Duration) -> Self {
        Self(since_start.0)
    }
}

impl From<Instant> for Duration {
    fn from(instant: Instant) -> Self {
        instant.elapsed()
    }
}

/// Saturates, so that `NEVER` stays `NEVER`.
impl Add<Duration> for Instant {
    type Output = Self;
    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration.0))
    }
}

impl AddAssign<Duration> for Instant {
    fn add_assign(&mut self, duration: Duration) {
        *self = *self + duration;
    }
}

/// Zero if `earlier` is in fact later.
impl Sub for Instant {
    type Output = Duration;
    fn sub(self, earlier: Self) -> Duration {
        Duration(self.0.saturating_sub(earlier.0))
    }
}

impl Add for Duration {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Mul<u64> for Duration {
    type Output = Self;
    fn mul(self, factor: u64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

impl FromStr for Duration {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        parse(text).map_err(|cause| {
            format!(
                "{text:?} is not a time: {cause}. Times read \"500ms\", \"10m5s\" or \"49d17h\""
            )
        })
    }
}

/// `1:30:00`, `PT1H30M` and `1,5 h` with units and points.
fn normalized(text: &str) -> Result<String, String> {
    if let [hours, minutes, seconds] = text.split(':').collect::<Vec<_>>()[..] {
        return Ok(format!("{hours}h{minutes}m{seconds}s"));
    } else if text.contains(':') {
        return Err("it may be hours and minutes, or minutes and seconds".into());
    }
    if text.split(',').skip(1).any(|rest| split_while(rest, |c| c.is_ascii_digit()).0.len() == 3) {
        return Err("its comma may mark thousands or decimals".into());
    }
    let text = text.replace(", ", " ").replace(',', ".");
    let Some(period) = text.strip_prefix('P') else { return Ok(text) };
    let (days, rest) = period.split_once('T').unwrap_or((period, ""));
    if days.contains('M') {
        Err("months have no fixed length".into())
    } else {
        Ok([days, rest].concat())
    }
}

fn parse(text: &str) -> Result<Duration, String> {
    let text = normalized(text.trim())?;
    let mut rest = text.as_str();
    let mut total_us: u128 = 0;
    let mut previous_unit = Duration(u64::MAX);
    loop {
        let (number, tail) = split_while(rest, |c| c.is_ascii_digit() || c == '.');
        if number.is_empty() {
            return Err("a number is missing".into());
        }
        let (word, tail) = split_while(tail.trim_start(), char::is_alphabetic);
        let spelling = word.to_lowercase();
        let unit = match UNITS.iter().find(|(_, names)| names.contains(&spelling.as_str())) {
            Some((unit, _)) => *unit,
            None if word.is_empty() => return Err(format!("{number} has no unit")),
            None => return Err(format!("{word:?} is not a unit")),
        };
        if unit >= previous_unit {
            return Err("units must come once each, the longest first".into());
        }
        previous_unit = unit;
        total_us += scale_us(number, unit)?;
        if total_us > u128::from(Duration::LIMIT.0) {
            return Err(format!("the limit is {}", Duration::LIMIT));
        }
        rest = tail.trim_start();
        if rest.is_empty() {
            return Ok(Duration(total_us as u64));
        }
    }
}

fn split_while(text: &str, keep: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !keep(c)).unwrap_or(text.len()))
}

/// Multiplies a decimal by a unit in integers, so that `0.1s` is exact.
fn scale_us(number: &str, unit: Duration) -> Result<u128, String> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let unreadable = || format!("{number} is not a number that fits");
    let digits: u64 = format!("{whole}{fraction}").parse().map_err(|_| unreadable())?;
    let divisor = 10u128.checked_pow(fraction.len() as u32).ok_or_else(unreadable)?;
    let product = u128::from(digits) * u128::from(unit.0);
    if product.is_multiple_of(divisor) {
        Ok(product / divisor)
    } else {
        Err("it is finer than a microsecond".into())
    }
}

impl TryFrom<String> for Duration {
    type Error = String;
    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Duration> for String {
    fn from(duration: Duration) -> Self {
        duration.to_string()
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 < 1_000_000 && self.0 > 0 && self.0.is_multiple_of(1_000) {
            return f.pad(&format!("{}ms", self.as_millis()));
        }
        let mut text = String::new();
        let mut rest_us = self.0;
        for (unit, names) in &UNITS[..3] {
            if rest_us >= unit.0 {
                text += &format!("{}{}", rest_us / unit.0, names[0]);
                rest_us %= unit.0;
            }
        }
        if rest_us > 0 || text.is_empty() {
            let seconds = format!("{}.{:06}", rest_us / 1_000_000, rest_us % 1_000_000);
            text += seconds.trim_end_matches('0').trim_end_matches('.');
            text.push('s');
        }
        f.pad(&text)
    }
}

impl fmt::Display for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.elapsed().fmt(f)
    }
}
