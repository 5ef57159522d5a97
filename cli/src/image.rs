//! Reading the app image that a command is given.

use std::path::{Path, PathBuf};

use sidetwin_firmware_bridge::ImageFile;
use sidetwin_reports::text::plain;
use sidetwin_scenarios::InputError;
use sidetwin_scenarios::sidecharge::Firmware;

use crate::{hardware, output};

#[derive(clap::Args)]
pub struct ImageArgs {
    /// Run this app image (ELF, hex or bin) on an emulated Cortex-M4, in place of the host build
    #[arg(long, value_name = "APP")]
    pub image: Option<PathBuf>,
    /// The ABI that the platform speaks [default: the image's]
    #[arg(long, requires = "image", value_parser = clap::value_parser!(u32).range(3..=4))]
    pub abi: Option<u32>,
}

impl ImageArgs {
    pub fn firmware(&self) -> Result<Option<Firmware>, InputError> {
        self.image.as_ref().map(|path| hardware::emulated(&read(path)?, self.abi)).transpose()
    }
}

/// Reads an image, and prints its warnings.
pub fn read(path: &Path) -> Result<ImageFile, InputError> {
    let file = ImageFile::read(path)?;
    for warning in &file.warnings {
        output::note(format!("Warning: {}: {}", path.display(), plain(warning)));
    }
    Ok(file)
}
