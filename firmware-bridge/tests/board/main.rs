//! Image files, manifests and the flash procedure.

#[cfg(feature = "probe")]
mod apps;
#[cfg(feature = "probe")]
mod boards;
#[cfg(feature = "probe")]
mod cable;
mod flash;
mod images;
#[cfg(feature = "probe")]
mod keys;
#[cfg(feature = "probe")]
mod probe;
#[cfg(feature = "probe")]
mod virtual_probe;

use sidetwin_device_model::board::image::stand_in;
use sidetwin_firmware_bridge::AppImage;

fn image(size_bytes: usize, version: u8) -> AppImage {
    AppImage::parse("app.bin", &stand_in(size_bytes, 3, version)).unwrap()
}
