//! Gzip files, zip files and workbooks.
//!
//! A change inside a zip file only breaks its checksum. So an input that is XML is packed here, as
//! the sheet of a workbook.

use std::io::{Cursor, Read, Write};
use std::sync::LazyLock;

use sidetwin_unpack::Unpacker;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::files::{SAMPLES, read_all};

const LIMIT_BYTES: u64 = 1 << 20;
/// The part that holds the sample's rows, in an .xlsx file and in an .ods file.
const SHEETS: [&str; 2] = ["xl/worksheets/sheet2.xml", "content.xml"];

type Parts = Vec<(String, Vec<u8>)>;

static WORKBOOKS: LazyLock<Vec<Parts>> = LazyLock::new(|| {
    let has_sheet = |parts: &Parts| parts.iter().any(|(name, _)| SHEETS.contains(&name.as_str()));
    samples().iter().filter_map(|bytes| parts(bytes)).filter(has_sheet).collect()
});

fn samples() -> Vec<Vec<u8>> {
    read_all(&format!("{SAMPLES}/packed"))
}

fn parts(bytes: &[u8]) -> Option<Parts> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).ok()?;
    let read = |index| {
        let (mut entry, mut bytes) = (archive.by_index(index).ok()?, Vec::new());
        entry.read_to_end(&mut bytes).ok()?;
        Some((entry.name().ok()?.into_owned(), bytes))
    };
    (0..).map_while(read).collect::<Parts>().into()
}

fn with_sheet(workbook: &Parts, sheet: &[u8]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, bytes) in workbook {
        writer.start_file(name, stored).unwrap();
        writer.write_all(if SHEETS.contains(&name.as_str()) { sheet } else { bytes }).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

pub fn seeds() -> Vec<Vec<u8>> {
    let sheets = WORKBOOKS.iter().flatten().filter(|(name, _)| SHEETS.contains(&name.as_str()));
    samples().into_iter().chain(sheets.map(|(_, bytes)| bytes.clone())).collect()
}

pub fn check(input: &[u8]) {
    if !input.starts_with(b"<") {
        return unpack(input);
    }
    for workbook in WORKBOOKS.iter() {
        unpack(&with_sheet(workbook, input));
    }
}

fn unpack(bytes: &[u8]) {
    let mut unpacker = Unpacker::new(LIMIT_BYTES);
    if let Err(error) = unpacker.add("packed", bytes) {
        assert!(error.name.starts_with("packed"), "{error}");
    }
    let total_bytes: usize = unpacker.finish().iter().map(|file| file.bytes.len()).sum();
    assert!(total_bytes as u64 <= LIMIT_BYTES);
}
