//! Deadlines that survive the uptime's wrap.

/// A countdown. It holds a start and a length, so no two uptimes are ever compared.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timer {
    started_ms: u32,
    /// 0 while stopped.
    length_ms: u32,
}

impl Timer {
    pub const STOPPED: Self = Self { started_ms: 0, length_ms: 0 };

    pub fn new(now_ms: u32, length_ms: u32) -> Self {
        Self { started_ms: now_ms, length_ms }
    }

    pub fn is_running(&self) -> bool {
        self.length_ms != 0
    }

    /// `None` while stopped.
    pub fn remaining_ms(&self, now_ms: u32) -> Option<u32> {
        let elapsed_ms = now_ms.wrapping_sub(self.started_ms);
        self.is_running().then_some(self.length_ms.saturating_sub(elapsed_ms))
    }

    /// True once, at the first call after the time has run out.
    pub fn expire(&mut self, now_ms: u32) -> bool {
        let expired = self.remaining_ms(now_ms) == Some(0);
        if expired {
            *self = Self::STOPPED;
        }
        expired
    }
}

/// The time until the first of `timers` runs out.
pub fn soonest_ms(now_ms: u32, timers: impl IntoIterator<Item = Timer>) -> Option<u32> {
    timers.into_iter().filter_map(|timer| timer.remaining_ms(now_ms)).min()
}
