//! The journaled installer, with the platform's own check of signatures.

use embedded_storage::nor_flash::NorFlash;
use sidetwin_platform::layout::STAGING;
use sidetwin_platform::{Installer, Journaled, Progress, Settings, Transfer};

use crate::port::PORT;

#[derive(Default)]
pub struct PortInstaller(Journaled);

impl Installer for PortInstaller {
    fn release_staging<F: NorFlash>(&mut self, flash: &mut F) -> Result<(), F::Error> {
        self.0.release_staging(flash)
    }

    fn stage<F: NorFlash>(
        &mut self,
        flash: &mut F,
        transfer: &mut Transfer,
    ) -> Result<(), F::Error> {
        self.0.stage(flash, transfer)
    }

    /// Staging holds the whole image by now, so the check needs no copy of it in RAM.
    fn is_signature_good<F: NorFlash>(
        &mut self,
        _: &mut F,
        _: &Settings,
        transfer: &Transfer,
    ) -> Result<bool, F::Error> {
        Ok((PORT.is_signed)(STAGING.start, transfer.start().size_bytes as usize))
    }

    fn begin(&mut self, transfer: &Transfer) {
        self.0.begin(transfer);
    }

    fn recover<F: NorFlash>(&mut self, flash: &mut F) -> bool {
        self.0.recover(flash)
    }

    fn step<F: NorFlash>(&mut self, flash: &mut F) -> Progress {
        self.0.step(flash)
    }
}
