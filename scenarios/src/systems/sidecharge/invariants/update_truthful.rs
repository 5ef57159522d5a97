//! An update that the cloud calls complete is one that the device runs.

use std::ops::Range;

use sidetwin_cloud_model::OtaState;
use sidetwin_sim_core::{Check, Checker, Duration, Grace, Instant, Values};

use super::Id;

const TRUE_WITHIN: Duration = Duration::from_mins(20);

pub(super) fn check() -> Check {
    let rule = "20 minutes after the cloud has called an update complete, the device runs it or \
                the cloud has reopened it";
    let reads = [Id::Ota, Id::Updated, Id::AppRunning, Id::AppDamaged, Id::Powered];
    Check::invariant("update-truthful", rule, reads, UpdateTruthful::default())
}

#[derive(Clone, Default)]
struct UpdateTruthful {
    /// Once it has run, a later deploy or a later fault makes no lie of this one.
    has_run: bool,
    untrue: Grace,
}

impl Checker for UpdateTruthful {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        let is_complete = values[Id::Ota] == f64::from(OtaState::Complete as u8);
        let runs = values.is(Id::Updated) && values.is(Id::AppRunning);
        self.has_run = is_complete && (self.has_run || runs);
        // Nobody can tell what a device without power would run.
        let is_untrue = is_complete && !self.has_run && values.is(Id::Powered);
        // Nor which image a damaged app once was. `app-intact` reports that.
        let is_untrue = is_untrue && !(values.is(Id::AppDamaged) && values.is(Id::AppRunning));
        let expiry = self.untrue.expiry(&held, is_untrue, TRUE_WITHIN);
        (expiry < held.end).then_some(expiry)
    }
}
