//! Reading and checking a scenario.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use ron::error::{Position, SpannedError};
use ron::extensions::Extensions;
use sidetwin_sim_core::setting::{Invalid, require, suggest};
use sidetwin_sim_core::{Check, CheckKind, Condition, Duration, Signal, Watchlist};

use crate::expect::Expect;
use crate::sidecharge::{self, Firmware};
use crate::system::{Picture, SystemFile, Twin};
use crate::{InputError, Override, Skipped, Source, outline};

type Load = fn(&Source, &Setup) -> Result<Scenario, InputError>;

/// Each system, by the name at the head of its files.
const SYSTEMS: [(&str, Load); 3] = [
    ("SideCharge", load::<sidecharge::File>),
    ("Pairing", load::<crate::pairing::File>),
    ("Bilateral", load::<crate::bilateral::File>),
];

const MAX_EXPECTATIONS: usize = 10_000;

/// What the command line adds to a scenario.
#[derive(Clone, Default)]
pub struct Setup {
    /// Fields to replace.
    pub overrides: Vec<Override>,
    /// The app that SideCharge boards start with, in place of the host build.
    pub firmware: Option<Firmware>,
    /// Publishes the signals that cost time, such as LEDs, even if no condition reads them.
    pub all_signals: bool,
}

/// A checked scenario, ready to run.
pub struct Scenario {
    /// Its text, with the overrides applied.
    pub source: Source,
    /// Its `name`, or else its file's.
    pub name: String,
    /// Its `seed`.
    pub seed: u64,
    /// Its `duration`.
    pub duration: Duration,
    /// The invariants that it is meant to break.
    pub violates: Vec<String>,
    /// Its signals, invariants and expectations.
    pub watchlist: Arc<Watchlist>,
    pub(crate) twin: Box<dyn Twin>,
}

impl Scenario {
    /// Reads and checks `source`.
    pub fn load(source: &Source, setup: &Setup) -> Result<Self, InputError> {
        let head = outline::head(&source.text).unwrap_or_default();
        let word = &source.text[head.clone()];
        if let Some((_, load)) = SYSTEMS.iter().find(|(name, _)| *name == word) {
            return load(source, setup);
        }
        let cause = if word.starts_with(char::is_alphabetic) {
            format!("there is no system `{word}`")
        } else {
            "a scenario begins with its system's name, as in `SideCharge(duration: \"1h\")`"
                .to_owned()
        };
        Err(mistake(source, head, cause).with_help(suggest(word, SYSTEMS.map(|(name, _)| name))))
    }

    /// The signals that its expectations read, in the system's order.
    pub fn expected_signals(&self) -> impl Iterator<Item = &Signal> {
        let expectations =
            || self.watchlist.checks().iter().filter(|check| check.kind == CheckKind::Expectation);
        let is_read =
            move |(id, _): &(_, &Signal)| expectations().any(|check| check.reads.contains(id));
        self.watchlist.published().filter(is_read).map(|(_, signal)| signal)
    }

    /// Those, and the system's headline signals.
    pub fn notable_signals(&self) -> impl Iterator<Item = &Signal> {
        let all = self.watchlist.published().map(|(_, signal)| signal);
        all.filter(|&signal| {
            signal.headline || self.expected_signals().any(|expected| expected == signal)
        })
    }

    /// The value of one of its fields as written, with the overrides applied. `None` if the field
    /// is left at its default.
    pub fn field(&self, name: &str) -> Option<&str> {
        outline::field(&self.source.text, name)
    }

    /// The other files that it has read.
    pub fn files(&self) -> &[PathBuf] {
        &self.twin.sources().files
    }

    /// What was mended or assumed in reading them, such as gaps.
    pub fn notices(&self) -> &[String] {
        &self.twin.sources().notices
    }

    /// How its runs are best drawn.
    pub fn picture(&self) -> Picture {
        self.twin.picture()
    }

    /// What one of its subjects is called, such as "home", and how many there are.
    pub fn subjects(&self) -> (&'static str, u32) {
        self.twin.subjects()
    }
}

/// Optional fields are written without `Some`.
pub(crate) fn ron_options() -> ron::Options {
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

/// A step as a scenario would have it.
pub(crate) fn step_text(step: &impl serde::Serialize) -> String {
    ron_options().to_string_pretty(step, ron::ser::PrettyConfig::new()).unwrap_or_default()
}

fn mistake(source: &Source, span: Range<usize>, cause: String) -> InputError {
    InputError::at(&source.origin, &source.text, span, cause)
}

fn load<F: SystemFile>(original: &Source, setup: &Setup) -> Result<Scenario, InputError> {
    let mut source = original.clone();
    let mut file: F =
        ron_options().from_str(&source.text).map_err(|error| misread(&source, &error))?;
    for change in &setup.overrides {
        (source.text, file) = overridden(&source.text, change)?;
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
    let common = file.common();
    require("duration", common.duration, Duration::from_millis(1)..=Duration::LIMIT)
        .map_err(place)?;
    if common.expect.len() > MAX_EXPECTATIONS {
        return Err(place(Invalid::new(
            "expect",
            format!("the limit is {MAX_EXPECTATIONS} expectations"),
        )));
    }
    let twin = file.build(&source.folder, setup).map_err(place)?;
    let (mut signals, mut checks) = (twin.signals(), twin.invariants());
    signals.iter_mut().for_each(|signal| signal.on_demand &= !setup.all_signals);
    check_violates(&source, &common.violates, &checks)?;
    for (index, expect) in common.expect.iter().enumerate() {
        let path = format!("expect.{index}");
        let condition = condition(&source, &path, expect, &signals)?;
        let check = expect.check(condition, common.duration.into());
        checks.push(check.map_err(|invalid| place(invalid.under(&path)))?);
    }
    let name = common.name.unwrap_or_else(|| source.stem());
    if let Some(reason) = twin.obstacle() {
        return Err(Skipped { name, origin: source.origin, reason: reason.to_owned() }.into_error());
    }
    Ok(Scenario {
        name,
        seed: common.seed,
        duration: common.duration,
        violates: common.violates,
        watchlist: Arc::new(Watchlist::new(signals, checks)),
        twin,
        source,
    })
}

/// Tries the value as RON, then as a string, since shells make quotes a nuisance.
fn overridden<F: SystemFile>(text: &str, change: &Override) -> Result<(String, F), InputError> {
    let place = format!("--set {change}");
    let attempt = |value: &str| {
        let text = change.apply(text, value).map_err(|cause| InputError::new(&place, cause))?;
        Ok(ron_options().from_str::<F>(&text).map(|file| (text, file)))
    };
    let result = match change.bare().map(attempt).transpose()? {
        Some(Err(error)) if error.code != ron::Error::ExpectedString => {
            attempt(&change.quoted())?.or(Err(error))
        }
        Some(Ok(done)) => Ok(done),
        _ => attempt(&change.quoted())?,
    };
    result.map_err(|error| {
        let (cause, help) = describe(&error.code);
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

fn misread(source: &Source, error: &SpannedError) -> InputError {
    let offset = |Position { line, col }| {
        let line_start: usize =
            source.text.split_inclusive('\n').take(line - 1).map(str::len).sum();
        line_start
            + source.text[line_start..].chars().take(col - 1).map(char::len_utf8).sum::<usize>()
    };
    let (start, end) = (offset(error.span.start), offset(error.span.end));
    // `ron` often starts a span at the white space before the culprit, on the line above.
    let start = end - source.text[start.min(end)..end].trim_start().len();
    let is_pasted = |letter: char| "\u{A0}\u{201C}\u{201D}".contains(letter);
    let (cause, help) = describe(&error.code);
    let pasted = source.text[start.min(offset(error.span.start))..]
        .trim_ascii_start()
        .starts_with(is_pasted)
        || source.text[end..].starts_with(is_pasted);
    let advice = "this has a curly quote or a no-break space; type a plain one".to_owned();
    mistake(source, start..end, cause).with_help(pasted.then_some(advice).or(help))
}

/// The cause in our words where `ron`'s are a programmer's, and any advice.
fn describe(error: &ron::Error) -> (String, Option<String>) {
    use ron::Error::*;
    match error {
        NoSuchStructField { expected, found, .. } => (
            format!("there is no field `{found}` here"),
            Some(suggest(found, expected.iter().copied())),
        ),
        NoSuchEnumVariant { expected, found, outer } => {
            let noun = match outer.as_deref() {
                Some("Step") => "step",
                Some("Expect") => "expectation",
                _ => "choice",
            };
            (
                format!("there is no {noun} `{found}`"),
                Some(suggest(found, expected.iter().copied())),
            )
        }
        MissingStructField { field, .. } => (format!("the field `{field}` is missing"), None),
        DuplicateStructField { field, .. } => (format!("the field `{field}` is given twice"), None),
        ExpectedString => {
            ("expected text in quotes".to_owned(), Some("times are text too: \"10m\"".to_owned()))
        }
        ExpectedStructLike | ExpectedNamedStructLike(_) => ("expected `(`".to_owned(), None),
        ExpectedStructLikeEnd => ("expected `)`".to_owned(), None),
        IntegerOutOfBounds => ("this number is out of the field's range".to_owned(), None),
        Eof => ("the file ends too early".to_owned(), None),
        Message(message) => (message.clone(), None),
        other => {
            let text = other.to_string();
            let mut letters = text.chars();
            (letters.next().into_iter().flat_map(char::to_lowercase).chain(letters).collect(), None)
        }
    }
}
