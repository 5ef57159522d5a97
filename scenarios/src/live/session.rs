//! A scenario, the steps that its user has added, and the time reached.

use std::path::Path;
use std::sync::Arc;

use sidetwin_sim_core::{CheckKind, Digest, Duration, Instant, Outcome, Signal};

use super::log::{Log, Recorder};
use super::step::{Files, isolate};
use super::{Inside, Shortcut};
use crate::driver::Running;
use crate::explore::Draft;
use crate::{InputError, RunOptions, Scenario, Setup, Source};

/// How long a session may last. Each step simulates all of it again; this passes the 49.7-day wrap.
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
    /// The scenario's steps and the user's, without an end or expectations.
    draft: Draft,
    added_steps: usize,
    scenario: Scenario,
    simulation: Box<dyn Running>,
    now: Instant,
    outcome: Outcome,
    log: Log,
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
        let mut draft = Draft { duration: Duration::LIMIT, ..Draft::of(&original) };
        draft.anchor_files(&source.folder, original.files());
        let (scenario, simulation) = start(load(&original, &draft, &setup)?);
        let booted_at = scenario.twin.panel().booted_at.min(MAX_TIME.into());
        let mut session = Self {
            original,
            setup,
            draft,
            added_steps: 0,
            scenario,
            simulation,
            now: Instant::ZERO,
            outcome: Outcome::default(),
            log: Log::default(),
        };
        session.run_until(booted_at.max(STEP_DELAY.into()));
        Ok(session)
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
        &self.draft.system
    }

    /// The time reached. Everything of this instant has happened.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// The digest of the simulation so far.
    pub fn digest(&self) -> Digest {
        self.outcome.digest()
    }

    /// The recent history.
    pub fn log(&self) -> &Log {
        &self.log
    }

    /// Short forms of the system's common steps.
    pub fn shortcuts(&self) -> &'static [Shortcut] {
        self.scenario.twin.panel().shortcuts
    }

    /// Every signal, with its value now.
    pub fn signals(&self) -> impl Iterator<Item = (&Signal, f64)> {
        self.outcome.subjects.iter().flat_map(|subject| {
            self.scenario.watchlist.published().map(|(id, signal)| (signal, subject.values[id]))
        })
    }

    /// The invariants that have broken, earliest first.
    pub fn broken(&self) -> impl Iterator<Item = Broken<'_>> {
        self.outcome.subjects.iter().flat_map(|subject| &subject.failures).filter_map(|failure| {
            let check = &self.scenario.watchlist.checks()[failure.check];
            let CheckKind::Invariant { rule } = check.kind else { return None };
            let intended = self.original.violates.contains(&check.name);
            Some(Broken { name: &check.name, rule, at: failure.at, intended })
        })
    }

    /// The invariants that have broken but only warn, since the scenario is not strict.
    pub fn warnings(&self) -> impl Iterator<Item = Broken<'_>> {
        self.outcome.subjects.iter().flat_map(|subject| subject.advisories()).filter_map(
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
        self.simulation.inspect(self.now)
    }

    /// The time that is `time` from now, if the session may last so long.
    pub fn after(&self, time: Duration) -> Result<Instant, String> {
        if time > Instant::from(MAX_TIME) - self.now {
            return Err(format!("a session lasts at most {MAX_TIME}, and this is at {}", self.now));
        }
        Ok(self.now + time)
    }

    /// Lets `time` pass.
    pub fn wait(&mut self, time: Duration) -> Result<(), String> {
        self.after(time).map(|until| self.run_until(until))
    }

    /// Makes `step`, in RON, happen a millisecond from now.
    ///
    /// The scenario is read and simulated afresh, since a step can change how it is set up. What
    /// runs is therefore always what a file with these steps would run.
    pub fn act(&mut self, step: &str, files: Files) -> Result<(), String> {
        if self.added_steps == MAX_STEPS {
            return Err(format!(
                "a session takes at most {MAX_STEPS} steps; save it, and go on from the file"
            ));
        }
        let at = self.after(STEP_DELAY)?;
        let mut draft = self.draft.clone();
        draft.add(at, isolate(step, files)?);
        draft.anchor_files(Path::new(""), &[]);
        let loaded = load(&self.original, &draft, &self.setup).map_err(|error| cause(&error))?;
        (self.scenario, self.simulation) = start(loaded);
        (self.draft, self.added_steps) = (draft, self.added_steps + 1);
        self.simulation.run_until(self.now, None);
        self.run_until(at);
        Ok(())
    }

    /// Types `line` on the device's console.
    pub fn type_line(&mut self, line: &str) -> Result<(), String> {
        let step = self.scenario.twin.panel().console.map(|step| step(line));
        self.act(&step.ok_or_else(|| format!("{} has no console", self.system()))?, Files::Refused)
    }

    /// A scenario that ends now, with the steps that have happened.
    pub fn save(&self) -> Result<Saved, String> {
        let mut draft = Draft { duration: self.now.into(), ..self.draft.clone() };
        draft.steps.retain(|(at, _)| *at <= self.now);
        let intended = self.broken().filter(|broken| broken.intended);
        draft.violates = intended.map(|broken| broken.name.to_owned()).collect();
        let refuse = |cause: &str| format!("the session cannot be saved at {}: {cause}", self.now);
        let saved =
            load(&self.original, &draft, &self.setup).map_err(|error| refuse(&cause(&error)))?;
        let digest = self.digest();
        // A file that a step names may have changed since it was read.
        if saved.run(RunOptions::default(), None).outcome.digest() != digest {
            return Err(refuse("the file would not repeat it"));
        }
        let text =
            format!("// Saved from the live twin, at digest {digest}.\n{}", saved.source.text);
        Ok(Saved { text, digest })
    }

    fn run_until(&mut self, until: Instant) {
        let mut recorder = Recorder { log: &mut self.log, panel: self.scenario.twin.panel() };
        self.simulation.run_until(until, Some(&mut recorder));
        (self.now, self.outcome) = (until, self.simulation.outcome(None));
    }
}

fn load(original: &Scenario, draft: &Draft, setup: &Setup) -> Result<Scenario, InputError> {
    let folder = original.source.folder.clone();
    let source = Source { origin: "session".into(), text: draft.text(&original.name), folder };
    (original.load)(&source, setup)
}

fn start(mut scenario: Scenario) -> (Scenario, Box<dyn Running>) {
    // A scenario that has never run is its watchlist's only owner.
    if let Some(watchlist) = Arc::get_mut(&mut scenario.watchlist) {
        watchlist.publish_all();
    }
    let simulation =
        scenario.twin.start(0..1, scenario.seed, RunOptions::default(), &scenario.watchlist);
    (scenario, simulation)
}

/// An error without its place, which is in a text that the user has never seen.
fn cause(error: &InputError) -> String {
    let text = error.with_advice();
    text.split_once(": ").map_or(&*text, |(_, cause)| cause).to_owned()
}
