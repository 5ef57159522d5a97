//! A board on a debug probe, through probe-rs.

mod connection;
mod under_reset;

use std::error::Error;
use std::ops::Range;
use std::time::Duration;

use probe_rs::flashing::DownloadOptions;
use probe_rs::probe::Probe;
use probe_rs::{Core, MemoryInterface, Session};
use sidetwin_scenarios::InputError;

pub use connection::{ConnectedProbe, Connection, PERMISSION_HELP, choose, list};
pub use probe_rs;

use crate::flash::{Target, WordWriter};

const HALT_TIMEOUT: Duration = Duration::from_millis(500);
// These belong to the NVMC, the chip's flash controller.
const NVMC_READY: u64 = 0x4001_E400;
const NVMC_CONFIG: u64 = 0x4001_E504;
const CONFIG_READ_ONLY: u32 = 0;
const CONFIG_WRITE: u32 = 1;
/// A word takes 41 µs, which is a few polls at the fastest clock.
const MAX_READY_POLLS: usize = 1000;

/// An attached nRF52840. Dropping it resets the chip.
pub struct Chip {
    session: Session,
    /// Makes probe-rs plan each download without carrying it out.
    pub dry_run: bool,
}

/// The two innermost causes of an error. The outer ones only name probe-rs's layers.
fn failed(error: impl Error + 'static) -> InputError {
    let first: &(dyn Error + 'static) = &error;
    let causes: Vec<String> = std::iter::successors(Some(first), |&error| error.source())
        .map(|cause| cause.to_string().trim_end_matches('.').to_owned())
        .collect();
    InputError::new("the probe", causes[causes.len().saturating_sub(2)..].join(": "))
        .with_help("check the probe's cables and the board's power".to_owned())
}

impl Chip {
    /// Attaches through the one connected probe whose description contains `wanted`.
    /// [`Connection`] has more options.
    pub fn connect(wanted: Option<&str>) -> Result<Self, InputError> {
        Connection { probe: wanted.map(str::to_owned), ..Connection::default() }.connect()
    }

    /// Attaches without permission to erase the chip, so a locked one stays as it is.
    pub fn attach(probe: Probe) -> Result<Self, InputError> {
        Connection::default().attach(probe)
    }

    /// The core, halted before the first instruction of the platform.
    fn fresh_core(&mut self) -> Result<Core<'_>, probe_rs::Error> {
        let mut core = self.session.core(0)?;
        core.reset_and_halt(HALT_TIMEOUT)?;
        Ok(core)
    }

    fn read_words(&mut self, address: u32, words: &mut [u32]) -> Result<(), probe_rs::Error> {
        let mut core = self.session.core(0)?;
        // A running platform could change its keys, or begin an update, between two reads.
        if !core.core_halted()? {
            core.halt(HALT_TIMEOUT)?;
        }
        core.read_32(address.into(), words)
    }

    /// Drives the flash controller itself, since probe-rs's flash algorithm writes only whole pages.
    fn write_through_nvmc(&mut self, address: u32, word: u32) -> Result<(), probe_rs::Error> {
        let mut core = self.fresh_core()?;
        core.write_word_32(NVMC_CONFIG, CONFIG_WRITE)?;
        core.write_word_32(address.into(), word)?;
        for _ in 0..MAX_READY_POLLS {
            if core.read_word_32(NVMC_READY)? & 1 != 0 {
                core.write_word_32(NVMC_CONFIG, CONFIG_READ_ONLY)?;
                return core.flush();
            }
        }
        Err(probe_rs::Error::Timeout)
    }
}

impl Target for Chip {
    fn read(&mut self, range: Range<u32>) -> Result<Vec<u8>, InputError> {
        let mut words = vec![0; range.len() / 4];
        self.read_words(range.start, &mut words).map_err(failed)?;
        Ok(words.into_iter().map(u32::to_le_bytes).collect::<Vec<_>>().into_flattened())
    }

    fn program(&mut self, pages: &[(u32, &[u8])]) -> Result<(), InputError> {
        if pages.is_empty() {
            return Ok(());
        }
        let mut loader = self.session.target().flash_loader();
        for (address, bytes) in pages {
            loader.add_data((*address).into(), bytes).map_err(failed)?;
        }
        let mut options = DownloadOptions::default();
        (options.do_chip_erase, options.dry_run) = (false, self.dry_run);
        loader.commit(&mut self.session, options).map_err(failed)
    }

    fn reset(&mut self) -> Result<(), InputError> {
        self.session.core(0).and_then(|mut core| core.reset()).map_err(failed)
    }

    fn word_writer(&mut self) -> Option<&mut dyn WordWriter> {
        Some(self)
    }
}

impl WordWriter for Chip {
    fn write_word(&mut self, address: u32, word: u32) -> Result<(), InputError> {
        if self.dry_run {
            return Ok(());
        }
        self.write_through_nvmc(address, word).map_err(failed)
    }
}

impl Drop for Chip {
    /// On leaving, probe-rs halts a running core and resumes it, which the platform's radio does
    /// not survive. A core that waits at its reset vector is simply released.
    fn drop(&mut self) {
        self.fresh_core().ok();
    }
}
