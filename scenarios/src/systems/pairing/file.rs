//! The fields of a Pairing scenario.

use serde::Deserialize;
use sidetwin_pairing::NodeOptions;
use sidetwin_radio_model::espnow::EspNowSettings;
use sidetwin_sim_core::Duration;
use sidetwin_sim_core::setting::{Invalid, require};

use super::CHANNELS;
use super::step::Step;
use super::system::{Pairing, Settings};
use crate::{FromFields, Script};

const MAX_NODES: usize = 100;
const MAX_CAPACITY: usize = 64;

#[derive(Deserialize)]
pub(crate) struct File {
    nodes: Option<usize>,
    #[serde(default)]
    link: EspNowSettings,
    #[serde(default = "one")]
    channel: u8,
    node_channel: Option<u8>,
    capacity: Option<usize>,
    #[serde(default)]
    auto_start: bool,
    advertising_interval: Option<Duration>,
    node_protocol: Option<u8>,
    #[serde(default = "one")]
    site_id: u16,
    #[serde(default = "one")]
    coordinator_id: u16,
}

fn one<T: From<u8>>() -> T {
    1.into()
}

impl FromFields<Step> for Pairing {
    type Fields = File;
    const READS_STEPS: bool = false;

    fn from_fields(file: File, _: &mut Script<'_, Step>) -> Result<Self, Invalid> {
        file.check()
    }
}

impl File {
    fn check(self) -> Result<Pairing, Invalid> {
        let mut node_options = NodeOptions::default();
        if let Some(interval) = self.advertising_interval {
            let (shortest_ms, longest_ms) = NodeOptions::ADVERTISING_INTERVALS_MS.into_inner();
            let allowed = Duration::from_millis(shortest_ms.into())
                ..=Duration::from_millis(longest_ms.into());
            require("advertising_interval", interval, allowed)?;
            node_options.advertising_interval_ms = interval.as_millis() as u32;
        }
        let settings = Settings {
            node_options,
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
        Ok(Pairing { settings, link: self.link })
    }
}
