//! The way from the twin to the board: cross-build, emulate, verify, sign and flash.

pub mod build;
mod callbacks;
mod debug_info;
pub mod diff;
#[cfg(feature = "emulator")]
pub mod emulator;
pub mod flash;
mod image;
mod image_file;
pub mod manifest;
#[cfg(feature = "probe")]
pub mod probe;
pub mod sdk;
pub mod signing;
pub mod verify;

pub use debug_info::{DebugInfo, Frame};
pub use image::{AppImage, Symbol};
pub use image_file::ImageFile;
