//! The heap behind `malloc` and `free`. Its books are kept outside the app's reach.

use std::collections::BTreeMap;

use super::map::HEAP;

/// Blocks are aligned to this, and at least this far apart, so that an overrun hits no neighbour.
const ALIGN_BYTES: u32 = 8;

/// One app's heap.
#[derive(Clone, Default)]
pub struct Heap {
    /// From the heap's start to the highest byte ever allocated.
    bytes: Vec<u8>,
    /// The end of each block, by its start.
    blocks: BTreeMap<u32, u32>,
}

impl Heap {
    /// The lowest place where `size_bytes` fit.
    pub fn allocate(&mut self, size_bytes: u32) -> Option<u32> {
        let mut start = HEAP.start;
        for (&taken, &end) in &self.blocks {
            if size_bytes.saturating_add(ALIGN_BYTES) <= taken - start {
                break;
            }
            start = end.next_multiple_of(ALIGN_BYTES) + ALIGN_BYTES;
        }
        let end = start.checked_add(size_bytes).filter(|&end| end <= HEAP.end)?;
        self.blocks.insert(start, end);
        self.bytes.resize(self.bytes.len().max((end - HEAP.start) as usize), 0);
        Some(start)
    }

    /// Frees the block that starts at `address`. Tells whether there was one.
    pub fn free(&mut self, address: u32) -> bool {
        self.blocks.remove(&address).is_some()
    }

    /// Fills `bytes` from `address`, which is in the heap. Reading past a block is allowed, since
    /// string functions read whole words.
    pub fn read(&self, address: u32, bytes: &mut [u8]) {
        for (byte, offset) in bytes.iter_mut().zip((address - HEAP.start) as usize..) {
            *byte = self.bytes.get(offset).copied().unwrap_or(0);
        }
    }

    /// Stores `bytes` if they lie within one block. Tells whether they do.
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> bool {
        let block = self.blocks.range(..=address).next_back();
        let fits = block.is_some_and(|(_, &end)| address + bytes.len() as u32 <= end);
        if fits {
            self.bytes[(address - HEAP.start) as usize..][..bytes.len()].copy_from_slice(bytes);
        }
        fits
    }
}
