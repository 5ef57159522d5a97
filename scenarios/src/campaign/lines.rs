//! Reads a text file line by line, so that a pipe can be refused before it ends.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use crate::InputError;
use crate::source::decode;

const MAX_FILE_BYTES: u64 = 4 << 30;
/// A shard's first line holds its scenario.
const MAX_LINE_BYTES: u64 = 64 << 20;
const MAX_EMPTY_LINES: usize = 1000;

/// Gives `accept` each line that is not empty, with its number, until it refuses one.
pub(super) fn for_each(
    path: &Path,
    mut accept: impl FnMut(&str, usize) -> Result<(), InputError>,
) -> Result<(), InputError> {
    let name = path.display().to_string();
    let unreadable = |error| InputError::new(&name, format!("cannot be read: {error}"));
    let too_long =
        || InputError::new(&name, format!("is over the limit of {MAX_FILE_BYTES} bytes"));
    let file = File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    #[cfg(unix)]
    if std::os::unix::fs::FileTypeExt::is_char_device(&metadata.file_type()) {
        return Err(InputError::new(&name, "is a device, not the file of a shard"));
    }
    if metadata.len() > MAX_FILE_BYTES {
        return Err(too_long());
    }
    let mut reader = BufReader::new(file);
    // PowerShell redirects output as UTF-16.
    let line_end: &[u8] = match reader.fill_buf().map_err(unreadable)? {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => b"\n\0",
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => b"\0\n",
        _ => b"\n",
    };
    let (mut number, mut empty_lines, mut total_bytes) = (0, 0, 0);
    loop {
        let bytes = read_line(&mut reader, line_end).map_err(unreadable)?;
        let refuse = |number, cause| Err(InputError::new(format!("{name}:{number}"), cause));
        total_bytes += bytes.len() as u64;
        if bytes.is_empty() {
            return Ok(());
        } else if total_bytes > MAX_FILE_BYTES {
            return Err(too_long());
        } else if bytes.len() as u64 > MAX_LINE_BYTES {
            return refuse(number + 1, format!("this line is over {MAX_LINE_BYTES} bytes long"));
        }
        let text = match decode(&name, &bytes, true) {
            Ok(text) => text,
            Err(error) if number == 0 => return Err(error),
            Err(_) => return refuse(number + 1, "this line is not text".to_owned()),
        };
        // Old Macs end their lines otherwise, so these may be several.
        for line in text.lines() {
            number += 1;
            empty_lines = if line.trim().is_empty() { empty_lines + 1 } else { 0 };
            match empty_lines {
                0 => accept(line, number)?,
                1..MAX_EMPTY_LINES => {}
                _ => return refuse(number, format!("{MAX_EMPTY_LINES} lines in a row are empty")),
            }
        }
    }
}

/// The bytes up to and with the next `line_end`, or a few more than the longest line may have.
fn read_line(reader: &mut impl BufRead, line_end: &[u8]) -> io::Result<Vec<u8>> {
    let (mut reader, mut bytes) = (reader.take(MAX_LINE_BYTES + 2), Vec::new());
    while reader.read_until(b'\n', &mut bytes)? > 0 {
        if !bytes.len().is_multiple_of(line_end.len()) {
            reader.by_ref().take(1).read_to_end(&mut bytes)?;
        }
        if bytes.ends_with(line_end) {
            break;
        }
    }
    Ok(bytes)
}
