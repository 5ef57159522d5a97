//! What a handler may read, and where it puts its effects.

use sidetwin_sim_core::Instant;

use super::cloud::Cloud;
use super::effect::{Effect, Plan};
use super::store::Store;
use crate::aws::dynamo_db::{Item, Revision};

/// A handler's view of the world, at its start.
pub(super) struct Context<'a> {
    pub now: Instant,
    pub stale: bool,
    pub store: &'a Store,
    pub cloud: &'a mut Cloud,
    pub plan: &'a mut Plan,
}

impl Context<'_> {
    pub fn read<'item, T>(&self, item: &'item Item<T>) -> &'item Revision<T> {
        item.read(self.now, self.stale)
    }

    pub fn then(&mut self, effect: Effect) {
        self.plan.push_back(effect);
    }
}
