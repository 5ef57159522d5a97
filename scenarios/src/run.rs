//! Running a scenario.

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;
use sidetwin_sim_core::{
    Capture, Duration, Entry, Frame, Instant, Outcome, SignalId, SignalKind, Sink,
};

use crate::driver::lend;
use crate::{Run, Scenario};

/// How many independent subjects share one simulation. Few enough to stay in the processor's cache;
/// fixed, so that no result depends on the number of threads.
pub(crate) const GROUP_SIZE: u32 = 16;
/// At how many moments, evenly spaced up to the end, a fleet's flags are counted.
pub const SHARE_SAMPLES: usize = 50;
/// A lone simulation may run for long, so it reports this often between two samples.
const REPORTS_PER_SAMPLE: u64 = 200;
/// Each report stops every subject, and a large group then has to fetch each into the cache
/// again. So it reports no more often than this, unless ticks make that cost negligible.
const LARGE_GROUP_REPORT_INTERVAL: Duration = Duration::from_hours(1);

/// How to run, where that changes nothing but the seed, the effort and what is reported.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunOptions {
    /// Replaces the scenario's seed.
    pub seed: Option<u64>,
    /// Delivers idle ticks too.
    pub every_tick: bool,
    /// Reports on this subject alone. It fares exactly as it does in its fleet.
    pub only: Option<u32>,
}

/// Follows a run from outside, and may cut it short.
pub trait Supervisor: Sync {
    /// This further share of the whole run is done. Returns whether to go on.
    fn advanced(&self, share: f64) -> bool;
}

/// For each flag, how many subjects had it set at each of the [`SHARE_SAMPLES`] moments.
pub type Shares = Vec<(SignalId, [u32; SHARE_SAMPLES])>;

/// One run in progress.
struct Runner<'a> {
    scenario: &'a Scenario,
    options: RunOptions,
    supervisor: Option<&'a dyn Supervisor>,
    groups: Vec<Range<u32>>,
    /// The counts of the groups that have finished. Empty for a single subject.
    shares: Mutex<Shares>,
    flags: Vec<SignalId>,
}

/// Passes on one subject's entries.
struct Only<'a>(u32, &'a mut dyn Sink);

impl Sink for Only<'_> {
    fn accept(&mut self, at: Instant, subject: u32, entry: Entry<'_>) {
        if subject == self.0 {
            self.1.accept(at, subject, entry);
        }
    }

    fn accept_frame(&mut self, at: Instant, subject: u32, entry: Entry<'_>, frame: Frame<'_>) {
        if subject == self.0 {
            self.1.accept_frame(at, subject, entry, frame);
        }
    }

    fn capture(&mut self, at: Instant, subject: u32, frame: Capture<'_>) {
        if subject == self.0 {
            self.1.capture(at, subject, frame);
        }
    }

    fn attach(&mut self, at: Instant, subject: u32, value: &dyn std::any::Any) {
        if subject == self.0 {
            self.1.attach(at, subject, value);
        }
    }
}

impl Scenario {
    /// Runs it to its end, on the current `rayon` pool unless a `sink` listens.
    pub fn run(&self, options: RunOptions, sink: Option<&mut dyn Sink>) -> Run<'_> {
        self.run_supervised(options, sink, None)
    }

    /// Runs it until it ends or `supervisor` stops it. What was finished by then is kept: whole
    /// subjects if they are independent, and otherwise all of them up to the time reached.
    pub fn run_supervised(
        &self,
        options: RunOptions,
        sink: Option<&mut dyn Sink>,
        supervisor: Option<&dyn Supervisor>,
    ) -> Run<'_> {
        let is_fleet = self.subjects().1 > 1 && options.only.is_none();
        let flags = self
            .watchlist
            .published()
            .filter(|(_, signal)| is_fleet && signal.kind == SignalKind::Flag);
        let flags: Vec<SignalId> = flags.map(|(id, _)| id).collect();
        let shares = Mutex::new(flags.iter().map(|&id| (id, [0; SHARE_SAMPLES])).collect());
        let runner = Runner {
            scenario: self,
            options,
            supervisor,
            groups: self.groups(options.only),
            shares,
            flags,
        };
        let one_by_one = |sink: &mut dyn Sink| {
            runner.groups.iter().filter_map(|group| runner.run_group(group, Some(sink))).collect()
        };
        let parts: Vec<(Outcome, Instant)> = match (sink, options.only) {
            (Some(sink), Some(only)) => one_by_one(&mut Only(only, sink)),
            (Some(sink), None) => one_by_one(sink),
            (None, _) => {
                runner.groups.par_iter().filter_map(|group| runner.run_group(group, None)).collect()
            }
        };
        let reached = parts.first().map_or(Instant::ZERO, |(_, reached)| *reached);
        let interrupted = parts.len() < runner.groups.len() || reached < self.duration.into();
        let events = parts.iter().map(|(part, _)| part.events).sum();
        let subjects = parts.into_iter().flat_map(|(part, _)| part.subjects);
        let subjects = subjects
            .filter(|subject| options.only.is_none_or(|only| only == subject.number))
            .collect();
        Run {
            scenario: self,
            options,
            outcome: Outcome { events, subjects },
            shares: runner.shares.into_inner().unwrap_or_default(),
            interrupted_at: interrupted.then_some(reached),
        }
    }

    /// The subjects of each simulation that is needed to learn the fate of all, or of `only` one.
    pub(crate) fn groups(&self, only: Option<u32>) -> Vec<Range<u32>> {
        let count = self.subjects().1;
        let (needed, size) = match only {
            _ if self.fleet.is_coupled => (0..count, count),
            Some(only) => (only..count.min(only.saturating_add(1)), 1),
            None => (0..count, GROUP_SIZE),
        };
        needed
            .clone()
            .step_by(size as usize)
            .map(|first| first..needed.end.min(first + size))
            .collect()
    }

    /// The moment of a sample of [`Run::shares`].
    pub fn sample_time(&self, sample: usize) -> Instant {
        self.fraction(sample as u64 + 1, SHARE_SAMPLES as u64)
    }

    fn fraction(&self, part: u64, whole: u64) -> Instant {
        Instant::from_micros(
            (u128::from(self.duration.as_micros()) * u128::from(part) / u128::from(whole)) as u64,
        )
    }
}

impl Run<'_> {
    /// Runs one subject again, for `sink` to hear.
    pub fn replay(&self, subject: u32, sink: &mut dyn Sink) {
        self.replay_until(subject, self.end(), sink);
    }

    pub(crate) fn replay_until(&self, subject: u32, until: Instant, sink: &mut dyn Sink) {
        let (scenario, mut sink) = (self.scenario, Only(subject, sink));
        for members in scenario.groups(Some(subject)) {
            let mut simulation =
                scenario.twin.start(members, self.seed(), self.options, &scenario.watchlist);
            simulation.run_until(until, Some(&mut sink));
            simulation.finish(Some(&mut sink));
        }
    }
}

impl Runner<'_> {
    fn slices_per_sample(&self, members: &Range<u32>) -> u64 {
        if self.groups.len() > 1 || self.supervisor.is_none() {
            return 1;
        }
        if members.len() <= GROUP_SIZE as usize || self.options.every_tick {
            return REPORTS_PER_SAMPLE;
        }
        let sample_us = self.scenario.duration.as_micros() / SHARE_SAMPLES as u64;
        (sample_us / LARGE_GROUP_REPORT_INTERVAL.as_micros()).clamp(1, REPORTS_PER_SAMPLE)
    }

    /// The group's outcome and the time that it reached, or `None` if it is to be dropped.
    fn run_group(
        &self,
        members: &Range<u32>,
        mut sink: Option<&mut dyn Sink>,
    ) -> Option<(Outcome, Instant)> {
        let (scenario, is_alone) = (self.scenario, self.groups.len() == 1);
        let proceed = |share| self.supervisor.is_none_or(|supervisor| supervisor.advanced(share));
        if !is_alone && !proceed(0.0) {
            return None;
        }
        let slices_per_sample = self.slices_per_sample(members);
        let is_watched = self.supervisor.is_some() || !self.flags.is_empty();
        let slices = if is_watched { SHARE_SAMPLES as u64 * slices_per_sample } else { 1 };
        let seed = self.options.seed.unwrap_or(scenario.seed);
        let mut simulation =
            scenario.twin.start(members.clone(), seed, self.options, &scenario.watchlist);
        let (mut samples, mut reached) = (Vec::new(), Instant::ZERO);
        for slice in 1..=slices {
            reached = scenario.fraction(slice, slices);
            simulation.run_until(reached, lend(&mut sink));
            if !self.flags.is_empty() && slice.is_multiple_of(slices_per_sample) {
                samples.push(simulation.count_set(&self.flags));
            }
            if !proceed(1.0 / (slices as f64 * self.groups.len() as f64)) && slice < slices {
                if !is_alone {
                    return None;
                }
                break;
            }
        }
        for (flag, (_, counts)) in self.shares.lock().ok()?.iter_mut().enumerate() {
            counts.iter_mut().zip(&samples).for_each(|(count, sample)| *count += sample[flag]);
        }
        Some((simulation.finish(sink), reached))
    }
}
