//! Deadlines that survive the uptime's wrap.

/// What `remaining_ms` gives when nothing is awaited.
pub const FOREVER_MS: u32 = u32::MAX;

/// A countdown. It holds a start and a length, not an end, so it may run for most of the
/// uptime's 49.7 days, provided that it is looked at before they are over.
#[derive(Clone, Copy, Default)]
pub struct Timer {
    started_ms: u32,
    /// 0 while stopped.
    length_ms: u32,
}

impl Timer {
    pub fn start(&mut self, now_ms: u32, length_ms: u32) {
        *self = Self { started_ms: now_ms, length_ms };
    }

    pub fn stop(&mut self) {
        self.length_ms = 0;
    }

    pub fn is_running(&self) -> bool {
        self.length_ms != 0
    }

    pub fn remaining_ms(&self, now_ms: u32) -> u32 {
        if self.is_running() {
            self.length_ms.saturating_sub(now_ms.wrapping_sub(self.started_ms))
        } else {
            FOREVER_MS
        }
    }

    /// True once, at the first call after the time has run out.
    pub fn expire(&mut self, now_ms: u32) -> bool {
        let expired = self.remaining_ms(now_ms) == 0;
        if expired {
            self.stop();
        }
        expired
    }
}

/// Tells when a condition has lasted too long.
#[derive(Clone, Copy, Default)]
pub struct Sustained {
    timer: Timer,
    raised: bool,
}

impl Sustained {
    /// Whether `condition` has held for more than `limit_ms`.
    pub fn update(&mut self, now_ms: u32, condition: bool, limit_ms: u32) -> bool {
        if !condition {
            *self = Self::default();
        } else if self.timer.is_running() {
            self.raised = self.timer.expire(now_ms);
        } else if !self.raised {
            self.timer.start(now_ms, limit_ms + 1);
        }
        self.raised
    }

    pub fn remaining_ms(&self, now_ms: u32) -> u32 {
        self.timer.remaining_ms(now_ms)
    }
}
