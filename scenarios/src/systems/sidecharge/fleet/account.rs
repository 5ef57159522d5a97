//! What reaches every home of a fleet: the scenario's orders and EventBridge's timers. No home
//! affects them, so they are worked out ahead of the homes.

use std::sync::Arc;

use sidetwin_cloud_model::{Cloud, TimerRun};
use sidetwin_sim_core::Instant;

use super::super::backend::apply_to_cloud;
use super::super::step::{Effect, Order};

/// A schedule ends with the instant in which it reaches this length, which bounds its memory.
const SCHEDULE_LENGTH: usize = 4096;

pub(super) enum Broadcast<'a> {
    Order(&'a Order),
    TimerRun(TimerRun),
}

/// The broadcasts of a stretch of time, in the order in which they happen.
pub(super) struct Schedule<'a> {
    pub broadcasts: Vec<(Instant, Broadcast<'a>)>,
    /// How many broadcasts came before these.
    pub first: u64,
    /// The last instant of the stretch.
    pub until: Instant,
    /// All orders, among which a home finds those that have waited for it.
    pub orders: &'a [Order],
}

/// The AWS account, of which each home has a replica.
pub(super) struct Account {
    /// `None` with a team's Lambdas, whose account has timers of its own.
    cloud: Option<Cloud>,
    orders: Arc<[Order]>,
    orders_taken: usize,
    broadcasts_made: u64,
}

impl Account {
    pub fn new(mut cloud: Option<Cloud>, orders: Arc<[Order]>) -> Self {
        if let Some(cloud) = &mut cloud
            && orders.iter().any(|order| order.waits() && matches!(order.effect, Effect::Deploy(_)))
        {
            cloud.keep_ota_timer_running();
        }
        Self { cloud, orders, orders_taken: 0, broadcasts_made: 0 }
    }

    /// The schedule of the next stretch, which ends at `until` or before.
    pub fn next_schedule(&mut self, until: Instant) -> Schedule<'_> {
        let (mut broadcasts, first) = (Vec::new(), self.broadcasts_made);
        let until = loop {
            let next_order = self.orders.get(self.orders_taken);
            let timer_at = self.cloud.as_ref().map_or(Instant::NEVER, Cloud::deadline);
            let at = next_order.map_or(Instant::NEVER, |order| order.at).min(timer_at);
            if at > until {
                break until;
            }
            for order in self.orders[self.orders_taken..].iter().take_while(|it| it.at == at) {
                self.orders_taken += 1;
                if let Some(cloud) = &mut self.cloud {
                    apply_to_cloud(&order.effect, cloud);
                    if let Effect::Deploy(_) = order.effect {
                        cloud.keep_ota_timer_running();
                    }
                }
                broadcasts.push((at, Broadcast::Order(order)));
            }
            while let Some(timer_run) = self.cloud.as_mut().and_then(|it| it.pop_timer_run(at)) {
                broadcasts.push((at, Broadcast::TimerRun(timer_run)));
            }
            if broadcasts.len() >= SCHEDULE_LENGTH {
                break at;
            }
        };
        self.broadcasts_made += broadcasts.len() as u64;
        Schedule { broadcasts, first, until, orders: &self.orders }
    }
}
