//! JSON records: in an array, under a known key, or one after another as in JSON Lines.

use std::collections::{BTreeMap, VecDeque};

use serde_json::Value;
use serde_json::value::RawValue;

use super::table::{Table, key, tidy};
use crate::InputError;

/// Where WattTime, DynamoDB and others put their lists.
const LISTS: [&str; 5] = ["data", "Items", "Records", "events", "uplinks"];
/// DynamoDB wraps each value in an object with one of these keys.
const TYPE_TAGS: [&str; 6] = ["S", "N", "B", "BOOL", "M", "NULL"];

fn elements(value: &RawValue) -> Option<Vec<&RawValue>> {
    serde_json::from_str(value.get()).ok()
}

pub(super) fn fill(table: &mut Table<'_>, text: &str) -> Result<(), InputError> {
    let (mut line, mut counted) = (1, 0);
    for whole in serde_json::Deserializer::from_str(text).into_iter::<&RawValue>() {
        let whole = whole.map_err(|error| table.at_line(error.line(), not_json(&error)))?;
        let fields: BTreeMap<String, &RawValue> =
            serde_json::from_str(whole.get()).unwrap_or_default();
        let listed = LISTS.iter().find_map(|&name| elements(fields.get(name)?));
        if let Some(meta) = fields.get("meta").filter(|_| listed.is_some()) {
            table.meta = serde_json::from_str(meta.get()).unwrap_or_default();
        }
        table.is_partial = fields.get("LastEvaluatedKey").is_some_and(|key| key.get() != "null");
        for record in listed.or_else(|| elements(whole)).unwrap_or(vec![whole]) {
            let start = record.get().as_ptr().addr() - text.as_ptr().addr();
            line += text[std::mem::replace(&mut counted, start)..start].matches('\n').count();
            let value: Value = serde_json::from_str(record.get())
                .map_err(|error| table.at_line(line + error.line() - 1, not_json(&error)))?;
            if !value.is_object() {
                return Err(table.at_line(line, "each record must be a JSON object"));
            }
            let mut cells = vec![Box::default(); table.layout.columns.len()];
            pick(table, &value, &mut cells);
            table.rows.push((line, cells));
        }
    }
    Ok(())
}

fn not_json(error: &serde_json::Error) -> String {
    let cause = error.to_string();
    format!("this is not JSON: {}", cause.split(" at line ").next().unwrap_or_default())
}

/// Fills the empty `cells` from `record`. A field is known by its name, alone or after its
/// parent's, and the least deeply nested one counts.
pub(super) fn pick(table: &mut Table<'_>, record: &Value, cells: &mut [Box<str>]) {
    let mut leaves: Vec<(String, String, Box<str>)> = Vec::new();
    let mut embedded = None;
    let mut queue = VecDeque::from([(String::new(), String::new(), record)]);
    while let Some((parent, name, value)) = queue.pop_front() {
        let text = match value {
            Value::Object(fields) => {
                match fields
                    .iter()
                    .next()
                    .filter(|(tag, _)| fields.len() == 1 && TYPE_TAGS.contains(&tag.as_str()))
                {
                    Some((tag, _)) if tag == "NULL" => {}
                    Some((_, inner)) => queue.push_front((parent, name, inner)),
                    None => queue.extend(
                        fields.iter().map(|(field, inner)| (name.clone(), key(field), inner)),
                    ),
                }
                continue;
            }
            Value::Array(_) => continue,
            Value::Null => Box::default(),
            // CloudWatch holds each event as text.
            Value::String(text) if name == "message" => {
                embedded = serde_json::from_str::<Value>(text).ok().filter(Value::is_object);
                continue;
            }
            Value::String(text) => tidy(text),
            other => other.to_string().into(),
        };
        leaves.push((parent + &name, name, text));
    }
    if let Some(event) = embedded {
        pick(table, &event, cells);
    }
    for (column, names) in table.layout.columns.iter().enumerate() {
        let found =
            |wanted: &&str| leaves.iter().find(|(full, name, _)| full == wanted || name == wanted);
        for (.., text) in names.iter().filter_map(found) {
            table.present[column] = true;
            if cells[column].is_empty() {
                cells[column] = text.clone();
            }
        }
    }
}
