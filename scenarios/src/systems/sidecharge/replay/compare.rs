//! Holds the device's reports against the twin's signals.

use std::ops::Range;

use rayon::prelude::*;
use sidetwin_protocol::telemetry::{Reason, flag};
use sidetwin_sim_core::{Duration, Entry, Instant, Sink};

use super::aspect::{Aspect, Known, State, flag_names};
use super::home::{Clock, Report, SETTLE, Story};
use super::lanes::Lane;
use super::{expectations, lanes};
use crate::systems::sidecharge::signals::Id;
use crate::{RunOptions, Scenario};

/// The twin's luck on the link is not the device's, so any one of these runs may agree.
const SEEDS: u64 = 8;
/// The scheduler runs every 5 minutes, and the twin's at other minutes than the real one.
const SCHEDULER_SLACK: Duration = Duration::from_mins(6);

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

/// A device's reports beside the runs of its twin.
pub struct Comparison {
    /// Where they differ, in time order.
    pub disagreements: Vec<Disagreement>,
    /// How many reports were compared. Without any, a lack of disagreements says nothing.
    pub reports: usize,
    /// The twin's scenario as RON, with what the device did as its expectations. It fails if there
    /// is a disagreement.
    pub scenario: String,
    /// The length of that scenario.
    pub duration: Duration,
    /// The thermostat's calls, and then each aspect of device and twin.
    pub lanes: Vec<Lane>,
    clock: Clock,
}

/// One run's states, from each time on.
pub(super) struct Track(Vec<(Instant, State)>);

impl Sink for Track {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        if let Entry::Change { signal, value, .. } = entry
            && let Some(aspect) = Aspect::ALL.iter().position(|it| it.signal() == signal.name)
        {
            let mut state = self.at(at);
            state[aspect] = value as u8;
            self.0.pop_if(|(last, _)| *last == at);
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

    /// Each state during `time`, with the part of `time` for which it lasts.
    pub fn during(&self, time: Range<Instant>) -> impl Iterator<Item = (Range<Instant>, State)> {
        let mut from = time.start;
        std::iter::from_fn(move || {
            let part = from..self.next_change(from).min(time.end);
            from = part.end;
            (!part.is_empty()).then(|| (part.clone(), self.at(part.start)))
        })
    }
}

/// A time in which the device's reports say the same.
pub(super) struct Steady<'a> {
    pub time: Range<Instant>,
    pub state: Known,
    /// How long a difference must last to count.
    pub slack: Duration,
    /// The reports, of which there is at least one.
    reports: &'a [Report],
}

/// The device's states that can be compared with a run of `scenario`.
fn steady_states<'a>(story: &'a Story, scenario: &Scenario) -> Vec<Steady<'a>> {
    // Lambdas that keep no history leave the twin's faults unknown.
    let lacks_faults = scenario
        .warner
        .gaps
        .iter()
        .any(|it| it.signal == Id::Faults.into() && it.has_value.is_none());
    let is_compared = |aspect| match aspect {
        Aspect::Current => story.car_amps.is_some(),
        Aspect::Faults => !lacks_faults,
        Aspect::Relay | Aspect::Pilot => true,
    };
    let state =
        |report: &Report| Aspect::ALL.map(|it| it.reported(report).filter(|_| is_compared(it)));
    // The scheduler's timing explains nothing during a call or a fault.
    let slack = |report: &Report| {
        if report.has(flag::CALLS | flag::FAULTS) { SETTLE } else { SCHEDULER_SLACK }
    };
    let goes_on = |one: &Report, next: &Report| {
        (one.until, state(one), slack(one)) == (next.at, state(next), slack(next))
    };
    let steady = story.trusted_reports().chunk_by(goes_on).map(|reports| Steady {
        time: reports[0].at..reports[reports.len() - 1].until.min(scenario.duration.into()),
        state: state(&reports[0]),
        slack: slack(&reports[0]),
        reports,
    });
    steady.filter(|steady| !steady.time.is_empty()).collect()
}

/// A time in which one aspect differs in all runs.
pub(super) struct Difference<'a> {
    pub aspect: Aspect,
    pub device: u8,
    twin: u8,
    pub time: Range<Instant>,
    /// The one in which it begins.
    steady: &'a Steady<'a>,
}

fn differences<'a>(states: &'a [Steady<'a>], tracks: &[Track]) -> Vec<Difference<'a>> {
    let mut differences: Vec<Difference<'_>> = Vec::new();
    for steady in states {
        let Range { start: mut from, end } = steady.time;
        while from < end {
            let until = tracks.iter().map(|track| track.next_change(from)).fold(end, Instant::min);
            let differs = |aspect: Aspect| {
                let twin = |track: &Track| track.at(from)[aspect as usize];
                let device = steady.state[aspect as usize]?;
                let differs = tracks.iter().all(|track| twin(track) != device);
                differs.then(|| (aspect, device, twin(&tracks[0])))
            };
            if let Some((aspect, device, twin)) = Aspect::ALL.into_iter().find_map(differs) {
                match differences.last_mut() {
                    Some(last)
                        if (last.aspect, last.device, last.twin) == (aspect, device, twin)
                            && (last.time.end, last.steady.slack) == (from, steady.slack) =>
                    {
                        last.time.end = until;
                    }
                    _ => {
                        let time = from..until;
                        differences.push(Difference { aspect, device, twin, time, steady });
                    }
                }
            }
            from = until;
        }
    }
    differences.retain(|it| it.time.end - it.time.start > it.steady.slack);
    differences
}

impl Comparison {
    pub(super) fn new(story: &Story, scenario: &Scenario) -> Self {
        let track = |run: u64| {
            let mut track = Track(Vec::new());
            let seed = Some(scenario.seed.wrapping_add(run));
            let options = RunOptions { seed, only: Some(0), ..RunOptions::default() };
            scenario.run(options, Some(&mut track));
            track
        };
        let tracks: Vec<Track> = (0..SEEDS).into_par_iter().map(track).collect();
        let states = steady_states(story, scenario);
        let differences = differences(&states, &tracks);
        Self {
            disagreements: differences.iter().map(|it| describe(it, &story.clock)).collect(),
            reports: story.trusted_reports().len(),
            scenario: expectations::add(&scenario.source.text, &states, &differences, &tracks),
            duration: scenario.duration,
            lanes: lanes::all(story.trusted_reports(), &states, &tracks[0], scenario.duration),
            clock: story.clock.clone(),
        }
    }

    /// Whether reports were compared, and the twin did as they say.
    pub fn agrees(&self) -> bool {
        self.reports > 0 && self.disagreements.is_empty()
    }

    /// What the clock at the home showed at this time of the scenario.
    pub fn home_time(&self, at: Instant) -> jiff::civil::DateTime {
        self.clock.zone.to_datetime(self.clock.real_time(at))
    }

    /// The IANA name of the home's zone.
    pub fn zone(&self) -> &str {
        self.clock.zone.iana_name().unwrap_or_default()
    }
}

fn describe(difference: &Difference<'_>, clock: &Clock) -> Disagreement {
    let &Difference { aspect, device, twin, time: Range { start, end }, steady } = difference;
    let report = &steady.reports[steady.reports.partition_point(|it| it.at <= start) - 1];
    let mut context = flag_names(report.telemetry.flags & (flag::CALLS | flag::CHARGE_NOW));
    let is_explained = report.reason != 0 && report.allows() == Some(false);
    context.extend(Reason::NAMES.get(usize::from(report.reason)).filter(|_| is_explained));
    let time = clock.real_time(start);
    Disagreement {
        at: Duration::from_secs(start.elapsed().as_secs()).into(),
        time: time.display_with_offset(clock.zone.to_offset(time)).to_string(),
        length: Duration::from_secs((end - start).as_secs()),
        aspect: aspect.name(),
        device: aspect.words(device),
        twin: aspect.words(twin),
        context,
    }
}
