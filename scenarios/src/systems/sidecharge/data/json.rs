//! JSON records: in an array, under a known key, or one after another as in JSON Lines.

use std::collections::{BTreeMap, VecDeque};

use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::cloudwatch;
use super::table::{Refusal, Table, key, listed, tidy};
use crate::InputError;

/// Where WattTime, DynamoDB, CloudWatch and others put their lists.
const LISTS: [&str; 8] =
    ["data", "forecast", "Items", "Records", "events", "logEvents", "results", "uplinks"];
/// DynamoDB and CloudWatch say with these that another page follows.
const NEXT_PAGE: [&str; 3] = ["LastEvaluatedKey", "NextToken", "nextToken"];
/// DynamoDB wraps each value in an object with one of these keys.
const TYPE_TAGS: [&str; 6] = ["S", "N", "B", "BOOL", "M", "NULL"];
/// WattTime's forecasts are a list in a list, which is the deepest known.
const MAX_LIST_DEPTH: usize = 3;

/// Whether `text` begins as JSON does. A log's line may begin with `[INFO]`.
pub(super) fn is_json(text: &str) -> bool {
    match text.trim_start().strip_prefix('[') {
        Some(rest) => rest.trim_start().chars().next().is_none_or(|next| "{[]\"".contains(next)),
        None => text.trim_start().starts_with('{'),
    }
}

pub(super) fn fill(table: &mut Table, text: &str) -> Result<(), Refusal> {
    // A number that is cut after its sign or point would count as damaged, not as cut short.
    let text = text.trim_end().trim_end_matches(['-', '+', '.', 'e', 'E']);
    let mut stream = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    let documents = match stream.by_ref().collect::<Result<Vec<_>, _>>() {
        Ok(documents) => documents,
        Err(error) => {
            let mended = error.is_eof().then(|| without_cut_record(text, stream.byte_offset()));
            let Some(mended) = mended.flatten() else {
                return Err(table.at_line(error.line(), not_json(&error)).into());
            };
            table.note_cut(&table.name.clone(), error.line());
            return fill(table, &mended);
        }
    };
    let mut walk = Walk { table, text, line: 1, counted: 0, names: Vec::new() };
    for document in documents {
        let shared = walk.table.empty_cells();
        walk.visit(document, 0, &shared)?;
    }
    let Walk { table, names, .. } = walk;
    match (table.layout.lacks)(&table.present) {
        Some(lacking) if !table.rows.is_empty() => {
            let fields = listed(names.iter().map(String::as_str));
            let cause = format!("no field for {lacking}; the fields are {fields}");
            Err(Refusal::OtherKind(table.mistake(0, cause)))
        }
        _ => Ok(()),
    }
}

/// The text up to its last whole record, if it has one. The document at `start` has no end.
fn without_cut_record(text: &str, start: usize) -> Option<String> {
    let (before, document) = text.split_at(start);
    let (mut closers, mut last_whole) = (Vec::new(), None);
    let (mut is_in_string, mut is_escaped) = (false, false);
    for (at, byte) in document.bytes().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => is_in_string = !is_in_string,
            _ if is_in_string => {}
            b'{' => closers.push('}'),
            b'[' => closers.push(']'),
            b'}' | b']' => {
                closers.pop();
                match closers[..] {
                    [']'] => last_whole = Some((at, "]")),
                    ['}', ']'] => last_whole = Some((at, "]}")),
                    _ => {}
                }
            }
            _ => {}
        }
    }
    let is_first = before.trim().is_empty();
    match last_whole {
        // In JSON Lines the whole line is the record, whatever lists it holds.
        Some((at, closers)) if is_first || document.trim().contains('\n') => {
            Some(format!("{before}{}{closers}", &document[..=at]))
        }
        _ => (!is_first).then(|| before.to_owned()),
    }
}

pub(super) fn not_json(error: &serde_json::Error) -> String {
    let cause = error.to_string();
    format!("this is not JSON: {}", cause.split(" at line ").next().unwrap_or_default())
}

fn elements(value: &RawValue) -> Option<Vec<&RawValue>> {
    serde_json::from_str(value.get()).ok()
}

/// Goes through the records of one text, counting its lines.
struct Walk<'a> {
    table: &'a mut Table,
    text: &'a str,
    /// The line of the byte `counted`.
    line: usize,
    counted: usize,
    /// The fields of the first record.
    names: Vec<String>,
}

impl Walk<'_> {
    /// Adds `value` as a row, or the records that it lists. `shared` is what the lists around it
    /// say of all their records.
    fn visit(
        &mut self,
        value: &RawValue,
        depth: usize,
        shared: &[Box<str>],
    ) -> Result<(), InputError> {
        let fields: BTreeMap<String, &RawValue> =
            serde_json::from_str(value.get()).unwrap_or_default();
        let has_records =
            |list: &Vec<&RawValue>| list.iter().all(|it| it.get().starts_with(['{', '[']));
        let list = match LISTS.iter().find_map(|&name| elements(fields.get(name)?)) {
            Some(list) if depth < MAX_LIST_DEPTH && has_records(&list) => Some(list),
            _ if depth == 0 => elements(value),
            _ => None,
        };
        let Some(list) = list else { return self.add_record(value, shared) };

        if let Some(meta) = fields.get("meta") {
            self.table.meta = serde_json::from_str(meta.get()).unwrap_or_default();
        }
        let is_set = |name: &&str| fields.get(*name).is_some_and(|value| value.get() != "null");
        self.table.is_partial = NEXT_PAGE.iter().any(is_set);
        let mut shared = shared.to_vec();
        for (name, value) in &fields {
            for &column in self.table.layout.shared {
                if self.table.layout.columns[column].contains(&key(name).as_str())
                    && let Ok(text) = serde_json::from_str::<String>(value.get())
                {
                    shared[column] = tidy(&text);
                }
            }
        }
        list.into_iter().try_for_each(|record| self.visit(record, depth + 1, &shared))
    }

    fn add_record(&mut self, record: &RawValue, shared: &[Box<str>]) -> Result<(), InputError> {
        let start = record.get().as_ptr().addr() - self.text.as_ptr().addr();
        self.line += self.text[self.counted..start].matches('\n').count();
        self.counted = start;
        let value: Value = serde_json::from_str(record.get())
            .map_err(|error| self.table.at_line(self.line + error.line() - 1, not_json(&error)))?;
        let mut fields: Map<String, Value> = match value {
            Value::Object(fields) => fields,
            other => cloudwatch::record(other).ok_or_else(|| {
                self.table.at_line(self.line, "each record must be a JSON object")
            })?,
        };
        // DynamoDB's incremental export also has each item as it was before.
        fields.remove("OldImage");
        if self.table.rows.is_empty() {
            self.names = fields.keys().cloned().collect();
        }
        let mut cells = self.table.empty_cells();
        pick(self.table, &Value::Object(fields), &mut cells);
        for (cell, shared) in cells.iter_mut().zip(shared).filter(|(cell, _)| cell.is_empty()) {
            cell.clone_from(shared);
        }
        self.table.push(self.line, cells);
        Ok(())
    }
}

/// Fills the empty `cells` from `record`. A field is known by its name, alone or after its
/// parent's, and the least deeply nested one counts.
pub(super) fn pick(table: &mut Table, record: &Value, cells: &mut [Box<str>]) {
    let mut leaves: Vec<(String, String, Box<str>)> = Vec::new();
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
            Value::String(text) => tidy(text),
            other => other.to_string().into(),
        };
        // Logs Insights writes a nested field's whole path as its name.
        leaves.push((parent + &name, name.replace("wirelessmetadatasidewalk", "sidewalk"), text));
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
