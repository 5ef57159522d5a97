//! What must come right once a `Heal` step has ended every fault.

use std::ops::Range;

use sidetwin_cloud_model::OtaState;
use sidetwin_sim_core::{Check, Checker, Duration, Grace, Instant, Values};

use super::{Id, SETTLE};

/// From when on something is wrong, given these values. `NEVER` if it is not.
type WrongFrom = fn(&Values) -> Instant;

fn wrong_if(condition: bool) -> Instant {
    if condition { Instant::ZERO } else { Instant::NEVER }
}

fn check(
    name: &str,
    rule: &'static str,
    reads: &[Id],
    allowed: Duration,
    wrong_from: WrongFrom,
) -> Check {
    let checker = Recovers { wrong_from, allowed, grace: Grace::default() };
    Check::invariant(name, rule, reads.iter().copied().chain([Id::Healed]), checker)
}

pub(super) fn ota_ends(longest_update: Duration) -> Check {
    let rule = "after healing, an update ends within the time that its image takes";
    check("ota-ends", rule, &[Id::Ota], longest_update, |values| {
        wrong_if(values[Id::Ota] == f64::from(OtaState::Sending as u8))
    })
}

pub(super) fn cloud_converges(has_app: bool) -> Check {
    let rule = "after healing, the app runs, and the cloud's picture comes to match the home";
    let reads = [
        Id::AppRunning,
        Id::PilotState,
        Id::CloudPilot,
        Id::Blocking,
        Id::CloudAllowed,
        Id::AppVersion,
        Id::CloudVersion,
    ];
    let wrong_from: WrongFrom = match has_app {
        true => |values| wrong_if(!values.is(Id::AppRunning) || pictures_differ(values)),
        false => |values| wrong_if(values.is(Id::AppRunning) && pictures_differ(values)),
    };
    check("cloud-converges", rule, &reads, SETTLE, wrong_from)
}

fn pictures_differ(values: &Values) -> bool {
    // Not every image's head, or every format of telemetry, gives a version.
    let versions_known = values.is(Id::CloudVersion) && values.is(Id::AppVersion);
    values[Id::CloudPilot] != values[Id::PilotState]
        || values.is(Id::CloudAllowed) == values.is(Id::Blocking)
        || (versions_known && values[Id::CloudVersion] != values[Id::AppVersion])
}

pub(super) fn history_kept() -> Check {
    let rule = "after healing, the cloud has every report that the link confirmed to the device";
    check("history-kept", rule, &[Id::Missing], SETTLE, |values| wrong_if(values.is(Id::Missing)))
}

pub(super) fn charging_resumes() -> Check {
    let rule = "after healing, a car charges unless it is full, or a call or an order forbids it";
    let reads =
        [Id::Plugged, Id::Charging, Id::Battery, Id::Cool, Id::Heat, Id::Tripped, Id::HoldUntil];
    check("charging-resumes", rule, &reads, SETTLE, |values| {
        let waits =
            values.is(Id::Plugged) && !values.is(Id::Charging) && values[Id::Battery] < 100.0;
        let forbidden = values.is(Id::Cool) || values.is(Id::Heat) || values.is(Id::Tripped);
        wrong_if(waits && !forbidden).max(Duration::from_secs_f64(values[Id::HoldUntil]).into())
    })
}

/// Broken when something stays wrong for `allowed`, while no fault is at work.
#[derive(Clone)]
struct Recovers {
    wrong_from: WrongFrom,
    allowed: Duration,
    grace: Grace,
}

impl Checker for Recovers {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        let from = if values.is(Id::Healed) { (self.wrong_from)(values) } else { Instant::NEVER };
        let expiry =
            self.grace.expiry(&held, from < held.end, self.allowed).max(from + self.allowed);
        (expiry < held.end).then_some(expiry.max(held.start))
    }
}
