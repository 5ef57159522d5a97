//! Runs app images and update engines on an emulated Cortex-M4, from the twin's own flash.

mod app;
mod engine;
mod fault;
mod gdb;
mod heap;
mod map;
mod memory;
mod ota;
mod program;
mod services;
mod table;
mod variadic;

use std::fmt::Display;
use std::sync::{Arc, Mutex, PoisonError};

use sidetwin_device_model::board::{App, Loader};
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::image::{Header, KEY_OFFSET, KEY_SLOT_BYTES, VERSION_OFFSET};
use sidetwin_platform::layout::{APP, PAGE_BYTES};

use crate::idle::IdleCode;
use crate::{AppImage, Coverage, DebugInfo, ImageFile, Symbol};
use app::EmulatedApp;
pub use gdb::{DebugHost, Debugger, Rehearsal};
pub use ota::OtaModule;
use program::Program;

/// Where the callback pointers begin, after the magic and the ABI.
const CALLBACKS_OFFSET: usize = 8;
/// How many decoded builds are kept for the next boot. A rollout has two or three.
const MAX_PROGRAMS: usize = 16;

/// Executes whatever a board's flash holds at each boot. Any number of boards and threads may
/// share one.
pub struct Emulator {
    image: AppImage,
    names: Arc<Names>,
    idle: Option<IdleCode>,
    coverage: Option<Arc<Coverage>>,
    debugger: Option<Arc<Debugger>>,
    /// The most recently booted first.
    programs: Mutex<Vec<Arc<Program>>>,
}

/// What puts an image's addresses into words.
#[derive(Default)]
struct Names {
    symbols: Vec<Symbol>,
    debug_info: Option<DebugInfo>,
}

impl Names {
    /// One line for a fault of the instruction at `pc`, with a backtrace from `registers`.
    #[cold]
    fn describe(
        &self,
        (cause, pc): (impl Display, u32),
        during: &str,
        mut registers: [u32; 16],
        read: impl Fn(u32, &mut [u8]) -> bool,
    ) -> String {
        let read_word = |address| {
            let mut bytes = [0; 4];
            read(address, &mut bytes).then(|| u32::from_le_bytes(bytes))
        };
        registers[engine::PC] = pc;
        let frames = self.debug_info.as_ref().map(|info| info.backtrace(registers, read_word));
        fault::describe(cause, pc, during, &self.symbols, &frames.unwrap_or_default())
    }
}

impl Emulator {
    /// `image` supplies only the symbols for faults, for as long as flash holds its code.
    pub fn new(image: &AppImage) -> Self {
        Self::with_names(image.clone(), None)
    }

    /// An emulator whose faults also have a backtrace, if `file` has DWARF. If it is the ELF file
    /// of our own app, idle ticks are left out.
    pub fn for_file(file: &ImageFile) -> Self {
        let emulator = Self::with_names(file.image.clone(), file.debug_info.clone());
        Self { idle: file.idle.clone(), ..emulator }
    }

    /// Counts the instructions that run, for as long as flash holds the image's code.
    pub fn with_coverage(self, coverage: Arc<Coverage>) -> Self {
        Self { coverage: Some(coverage), ..self }
    }

    /// Lets `debugger` follow its apps. That changes nothing in what they do.
    pub fn with_debugger(self, debugger: Arc<Debugger>) -> Self {
        Self { debugger: Some(debugger), ..self }
    }

    fn with_names(mut image: AppImage, debug_info: Option<DebugInfo>) -> Self {
        let symbols = std::mem::take(&mut image.symbols);
        let names = Arc::new(Names { symbols, debug_info });
        Self {
            image,
            names,
            idle: None,
            coverage: None,
            debugger: None,
            programs: Mutex::default(),
        }
    }

    fn program(&self, app: &[u8], idle: Option<&IdleCode>) -> Arc<Program> {
        let mut programs = self.programs.lock().unwrap_or_else(PoisonError::into_inner);
        let program = match programs.iter().position(|program| program.app() == app) {
            Some(index) => programs.remove(index),
            None => Arc::new(Program::new(app, idle)),
        };
        programs.insert(0, program.clone());
        programs.truncate(MAX_PROGRAMS);
        program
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

/// Most of a partition is blank, and every boot trims it, so this goes a page at a time at first.
fn without_blank_end(mut bytes: &[u8]) -> &[u8] {
    for blank in [&[0xFF; PAGE_BYTES as usize][..], &[0xFF]] {
        while let Some(rest) = bytes.strip_suffix(blank) {
            bytes = rest;
        }
    }
    bytes
}

impl Loader for Emulator {
    fn load(&self, flash: &Contents, _: Header) -> Box<dyn App> {
        let partition = flash.to_vec(APP);
        let app = without_blank_end(&partition);
        let is_known = self.knows(&partition);
        let app = if is_known {
            let program = self.program(app, self.idle.as_ref());
            EmulatedApp::new(program, self.names.clone(), self.coverage.clone())
        } else {
            EmulatedApp::new(self.program(app, None), Arc::default(), None)
        };
        Box::new(app.with_debugger(self.debugger.clone(), is_known))
    }

    fn skips_idle_ticks(&self) -> bool {
        self.idle.is_some()
    }
}
