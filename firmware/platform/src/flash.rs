//! Flash operations at any alignment and length, through small stack buffers.

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;
use sidetwin_protocol::ota::CRC32;

use crate::layout::PAGE_BYTES;

/// The size of the stack buffers.
pub const BLOCK_BYTES: u32 = 256;

/// Splits `range` where blocks end, so that no word lies in two pieces.
pub fn blocks(range: Range<u32>) -> impl DoubleEndedIterator<Item = Range<u32>> {
    let numbers = range.start / BLOCK_BYTES..range.end.div_ceil(BLOCK_BYTES);
    let pieces = numbers
        .map(move |n| (n * BLOCK_BYTES).max(range.start)..((n + 1) * BLOCK_BYTES).min(range.end));
    pieces.filter(|piece| !piece.is_empty())
}

/// Shows `range` to `visit`, a block at a time.
pub fn scan<F: NorFlash>(
    flash: &mut F,
    range: Range<u32>,
    mut visit: impl FnMut(&[u8]),
) -> Result<(), F::Error> {
    let mut buffer = [0; BLOCK_BYTES as usize];
    blocks(range).try_for_each(|block| {
        let bytes = &mut buffer[..block.len()];
        flash.read(block.start, bytes).map(|()| visit(bytes))
    })
}

/// The CRC-32 of `size_bytes` from `address`.
pub fn crc32<F: NorFlash>(flash: &mut F, address: u32, size_bytes: u32) -> Result<u32, F::Error> {
    let mut digest = CRC32.digest();
    scan(flash, address..address + size_bytes, |bytes| digest.update(bytes))?;
    Ok(digest.finalize())
}

/// Whether all of `range` reads as erased.
pub fn is_blank<F: NorFlash>(flash: &mut F, range: Range<u32>) -> Result<bool, F::Error> {
    let mut common_bits = 0xFF;
    scan(flash, range, |bytes| {
        common_bits = bytes.iter().fold(common_bits, |bits, byte| bits & byte)
    })?;
    Ok(common_bits == 0xFF)
}

/// Erases the page at `address`.
pub fn erase_page<F: NorFlash>(flash: &mut F, address: u32) -> Result<(), F::Error> {
    flash.erase(address, address + PAGE_BYTES)
}

/// Erases the pages of `range` that hold anything. An erase takes 85 ms, and most are blank.
pub fn erase_used<F: NorFlash>(flash: &mut F, range: Range<u32>) -> Result<(), F::Error> {
    for page in range.step_by(PAGE_BYTES as usize) {
        if !is_blank(flash, page..page + PAGE_BYTES)? {
            erase_page(flash, page)?;
        }
    }
    Ok(())
}

/// Writes at most one block, padded to whole words with 0xFF, which changes nothing.
pub fn write_padded<F: NorFlash>(
    flash: &mut F,
    address: u32,
    bytes: &[u8],
) -> Result<(), F::Error> {
    let mut buffer = [0xFF; BLOCK_BYTES as usize + 4];
    let lead = address as usize % 4;
    buffer[lead..lead + bytes.len()].copy_from_slice(bytes);
    flash.write(address - lead as u32, &buffer[..(lead + bytes.len()).next_multiple_of(4)])
}

/// Copies the bytes at `offsets` from one area to the same offsets in another, last block first.
pub fn copy<F: NorFlash>(
    flash: &mut F,
    from: u32,
    to: u32,
    offsets: Range<u32>,
) -> Result<(), F::Error> {
    let mut buffer = [0; BLOCK_BYTES as usize];
    blocks(offsets).rev().try_for_each(|block| {
        let bytes = &mut buffer[..block.len()];
        flash.read(from + block.start, bytes)?;
        write_padded(flash, to + block.start, bytes)
    })
}
