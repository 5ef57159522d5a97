//! The memory that a processor sees.

use std::hint::cold_path;
use std::ops::Range;

/// Memory, including the flash that holds the code.
///
/// An access has 1, 2 or 4 bytes, in little-endian order, and may be unaligned. A load from
/// inside the [`Code`](crate::Code) may not reach the bus.
pub trait Bus {
    /// Whether [`Bus::trace`] is called.
    const TRACES: bool = false;

    /// The bytes at `address`, or `None` if they cannot be read.
    fn read<const N: usize>(&mut self, address: u32) -> Option<[u8; N]>;

    /// Stores `bytes` at `address`. Tells whether it could.
    fn write<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> bool;

    /// Lends the memory that is only bytes. The processor is several times as fast while it needs
    /// no other. [`Bus::read`] and [`Bus::write`] must still reach that memory too.
    #[inline(always)]
    fn plain(&mut self) -> Option<Plain<'_>> {
        None
    }

    /// Hears of each instruction before it runs, even one that its IT block skips.
    fn trace(&mut self, _pc: u32) {}
}

/// The size of an area of plain RAM. As a constant, it makes the check of an address short.
pub const AREA_BYTES: usize = 8192;

/// Memory in which an access does nothing else: two areas of RAM, and flash.
#[derive(Debug)]
pub struct Plain<'a> {
    areas: &'a mut [[u8; AREA_BYTES]; 2],
    starts: [u32; 2],
    flash: &'a [u8],
    flash_start: u32,
}

/// How many words the two areas have.
pub const PLAIN_WORDS: usize = 2 * AREA_BYTES / 4;
/// The words of the first area, and then those of the second.
pub type Words = [[u8; 4]; PLAIN_WORDS];

const DATA: usize = 0;
const STACK: usize = 1;

impl<'a> Plain<'a> {
    /// The first area holds data and the second the stack, at the addresses in `starts`. Nothing
    /// may overlap.
    #[inline(always)]
    pub fn new(
        (starts, areas): ([u32; 2], &'a mut [[u8; AREA_BYTES]; 2]),
        (flash_start, flash): (u32, &'a [u8]),
    ) -> Self {
        Self { areas, starts, flash, flash_start }
    }

    /// Where `address` lies in `area`, if so many bytes from there on do too.
    #[inline(always)]
    fn offset(&self, area: usize, address: u32, size_bytes: usize) -> Option<usize> {
        let offset = address.wrapping_sub(self.starts[area]) as usize;
        (offset <= AREA_BYTES - size_bytes).then_some(offset)
    }

    #[inline(always)]
    pub(crate) fn words(&mut self) -> &mut Words {
        words(self.areas)
    }

    /// Where `address` lies in the [`Words`], in bytes.
    pub(crate) fn ram_offset(&self, address: u32, size_bytes: usize) -> Option<usize> {
        let in_stack = || Some(AREA_BYTES + self.offset(STACK, address, size_bytes)?);
        self.offset(DATA, address, size_bytes).or_else(in_stack)
    }

    pub(crate) fn flash_addresses(&self) -> Range<u32> {
        self.flash_start..self.flash_start.saturating_add(self.flash.len() as u32)
    }

    /// Gives the RAM as it is, and memory whose accesses go to a `copy` of that instead.
    pub(crate) fn divert(self, copy: &'a mut [[u8; AREA_BYTES]; 2]) -> (&'a Words, Self) {
        *copy = *self.areas;
        (words(self.areas), Self { areas: copy, ..self })
    }

    /// The `N` words from `address` on, if all are in the stack's area.
    #[inline(always)]
    pub(crate) fn stack_words<const N: usize>(self, address: u32) -> Option<&'a mut [[u8; 4]; N]> {
        let offset = self.offset(STACK, address, 4 * N)?;
        self.areas[STACK][offset..][..4 * N].as_chunks_mut().0.first_chunk_mut()
    }

    #[inline(always)]
    fn ram<const N: usize>(&mut self, address: u32) -> Option<&mut [u8; N]> {
        if let Some(offset) = self.offset(DATA, address, N) {
            return self.areas[DATA][offset..].first_chunk_mut();
        }
        cold_path();
        let offset = self.offset(STACK, address, N)?;
        self.areas[STACK][offset..].first_chunk_mut()
    }
}

#[inline(always)]
fn words(areas: &mut [[u8; AREA_BYTES]; 2]) -> &mut Words {
    areas.as_flattened_mut().as_chunks_mut().0.try_into().expect("the areas hold whole words")
}

impl Bus for Plain<'_> {
    #[inline(always)]
    fn read<const N: usize>(&mut self, address: u32) -> Option<[u8; N]> {
        if let Some(bytes) = self.ram(address) {
            return Some(*bytes);
        }
        let offset = address.wrapping_sub(self.flash_start) as usize;
        self.flash.get(offset..offset.wrapping_add(N))?.first_chunk().copied()
    }

    #[inline(always)]
    fn write<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> bool {
        self.ram(address).map(|place| *place = bytes).is_some()
    }

    #[inline(always)]
    fn plain(&mut self) -> Option<Plain<'_>> {
        Some(Plain::new((self.starts, self.areas), (self.flash_start, self.flash)))
    }
}
