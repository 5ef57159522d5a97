//! What happened in the home, by the device's reports, as the steps of a scenario.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use sidetwin_cloud_model::Tariff;
use sidetwin_protocol::telemetry::{Pilot, Reason, Telemetry, flag};
use sidetwin_sim_core::{Duration, Instant};

use super::link::{LinkFit, Message};
use crate::explore::Draft;
use crate::scenario::MAX_STEPS;
use crate::systems::sidecharge::data::uplinks::device_time;
use crate::systems::sidecharge::data::{tally, weeks_early, weeks_on};

/// For the twin to boot and set its clock before the first report, and to follow the last.
const MARGIN: Duration = Duration::from_mins(1);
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
const CHARGE_NOW: Duration = Duration::from_mins(30);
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

pub(super) struct Story {
    /// The real time at the run's start.
    pub start: Timestamp,
    /// The home's.
    pub zone: TimeZone,
    pub duration: Duration,
    pub reports: Vec<Report>,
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
        let readings: Vec<(&Message, Telemetry)> = messages
            .iter()
            .filter_map(|message| Some((message, message.arrival.telemetry?)))
            .collect();
        let mut timed: Vec<_> = times(&readings, notices).into_iter().zip(readings).collect();
        timed.sort_by_key(|(time, (message, _))| (time.as_second(), message.place));
        let first_s = timed.first().ok_or("has no telemetry of SideCharge")?.0.as_second();
        let start = Timestamp::from_second(first_s - MARGIN.as_secs() as i64)
            .map_err(|error| error.to_string())?;
        let on_clock = |time: Timestamp| {
            Instant::from(Duration::from_secs((time.as_second() - start.as_second()) as u64))
        };

        let mut numbers: Vec<(usize, i64)> =
            messages.iter().filter_map(|message| message.place).collect();
        numbers.sort_unstable();
        let is_whole = |one: (usize, i64), other: (usize, i64)| {
            let index = |place| numbers.partition_point(|&number| number < place) as i64;
            one.0 == other.0 && index(other) - index(one) == other.1 - one.1
        };
        let report = |(index, (time, (message, telemetry))): (
            usize,
            &(Timestamp, (&Message, Telemetry)),
        )| {
            let (at, next) = (on_clock(*time), timed.get(index + 1));
            let places = next.and_then(|(_, (next, _))| message.place.zip(next.place));
            // A lost uplink may have told of a change.
            let holds_for = if places.is_none_or(|(one, other)| is_whole(one, other)) {
                HOLDS_FOR
            } else {
                SETTLE
            };
            let until = next.map_or(at + MARGIN, |(next, _)| on_clock(*next).min(at + holds_for));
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
        let story = Self { start, zone, duration, steps: steps(&reports), car_amps, reports };
        if story.steps.len() > MAX_STEPS || duration > Duration::LIMIT {
            return Err(format!(
                "is more than a scenario's {MAX_STEPS} steps or {}; split it",
                Duration::LIMIT
            ));
        }
        notices.extend(story.notices());
        Ok(story)
    }

    fn notices(&self) -> impl Iterator<Item = String> {
        let count =
            |test: fn(&Report) -> bool| self.reports.iter().filter(|report| test(report)).count();
        let unplaced = count(|report| plugged(report).is_none());
        let without_relay = count(|report| report.allows().is_none());
        let is_blind =
            self.car_amps.is_none() && count(|report| report.telemetry.pilot == Pilot::C) > 0;
        let weeks = weeks_early(self.start, &self.zone);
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
        let start = weeks_on(self.start, weeks_early(self.start, &self.zone), &self.zone);
        let start = start.display_with_offset(self.zone.to_offset(start));
        let zone = self.zone.iana_name().filter(|_| self.zone != Tariff::default().zone);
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

fn plugged(report: &Report) -> Option<bool> {
    match report.telemetry.pilot {
        Pilot::A => Some(false),
        Pilot::B | Pilot::C | Pilot::D => Some(true),
        Pilot::E | Pilot::F | Pilot::Unknown => None,
    }
}

/// The inputs, as the steps so far have left them.
#[derive(Default)]
struct Home {
    plugged: bool,
    cool: bool,
    heat: bool,
    full: bool,
    paused: bool,
    synced: bool,
    charge_now_since: Option<Instant>,
}

fn steps(reports: &[Report]) -> Vec<(Instant, &'static str)> {
    let (mut home, mut steps) = (Home::default(), Vec::new());
    for (index, report) in reports.iter().enumerate() {
        // Each step comes as long before its report as the device takes to notice.
        let mut add = |before_s: u64, step| {
            steps.push((Instant::from_micros(report.at.as_micros() - before_s * 1_000_000), step));
        };
        let synced = device_time(&report.telemetry).is_some();
        if std::mem::replace(&mut home.synced, synced) && !synced {
            add(12, "PowerOff");
            add(11, "PowerOn");
            (home.paused, home.charge_now_since) = (false, None);
        }
        // What the first report shows was so before the log began.
        let wires_s = if index == 0 { MARGIN.as_secs() } else { 0 };
        let now_plugged = plugged(report).unwrap_or(home.plugged);
        for (wire, now, [off, on]) in [
            (&mut home.plugged, now_plugged, ["Unplug", "PlugIn"]),
            (&mut home.cool, report.has(flag::COOL), ["CoolCall(false)", "CoolCall(true)"]),
            (&mut home.heat, report.has(flag::HEAT), ["HeatCall(false)", "HeatCall(true)"]),
        ] {
            if std::mem::replace(wire, now) != now {
                add(wires_s, if now { on } else { off });
            }
        }
        home.follow_car(report, reports.get(index + 1), &mut add);
        home.follow_people(report, &mut add);
    }
    steps
}

impl Home {
    fn follow_car(
        &mut self,
        report: &Report,
        next: Option<&Report>,
        add: &mut impl FnMut(u64, &'static str),
    ) {
        let is_offered = report.allows().unwrap_or(!report.has(flag::CALLS));
        let stays = next.is_none_or(|next| next.at > report.at + SETTLE);
        let full = match report.telemetry.pilot {
            Pilot::A | Pilot::C | Pilot::D => false,
            Pilot::B => self.full || (is_offered && stays),
            _ => self.full,
        };
        if std::mem::replace(&mut self.full, full) != full && self.plugged {
            add(0, if full { "CarBattery(100)" } else { "CarBattery(0)" });
        }
    }

    /// The button, and orders that did not come from the scheduler.
    fn follow_people(&mut self, report: &Report, add: &mut impl FnMut(u64, &'static str)) {
        match (report.has(flag::CHARGE_NOW), self.charge_now_since) {
            (true, None) => {
                add(1, "Press");
                (self.charge_now_since, self.paused) = (Some(report.at), false);
            }
            (false, Some(since)) => {
                if self.plugged && !self.full && report.at + SETTLE < since + CHARGE_NOW {
                    add(3, "Hold(\"4s\")");
                }
                self.charge_now_since = None;
            }
            _ => {}
        }
        let is_ordered = [Reason::Cloud as u8, Reason::Manual as u8].contains(&report.reason);
        let paused = report.allows() == Some(false) && (self.paused || is_ordered);
        if std::mem::replace(&mut self.paused, paused) != paused {
            add(0, if paused { "Shell(\"app evse pause\")" } else { "Shell(\"app evse allow\")" });
        }
    }
}
