//! Shares one state among threads that must not wait for one another.
//!
//! The platform offers no lock, and spinning would hang a thread that has preempted the holder. So
//! a thread leaves its work here and takes the state if it is free. If it is not, the holder does
//! that work before it returns.

mod queue;
#[cfg(test)]
mod tests;

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::{AtomicBool, AtomicU32};

pub use queue::CAPACITY;
use queue::Queue;

/// A state, and how it takes the work that was left for it.
pub trait Recipient {
    /// Work of which every instance counts, in order.
    type Event: Copy;

    /// Takes one event from [`Mailbox::post`].
    fn on_event(&mut self, event: Self::Event);
    /// Takes the bits raised by [`Mailbox::signal`] since the last call.
    fn on_signals(&mut self, bits: u32);
}

/// The queue had no room, and the event is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Full;

/// A state and the work that waits for it. It is all zeros when new, so it needs no `.data`.
pub struct Mailbox<R: Recipient> {
    started: AtomicBool,
    /// Whether `state` is initialised and nobody holds it.
    free: AtomicBool,
    signals: AtomicU32,
    queue: Queue<R::Event>,
    state: UnsafeCell<MaybeUninit<R>>,
}

// SAFETY: `free` gives the state to one thread at a time, and the queue gives each event to one.
unsafe impl<R: Recipient<Event: Send> + Send> Sync for Mailbox<R> {}

impl<R: Recipient> Default for Mailbox<R> {
    fn default() -> Self {
        Self::new()
    }
}

impl<R: Recipient> Mailbox<R> {
    /// A mailbox without a state. Work waits until [`Mailbox::start`].
    pub const fn new() -> Self {
        Self {
            started: AtomicBool::new(false),
            free: AtomicBool::new(false),
            signals: AtomicU32::new(0),
            queue: Queue::new(),
            state: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    /// Makes the state and runs `first` on it, ahead of all other work. Returns false, and does
    /// nothing, if there is a state already.
    pub fn start(&self, first: impl FnOnce(&mut R)) -> bool
    where
        R: Default,
    {
        if self.started.swap(true, SeqCst) {
            return false;
        }
        // SAFETY: only one thread gets here, and `free` has never been true.
        first(unsafe { &mut *self.state.get() }.write(R::default()));
        self.release();
        true
    }

    /// Delivers `event`, now or when the holder is done.
    pub fn post(&self, event: R::Event) -> Result<(), Full> {
        let queued = self.queue.push(event);
        self.drain();
        if queued { Ok(()) } else { Err(Full) }
    }

    /// Delivers `bits`, now or when the holder is done. Repeats merge, so this cannot fail.
    pub fn signal(&self, bits: u32) {
        self.signals.fetch_or(bits, SeqCst);
        self.drain();
    }

    /// Runs `work` on the state at once, unless somebody holds it.
    pub fn try_with<T>(&self, work: impl FnOnce(&mut R) -> T) -> Option<T> {
        if !self.free.swap(false, SeqCst) {
            return None;
        }
        // SAFETY: `free` was true, so the state is initialised and now this thread's alone.
        let result = work(unsafe { (*self.state.get()).assume_init_mut() });
        self.release();
        Some(result)
    }

    /// The state, if it has been started.
    ///
    /// # Safety
    /// No other method may be called for as long as the reference lives.
    pub unsafe fn peek(&self) -> Option<&R> {
        // SAFETY: a free state is initialised, and the caller promises that it stays free.
        self.free.load(SeqCst).then(|| unsafe { (*self.state.get()).assume_init_ref() })
    }

    fn release(&self) {
        self.free.store(true, SeqCst);
        self.drain();
    }

    /// A sender leaves work and then looks at `free`; a holder sets `free` and then looks for
    /// work. All four steps are sequentially consistent, so at least one sees the other's.
    fn drain(&self) {
        while (self.queue.has_next() || self.signals.load(SeqCst) != 0)
            && self.free.swap(false, SeqCst)
        {
            // SAFETY: `free` was true, so the state is initialised and now this thread's alone.
            let state = unsafe { (*self.state.get()).assume_init_mut() };
            // SAFETY: only the holder of the state reads the queue.
            if let Some(event) = unsafe { self.queue.pop() } {
                state.on_event(event);
            } else if let bits @ 1.. = self.signals.swap(0, SeqCst) {
                state.on_signals(bits);
            }
            self.free.store(true, SeqCst);
        }
    }
}
