//! Reading an app image.

use std::path::Path;

use sidetwin_firmware_bridge::ImageFile;
use sidetwin_reports::text::plain;
use sidetwin_scenarios::{Firmware, InputError, Source, library};

use super::hardware;
use crate::output;

/// Reads an image, and prints its warnings.
pub fn read(path: &Path) -> Result<ImageFile, InputError> {
    let file = ImageFile::read(path)?;
    for warning in &file.warnings {
        output::note(format!("Warning: {}: {}", path.display(), plain(warning)));
    }
    Ok(file)
}

/// The image at `path`, ready to run.
pub fn load(path: &Path, abi: Option<u32>) -> Result<Firmware, InputError> {
    hardware::emulated(&read(path)?, abi)
}

/// The scenarios that an image gets if none is named.
pub fn default_scenarios(image: &Firmware) -> Vec<Source> {
    if image.is_foreign() { library::requirements() } else { library::for_images() }
}
