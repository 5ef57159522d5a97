//! The sheets of a workbook as CSV, with each row on the line of its own number.

use std::fmt::Display;
use std::io::Cursor;

use calamine::{Data, ExcelDateTime, Ods, Reader, Xls, Xlsx};
use jiff::SignedDuration;
use jiff::civil::{DateTime, Time};
use sidetwin_sim_core::catch_panic;

use crate::{Cause, File, Unpacker, printable};

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Xlsx,
    Xlsb,
    Xls,
    Ods,
}

impl Format {
    /// The format that a zip file has, if `path` is the main part of a workbook.
    pub fn of_part(path: &str) -> Option<Self> {
        match path {
            "xl/workbook.xml" => Some(Self::Xlsx),
            "xl/workbook.bin" => Some(Self::Xlsb),
            "content.xml" => Some(Self::Ods),
            _ => None,
        }
    }
}

type Bytes<'a> = Cursor<&'a [u8]>;
/// Each sheet's name and text.
type Sheets = Vec<(String, String)>;

fn unreadable(error: impl Display) -> Cause {
    Cause::Unreadable("workbook", error.to_string())
}

/// A file for each sheet that is not empty.
pub(crate) fn sheets(
    file: &File,
    format: Format,
    unpacker: &mut Unpacker,
) -> Result<Vec<File>, Cause> {
    let bytes = Cursor::new(&file.bytes[..]);
    let read = || match format {
        Format::Xlsx => read_by_cell(bytes, unpacker),
        Format::Xls => read_by_sheet::<Xls<_>>(bytes, unpacker),
        Format::Ods => read_by_sheet::<Ods<_>>(bytes, unpacker),
        Format::Xlsb => Err(unreadable("it is in the binary format; save it as .xlsx")),
    };
    // The readers trust some of a file's offsets, and bad input must not end in a panic.
    let mut sheets = catch_panic(read).unwrap_or_else(|_| Err(unreadable("it is damaged")))?;
    sheets.retain(|(_, text)| !text.is_empty());
    let is_alone = sheets.len() == 1;
    let to_file = |(sheet, text): (String, String)| File {
        name: match is_alone {
            true => file.name.clone(),
            false => format!("{}[{}]", file.name, printable(&sheet)),
        },
        bytes: text.into_bytes(),
        is_cut: false,
    };
    Ok(sheets.into_iter().map(to_file).collect())
}

/// Streams the cells, since a whole sheet would take memory for the empty ones too.
fn read_by_cell(bytes: Bytes<'_>, unpacker: &mut Unpacker) -> Result<Sheets, Cause> {
    let mut workbook = Xlsx::new(bytes).map_err(unreadable)?;
    let mut sheets = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        if sheet.typ != calamine::SheetType::WorkSheet {
            continue;
        }
        let mut cells = workbook.worksheet_cells_reader(&sheet.name).map_err(unreadable)?;
        let mut csv = Csv::default();
        while let Some(cell) = cells.next_cell().map_err(unreadable)? {
            csv.push(cell.get_position(), &cell.get_value().clone().into(), unpacker)?;
        }
        sheets.push((sheet.name, csv.finish()));
    }
    Ok(sheets)
}

fn read_by_sheet<'a, R>(bytes: Bytes<'a>, unpacker: &mut Unpacker) -> Result<Sheets, Cause>
where
    R: Reader<Bytes<'a>, Error: Display>,
{
    let mut workbook = R::new(bytes).map_err(unreadable)?;
    let mut sheets = Vec::new();
    for name in workbook.sheet_names() {
        let range = workbook.worksheet_range(&name).map_err(unreadable)?;
        let (top, left) = range.start().unwrap_or_default();
        let mut csv = Csv::default();
        for (row, column, value) in range.used_cells() {
            csv.push((top + row as u32, left + column as u32), value, unpacker)?;
        }
        sheets.push((name, csv.finish()));
    }
    Ok(sheets)
}

/// Writes cells, which come row by row and from the left.
#[derive(Default)]
struct Csv {
    text: String,
    row_number: u32,
    row: Vec<String>,
}

impl Csv {
    fn push(
        &mut self,
        (row, column): (u32, u32),
        value: &Data,
        unpacker: &mut Unpacker,
    ) -> Result<(), Cause> {
        let text = cell_text(value);
        if text.is_empty() {
            return Ok(());
        }
        let out_of_order = || unreadable("its cells are out of order");
        let rows_down = row.checked_sub(self.row_number).ok_or_else(out_of_order)?;
        if rows_down > 0 {
            unpacker.spend(rows_down.into())?;
            self.end_row();
            self.text += &"\n".repeat(rows_down as usize - 1);
            self.row_number = row;
        }
        let skipped = (column as usize).checked_sub(self.row.len()).ok_or_else(out_of_order)?;
        unpacker.spend((skipped + text.len() + 1) as u64)?;
        self.row.resize(column as usize, String::new());
        self.row.push(text);
        Ok(())
    }

    fn end_row(&mut self) {
        // A file that was opened with the wrong separator has its whole lines in the first column.
        let is_whole_line = self.row.len() == 1;
        for (index, cell) in self.row.drain(..).enumerate() {
            if index > 0 {
                self.text.push(',');
            }
            if cell.contains([',', '"']) && !is_whole_line {
                self.text += &format!("\"{}\"", cell.replace('"', "\"\""));
            } else {
                self.text += &cell;
            }
        }
        self.text.push('\n');
    }

    fn finish(mut self) -> String {
        if !self.row.is_empty() {
            self.end_row();
        }
        self.text
    }
}

fn cell_text(value: &Data) -> String {
    match value {
        Data::String(text) => text.replace(['\r', '\n'], " "),
        Data::DateTime(time) => time_text(time).unwrap_or_else(|| value.to_string()),
        Data::DurationIso(text) => match text.parse() {
            Ok(since_midnight) => clock_text(since_midnight),
            Err(_) => text.clone(),
        },
        _ => value.to_string(),
    }
}

fn clock_text(since_midnight: SignedDuration) -> String {
    Time::midnight().wrapping_add(since_midnight).to_string()
}

/// Rounds to the second, because a share of a day is seldom exact.
fn time_text(time: &ExcelDateTime) -> Option<String> {
    if (0.0..1.0).contains(&time.as_f64()) {
        let seconds = (time.as_f64() * 86_400.0).round() as i64;
        return Some(clock_text(SignedDuration::from_secs(seconds)));
    }
    let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
    let [month, day, hour, minute, second] = [month, day, hour, minute, second].map(|it| it as i8);
    let whole = DateTime::new(year as i16, month, day, hour, minute, second, 0).ok()?;
    let carry = SignedDuration::from_secs((millisecond >= 500).into());
    Some(whole.checked_add(carry).ok()?.strftime("%Y-%m-%d %H:%M:%S").to_string())
}
