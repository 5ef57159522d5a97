//! What an update engine can reach. `sdk/ota/engine.ld` has the same addresses.

use std::ops::Range;

use sidetwin_cortex_m::Bus;
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::layout::FLASH_BYTES;

use super::super::map::{NULL_BYTES, PLATFORM_PAGE};

/// The part of the platform's flash that holds the module.
pub const CODE: Range<u32> = 0x1_0000..PLATFORM_PAGE.start;
/// Room for its variables.
pub const RAM: Range<u32> = 0x2000_0000..0x2002_0000;
/// The size of a call's stack. No thread of the deployed platform has more.
pub const STACK_BYTES: u32 = 16_384;
/// Where that stack lies. Nothing is mapped near it, so that an overflow faults at once.
pub const STACK: Range<u32> = 0x2003_0000..0x2003_0000 + STACK_BYTES;

/// The memory of one call. With `COUNTS`, it also counts the instructions that run.
pub struct Memory<'a, const COUNTS: bool = false> {
    pub code: &'a [u8],
    pub ram: &'a mut [u8],
    pub stack: &'a mut [u8],
    /// The chip maps its flash into memory, so an engine may read it through a pointer.
    pub flash: &'a Contents,
    /// By halfword of the code.
    pub counts: &'a mut [u64],
}

fn offsets(start: u32, address: u32, size_bytes: usize) -> Range<usize> {
    let offset = address.wrapping_sub(start) as usize;
    offset..offset.saturating_add(size_bytes)
}

impl<'a, const COUNTS: bool> Memory<'a, COUNTS> {
    /// The same memory, counting instructions.
    pub fn counting(self) -> Memory<'a, true> {
        let Self { code, ram, stack, flash, counts } = self;
        Memory { code, ram, stack, flash, counts }
    }

    /// Fills `bytes` from `address`. Tells whether the engine may read them all.
    #[inline]
    pub fn load(&self, address: u32, bytes: &mut [u8]) -> bool {
        let (start, area) = match address {
            _ if address >= STACK.start => (STACK.start, &*self.stack),
            _ if address >= RAM.start => (RAM.start, &*self.ram),
            _ => (CODE.start, self.code),
        };
        if let Some(stored) = area.get(offsets(start, address, bytes.len())) {
            bytes.copy_from_slice(stored);
            return true;
        }
        let is_flash =
            address >= NULL_BYTES && offsets(0, address, bytes.len()).end <= FLASH_BYTES as usize;
        if is_flash {
            self.flash.read(address, bytes);
        }
        is_flash
    }

    /// Stores `bytes` at `address`, if the engine may. Tells whether it did.
    #[inline]
    pub fn store(&mut self, address: u32, bytes: &[u8]) -> bool {
        let (start, area) = match address >= STACK.start {
            true => (STACK.start, &mut *self.stack),
            false => (RAM.start, &mut *self.ram),
        };
        let Some(stored) = area.get_mut(offsets(start, address, bytes.len())) else { return false };
        stored.copy_from_slice(bytes);
        true
    }
}

impl<const COUNTS: bool> Bus for Memory<'_, COUNTS> {
    const TRACES: bool = COUNTS;

    #[inline]
    fn read<const N: usize>(&mut self, address: u32) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.load(address, &mut bytes).then_some(bytes)
    }

    #[inline]
    fn write<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> bool {
        self.store(address, &bytes)
    }

    #[inline]
    fn trace(&mut self, pc: u32) {
        if let Some(count) = self.counts.get_mut(pc.wrapping_sub(CODE.start) as usize / 2) {
            *count += 1;
        }
    }
}
