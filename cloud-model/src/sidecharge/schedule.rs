//! The items that the scheduler and the decoder share.

use sidetwin_sim_core::Instant;

use crate::aws::iot_wireless::Receipt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    Window { end: Instant },
    Allow,
}

/// The scheduler's item.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Schedule {
    /// What the device was last told. `None` off peak and during an opt-out.
    pub order: Option<Order>,
    /// When the order last changed between window and allow.
    pub decided_at: Instant,
    pub sent_at: Instant,
    /// Set from the write until the send, so that a time-out between them is made good.
    pub unsent: bool,
    pub opt_out_until: Instant,
    /// The latest end of all windows sent. Until then, one may still arrive late or stay in force.
    pub windows_end: Instant,
}

/// How often mismatches in a row bring the order again.
pub(super) const DIVERGENCE_RESENDS_MAX: u32 = 3;

/// The decoder's count of uplinks in a row that contradict an order.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Divergence {
    pub count: u32,
    /// Identifies the order.
    pub decided_at: Instant,
    pub judged: Option<Receipt>,
}

impl Divergence {
    /// The count, if it belongs to the order in `schedule`, and otherwise 0.
    pub fn count_for(&self, schedule: &Schedule) -> u32 {
        if self.decided_at == schedule.decided_at { self.count } else { 0 }
    }
}
