//! The columns that a reader wants, out of CSV or JSON.

use std::fmt::Display;

use super::{csv, json};
use crate::InputError;

/// The spellings of one column's name as [`key`] makes them, the preferred first.
pub(super) type Names = &'static [&'static str];

/// What a reader is looking for.
pub(super) struct Layout {
    pub columns: &'static [Names],
    /// Whether the columns that are present are enough to make a row the header.
    pub is_enough: fn(&[bool]) -> bool,
    /// Those columns, in words.
    pub needs: &'static str,
    /// The columns of a CSV file that has no header, if such a file can be read.
    pub bare: &'static [usize],
}

/// Text by row and wanted column. What the file lacks is empty.
pub(super) struct Table<'a> {
    pub name: &'a str,
    pub layout: &'a Layout,
    /// A JSON file's is a comma.
    pub separator: u8,
    pub present: Vec<bool>,
    /// Each with its line in the file.
    pub rows: Vec<(usize, Vec<Box<str>>)>,
    /// The `meta` of a JSON file.
    pub meta: serde_json::Value,
    /// Whether it is one page of a DynamoDB scan, and more follow.
    pub is_partial: bool,
}

/// Full-width letters as ASCII, odd spaces as plain ones, and no padding or stray quotes.
pub(super) fn tidy(text: &str) -> Box<str> {
    let plain = |letter: char| match letter {
        '\u{FF01}'..='\u{FF5E}' => char::from_u32(u32::from(letter) - 0xFEE0).unwrap_or(letter),
        '\u{2212}' => '-',

        _ if letter.is_whitespace() => ' ',
        _ => letter,
    };
    text.chars().map(plain).collect::<String>().trim().trim_matches('"').trim().into()
}

/// A name without its case, spaces and punctuation.
pub(super) fn key(name: &str) -> String {
    tidy(name).chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// A value for a message: short, and with nothing that a terminal would act on.
pub(super) fn shown(text: &str) -> String {
    let short: String = text.chars().take(60).collect();
    format!("{short:?}{}", if short.len() < text.len() { "…" } else { "" })
}

impl<'a> Table<'a> {
    /// Reads `text`, the file `name`. The content decides the format, not the extension.
    pub fn read(name: &'a str, text: &str, layout: &'a Layout) -> Result<Self, InputError> {
        let present = vec![false; layout.columns.len()];
        let meta = serde_json::Value::Null;
        let mut table = Self {
            name,
            layout,
            separator: b',',
            present,
            rows: Vec::new(),
            meta,
            is_partial: false,
        };
        // A code fence or a comment keeps its line, so that the others keep their numbers. Files that
        // were joined have byte-order marks inside.
        let is_noise =
            |line: &str| ["```", "//"].iter().any(|it| line.trim_start().starts_with(it));
        let text: String = text
            .split_inclusive('\n')
            .map(|line| if is_noise(line) { "\n" } else { line.trim_start_matches('\u{FEFF}') })
            .collect();
        match text.trim_start().chars().next() {
            None => return Err(InputError::new(name, "is empty")),
            Some('{' | '[') => json::fill(&mut table, &text)?,
            Some(_) => csv::fill(&mut table, &text)?,
        }
        if table.rows.is_empty() {
            return Err(InputError::new(name, "has no rows of data"));
        }
        if !(layout.is_enough)(&table.present) {
            return Err(InputError::new(name, format!("its records need {}", layout.needs)));
        }
        Ok(table)
    }

    pub fn cell(&self, row: usize, column: usize) -> &str {
        &self.rows[row].1[column]
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |(_, cells)| &*cells[column])
    }

    pub fn at_line(&self, line: usize, cause: impl Display) -> InputError {
        InputError::new(format!("{}:{line}", self.name), cause)
    }

    pub fn mistake(&self, row: usize, cause: impl Display) -> InputError {
        self.at_line(self.rows[row].0, cause)
    }

    /// A mistake that begins with the cell's text.
    pub fn bad_cell(&self, row: usize, column: usize, cause: impl Display) -> InputError {
        self.mistake(row, format!("{} {cause}", shown(self.cell(row, column))))
    }

    /// Drops a row of units under the header, and one of totals at the end: they have words, or
    /// nothing, where every other row has its time.
    pub fn trim_to_data(&mut self, time_columns: &[usize]) {
        let is_timeless = |(_, cells): &(usize, Vec<Box<str>>)| {
            !time_columns.iter().any(|&column| cells[column].contains(|c: char| c.is_ascii_digit()))
        };
        let timeless: Vec<usize> =
            (0..self.rows.len()).filter(|&row| is_timeless(&self.rows[row])).collect();
        if timeless.len() < self.rows.len() {
            for row in timeless.into_iter().rev() {
                let is_units =
                    row == 0 && !self.rows[0].1.concat().contains(|c: char| c.is_ascii_digit());
                let is_total = self.rows[row].1.iter().any(|cell| key(cell).starts_with("total"));
                if is_units || (is_total && row + 1 == self.rows.len()) {
                    self.rows.remove(row);
                }
            }
        }
    }
}
