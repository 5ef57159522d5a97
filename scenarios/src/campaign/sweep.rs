//! Seeds times a grid of field values.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::setting::suggest;
use sidetwin_sim_core::{SignalId, SignalKind};

use super::{Axis, Record};
use crate::load::Load;
use crate::{InputError, Override, RunOptions, Scenario, Setup, Source, Supervisor, WarningKind};

/// Each point's scenario is loaded before anything runs.
pub(super) const MAX_POINTS: usize = 10_000;
/// In a record, this bit says that the run was cut off. Each kind of warning has one after it.
const CUT_OFF_BIT: u32 = 1;

/// What to sweep.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SweepPlan {
    /// How many seeds each point gets, counted up from the scenario's.
    pub seeds: u64,
    /// The grid. The last axis varies fastest.
    pub axes: Vec<Axis>,
    /// The signals to take percentiles of. With none, the main ones and those that expectations read.
    pub signals: Vec<String>,
    /// Whether the percentiles leave failed runs out.
    pub passed_only: bool,
}

/// A checked sweep.
pub struct Sweep {
    /// What was asked.
    pub plan: SweepPlan,
    /// The names of the signals in [`Point::values`].
    pub signals: Vec<String>,
    /// Each point's values, its scenario, and where that keeps the signals.
    grid: Vec<(Vec<Override>, Scenario, Vec<SignalId>)>,
}

/// How one point of the grid came out.
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    /// Its value on each axis.
    pub settings: Vec<Override>,
    /// How many seeds ran.
    pub runs: u64,
    /// Those that failed.
    pub failing_seeds: Vec<u64>,
    /// How many runs broke each invariant.
    pub violated: BTreeMap<String, u64>,
    /// How many runs were made twice.
    pub rechecked: u64,
    /// Those that came out differently the second time.
    pub unrepeatable_seeds: Vec<u64>,
    /// For each of [`Sweep::signals`], its final value in each run in which it has one. A
    /// fleet's are summed.
    pub values: Vec<Vec<f64>>,
}

/// How many runs of one point tested less than they should.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Those that ended while a process was unfinished, such as an update.
    pub cut_off: u64,
    /// Those with a warning, by its kind.
    pub warned: BTreeMap<&'static str, u64>,
}

fn warning_bit(kind: WarningKind) -> u32 {
    CUT_OFF_BIT << (1 + kind as u32)
}

/// Lets a supervisor stop a run, but keeps that run's progress from it.
struct Stopper<'a>(&'a dyn Supervisor);

impl Supervisor for Stopper<'_> {
    fn advanced(&self, _: f64) -> bool {
        self.0.advanced(0.0)
    }
}

impl Sweep {
    pub(super) fn new(
        load: Load,
        source: &Source,
        setup: &Setup,
        plan: &SweepPlan,
    ) -> Result<Self, InputError> {
        let mut points = vec![Vec::new()];
        for (index, axis) in plan.axes.iter().enumerate() {
            let refuse =
                |cause: String| Err(InputError::new(format!("--vary {}", axis.path), cause));
            if plan.axes[..index].iter().any(|earlier| earlier.path == axis.path) {
                return refuse("this field is varied twice".to_owned());
            }
            if !(1..=MAX_POINTS).contains(&(points.len() * axis.values.len())) {
                return refuse(format!("a grid has from 1 to {MAX_POINTS} points"));
            }
            let with = |point: &Vec<Override>, value: &String| {
                [&point[..], &[Override { path: axis.path.clone(), value: value.clone() }]].concat()
            };
            points = points
                .iter()
                .flat_map(|point| axis.values.iter().map(|value| with(point, value)))
                .collect();
        }
        let mut sweep =
            Self { plan: plan.clone(), signals: plan.signals.clone(), grid: Vec::new() };
        let runs_at_once = super::runs_at_once(plan.seeds.saturating_mul(points.len() as u64));
        for point in points {
            let overrides = [&setup.overrides[..], &point].concat();
            let scenario = load(source, &Setup { overrides, ..setup.clone() })
                .map_err(|error| blame_axis(error, &point))?;
            scenario.require_memory(runs_at_once)?;
            if sweep.signals.is_empty() {
                let numbers =
                    scenario.notable_signals().filter(|signal| signal.kind == SignalKind::Number);
                sweep.signals = numbers.map(|signal| signal.name.clone()).collect();
            }
            let ids = sweep
                .signals
                .iter()
                .map(|name| find_signal(&scenario, name))
                .collect::<Result<_, _>>()?;
            sweep.grid.push((point, scenario, ids));
        }
        Ok(sweep)
    }

    pub(super) fn jobs(&self) -> u64 {
        self.plan.seeds.saturating_mul(self.grid.len() as u64)
    }

    fn seed(&self, job: u64) -> u64 {
        self.grid[(job / self.plan.seeds) as usize].1.seed.wrapping_add(job % self.plan.seeds)
    }

    pub(super) fn run(&self, job: u64, supervisor: Option<&dyn Supervisor>) -> Option<Record> {
        let (_, scenario, ids) = &self.grid[(job / self.plan.seeds) as usize];
        let options = RunOptions { seed: Some(self.seed(job)), ..RunOptions::default() };
        // A single subject is over too soon to be worth watching.
        let stopper = supervisor.filter(|_| scenario.subjects().1 > 1).map(Stopper);
        let run = scenario.run_supervised(options, None, stopper.as_ref().map(|it| it as _));
        let total = |&id: &SignalId| {
            let values = run.outcome.subjects.iter().map(|subject| &subject.values);
            values
                .map(|values| if scenario.has_value(id, values) { values[id] } else { f64::NAN })
                .sum()
        };
        let mut bits = if run.subjects_cut_off() > 0 { CUT_OFF_BIT } else { 0 };
        for warning in run.warnings() {
            bits |= warning_bit(warning.kind);
        }
        run.interrupted_at.is_none().then(|| Record {
            job,
            runs: 1,
            failed: u32::from(!run.passed()),
            digest: run.outcome.digest().to_string(),
            broken: run.violated().into_iter().map(|name| (name.to_owned(), 0)).collect(),
            values: ids.iter().map(total).collect(),
            reached: if bits == 0 { Vec::new() } else { vec![bits] },
            ..Record::default()
        })
    }

    /// The tally of each point, from the `records` of all jobs, in order.
    pub fn tallies(&self, records: &[Record]) -> Vec<Tally> {
        let tally = |records: &[Record]| {
            let has =
                |bit, record: &Record| record.reached.first().is_some_and(|bits| bits & bit != 0);
            let count = |bit| records.iter().filter(|record| has(bit, record)).count() as u64;
            let warned = WarningKind::ALL.map(|kind| (kind.name(), count(warning_bit(kind))));
            let warned = warned.into_iter().filter(|(_, runs)| *runs > 0).collect();
            Tally { cut_off: count(CUT_OFF_BIT), warned }
        };
        records.chunks(self.plan.seeds as usize).map(tally).collect()
    }

    pub(super) fn points(&self, records: &[Record]) -> Vec<Point> {
        let point = |((settings, ..), records): (&(Vec<Override>, _, _), &[Record])| {
            let seeds = |keep: fn(&&Record) -> bool| {
                records.iter().filter(keep).map(|record| self.seed(record.job)).collect()
            };
            let mut violated = BTreeMap::new();
            for (name, _) in records.iter().flat_map(|record| &record.broken) {
                *violated.entry(name.clone()).or_default() += 1;
            }
            let counted =
                || records.iter().filter(|record| record.failed == 0 || !self.plan.passed_only);
            let column = |index| {
                let values = counted().filter_map(|record| record.values.get(index).copied());
                values.filter(|value: &f64| !value.is_nan()).collect()
            };
            Point {
                settings: settings.clone(),
                runs: records.len() as u64,
                failing_seeds: seeds(|record| record.failed > 0),
                violated,
                rechecked: records.iter().filter(|record| record.repeats.is_some()).count() as u64,
                unrepeatable_seeds: seeds(|record| record.repeats == Some(false)),
                values: (0..self.signals.len()).map(column).collect(),
            }
        };
        self.grid.iter().zip(records.chunks(self.plan.seeds as usize)).map(point).collect()
    }
}

/// The loader takes every override for a `--set`.
fn blame_axis(mut error: InputError, point: &[Override]) -> InputError {
    if point.iter().any(|change| error.message.starts_with(&format!("--set {change}:"))) {
        error.message = error.message.replacen("--set", "--vary", 1);
    }
    error
}

fn find_signal(scenario: &Scenario, name: &str) -> Result<SignalId, InputError> {
    let usable = || {
        scenario
            .watchlist
            .published()
            .filter(|(_, signal)| !matches!(signal.kind, SignalKind::State(_)))
    };
    usable().find(|(_, signal)| signal.name == name).map(|(id, _)| id).ok_or_else(|| {
        let error = InputError::new(format!("--signal {name}"), "there is no such number or flag");
        error.with_help(suggest(name, usable().map(|(_, signal)| signal.name.as_str())))
    })
}
