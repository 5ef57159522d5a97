//! The size limit counts what files unpack to.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use sidetwin_unpack::{Cause, Unpacker};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const LIMIT_BYTES: usize = 10_000;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        writer.start_file(name, SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn unpack(bytes: &[u8]) -> Result<Vec<Vec<u8>>, Cause> {
    let mut unpacker = Unpacker::new(LIMIT_BYTES as u64);
    unpacker.add("file", bytes).map_err(|error| error.cause)?;
    Ok(unpacker.finish().into_iter().map(|file| file.bytes).collect())
}

fn workbook(rows: &str) -> Vec<u8> {
    let relation = |kind: &str, target: &str| {
        let kind =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(
            r#"<Relationships><Relationship Id="r" Type="{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    zip(&[
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/workbook.xml", br#"<workbook><sheets><sheet name="a" r:id="r"/></sheets></workbook>"#),
        ("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/a.xml").as_bytes()),
        ("xl/worksheets/a.xml", sheet.as_bytes()),
    ])
}

#[test]
fn the_limit_is_for_all_that_is_unpacked() {
    let (over, most) = (Err(Cause::OverLimit(LIMIT_BYTES as u64)), vec![b'a'; LIMIT_BYTES]);
    assert_eq!(unpack(&gzip(&most)), Ok(vec![most.clone()]));
    assert_eq!(unpack(&[gzip(&most), gzip(b"a")].concat()), over);
    assert_eq!(unpack(&zip(&[("a", &most), ("b", b"a")])), over);
    assert_eq!(unpack(&zip(&[("a.gz", &gzip(&most))])), over);
    assert_eq!(unpack(&workbook(&" ".repeat(LIMIT_BYTES))), over);
    assert_eq!(unpack(&workbook(r#"<row><c r="XFD1048576"><v>1</v></c></row>"#)), over);
}

#[test]
fn a_sheets_rows_keep_their_numbers() {
    let rows = r#"<row><c r="B2"><v>1.5</v></c><c r="D2" t="str"><v>a,"b"</v></c></row>"#;
    assert_eq!(unpack(&workbook(rows)), Ok(vec![b"\n,1.5,,\"a,\"\"b\"\"\"\n".to_vec()]));
}

#[test]
fn endless_layers_and_damage_are_refused() {
    let layers = (0..5).fold(b"a".to_vec(), |bytes, _| gzip(&bytes));
    assert_eq!(unpack(&layers), Err(Cause::TooManyLayers));
    let mut damaged = gzip(b"time,payload");
    let checksum = damaged.len() - 8;
    damaged[checksum] ^= 1;
    assert!(matches!(unpack(&damaged), Err(Cause::Unreadable("gzip file", _))));
}
