//! Checked steps, each with its time and its homes.

use std::ops::Range;

use sidetwin_sim_core::Instant;
use sidetwin_sim_core::setting::Invalid;

use super::deploy::staged;
use super::{Context, Effect, Step};
use crate::scenario::step_text;

/// Where an order comes from.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::systems::sidecharge) enum Origin {
    /// The step at this position of the scenario.
    Step(usize),
    Ecobee,
    WattTime,
}

/// A checked step, or a change that a file records.
pub(in crate::systems::sidecharge) struct Order {
    /// `NEVER` for a step that waits for a condition.
    pub at: Instant,
    pub origin: Origin,
    /// The step as RON, for the trace.
    pub text: String,
    pub effect: Effect,
    /// The homes that it applies to.
    pub homes: Range<u32>,
}

impl Order {
    pub fn waits(&self) -> bool {
        self.at == Instant::NEVER
    }

    /// The one of `orders`, which are in time order, for the waiting step at this position.
    pub fn waiting(orders: &[Self], step: usize) -> Option<&Self> {
        let waiting = &orders[orders.partition_point(|order| !order.waits())..];
        waiting
            .binary_search_by_key(&Some(step), Self::step_index)
            .ok()
            .map(|found| &waiting[found])
    }

    pub fn step_index(&self) -> Option<usize> {
        if let Origin::Step(index) = self.origin { Some(index) } else { None }
    }
}

impl Step {
    /// One order, or one for each stage of a rollout.
    pub(in crate::systems::sidecharge) fn orders(
        &self,
        index: usize,
        at: Instant,
        context: &Context<'_>,
    ) -> Result<Vec<Order>, Invalid> {
        let (text, origin) = (step_text(self), Origin::Step(index));
        let (effect, homes) = (self.effect(context)?, context.homes);
        let Self::Deploy { stages: Some(stages), .. } = self else {
            return Ok(vec![Order { at, origin, text, effect, homes: 0..homes }]);
        };
        if at == Instant::NEVER {
            return Err(Invalid::new(
                "stages",
                "inside `When`, each home has its own time; leave out `stages`",
            ));
        }
        let order = |(after, homes)| Order {
            at: at + after,
            origin,
            text: text.clone(),
            effect: effect.clone(),
            homes,
        };
        Ok(staged(stages, homes)?.into_iter().map(order).collect())
    }
}
