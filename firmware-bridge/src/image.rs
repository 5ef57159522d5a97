//! App images as ELF, Intel hex or raw bytes.

use std::ops::Range;
use std::path::Path;

use ihex::Record;
use object::elf::{EM_ARM, PT_LOAD};
use object::read::elf::{ElfFile32, FileHeader, ProgramHeader};
use object::{LittleEndian, Object, ObjectSymbol, SymbolKind};
use sha2::{Digest, Sha256};
use sidetwin_platform::image::Header;
use sidetwin_platform::layout::APP;
use sidetwin_scenarios::{InputError, read_limited};

/// Debug information makes an ELF far larger than its image.
pub(crate) const MAX_FILE_BYTES: u64 = 64 << 20;
/// Gaps read as erased flash, in every format.
const GAP: u8 = 0xFF;
const HEX_LINE_BYTES: usize = 16;

/// A function or a variable of an image.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    /// Demangled.
    pub name: String,
    /// Without the Thumb bit.
    pub addresses: Range<u32>,
}

/// What goes into the app partition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AppImage {
    /// The image's bytes, from the start of the app partition.
    pub bytes: Vec<u8>,
    /// The image's parsed header.
    pub header: Header,
    /// Empty unless it came from an ELF.
    pub symbols: Vec<Symbol>,
}

impl AppImage {
    /// Reads a file, whose format is told by its contents.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Self::parse(&path.display().to_string(), &read_limited(path, MAX_FILE_BYTES)?)
    }

    /// Reads the contents of the file `name`.
    pub fn parse(name: &str, file: &[u8]) -> Result<Self, InputError> {
        let refuse = |cause: String| InputError::new(name, cause);
        let mut bytes = Vec::new();
        let mut symbols = Vec::new();
        if file.starts_with(b"\x7FELF") {
            symbols = load_elf(file, &mut bytes).map_err(refuse)?;
        } else if let Some(text) = hex_text(file) {
            load_hex(name, &text, &mut bytes)?;
        } else {
            place(&mut bytes, APP.start.into(), file).map_err(refuse)?;
        }
        let cause =
            || refuse(format!("is not an app: no callback table begins at {:#x}", APP.start));
        Ok(Self { header: Header::parse(&bytes).ok_or_else(cause)?, bytes, symbols })
    }

    /// The SHA-256 of its bytes, in hex. It is the same for all three formats.
    pub fn sha256(&self) -> String {
        hex::encode(Sha256::digest(&self.bytes))
    }

    /// Whether the image holds a command key, which is a secret.
    pub fn has_command_key(&self) -> bool {
        sidetwin_device_model::board::image::command_key(&self.bytes).is_some()
    }

    /// The image as Intel hex, gaps included.
    pub fn to_hex(&self) -> String {
        let mut records = Vec::new();
        for (address, line) in APP.step_by(HEX_LINE_BYTES).zip(self.bytes.chunks(HEX_LINE_BYTES)) {
            if address.is_multiple_of(0x1_0000) {
                records.push(Record::ExtendedLinearAddress((address >> 16) as u16));
            }
            records.push(Record::Data { offset: address as u16, value: line.to_vec() });
        }
        records.push(Record::EndOfFile);
        ihex::create_object_file_representation(&records).expect("short records and one end")
    }
}

fn place(image: &mut Vec<u8>, address: u64, data: &[u8]) -> Result<(), String> {
    let end = address + data.len() as u64;
    if data.is_empty() {
        return Ok(());
    }
    if address < APP.start.into() || end > APP.end.into() {
        return Err(format!(
            "has bytes at {address:#x}..{end:#x}, outside the app partition {APP:#x?}"
        ));
    }
    let offsets = (address - u64::from(APP.start)) as usize..(end - u64::from(APP.start)) as usize;
    image.resize(image.len().max(offsets.end), GAP);
    if image[offsets.clone()].iter().zip(data).any(|(&old, &new)| old != GAP && old != new) {
        return Err(format!("gives two values for a byte in {address:#x}..{end:#x}"));
    }
    image[offsets].copy_from_slice(data);
    Ok(())
}

fn load_elf(file: &[u8], image: &mut Vec<u8>) -> Result<Vec<Symbol>, String> {
    let unreadable =
        |error: object::Error| format!("is not a 32-bit little-endian ELF file: {error}");
    let elf = ElfFile32::<LittleEndian>::parse(file).map_err(unreadable)?;
    if elf.elf_header().e_machine(LittleEndian) != EM_ARM {
        return Err("is not built for an Arm processor".to_owned());
    }
    for segment in elf.elf_program_headers().iter().filter(|s| s.p_type(LittleEndian) == PT_LOAD) {
        let mut data = segment.data(LittleEndian, file).map_err(|_| "is cut short")?;
        let mut address = u64::from(segment.p_paddr(LittleEndian));
        // Linkers may map the ELF's own headers in front of the code; no programmer writes those.
        if segment.p_offset(LittleEndian) == 0 {
            let header_bytes = u64::from(APP.start).saturating_sub(address);
            data = data.get(header_bytes as usize..).unwrap_or_default();
            address += header_bytes;
        }
        place(image, address, data)?;
    }
    Ok(symbols(&elf))
}

/// The functions and variables that `elf` names.
pub(crate) fn symbols(elf: &ElfFile32<'_, LittleEndian>) -> Vec<Symbol> {
    let named =
        elf.symbols().filter(|symbol| matches!(symbol.kind(), SymbolKind::Text | SymbolKind::Data));
    let symbols = named.filter_map(|symbol| {
        let start = symbol.address() as u32 & !u32::from(symbol.kind() == SymbolKind::Text);
        let name = format!("{:#}", rustc_demangle::demangle(symbol.name().ok()?));
        Some(Symbol { name, addresses: start..start.checked_add(symbol.size() as u32)? })
    });
    symbols.collect()
}

/// The text, if this is a hex file. Its characters are ASCII, so dropping zeros and byte-order
/// marks reads UTF-16 too.
fn hex_text(file: &[u8]) -> Option<String> {
    let marks: [&[u8]; 3] = [b"\xEF\xBB\xBF", b"\xFF\xFE", b"\xFE\xFF"];
    let body = marks.iter().find_map(|mark| file.strip_prefix(*mark)).unwrap_or(file);
    let mut letters = body.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte));
    let is_hex = letters.clone().find(|letter| !letter.is_ascii_whitespace()) == Some(':');
    is_hex.then(|| letters.by_ref().collect::<String>().replace("\r\n", "\n").replace('\r', "\n"))
}

fn load_hex(name: &str, text: &str, image: &mut Vec<u8>) -> Result<(), InputError> {
    let (mut base, mut ended) = (0, false);
    for (line, number) in text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty())
    {
        let refuse = |cause: String| InputError::new(format!("{name}:{number}"), cause);
        if ended {
            return Err(refuse("a record follows the end record".to_owned()));
        }
        match Record::from_record_string(line)
            .map_err(|error| refuse(format!("bad hex record: {error}")))?
        {
            Record::Data { offset, value } => {
                place(image, base + u64::from(offset), &value).map_err(refuse)?
            }
            Record::ExtendedLinearAddress(high) => base = u64::from(high) << 16,
            Record::ExtendedSegmentAddress(segment) => base = u64::from(segment) << 4,
            Record::EndOfFile => ended = true,
            Record::StartSegmentAddress { .. } | Record::StartLinearAddress(_) => {}
        }
    }
    if ended {
        Ok(())
    } else {
        Err(InputError::new(name, "is cut short: the end record is missing"))
    }
}
