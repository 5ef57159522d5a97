//! What any way of moving an image from staging into place has in common.

use embedded_storage::nor_flash::NorFlash;
use sidetwin_protocol::ota::Start;

use crate::layout::{PAGE_BYTES, RECORD, RECORD_PAGE};
use crate::{Settings, Transfer, flash, updater};

/// How an installation stands after a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// More steps are needed.
    More,
    /// The new app is in place.
    Done,
    /// Given up; the platform carries on with whatever flash holds.
    Failed,
    /// Given up; the platform does not start.
    Halted,
}

/// A way to replace the app with a received image.
pub trait Installer {
    /// Staging is about to be erased for a new transfer.
    fn release_staging<F: NorFlash>(&mut self, _flash: &mut F) -> Result<(), F::Error> {
        Ok(())
    }

    /// Prepares a fully received image, before it is validated.
    fn stage<F: NorFlash>(
        &mut self,
        flash: &mut F,
        transfer: &mut Transfer,
    ) -> Result<(), F::Error>;

    /// Whether a staged image ends in its signature under the key in `settings`. A platform that
    /// has cryptography of its own can use that instead.
    fn is_signature_good<F: NorFlash>(
        &mut self,
        flash: &mut F,
        settings: &Settings,
        transfer: &Transfer,
    ) -> Result<bool, F::Error> {
        updater::signature_is_good(flash, settings, transfer)
    }

    /// Takes on a validated image. Steps follow.
    fn begin(&mut self, transfer: &Transfer);

    /// At boot: whether an installation was interrupted. If so, steps follow.
    fn recover<F: NorFlash>(&mut self, flash: &mut F) -> bool;

    /// Does the next piece of work, about a page's worth.
    fn step<F: NorFlash>(&mut self, flash: &mut F) -> Progress;
}

/// The 28 bytes that tell the next boot of an installation in progress.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Record {
    /// The image's size.
    pub size_bytes: u32,
    /// The image's checksum.
    pub crc32: u32,
    /// The image's build number.
    pub version: u32,
    /// How many pages, from the first, are in place.
    pub pages_copied: u32,
    /// How many pages the image has.
    pub pages: u32,
}

impl Record {
    /// The record's length.
    pub const BYTES: u32 = 28;
    /// "OTAU".
    const MAGIC: u32 = 0x4F54_4155;
    const APPLYING: u32 = 0x02;

    /// The record of an installation that has copied nothing yet.
    pub fn new(start: &Start) -> Self {
        let Start { size_bytes, crc32, version, .. } = *start;
        Self { size_bytes, crc32, version, pages_copied: 0, pages: size_bytes.div_ceil(PAGE_BYTES) }
    }

    /// The record in flash, if it says that an installation is in progress.
    pub fn read(flash: &mut impl NorFlash) -> Option<Self> {
        let mut words = [[0; 4]; 7];
        flash.read(RECORD, words.as_flattened_mut()).ok()?;
        let [magic, state, size_bytes, crc32, version, pages_copied, pages] =
            words.map(u32::from_le_bytes);
        let applying = magic == Self::MAGIC && state & 0xFF == Self::APPLYING;
        applying.then_some(Self { size_bytes, crc32, version, pages_copied, pages })
    }

    /// Erases the record's page and writes the record.
    pub fn write<F: NorFlash>(&self, flash: &mut F) -> Result<(), F::Error> {
        let Self { size_bytes, crc32, version, pages_copied, pages } = *self;
        let words = [Self::MAGIC, Self::APPLYING, size_bytes, crc32, version, pages_copied, pages];
        flash::erase_page(flash, RECORD_PAGE)?;
        flash.write(RECORD, words.map(u32::to_le_bytes).as_flattened())
    }

    /// Erases the record's page, unless it is blank.
    pub fn clear<F: NorFlash>(flash: &mut F) -> Result<(), F::Error> {
        flash::erase_used(flash, RECORD_PAGE..RECORD_PAGE + PAGE_BYTES)
    }
}
