//! CSV with any separator, under any title rows.

use std::cmp::Reverse;

use csv::{ReaderBuilder, StringRecord};

use super::json;
use super::table::{Layout, Refusal, Table, key, listed, tidy};
use crate::InputError;

const SEPARATORS: [u8; 4] = *b",;\t|";
const HEADER_WITHIN_LINES: usize = 100;

fn records(text: &str, separator: u8) -> impl Iterator<Item = StringRecord> {
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator);
    // Text in memory, with rows of any length, leaves the reader nothing to refuse.
    builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok)
}

/// A header as it stands, without its unit, and as the last two and the last of its dotted parts.
fn readings(header: &str) -> [String; 4] {
    let name = header.split(['(', '[']).next().unwrap_or(header);
    let tail =
        |parts: usize| name.rmatch_indices('.').nth(parts - 1).map_or(name, |(at, _)| &name[at..]);
    [header, name, tail(2), tail(1)].map(key)
}

/// Where each wanted column is, if this row is taken for the header.
fn positions(row: &StringRecord, layout: &Layout) -> Vec<Option<usize>> {
    let keys: Vec<[String; 4]> = row.iter().map(readings).collect();
    let named = |name: &&str| (0..4).find_map(|way| keys.iter().position(|key| key[way] == *name));
    layout.columns.iter().map(|names| names.iter().find_map(named)).collect()
}

fn lacks(positions: &[Option<usize>], layout: &Layout) -> Option<&'static str> {
    (layout.lacks)(&positions.iter().map(Option::is_some).collect::<Vec<_>>())
}

/// The positions, if the row is a header with all that is needed.
fn header_positions(row: &StringRecord, layout: &Layout) -> Option<Vec<Option<usize>>> {
    Some(positions(row, layout)).filter(|positions| lacks(positions, layout).is_none())
}

/// How the rows are laid out.
struct Shape {
    separator: u8,
    /// How many lines come before the data.
    skipped: usize,
    header: StringRecord,
    positions: Vec<Option<usize>>,
}

/// The first lines under each separator, with their indexes. They are read one by one, since a
/// title may have a quote that never closes.
fn first_rows(text: &str) -> impl Iterator<Item = (usize, u8, StringRecord)> {
    text.lines().take(HEADER_WITHIN_LINES).enumerate().flat_map(|(index, line)| {
        let row = move |separator| Some((index, separator, records(line, separator).next()?));
        SEPARATORS.into_iter().filter_map(row)
    })
}

fn is_data(row: &StringRecord) -> bool {
    tidy(&row[0]).starts_with(|c: char| c.is_ascii_digit())
}

fn named_shape(text: &str, layout: &Layout) -> Option<Shape> {
    first_rows(text).find_map(|(index, separator, header)| {
        let positions = header_positions(&header, layout)?;
        Some(Shape { separator, skipped: index + 1, header, positions })
    })
}

fn bare_shape(text: &str, layout: &Layout) -> Option<Shape> {
    let (skipped, separator, first) = first_rows(text).find(|(.., row)| row.len() > 1)?;
    let position = |column| layout.bare.iter().position(|&bare| bare == column);
    let positions = (0..layout.columns.len()).map(position).collect();
    let header = layout.bare.iter().map(|_| "?").collect();
    let shape = Shape { separator, skipped, header, positions };
    (is_data(&first) && !layout.bare.is_empty()).then_some(shape)
}

pub(super) fn has_header(text: &str, layout: &Layout) -> bool {
    named_shape(text, layout).is_some()
}

/// Says what the row that is most like a header lacks, and which columns it has.
fn no_header(table: &Table, text: &str) -> InputError {
    let layout = table.layout;
    let known = |row: &StringRecord| positions(row, layout).iter().flatten().count();
    let rows = first_rows(text).filter(|(.., row)| !is_data(row) && row.len() + known(row) > 1);
    let likeliest = rows.max_by_key(|(index, _, row)| (known(row), row.len(), Reverse(*index)));
    let Some((index, _, row)) = likeliest else {
        let lacking = (layout.lacks)(&table.present).unwrap_or_default();
        return InputError::new(&table.name, format!("has no header row to name {lacking}"));
    };
    let lacking = lacks(&positions(&row, layout), layout).unwrap_or_default();
    let columns = listed(row.iter().map(str::trim));
    table.at_line(index + 1, format!("no column for {lacking}; the columns are {columns}"))
}

pub(super) fn fill(table: &mut Table, text: &str) -> Result<(), Refusal> {
    let layout = table.layout;
    let shape = named_shape(text, layout).or_else(|| bare_shape(text, layout));
    let Shape { separator, skipped, mut header, mut positions } =
        shape.ok_or_else(|| Refusal::OtherKind(no_header(table, text)))?;
    table.separator = separator;
    table.mark_present(positions.iter().map(Option::is_some));
    let data = &text[text.split_inclusive('\n').take(skipped).map(str::len).sum()..];
    let (mut line, mut counted, mut usual_width) = (skipped + 1, 0, 0);
    let mut records = records(data, separator).peekable();
    while let Some(record) = records.next() {
        // A record's position lies before the empty lines above it.
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let start = data.len() - data[start..].trim_start_matches('\n').len();
        line += data[std::mem::replace(&mut counted, start)..start].matches('\n').count();

        let mut filled = record.iter().enumerate().filter(|(_, cell)| !cell.trim().is_empty());
        let Some((first, cell)) = filled.next() else { continue };
        // Exports that were joined repeat their titles, and may have other columns from there on.
        if cell.trim() == "#" || cell.starts_with("# ") {
            continue;
        }
        let has_words = !cell.contains(|letter: char| letter.is_ascii_digit());
        if has_words && let Some(again) = header_positions(&record, layout) {
            table.mark_present(again.iter().map(Option::is_some));
            (header, positions) = (record.clone(), again);
            continue;
        }
        let rest = if records.peek().is_none() { &data[start..] } else { "\n" };
        let (is_open, is_in_quotes) = (!rest.ends_with('\n'), rest.matches('"').count() % 2 == 1);
        if is_in_quotes && rest.trim_end().lines().count() > 2 {
            return Err(table.at_line(line, "a quote opens here and never closes").into());
        }
        if is_open && (is_in_quotes || record.len() < usual_width) && !table.rows.is_empty() {
            table.note_cut(&table.name.clone(), line);
            break;
        }
        usual_width = record.len().min(header.len());
        let width = filled.last().map_or(first, |(index, _)| index) + 1;
        if width > header.len() {
            let cause = format!("this row has {width} values, and the header {}", header.len());
            let help = "a number with a decimal comma needs quotes, or `;` between the columns";
            return Err(table.at_line(line, cause).with_help(help.to_owned()).into());
        }
        let cell =
            |at: &Option<usize>| at.and_then(|at| record.get(at)).map(tidy).unwrap_or_default();
        let mut cells: Vec<Box<str>> = positions.iter().map(cell).collect();
        // DynamoDB's console puts a nested attribute in one cell, as JSON.
        for nested in record.iter().filter(|cell| cell.starts_with('{')) {
            if let Ok(value) = serde_json::from_str(nested) {
                json::pick(table, &value, &mut cells);
            }
        }
        table.push(line, cells);
        if is_open && let Some(row) = table.rows.last_mut() {
            row.open_cell = positions.iter().position(|&at| at == Some(record.len() - 1));
        }
    }
    Ok(())
}
