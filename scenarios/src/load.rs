//! Reading and checking a scenario.

use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use ron::error::SpannedError;
use sidetwin_sim_core::setting::{Invalid, require, suggest};
use sidetwin_sim_core::{Check, Condition, Duration, Signal, Watchlist};

use crate::expect::{Expect, require_within_run};
use crate::fields::{File, FileSeed};
use crate::misread::{describe, misread};
use crate::scenario::{MAX_STEPS, ron_options};
use crate::system::{NO_CRASH, Notes};
use crate::twin::Configured;
use crate::{
    Fleet, FromFields, InputError, Invariant, Override, Scenario, Script, Setup, Skipped, Source,
    System, outline,
};

const MAX_EXPECTATIONS: usize = 10_000;
pub(crate) const MAX_SUBJECTS: u32 = 1_000_000;

/// Reads and checks a scenario of one system.
pub(crate) type Load = fn(&Source, &Setup) -> Result<Scenario, InputError>;
type FieldsOf<S> = <<S as System>::Settings as FromFields<<S as System>::Step>>::Fields;
type FileOf<S> = File<FieldsOf<S>, <S as System>::Step>;

fn mistake(source: &Source, span: Range<usize>, cause: String) -> InputError {
    InputError::at(&source.origin, &source.text, span, cause)
}

/// Reads and checks a scenario of the system `S`.
pub(crate) fn load<S: System>(original: &Source, setup: &Setup) -> Result<Scenario, InputError> {
    let mut source = original.clone();
    let mut file = parse::<S>(&source.text).map_err(|error| misread(&source, &error, S::NAME))?;
    for change in &setup.overrides {
        (source.text, file) = overridden::<S>(&source.text, change)?;
    }
    let place = |invalid: Invalid| {
        let is_under = |change: &&Override| {
            format!("{}.", invalid.path).starts_with(&format!("{}.", change.path))
        };
        match setup.overrides.iter().rfind(is_under) {
            Some(change) => InputError::new(format!("--set {change}"), invalid.message),
            None => mistake(&source, outline::locate(&source.text, &invalid.path), invalid.message),
        }
    };
    check_limits(&file).map_err(place)?;
    let File { name, seed, duration, steps, expect, violates, own } = file;
    let mut script = Script {
        steps: &steps,
        duration,
        folder: &source.folder,
        firmware: setup.firmware.as_ref(),
        notes: Notes::default(),
    };
    let settings = configure::<S>(own, &mut script).map_err(place)?;
    let notes = script.notes;

    let signals = signals::<S>(&settings, setup)?;
    let mut checks = invariants::<S>(&settings, &signals)?;
    check_violates(&source, &violates, &checks)?;
    for (index, expect) in expect.iter().enumerate() {
        let path = format!("expect.{index}");
        let condition = condition(&source, &path, expect, &signals)?;
        let check = expect.check(condition, duration.into());
        checks.push(check.map_err(|invalid| place(invalid.under(&path)))?);
    }
    let name = name.unwrap_or_else(|| source.stem());
    if let Some(reason) = notes.skip_reason {
        return Err(Skipped { name, origin: source.origin, reason }.into_error());
    }
    Ok(Scenario {
        name,
        seed,
        duration,
        violates,
        watchlist: Arc::new(Watchlist::new(signals, checks)),
        fleet: S::fleet(&settings),
        twin: Box::new(Configured::<S> { settings: settings.into(), steps: steps.into() }),
        load: load::<S>,
        notes,
        source,
    })
}

/// The settings of a sound scenario, which a [`Scenario`] hides.
#[cfg(all(test, feature = "sidecharge"))]
pub(crate) fn settings<S: System>(source: &Source) -> S::Settings {
    let File { duration, steps, own, .. } = parse::<S>(&source.text).unwrap();
    let (folder, notes) = (&source.folder, Notes::default());
    configure::<S>(own, &mut Script { steps: &steps, duration, folder, firmware: None, notes })
        .unwrap()
}

fn parse<S: System>(text: &str) -> Result<FileOf<S>, SpannedError> {
    ron_options().from_str_seed(text, FileSeed(S::NAME, PhantomData))
}

/// Refuses what is too large, and steps that would never happen.
fn check_limits<Fields, Step>(file: &File<Fields, Step>) -> Result<(), Invalid> {
    require("duration", file.duration, Duration::from_millis(1)..=Duration::LIMIT)?;
    if file.expect.len() > MAX_EXPECTATIONS {
        return Err(Invalid::new(
            "expect",
            format!("the limit is {MAX_EXPECTATIONS} expectations"),
        ));
    } else if file.steps.len() > MAX_STEPS {
        return Err(Invalid::new("steps", format!("the limit is {MAX_STEPS} steps")));
    }
    for (index, (at, _)) in file.steps.iter().enumerate() {
        require_within_run(format!("steps.{index}.0"), *at, file.duration.into())?;
    }
    Ok(())
}

fn configure<S: System>(
    fields: FieldsOf<S>,
    script: &mut Script<'_, S::Step>,
) -> Result<S::Settings, Invalid> {
    if script.firmware.is_some() && !S::RUNS_IMAGES {
        return Err(Invalid::new("", format!("a {} scenario cannot run an image", S::NAME)));
    }
    let settings = S::Settings::from_fields(fields, script)?;
    S::validate(&settings)?;
    for (index, (_, step)) in script.steps.iter().enumerate() {
        S::validate_step(&settings, step)
            .map_err(|invalid| invalid.under(format!("steps.{index}.1")))?;
    }
    let Fleet { noun, count, .. } = S::fleet(&settings);
    require(&format!("{noun}s"), count, 1..=MAX_SUBJECTS)?;
    Ok(settings)
}

fn signals<S: System>(settings: &S::Settings, setup: &Setup) -> Result<Vec<Signal>, InputError> {
    let mut signals = S::signals(settings);
    let mut names = BTreeSet::new();
    if let Some(Signal { name, .. }) = signals.iter().find(|signal| !names.insert(&signal.name)) {
        return Err(InputError::new(S::NAME, format!("it has two signals named `{name}`")));
    }
    // A summary with no figures at all would be of no use.
    let has_headlines = signals.iter().any(|signal| signal.headline);
    for signal in &mut signals {
        signal.on_demand &= !setup.all_signals;
        signal.headline |= !has_headlines;
    }
    Ok(signals)
}

fn invariants<S: System>(
    settings: &S::Settings,
    signals: &[Signal],
) -> Result<Vec<Check>, InputError> {
    let mut checks = Vec::new();
    for invariant in S::invariants(settings) {
        let place = format!("the invariant `{}` of {}", invariant.name, S::NAME);
        let check = invariant.into_check(signals);
        checks.push(
            check.map_err(|error| InputError::new(place, error.message).with_help(error.help))?,
        );
    }
    if checks.iter().all(|check| check.name != NO_CRASH) {
        checks.push(Invariant::no_crash());
    }
    Ok(checks)
}

/// Tries the value as RON, then as a string, since shells make quotes a nuisance.
fn overridden<S: System>(text: &str, change: &Override) -> Result<(String, FileOf<S>), InputError> {
    let place = format!("--set {change}");
    let attempt = |value: &str| {
        let text = change.apply(text, value).map_err(|cause| InputError::new(&place, cause))?;
        Ok(parse::<S>(&text).map(|file| (text, file)))
    };
    let result = match change.bare().map(attempt).transpose()? {
        Some(Err(error)) if error.code != ron::Error::ExpectedString => {
            attempt(&change.quoted())?.or(Err(error))
        }
        Some(Ok(done)) => Ok(done),
        _ => attempt(&change.quoted())?,
    };
    result.map_err(|error| {
        let (cause, help) = describe(&error.code, S::NAME);
        InputError::new(&place, cause).with_help(help)
    })
}

fn check_violates(
    source: &Source,
    names: &[String],
    invariants: &[Check],
) -> Result<(), InputError> {
    let known = || invariants.iter().map(|check| check.name.as_str());
    let Some(index) = names.iter().position(|name| !known().any(|other| other == name)) else {
        return Ok(());
    };
    let span = outline::locate(&source.text, &format!("violates.{index}"));
    let cause = format!("there is no invariant `{}`", names[index]);
    Err(mistake(source, span, cause).with_help(suggest(&names[index], known())))
}

fn condition(
    source: &Source,
    path: &str,
    expect: &Expect,
    signals: &[Signal],
) -> Result<Condition, InputError> {
    let (_, times, text) = expect.parts();
    Condition::parse(text, signals).map_err(|error| {
        let literal = outline::locate(&source.text, &format!("{path}.{}", times.len()));
        // A condition with escapes differs from its literal; then the whole literal is marked.
        let start = source.text[literal.clone()].find(text).map(|at| literal.start + at);
        let span = start.map_or(literal, |start| start + error.span.start..start + error.span.end);
        mistake(source, span, error.message).with_help(error.help)
    })
}
