//! The Lambda that sums up each device's day from its stored telemetry.

use std::fmt;

use jiff::ToSpan;
use jiff::civil::{Date, date};
use sidetwin_protocol::telemetry::{Pilot, Telemetry, flag};
use sidetwin_sim_core::Duration;

use super::health::OFFLINE_AFTER;
use super::registry::RegistryKey;

/// The day on which SideCharge seconds begin, at midnight UTC.
const EPOCH_DATE: Date = date(2026, 1, 1);
const DAY_S: i64 = 86_400;
/// The device measures only the current.
const ASSUMED_VOLTS: f64 = 240.0;
/// A fleet has a history for each home, so it grows in steps and not by doubling.
const GROWTH_READINGS: usize = 32;

/// What one device reported on one day, from midnight to midnight UTC.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DailyAggregate {
    /// The day.
    pub date: Date,
    /// The device's name in the registry.
    pub key: RegistryKey,
    /// How many telemetry rows are of that day.
    pub readings: u32,
    /// How many of them have a fault flag.
    pub fault_readings: u32,
    /// The time for which the last reading was at most 30 minutes old.
    pub online: Duration,
    /// The longest stretch of the day without a reading.
    pub longest_gap: Duration,
    /// How often the car began to charge.
    pub charges: u32,
    /// The time in pilot state C or D.
    pub charging: Duration,
    /// The car's energy, from its current and 240 V.
    pub energy_kwh: f64,
    /// The car's highest current.
    pub peak_current_ma: u16,
    /// The time for which the thermostat called for cooling.
    pub cooling: Duration,
}

impl DailyAggregate {
    /// The share of the day for which the device was online.
    pub fn online_percent(&self) -> f64 {
        100.0 * self.online.as_secs_f64() / DAY_S as f64
    }
}

impl fmt::Display for DailyAggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { date, energy_kwh, charging, cooling, readings, .. } = self;
        write!(f, "{date}: {energy_kwh:.1} kWh, charging for {charging}, cooling for {cooling}, ")?;
        write!(f, "online {:.0} %, readings: {readings}", self.online_percent())
    }
}

/// What the aggregation needs of one stored row.
#[derive(Clone, Copy, Debug)]
struct Reading {
    epoch_s: u32,
    current_ma: u16,
    flags: u8,
    is_charging: bool,
}

/// The readings that are yet to be summed up, oldest first, and the last day that was.
#[derive(Debug, Default)]
pub(super) struct History {
    readings: Vec<Reading>,
    pub latest: Option<DailyAggregate>,
}

impl History {
    /// Keeps a row under the device's own time, unless that is unset or lies ahead of its arrival.
    pub fn record(&mut self, telemetry: &Telemetry, arrived_s: u32) {
        let timestamp_s = telemetry.timestamp_s.filter(|time_s| (1..arrived_s).contains(time_s));
        let reading = Reading {
            epoch_s: timestamp_s.unwrap_or(arrived_s),
            current_ma: telemetry.current_ma,
            flags: telemetry.flags,
            is_charging: matches!(telemetry.pilot, Pilot::C | Pilot::D),
        };
        if self.readings.len() == self.readings.capacity() {
            self.readings.reserve_exact(GROWTH_READINGS.max(self.readings.len() / 4));
        }
        let before = self.readings.iter().rposition(|held| held.epoch_s <= reading.epoch_s);
        self.readings.insert(before.map_or(0, |index| index + 1), reading);
    }

    /// Sums up the day before that of `now_s`, unless an earlier invocation has.
    pub fn aggregate(&mut self, key: RegistryKey, now_s: u32) {
        let day = i64::from(now_s) / DAY_S - 1;
        let date = EPOCH_DATE.saturating_add(day.days());
        if self.latest.is_some_and(|latest| latest.date == date) {
            return;
        }
        let (start_s, end_s) = (day * DAY_S, (day + 1) * DAY_S);
        let ended = self.readings.partition_point(|reading| i64::from(reading.epoch_s) < end_s);
        self.latest = Some(sum_up(&self.readings[..ended], start_s, date, key));
        // The day's last reading tells the state in which the next day begins.
        self.readings.drain(..ended.saturating_sub(1));
    }
}

/// `readings` end with those of the day that begins at `start_s`. Each stands until the next one,
/// or until the device counts as offline.
fn sum_up(readings: &[Reading], start_s: i64, date: Date, key: RegistryKey) -> DailyAggregate {
    let mut day = DailyAggregate {
        date,
        key,
        readings: 0,
        fault_readings: 0,
        online: Duration::ZERO,
        longest_gap: Duration::ZERO,
        charges: 0,
        charging: Duration::ZERO,
        energy_kwh: 0.0,
        peak_current_ma: 0,
        cooling: Duration::ZERO,
    };
    let time_s = |index: usize| readings.get(index).map_or(start_s + DAY_S, |it| it.epoch_s.into());
    let within_day =
        |from_s: i64, to_s: i64| Duration::from_secs((to_s - from_s.max(start_s)).max(0) as u64);
    day.longest_gap = within_day(start_s, time_s(0));
    let mut was_charging = false;
    for (index, reading) in readings.iter().enumerate() {
        let (from_s, next_s) = (time_s(index), time_s(index + 1));
        let stands = within_day(from_s, next_s.min(from_s + OFFLINE_AFTER.as_secs() as i64));
        day.longest_gap = day.longest_gap.max(within_day(from_s, next_s));
        day.online = day.online + stands;
        if reading.is_charging {
            day.charging = day.charging + stands;
            let kilowatts = f64::from(reading.current_ma) * ASSUMED_VOLTS / 1e6;
            day.energy_kwh += kilowatts * stands.as_secs_f64() / 3600.0;
        }
        if reading.flags & flag::COOL != 0 {
            day.cooling = day.cooling + stands;
        }
        if from_s >= start_s {
            day.readings += 1;
            day.fault_readings += u32::from(reading.flags & flag::FAULTS != 0);
            day.charges += u32::from(reading.is_charging && !was_charging);
            day.peak_current_ma = day.peak_current_ma.max(reading.current_ma);
        }
        was_charging = reading.is_charging;
    }
    day
}
