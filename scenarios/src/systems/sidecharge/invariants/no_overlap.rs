//! The car and the compressor take turns.

use std::ops::Range;

use sidetwin_sim_core::{Check, Checker, Duration, Grace, Instant, Values};

use super::Id;

/// Loads that ran together while the device was off get this long to part.
const POWERED_FOR: Duration = Duration::from_secs(5);

pub(super) fn check() -> Check {
    let rule = "while the device has had power for 5 s, car and compressor never draw together";
    Check::invariant(
        "no-overlap",
        rule,
        [Id::Charging, Id::Compressor, Id::Powered],
        NoOverlap::default(),
    )
}

#[derive(Clone, Default)]
struct NoOverlap {
    powered: Grace,
}

impl Checker for NoOverlap {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        let from = self.powered.expiry(&held, values.is(Id::Powered), POWERED_FOR).max(held.start);
        (values.is(Id::Charging) && values.is(Id::Compressor) && from < held.end).then_some(from)
    }
}
