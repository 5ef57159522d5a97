//! Runs app images on an emulated Cortex-M4, from the twin's own flash.

mod app;
mod engine;
mod fault;
mod heap;
mod hooks;
mod map;
mod pool;
mod services;
mod table;
mod variadic;

use std::sync::Arc;

use sidetwin_device_model::board::{App, Loader};
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::image::{Header, KEY_OFFSET, KEY_SLOT_BYTES, VERSION_OFFSET};
use sidetwin_platform::layout::APP;

use crate::{AppImage, DebugInfo, ImageFile, Symbol};
use app::EmulatedApp;
use pool::Guest;

/// Where the callback pointers begin, after the magic and the ABI.
const CALLBACKS_OFFSET: usize = 8;

/// Executes whatever a board's flash holds at each boot.
///
/// Any number of boards and threads may share one. From its boot to its next reset, a board must
/// stay on one thread, as it does in a scenario; an app that is called elsewhere reports a fault.
pub struct Emulator {
    image: AppImage,
    names: Arc<Names>,
}

/// What puts an image's addresses into words.
#[derive(Default)]
struct Names {
    symbols: Vec<Symbol>,
    debug_info: Option<DebugInfo>,
}

impl Emulator {
    /// `image` supplies only the symbols for faults, for as long as flash holds its code.
    pub fn new(image: &AppImage) -> Self {
        Self::with_names(image.clone(), None)
    }

    /// An emulator whose faults also have a backtrace, if `file` has DWARF.
    pub fn for_file(file: &ImageFile) -> Self {
        Self::with_names(file.image.clone(), file.debug_info.clone())
    }

    fn with_names(mut image: AppImage, debug_info: Option<DebugInfo>) -> Self {
        let symbols = std::mem::take(&mut image.symbols);
        Self { image, names: Arc::new(Names { symbols, debug_info }) }
    }

    /// Whether `partition` holds the image, but for its stamps and for bytes after its end.
    fn knows(&self, partition: &[u8]) -> bool {
        let stamps_end = match self.image.header {
            Header { marked: true, .. } => KEY_OFFSET + KEY_SLOT_BYTES,
            Header { abi: 4.., .. } => VERSION_OFFSET + 1,
            Header { .. } => VERSION_OFFSET,
        };
        let mut pairs = self.image.bytes.iter().zip(partition).enumerate().skip(CALLBACKS_OFFSET);
        pairs.all(|(at, (own, flashed))| {
            own == flashed || (VERSION_OFFSET..stamps_end).contains(&at)
        })
    }
}

impl Loader for Emulator {
    fn load(&self, flash: &Contents, _: Header) -> Box<dyn App> {
        let partition = flash.to_vec(APP);
        let names = if self.knows(&partition) { self.names.clone() } else { Arc::default() };
        let used_bytes =
            partition.iter().rposition(|&byte| byte != 0xFF).map_or(0, |last| last + 1);
        Box::new(EmulatedApp { guest: Guest::new(partition[..used_bytes].into()), names })
    }
}
