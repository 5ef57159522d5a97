//! An image together with what only its ELF file can tell.

use std::path::Path;

use object::read::elf::ElfFile32;
use object::{LittleEndian, Object, ObjectSection, SectionKind};
use sidetwin_platform::layout::{APP, APP_RAM};
use sidetwin_scenarios::{InputError, read_limited};

use crate::callbacks::TABLE;
use crate::idle::IdleCode;
use crate::image::MAX_FILE_BYTES;
use crate::{AppImage, DebugInfo};

const MAX_NAMED_VARIABLES: usize = 12;

/// A file that holds an app.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImageFile {
    /// The image that the file puts into flash.
    pub image: AppImage,
    /// The file's DWARF, if it is an ELF file that has some.
    pub debug_info: Option<DebugInfo>,
    /// What its author should know, each as a sentence.
    pub warnings: Vec<String>,
    pub(crate) idle: Option<IdleCode>,
    pub(crate) function_starts: Vec<u32>,
}

impl ImageFile {
    /// Reads an ELF, Intel hex or raw file.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Self::parse(&path.display().to_string(), &read_limited(path, MAX_FILE_BYTES)?)
    }

    /// Reads the contents of the file `name`.
    pub fn parse(name: &str, file: &[u8]) -> Result<Self, InputError> {
        let image = AppImage::parse(name, file)?;
        let warnings = [uncopied_data(file, &image), misplaced_ram(file), stray_callbacks(&image)];
        let warnings = warnings.into_iter().flatten().collect();
        let (debug_info, idle) = (DebugInfo::of(file), IdleCode::of(file));
        let function_starts = crate::tracer::function_starts(file);
        Ok(Self { debug_info, idle, function_starts, warnings, image })
    }
}

/// A warning if variables were linked for RAM that is not the app's.
fn misplaced_ram(file: &[u8]) -> Option<String> {
    let elf = ElfFile32::<LittleEndian>::parse(file).ok()?;
    let section = elf.sections().find(|section| {
        matches!(section.kind(), SectionKind::Data | SectionKind::UninitializedData)
            && section.size() > 0
            && !APP.contains(&(section.address() as u32))
            && (section.address() < APP_RAM.start.into()
                || section.address() + section.size() > APP_RAM.end.into())
    })?;
    Some(format!(
        "its section {} has {} B at {:#x}, but the app's RAM is {APP_RAM:#x?}. Correct the linker \
         script",
        section.name().unwrap_or("?"),
        section.size(),
        section.address()
    ))
}

/// A warning if the table points outside the image, as it does if that was linked for another
/// address.
fn stray_callbacks(image: &AppImage) -> Option<String> {
    let code = APP.start..APP.start + image.bytes.len() as u32;
    let mut pointers = TABLE.iter().map(|entry| (entry.name, entry.pointer(&image.bytes)));
    let (name, pointer) = pointers.find(|(_, pointer)| *pointer != 0 && !code.contains(pointer))?;
    Some(format!(
        "its callback {name} is at {pointer:#x}, outside its code at {code:#x?}. Link it for {:#x}",
        APP.start
    ))
}

/// A warning if variables have initial values, since the platform only zeroes the app's RAM.
fn uncopied_data(file: &[u8], image: &AppImage) -> Option<String> {
    let elf = ElfFile32::<LittleEndian>::parse(file).ok()?;
    let (mut size_bytes, mut names) = (0, Vec::new());
    for section in elf.sections() {
        let start = section.address() as u32;
        if !APP_RAM.contains(&start) || section.kind() == SectionKind::UninitializedData {
            continue;
        }
        size_bytes += section.size();
        let addresses = start..start.saturating_add(section.size() as u32);
        let variables = image.symbols.iter().filter(|symbol| {
            addresses.contains(&symbol.addresses.start) && !symbol.addresses.is_empty()
        });
        names.extend(variables.map(|symbol| symbol.name.clone()));
    }
    if size_bytes == 0 {
        return None;
    }
    names.sort();
    if names.len() > MAX_NAMED_VARIABLES {
        let more = names.drain(MAX_NAMED_VARIABLES..).count();
        names.push(format!("and {more} more"));
    }
    let list = if names.is_empty() { String::new() } else { format!(": {}", names.join(", ")) };
    Some(format!(
        "the platform does not copy the {size_bytes} B of .data to RAM, on the board or in the \
         twin, so these variables start as zero{list}. Set them in `init`, or make them const"
    ))
}
