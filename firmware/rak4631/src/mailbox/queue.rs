//! A bounded queue for many writers and one reader, in which nobody ever waits.

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::{AtomicBool, AtomicUsize};

/// How many events can wait. A power of two, so that the counters may wrap.
pub const CAPACITY: usize = 16;

struct Slot<E> {
    filled: AtomicBool,
    event: UnsafeCell<MaybeUninit<E>>,
}

/// All zeros when empty, so that it needs no `.data`.
pub struct Queue<E> {
    claimed: AtomicUsize,
    taken: AtomicUsize,
    slots: [Slot<E>; CAPACITY],
}

impl<E: Copy> Queue<E> {
    pub const fn new() -> Self {
        let slots = [const {
            Slot { filled: AtomicBool::new(false), event: UnsafeCell::new(MaybeUninit::uninit()) }
        }; CAPACITY];
        Self { claimed: AtomicUsize::new(0), taken: AtomicUsize::new(0), slots }
    }

    /// Whether there was room.
    pub fn push(&self, event: E) -> bool {
        let index = loop {
            let index = self.claimed.load(SeqCst);
            // Not `>=`: if `index` is stale the difference may wrap, and the exchange then fails.
            if index.wrapping_sub(self.taken.load(SeqCst)) == CAPACITY {
                return false;
            }
            if self.claimed.compare_exchange(index, index.wrapping_add(1), SeqCst, SeqCst).is_ok() {
                break index;
            }
        };
        let slot = &self.slots[index % CAPACITY];
        // SAFETY: the exchange gave this slot to this thread alone, `taken` shows that the reader
        // has left it, and the reader returns only once it is `filled`.
        unsafe { slot.event.get().write(MaybeUninit::new(event)) };
        slot.filled.store(true, SeqCst);
        true
    }

    /// Whether `pop` would give an event.
    pub fn has_next(&self) -> bool {
        self.slots[self.taken.load(SeqCst) % CAPACITY].filled.load(SeqCst)
    }

    /// The oldest event, unless its writer is still at work.
    ///
    /// # Safety
    /// No other thread may be in this function.
    pub unsafe fn pop(&self) -> Option<E> {
        let index = self.taken.load(SeqCst);
        let slot = &self.slots[index % CAPACITY];
        if !slot.filled.load(SeqCst) {
            return None;
        }
        // SAFETY: the slot is filled, and no writer can claim it until `taken` moves on.
        let event = unsafe { slot.event.get().read().assume_init() };
        slot.filled.store(false, SeqCst);
        self.taken.store(index.wrapping_add(1), SeqCst);
        Some(event)
    }
}
