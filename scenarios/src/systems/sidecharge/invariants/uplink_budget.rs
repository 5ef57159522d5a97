//! The app does not flood the link.

use std::ops::Range;

use sidetwin_sim_core::{Check, Checker, Duration, Grace, Instant, Values};

use super::{Id, SETTLE};

/// Five seconds on a crystal that may be fast.
const MIN_GAP: Duration = Duration::from_millis(4_500);
const REPORTS_PER_CAUSE: f64 = 2.0;
const MOST_SAVED_UP: f64 = 20.0;
/// A change of any of these may call for a report.
const CAUSES: [Id; 7] =
    [Id::PilotState, Id::Charging, Id::Cool, Id::Heat, Id::Blocking, Id::Downlinks, Id::Boots];

pub(super) fn check(uplinks_per_hour: u32) -> Check {
    let rule = "uplinks are 5 s apart and, once healed and settled, those without a cause stay \
                within `limits.uplinks_per_hour`";
    Check::invariant(
        "uplink-budget",
        rule,
        [Id::Reports, Id::Healed].into_iter().chain(CAUSES),
        Budget { reports_per_s: f64::from(uplinks_per_hour) / 3600.0, ..Budget::default() },
    )
}

#[derive(Clone, Default)]
struct Budget {
    reports_per_s: f64,
    healed: Grace,
    causes: [f64; CAUSES.len()],
    reports: f64,
    next_allowed_at: Instant,
    /// Reports sent beyond those earned.
    debt: f64,
}

impl Checker for Budget {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        let causes = CAUSES.map(|id| values[id]);
        let changes = causes
            .iter()
            .zip(std::mem::replace(&mut self.causes, causes))
            .filter(|(new, old)| *new != old)
            .count();
        let sent = values[Id::Reports] - std::mem::replace(&mut self.reports, values[Id::Reports]);
        let hasty = sent > 1.0 || (sent > 0.0 && held.start < self.next_allowed_at);
        if sent > 0.0 {
            self.next_allowed_at = held.start + MIN_GAP;
        }
        let settled = self.healed.expiry(&held, values.is(Id::Healed), SETTLE) <= held.start;
        self.debt =
            if settled { self.debt + sent - REPORTS_PER_CAUSE * changes as f64 } else { 0.0 };
        let broken = hasty || self.debt > MOST_SAVED_UP;
        self.debt =
            (self.debt - self.reports_per_s * (held.end - held.start).as_secs_f64()).max(0.0);
        broken.then_some(held.start)
    }
}
