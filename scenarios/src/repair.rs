//! Finds the form that was meant, where a file does not parse.
//!
//! It knows no system. It tries the usual slips on the values around the error, and offers the
//! first change that the parser then gets past.

use std::ops::Range;

use ron::error::SpannedError;

use crate::misread::offset;
use crate::outline;

/// How many of the values around an error are tried, from the innermost outward.
const TRIED_VALUES: usize = 3;
/// A longer value would not make a readable hint.
const MAX_VALUE_BYTES: usize = 200;

/// Gives the first error in a text, if it has one.
pub(crate) type Parse<'a> = &'a dyn Fn(&str) -> Option<SpannedError>;

pub(crate) struct Repair {
    /// Where the slip is.
    pub span: Range<usize>,
    pub cause: String,
    /// What should stand there.
    pub text: String,
}

/// The repair for the `error` that `parse` finds in `text`.
pub(crate) fn find(text: &str, error: &SpannedError, parse: Parse<'_>) -> Option<Repair> {
    let values = outline::enclosing(text, offset(text, error.span.end));
    let mut near =
        values.into_iter().rev().take(TRIED_VALUES).filter(|span| span.len() <= MAX_VALUE_BYTES);
    near.find_map(|span| {
        // The error with `value` in its place, unless that lies further on.
        let error_with = |value: &str| {
            let changed = [&text[..span.start], value, &text[span.end..]].concat();
            let is_near = |error: &SpannedError| {
                offset(&changed, error.span.end) <= span.start + value.len() + 1
            };
            parse(&changed).filter(is_near)
        };
        let field_names = |name: &str| match error_with(&format!("{name}(_: 0)"))?.code {
            ron::Error::NoSuchStructField { expected, .. } => Some(expected),
            _ => None,
        };
        let mut all = candidates(&text[span.clone()], field_names).into_iter();
        let (cause, text) = all.find(|(_, value)| error_with(value).is_none())?;
        Some(Repair { span, cause, text })
    })
}

/// What `value` may have been meant as, each with its cause. `field_names` gives the fields that a
/// name takes at this place.
fn candidates(
    value: &str,
    field_names: impl Fn(&str) -> Option<&'static [&'static str]>,
) -> Vec<(String, String)> {
    let mut all = Vec::new();
    let name =
        &value[..value.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(value.len())];
    let rest = value[name.len()..].trim_start();
    let subject = if name.is_empty() { "this".to_owned() } else { format!("`{name}`") };
    let mut offer = |cause: &str, text: String| all.push((cause.replace("{}", &subject), text));
    let between = |open, close| rest.strip_prefix(open)?.strip_suffix(close).map(str::trim);
    if let Some(inside) = between('(', ')') {
        let items =
            outline::group(value, 0..value.len()).map(|group| group.items).unwrap_or_default();
        let values = || items.iter().map(|item| &value[item.value.clone()]);
        if items.is_empty() {
            offer("{} takes no parentheses", name.to_owned());
        } else if items.iter().any(|item| item.key.is_some()) {
            offer(
                "{} takes its fields in a second pair of parentheses",
                format!("{name}(({inside}))"),
            );
            let bare = values().collect::<Vec<_>>().join(", ");
            offer("{} takes its values without names", format!("{name}({bare})"));
        }
        if inside.starts_with('(') {
            offer("{} takes one pair of parentheses", format!("{name}{inside}"));
        }
        if items.iter().any(|item| item.key.is_none())
            && let Some(fields) = field_names(name)
        {
            let named = |order: &[&str]| {
                let pairs = items.iter().zip(values()).zip(order);
                let pairs = pairs.map(|((item, value), field)| {
                    format!("{}: {value}", item.key.unwrap_or(field))
                });
                format!("{name}({})", pairs.collect::<Vec<_>>().join(", "))
            };
            // The last value may be for any later field, since fields can be optional.
            let leading = &fields[..fields.len().min(items.len() - 1)];
            for last in &fields[leading.len()..] {
                offer("{} takes named fields", named(&[leading, &[*last]].concat()));
            }
        }
        offer("a list takes square brackets", format!("[{inside}]"));
    } else if let Some(inside) = between('{', '}').or(between('[', ']')) {
        offer("fields go in parentheses", format!("{name}({inside})"));
    } else if rest.is_empty() {
        offer("{} needs parentheses", format!("{name}()"));
        offer("this is written in lower case", name.to_lowercase());
    } else if let Some(given) = rest.strip_prefix('=').filter(|given| !given.starts_with('=')) {
        offer("a field takes a colon", format!("{name}: {}", given.trim_start()));
    }
    if let Some(inside) = between('"', '"') {
        offer("this takes no quotes", inside.to_owned());
    } else if let Some(inside) = between('\'', '\'') {
        offer("text takes double quotes", format!("{inside:?}"));
    } else {
        offer("this is text, and needs quotes", format!("{value:?}"));
        offer("this is a list of text", format!("[{value:?}]"));
    }
    offer("this must be a list", format!("[{value}]"));
    all
}
