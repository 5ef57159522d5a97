//! The memory that a processor sees.

/// Memory, including the flash that holds the code.
///
/// An access has 1, 2 or 4 bytes, in little-endian order, and may be unaligned. A load of a
/// constant that lies inside the [`Code`](crate::Code) may not reach the bus.
pub trait Bus {
    /// Whether [`Bus::trace`] is called.
    const TRACES: bool = false;

    /// The bytes at `address`, or `None` if they cannot be read.
    fn read<const N: usize>(&mut self, address: u32) -> Option<[u8; N]>;

    /// Stores `bytes` at `address`. Tells whether it could.
    fn write<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> bool;

    /// The bytes from `address` to the end of the stack's memory, if that is where it points and
    /// they are plain RAM.
    ///
    /// This is only for speed. With it, `PUSH` and `POP` ask once, and not once for each word.
    #[inline(always)]
    fn stack(&mut self, _address: u32) -> Option<&mut [u8]> {
        None
    }

    /// Hears of each instruction before it runs, even one that its IT block skips.
    fn trace(&mut self, _pc: u32) {}
}
