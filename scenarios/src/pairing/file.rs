//! The fields of a Pairing scenario.

use std::ops::RangeInclusive;
use std::path::Path;

use serde::Deserialize;
use sidetwin_radio_model::espnow::EspNowSettings;
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Duration, Instant};

use super::step::Step;
use super::twin::{Pairing, Settings};
use crate::Setup;
use crate::expect::Expect;
use crate::system::{Common, SystemFile, Twin, check_step_times, one, refuse_image};

const CHANNELS: RangeInclusive<u8> = 1..=13;
const MAX_NODES: usize = 100;
const MAX_CAPACITY: usize = 64;

#[derive(Deserialize)]
#[serde(rename = "Pairing", deny_unknown_fields)]
pub(crate) struct File {
    name: Option<String>,
    #[serde(default = "one")]
    seed: u64,
    duration: Duration,
    nodes: Option<usize>,
    #[serde(default)]
    link: EspNowSettings,
    #[serde(default = "one")]
    channel: u8,
    node_channel: Option<u8>,
    capacity: Option<usize>,
    #[serde(default)]
    auto_start: bool,
    node_protocol: Option<u8>,
    #[serde(default = "one")]
    site_id: u16,
    #[serde(default = "one")]
    coordinator_id: u16,
    #[serde(default)]
    steps: Vec<(Instant, Step)>,
    #[serde(default)]
    expect: Vec<Expect>,
    #[serde(default)]
    violates: Vec<String>,
}

impl SystemFile for File {
    fn common(&self) -> Common {
        Common::new(&self.name, self.seed, self.duration, &self.expect, &self.violates)
    }

    fn build(self, _: &Path, setup: &Setup) -> Result<Box<dyn Twin>, Invalid> {
        refuse_image(setup)?;
        let settings = Settings {
            nodes: self.nodes.unwrap_or(3),
            distance_m: self.link.distance_m,
            channel: self.channel,
            node_channel: self.node_channel.unwrap_or(self.channel),
            capacity: self.capacity.unwrap_or(MAX_CAPACITY),
            auto_start: self.auto_start,
            node_protocol: self.node_protocol,
            site_id: self.site_id,
            coordinator_id: self.coordinator_id,
        };
        require("nodes", settings.nodes, 1..=MAX_NODES)?;
        require("channel", settings.channel, CHANNELS)?;
        require("node_channel", settings.node_channel, CHANNELS)?;
        require("capacity", settings.capacity, 1..=MAX_CAPACITY)?;
        self.link.validate().map_err(|invalid| invalid.under("link"))?;
        check_step_times(&self.steps, self.duration)?;
        for (index, (_, step)) in self.steps.iter().enumerate() {
            step.validate(settings.nodes)
                .map_err(|invalid| invalid.under(format!("steps.{index}.1")))?;
        }
        Ok(Box::new(Pairing { settings, link: self.link, steps: self.steps.into() }))
    }
}
