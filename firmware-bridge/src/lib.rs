//! The way from the twin to the board: cross-build, emulate, verify, sign and flash.

pub mod build;
pub mod diff;
#[cfg(feature = "emulator")]
pub mod emulator;
pub mod flash;
mod image;
pub mod manifest;
#[cfg(feature = "probe")]
pub mod probe;
pub mod signing;
pub mod verify;

pub use image::{AppImage, Symbol};
