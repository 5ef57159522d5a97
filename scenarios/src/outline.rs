//! Finds values in RON text by their path. The `ron` crate reads the values, but keeps no
//! positions, which errors and `--set` both need.

use std::ops::Range;

/// One element of a struct, tuple or list.
pub(crate) struct Item<'a> {
    pub key: Option<&'a str>,
    pub value: Range<usize>,
}

/// The inside of a pair of brackets.
pub(crate) struct Group<'a> {
    /// The position after the opening bracket.
    pub inside: usize,
    pub items: Vec<Item<'a>>,
}

impl Group<'_> {
    /// The value of the field with this name, or of the element at this position.
    pub fn get(&self, segment: &str) -> Option<Range<usize>> {
        // The key of a map has quotes.
        let is_named =
            |item: &&Item<'_>| item.key.is_some_and(|key| key.trim_matches('"') == segment);
        let item = match segment.parse::<usize>() {
            Ok(index) => self.items.get(index),
            Err(_) => self.items.iter().find(is_named),
        };
        item.map(|item| item.value.clone())
    }
}

/// The words, strings and single marks in `range`, without comments and white space.
fn tokens(text: &str, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let mut position = range.start;
    std::iter::from_fn(move || {
        loop {
            let rest = text[position..range.end].trim_start();
            let start = range.end - rest.len();
            let (length, significant) = measure(rest)?;
            position = start + length;
            if significant {
                return Some(start..position);
            }
        }
    })
}

/// The length of the first token of `rest`, and whether it is more than a comment.
fn measure(rest: &str) -> Option<(usize, bool)> {
    let first = rest.chars().next()?;
    let through = |from: usize, end: &str| {
        rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len())
    };
    let hashes =
        rest.strip_prefix('r').map_or(0, |tail| tail.bytes().take_while(|&b| b == b'#').count());
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    Some(match first {
        '/' if rest.starts_with("//") => (through(0, "\n"), false),
        '/' if rest.starts_with("/*") => (block_comment_length(rest.as_bytes()), false),
        '#' if rest.starts_with("#!") => (through(0, "]"), false),
        'r' if rest[1 + hashes..].starts_with('"') => {
            (through(2 + hashes, &format!("\"{}", "#".repeat(hashes))), true)
        }
        '"' => (string_length(rest.as_bytes()), true),
        _ if in_word(first) => (rest.find(|c| !in_word(c)).unwrap_or(rest.len()), true),
        _ => (first.len_utf8(), true),
    })
}

fn string_length(bytes: &[u8]) -> usize {
    let mut at = 1;
    while at < bytes.len() && bytes[at] != b'"' {
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    bytes.len().min(at + 1)
}

/// Block comments nest in RON.
fn block_comment_length(bytes: &[u8]) -> usize {
    let (mut at, mut depth) = (2, 1);
    while at < bytes.len() && depth > 0 {
        (at, depth) = match bytes[at..] {
            [b'/', b'*', ..] => (at + 2, depth + 1),
            [b'*', b'/', ..] => (at + 2, depth - 1),
            _ => (at + 1, depth),
        };
    }
    at
}

/// The first token, which names the system.
pub(crate) fn head(text: &str) -> Option<Range<usize>> {
    tokens(text, 0..text.len()).next()
}

/// Every string literal.
pub(crate) fn strings(text: &str) -> Vec<Range<usize>> {
    tokens(text, 0..text.len()).filter(|token| text[token.clone()].contains('"')).collect()
}

/// The first bracketed group of the value at `range`.
pub(crate) fn group(text: &str, range: Range<usize>) -> Option<Group<'_>> {
    let mut tokens = tokens(text, range);
    let inside = tokens.find(|token| matches!(&text[token.clone()], "(" | "[" | "{"))?.end;
    let (mut items, mut depth) = (Vec::new(), 0usize);
    let (mut key, mut value) = (None, None::<Range<usize>>);
    for token in tokens {
        match &text[token.clone()] {
            end @ ("," | ")" | "]" | "}") if depth == 0 => {
                items.extend(value.take().map(|value| Item { key: key.take(), value }));
                if end != "," {
                    return Some(Group { inside, items });
                }
            }
            ":" if depth == 0 => key = value.take().map(|name| &text[name]),
            other => {
                depth += usize::from(matches!(other, "(" | "[" | "{"));
                depth = depth.saturating_sub(usize::from(matches!(other, ")" | "]" | "}")));
                value = Some(value.map_or(token.start, |value| value.start)..token.end);
            }
        }
    }
    None
}

/// The values that hold `position`, or are the next after it, from a field of the scenario inward.
pub(crate) fn enclosing(text: &str, position: usize) -> Vec<Range<usize>> {
    const MAX_DEPTH: usize = 16;
    let (mut values, mut outer) = (Vec::new(), 0..text.len());
    while values.len() < MAX_DEPTH
        && let Some(group) = group(text, outer).filter(|group| group.inside <= position)
        && let Some(item) = group.items.into_iter().find(|item| item.value.end >= position)
    {
        outer = item.value.clone();
        values.push(item.value);
    }
    values
}

/// Where each step with this `name` begins whose values have no names.
pub(crate) fn positional_steps(text: &str, name: &str) -> Vec<usize> {
    let all: Vec<Range<usize>> = tokens(text, 0..text.len()).collect();
    let is_positional = |four: &&[Range<usize>]| {
        let word = |index: usize| &text[four[index].clone()];
        word(0) == name && word(1) == "(" && word(3) == ","
    };
    all.windows(4).filter(is_positional).map(|four| four[0].start).collect()
}

/// The value of one of the scenario's own fields, as written.
pub(crate) fn field<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    Some(&text[group(text, 0..text.len())?.get(name)?])
}

/// The values of a list that is written without its brackets, if `text` is that and no more.
pub(crate) fn split(text: &str) -> Option<Vec<&str>> {
    let (mut values, mut from, mut depth) = (Vec::new(), 0, 0usize);
    for token in tokens(text, 0..text.len()) {
        match &text[token.clone()] {
            "(" | "[" => depth += 1,
            ")" | "]" => depth = depth.checked_sub(1)?,
            "," if depth == 0 => {
                values.push(text[std::mem::replace(&mut from, token.end)..token.start].trim())
            }
            _ => {}
        }
    }
    values.push(text[from..].trim());
    (depth == 0 && !values.contains(&"")).then_some(values)
}

/// The value at a dotted `path`, or as far along the path as the text goes.
pub(crate) fn locate(text: &str, path: &str) -> Range<usize> {
    let mut found = head(text).map_or(0, |head| head.start)..text.len();
    for segment in path.split('.') {
        match group(text, found.clone()).and_then(|group| group.get(segment)) {
            Some(value) => found = value,
            None => break,
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn finds_values_among_comments_and_strings() {
        let text = r##"#![enable(implicit_some)] /* a( /* b */ ) */ Top( // c: 1,
            a: "x,\")", b: (c: -0.5, d: r#"["]"#), list: [("1s", On), ("2s", Set(on: true)),],)"##;
        for (path, value) in [
            ("a", r#""x,\")""#),
            ("b.c", "-0.5"),
            ("b.d", r##"r#"["]"#"##),
            ("list.1.1.on", "true"),
            ("list.0.1.missing", "On"),
        ] {
            assert_eq!(&text[locate(text, path)], value);
        }
        assert_eq!(&text[head(text).unwrap()], "Top");
    }

    proptest! {
        #[test]
        fn any_text_gives_a_span_inside_it(text in r##"[a(),:"\\r#/*é \n\[\]!]{0,30}"##) {
            prop_assert!(text.get(locate(&text, "a.0.a")).is_some());
        }
    }
}
