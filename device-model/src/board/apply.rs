//! The choice of installer, and the one that today's fleet has.

use embedded_storage::nor_flash::NorFlash;
use serde::{Deserialize, Serialize};
use sidetwin_platform::layout::{APP, PAGE_BYTES, RECORD_PAGE, STAGING};
use sidetwin_platform::{Installer, Journaled, Progress, Record, Transfer, flash, image};

/// How a received image replaces the app.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Apply {
    /// Our installer, which survives any power cut.
    #[default]
    Journaled,
    /// The installer of the deployed platform.
    AsDeployed,
}

pub(super) enum AnyInstaller {
    Journaled(Journaled),
    AsDeployed(AsDeployed),
}

impl From<Apply> for AnyInstaller {
    fn from(apply: Apply) -> Self {
        match apply {
            Apply::Journaled => Self::Journaled(Journaled::default()),
            Apply::AsDeployed => Self::AsDeployed(AsDeployed::default()),
        }
    }
}

macro_rules! delegate {
    ($self:ident . $method:ident ( $($argument:expr),* )) => {
        match $self {
            Self::Journaled(installer) => installer.$method($($argument),*),
            Self::AsDeployed(installer) => installer.$method($($argument),*),
        }
    };
}

impl Installer for AnyInstaller {
    fn release_staging<F: NorFlash>(&mut self, flash: &mut F) -> Result<(), F::Error> {
        delegate!(self.release_staging(flash))
    }

    fn stage<F: NorFlash>(
        &mut self,
        flash: &mut F,
        transfer: &mut Transfer,
    ) -> Result<(), F::Error> {
        delegate!(self.stage(flash, transfer))
    }

    fn begin(&mut self, transfer: &Transfer) {
        delegate!(self.begin(transfer));
    }

    fn recover<F: NorFlash>(&mut self, flash: &mut F) -> bool {
        delegate!(self.recover(flash))
    }

    fn step<F: NorFlash>(&mut self, flash: &mut F) -> Progress {
        delegate!(self.step(flash))
    }
}

/// Merges a delta in place, erases the record to update it, and recovers by copying staging
/// unchecked. Each of the three can lose the app to a power cut.
#[derive(Default)]
pub(super) struct AsDeployed {
    record: Record,
    /// Kept in RAM, so recovery no longer knows which chunks of a delta staging holds.
    transfer: Option<Transfer>,
}

impl AsDeployed {
    fn try_step<F: NorFlash>(&mut self, flash: &mut F) -> Result<Option<Progress>, F::Error> {
        let Record { size_bytes, pages_copied, pages, .. } = self.record;
        if self.transfer.is_some() && pages_copied == 0 {
            self.record.write(flash)?;
        }
        if pages_copied >= pages {
            flash.erase(APP.start + pages * PAGE_BYTES, APP.end)?;
            let mut magic = [0; 4];
            flash.read(APP.start, &mut magic)?;
            if magic != image::MAGIC.to_le_bytes() {
                return Ok(None);
            }
            return flash::erase_page(flash, RECORD_PAGE).map(|()| Some(Progress::Done));
        }
        let offset = pages_copied * PAGE_BYTES;
        let mut page = [0xFF; PAGE_BYTES as usize];
        let used_bytes = size_bytes.saturating_sub(offset).min(PAGE_BYTES) as usize;
        match &self.transfer {
            Some(transfer) => transfer.read(flash, offset, &mut page[..used_bytes])?,
            None => flash.read(STAGING.start + offset, &mut page[..used_bytes])?,
        }
        flash::erase_page(flash, APP.start + offset)?;
        flash.write(APP.start + offset, &page[..used_bytes.next_multiple_of(4)])?;
        self.record.pages_copied += 1;
        self.record.write(flash).map(|()| Some(Progress::More))
    }
}

impl Installer for AsDeployed {
    fn stage<F: NorFlash>(&mut self, _: &mut F, _: &mut Transfer) -> Result<(), F::Error> {
        Ok(())
    }

    fn begin(&mut self, transfer: &Transfer) {
        *self = Self { record: Record::new(transfer.start()), transfer: Some(transfer.clone()) };
    }

    fn recover<F: NorFlash>(&mut self, flash: &mut F) -> bool {
        Record::read(flash).map(|record| self.record = record).is_some()
    }

    fn step<F: NorFlash>(&mut self, flash: &mut F) -> Progress {
        // A torn record can count any number of pages. The model stops short of wiping the chip.
        let sane = self.record.pages <= APP.len() as u32 / PAGE_BYTES;
        let progress = if sane { self.try_step(flash).ok().flatten() } else { None };
        progress.unwrap_or(if self.transfer.is_some() {
            Progress::Failed
        } else {
            Progress::Halted
        })
    }
}
