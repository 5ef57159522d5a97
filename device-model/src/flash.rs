//! The nRF52840's NOR flash, with power that can fail in the middle of an operation.
//!
//! It is stricter than the chip: where the chip would fault or store something undefined, this
//! refuses and counts a misuse.

mod asynchronous;

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use embedded_storage::nor_flash::{
    self, ErrorType, MultiwriteNorFlash, NorFlash, NorFlashErrorKind, ReadNorFlash,
};
use serde::{Deserialize, Serialize};
use sidetwin_platform::layout::{FLASH_BYTES, PAGE_BYTES};
use sidetwin_sim_core::{Duration, Stream};

const PAGE: usize = PAGE_BYTES as usize;
// The next three are the limits in the nRF52840 product specification.
const WORD_WRITE_TIME: Duration = Duration::from_micros(41);
const PAGE_ERASE_TIME: Duration = Duration::from_millis(85);
const WRITES_PER_WORD: u8 = 2;

/// When the power fails, relative to an erase or a write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Moment {
    /// The operation has not begun.
    Before,
    /// The cut leaves a torn word or a half-erased page.
    #[default]
    Inside,
    /// The operation has just finished.
    After,
}

/// A power cut that waits for a flash operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PowerCut {
    /// Which erase or write, counted from 1.
    pub operation: u32,
    /// The moment within that operation at which the power fails.
    pub moment: Moment,
    /// How long the power stays off.
    pub off_for: Duration,
}

#[derive(Clone)]
struct Page {
    bytes: [u8; PAGE],
    /// How often each word has been written since the erase.
    writes: [u8; PAGE / 4],
}

/// What a flash holds. Blank pages take no memory, and clones share pages until they write.
#[derive(Clone, Default)]
pub struct Contents(BTreeMap<u32, Arc<Page>>);

impl Contents {
    fn page_mut(&mut self, address: u32) -> &mut Page {
        let blank = || Arc::new(Page { bytes: [0xFF; PAGE], writes: [0; PAGE / 4] });
        Arc::make_mut(self.0.entry(address / PAGE_BYTES).or_insert_with(blank))
    }

    /// Blanks the pages that `range` touches, as a programmer would.
    pub fn erase(&mut self, range: Range<u32>) {
        let pages = range.start / PAGE_BYTES..range.end.div_ceil(PAGE_BYTES);
        self.0.retain(|page, _| !pages.contains(page));
    }

    /// Clears the bits that are clear in `bytes`. `address` is that of a word.
    pub fn program(&mut self, mut address: u32, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let offset = address as usize % PAGE;
            let (piece, rest) = bytes.split_at(bytes.len().min(PAGE - offset));
            let page = self.page_mut(address);
            for (stored, new) in page.bytes[offset..].iter_mut().zip(piece) {
                *stored &= new;
            }
            let words = &mut page.writes[offset / 4..(offset + piece.len()).div_ceil(4)];
            for writes in words {
                *writes = writes.saturating_add(1);
            }
            (address, bytes) = (address + piece.len() as u32, rest);
        }
    }

    /// Flips the lowest bit of the byte at `address`, as wear or radiation would.
    pub fn flip_bit(&mut self, address: u32) {
        self.page_mut(address).bytes[address as usize % PAGE] ^= 1;
    }

    /// Fills `bytes` from `address`.
    pub fn read(&self, mut address: u32, mut bytes: &mut [u8]) {
        while !bytes.is_empty() {
            let offset = address as usize % PAGE;
            let (piece, rest) = bytes.split_at_mut(bytes.len().min(PAGE - offset));
            match self.0.get(&(address / PAGE_BYTES)) {
                Some(page) => piece.copy_from_slice(&page.bytes[offset..offset + piece.len()]),
                None => piece.fill(0xFF),
            }
            (address, bytes) = (address + piece.len() as u32, rest);
        }
    }

    /// The bytes of `range`.
    pub fn to_vec(&self, range: Range<u32>) -> Vec<u8> {
        let mut bytes = vec![0; range.len()];
        self.read(range.start, &mut bytes);
        bytes
    }

    /// Whether writing `word` would need no bit set, and the word has a write left. A byte of
    /// 0xFF is padding.
    fn takes(&self, address: u32, word: &[u8]) -> bool {
        let offset = address as usize % PAGE;
        self.0.get(&(address / PAGE_BYTES)).is_none_or(|page| {
            let mut pairs = page.bytes[offset..].iter().zip(word);
            page.writes[offset / 4] < WRITES_PER_WORD
                && pairs.all(|(stored, &new)| new == 0xFF || stored & new == new)
        })
    }
}

/// The flash of one board.
pub struct Flash {
    /// What it holds, as a debug probe sees it.
    pub contents: Contents,
    /// How many erases and writes the firmware has begun.
    pub operations: u32,
    /// How many operations broke the rules of NOR flash.
    pub misuses: u32,
    /// How many of the coming operations will fail and change nothing.
    pub errors_to_come: u32,
    busy: Duration,
    armed_cuts: VecDeque<PowerCut>,
    /// While set, the chip has no power and every operation fails.
    cut: Option<PowerCut>,
    tearing: Box<Stream>,
}

impl Flash {
    /// A flash that holds `contents`. `tearing` decides what a cut operation leaves.
    pub fn new(contents: Contents, tearing: Stream) -> Self {
        Self {
            contents,
            operations: 0,
            misuses: 0,
            errors_to_come: 0,
            busy: Duration::ZERO,
            armed_cuts: VecDeque::new(),
            cut: None,
            tearing: tearing.into(),
        }
    }

    /// Arms a cut. If one is armed already, this one counts operations from that one on.
    pub fn arm(&mut self, cut: PowerCut) {
        self.armed_cuts.push_back(cut);
    }

    /// Forgets armed cuts and coming errors.
    pub fn repair(&mut self) {
        self.armed_cuts.clear();
        self.errors_to_come = 0;
    }

    /// The cut that has struck since the last call. Taking it makes the flash work again.
    pub fn take_cut(&mut self) -> Option<PowerCut> {
        self.cut.take()
    }

    /// Whether a cut has struck, and has not been taken.
    pub(crate) fn is_cut(&self) -> bool {
        self.cut.is_some()
    }

    /// The time spent erasing and writing since the last call.
    pub fn take_busy_time(&mut self) -> Duration {
        std::mem::take(&mut self.busy)
    }

    /// Runs one operation, whole or torn, under the armed faults.
    fn operate(
        &mut self,
        time: Duration,
        lawful: bool,
        change: impl FnOnce(&mut Contents, Option<&mut Stream>),
    ) -> Result<(), NorFlashErrorKind> {
        if self.cut.is_some() {
            return Err(NorFlashErrorKind::Other);
        }
        self.operations += 1;
        self.busy = self.busy + time;
        if let Some(armed) = self.armed_cuts.front_mut() {
            armed.operation = armed.operation.saturating_sub(1);
            self.cut = self.armed_cuts.pop_front_if(|armed| armed.operation == 0);
        }
        let fails = self.errors_to_come > 0;
        self.errors_to_come -= u32::from(fails);
        self.misuses += u32::from(!lawful);
        let works = lawful && !fails;
        match self.cut.map(|cut| cut.moment) {
            None | Some(Moment::After) if works => change(&mut self.contents, None),
            Some(Moment::Inside) if works => change(&mut self.contents, Some(&mut self.tearing)),
            _ => {}
        }
        if works && self.cut.is_none() { Ok(()) } else { Err(NorFlashErrorKind::Other) }
    }
}

/// The words before a random one are written, and that one gets only some of its zeros.
fn tear_write(contents: &mut Contents, address: u32, bytes: &[u8], stream: &mut Stream) {
    let whole_bytes = 4 * stream.below(bytes.len() as u64 / 4) as usize;
    let mut torn: Vec<u8> = bytes.iter().copied().take(whole_bytes + 4).collect();
    for byte in &mut torn[whole_bytes..] {
        *byte |= stream.below(256) as u8;
    }
    contents.program(address, &torn);
}

/// Some words are erased, some keep their value and some lose only some of their zeros. The
/// shares vary from cut to cut, so that both a nearly blank and a nearly intact page occur.
fn tear_erase(contents: &mut Contents, address: u32, stream: &mut Stream) {
    let progress = stream.unit();
    let page = contents.page_mut(address);
    for word in page.bytes.as_chunks_mut::<4>().0 {
        let ease = stream.between(0.1, 0.9);
        if ease < progress - 0.1 {
            *word = [0xFF; 4];
        } else if ease < progress {
            for byte in word {
                *byte |= stream.below(256) as u8;
            }
        }
    }
    // Whatever it reads as, the page must be erased again before it can be trusted.
    page.writes.fill(WRITES_PER_WORD);
}

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, address: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        nor_flash::check_read(self, address, bytes.len()).inspect_err(|_| self.misuses += 1)?;
        self.contents.read(address, bytes);
        Ok(())
    }

    fn capacity(&self) -> usize {
        FLASH_BYTES as usize
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = PAGE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        nor_flash::check_erase(self, from, to).inspect_err(|_| self.misuses += 1)?;
        (from..to).step_by(PAGE).try_for_each(|page| {
            self.operate(PAGE_ERASE_TIME, true, |contents, tearing| match tearing {
                Some(stream) => tear_erase(contents, page, stream),
                None => contents.erase(page..page + PAGE_BYTES),
            })
        })
    }

    fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        nor_flash::check_write(self, address, bytes.len()).inspect_err(|_| self.misuses += 1)?;
        let mut words = (address..).step_by(4).zip(bytes.chunks(4));
        let lawful = words.all(|(at, word)| self.contents.takes(at, word));
        let time = WORD_WRITE_TIME * (bytes.len() as u64 / 4);
        self.operate(time, lawful, |contents, tearing| match tearing {
            Some(stream) => tear_write(contents, address, bytes, stream),
            None => contents.program(address, bytes),
        })
    }
}

/// A word may be written twice between two erases. A third write is a misuse.
impl MultiwriteNorFlash for Flash {}
