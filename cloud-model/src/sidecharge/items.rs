//! A device's items in the database, in words.

use std::fmt::Display;

use sidetwin_sim_core::{Duration, Instant};

use super::device::Device;
use super::schedule::Order;
use crate::decode::{Message, Uplink};

type Attributes = Vec<(&'static str, String)>;

fn or_none(value: Option<impl Display>) -> String {
    value.map_or_else(|| "none".to_owned(), |value| value.to_string())
}

fn whole_seconds(at: Instant) -> Duration {
    Duration::from_secs(at.elapsed().as_secs())
}

impl Device {
    /// The device's item in each table, as names and values.
    pub fn items(&self) -> [(&'static str, Attributes); 4] {
        [
            ("Registry", self.registry_item()),
            ("Scheduler", self.scheduler_item()),
            ("OTA session", self.ota_item()),
            ("Health", self.health_item()),
        ]
    }

    /// How many chunks the open OTA session moves.
    pub fn ota_chunks(&self) -> Option<u16> {
        self.store.deploy.current().value.session().map(|session| session.transfer.start.chunks)
    }

    fn registry_item(&self) -> Attributes {
        let registry = &self.store.registry;
        let report = registry.live.map(|(_, live)| Message::from(Uplink::Telemetry(live)));
        vec![
            ("device", registry.key.to_string()),
            ("last seen at", or_none(registry.last_seen.map(|(at, _)| whole_seconds(at)))),
            ("signal", or_none(registry.last_seen.map(|(_, rssi_dbm)| format!("{rssi_dbm} dBm")))),
            ("app version", or_none(registry.app_version.map(|(_, version)| version))),
            ("state", or_none(report)),
        ]
    }

    fn scheduler_item(&self) -> Attributes {
        let schedule = &self.store.schedule.current().value;
        let order = schedule.order.map(|order| match order {
            Order::Window { end } => format!("wait until {}", whole_seconds(end)),
            Order::Allow => "allow".to_owned(),
        });
        let opt_out_until = self.view.opted_out.then(|| whole_seconds(schedule.opt_out_until));
        vec![
            ("order", or_none(order)),
            ("sent at", or_none(schedule.order.map(|_| whole_seconds(schedule.sent_at)))),
            ("opt-out until", or_none(opt_out_until)),
            ("windows sent", self.view.windows_sent.to_string()),
            ("divergences", self.view.divergences.to_string()),
        ]
    }

    fn ota_item(&self) -> Attributes {
        let view = &self.view;
        vec![
            ("state", view.ota_state.name().to_owned()),
            ("version", or_none(self.store.upload.as_ref().map(|upload| upload.image.version))),
            ("baseline", view.baseline_version.to_string()),
            ("chunks", format!("{} sent, {} held", view.ota_chunks_sent, view.ota_chunks_acked)),
            ("retries", view.ota_retries.to_string()),
            ("restarts", view.ota_restarts.to_string()),
        ]
    }

    fn health_item(&self) -> Attributes {
        vec![
            ("daily digests", self.view.digests.to_string()),
            ("last verdict", or_none(self.health())),
            ("last day's totals", or_none(self.aggregate())),
            ("fault bits", format!("{:#04x}", self.view.faults)),
            ("Lambda failures", self.view.lambda_failures.to_string()),
        ]
    }
}
