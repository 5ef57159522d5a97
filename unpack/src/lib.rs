//! Turns gzip files, zip files and workbooks into plain files, within a size limit.
//!
//! The content decides the format, not the name. Each sheet of a workbook becomes a CSV file.
//!
//! ```
//! let mut unpacker = sidetwin_unpack::Unpacker::new(1 << 20);
//! unpacker.add("rates.csv", b"time,value\n")?;
//! assert_eq!(unpacker.finish()[0].bytes, b"time,value\n");
//! # Ok::<(), sidetwin_unpack::Error>(())
//! ```
//!
//! This is a crate of its own because the readers are generic and slow to compile. Here they build
//! beside the simulator, and with less optimisation.

mod workbook;

use std::fmt;
use std::io::{Cursor, ErrorKind, Read};

use flate2::bufread::MultiGzDecoder;
use zip::ZipArchive;

/// A zipped export of gzip files has two layers. A file that contains itself has no end of them.
const MAX_LAYERS: usize = 4;

/// A file that needs no more unpacking.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct File {
    /// Its name for messages, such as `rates.zip/july.csv` or `home.xlsx[July]`.
    pub name: String,
    /// Its content.
    pub bytes: Vec<u8>,
    /// Whether it is only the beginning, because its gzip file was cut short.
    pub is_cut: bool,
}

/// A file that could not be unpacked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// The file's name.
    pub name: String,
    /// What is wrong with it.
    pub cause: Cause,
}

/// Why a file could not be unpacked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The files together unpack to more than this many bytes.
    OverLimit(u64),
    /// It has archives inside archives, too many deep.
    TooManyLayers,
    /// Its format, and what that format's reader says.
    Unreadable(&'static str, String),
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OverLimit(bytes) => write!(f, "is over the limit of {bytes} bytes once unpacked"),
            Self::TooManyLayers => write!(f, "is packed more than {MAX_LAYERS} times over"),
            Self::Unreadable(format, detail) => {
                write!(f, "is a {format} that cannot be read: {}", printable(detail))
            }
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.cause)
    }
}

impl std::error::Error for Error {}

impl Cause {
    fn of(self, name: &str) -> Error {
        Error { name: name.to_owned(), cause: self }
    }
}

/// Text from inside a file, without anything that a terminal would act on.
fn printable(text: &str) -> String {
    text.replace(char::is_control, "?")
}

/// Collects the plain files of one input, which share one size limit.
#[derive(Debug)]
pub struct Unpacker {
    limit_bytes: u64,
    used_bytes: u64,
    files: Vec<File>,
}

impl Unpacker {
    /// An unpacker that refuses to unpack more than `limit_bytes` in all.
    pub fn new(limit_bytes: u64) -> Self {
        Self { limit_bytes, used_bytes: 0, files: Vec::new() }
    }

    /// Unpacks the `bytes` of the file `name`. A file that is not packed is kept as it is.
    pub fn add(&mut self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        if !is_packed(bytes) {
            self.spend(bytes.len() as u64).map_err(|cause| cause.of(name))?;
        }
        self.open(File { name: name.to_owned(), bytes: bytes.to_vec(), is_cut: false }, 0)
    }

    /// The plain files, in the order in which they were found.
    pub fn finish(self) -> Vec<File> {
        self.files
    }

    fn spend(&mut self, bytes: u64) -> Result<(), Cause> {
        self.used_bytes = self.used_bytes.saturating_add(bytes);
        if self.used_bytes > self.limit_bytes {
            return Err(Cause::OverLimit(self.limit_bytes));
        }
        Ok(())
    }

    /// Reads as much as the limit allows, whatever size the archive claims. The bytes come with
    /// the error that ended them, if one did.
    fn inflate(&mut self, reader: impl Read) -> Result<(Vec<u8>, Option<std::io::Error>), Cause> {
        let mut bytes = Vec::new();
        let room_bytes = self.limit_bytes.saturating_sub(self.used_bytes);
        let error = reader.take(room_bytes.saturating_add(1)).read_to_end(&mut bytes).err();
        self.spend(bytes.len() as u64)?;
        Ok((bytes, error))
    }

    fn open(&mut self, file: File, layers: usize) -> Result<(), Error> {
        if !is_packed(&file.bytes) {
            self.files.push(file);
            return Ok(());
        } else if layers == MAX_LAYERS {
            return Err(Cause::TooManyLayers.of(&file.name));
        }
        let inner = match file.bytes[0] {
            0x1F => self.gunzip(&file),
            b'P' => self.unzip(&file),
            _ => workbook::sheets(&file, workbook::Format::Xls, self),
        };
        for inner in inner.map_err(|cause| cause.of(&file.name))? {
            self.open(inner, layers + 1)?;
        }
        Ok(())
    }

    fn gunzip(&mut self, file: &File) -> Result<Vec<File>, Cause> {
        let (bytes, error) = self.inflate(MultiGzDecoder::new(&file.bytes[..]))?;
        let is_cut = match error {
            None => false,
            Some(error) if error.kind() == ErrorKind::UnexpectedEof && !bytes.is_empty() => true,
            Some(error) => return Err(Cause::Unreadable("gzip file", error.to_string())),
        };
        Ok(vec![File { name: file.name.clone(), bytes, is_cut }])
    }

    fn unzip(&mut self, file: &File) -> Result<Vec<File>, Cause> {
        let unreadable =
            |error: &dyn fmt::Display| Cause::Unreadable("zip file", error.to_string());
        let mut archive =
            ZipArchive::new(Cursor::new(&file.bytes[..])).map_err(|error| unreadable(&error))?;
        // A workbook's parts are unpacked here too, since its own reader knows no limit.
        let (mut files, mut format) = (Vec::new(), None);
        for index in 0..archive.len() {
            let entry = archive.by_index(index).map_err(|error| unreadable(&error))?;
            let path = printable(&String::from_utf8_lossy(entry.name_raw())).replace('\\', "/");
            if !entry.is_file() || is_hidden(&path) {
                continue;
            }
            let (bytes, error) = self.inflate(entry)?;
            if let Some(error) = error {
                return Err(unreadable(&format_args!("{path}: {error}")));
            }
            format = format.or(workbook::Format::of_part(&path));
            files.push(File { name: format!("{}/{path}", file.name), bytes, is_cut: false });
        }
        let Some(format) = format else {
            files.sort_by(|one, other| one.name.cmp(&other.name));
            return Ok(files);
        };
        drop(files);
        workbook::sheets(file, format, self)
    }
}

fn is_packed(bytes: &[u8]) -> bool {
    const MARKS: [&[u8]; 4] = [b"\x1F\x8B", b"PK\x03\x04", b"PK\x05\x06", b"\xD0\xCF\x11\xE0"];
    MARKS.iter().any(|mark| bytes.starts_with(mark))
}

/// Whether a zip file's entry is one of those that macOS adds beside the user's own.
fn is_hidden(path: &str) -> bool {
    path.starts_with("__MACOSX/") || path.ends_with(".DS_Store")
}
