//! `run --gdb`.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use sidetwin_firmware_bridge::emulator::{DebugHost, Debugger, Emulator, Rehearsal};
use sidetwin_reports::text::plain;
use sidetwin_scenarios::{Firmware, InputError, Run, RunOptions, Scenario};
use sidetwin_sim_core::Sink;

use super::image;
use crate::image::ImageArgs;
use crate::output;
use crate::progress::{self, Progress};
use crate::run::{Recording, shell_words};

struct Terminal {
    /// The file from which gdb can take the image's symbols, if there is one.
    elf: Option<PathBuf>,
}

impl DebugHost for Terminal {
    fn announce(&self, address: SocketAddr) {
        let elf = self.elf.as_ref().map(|path| path.to_string_lossy());
        let target = format!("target remote {address}");
        let words = ["gdb-multiarch"].into_iter().chain(elf.as_deref()).chain(["-ex", &target]);
        let command = shell_words(words);
        output::note(format!("Waiting for gdb on {address}\n  {}", plain(&command)));
    }

    fn note(&self, text: &str) {
        output::note(plain(text));
    }

    fn is_interrupted(&self) -> bool {
        progress::is_interrupted()
    }

    fn interrupt(&self) {
        progress::interrupt();
    }
}

struct Debugging {
    debugger: Arc<Debugger>,
    home: Option<u32>,
}

/// The image, ready to run, and what lets gdb follow `home` through the run from `port`.
pub fn begin(
    image: &ImageArgs,
    port: u16,
    home: Option<u32>,
) -> Result<(Option<Firmware>, Box<dyn Recording>), InputError> {
    let Some(path) = &image.image else { return Err(InputError::new("--gdb", "needs --image")) };
    let file = image::read(path)?;
    let beside = path.with_extension("elf");
    let is_raw = path.extension().is_some_and(|extension| extension == "bin" || extension == "hex");
    let elf = if is_raw { beside } else { path.clone() };
    if file.debug_info.is_none() {
        output::note("note: gdb needs an ELF file built with -g to show lines and variables");
    }
    let terminal = Terminal { elf: Some(elf).filter(|_| !file.image.symbols.is_empty()) };
    let debugger = Debugger::listen(port, Arc::new(terminal)).map(Arc::new).map_err(|error| {
        InputError::new(format!("127.0.0.1:{port}"), error)
            .with_help("`--gdb 0` picks a free port".to_owned())
    })?;
    let emulator = Emulator::for_file(&file).with_debugger(debugger.clone());
    Ok((Some(image::firmware(&file, emulator, image.abi)), Box::new(Debugging { debugger, home })))
}

impl Recording for Debugging {
    fn check(&self, scenarios: &[Scenario]) -> Result<(), InputError> {
        let [scenario] = scenarios else {
            let cause = format!("debugs one scenario, and there are {}", scenarios.len());
            return Err(InputError::new("--gdb", cause).with_help("name one".to_owned()));
        };
        if let ((noun, count @ 2..), None) = (scenario.subjects(), self.home) {
            let cause = format!("debugs one {noun}, and the scenario has {count}");
            return Err(InputError::new("--gdb", cause).with_help("add `--home N`".to_owned()));
        }
        Ok(())
    }

    fn begin(&mut self, scenario: &Scenario, seed: u64) -> Option<&mut dyn Sink> {
        let options = RunOptions { seed: Some(seed), only: self.home, every_tick: false };
        let progress = Progress::new("looking for the failure", true);
        self.debugger.attach(Rehearsal::of(scenario, options, &progress));
        None
    }

    fn end(&mut self, run: &Run<'_>) {
        self.debugger.finish((!run.passed()).into());
    }

    fn finish(self: Box<Self>) -> Result<(), InputError> {
        Ok(())
    }
}
