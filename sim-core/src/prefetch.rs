//! Hints that bring a subject's state into the processor's cache before it is needed.
//!
//! The members of a large fleet take turns, so each has left the cache by its next one. Waiting
//! for its memory line by line then takes as long as its work. Hints change no result.

const LINE_BYTES: usize = 64;
/// The number that `branches` gives the cache next to the core.
const NEAREST_CACHE: i32 = 0;

/// Asks for the bytes of `value`, but not for what it points to.
#[inline]
pub fn value<T: ?Sized>(value: &T) {
    bytes(std::ptr::from_ref(value).cast(), size_of_val(value));
}

/// Asks for `count` places from the start of `items` on, whether or not they are filled yet.
#[inline]
pub fn places<T>(items: &[T], count: usize) {
    bytes(items.as_ptr().cast(), count * size_of::<T>());
}

#[inline]
fn bytes(start: *const u8, length: usize) {
    let before = start.addr() % LINE_BYTES;
    for line in 0..(before + length).div_ceil(LINE_BYTES) {
        branches::prefetch_read_data::<u8, NEAREST_CACHE>(
            start.wrapping_sub(before).wrapping_add(line * LINE_BYTES),
        );
    }
}
