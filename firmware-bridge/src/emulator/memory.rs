//! All that an app can change, and its way to that and to flash.

use sidetwin_cortex_m::{AREA_BYTES, Bus, Plain};
use sidetwin_platform::layout::{APP, APP_RAM};

use super::heap::Heap;
use super::map::{HEAP, PLATFORM_PAGE, STACK};
use super::program::Program;

const _: () = assert!(AREA_BYTES == (STACK.end - STACK.start) as usize);
const _: () = assert!(AREA_BYTES == (APP_RAM.end - APP_RAM.start) as usize);

/// What an app finds again in its next callback.
#[derive(Clone)]
pub struct Memory {
    /// The RAM, and then the stack.
    areas: [[u8; AREA_BYTES]; 2],
    pub heap: Heap,
}

impl Default for Memory {
    fn default() -> Self {
        Self { areas: [[0; AREA_BYTES]; 2], heap: Heap::default() }
    }
}

/// Where the areas lie.
const STARTS: [u32; 2] = [APP_RAM.start, STACK.start];

/// The area that `address` may be in, and its offset there.
#[inline(always)]
fn locate(address: u32) -> (usize, usize) {
    let area = usize::from(address < APP_RAM.start);
    (area, address.wrapping_sub(STARTS[area]) as usize)
}

fn is_heap(address: u32, size_bytes: usize) -> bool {
    HEAP.contains(&address) && size_bytes <= (HEAP.end - address) as usize
}

impl Memory {
    /// The RAM and the stack, beside the flash of `program`.
    #[inline(always)]
    pub fn plain<'a>(&'a mut self, program: &'a Program) -> Plain<'a> {
        Plain::new((STARTS, &mut self.areas), (PLATFORM_PAGE.start, program.flash()))
    }

    /// Fills `bytes` from `address`, if they are all in stack, RAM or heap.
    #[inline(always)]
    pub fn read(&self, address: u32, bytes: &mut [u8]) -> bool {
        let (area, offset) = locate(address);
        if let Some(stored) = self.areas[area].get(offset..offset.saturating_add(bytes.len())) {
            bytes.copy_from_slice(stored);
        } else if is_heap(address, bytes.len()) {
            self.heap.read(address, bytes);
        } else {
            return false;
        }
        true
    }

    /// Stores `bytes` at `address`, if the app may. Tells whether it did.
    #[inline(always)]
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> bool {
        let (area, offset) = locate(address);
        let Some(stored) = self.areas[area].get_mut(offset..offset.saturating_add(bytes.len()))
        else {
            return is_heap(address, bytes.len()) && self.heap.write(address, bytes);
        };
        stored.copy_from_slice(bytes);
        true
    }
}

/// What the processor can reach. With `COUNTS`, it also counts the instructions that run.
pub struct AppBus<'a, const COUNTS: bool> {
    pub program: &'a Program,
    pub memory: &'a mut Memory,
    /// By halfword of the app partition.
    pub counts: &'a mut [u64],
}

impl<const COUNTS: bool> Bus for AppBus<'_, COUNTS> {
    const TRACES: bool = COUNTS;

    #[inline(always)]
    fn read<const N: usize>(&mut self, address: u32) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        (self.memory.read(address, &mut bytes) || self.program.read(address, &mut bytes))
            .then_some(bytes)
    }

    #[inline(always)]
    fn write<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> bool {
        self.memory.write(address, &bytes)
    }

    #[inline(always)]
    fn plain(&mut self) -> Option<Plain<'_>> {
        Some(self.memory.plain(self.program))
    }

    #[inline(always)]
    fn trace(&mut self, pc: u32) {
        if let Some(count) = self.counts.get_mut(pc.wrapping_sub(APP.start) as usize / 2) {
            *count += 1;
        }
    }
}
