//! An installation that no power cut can spoil.
//!
//! 1. Staging holds the whole image before the app is touched, so any page can be copied again.
//! 2. The record is written once. Progress is marked in the words after it, never by erasing.
//! 3. The app's first page is erased first and written last, so that a half-copied app has no
//!    magic and cannot run, even if the flash fails for good.
//! 4. The record is cleared only once the app's checksum is right.

use embedded_storage::nor_flash::NorFlash;
use sidetwin_protocol::ota::MAX_IMAGE_BYTES;

use crate::layout::{APP, PAGE_BYTES, RECORD, STAGING};
use crate::{Installer, Progress, Record, Transfer, flash};

/// How many failed steps one boot puts up with.
const MAX_FAILURES: u8 = 8;

#[derive(Clone, Copy, Debug, Default)]
enum Step {
    #[default]
    WriteRecord,
    EraseHead,
    /// Pages go from the last to the first.
    Copy(u32),
    Verify,
}

/// The journaled [`Installer`].
#[derive(Clone, Debug, Default)]
pub struct Journaled {
    record: Record,
    next: Step,
    failures: u8,
    /// Set once the checksum has shown that a marked page is wrong after all.
    distrust_marks: bool,
}

impl Journaled {
    fn holds_image(&self, flash: &mut impl NorFlash, area: u32) -> bool {
        flash::crc32(flash, area, self.record.size_bytes).is_ok_and(|crc| crc == self.record.crc32)
    }

    fn mark(page: u32) -> u32 {
        RECORD + Record::BYTES + 4 * page
    }

    /// A mark is begun only after its page is whole, so a torn one counts.
    fn is_copied<F: NorFlash>(&self, flash: &mut F, page: u32) -> Result<bool, F::Error> {
        Ok(!self.distrust_marks && !flash::is_blank(flash, Self::mark(page)..Self::mark(page + 1))?)
    }

    fn copy_page<F: NorFlash>(&self, flash: &mut F, page: u32) -> Result<(), F::Error> {
        let offset = page * PAGE_BYTES;
        flash::erase_page(flash, APP.start + offset)?;
        let offsets = offset..self.record.size_bytes.min(offset + PAGE_BYTES);
        flash::copy(flash, STAGING.start, APP.start, offsets)?;
        if !self.distrust_marks {
            // Without its mark, a page is merely copied again.
            flash.write(Self::mark(page), &[0; 4]).ok();
        }
        Ok(())
    }

    /// Leftovers of a longer app would spoil the baseline that is read back for later deltas.
    fn tidy<F: NorFlash>(&self, flash: &mut F) -> Result<(), F::Error> {
        flash::erase_used(flash, APP.start + self.record.pages * PAGE_BYTES..APP.end)?;
        Record::clear(flash)
    }

    /// The step after this one, or `None` at the end.
    fn try_step<F: NorFlash>(&mut self, flash: &mut F) -> Result<Option<Step>, F::Error> {
        Ok(Some(match self.next {
            // The last chance to keep the old app.
            Step::WriteRecord if !self.holds_image(flash, STAGING.start) => {
                self.failures += 1;
                Step::WriteRecord
            }
            Step::WriteRecord => self.record.write(flash).map(|()| Step::EraseHead)?,
            Step::EraseHead => {
                if self.record.pages > 1 && !self.is_copied(flash, 0)? {
                    flash::erase_page(flash, APP.start)?;
                }
                Step::Copy(self.record.pages - 1)
            }
            Step::Copy(page) => {
                if !self.is_copied(flash, page)? {
                    self.copy_page(flash, page)?;
                }
                page.checked_sub(1).map_or(Step::Verify, Step::Copy)
            }
            Step::Verify if self.holds_image(flash, APP.start) => {
                // The app is whole; if tidying fails, the next boot tries again.
                self.tidy(flash).ok();
                return Ok(None);
            }
            Step::Verify => {
                self.distrust_marks = true;
                // If this was the last try, a wrong app must not keep its magic.
                flash::erase_page(flash, APP.start)?;
                self.failures += 1;
                Step::EraseHead
            }
        }))
    }
}

impl Installer for Journaled {
    /// The record of a failed installation would vouch, by a CRC alone, for bytes whose signature
    /// nobody has checked.
    fn release_staging<F: NorFlash>(&mut self, flash: &mut F) -> Result<(), F::Error> {
        Record::clear(flash)
    }

    fn stage<F: NorFlash>(
        &mut self,
        flash: &mut F,
        transfer: &mut Transfer,
    ) -> Result<(), F::Error> {
        transfer.complete_in_staging(flash)
    }

    fn begin(&mut self, transfer: &Transfer) {
        *self = Self { record: Record::new(transfer.start()), ..Self::default() };
    }

    fn recover<F: NorFlash>(&mut self, flash: &mut F) -> bool {
        let plausible = |record: &Record| {
            (1..=MAX_IMAGE_BYTES).contains(&record.size_bytes)
                && record.pages == record.size_bytes.div_ceil(PAGE_BYTES)
        };
        if let Some(record) = Record::read(flash).filter(plausible) {
            *self = Self { record, next: Step::EraseHead, ..Self::default() };
            if self.holds_image(flash, APP.start) {
                self.tidy(flash).ok();
                return false;
            }
            if self.holds_image(flash, STAGING.start) {
                return true;
            }
        }
        // A record is torn only while being written or cleared, and then the app is whole.
        Record::clear(flash).ok();
        false
    }

    fn step<F: NorFlash>(&mut self, flash: &mut F) -> Progress {
        match self.try_step(flash) {
            Ok(None) => return Progress::Done,
            Ok(Some(next)) => self.next = next,
            Err(_) => self.failures += 1,
        }
        if self.failures < MAX_FAILURES { Progress::More } else { Progress::Failed }
    }
}
