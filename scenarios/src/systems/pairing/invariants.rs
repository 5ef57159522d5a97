//! What must hold in every Pairing run. The `audit` signals come from storage, the radios and the
//! messages on the broker. For each rule, `planted-bugs/` has firmware that breaks it.

use std::ops::Range;

use sidetwin_sim_core::{Check, Checker, Duration, Grace, Instant, Values};

use super::signals::Id;
use crate::Invariant;
use crate::systems::at_most::AtMost;

/// A coordinator takes 100 s to find a node silent, and a node reports every 30 s.
pub(super) const AGREE_WITHIN: Duration = Duration::from_mins(3);

/// The broker takes 15 s to find the coordinator dead.
const STATUS_WITHIN: Duration = Duration::from_secs(20);
/// The specification's limit. It is stated apart from the firmware's, so that it can catch that.
pub(super) const MAX_LISTED: usize = 32;

pub(super) fn all() -> Vec<Invariant> {
    let status_current = Invariant::from(Check::invariant(
        "status-current",
        "while the broker runs, its retained status is never wrong for 20 s",
        [Id::StaleStatus, Id::Boots],
        Settles::new(STATUS_WITHIN, |values| values.is(Id::StaleStatus)),
    ));
    let finds_coordinator = Invariant::within(
        "finds-coordinator",
        "within 3 minutes of the link being good, a bound node is on its coordinator's channel",
        "!radio.good || audit.strays == 0",
        AGREE_WITHIN,
    );
    let strict_only = [status_current, finds_coordinator].map(Invariant::strict_only);
    always_judged().into_iter().map(Invariant::from).chain(strict_only).collect()
}

fn always_judged() -> Vec<Check> {
    let rule = "within 3 minutes of the link being good, node and coordinator agree on a binding";
    vec![
        AtMost::check("approved-only", "nothing binds without approval", Id::Unapproved, 0.0),
        AtMost::check(
            "unique-ids",
            "no two nodes hold or are given the same tower id",
            Id::SharedIds,
            0.0,
        ),
        AtMost::check(
            "table-bounded",
            "the coordinator's events never list more than 32 discovered nodes",
            Id::Listed,
            MAX_LISTED as f64,
        ),
        Check::invariant(
            "agreement",
            rule,
            [Id::Disagreements, Id::Good, Id::Boots],
            Settles::new(AGREE_WITHIN, |values| {
                values.is(Id::Good) && values.is(Id::Disagreements)
            }),
        ),
    ]
}

/// A wrong state must end within a time, which starts afresh with each boot of the coordinator.
#[derive(Clone)]
struct Settles {
    within: Duration,
    is_wrong: fn(&Values) -> bool,
    boots: f64,
    grace: Grace,
}

impl Settles {
    fn new(within: Duration, is_wrong: fn(&Values) -> bool) -> Self {
        Self { within, is_wrong, boots: 0.0, grace: Grace::default() }
    }
}

impl Checker for Settles {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        // A coordinator that has just started has heard from nobody, and has a new connection.
        if std::mem::replace(&mut self.boots, values[Id::Boots]) != values[Id::Boots] {
            self.grace = Grace::default();
        }
        let expiry = self.grace.expiry(&held, (self.is_wrong)(values), self.within);
        (expiry < held.end).then_some(expiry)
    }
}

/// What the invariants judge, from each side's bindings as (node, tower id).
pub(super) struct Audit<'a> {
    /// In the coordinator's storage.
    pub registered: &'a [(usize, u16)],
    /// In the nodes' storage.
    pub stored: &'a [(usize, u16)],
}

impl Audit<'_> {
    /// How many bindings have a tower id that another node has too.
    pub fn shared_ids(&self) -> usize {
        let all = || self.registered.iter().chain(self.stored);
        all()
            .filter(|(node, id)| all().any(|(other, other_id)| other != node && other_id == id))
            .count()
    }

    /// Nodes that are `working` under a binding which the coordinator lacks, and bindings that it takes to
    /// be `online` although the node does not hold them.
    pub fn disagreements(
        &self,
        working: impl Fn(usize) -> bool,
        online: impl Fn(usize) -> bool,
    ) -> usize {
        let orphans = self
            .stored
            .iter()
            .filter(|binding| working(binding.0) && !self.registered.contains(binding));
        let ghosts = self
            .registered
            .iter()
            .filter(|binding| online(binding.0) && !self.stored.contains(binding));
        orphans.count() + ghosts.count()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use bevy_ecs::prelude::{Entity, World};
    use sidetwin_sim_core::{Context, Kernel, Model, Monitor, Phase, Simulation, Watchlist};

    use super::*;

    /// Sets the signals itself, to try the rules at their exact limits.
    struct Forger;

    impl Model for Forger {
        type Event = (Id, f64);

        fn handle(
            &mut self,
            world: &mut World,
            entity: Entity,
            (id, value): (Id, f64),
            context: &mut Context<'_, (Id, f64)>,
        ) {
            context.probe(&mut world.get_mut::<Monitor>(entity).unwrap()).set(id, value);
        }
    }

    fn breaches(changes: &[(u64, Id, f64)]) -> Vec<String> {
        let watchlist = Arc::new(Watchlist::new(super::super::signals::all(1), always_judged()));
        let mut world = World::new();
        let entity = world.spawn(Monitor::new(0, watchlist.clone())).id();
        let mut kernel = Box::new(Kernel::new(world, Forger));
        for &(minute, id, value) in changes {
            kernel.schedule(Duration::from_mins(minute).into(), Phase::Script, entity, (id, value));
        }
        kernel.run_until(Duration::from_hours(1).into(), None);
        let failures = kernel.finish(None).subjects.remove(0).failures;
        failures
            .iter()
            .map(|failure| format!("{} at {}", watchlist.checks()[failure.check].name, failure.at))
            .collect()
    }

    #[test]
    fn the_limits_are_exact() {
        assert_eq!(breaches(&[(1, Id::Unapproved, 1.0)]), ["approved-only at 1m"]);
        assert_eq!(breaches(&[(1, Id::SharedIds, 2.0)]), ["unique-ids at 1m"]);
        assert_eq!(
            breaches(&[(1, Id::Listed, 32.0), (2, Id::Listed, 33.0)]),
            ["table-bounded at 2m"]
        );
        assert_eq!(
            breaches(&[(1, Id::Disagreements, 1.0), (10, Id::Good, 1.0)]),
            ["agreement at 13m"]
        );
        assert_eq!(
            breaches(&[
                (0, Id::Good, 1.0),
                (1, Id::Disagreements, 1.0),
                (3, Id::Disagreements, 0.0)
            ]),
            [""; 0]
        );
    }

    #[test]
    fn the_audit_sees_shared_ids_orphans_and_ghosts() {
        let audit = Audit { registered: &[(0, 1), (1, 2), (2, 3)], stored: &[(0, 1), (3, 2)] };
        assert_eq!(audit.shared_ids(), 2);
        assert_eq!(audit.disagreements(|_| true, |_| true), 3);
        assert_eq!(audit.disagreements(|node| node == 0, |node| node == 0), 0);
    }
}
