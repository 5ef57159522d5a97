//! Mistakes in what the user gave us.

use std::fmt;
use std::ops::Range;

use miette::{Diagnostic, LabeledSpan, NamedSource, SourceCode};

/// A longer line is not worth showing.
const MAX_SHOWN_LINE_BYTES: usize = 400;

/// Bad input. It prints as `file:line:column: cause`; as a [`Diagnostic`] it shows the line too.
#[derive(Clone, Debug)]
pub struct InputError {
    /// Where and what.
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
    snippet: Option<Box<(NamedSource<String>, Range<usize>)>>,
    skipped: Option<Box<Skipped>>,
}

/// A sound scenario that cannot run on the given image. A command that has other scenarios to run
/// reports it and goes on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// The scenario's name.
    pub name: String,
    /// Its path, or its name in the library.
    pub origin: String,
    /// Why it cannot run.
    pub reason: String,
}

impl Skipped {
    pub(crate) fn into_error(self) -> InputError {
        let error = InputError::new(&self.origin, format!("cannot run: {}", self.reason));
        InputError { skipped: Some(self.into()), ..error }
    }
}

impl InputError {
    /// A mistake that has no line.
    pub fn new(place: impl fmt::Display, cause: impl fmt::Display) -> Self {
        Self { message: format!("{place}: {cause}"), help: None, snippet: None, skipped: None }
    }

    /// A mistake in the bytes `span` of `text`, which is the file `name`.
    pub fn at(name: &str, text: &str, span: Range<usize>, cause: impl fmt::Display) -> Self {
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find(['\r', '\n']).map_or(text.len(), |at| start + at);
        let line = text[..start].matches('\n').count() + 1;
        let column = text[line_start..start].chars().count() + 1;
        let span = start..text.floor_char_boundary(span.end.clamp(start, line_end));
        let mut around = text.lines().skip(line.saturating_sub(2)).take(3);
        let shown = around.all(|line| line.len() <= MAX_SHOWN_LINE_BYTES);
        let snippet = shown.then(|| Box::new((NamedSource::new(name, text.to_owned()), span)));
        Self { snippet, ..Self::new(format!("{name}:{line}:{column}"), cause) }
    }

    /// The scenario, if nothing is wrong with it but that it cannot run on the given image.
    pub fn skipped(&self) -> Option<&Skipped> {
        self.skipped.as_deref()
    }

    /// The message and any advice, in one line.
    pub(crate) fn with_advice(&self) -> String {
        self.help
            .as_ref()
            .map_or_else(|| self.message.clone(), |help| format!("{}; {help}", self.message))
    }

    /// Adds advice.
    pub fn with_help(self, help: impl Into<Option<String>>) -> Self {
        Self { help: help.into(), ..self }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for InputError {}

impl Diagnostic for InputError {
    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        self.help.as_ref().map(|help| Box::new(help) as Box<dyn fmt::Display>)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.snippet.as_ref().map(|snippet| &snippet.0 as &dyn SourceCode)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let span = self.snippet.as_ref()?.1.clone();
        Some(Box::new(std::iter::once(LabeledSpan::underline(span))))
    }
}
