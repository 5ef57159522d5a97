//! Finding scenario files and turning their bytes into text.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::{Deserialize, Serialize};

use crate::InputError;

const MAX_SCENARIO_BYTES: u64 = 8 << 20;

/// The text of a scenario, and where it came from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source {
    /// What to give `sidetwin run` to get it again: a path, or a name from the library.
    pub origin: String,
    /// Its RON text.
    pub text: String,
    /// The folder that paths in it are relative to.
    pub folder: PathBuf,
}

impl Source {
    /// A scenario that is in no file.
    pub fn inline(origin: &str, text: &str) -> Self {
        Self { origin: origin.to_owned(), text: text.to_owned(), folder: PathBuf::new() }
    }

    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let (origin, text) = (path.display().to_string(), read_text(path, MAX_SCENARIO_BYTES)?);
        Ok(Self { origin, text, folder: path.parent().unwrap_or(path).to_owned() })
    }

    /// Reads a file, or the `.ron` files under a folder.
    pub fn read_all(path: &Path) -> Result<Vec<Self>, InputError> {
        if !path.is_dir() {
            return Ok(vec![Self::read(path)?]);
        }
        let mut paths = Vec::new();
        collect_files(path, &mut paths)?;
        if paths.is_empty() {
            return Err(InputError::new(path.display(), "this folder holds no .ron file"));
        }
        paths.sort();
        paths.iter().map(|path| Self::read(path)).collect()
    }

    /// The file's name without its folder and extension.
    pub fn stem(&self) -> String {
        Path::new(&self.origin).file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }
}

/// Skips hidden entries, such as editors' lock files, and links to folders, which can loop.
fn collect_files(folder: &Path, paths: &mut Vec<PathBuf>) -> Result<(), InputError> {
    let failed = |error: std::io::Error| InputError::new(folder.display(), error);
    for entry in fs::read_dir(folder).map_err(failed)? {
        let entry = entry.map_err(failed)?;
        let path = entry.path();
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        }
        if entry.file_type().map_err(failed)?.is_dir() {
            collect_files(&path, paths)?;
        } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ron")) {
            paths.push(path);
        }
    }
    Ok(())
}

/// Reads a whole file, unless it is longer than `limit_bytes`.
pub fn read_limited(path: &Path, limit_bytes: u64) -> Result<Vec<u8>, InputError> {
    let too_long =
        || InputError::new(path.display(), format!("is over the limit of {limit_bytes} bytes"));
    // Reading as far as a large limit takes seconds. Only a pipe does not know its length.
    if path.metadata().is_ok_and(|file| file.is_file() && file.len() > limit_bytes) {
        return Err(too_long());
    }
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit_bytes + 1).read_to_end(&mut bytes))
        .map_err(|error| InputError::new(path.display(), format!("cannot be read: {error}")))?;
    if bytes.len() as u64 > limit_bytes { Err(too_long()) } else { Ok(bytes) }
}

/// Reads a text file in UTF-8, UTF-16 or Windows-1252, and gives it `\n` for line ends.
pub fn read_text(path: &Path, limit_bytes: u64) -> Result<String, InputError> {
    decode(&path.display().to_string(), &read_limited(path, limit_bytes)?, true)
}

/// The text of the file `name`. Unless `is_strict`, a damaged character is let through.
pub(crate) fn decode(name: &str, bytes: &[u8], is_strict: bool) -> Result<String, InputError> {
    match bytes {
        [0x7F, b'E', b'L', b'F', ..] => {
            let help = "an image goes after an option, such as --image or --against".to_owned();
            return Err(InputError::new(name, "is an ELF file, not text").with_help(help));
        }
        [0x1F, 0x8B, ..] => {
            return Err(InputError::new(name, "is packed with gzip; unpack it first"));
        }
        [b'P', b'K', 3, 4, ..] => {
            return Err(InputError::new(
                name,
                "is a workbook or a zip file; save it as CSV, or unpack it",
            ));
        }
        _ => {}
    }
    let (encoding, mark_bytes) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        // Our files begin with an ASCII character, so a zero beside it gives UTF-16 away.
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        // Accents in Windows-1252 are hardly ever valid UTF-8, so a file with both is damaged.
        _ if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark_bytes..]);
    if let Some(at) =
        text.find(|c| c == '\0' || (is_strict && damaged && c == char::REPLACEMENT_CHARACTER))
    {
        let line = text[..at].matches('\n').count() + 1;
        let cause = format!("this line is not {} text; save the file as UTF-8", encoding.name());
        return Err(InputError::new(format!("{name}:{line}"), cause));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}
