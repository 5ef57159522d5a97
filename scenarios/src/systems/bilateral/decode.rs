//! The fields of PDUs, for reports.

use sidetwin_bilateral::{Characteristic, Command, Packet, Pattern, Pdu, Verdict, Wish};
use sidetwin_sim_core::Decoded;

pub(super) fn pdu(bytes: &[u8]) -> Option<Decoded> {
    if let Some(packet) = Packet::decode(bytes) {
        return Some(between_units(packet));
    }
    Some(match Pdu::decode(bytes)? {
        Pdu::Read { handle } => access("read", handle, &[]),
        Pdu::Write { handle, value } | Pdu::Tell { handle, value } => {
            access("write", handle, value)
        }
        Pdu::Notify { handle, value } => access("notify", handle, value),
        Pdu::Value(value) => Decoded::new("read response").field("value", hex::encode(value)),
        Pdu::Written => Decoded::new("write response"),
        Pdu::Error { request, handle, error } => access("error response", handle, &[])
            .field("request", format_args!("{request:#04x}"))
            .field("error", format_args!("{error:?}")),
    })
}

/// A PDU about the attribute at `handle`.
fn access(kind: &str, handle: u16, value: &[u8]) -> Decoded {
    let mut decoded = Decoded::new(kind).field("handle", format_args!("{handle:#06x}"));
    let characteristic = Characteristic::at(handle);
    if let Some(characteristic) = characteristic {
        let name = format!("{characteristic:?}");
        decoded = decoded.named(format_args!("{kind} {name}")).field("characteristic", name);
    }
    if value.is_empty() {
        return decoded;
    }
    match characteristic.and_then(|characteristic| characteristic.decode(value)) {
        Some(number) => decoded.field("value", number),
        None => decoded.field("value", hex::encode(value)),
    }
}

fn between_units(packet: Packet) -> Decoded {
    match packet {
        Packet::Message(message) => Decoded::new(command_name(message.command))
            .field("sequence", message.sequence)
            .field("timestamp_ms", message.timestamp_ms)
            .field("data", message.data),
        Packet::Version(version) => Decoded::new("version")
            .field("number", version.number.map(|part| part.to_string()).join("."))
            .field("hash", format_args!("{:08x}", version.hash)),
        Packet::Verdict(verdict) => {
            Decoded::new("verdict").field("verdict", Verdict::NAMES[verdict as usize])
        }
        Packet::Hello(hello) => Decoded::new("hello")
            .field("battery_percent", hello.battery_percent)
            .field("serving", hello.serving)
            .field("session_ms", hello.session_ms),
        Packet::Beacon(beacon) => Decoded::new("beacon")
            .field("time_us", beacon.time_us)
            .field("session_ms", beacon.session_ms)
            .field("sequence", beacon.sequence)
            .field("quality", beacon.quality),
        Packet::Plan(plan) => settings("plan", plan.wish).field("anchor_ms", plan.anchor_ms),
        Packet::Wish(wish) => settings("wish", wish),
    }
}

fn command_name(command: Command) -> &'static str {
    match command {
        Command::NoOp => "heartbeat",
        Command::Start => "START",
        Command::Stop => "STOP",
        Command::Sync => "SYNC",
        Command::ModeChange => "MODE_CHANGE",
        Command::Emergency => "EMERGENCY",
        Command::Pattern => "PATTERN",
    }
}

fn settings(kind: &str, Wish { settings, paused }: Wish) -> Decoded {
    Decoded::new(kind)
        .field("mode", settings.mode as u8)
        .field("cycle_ms", settings.cycle_ms())
        .field("duty_percent", settings.duty_percent())
        .field("pattern", Pattern::NAMES[settings.pattern() as usize])
        .field("pwm_percent", settings.pwm_percent)
        .field("paused", paused)
}
