//! An image on its way into staging.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;
use sidetwin_protocol::ota::{CHUNK_BYTES, MAX_DELTA_CHUNKS, MAX_IMAGE_BYTES, Start, Status};

use crate::flash;
use crate::layout::{APP, STAGING};

/// A validated START, and which of its chunks have arrived.
#[derive(Clone, Debug)]
pub struct Transfer {
    start: Start,
    received: u16,
    /// For a delta, a bit for each chunk in staging; the others are still only in the app.
    delta: Option<[u8; MAX_DELTA_CHUNKS as usize / 8]>,
}

impl Transfer {
    /// `None` if the sizes and counts do not make sense.
    pub(crate) fn new(start: Start) -> Option<Self> {
        // One-byte chunks would write each flash word four times.
        let sized = (1..=MAX_IMAGE_BYTES).contains(&start.size_bytes)
            && (2..=CHUNK_BYTES).contains(&usize::from(start.chunk_bytes));
        if !sized {
            return None;
        }
        let image_chunks = start.size_bytes.div_ceil(start.chunk_bytes.into());
        let is_delta = u32::from(start.chunks) < image_chunks;
        let counted = (1..=image_chunks).contains(&start.chunks.into())
            && (!is_delta || image_chunks <= MAX_DELTA_CHUNKS);
        counted.then(|| Self { start, received: 0, delta: is_delta.then_some([0; _]) })
    }

    /// The START message that announced the transfer.
    pub fn start(&self) -> &Start {
        &self.start
    }

    pub(crate) fn received(&self) -> u16 {
        self.received
    }

    fn is_staged(&self, index: u32) -> bool {
        self.delta.as_ref().is_none_or(|bits| bits[index as usize / 8] & (1 << (index % 8)) != 0)
    }

    /// Stores one chunk. A repeat is accepted and changes nothing.
    pub(crate) fn store(&mut self, flash: &mut impl NorFlash, index: u16, data: &[u8]) -> Status {
        let chunk_bytes = u32::from(self.start.chunk_bytes);
        let offset = u32::from(index) * chunk_bytes;
        if self.delta.is_none() && index != self.received {
            return if index < self.received { Status::Ok } else { Status::CrcError };
        }
        if data.len() as u32 != self.start.size_bytes.saturating_sub(offset).min(chunk_bytes) {
            return Status::SizeError;
        }
        if self.delta.is_some() && self.is_staged(index.into()) {
            return Status::Ok;
        }
        if flash::write_padded(flash, STAGING.start + offset, data).is_err() {
            return Status::FlashError;
        }
        if let Some(bits) = &mut self.delta {
            bits[usize::from(index) / 8] |= 1 << (index % 8);
        }
        self.received += 1;
        Status::Ok
    }

    /// Splits `offsets` into runs that are wholly in staging (true) or wholly not.
    fn runs(&self, offsets: Range<u32>) -> impl Iterator<Item = (Range<u32>, bool)> {
        let chunk_bytes = u32::from(self.start.chunk_bytes);
        let mut from = offsets.start;
        core::iter::from_fn(move || {
            if from >= offsets.end {
                return None;
            }
            let first = from / chunk_bytes;
            let staged = self.is_staged(first);
            let mut later = first + 1..offsets.end.div_ceil(chunk_bytes);
            let other = later.find(|&index| self.is_staged(index) != staged);
            let to = other.map_or(offsets.end, |index| index * chunk_bytes);
            Some((core::mem::replace(&mut from, to)..to, staged))
        })
    }

    /// Shows these `offsets` of the new image to `visit`, wherever each byte is kept.
    pub fn scan<F: NorFlash>(
        &self,
        flash: &mut F,
        offsets: Range<u32>,
        mut visit: impl FnMut(&[u8]),
    ) -> Result<(), F::Error> {
        self.runs(offsets).try_for_each(|(run, staged)| {
            let base = if staged { STAGING.start } else { APP.start };
            flash::scan(flash, base + run.start..base + run.end, &mut visit)
        })
    }

    /// Fills `bytes` from `offset` of the new image.
    pub fn read<F: NorFlash>(
        &self,
        flash: &mut F,
        offset: u32,
        bytes: &mut [u8],
    ) -> Result<(), F::Error> {
        let mut filled = 0;
        self.scan(flash, offset..offset + bytes.len() as u32, |piece| {
            bytes[filled..filled + piece.len()].copy_from_slice(piece);
            filled += piece.len();
        })
    }

    /// Copies what a delta left out from the app, so that staging holds the whole image.
    pub(crate) fn complete_in_staging<F: NorFlash>(
        &mut self,
        flash: &mut F,
    ) -> Result<(), F::Error> {
        for (run, _) in self.runs(0..self.start.size_bytes).filter(|(_, staged)| !staged) {
            flash::copy(flash, APP.start, STAGING.start, run)?;
        }
        self.delta = None;
        Ok(())
    }
}
