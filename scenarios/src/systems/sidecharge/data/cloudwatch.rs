//! CloudWatch Logs, where the decoder prints each event among other lines.

use serde_json::{Map, Value};

use super::json::not_json;
use super::table::Table;

/// The deployed decoder prints this, and then the event.
const MARKER: &str = "Received event:";
/// Every uplink event has this field, whatever a decoder prints before it.
const PAYLOAD_FIELD: &str = "PayloadData";

/// Whether `text` is a log as `aws logs tail` or an export to S3 writes it. CSV doubles the quotes
/// of an event, and has a header.
pub(super) fn is_text_log(text: &str, has_header: impl Fn() -> bool) -> bool {
    let has_bare_event = text.contains(&format!("\"{PAYLOAD_FIELD}\":"));
    let has_lambda_lines = text.contains(MARKER) || text.contains("RequestId: ");
    has_bare_event || (has_lambda_lines && !has_header())
}

/// Makes a row of each line of a text log. An event that is printed over many lines is one row.
pub(super) fn fill(table: &mut Table, text: &str, [time_column, text_column]: [usize; 2]) {
    table.present[text_column] = true;
    let (mut rest, mut line, mut time) = (text.trim_end(), 1, "");
    while !rest.is_empty() {
        let mut end = rest.find('\n').unwrap_or(rest.len());
        let brace = rest[..end].find('{');
        time = first_time(&rest[..brace.unwrap_or(end)]).unwrap_or(time);
        if let Some(brace) = brace {
            match leading_json(&rest[brace..]) {
                Ok((_, length)) => end = end.max(brace + length),
                Err(error) if error.is_eof() && end == rest.len() && !table.rows.is_empty() => {
                    return table.note_cut(&table.name.clone(), line);
                }
                Err(_) => {}
            }
        }
        let (entry, after) = rest.split_at(end);
        if !entry.trim().is_empty() {
            let mut cells = table.empty_cells();
            (cells[time_column], cells[text_column]) = (time.into(), entry.into());
            table.push(line, cells);
        }
        line += entry.matches('\n').count() + usize::from(after.starts_with('\n'));
        rest = after.strip_prefix('\n').unwrap_or(after);
    }
}

/// The first date and time in `text` that is written as 2026-07-14T16:00:16.
fn first_time(text: &str) -> Option<&str> {
    const SHAPE: &[u8] = b"0000-00-00T00:00";
    let fits = |(byte, shape): (&u8, &u8)| match shape {
        b'0' => byte.is_ascii_digit(),
        b'T' => matches!(byte, b'T' | b' '),
        _ => byte == shape,
    };
    let start =
        text.as_bytes().windows(SHAPE.len()).position(|it| it.iter().zip(SHAPE).all(fits))?;
    let tail = &text[start + SHAPE.len()..];
    let length = tail.find(|c| !matches!(c, '0'..='9' | ':' | '.' | '+' | '-' | 'Z'));
    Some(&text[start..start + SHAPE.len() + length.unwrap_or(tail.len())])
}

/// The JSON value with which `text` begins, and its length in bytes.
fn leading_json(text: &str) -> Result<(Value, usize), serde_json::Error> {
    let mut stream = serde_json::Deserializer::from_str(text).into_iter();
    let value = stream.next().unwrap_or(Ok(Value::Null))?;
    Ok((value, stream.byte_offset()))
}

/// The event in one log `message`, if it has one. The decoder prints other JSON too.
pub(super) fn event(message: &str) -> Result<Option<Value>, String> {
    let Some(brace) = message.find('{') else { return Ok(None) };
    let (before, json) = message.split_at(brace);
    let value = match leading_json(json) {
        Ok((value, _)) => value,
        Err(error)
            if json.contains(PAYLOAD_FIELD) || (before.contains(MARKER) && error.is_eof()) =>
        {
            return Err(format!("an event is damaged; {}", not_json(&error)));
        }
        Err(_) => return Ok(None),
    };
    // Lambda's JSON log format wraps what a function prints.
    if let Some(inner) = value["message"].as_str() {
        return event(inner);
    }
    let is_event = before.is_empty() || before.contains(MARKER) || json.contains(PAYLOAD_FIELD);
    Ok(is_event.then_some(value))
}

/// A record that is no JSON object: a bare message, or a row of `get-query-results`, which is a
/// list of fields and values.
pub(super) fn record(value: Value) -> Option<Map<String, Value>> {
    let field = |it: Value| Some((it["field"].as_str()?.to_owned(), it.get("value")?.clone()));
    match value {
        Value::String(_) => Some(Map::from_iter([("message".to_owned(), value)])),
        Value::Array(fields) => fields.into_iter().map(field).collect(),
        _ => None,
    }
}
