//! Everything that DynamoDB and S3 hold about one device.

use sidetwin_sim_core::Instant;

use super::aggregation::History;
use super::event_table::EventTable;
use super::health::HealthRow;
use super::registry::Registry;
use super::schedule::{Divergence, Schedule};
use super::session::{Deploy, Image};
use crate::aws::dynamo_db::Item;

/// The latest image that the operator uploaded.
#[derive(Debug)]
pub(super) struct Upload {
    /// The number of its deploy.
    pub number: u32,
    pub image: Image,
    pub full: bool,
    /// Whether it has become the baseline.
    pub installed: bool,
}

#[derive(Debug)]
pub(super) struct Store {
    pub events: EventTable,
    pub registry: Registry,
    pub schedule: Item<Schedule>,
    pub divergence: Item<Divergence>,
    pub synced_at: Item<Option<Instant>>,
    pub deploy: Item<Deploy>,
    pub upload: Option<Upload>,
    pub baseline: Image,
    /// Whether the build number in an uplink tells which image runs.
    pub trusts_reported_versions: bool,
    pub health: Option<HealthRow>,
    pub history: History,
}

impl Store {
    pub fn new(number: u32, baseline: Image) -> Self {
        Self {
            events: EventTable::default(),
            registry: Registry::new(number),
            schedule: Item::default(),
            divergence: Item::default(),
            synced_at: Item::default(),
            deploy: Item::default(),
            upload: None,
            baseline,
            trusts_reported_versions: true,
            health: None,
            history: History::default(),
        }
    }
}
