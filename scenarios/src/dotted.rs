//! Reads and changes a list of fields by dotted paths, such as `hardware.boot_time`.

use crate::outline;

/// A field's name, and its value as RON.
pub(crate) type Field = (String, String);

/// The name of the struct `value`, which may be empty, and its fields. `None` for another value.
fn parts(value: &str) -> Option<(&str, Vec<(&str, &str)>)> {
    let group = outline::group(value, 0..value.len())?;
    let name = value[..group.inside].strip_suffix('(')?.trim();
    if let ("Some", [inner]) = (name, &group.items[..]) {
        return parts(&value[inner.value.clone()]);
    } else if !name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        return None;
    }
    let fields = group.items.into_iter().map(|item| Some((item.key?, &value[item.value])));
    Some((name, fields.collect::<Option<_>>()?))
}

/// The value at `path`.
pub(crate) fn get<'a>(fields: &'a [Field], path: &str) -> Option<&'a str> {
    let mut keys = path.split('.');
    let first = keys.next()?;
    let mut value = fields.iter().find(|(key, _)| key == first)?.1.as_str();
    for key in keys {
        value = parts(value)?.1.into_iter().find(|(other, _)| *other == key)?.1;
    }
    Some(value)
}

/// Gives `path` the value `new`, or removes it. A struct that is left empty goes too. Nothing
/// changes if the path leads through a value that is not a struct.
pub(crate) fn set(fields: &mut Vec<Field>, path: &str, new: Option<&str>) {
    let (key, rest) = path.split_once('.').map_or((path, None), |(key, rest)| (key, Some(rest)));
    let place = fields.iter().position(|(other, _)| other == key);
    let mut value = new.map(str::to_owned);
    if let Some(rest) = rest {
        let Some((name, old)) = parts(place.map_or("()", |place| &fields[place].1)) else { return };
        let old: Vec<Field> = old.iter().map(|&(key, value)| (key.into(), value.into())).collect();
        let mut inner = old.clone();
        set(&mut inner, rest, new);
        if inner == old {
            return;
        }
        let items: Vec<_> = inner.iter().map(|(key, value)| format!("{key}: {value}")).collect();
        value = (!items.is_empty()).then(|| format!("{name}({})", items.join(", ")));
    }
    match (place, value) {
        (Some(place), Some(value)) => fields[place].1 = value,
        (Some(place), None) => drop(fields.remove(place)),
        (None, Some(value)) => fields.push((key.to_owned(), value)),
        (None, None) => {}
    }
}

/// The path of every field, each before those inside it.
pub(crate) fn paths(fields: &[Field]) -> Vec<String> {
    fn add(path: String, value: &str, paths: &mut Vec<String>) {
        paths.push(path.clone());
        for (key, inner) in parts(value).unwrap_or_default().1 {
            add(format!("{path}.{key}"), inner, paths);
        }
    }
    let mut paths = Vec::new();
    for (key, value) in fields {
        add(key.clone(), value, &mut paths);
    }
    paths
}

/// Whether the paths are the same, or one lies inside the other.
pub(crate) fn overlap(one: &str, other: &str) -> bool {
    one.split('.').zip(other.split('.')).all(|(one, other)| one == other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_merged_into_what_is_there() {
        for (old, new, expected) in [
            (None, Some("2"), Some("(b: (c: 2))")),
            (Some("(x: \"(\", /* ) */)"), Some("2"), Some("(x: \"(\", b: (c: 2))")),
            (Some("Some(Big(b: (c: 1, d: [3])))"), Some("2"), Some("Big(b: (c: 2, d: [3]))")),
            (Some("(b: (c: 1), x: 5)"), None, Some("(x: 5)")),
            (Some("(b: (c: 1))"), None, None),
            (Some("()"), None, Some("()")),
            (Some("None"), Some("2"), Some("None")),
            (Some("(1, 2)"), Some("2"), Some("(1, 2)")),
        ] {
            let mut fields = Vec::from_iter(old.map(|old| ("a".to_owned(), old.to_owned())));
            set(&mut fields, "a.b.c", new);
            assert_eq!(get(&fields, "a"), expected);
        }
        let fields = [("a".to_owned(), "(b: (c: \"3s\"), d: 1)".to_owned())];
        assert_eq!((get(&fields, "a.b.c"), get(&fields, "a.c")), (Some("\"3s\""), None));
        assert_eq!(paths(&fields), ["a", "a.b", "a.b.c", "a.d"]);
    }
}
