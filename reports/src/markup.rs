//! Keeps text from being taken for markup.

use std::fmt::{self, Display};

/// Whether `c` is a character that reports spell out: a control other than a line feed or a tab,
/// or one that XML forbids.
pub(crate) fn is_forbidden(c: char) -> bool {
    (c.is_control() && !matches!(c, '\n' | '\t')) || matches!(c, '\u{FFFE}' | '\u{FFFF}')
}

/// Escapes `text` for XML, in content or in a quoted attribute. Characters that XML forbids are
/// spelled out.
pub(crate) fn escaped(text: impl Display) -> impl Display {
    fmt::from_fn(move |f| {
        text.to_string().chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' | '\'' | '\n' | '\t' => write!(f, "&#{};", u32::from(c)),
            _ if is_forbidden(c) => c.escape_default().fmt(f),
            _ => c.fmt(f),
        })
    })
}
