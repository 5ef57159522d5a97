//! The fields of frames and of MQTT payloads, for reports.

use serde_json::{Map, Value};
use sidetwin_pairing::{Frame, MacText, VersionText, device_type_name};
use sidetwin_sim_core::Decoded;

pub(super) fn frame(bytes: &[u8]) -> Option<Decoded> {
    let word = |value: u32| format!("{value:08x}");
    Some(match Frame::decode(bytes)? {
        Frame::Advertisement(advertisement) => Decoded::new("advertisement")
            .field("protocol_version", advertisement.protocol_version)
            .field("mac", MacText(advertisement.mac))
            .field("device_type", device_type_name(advertisement.device_type))
            .field("firmware_version", VersionText(advertisement.firmware_version))
            .field("capabilities", format_args!("{:#06x}", advertisement.capabilities))
            .field("nonce", word(advertisement.nonce))
            .field("sequence", advertisement.sequence)
            .field("rssi_dbm", advertisement.rssi_dbm),
        Frame::Offer(offer) => Decoded::new("offer")
            .named(format_args!("offer of tower id {}", offer.tower_id))
            .field("protocol_version", offer.protocol_version)
            .field("coordinator", MacText(offer.coordinator))
            .field("coordinator_id", offer.coordinator_id)
            .field("site_id", offer.site_id)
            .field("tower_id", offer.tower_id)
            .field("nonce", word(offer.nonce))
            .field("token", word(offer.token))
            .field("channel", offer.channel),
        Frame::Accept { mac, token, tower_id } => Decoded::new("accept")
            .named(format_args!("accept of tower id {tower_id}"))
            .field("mac", MacText(mac))
            .field("token", word(token))
            .field("tower_id", tower_id),
        Frame::Confirm { coordinator, tower_id, key, flags } => Decoded::new("confirm")
            .named(format_args!("confirm of tower id {tower_id}"))
            .field("coordinator", MacText(coordinator))
            .field("tower_id", tower_id)
            .field("key", hex::encode(key))
            .field("flags", format_args!("{flags:#04x}")),
        Frame::Reject { mac, reason, token } => Decoded::new("reject")
            .field("mac", MacText(mac))
            .field("reason", reason.name())
            .field("token", word(token)),
        Frame::Abort { mac, reason, token } => Decoded::new("abort")
            .field("mac", MacText(mac))
            .field("reason", reason.name())
            .field("token", word(token)),
        Frame::Telemetry { tower_id } => Decoded::new("telemetry")
            .named(format_args!("telemetry of tower {tower_id}"))
            .field("tower_id", tower_id),
        Frame::LegacyJoin => Decoded::new("legacy join request"),
    })
}

pub(super) fn publication(payload: &[u8]) -> Option<Decoded> {
    let mut decoded = Decoded::new("MQTT message");
    for (name, value) in serde_json::from_slice::<Map<String, Value>>(payload).ok()? {
        decoded = match value {
            Value::String(text) => decoded.field(&name, text),
            other => decoded.field(&name, other),
        };
    }
    Some(decoded)
}
