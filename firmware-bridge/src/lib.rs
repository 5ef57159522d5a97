//! Takes a SideCharge app from the twin to the board.
//!
//! | Step | Module | Needs |
//! |---|---|---|
//! | Build an image | [`build`] for the Rust app, [`sdk`] for one in C | A cross-compiler |
//! | Run it in the twin | [`emulator`], [`Coverage`] | |
//! | Record that it passed | [`verify`], [`manifest`] | |
//! | Shrink, size and sign an update | [`layout`], [`diff`], [`estimate`], [`signing`] | |
//! | Write it to a board | [`mod@flash`], [`keys`], `probe` | The `probe` feature, for a real board |
//!
//! The steps share an [`AppImage`], which [`AppImage::read`] takes from an ELF, Intel HEX or raw
//! binary file.
//!
//! # Example
//!
//! Two images differ in one byte. The twin sends the update, which takes one chunk.
//!
//! ```
//! use sidetwin_device_model::board::image::stand_in;
//! use sidetwin_firmware_bridge::{AppImage, diff::diff};
//!
//! // A stand-in has a valid header and no real code. Read your own with `AppImage::read`.
//! let (size_bytes, abi, version) = (600, 3, 1);
//! let mut bytes = stand_in(size_bytes, abi, version);
//! let old = AppImage::parse("old.bin", &bytes).unwrap();
//! bytes[300] ^= 1;
//! let new = AppImage::parse("new.bin", &bytes).unwrap();
//!
//! let update = diff(&old, &new, &[]).unwrap();
//! assert_eq!(update.changed, [20]); // A chunk has 15 bytes.
//! assert_eq!((update.chunks_sent, update.chunks), (1, 40));
//! assert!(update.duration.is_some());
//! ```

pub mod build;
mod callbacks;
mod coverage;
mod debug_info;
pub mod diff;
pub mod emulator;
pub mod estimate;
pub mod flash;
mod idle;
mod image;
mod image_file;
pub mod keys;
pub mod layout;
pub mod manifest;
#[cfg(feature = "probe")]
pub mod probe;
pub mod sdk;
pub mod signing;
mod tracer;
mod trial;
pub mod verify;

pub use coverage::{Coverage, LineCoverage};
pub use debug_info::{DebugInfo, Frame};
pub use image::{AppImage, Symbol};
pub use image_file::ImageFile;
pub use tracer::FunctionTracer;
