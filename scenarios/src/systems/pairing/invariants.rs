//! What must hold in every Pairing run. The `audit` signals come from storage and from commands
//! on the broker, not from what the firmware reports.

use std::ops::Range;

use sidetwin_sim_core::{Check, Checker, Duration, Grace, Instant, Values};

use super::signals::Id;
use crate::systems::at_most::AtMost;

/// A coordinator takes 100 s to find a node silent, and a node reports every 30 s.
pub(super) const AGREE_WITHIN: Duration = Duration::from_mins(3);

pub(super) fn all() -> Vec<Check> {
    let rule = "within 3 minutes of the link being good, node and coordinator agree on a binding";
    vec![
        AtMost::check("approved-only", "nothing binds without approval", Id::Unapproved, 0.0),
        AtMost::check(
            "unique-ids",
            "no two nodes hold or are given the same tower id",
            Id::SharedIds,
            0.0,
        ),
        AtMost::check("table-bounded", "the discovery table stays within 32", Id::Discovered, 32.0),
        Check::invariant(
            "agreement",
            rule,
            [Id::Disagreements, Id::Good, Id::Boots],
            Agreement::default(),
        ),
    ]
}

#[derive(Clone, Default)]
struct Agreement {
    boots: f64,
    at_odds: Grace,
}

impl Checker for Agreement {
    fn judge(&mut self, held: Range<Instant>, values: &Values) -> Option<Instant> {
        // A coordinator that has just started has not heard from anyone yet.
        if std::mem::replace(&mut self.boots, values[Id::Boots]) != values[Id::Boots] {
            self.at_odds = Grace::default();
        }
        let expiry = self.at_odds.expiry(
            &held,
            values.is(Id::Good) && values.is(Id::Disagreements),
            AGREE_WITHIN,
        );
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

    /// Our firmware breaks none of the rules, so this sets the signals itself.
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
        let watchlist = Arc::new(Watchlist::new(super::super::signals::all(1), all()));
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
    fn each_invariant_fires() {
        assert_eq!(breaches(&[(1, Id::Unapproved, 1.0)]), ["approved-only at 1m"]);
        assert_eq!(breaches(&[(1, Id::SharedIds, 2.0)]), ["unique-ids at 1m"]);
        assert_eq!(
            breaches(&[(1, Id::Discovered, 32.0), (2, Id::Discovered, 33.0)]),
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
