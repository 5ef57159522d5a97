//! Whole seconds, kept from the wrapping uptime.

/// Counts seconds from a known moment. `advance` must be called more often than the uptime wraps.
#[derive(Clone, Copy, Default)]
pub struct Clock {
    seconds: u32,
    /// The uptime at which `seconds` began.
    anchor_ms: u32,
}

impl Clock {
    pub fn new(seconds: u32, now_ms: u32) -> Self {
        Self { seconds, anchor_ms: now_ms }
    }

    /// Catches up, and gives the time.
    pub fn advance(&mut self, now_ms: u32) -> u32 {
        let elapsed_s = now_ms.wrapping_sub(self.anchor_ms) / 1000;
        self.seconds = self.seconds.saturating_add(elapsed_s);
        self.anchor_ms = self.anchor_ms.wrapping_add(elapsed_s * 1000);
        self.seconds
    }

    /// The time until `second` begins.
    pub fn until_ms(&self, second: u32, now_ms: u32) -> u32 {
        let from_anchor_ms = second.saturating_sub(self.seconds).saturating_mul(1000);
        from_anchor_ms.saturating_sub(now_ms.wrapping_sub(self.anchor_ms))
    }
}

/// The wall clock, once the cloud has set it.
#[derive(Clone, Copy)]
pub struct Sync {
    pub clock: Clock,
    pub synced_s: u32,
    pub watermark_s: u32,
}
