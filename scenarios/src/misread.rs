//! Puts the errors of the RON parser into a user's words.

use ron::error::{Position, SpannedError};
use sidetwin_sim_core::setting::suggest;

use crate::fields::COMMON_FIELDS;
use crate::repair::{self, Parse, Repair};
use crate::when::WHEN;
use crate::{InputError, Source};

/// The byte of `text` that the parser means.
pub(crate) fn offset(text: &str, Position { line, col }: Position) -> usize {
    let line_start: usize = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
    line_start + text[line_start..].chars().take(col - 1).map(char::len_utf8).sum::<usize>()
}

/// The form that was meant. A misspelt name and a value out of range have better advice.
pub(crate) fn meant(text: &str, error: &SpannedError, parse: Parse<'_>) -> Option<Repair> {
    use ron::Error::{IntegerOutOfBounds, Message, NoSuchEnumVariant};
    let has_advice =
        matches!(error.code, NoSuchEnumVariant { .. } | IntegerOutOfBounds | Message(_));
    if has_advice { None } else { repair::find(text, error, parse) }
}

/// The error for a scenario of `system` in which `parse` has found `error`.
pub(crate) fn misread(
    source: &Source,
    error: &SpannedError,
    system: &str,
    parse: Parse<'_>,
) -> InputError {
    let offset = |position| offset(&source.text, position);
    let (start, end) = (offset(error.span.start), offset(error.span.end));
    // `ron` often starts a span at the white space before the culprit, on the line above.
    let start = end - source.text[start.min(end)..end].trim_start().len();
    let is_pasted = |letter: char| "\u{A0}\u{201C}\u{201D}".contains(letter);
    let (cause, help) = describe(&error.code, system);
    let pasted = source.text[start.min(offset(error.span.start))..]
        .trim_ascii_start()
        .starts_with(is_pasted)
        || source.text[end..].starts_with(is_pasted);
    if !pasted && let Some(Repair { span, cause, text }) = meant(&source.text, error, parse) {
        return InputError::at(&source.origin, &source.text, span, cause)
            .with_help(format!("write `{text}`"));
    }
    let advice = "this has a curly quote or a no-break space; type a plain one".to_owned();
    InputError::at(&source.origin, &source.text, start..end, cause)
        .with_help(pasted.then_some(advice).or(help))
}

/// The cause in our words where `ron`'s are a programmer's, and any advice.
pub(crate) fn describe(error: &ron::Error, system: &str) -> (String, Option<String>) {
    use ron::Error::*;
    match error {
        NoSuchStructField { expected, found, outer } => {
            let common = COMMON_FIELDS.iter().filter(|_| outer.as_deref() == Some(system));
            let advice = suggest(found, common.chain(*expected).copied());
            (format!("there is no field `{found}` here"), Some(advice))
        }
        NoSuchEnumVariant { expected, found, outer } => {
            let noun = match outer.as_deref() {
                Some("Step") => "step",
                Some("Expect") => "expectation",
                _ => "choice",
            };
            // A step in lower case is only the earlier form of another.
            let is_listed = |name: &&str| noun != "step" || !name.starts_with(char::is_lowercase);
            let own = expected.iter().copied().filter(is_listed);
            let advice = suggest(found, own.chain((noun == "step").then_some(WHEN)));
            (format!("there is no {noun} `{found}`"), Some(advice))
        }
        MissingStructField { field, .. } => (format!("the field `{field}` is missing"), None),
        DuplicateStructField { field, .. } => (format!("the field `{field}` is given twice"), None),
        ExpectedString => {
            ("expected text in quotes".to_owned(), Some("times are text too: \"10m\"".to_owned()))
        }
        ExpectedStructLike | ExpectedNamedStructLike(_) => ("expected `(`".to_owned(), None),
        ExpectedStructLikeEnd => ("expected `)`".to_owned(), None),
        // The parser's own advice here is a raw identifier, which no scenario needs.
        SuggestRawIdentifier(word) => (format!("expected a name, not `{word}`"), None),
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
