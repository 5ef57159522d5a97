//! The frames on the air: packed, little-endian, type byte first.

use core::fmt;

use heapless::Vec;

use crate::{Mac, MacText, Reason};

/// The version that the coordinator speaks.
pub const PROTOCOL_VERSION: u8 = 2;
/// The length of the longest frame, CONFIRM.
pub const MAX_FRAME_BYTES: usize = 26;
/// The capability flags, from bit 0 up.
pub const CAPABILITY_NAMES: [&str; 10] = [
    "temp_humidity",
    "light_sensor",
    "pump_relay",
    "grow_light",
    "rgbw_led",
    "deep_sleep",
    "button",
    "i2c_temp",
    "presence",
    "battery",
];

const ADVERTISEMENT: u8 = 0x20;
const OFFER: u8 = 0x21;
const ACCEPT: u8 = 0x22;
const CONFIRM: u8 = 0x23;
const REJECT: u8 = 0x24;
const ABORT: u8 = 0x25;
const TELEMETRY: u8 = 0x30;
const LEGACY_MARK: &[u8] = b"\"join_request\"";

/// The name of a device type, as used in MQTT events.
pub fn device_type_name(device_type: u8) -> &'static str {
    match device_type {
        1 => "tower",
        2 => "sensor",
        3 => "light_node",
        4 => "coordinator",
        _ => "unknown",
    }
}

/// Displays a packed firmware version as `1.2.3`.
#[derive(Clone, Copy, Debug)]
pub struct VersionText(pub u32);

impl fmt::Display for VersionText {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}.{}.{}", self.0 >> 24, self.0 >> 16 & 0xFF, self.0 & 0xFFFF)
    }
}

/// A node's broadcast that it wants to join.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Advertisement {
    /// The version that the node speaks.
    pub protocol_version: u8,
    /// The node's address.
    pub mac: Mac,
    /// See [`device_type_name`].
    pub device_type: u8,
    /// Major in bits 31 to 24, minor in 23 to 16, patch below.
    pub firmware_version: u32,
    /// See [`CAPABILITY_NAMES`].
    pub capabilities: u16,
    /// An offer must echo this.
    pub nonce: u32,
    /// Counts broadcasts, and wraps.
    pub sequence: u16,
    /// Sent as 0: only the receiver can measure it.
    pub rssi_dbm: i8,
}

/// The coordinator's invitation to an approved node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offer {
    /// The version that the coordinator speaks.
    pub protocol_version: u8,
    /// The coordinator's address.
    pub coordinator: Mac,
    /// The coordinator's number within its site.
    pub coordinator_id: u16,
    /// The site's number.
    pub site_id: u16,
    /// The id that the node will have.
    pub tower_id: u16,
    /// The nonce from the node's advertisement.
    pub nonce: u32,
    /// Names this attempt. Never 0.
    pub token: u32,
    /// The channel to use, or 0 for the present one.
    pub channel: u8,
}

/// Anything that a node or a coordinator sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    /// A node wants to join.
    Advertisement(Advertisement),
    /// The coordinator invites it.
    Offer(Offer),
    /// The node takes the offer.
    Accept {
        /// The node's address.
        mac: Mac,
        /// The token from the offer.
        token: u32,
        /// The tower's ID from the offer.
        tower_id: u16,
    },
    /// The coordinator has stored the binding.
    Confirm {
        /// The coordinator's address.
        coordinator: Mac,
        /// The tower's ID from the offer.
        tower_id: u16,
        /// All zero, as the link is not encrypted.
        key: [u8; 16],
        /// Bit 0 for encryption and a channel in the high nibble. Sent as 0.
        flags: u8,
    },
    /// The coordinator turns a node away, or unpairs it.
    Reject {
        /// The coordinator's address.
        mac: Mac,
        /// The reason for the rejection.
        reason: Reason,
        /// The offer that this ends, or 0 for any.
        token: u32,
    },
    /// The node gives up on an offer.
    Abort {
        /// The node's address.
        mac: Mac,
        /// The reason for the abort.
        reason: Reason,
        /// The offer that this ends.
        token: u32,
    },
    /// A paired node's sign of life.
    Telemetry {
        /// The id that the node believes it has.
        tower_id: u16,
    },
    /// The JSON join request of older firmware.
    LegacyJoin,
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (head, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*head)
    }

    fn u8(&mut self) -> Option<u8> {
        self.bytes().map(u8::from_le_bytes)
    }

    fn u16(&mut self) -> Option<u16> {
        self.bytes().map(u16::from_le_bytes)
    }

    fn u32(&mut self) -> Option<u32> {
        self.bytes().map(u32::from_le_bytes)
    }
}

fn join(fields: &[&[u8]]) -> Vec<u8, MAX_FRAME_BYTES> {
    fields.iter().copied().flatten().copied().collect()
}

impl Frame {
    /// `None` for a short frame or an unknown type. Trailing bytes are ignored.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let mut r = Reader(bytes);
        Some(match r.u8()? {
            ADVERTISEMENT => Self::Advertisement(Advertisement {
                protocol_version: r.u8()?,
                mac: r.bytes()?,
                device_type: r.u8()?,
                firmware_version: r.u32()?,
                capabilities: r.u16()?,
                nonce: r.u32()?,
                sequence: r.u16()?,
                rssi_dbm: r.u8()?.cast_signed(),
            }),
            OFFER => Self::Offer(Offer {
                protocol_version: r.u8()?,
                coordinator: r.bytes()?,
                coordinator_id: r.u16()?,
                site_id: r.u16()?,
                tower_id: r.u16()?,
                nonce: r.u32()?,
                token: r.u32()?,
                channel: r.u8()?,
            }),
            ACCEPT => Self::Accept { mac: r.bytes()?, token: r.u32()?, tower_id: r.u16()? },
            CONFIRM => Self::Confirm {
                coordinator: r.bytes()?,
                tower_id: r.u16()?,
                key: r.bytes()?,
                flags: r.u8()?,
            },
            REJECT => Self::Reject { mac: r.bytes()?, reason: Reason(r.u8()?), token: r.u32()? },
            ABORT => Self::Abort { mac: r.bytes()?, reason: Reason(r.u8()?), token: r.u32()? },
            TELEMETRY => Self::Telemetry { tower_id: r.u16()? },
            b'{' if bytes.windows(LEGACY_MARK.len()).any(|w| w == LEGACY_MARK) => Self::LegacyJoin,
            _ => return None,
        })
    }

    /// The bytes to send.
    pub fn encode(&self) -> Vec<u8, MAX_FRAME_BYTES> {
        match self {
            Self::Advertisement(advertisement) => join(&[
                &[ADVERTISEMENT, advertisement.protocol_version],
                &advertisement.mac,
                &[advertisement.device_type],
                &advertisement.firmware_version.to_le_bytes(),
                &advertisement.capabilities.to_le_bytes(),
                &advertisement.nonce.to_le_bytes(),
                &advertisement.sequence.to_le_bytes(),
                &advertisement.rssi_dbm.to_le_bytes(),
            ]),
            Self::Offer(offer) => join(&[
                &[OFFER, offer.protocol_version],
                &offer.coordinator,
                &offer.coordinator_id.to_le_bytes(),
                &offer.site_id.to_le_bytes(),
                &offer.tower_id.to_le_bytes(),
                &offer.nonce.to_le_bytes(),
                &offer.token.to_le_bytes(),
                &[offer.channel],
            ]),
            Self::Accept { mac, token, tower_id } => {
                join(&[&[ACCEPT], mac, &token.to_le_bytes(), &tower_id.to_le_bytes()])
            }
            Self::Confirm { coordinator, tower_id, key, flags } => {
                join(&[&[CONFIRM], coordinator, &tower_id.to_le_bytes(), key, &[*flags]])
            }
            Self::Reject { mac, reason, token } => {
                join(&[&[REJECT], mac, &[reason.0], &token.to_le_bytes()])
            }
            Self::Abort { mac, reason, token } => {
                join(&[&[ABORT], mac, &[reason.0], &token.to_le_bytes()])
            }
            Self::Telemetry { tower_id } => join(&[&[TELEMETRY], &tower_id.to_le_bytes()]),
            Self::LegacyJoin => join(&[b"{\"msg\":", LEGACY_MARK, b"}"]),
        }
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Advertisement(Advertisement { mac, device_type, nonce, sequence, .. }) => {
                let (kind, mac) = (device_type_name(device_type), MacText(mac));
                write!(out, "advertisement {sequence} of {kind} {mac}, nonce {nonce:08x}")
            }
            Self::Offer(Offer { tower_id, channel, token, .. }) => {
                write!(out, "offer of tower id {tower_id} on channel {channel}, token {token:08x}")
            }
            Self::Accept { token, tower_id, .. } => {
                write!(out, "accept tower id {tower_id}, token {token:08x}")
            }
            Self::Confirm { tower_id, .. } => write!(out, "confirm tower id {tower_id}"),
            Self::Reject { reason, token, .. } => {
                write!(out, "reject ({}), token {token:08x}", reason.name())
            }
            Self::Abort { reason, token, .. } => {
                write!(out, "abort ({}), token {token:08x}", reason.name())
            }
            Self::Telemetry { tower_id } => write!(out, "telemetry of tower {tower_id}"),
            Self::LegacyJoin => out.write_str("legacy join request"),
        }
    }
}
