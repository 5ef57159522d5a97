//! Reading and checking a scenario.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use ron::error::SpannedError;
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Duration, Signal};

use crate::checks::Checks;
use crate::expect::require_within_run;
use crate::fields::{File, FileSeed};
use crate::misread::{describe, meant, misread};
use crate::scenario::{MAX_STEPS, ron_options};
use crate::system::Notes;
use crate::twin::Configured;
use crate::{
    Fleet, FromFields, InputError, Override, Scenario, Script, Setup, Skipped, Source, System,
    outline,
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
    let mut file = parse::<S>(&source.text)
        .map_err(|error| misread(&source, &error, S::NAME, &|text| parse::<S>(text).err()))?;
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
    let File { name, seed, duration, strict, steps, conditions, expect, violates, own } = file;
    let mut script = Script {
        steps: &steps,
        duration,
        folder: &source.folder,
        firmware: setup.firmware.as_ref(),
        conditions: &conditions,
        notes: Notes::default(),
    };
    let settings = configure::<S>(own, &mut script)
        .map_err(|invalid| place(inside_when(invalid, &conditions)))?;
    let notes = script.notes;

    let signals = signals::<S>(&settings, setup)?;
    let mut checks = Checks::new(&source, S::NAME, signals, S::signal_notes(&settings))?;
    checks.add_invariants(S::invariants(&settings), &violates, strict)?;
    let whens = checks.add_whens(conditions, steps.iter().map(|(at, _)| *at))?;
    for (index, expect) in expect.iter().enumerate() {
        checks.add_expectation(index, expect, duration.into())?;
    }
    let (watchlist, warner) = checks.finish();
    let name = name.unwrap_or_else(|| source.stem());
    if let Some(reason) = notes.skip_reason {
        return Err(Skipped { name, origin: source.origin, reason }.into_error());
    }
    Ok(Scenario {
        name,
        seed,
        duration,
        violates,
        watchlist: Arc::new(watchlist),
        strict,
        warner,
        fleet: S::fleet(&settings),
        twin: Box::new(Configured::<S> { settings: settings.into(), steps: steps.into(), whens }),
        load: load::<S>,
        notes,
        source,
    })
}

/// The settings of a sound scenario, which a [`Scenario`] hides.
#[cfg(all(test, feature = "sidecharge"))]
pub(crate) fn settings<S: System>(source: &Source) -> S::Settings {
    let File { duration, steps, conditions, own, .. } = parse::<S>(&source.text).unwrap();
    let (folder, notes) = (&source.folder, Notes::default());
    configure::<S>(
        own,
        &mut Script {
            steps: &steps,
            duration,
            folder,
            firmware: None,
            conditions: &conditions,
            notes,
        },
    )
    .unwrap()
}

fn parse<S: System>(text: &str) -> Result<FileOf<S>, SpannedError> {
    let mut text = Cow::Borrowed(text);
    for name in S::POSITIONAL_STEPS {
        for start in outline::positional_steps(&text, name) {
            text.to_mut()[start..=start].make_ascii_lowercase();
        }
    }
    ron_options().from_str_seed(&text, FileSeed(S::NAME, PhantomData))
}

/// A system names the place of a step as if no `When` were around it.
fn inside_when(mut invalid: Invalid, conditions: &[Vec<String>]) -> Invalid {
    if let Some((index, rest)) =
        invalid.path.strip_prefix("steps.").and_then(|path| path.split_once('.'))
        && let Some(whens) = index.parse().ok().and_then(|index: usize| conditions.get(index))
    {
        invalid.path = format!("steps.{index}{}.{rest}", ".1".repeat(whens.len()));
    }
    invalid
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
    for (index, expect) in file.expect.iter().enumerate() {
        expect
            .validate(file.duration.into())
            .map_err(|invalid| invalid.under(format!("expect.{index}")))?;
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
    let Fleet { noun, count, is_coupled, .. } = S::fleet(&settings);
    if let Some(index) = (0..script.steps.len()).find(|&index| script.is_conditional(index))
        && count > 1
        && is_coupled
        && !S::GROUP_TAKES_WHEN
    {
        let cause = format!("`When` does not work among {noun}s that affect one another");
        return Err(Invalid::new(format!("steps.{index}"), cause));
    }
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

/// Tries the value as RON, then as a string, since shells make quotes a nuisance.
fn overridden<S: System>(text: &str, change: &Override) -> Result<(String, FileOf<S>), InputError> {
    let place = format!("--set {change}");
    let attempt = |value: &str| {
        let text = change.apply(text, value).map_err(|cause| InputError::new(&place, cause))?;
        Ok(match parse::<S>(&text) {
            Ok(file) => Ok((text, file)),
            Err(error) => Err((text, error)),
        })
    };
    let result = match change.bare().map(attempt).transpose()? {
        Some(Err(failed)) if failed.1.code != ron::Error::ExpectedString => {
            attempt(&change.quoted())?.or(Err(failed))
        }
        Some(Ok(done)) => Ok(done),
        _ => attempt(&change.quoted())?,
    };
    result.map_err(|(text, error)| {
        // Advice to drop the quotes that were added here would only repeat the value.
        let repair = meant(&text, &error, &|text| parse::<S>(text).err());
        let (cause, help) = match repair.filter(|repair| repair.text != change.value) {
            Some(repair) => (repair.cause, Some(format!("write `{}`", repair.text))),
            None => describe(&error.code, S::NAME),
        };
        InputError::new(&place, cause).with_help(help)
    })
}
