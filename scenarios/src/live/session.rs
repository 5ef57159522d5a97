//! A scenario, the steps that its user has added, and the time reached.

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use sidetwin_sim_core::{CheckKind, Digest, Duration, Instant, Signal, SignalId};

use super::expectations::Expectations;
use super::playback::Playback;
use super::step::{Files, isolate};
use super::{Expectation, Inside, Log, Shortcut, Span};
use crate::explore::Draft;
use crate::{InputError, RunOptions, Scenario, Setup, Source};

/// How long a session may last. Rewinding simulates it again; this passes the 49.7-day wrap.
pub const MAX_TIME: Duration = Duration::from_days(60);
/// How many steps a user may add.
pub const MAX_STEPS: usize = 1_000;
/// In a file, a step precedes everything else of its instant, so it cannot join the instant reached.
const STEP_DELAY: Duration = Duration::from_millis(1);

/// An invariant that has broken.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Broken<'a> {
    /// Its name.
    pub name: &'a str,
    /// The rule in plain words.
    pub rule: &'static str,
    /// When it first broke.
    pub at: Instant,
    /// Whether the scenario's `violates` names it.
    pub intended: bool,
}

/// A session as a scenario file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Saved {
    /// The file.
    pub text: String,
    /// The digest of the live simulation, which a run of the file repeats.
    pub digest: Digest,
}

/// A simulation that takes steps while it runs. A call that fails changes nothing.
pub struct Session {
    /// As given, for its name, folder and `violates`.
    original: Scenario,
    setup: Setup,
    expectations: Expectations,
    /// The original's fields and steps, without an end or expectations.
    base: Draft,
    /// The user's steps, in time order. After a rewind, some may lie ahead.
    added: Vec<(Instant, String)>,
    /// All of those together.
    scenario: Scenario,
    playback: Playback,
    /// How far it had come before it was rewound.
    rewound_from: Instant,
    restarts: u64,
}

impl Session {
    /// Starts `original`, which was loaded with `setup`, and runs it until its devices have booted.
    pub(crate) fn of(original: Scenario, setup: &Setup) -> Result<Self, InputError> {
        let source = &original.source;
        if let (noun, count @ 2..) = original.subjects() {
            let cause = format!("has {count} {noun}s, and the live twin shows one");
            return Err(
                InputError::new(&source.origin, cause).with_help(format!("add `--set {noun}s=1`"))
            );
        }
        // The overrides are in the text by now.
        let setup = Setup { overrides: Vec::new(), ..setup.clone() };
        let mut base = Draft { duration: Duration::LIMIT, ..Draft::of(&original) };
        base.anchor_files(&source.folder, original.files());
        let expectations = Expectations::of(&original);
        let scenario = load_live(&original, base.clone(), &expectations, &setup)?;
        let booted_at = scenario.twin.panel().booted_at.clamp(STEP_DELAY.into(), MAX_TIME.into());
        Ok(Self {
            playback: Playback::new(&scenario, booted_at),
            original,
            setup,
            expectations,
            base,
            added: Vec::new(),
            scenario,
            rewound_from: Instant::ZERO,
            restarts: 0,
        })
    }

    /// The scenario's name.
    pub fn name(&self) -> &str {
        &self.original.name
    }

    /// The scenario as it was given.
    pub fn original(&self) -> &Scenario {
        &self.original
    }

    /// The system's name, as at the head of the file.
    pub fn system(&self) -> &str {
        &self.base.system
    }

    /// The time reached. Everything of this instant has happened.
    pub fn now(&self) -> Instant {
        self.playback.now
    }

    /// The latest time that has been reached. It lies ahead after a rewind.
    pub fn furthest(&self) -> Instant {
        self.rewound_from.max(self.now())
    }

    /// How often it has been simulated again from its start, which also rewrites its log.
    pub fn restarts(&self) -> u64 {
        self.restarts
    }

    /// The digest of the simulation so far.
    pub fn digest(&self) -> Digest {
        self.playback.outcome.digest()
    }

    /// The recent history.
    pub fn log(&self) -> &Log {
        &self.playback.recorder.log
    }

    /// Whether the device has a console for [`Session::type_line`].
    pub fn has_console(&self) -> bool {
        self.scenario.twin.panel().console.is_some()
    }

    /// Short forms of the system's common steps.
    pub fn shortcuts(&self) -> &'static [Shortcut] {
        self.scenario.twin.panel().shortcuts
    }

    /// Every signal, with its value now.
    pub fn signals(&self) -> impl Iterator<Item = (&Signal, f64)> {
        self.playback.outcome.subjects.iter().flat_map(|subject| {
            self.scenario.watchlist.published().map(|(id, signal)| (signal, subject.values[id]))
        })
    }

    /// The values of a signal during `period`, in at most about `columns` spans. The first span
    /// has the value with which the period begins. Ids count through [`Session::signals`].
    pub fn plot(&self, id: SignalId, period: RangeInclusive<Instant>, columns: u32) -> Vec<Span> {
        self.playback.recorder.history.plot(id, period, columns)
    }

    /// How each of the scenario's expectations stands, in the order of the file.
    pub fn expectations(&self) -> Vec<Expectation> {
        let watchlist = &self.scenario.watchlist;
        let checks = watchlist.checks().iter().enumerate();
        let checks = checks.filter(|(_, check)| check.kind == CheckKind::Expectation);
        let mut all = Vec::new();
        for (expect, (index, check)) in self.expectations.list.iter().zip(checks) {
            let mut values = Vec::new();
            let status = match self.playback.failures().find(|failure| failure.check == index) {
                Some(failure) => {
                    for (&id, &value) in check.reads.iter().zip(&failure.values) {
                        values.push((watchlist.signal(id).name.clone(), watchlist.show(id, value)));
                    }
                    self.expectations.failed(failure.at)
                }
                None => {
                    let is_met = self.playback.simulation.is_met(index);
                    self.expectations.unbroken(expect, is_met, self.now())
                }
            };
            all.push(Expectation { text: expect.to_string(), status, values });
        }
        all
    }

    /// The invariants that have broken, earliest first.
    pub fn broken(&self) -> impl Iterator<Item = Broken<'_>> {
        self.playback.failures().filter_map(|failure| {
            let check = &self.scenario.watchlist.checks()[failure.check];
            let CheckKind::Invariant { rule } = check.kind else { return None };
            let intended = self.original.violates.contains(&check.name);
            Some(Broken { name: &check.name, rule, at: failure.at, intended })
        })
    }

    /// The invariants that have broken but only warn, since the scenario is not strict.
    pub fn warnings(&self) -> impl Iterator<Item = Broken<'_>> {
        self.playback.outcome.subjects.iter().flat_map(|subject| subject.advisories()).filter_map(
            |failure| {
                let check = &self.scenario.watchlist.advisories()[failure.check];
                let CheckKind::Invariant { rule } = check.kind else { return None };
                let intended = self.original.violates.contains(&check.name);
                Some(Broken { name: &check.name, rule, at: failure.at, intended })
            },
        )
    }

    /// A signal's value for people to read.
    pub fn show(&self, signal: &Signal, value: f64) -> String {
        let watchlist = &self.scenario.watchlist;
        let found = watchlist.published().find(|(_, other)| *other == signal);
        found.map_or_else(|| signal.show(value), |(id, _)| watchlist.show(id, value))
    }

    /// What the system shows besides its signals.
    pub fn inside(&mut self) -> Inside {
        self.playback.simulation.inspect(self.now())
    }

    /// The time that is `time` from now, if the session may last so long.
    pub fn after(&self, time: Duration) -> Result<Instant, String> {
        let now = self.now();
        if time > Instant::from(MAX_TIME) - now {
            return Err(format!("a session lasts at most {MAX_TIME}, and this is at {now}"));
        }
        Ok(now + time)
    }

    /// Lets `time` pass.
    pub fn wait(&mut self, time: Duration) -> Result<(), String> {
        self.after(time).map(|until| self.playback.run_until(until))
    }

    /// Goes back to the time `to`, or forward again, as far as [`Session::furthest`] at most. The
    /// user's later steps stay, and happen again as time passes, until a new step replaces them.
    ///
    /// Going back simulates the session again from its start.
    pub fn rewind(&mut self, to: Instant) {
        self.rewound_from = self.furthest();
        let to = to.clamp(STEP_DELAY.into(), self.rewound_from);
        if to < self.now() {
            self.restart(to);
        } else {
            self.playback.run_until(to);
        }
    }

    /// Makes `step`, in RON, happen a millisecond from now. After a rewind, the user's later steps
    /// are dropped.
    ///
    /// The scenario is read afresh, so what runs is always what a file with these steps would run.
    /// The simulation goes on from where it is, unless the step changes how the system
    /// [is set up](crate::System::reschedule).
    pub fn act(&mut self, step: &str, files: Files) -> Result<(), String> {
        let past = self.added.partition_point(|(at, _)| *at <= self.now());
        if past == MAX_STEPS {
            return Err(format!(
                "a session takes at most {MAX_STEPS} steps; save it, and go on from the file"
            ));
        }
        let at = self.after(STEP_DELAY)?;
        let mut added = self.added[..past].to_vec();
        added.push((at, self.anchored(isolate(step, files)?)));
        let mut scenario =
            load_live(&self.original, self.draft(&added), &self.expectations, &self.setup)
                .map_err(|error| cause(&error))?;
        (self.added, self.rewound_from) = (added, at);
        if scenario.twin.take_over(&mut *self.playback.simulation) {
            // The simulation keeps its checks, and its failures refer to those.
            scenario.watchlist = self.scenario.watchlist.clone();
            self.scenario = scenario;
            self.playback.run_until(at);
        } else {
            self.scenario = scenario;
            self.restart(at);
        }
        Ok(())
    }

    /// Types `line` on the device's console.
    pub fn type_line(&mut self, line: &str) -> Result<(), String> {
        let step = self.scenario.twin.panel().console.map(|step| step(line));
        self.act(&step.ok_or_else(|| format!("{} has no console", self.system()))?, Files::Refused)
    }

    /// A scenario that ends now, with the steps that have happened.
    pub fn save(&self) -> Result<Saved, String> {
        let now = self.now();
        let mut draft = Draft { duration: now.into(), ..self.draft(&self.added) };
        draft.steps.retain(|(at, _)| *at <= now);
        let intended = self.broken().filter(|broken| broken.intended);
        draft.violates = intended.map(|broken| broken.name.to_owned()).collect();
        let refuse = |cause: &str| format!("the session cannot be saved at {now}: {cause}");
        let saved =
            load(&self.original, &draft, &self.setup).map_err(|error| refuse(&cause(&error)))?;
        let digest = self.digest();
        // A file that a step names may have changed since it was read.
        if saved.run(RunOptions::default(), None).outcome.digest() != digest {
            return Err(refuse("the file would not repeat it"));
        }
        let image =
            if self.setup.firmware.is_some() { " Give `run` the same --image." } else { "" };
        let heading = format!("// Saved from the live twin, at digest {digest}.{image}");
        Ok(Saved { text: format!("{heading}\n{}", saved.source.text), digest })
    }

    /// The original with the `added` steps.
    fn draft(&self, added: &[(Instant, String)]) -> Draft {
        let mut draft = self.base.clone();
        for (at, step) in added {
            draft.add(*at, step.clone());
        }
        draft
    }

    /// `step`, with the absolute path of any file that it names.
    fn anchored(&self, step: String) -> String {
        let mut draft = Draft { steps: vec![(Instant::ZERO, step)], ..self.base.clone() };
        draft.anchor_files(Path::new(""), &[]);
        draft.steps.remove(0).1
    }

    fn restart(&mut self, until: Instant) {
        self.restarts += 1;
        self.playback = Playback::new(&self.scenario, until);
    }
}

fn load(original: &Scenario, draft: &Draft, setup: &Setup) -> Result<Scenario, InputError> {
    let folder = original.source.folder.clone();
    let source = Source { origin: "session".into(), text: draft.text(&original.name), folder };
    (original.load)(&source, setup)
}

/// Loads `draft` with the expectations, and with every signal published.
fn load_live(
    original: &Scenario,
    mut draft: Draft,
    expectations: &Expectations,
    setup: &Setup,
) -> Result<Scenario, InputError> {
    draft.fields.push(("expect".to_owned(), expectations.without_end()));
    let mut scenario = load(original, &draft, setup)?;
    // A scenario that has never run is its watchlist's only owner.
    if let Some(watchlist) = Arc::get_mut(&mut scenario.watchlist) {
        watchlist.publish_all();
    }
    Ok(scenario)
}

/// An error without its place, which is in a text that the user has never seen.
fn cause(error: &InputError) -> String {
    let text = error.with_advice();
    text.split_once(": ").map_or(&*text, |(_, cause)| cause).to_owned()
}
