//! The columns that a reader wants, out of CSV, JSON or a text log.

use std::fmt::Display;
use std::rc::Rc;

use super::input::{Input, Part};
use super::{cloudwatch, csv, json};
use crate::InputError;

/// How many names a message lists.
const LISTED: usize = 12;

/// The spellings of one column's name as [`key`] makes them, the preferred first.
pub(super) type Names = &'static [&'static str];

/// What a reader is looking for.
pub(super) struct Layout {
    pub columns: &'static [Names],
    /// Given which columns are present, what is missing, in words that follow "no column for".
    pub lacks: fn(&[bool]) -> Option<&'static str>,
    /// The columns that can hold a row's time.
    pub times: &'static [usize],
    /// The columns that a JSON list may give once for all its records.
    pub shared: &'static [usize],
    /// The columns of a CSV file that has no header, if such a file can be read.
    pub bare: &'static [usize],
    /// The columns for the time and the text of a line, if a text log can be read.
    pub log: Option<[usize; 2]>,
}

/// One record, with a cell for each wanted column. What the file lacks is empty.
pub(super) struct Row {
    /// The name of its file.
    pub file: Rc<str>,
    pub line: usize,
    pub cells: Vec<Box<str>>,
    /// The column in which the file ends without a line end, so that its cell may be cut short.
    pub open_cell: Option<usize>,
}

/// The rows of an input.
pub(super) struct Table {
    pub name: Rc<str>,
    pub layout: &'static Layout,
    /// A JSON file's is a comma.
    pub separator: u8,
    pub present: Vec<bool>,
    pub rows: Vec<Row>,
    /// The `meta` of a JSON file.
    pub meta: serde_json::Value,
    /// Whether it is one page of an answer, and more follow.
    pub is_partial: bool,
    /// What was left out.
    pub notices: Vec<String>,
}

/// Why a file gives no table.
pub(super) enum Refusal {
    /// It holds something else. That is no mistake in a folder or an archive.
    OtherKind(InputError),
    Damaged(InputError),
}

impl From<InputError> for Refusal {
    fn from(error: InputError) -> Self {
        Self::Damaged(error)
    }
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

/// The first few `names`, for a message.
pub(super) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter().map(shown);
    let first: Vec<String> = names.by_ref().take(LISTED).collect();
    match names.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

/// Empties the lines of code fences and comments, so that the others keep their numbers. Files
/// that were joined have byte-order marks inside.
fn without_noise(text: &str) -> String {
    let is_noise = |line: &str| ["```", "//"].iter().any(|it| line.trim_start().starts_with(it));
    text.split_inclusive('\n')
        .map(|line| if is_noise(line) { "\n" } else { line.trim_start_matches('\u{FEFF}') })
        .collect()
}

impl Table {
    fn new(name: &str, layout: &'static Layout) -> Self {
        Self {
            name: name.into(),
            layout,
            separator: b',',
            present: vec![false; layout.columns.len()],
            rows: Vec::new(),
            meta: serde_json::Value::Null,
            is_partial: false,
            notices: Vec::new(),
        }
    }

    /// Joins the rows of all parts of `input` that have the `layout`.
    pub fn read(input: &Input, layout: &'static Layout) -> Result<Self, InputError> {
        let mut whole = Self::new(&input.name, layout);
        // Of several pages, the last says that none follows.
        (whole.is_partial, whole.notices) = (true, input.notices.clone());
        let mut others: Vec<&str> = input.binary.iter().map(String::as_str).collect();
        let mut first_refusal = None;
        for part in input.parts.iter().filter(|part| !part.text.trim().is_empty()) {
            match Self::read_part(part, layout) {
                Ok(table) => whole.append(table),
                Err(Refusal::Damaged(error)) => return Err(error),
                Err(Refusal::OtherKind(error)) => {
                    others.push(&part.name);
                    first_refusal.get_or_insert(error);
                }
            }
        }
        if whole.rows.is_empty() {
            let cause = if others.is_empty() { "is empty" } else { "holds no text file" };
            return Err(first_refusal.unwrap_or_else(|| InputError::new(&input.name, cause)));
        }
        if !others.is_empty() {
            let names = others.iter().map(|name| name.strip_prefix(&input.name).unwrap_or(name));
            let names = listed(names.map(|name| name.trim_matches(['/', '[', ']'])));
            whole.notices.push(format!("passed over what holds no such data: {names}"));
        }
        Ok(whole)
    }

    /// The content decides the format, not the extension.
    fn read_part(part: &Part, layout: &'static Layout) -> Result<Self, Refusal> {
        let (mut table, text) = (Self::new(&part.name, layout), without_noise(&part.text));
        if json::is_json(&text) {
            json::fill(&mut table, &text)?;
        } else if let Some(columns) = layout.log
            && cloudwatch::is_text_log(&text, || csv::has_header(&text, layout))
        {
            cloudwatch::fill(&mut table, &text, columns);
        } else {
            csv::fill(&mut table, &text)?;
        }
        if table.rows.is_empty() {
            return Err(Refusal::OtherKind(InputError::new(&part.name, "has no rows of data")));
        }
        table.trim_to_data();
        Ok(table)
    }

    fn append(&mut self, mut part: Self) {
        self.rows.append(&mut part.rows);
        self.notices.append(&mut part.notices);
        self.mark_present(part.present);
        self.is_partial &= part.is_partial;
        self.separator = part.separator;
        if self.meta.is_null() {
            self.meta = part.meta;
        }
    }

    pub fn mark_present(&mut self, columns: impl IntoIterator<Item = bool>) {
        for (present, is_there) in self.present.iter_mut().zip(columns) {
            *present |= is_there;
        }
    }

    pub fn empty_cells(&self) -> Vec<Box<str>> {
        vec![Box::default(); self.layout.columns.len()]
    }

    pub fn push(&mut self, line: usize, cells: Vec<Box<str>>) {
        self.rows.push(Row { file: self.name.clone(), line, cells, open_cell: None });
    }

    /// Says that `file` ends in the middle of a record, which is left out.
    pub fn note_cut(&mut self, file: &str, line: usize) {
        self.notices.push(format!("{file}:{line} is cut short, so the last record is left out"));
    }

    pub fn cell(&self, row: usize, column: usize) -> &str {
        &self.rows[row].cells[column]
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| &*row.cells[column])
    }

    /// Whether any row has something in `column`.
    pub fn has(&self, column: usize) -> bool {
        self.cells(column).any(|cell| !cell.is_empty())
    }

    pub fn at_line(&self, line: usize, cause: impl Display) -> InputError {
        InputError::new(format!("{}:{line}", self.name), cause)
    }

    pub fn mistake(&self, row: usize, cause: impl Display) -> InputError {
        let Row { file, line, .. } = &self.rows[row];
        InputError::new(format!("{file}:{line}"), cause)
    }

    /// A mistake that begins with the cell's text.
    pub fn bad_cell(&self, row: usize, column: usize, cause: impl Display) -> InputError {
        self.mistake(row, format!("{} {cause}", shown(self.cell(row, column))))
    }

    /// Drops a row of units under the header, and one of totals at the end: they have words, or
    /// nothing, where every other row has its time.
    fn trim_to_data(&mut self) {
        let has_digit = |cell: &str| cell.contains(|c: char| c.is_ascii_digit());
        let is_timeless =
            |row: &usize| !self.layout.times.iter().any(|&time| has_digit(self.cell(*row, time)));
        let timeless: Vec<usize> = (0..self.rows.len()).filter(is_timeless).collect();
        if timeless.len() < self.rows.len() {
            for row in timeless.into_iter().rev() {
                let cells = &self.rows[row].cells;
                let is_units = row == 0 && !has_digit(&cells.concat());
                let is_total = cells.iter().any(|cell| key(cell).starts_with("total"));
                if is_units || (is_total && row + 1 == self.rows.len()) {
                    self.rows.remove(row);
                }
            }
        }
    }
}
