//! What the pairing system shows in a live session, and hands to a real broker.

use serde_json::{Value, json};
use sidetwin_pairing::{Coordinator, Discovered, MacText, VersionText, device_type_name};
use sidetwin_sim_core::Instant;

use super::farm::{Farm, uptime_ms};
use super::{mac, node_of};
use crate::live::Shortcut;

const HISTORY: usize = 40;

pub(super) const SHORTCUTS: &[Shortcut] = &[
    ("open", "PermitJoin(\"1m\")"),
    ("close", "CloseJoin"),
    ("cancel", "Cancel"),
    ("restart", "RestartCoordinator"),
    ("link down", "LinkDown"),
    ("link up", "LinkUp"),
];

pub(super) fn facts(farm: &Farm, now: Instant) -> Value {
    let now_ms = uptime_ms(now);
    let (settings, coordinator) = (farm.settings, farm.coordinator.as_ref());
    let binding = |(address, tower_id)| {
        let online = coordinator.is_some_and(|firmware| firmware.is_online(address));
        json!({ "node": node_of(address), "mac": MacText(address).to_string(), "tower_id": tower_id, "online": online })
    };
    let is_history = |name: &str| {
        name.starts_with("binding_") || ["bound", "rejected", "unpaired", "refused"].contains(&name)
    };
    let history = farm
        .published
        .iter()
        .rev()
        .filter(|(.., message)| is_history(&message.topic))
        .take(HISTORY);
    let history: Vec<Value> =
        history.map(|(_, at, message)| json!({ "at_ms": at.elapsed().as_millis(), "name": message.topic, "payload": message.payload })).collect();
    let published = farm.published.iter().map(|(number, _, message)| {
        json!({ "number": number, "name": message.topic, "payload": message.payload, "retain": message.retain })
    });
    json!({
        "prefix": format!("site/{}/coord/{}/pairing/", settings.site_id, settings.coordinator_id),
        "remaining_ms": coordinator.map_or(0, |firmware| firmware.remaining_ms(now_ms)),
        "link_up": !farm.link_down,
        "broker_up": farm.broker.is_up(),
        "nodes": (1..=settings.nodes).map(|station| json!({ "mac": MacText(mac(station)).to_string() })).collect::<Value>(),
        "discovered": coordinator.into_iter().flat_map(Coordinator::discovered).map(|entry| discovered(entry, now_ms)).collect::<Value>(),
        "binding": coordinator.and_then(Coordinator::binding).map(binding),
        "registry": coordinator.into_iter().flat_map(|firmware| firmware.registry().iter()).map(binding).collect::<Value>(),
        "history": history.into_iter().rev().collect::<Value>(),
        "published": published.collect::<Value>(),
        "will": farm.broker.will().map(|will| json!({ "name": will.topic, "payload": will.payload })),
        "retained": farm.broker.retained().iter().map(|(name, payload)| json!({ "name": name, "payload": payload })).collect::<Value>(),
    })
}

fn discovered(entry: &Discovered, now_ms: u32) -> Value {
    json!({
        "node": node_of(entry.mac),
        "mac": MacText(entry.mac).to_string(),
        "type": device_type_name(entry.device_type),
        "fw": VersionText(entry.firmware_version).to_string(),
        "rssi": entry.rssi_dbm,
        "seen_ms_ago": now_ms.wrapping_sub(entry.last_seen_ms),
        "failed": entry.failed,
    })
}
