//! `--set link.loss=0.2`: edits a scenario's text, so that any field of any system can be set.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::outline;

/// Each name of a path costs a pass over the text.
const MAX_DEPTH: usize = 64;

/// A new value for one field.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Override {
    /// Field names and list positions, joined by dots.
    pub path: String,
    /// RON text. A string may go without its quotes.
    pub value: String,
}

impl FromStr for Override {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (path, value) = text.split_once('=').ok_or("write FIELD=VALUE, as in link.loss=0.2")?;
        let is_name = |name: &str| {
            !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        if !path.trim().split('.').all(is_name) {
            return Err(format!("`{path}` is not a field, such as link.loss"));
        }
        if path.split('.').count() > MAX_DEPTH {
            return Err(format!("a field nests at most {MAX_DEPTH} deep"));
        }
        Ok(Self { path: path.trim().to_owned(), value: value.trim().to_owned() })
    }
}

impl fmt::Display for Override {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.path, self.value)
    }
}

impl Override {
    /// The value as it stands, if that is one RON value and nothing more.
    pub(crate) fn bare(&self) -> Option<&str> {
        // An open comment or string would swallow the fields after it, as it does this `next`.
        let list = format!("{},next", self.value);
        (outline::split(&list)? == [&self.value, "next"]).then_some(&self.value)
    }

    /// The value as a RON string.
    pub(crate) fn quoted(&self) -> String {
        format!("\"{}\"", self.value.replace('\\', "\\\\").replace('"', "\\\""))
    }

    /// `text` with `value` at this path. Other lines keep their numbers.
    pub(crate) fn apply(&self, text: &str, value: &str) -> Result<String, String> {
        let segments: Vec<&str> = self.path.split('.').collect();
        let nest = |segments: &[&str]| {
            segments.iter().rfold(value.to_owned(), |inner, name| format!("({name}: {inner})"))
        };
        let (mut range, mut replacement) = (0..text.len(), value.to_owned());
        for (depth, segment) in segments.iter().enumerate() {
            let Some(group) = outline::group(text, range.clone()) else {
                replacement = nest(&segments[depth..]);
                break;
            };
            if let Some(found) = group.get(segment) {
                range = found;
            } else if segment.parse::<usize>().is_ok() {
                return Err(format!("there is no element {segment}; they count from 0"));
            } else {
                range = group.inside..group.inside;
                replacement = format!("{segment}: {},", nest(&segments[depth + 1..]));
                break;
            }
        }
        let line_ends = "\n".repeat(text[range.clone()].matches('\n').count());
        Ok([&text[..range.start], &replacement, &line_ends, &text[range.end..]].concat())
    }
}
