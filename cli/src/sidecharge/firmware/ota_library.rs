//! The part of `firmware build` that makes the static library of our update engine.

use std::path::Path;

use sidetwin_firmware_bridge::build::build_ota_library;
use sidetwin_scenarios::InputError;

use crate::output;

/// Builds the library from `source`, into the folder `ota` of `out`.
pub fn build(source: &Path, out: &Path) -> Result<(), InputError> {
    let (library, folder) = (build_ota_library(source)?, out.join("ota"));
    let files: Vec<_> =
        library.files.iter().map(|(name, contents)| (folder.join(name), &contents[..])).collect();
    output::write_all(&files)?;
    output::print(format!(
        "Wrote the update engine's library to {}\n  flash    {} B\n  RAM      {} B\n  stack    {} B\n",
        folder.display(),
        library.flash_bytes,
        library.ram_bytes,
        library.stack_bytes,
    ))
}
