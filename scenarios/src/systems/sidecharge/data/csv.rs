//! CSV with any separator, under any title rows.

use csv::{ReaderBuilder, StringRecord};

use super::json;
use super::table::{Layout, Table, key, tidy};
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

/// Where each wanted column is in this row, if the row is a header.
fn positions(row: &StringRecord, layout: &Layout) -> Option<Vec<Option<usize>>> {
    let keys: Vec<[String; 4]> = row.iter().map(readings).collect();
    let named = |name: &&str| (0..4).find_map(|way| keys.iter().position(|key| key[way] == *name));
    let positions: Vec<Option<usize>> =
        layout.columns.iter().map(|names| names.iter().find_map(named)).collect();
    let present: Vec<bool> = positions.iter().map(Option::is_some).collect();
    (layout.is_enough)(&present).then_some(positions)
}

/// How the rows are laid out.
struct Shape {
    separator: u8,
    /// How many lines come before the data.
    skipped: usize,
    header: StringRecord,
    positions: Vec<Option<usize>>,
}

fn shape(text: &str, layout: &Layout) -> Option<Shape> {
    // Line by line, since a title may have a quote that never closes.
    let rows = || {
        let lines = text.lines().take(HEADER_WITHIN_LINES).enumerate();
        lines.flat_map(|(index, line)| {
            let row = move |separator| Some((index, separator, records(line, separator).next()?));
            SEPARATORS.into_iter().filter_map(row)
        })
    };
    let named = rows().find_map(|(index, separator, header)| {
        Some(Shape {
            separator,
            skipped: index + 1,
            positions: positions(&header, layout)?,
            header,
        })
    });
    named.or_else(|| {
        let (skipped, separator, first) = rows().find(|(.., row)| row.len() > 1)?;
        let is_data = tidy(&first[0]).starts_with(|c: char| c.is_ascii_digit());
        let position = |column| layout.bare.iter().position(|&bare| bare == column);
        let positions = (0..layout.columns.len()).map(position).collect();
        let header = layout.bare.iter().map(|_| "?").collect();
        (is_data && !layout.bare.is_empty()).then_some(Shape {
            separator,
            skipped,
            header,
            positions,
        })
    })
}

pub(super) fn fill(table: &mut Table<'_>, text: &str) -> Result<(), InputError> {
    let layout = table.layout;
    let Shape { separator, skipped, mut header, mut positions } =
        shape(text, layout).ok_or_else(|| {
            InputError::new(
                table.name,
                format!("has no header row; one must name {}", layout.needs),
            )
        })?;
    table.separator = separator;
    table.present = positions.iter().map(Option::is_some).collect();
    let data = &text[text.split_inclusive('\n').take(skipped).map(str::len).sum()..];
    let (mut line, mut counted) = (skipped + 1, 0);
    for record in records(data, separator) {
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
        if let Some(again) = has_words.then(|| self::positions(&record, layout)).flatten() {
            table.present.iter_mut().zip(&again).for_each(|(present, at)| *present |= at.is_some());
            (header, positions) = (record.clone(), again);
            continue;
        }
        let width = filled.last().map_or(first, |(index, _)| index) + 1;
        if width > header.len() {
            let cause = format!("this row has {width} values, and the header {}", header.len());
            let help = "a number with a decimal comma needs quotes, or `;` between the columns";
            return Err(table.at_line(line, cause).with_help(help.to_owned()));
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
        table.rows.push((line, cells));
    }
    Ok(())
}
