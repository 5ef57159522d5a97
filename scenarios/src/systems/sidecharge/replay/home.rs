//! What happened in the home, by the device's reports, on the clock of a scenario.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use sidetwin_cloud_model::Tariff;
use sidetwin_protocol::telemetry::{Pilot, Telemetry, flag};
use sidetwin_sim_core::{Duration, Instant};

use super::link::{LinkFit, Message};
use super::steps::{plugged, steps};
use crate::explore::Draft;
use crate::scenario::MAX_STEPS;
use crate::systems::sidecharge::data::uplinks::device_time;
use crate::systems::sidecharge::data::{tally, weeks_early, weeks_on};

/// For the twin to boot and set its clock before the first report, and to follow the last.
pub(super) const MARGIN: Duration = Duration::from_mins(1);
/// From the device to the log, as on the twin's link.
const LATENCY: SignedDuration = SignedDuration::from_secs(2);
/// A report that is older than this, by its own clock, has a wrong one.
const OLDEST: SignedDuration = SignedDuration::from_hours(30 * 24);
/// A time sync takes a minute to arrive at worst.
const USUAL_LAG: SignedDuration = SignedDuration::from_mins(5);
/// A heartbeat, and room for its delivery.
const HOLDS_FOR: Duration = Duration::from_mins(16);
/// The pilot and the current take this long to follow a change.
pub(super) const SETTLE: Duration = Duration::from_secs(30);
pub(super) const CURRENT_FROM_MA: u16 = 500;

/// One telemetry uplink, on the run's clock.
pub(super) struct Report {
    pub at: Instant,
    /// Until when the device is known to have stayed like this.
    pub until: Instant,
    pub telemetry: Telemetry,
    /// Why the relay is as it is, or 0. Only the report of a change says so itself.
    pub reason: u8,
}

impl Report {
    pub fn has(&self, flags: u8) -> bool {
        self.telemetry.flags & flags != 0
    }

    /// Formats before 0x07 do not have the relay.
    pub fn allows(&self) -> Option<bool> {
        (self.telemetry.version >= 7).then(|| self.has(flag::CHARGE_ALLOWED))
    }
}

/// Ties the scenario's times to real ones.
#[derive(Clone)]
pub(super) struct Clock {
    /// The scenario's start.
    start: Timestamp,
    /// By how much an old log is moved on. It keeps its times on the home's clock.
    weeks: i32,
    /// The home's.
    pub zone: TimeZone,
}

impl Clock {
    fn new(first_report: Timestamp, zone: TimeZone) -> Self {
        let margin = SignedDuration::from_secs(MARGIN.as_secs() as i64);
        let whole =
            first_report - SignedDuration::from_nanos(first_report.subsec_nanosecond().into());
        let weeks = weeks_early(whole - margin, &zone);
        Self { start: weeks_on(whole, weeks, &zone) - margin, weeks, zone }
    }

    fn scenario_time(&self, time: Timestamp) -> Instant {
        let since_s = weeks_on(time, self.weeks, &self.zone).as_second() - self.start.as_second();
        Duration::from_secs(since_s.max(0) as u64).into()
    }

    /// To the second.
    pub fn real_time(&self, at: Instant) -> Timestamp {
        let time = self.start + SignedDuration::from_secs(at.elapsed().as_secs() as i64);
        weeks_on(time, -self.weeks, &self.zone)
    }
}

pub(super) struct Story {
    pub clock: Clock,
    pub duration: Duration,
    /// Whether the reports are guesses. They are used only if there is nothing better.
    pub is_guessed: bool,
    reports: Vec<Report>,
    /// The usual current, if the device has ever measured one.
    pub car_amps: Option<f64>,
    steps: Vec<(Instant, &'static str)>,
}

/// When each report was made. The device's clock says so even for one that it sent much later,
/// but lags; the promptest reports show by how much.
fn times(reports: &[(&Message, Telemetry)], notices: &mut Vec<String>) -> Vec<Timestamp> {
    let age = |(message, telemetry): &(&Message, Telemetry)| {
        Some(message.arrival.time.duration_since(device_time(telemetry)?))
            .filter(|age| age.abs() < OLDEST)
    };
    let mut ages: Vec<SignedDuration> = reports.iter().filter_map(age).collect();
    ages.sort_unstable();
    let lag = ages.get(ages.len() / 4).copied().unwrap_or_default();
    if lag.abs() > USUAL_LAG {
        let (by, side) = (
            Duration::from_secs(lag.abs().as_secs() as u64),
            if lag.is_negative() { "ahead of" } else { "behind" },
        );
        notices.push(format!(
            "the device's clock is {by} {side} the log's, which is used; is the zone right?"
        ));
    }
    let time = |report: &(&Message, Telemetry)| {
        let delay = age(report).map_or(SignedDuration::ZERO, |age| age - lag);
        report.0.arrival.time - delay.max(SignedDuration::ZERO) - LATENCY
    };
    reports.iter().map(time).collect()
}

impl Story {
    pub fn new(
        messages: &[Message],
        zone: TimeZone,
        notices: &mut Vec<String>,
    ) -> Result<Self, String> {
        let is_guessed =
            messages.iter().all(|it| it.arrival.is_guess || it.arrival.telemetry.is_none());
        let readings: Vec<(&Message, Telemetry)> = messages
            .iter()
            .filter(|message| message.arrival.is_guess == is_guessed)
            .filter_map(|message| Some((message, message.arrival.telemetry?)))
            .collect();
        let mut timed: Vec<_> = times(&readings, notices).into_iter().zip(readings).collect();
        timed.sort_by_key(|(time, (message, _))| (time.as_second(), message.place));
        let clock = Clock::new(timed.first().ok_or("has no telemetry of SideCharge")?.0, zone);
        // Moving an old log folds its autumn's repeated hour onto one.
        let mut latest = Instant::ZERO;
        let timed = timed.into_iter().map(|(time, reading)| {
            latest = latest.max(clock.scenario_time(time));
            (latest, reading)
        });
        let timed: Vec<_> = timed.collect();

        let mut numbers: Vec<(usize, i64)> =
            messages.iter().filter_map(|message| message.place).collect();
        numbers.sort_unstable();
        let is_whole = |one: (usize, i64), other: (usize, i64)| {
            let index = |place| numbers.partition_point(|&number| number < place) as i64;
            one.0 == other.0 && index(other) - index(one) == other.1 - one.1
        };
        let report =
            |(index, (time, (message, telemetry))): (usize, &(Instant, (&Message, Telemetry)))| {
                let (at, next) = (*time, timed.get(index + 1));
                let places = next.and_then(|(_, (next, _))| message.place.zip(next.place));
                // A lost uplink may have told of a change.
                let holds_for = if places.is_none_or(|(one, other)| is_whole(one, other)) {
                    HOLDS_FOR
                } else {
                    SETTLE
                };
                let until = next.map_or(at + MARGIN, |(next, _)| (*next).min(at + holds_for));
                Report { at, until, telemetry: *telemetry, reason: telemetry.reason.unwrap_or(0) }
            };
        let mut reports: Vec<Report> = timed.iter().enumerate().map(report).collect();
        for index in 1..reports.len() {
            if reports[index].reason == 0 && reports[index].allows() == reports[index - 1].allows()
            {
                reports[index].reason = reports[index - 1].reason;
            }
        }

        let mut currents: Vec<u16> =
            reports.iter().map(|report| report.telemetry.current_ma).collect();
        currents.retain(|&current_ma| current_ma > CURRENT_FROM_MA);
        currents.sort_unstable();
        let car_amps = currents
            .get(currents.len() / 2)
            .map(|&current_ma| f64::from(current_ma / 100).max(10.0) / 10.0);
        let duration = reports.last().map_or(MARGIN, |last| last.until.into());
        let story = Self { clock, duration, is_guessed, steps: steps(&reports), car_amps, reports };
        if story.steps.len() > MAX_STEPS || duration > Duration::LIMIT {
            return Err(format!(
                "is more than a scenario's {MAX_STEPS} steps or {}; split it",
                Duration::LIMIT
            ));
        }
        notices.extend(story.notices());
        Ok(story)
    }

    /// The reports that the twin can be held to.
    pub fn trusted_reports(&self) -> &[Report] {
        if self.is_guessed { &[] } else { &self.reports }
    }

    fn notices(&self) -> impl Iterator<Item = String> {
        let count = |test: fn(&Report) -> bool| {
            self.trusted_reports().iter().filter(|report| test(report)).count()
        };
        let unplaced = count(|report| plugged(report).is_none());
        let without_relay = count(|report| report.allows().is_none());
        let is_blind =
            self.car_amps.is_none() && count(|report| report.telemetry.pilot == Pilot::C) > 0;
        let weeks = self.clock.weeks;
        [
            (unplaced > 0).then(|| {
                format!(
                    "the pilot is E, F or unknown in {}; the car is taken to stay as it was",
                    tally(unplaced, "report")
                )
            }),
            (without_relay > 0)
                .then(|| format!("the relay is missing from {}", tally(without_relay, "report"))),
            is_blind.then(|| {
                "the device never measures a current, so currents are not compared".to_owned()
            }),
            (weeks > 0).then(|| {
                format!(
                    "the scenario is {weeks} weeks later, since the device's clock begins in 2026"
                )
            }),
        ]
        .into_iter()
        .flatten()
    }

    pub fn scenario(&self, name: &str, link: Option<&LinkFit>) -> String {
        let Clock { start, zone, .. } = &self.clock;
        let start = start.display_with_offset(zone.to_offset(*start));
        let zone = zone.iana_name().filter(|_| *zone != Tariff::default().zone);
        let amps = self.car_amps.map(|amps| format!("car_amps: {amps:.1}, ")).unwrap_or_default();
        let fields = [
            Some(("start", format!("\"{start}\""))),
            zone.map(|zone| ("cloud", format!("(zone: {zone:?})"))),
            link.map(|link| ("link", link.field())),
            Some(("loads", format!("({amps}battery_kwh: 1000, arrival_percent: 0)"))),
        ];
        let mut steps: Vec<(Instant, String)> =
            self.steps.iter().map(|&(at, step)| (at, step.to_owned())).collect();
        steps.sort_by_key(|(at, _)| *at);
        let draft = Draft {
            strict: false,
            system: "SideCharge".to_owned(),
            seed: 1,
            duration: self.duration,
            fields: fields
                .into_iter()
                .flatten()
                .map(|(field, value)| (field.to_owned(), value))
                .collect(),
            steps,
            violates: Vec::new(),
        };
        format!(
            "// The battery is outsized, so that the car stops only when the real one did.\n{}",
            draft.text(name)
        )
    }
}
