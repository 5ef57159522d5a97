//! A file, archive, workbook or folder, as plain text.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use sidetwin_unpack::{File, Unpacker};

use super::table::shown;
use super::timeline::tally;
use crate::{InputError, read_limited};

/// Ten years of a thermostat's rows, or of one device's uplinks, fit.
const MAX_DATA_BYTES: u64 = 256 << 20;
/// A DynamoDB export lists its data files in this one.
const MANIFEST: &str = "manifest-files.json";
/// The other files that AWS puts beside the data of an export.
const BOOKKEEPING: [&str; 5] = [
    "manifest-files.md5",
    "manifest-summary.json",
    "manifest-summary.md5",
    "_started",
    "aws-logs-write-test",
];

/// A file as it is on the disk, or all files under a folder.
#[derive(PartialEq)]
pub(crate) struct Files {
    name: String,
    files: Vec<(PathBuf, Vec<u8>)>,
}

/// One text of an [`Input`]: a file, or a sheet of a workbook.
pub(super) struct Part {
    pub name: String,
    pub text: String,
}

/// Everything that a path holds, unpacked and decoded.
pub(crate) struct Input {
    pub name: String,
    pub(super) parts: Vec<Part>,
    /// The names of the files that are not text.
    pub(super) binary: Vec<String>,
    pub(super) notices: Vec<String>,
}

impl Files {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let (name, mut paths) = (path.display().to_string(), Vec::new());
        if path.is_dir() {
            list(path, &mut paths)?;
            paths.sort();
        } else {
            paths.push(path.to_owned());
        }
        let (mut files, mut total_bytes) = (Vec::new(), 0);
        for path in paths {
            let bytes = read_limited(&path, MAX_DATA_BYTES)?;
            total_bytes += bytes.len() as u64;
            if total_bytes > MAX_DATA_BYTES {
                let cause = format!("its files are over the limit of {MAX_DATA_BYTES} bytes");
                return Err(InputError::new(name, cause));
            }
            files.push((path, bytes));
        }
        Ok(Self { name, files })
    }

    pub fn unpack(&self) -> Result<Input, InputError> {
        let mut unpacker = Unpacker::new(MAX_DATA_BYTES);
        for (path, bytes) in &self.files {
            let added = unpacker.add(&path.display().to_string(), bytes);
            added.map_err(|error| InputError::new(error.name, error.cause))?;
        }
        let files = unpacker.finish();
        let (is_alone, notices) = (files.len() == 1, Vec::from_iter(missing_from_export(&files)));
        let mut input =
            Input { name: self.name.clone(), parts: Vec::new(), binary: Vec::new(), notices };
        for File { name, bytes, is_cut, .. } in files {
            let base = base_name(&name);
            if !is_alone && (base == MANIFEST || BOOKKEEPING.contains(&base)) {
                continue;
            }
            if bytes.starts_with(b"$ion_1_0") {
                let help = "export the table again, in the format DynamoDB JSON".to_owned();
                return Err(InputError::new(name, "is in Amazon Ion").with_help(help));
            }
            if is_cut {
                input.notices.push(format!("{name} is cut short; only its beginning was read"));
            }
            // Titles and remarks may be in any code page. Nothing reads them, so damage is let by.
            match crate::source::decode(&name, &bytes, false) {
                Ok(text) => input.parts.push(Part { name, text }),
                Err(error) if is_alone => return Err(error),
                Err(_) => input.binary.push(name),
            }
        }
        Ok(input)
    }
}

impl Input {
    /// The `text` of the file `name`.
    pub fn of_text(name: &str, text: &str) -> Self {
        let parts = vec![Part { name: name.to_owned(), text: text.to_owned() }];
        Self { name: name.to_owned(), parts, binary: Vec::new(), notices: Vec::new() }
    }
}

/// Skips hidden entries, pipes and devices, and links to folders, which can loop.
fn list(folder: &Path, paths: &mut Vec<PathBuf>) -> Result<(), InputError> {
    let failed = |error| InputError::new(folder.display(), format!("cannot be read: {error}"));
    for entry in fs::read_dir(folder).map_err(failed)? {
        let entry = entry.map_err(failed)?;
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        }
        if entry.file_type().map_err(failed)?.is_dir() {
            list(&entry.path(), paths)?;
        } else if entry.path().is_file() {
            paths.push(entry.path());
        }
    }
    Ok(())
}

fn base_name(name: &str) -> &str {
    name.rsplit(['/', '\\']).next().unwrap_or(name)
}

/// A notice, if the manifest of a DynamoDB export lists files that are not there. Their rows would
/// pass for lost uplinks.
fn missing_from_export(files: &[File]) -> Option<String> {
    // The user may have unpacked the files.
    let stem = |name: &str| base_name(name).trim_end_matches(".gz").to_owned();
    let present: BTreeSet<String> = files.iter().map(|file| stem(&file.name)).collect();
    let mut missing = Vec::new();
    for manifest in files.iter().filter(|file| base_name(&file.name) == MANIFEST) {
        let entries = serde_json::Deserializer::from_slice(&manifest.bytes).into_iter::<Value>();
        for entry in entries.map_while(Result::ok) {
            if let Some(key) = entry["dataFileS3Key"].as_str()
                && !present.contains(&stem(key))
            {
                missing.push(shown(base_name(key)));
            }
        }
    }
    let (first, count) = (missing.first()?, tally(missing.len(), "file"));
    Some(format!("the export lacks {count} that its manifest lists, such as {first}"))
}
