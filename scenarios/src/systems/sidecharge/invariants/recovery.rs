//! What must come right once a `Heal` step has ended every fault.

use std::ops::Range;

use sidetwin_cloud_model::OtaState;
use sidetwin_protocol::ota::Phase;
use sidetwin_sim_core::{Check, Checker, Duration, Grace, Instant, Values};

use super::{Id, Limits, SETTLE, uplink_budget};
use crate::Checkpoint;

/// How long a home without an update is watched at most. An app that sends twice its allowance
/// has nearly used up its spare uplinks by then.
const LONGEST_WATCH: Duration = Duration::from_hours(3);

/// What the invariants of recovery know of a scenario.
#[derive(Clone, Copy)]
pub(in crate::systems::sidecharge) struct Recovery {
    /// The time that its largest update may take.
    pub longest_update: Duration,
    /// Whether its boards begin with a usable app.
    pub has_app: bool,
    /// Whether the app reports the build number that a `Deploy` gave it.
    pub reports_version: bool,
    /// Whether the twin can tell which uplinks the cloud has stored.
    pub sees_history: bool,
    pub limits: Limits,
}

/// From when on something is wrong, given these values. `NEVER` if it is not.
type WrongFrom = fn(&Recovery, &Values) -> Instant;

fn wrong_if(condition: bool) -> Instant {
    if condition { Instant::ZERO } else { Instant::NEVER }
}

impl Recovery {
    pub fn checks(self) -> [Check; 5] {
        let picture = [
            Id::AppRunning,
            Id::PilotState,
            Id::CloudPilot,
            Id::Blocking,
            Id::CloudAllowed,
            Id::AppVersion,
            Id::CloudVersion,
        ];
        let car = [
            Id::Plugged,
            Id::Charging,
            Id::Battery,
            Id::Cool,
            Id::Heat,
            Id::Tripped,
            Id::HoldUntil,
        ];
        [
            self.check(
                "ota-ends",
                "after healing, an update completes or is aborted in the time that its size allows",
                &[Id::Ota],
                self.longest_update,
                Self::update_open,
            ),
            self.check(
                "cloud-converges",
                "after healing, the app runs, and the cloud has the home's pilot, relay and version",
                &picture,
                SETTLE,
                Self::picture_wrong,
            ),
            self.check(
                "history-kept",
                "after healing, the cloud has every report that the link confirmed to the device",
                &[Id::Missing],
                SETTLE,
                Self::report_missing,
            ),
            self.check(
                "charging-resumes",
                "after healing, a car charges unless it is full, or a call or an order forbids it",
                &car,
                SETTLE,
                Self::car_waits,
            ),
            uplink_budget::check(self.limits.uplinks_per_hour),
        ]
    }

    /// Whether none of the checks has anything left to wait for.
    pub fn is_settled(&self, checkpoint: &Checkpoint<'_>) -> bool {
        let Checkpoint { since_last_step, interval, previous, values, .. } = *checkpoint;
        if since_last_step >= LONGEST_WATCH && values[Id::Ota] == f64::from(OtaState::Idle as u8) {
            return true;
        }
        // A pause without an end keeps the car waiting for ever, and rightly.
        let is_open = |wrong: &WrongFrom| wrong(self, values) < Duration::LIMIT.into();
        let waits: [WrongFrom; 4] =
            [Self::update_open, Self::picture_wrong, Self::report_missing, Self::car_waits];
        let installs = [Phase::Complete, Phase::Applying]
            .iter()
            .any(|&phase| values[Id::OtaPhase] == f64::from(phase as u8));
        let allowance = f64::from(self.limits.uplinks_per_hour) * interval.as_secs_f64() / 3600.0;
        let is_quiet = values[Id::Reports] - previous[Id::Reports] <= allowance.ceil();
        let has_rebooted = values[Id::Boots] != previous[Id::Boots];
        since_last_step >= SETTLE + interval
            && !waits.iter().any(is_open)
            && !installs
            && !has_rebooted
            && is_quiet
    }

    fn check(
        self,
        name: &str,
        rule: &'static str,
        reads: &[Id],
        allowed: Duration,
        wrong_from: WrongFrom,
    ) -> Check {
        let checker = Recovers { recovery: self, wrong_from, allowed, grace: Grace::default() };
        Check::invariant(name, rule, reads.iter().copied().chain([Id::Healed]), checker)
    }

    fn update_open(&self, values: &Values) -> Instant {
        wrong_if(values[Id::Ota] == f64::from(OtaState::Sending as u8))
    }

    fn picture_wrong(&self, values: &Values) -> Instant {
        if !values.is(Id::AppRunning) {
            return wrong_if(self.has_app);
        }
        if !self.sees_history {
            return Instant::NEVER;
        }
        // Not every image's head, or every format of telemetry, gives a version.
        let versions_known =
            self.reports_version && values.is(Id::CloudVersion) && values.is(Id::AppVersion);
        wrong_if(
            values[Id::CloudPilot] != values[Id::PilotState]
                || values.is(Id::CloudAllowed) == values.is(Id::Blocking)
                || (versions_known && values[Id::CloudVersion] != values[Id::AppVersion]),
        )
    }

    fn report_missing(&self, values: &Values) -> Instant {
        wrong_if(self.sees_history && values.is(Id::Missing))
    }

    fn car_waits(&self, values: &Values) -> Instant {
        let waits =
            values.is(Id::Plugged) && !values.is(Id::Charging) && values[Id::Battery] < 100.0;
        let forbidden = values.is(Id::Cool) || values.is(Id::Heat) || values.is(Id::Tripped);
        wrong_if(waits && !forbidden).max(Duration::from_secs_f64(values[Id::HoldUntil]).into())
    }
}

/// Broken when something stays wrong for `allowed`, while no fault is at work.
#[derive(Clone)]
struct Recovers {
    recovery: Recovery,
    wrong_from: WrongFrom,
    allowed: Duration,
    grace: Grace,
}

impl Checker for Recovers {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        let from = match values.is(Id::Healed) {
            true => (self.wrong_from)(&self.recovery, values),
            false => Instant::NEVER,
        };
        // An order may run out long after these values began to hold.
        let wrong = from.max(held.start).min(held.end)..held.end;
        let expiry =
            self.grace.expiry(&wrong, from < held.end, self.allowed).max(from + self.allowed);
        (expiry < held.end).then_some(expiry.max(held.start))
    }
}
