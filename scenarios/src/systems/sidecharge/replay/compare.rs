//! Holds the device's reports against the twin's signals.

use jiff::SignedDuration;
use rayon::prelude::*;
use sidetwin_protocol::telemetry::{Pilot, Reason, flag};
use sidetwin_sim_core::{Duration, Entry, Instant, Sink};

use super::home::{CURRENT_FROM_MA, Report, SETTLE, Story};
use crate::{RunOptions, Scenario};

/// The twin's luck on the link is not the device's, so any one of these runs may agree.
const SEEDS: u64 = 8;
/// The scheduler runs every 5 minutes, and the twin's at other minutes than the real one.
const SCHEDULER_SLACK: Duration = Duration::from_mins(6);

/// What is compared, each with its signal. A difference in one explains those after it.
const ASPECTS: [(&str, &str); 4] = [
    ("relay", "device.blocking"),
    ("pilot", "ev.pilot"),
    ("current", "ev.charging"),
    ("faults", "cloud.faults"),
];

type State = [u8; ASPECTS.len()];

/// A time in which the device and the twin differ.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Disagreement {
    /// When it begins, in the scenario.
    pub at: Instant,
    /// The same, as a real date and time at the home.
    pub time: String,
    /// How long it lasts.
    pub length: Duration,
    /// `relay`, `pilot`, `current` or `faults`.
    pub aspect: &'static str,
    /// What the device reports.
    pub device: String,
    /// What the twin does.
    pub twin: String,
    /// What else the device reports as it begins, such as `cool` or `delay_window`.
    pub context: Vec<&'static str>,
}

/// One run's states, from each time on.
struct Track(Vec<(Instant, State)>);

impl Sink for Track {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        if let Entry::Change { signal, value, .. } = entry
            && let Some(aspect) = ASPECTS.iter().position(|(_, name)| *name == signal.name)
        {
            let mut state = self.at(at);
            state[aspect] = value as u8;
            self.0.push((at, state));
        }
    }
}

impl Track {
    fn after(&self, time: Instant) -> usize {
        self.0.partition_point(|(at, _)| *at <= time)
    }

    fn at(&self, time: Instant) -> State {
        self.0[..self.after(time)].last().map_or_else(State::default, |(_, state)| *state)
    }

    fn next_change(&self, time: Instant) -> Instant {
        self.0.get(self.after(time)).map_or(Instant::NEVER, |(at, _)| *at)
    }
}

fn reported(report: &Report, has_clamp: bool) -> [Option<u8>; ASPECTS.len()] {
    let telemetry = &report.telemetry;
    // The twin's car never asks for ventilation.
    let pilot = if telemetry.pilot == Pilot::D { Pilot::C } else { telemetry.pilot };
    [
        report.allows().map(|allows| u8::from(!allows)),
        Some(pilot as u8),
        has_clamp.then_some(u8::from(telemetry.current_ma > CURRENT_FROM_MA)),
        Some(telemetry.flags & flag::FAULTS),
    ]
}

fn flag_names(flags: u8) -> Vec<&'static str> {
    (0..8).filter(|bit| flags >> bit & 1 == 1).map(|bit| flag::NAMES[bit]).collect()
}

fn words(aspect: usize, value: u8) -> String {
    match (ASPECTS[aspect].0, value) {
        ("relay", 0) => "allows charging".to_owned(),
        ("relay", _) => "blocks charging".to_owned(),
        ("pilot", _) => {
            format!("sees state {}", Pilot::from_code(value).unwrap_or(Pilot::Unknown).name())
        }
        ("current", 0) => "sees no current".to_owned(),
        ("current", _) => "sees current".to_owned(),
        (_, 0) => "has no fault".to_owned(),
        _ => format!("has {}", flag_names(value).join(" and ")),
    }
}

struct Difference<'a> {
    /// The aspect, the device's value and the twin's.
    what: (usize, u8, u8),
    from: Instant,
    until: Instant,
    report: &'a Report,
    /// Whether the scheduler's timing cannot explain it.
    is_strict: bool,
}

pub(super) fn disagreements(story: &Story, scenario: &Scenario) -> Vec<Disagreement> {
    let track = |run: u64| {
        let mut track = Track(Vec::new());
        let seed = Some(scenario.seed.wrapping_add(run));
        scenario.run(RunOptions { seed, only: Some(0), ..RunOptions::default() }, Some(&mut track));
        track
    };
    let tracks: Vec<Track> = (0..SEEDS).into_par_iter().map(track).collect();
    let mut differences: Vec<Difference<'_>> = Vec::new();
    for report in &story.reports {
        let (device, mut from) = (reported(report, story.car_amps.is_some()), report.at);
        let end = report.until.min(scenario.duration.into());
        while from < end {
            let until = tracks.iter().map(|track| track.next_change(from)).fold(end, Instant::min);
            let differs = |aspect: usize| {
                let value = device[aspect]
                    .filter(|&it| tracks.iter().all(|track| track.at(from)[aspect] != it))?;
                Some((aspect, value, tracks[0].at(from)[aspect]))
            };
            if let Some(what) = (0..ASPECTS.len()).find_map(differs) {
                let is_strict = report.has(flag::CALLS | flag::FAULTS);
                match differences.last_mut() {
                    Some(last)
                        if (last.what, last.until, last.is_strict) == (what, from, is_strict) =>
                    {
                        last.until = until
                    }
                    _ => differences.push(Difference { what, from, until, report, is_strict }),
                }
            }
            from = until;
        }
    }
    let counts = |it: &&Difference<'_>| {
        it.until - it.from > if it.is_strict { SETTLE } else { SCHEDULER_SLACK }
    };
    differences.iter().filter(counts).map(|difference| describe(difference, story)).collect()
}

fn describe(difference: &Difference<'_>, story: &Story) -> Disagreement {
    let &Difference { what: (aspect, device, twin), from, until, report, .. } = difference;
    let time = story.start + SignedDuration::from_secs(from.elapsed().as_secs() as i64);
    let mut context = flag_names(report.telemetry.flags & (flag::CALLS | flag::CHARGE_NOW));
    let is_explained = report.reason != 0 && report.allows() == Some(false);
    context.extend(Reason::NAMES.get(usize::from(report.reason)).filter(|_| is_explained));
    Disagreement {
        at: Duration::from_secs(from.elapsed().as_secs()).into(),
        time: time.display_with_offset(story.zone.to_offset(time)).to_string(),
        length: Duration::from_secs((until - from).as_secs()),
        aspect: ASPECTS[aspect].0,
        device: words(aspect, device),
        twin: words(aspect, twin),
        context,
    }
}
