//! The options that name an app image.

use std::path::PathBuf;

use sidetwin_scenarios::{Firmware, InputError, Source};

#[cfg(feature = "sidecharge")]
use crate::sidecharge::image;
use crate::{list, program};

#[derive(clap::Args)]
pub struct ImageArgs {
    /// Run this app image (ELF, hex or bin) on an emulated Cortex-M4, in place of the built-in app
    #[arg(long, value_name = "APP")]
    pub image: Option<PathBuf>,
    /// The version of the app's callback table that the platform expects [default: the image's]
    #[arg(long, requires = "image", value_parser = clap::value_parser!(u32).range(3..=4))]
    pub abi: Option<u32>,
}

impl ImageArgs {
    pub fn firmware(&self) -> Result<Option<Firmware>, InputError> {
        match &self.image {
            None => Ok(None),
            #[cfg(feature = "sidecharge")]
            Some(path) if program::catalog().runs_images() => image::load(path, self.abi).map(Some),
            Some(_) => Err(InputError::new(
                "--image",
                format!("no system of {} runs an image", program::name()),
            )),
        }
    }
}

/// The scenarios that are run if none is named.
pub fn default_scenarios(firmware: Option<&Firmware>) -> Result<Vec<Source>, InputError> {
    match firmware {
        #[cfg(feature = "sidecharge")]
        Some(firmware) => Ok(image::default_scenarios(firmware)),
        _ => list::default_scenarios(),
    }
}
