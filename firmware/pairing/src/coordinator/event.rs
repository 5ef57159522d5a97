//! What the coordinator publishes, as JSON. No text comes from outside, so none needs escaping.

use core::fmt::{self, Write};

use heapless::String;

use super::command::Refusal;
use super::{CoordinatorPort, CoordinatorState, Discovered};
use crate::{CAPABILITY_NAMES, Mac, MacText, VersionText, device_type_name};

/// Room for the longest payload: `discovered` with every capability.
const MAX_PAYLOAD_BYTES: usize = 256;

/// The status of a coordinator that has gone. It keeps to the three states that front ends know.
pub const LAST_WILL: &str = concat!(
    r#"{"state":"operational","permit_join_enabled":false,"permit_join_remaining_ms":0,"#,
    r#""remaining_ms":0,"discovered_count":0,"binding_mac":null,"online":false}"#,
);

/// The part of the status whose change is worth publishing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Status {
    pub state: CoordinatorState,
    pub permit_join: bool,
    pub discovered_count: usize,
    pub binding_mac: Option<Mac>,
}

pub enum Event<'a> {
    Status {
        status: Status,
        remaining_ms: u32,
    },
    Discovered(Discovered),
    Updated(Discovered),
    Expired(Mac),
    BindingStarted(Mac, u16),
    Progress(Mac, &'static str),
    Bound(Mac, u16),
    /// With the name of the reason.
    BindingFailed(Mac, &'static str),
    Rejected(Mac),
    Unpaired(Mac, u16),
    Refused {
        command: &'a str,
        refusal: Refusal,
    },
}

impl Event<'_> {
    pub fn publish(&self, port: &mut impl CoordinatorPort) {
        let mut payload = String::<MAX_PAYLOAD_BYTES>::new();
        if self.write(&mut payload).is_ok() {
            port.publish(self.name(), &payload, matches!(self, Self::Status { .. }));
        }
    }

    fn name(&self) -> &'static str {
        match self {
            Self::Status { .. } => "status",
            Self::Discovered(_) => "discovered",
            Self::Updated(_) => "discovered_update",
            Self::Expired(_) => "discovered_expired",
            Self::BindingStarted(..) => "binding_started",
            Self::Progress(..) => "binding_progress",
            Self::Bound(..) => "bound",
            Self::BindingFailed(..) => "binding_failed",
            Self::Rejected(_) => "rejected",
            Self::Unpaired(..) => "unpaired",
            Self::Refused { .. } => "refused",
        }
    }

    fn write(&self, out: &mut impl Write) -> fmt::Result {
        match *self {
            Self::Status { status, remaining_ms } => write_status(out, status, remaining_ms),
            Self::Discovered(node) => write_discovered(out, node),
            Self::Updated(Discovered { mac, rssi_dbm, last_seen_ms, .. }) => {
                let mac = MacText(mac);
                write!(out, r#"{{"mac":"{mac}","rssi":{rssi_dbm},"last_seen":{last_seen_ms}}}"#)
            }
            Self::Expired(mac) | Self::Rejected(mac) => {
                write!(out, r#"{{"mac":"{}"}}"#, MacText(mac))
            }
            Self::BindingStarted(mac, id) | Self::Bound(mac, id) | Self::Unpaired(mac, id) => {
                write!(out, r#"{{"mac":"{}","tower_id":{id}}}"#, MacText(mac))
            }
            Self::Progress(mac, step) => {
                write!(out, r#"{{"mac":"{}","step":"{step}"}}"#, MacText(mac))
            }
            Self::BindingFailed(mac, reason) => {
                write!(out, r#"{{"mac":"{}","reason":"{reason}"}}"#, MacText(mac))
            }
            Self::Refused { command, refusal } => {
                write!(out, r#"{{"command":"{command}","reason":"{}"}}"#, refusal.name())
            }
        }
    }
}

fn write_status(out: &mut impl Write, status: Status, remaining_ms: u32) -> fmt::Result {
    write!(out, r#"{{"state":"{}","#, CoordinatorState::NAMES[status.state as usize])?;
    write!(out, r#""permit_join_enabled":{},"#, status.permit_join)?;
    write!(out, r#""permit_join_remaining_ms":{remaining_ms},"remaining_ms":{remaining_ms},"#)?;
    write!(out, r#""discovered_count":{},"#, status.discovered_count)?;
    match status.binding_mac {
        Some(mac) => write!(out, r#""binding_mac":"{}"}}"#, MacText(mac)),
        None => out.write_str(r#""binding_mac":null}"#),
    }
}

fn write_discovered(out: &mut impl Write, node: Discovered) -> fmt::Result {
    write!(
        out,
        r#"{{"mac":"{}","type":"{}","rssi":{},"fw":"{}","caps":["#,
        MacText(node.mac),
        device_type_name(node.device_type),
        node.rssi_dbm,
        VersionText(node.firmware_version),
    )?;
    let mut separator = "";
    for (bit, name) in CAPABILITY_NAMES.iter().enumerate() {
        if node.capabilities >> bit & 1 == 1 {
            write!(out, r#"{separator}"{name}""#)?;
            separator = ",";
        }
    }
    out.write_str("]}")
}
