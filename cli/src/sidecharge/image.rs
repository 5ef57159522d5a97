//! Reading an app image.

use std::path::Path;
use std::sync::Arc;

use sidetwin_firmware_bridge::ImageFile;
use sidetwin_firmware_bridge::emulator::Emulator;
use sidetwin_reports::text::plain;
use sidetwin_scenarios::{Firmware, InputError, Source, library};

use crate::output;

/// Reads an image. For a hex or bin file, the ELF file beside it is taken if that has the same
/// bytes, since it tells more.
pub fn read_quietly(path: &Path) -> Result<ImageFile, InputError> {
    let mut file = ImageFile::read(path)?;
    let beside = path.with_extension("elf");
    if file.image.symbols.is_empty()
        && beside.is_file()
        && let Ok(elf) = ImageFile::read(&beside)
        && elf.image.bytes == file.image.bytes
    {
        file = elf;
    }
    Ok(file)
}

/// Reads an image, and prints its warnings.
pub fn read(path: &Path) -> Result<ImageFile, InputError> {
    let file = read_quietly(path)?;
    for warning in &file.warnings {
        output::note(format!("Warning: {}: {}", path.display(), plain(warning)));
    }
    Ok(file)
}

/// The image at `path`, ready to run.
pub fn load(path: &Path, abi: Option<u32>) -> Result<Firmware, InputError> {
    let file = read(path)?;
    Ok(firmware(&file, Emulator::for_file(&file), abi))
}

/// `file` on `emulator`, under a platform that speaks `abi`, or else the image's own.
pub fn firmware(file: &ImageFile, emulator: Emulator, abi: Option<u32>) -> Firmware {
    let abi = abi.unwrap_or(if file.image.header.abi == 4 { 4 } else { 3 });
    Firmware { image: file.image.bytes[..].into(), abi, loader: Some(Arc::new(emulator)) }
}

/// The scenarios that an image gets if none is named.
pub fn default_scenarios(image: &Firmware) -> Vec<Source> {
    if image.is_foreign() { library::requirements() } else { library::for_images() }
}
