//! A device's row in the registry.

use std::fmt;

use sha2::{Digest, Sha256};
use sidetwin_protocol::diagnostics::Diagnostics;
use sidetwin_protocol::telemetry::{Reason, Telemetry, flag};
use sidetwin_sim_core::Instant;

use super::rules::Repairs;
use crate::aws::iot_wireless::Receipt;

/// A device's short name, such as `SC-BA7816BF`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RegistryKey(u32);

impl RegistryKey {
    /// The first four bytes of the SHA-256 of the id that IoT Wireless gave the device.
    pub fn new(wireless_id: &str) -> Self {
        let hash = Sha256::digest(wireless_id);
        Self(u32::from_be_bytes([hash[0], hash[1], hash[2], hash[3]]))
    }
}

impl fmt::Display for RegistryKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SC-{:08X}", self.0)
    }
}

const FAULT_FLAGS: [u8; 4] =
    [flag::FAULT_SENSOR, flag::FAULT_CLAMP, flag::FAULT_INTERLOCK, flag::FAULT_SELFTEST];

/// Older formats have only the thermostat's flags.
const FIRST_FORMAT_WITH_RELAY: u8 = 0x07;

/// Whether the device allows charging, if the format tells.
pub(super) fn allows_charging(telemetry: &Telemetry) -> Option<bool> {
    let allowed = telemetry.flags & flag::CHARGE_ALLOWED != 0;
    (telemetry.version >= FIRST_FORMAT_WITH_RELAY).then_some(allowed)
}

/// Whether the uplink gives `reason` for a move of the relay.
pub(super) fn has_reason(telemetry: &Telemetry, reason: Reason) -> bool {
    telemetry.reason == Some(reason as u8)
}

/// Once repaired, an update only moves an attribute forward, so a late one cannot undo a newer.
#[derive(Debug)]
pub(super) struct Registry {
    pub number: u32,
    pub key: RegistryKey,
    /// When the device was last heard, and how strongly.
    pub last_seen: Option<(Instant, i16)>,
    pub live: Option<(Receipt, Telemetry)>,
    pub diagnostics: Option<(Receipt, Diagnostics)>,
    pub app_version: Option<(Receipt, u8)>,
    /// Whether a pause blocked the charger. Only the uplink of that moment gives the reason.
    paused: Option<(Receipt, bool)>,
    /// When the last such uplink came.
    paused_at: Instant,
    fault_seen_at: [Option<Instant>; 4],
}

impl Registry {
    pub fn new(number: u32) -> Self {
        Self {
            number,
            key: RegistryKey::new(&format!("00000000-0000-4000-8000-{number:012}")),
            last_seen: None,
            live: None,
            diagnostics: None,
            app_version: None,
            paused: None,
            paused_at: Instant::ZERO,
            fault_seen_at: [None; 4],
        }
    }

    pub fn record_contact(&mut self, at: Instant, rssi_dbm: i16) {
        self.last_seen = self.last_seen.max(Some((at, rssi_dbm)));
    }

    pub fn record_telemetry(
        &mut self,
        receipt: Receipt,
        telemetry: Telemetry,
        live: bool,
        repairs: Repairs,
    ) {
        for (seen_at, fault) in self.fault_seen_at.iter_mut().zip(FAULT_FLAGS) {
            if telemetry.flags & fault != 0 {
                *seen_at = (*seen_at).max(Some(receipt.received_at));
            }
        }
        let paused = self.is_paused(&telemetry);
        keep_newer(&mut self.paused, receipt, paused, repairs);
        if paused && gives_pause_as_reason(&telemetry) {
            self.paused_at = self.paused_at.max(receipt.received_at);
        }
        if live || !repairs.tells_history {
            keep_newer(&mut self.live, receipt, telemetry, repairs);
            if let Some(version) = telemetry.app_version {
                keep_newer(&mut self.app_version, receipt, version, repairs);
            }
        }
    }

    /// Whether `telemetry` shows a block that neither a call nor somebody's pause explains. The
    /// order that was `decided_at` would have lifted any pause from before.
    pub fn is_held_by_window(&self, telemetry: &Telemetry, decided_at: Instant) -> bool {
        allows_charging(telemetry) == Some(false)
            && telemetry.flags & flag::CALLS == 0
            && !(self.is_paused(telemetry) && self.paused_at >= decided_at)
    }

    fn is_paused(&self, telemetry: &Telemetry) -> bool {
        if allows_charging(telemetry) != Some(false) || has_reason(telemetry, Reason::Window) {
            return false;
        }
        gives_pause_as_reason(telemetry) || self.paused.is_some_and(|(_, paused)| paused)
    }

    pub fn record_diagnostics(
        &mut self,
        receipt: Receipt,
        diagnostics: Diagnostics,
        repairs: Repairs,
    ) {
        keep_newer(&mut self.diagnostics, receipt, diagnostics, repairs);
        keep_newer(&mut self.app_version, receipt, diagnostics.app_version, repairs);
    }

    /// The fault flags that were reported at a `recent` time.
    pub fn faults(&self, recent: impl Fn(Instant) -> bool) -> u8 {
        let seen = self.fault_seen_at.iter().zip(FAULT_FLAGS);
        seen.filter(|(at, _)| at.is_some_and(&recent)).map(|(_, fault)| fault).sum()
    }
}

fn gives_pause_as_reason(telemetry: &Telemetry) -> bool {
    has_reason(telemetry, Reason::Cloud) || has_reason(telemetry, Reason::Manual)
}

fn keep_newer<T>(slot: &mut Option<(Receipt, T)>, receipt: Receipt, value: T, repairs: Repairs) {
    if !repairs.tells_history || slot.as_ref().is_none_or(|(held, _)| receipt.follows(*held)) {
        *slot = Some((receipt, value));
    }
}
