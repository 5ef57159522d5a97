//! Numbers with either decimal mark, and with or without marks between their thousands.

use super::table::Table;
use crate::InputError;

const MISSING: [&str; 6] = ["", "nan", "na", "n/a", "#n/a", "null"];

/// Whether a cell says that it has no value.
pub(super) fn is_missing(text: &str) -> bool {
    MISSING.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// The decimal mark that this text shows by itself. `1,234` and `1.234` show none.
fn evidence(text: &str) -> Option<char> {
    let last = text.chars().rfind(|c| matches!(c, '.' | ','))?;
    let (head, tail) = text.rsplit_once(last)?;
    if head.contains(last) {
        return Some(if last == '.' { ',' } else { '.' });
    }
    let head = head.trim_start_matches(['-', '+']);
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let may_group = (1..=3).contains(&head.len()) && !head.starts_with('0') && tail.len() == 3;
    (!(may_group && is_digits(head) && is_digits(tail))).then_some(last)
}

fn parse(text: &str, mark: char) -> Option<f64> {
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, "0"));
    let mut groups = whole.split([',', '.', ' ', '\'']);
    let first = groups.next()?;
    let digits =
        groups.try_fold(first.to_owned(), |all, group| (group.len() == 3).then(|| all + group))?;
    let plain = if text.contains(mark) { format!("{digits}.{fraction}") } else { digits };
    plain.parse().ok().filter(|number: &f64| number.is_finite())
}

impl Table {
    /// A column's numbers, and `None` where it says that it has none.
    pub fn numbers(&self, column: usize) -> Result<Vec<Option<f64>>, InputError> {
        let shown = self.cells(column).find_map(evidence);
        let read = |(row, text): (usize, &str)| {
            let mark = match (evidence(text).or(shown), self.separator) {
                (Some(mark), _) => mark,
                // Where commas part the columns, a point is the decimal mark, and the other way round.
                (None, b',') => '.',
                (None, b';') if !text.contains('.') => ',',
                (None, b'\t' | b'|') if !text.contains(',') => '.',
                (None, _) => {
                    let cause = "may have thousands or decimals, and no other value says which";
                    let help = "save the numbers without a mark between the thousands".to_owned();
                    return Err(self.bad_cell(row, column, cause).with_help(help));
                }
            };
            let number =
                || parse(text, mark).ok_or_else(|| self.bad_cell(row, column, "is not a number"));
            (!is_missing(text)).then(number).transpose()
        };
        self.cells(column).enumerate().map(read).collect()
    }

    /// A column's whole numbers from 0 to `most`. `what` names one of them.
    pub fn counts(
        &self,
        column: usize,
        what: &str,
        most: u32,
    ) -> Result<Vec<Option<u32>>, InputError> {
        let check = |(row, number): (usize, Option<f64>)| match number {
            Some(number) if number.fract() != 0.0 || !(0.0..=most.into()).contains(&number) => {
                Err(self.bad_cell(
                    row,
                    column,
                    format!("is not {what}, a whole number from 0 to {most}"),
                ))
            }
            _ => Ok(number.map(|number| number as u32)),
        };
        self.numbers(column)?.into_iter().enumerate().map(check).collect()
    }
}
