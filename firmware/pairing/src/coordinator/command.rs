//! Reads the operator's commands from JSON.

use serde::Deserialize;

use crate::{Mac, parse_mac};

const DEFAULT_WINDOW_MS: u64 = 60_000;
const MAX_WINDOW_MS: u64 = 300_000;
/// The parser recurses into unknown values, so this also bounds its stack.
const MAX_PAYLOAD_BYTES: usize = 512;

#[derive(Clone, Copy)]
pub enum Command {
    Open { duration_ms: u32 },
    Close,
    Approve(Mac),
    Reject(Mac),
    Cancel,
    Unpair { tower_id: u16 },
}

/// Why a command was not carried out.
#[derive(Clone, Copy)]
pub enum Refusal {
    Malformed,
    WindowClosed,
    Binding,
    NotBinding,
    UnknownMac,
    UnknownTower,
    CapacityFull,
    SaveFailed,
}

impl Refusal {
    pub fn name(self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::WindowClosed => "permit_join_disabled",
            Self::Binding => "binding_in_progress",
            Self::NotBinding => "not_binding",
            Self::UnknownMac => "unknown_mac",
            Self::UnknownTower => "unknown_tower",
            Self::CapacityFull => "capacity_full",
            Self::SaveFailed => "save_failed",
        }
    }
}

#[derive(Deserialize)]
struct PermitJoin {
    enable: bool,
    duration_ms: Option<u64>,
}

#[derive(Deserialize)]
struct Target<'a> {
    mac: &'a str,
}

#[derive(Deserialize)]
struct Cancel {}

#[derive(Deserialize)]
struct Unpair {
    tower_id: u16,
}

impl Command {
    /// `None` if `name` is not that of a command.
    pub fn parse(name: &str, payload: &[u8]) -> Option<Result<Self, Refusal>> {
        let mac = || read(payload).and_then(|Target { mac }| parse_mac(mac));
        let command = match name {
            "permit_join" => read(payload).and_then(Self::permit_join),
            "approve" => mac().map(Self::Approve),
            "reject" => mac().map(Self::Reject),
            "cancel" => read(payload).map(|Cancel {}| Self::Cancel),
            "unpair" => read(payload).map(|Unpair { tower_id }| Self::Unpair { tower_id }),
            _ => return None,
        };
        Some(command.ok_or(Refusal::Malformed))
    }

    fn permit_join(request: PermitJoin) -> Option<Self> {
        if !request.enable {
            return Some(Self::Close);
        }
        let duration_ms = request.duration_ms.unwrap_or(DEFAULT_WINDOW_MS).min(MAX_WINDOW_MS);
        (duration_ms > 0).then_some(Self::Open { duration_ms: duration_ms as u32 })
    }
}

fn read<'a, T: Deserialize<'a>>(payload: &'a [u8]) -> Option<T> {
    if payload.len() > MAX_PAYLOAD_BYTES {
        return None;
    }
    serde_json_core::from_slice(payload).ok().map(|(value, _length)| value)
}
