//! Helpers for models that check their settings.

use std::fmt::Display;
use std::ops::RangeInclusive;

/// A setting that a model cannot work with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid {
    /// Field names and list positions that lead to it, joined by dots: `link.retries`, `steps.2`.
    pub path: String,
    /// What is wrong with the setting.
    pub message: String,
}

impl Invalid {
    /// The setting at `path` is wrong.
    pub fn new(path: impl Display, message: impl Into<String>) -> Self {
        Self { path: path.to_string(), message: message.into() }
    }

    /// The same fault, seen from the value that holds `parent`.
    pub fn under(self, parent: impl Display) -> Self {
        Self { path: format!("{parent}.{}", self.path), ..self }
    }
}

/// Refuses a `value` outside `range`, and NaN.
pub fn require<T: PartialOrd + Display>(
    field: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Invalid> {
    if range.contains(&value) {
        return Ok(());
    }
    let (low, high) = range.into_inner();
    Err(Invalid::new(field, format!("`{field}` must be from {low} to {high}, but is {value}")))
}

/// Advice for a misspelt `word`: the closest of the `known` words, or else a list of them.
pub fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    // Nothing long is a typo, and edit distance is quadratic.
    let word: String = word.to_lowercase().chars().take(80).collect();
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let edits = strsim::damerau_levenshtein(&word, &candidate);
        let similar = edits <= (word.len() / 3).max(1);
        let part = word.len() >= 4 && candidate.contains(&word);
        (similar || part).then_some(edits)
    };
    match known.iter().filter_map(|name| Some((distance(name)?, name))).min() {
        Some((_, name)) => format!("did you mean `{name}`?"),
        None if known.is_empty() => "there is nothing to choose from here".to_owned(),
        None => format!("choose from: {}", known.join(", ")),
    }
}
