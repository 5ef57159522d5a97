//! Lets a reading count only once it has lasted.

use crate::timer::Timer;
use crate::tuning::tuning;

/// The state of an input, which outlasts one poll that disagrees.
#[derive(Clone, Copy, Default)]
pub struct Debounced<T> {
    pub state: T,
    /// Runs from the first reading that disagreed. A third value does not restart it, or an input
    /// that alternates between two others would keep a state that it has long left.
    pub settling: Timer,
}

impl<T: Copy + PartialEq> Debounced<T> {
    /// Takes what a poll has seen, and tells whether that is now the state.
    pub fn update(&mut self, now_ms: u32, seen: T, at_once: bool) -> bool {
        if at_once || seen == self.state || self.settling.expire(now_ms) {
            self.state = seen;
            self.settling.stop();
            return true;
        }
        if !self.settling.is_running() {
            self.settling.start(now_ms, tuning().settle_ms);
        }
        false
    }
}
