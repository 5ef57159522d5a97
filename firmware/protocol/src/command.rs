//! Downlinks for the app: charge control, time and diagnostics.

use crate::Frame;
use crate::auth::{self, Key};
use crate::wire::{Reader, join};

/// The first byte of a pause, an allow or a delay window.
pub const CHARGE_CONTROL: u8 = 0x10;
/// The first byte of a time sync.
pub const TIME_SYNC: u8 = 0x30;
/// The only byte of a diagnostics request.
pub const DIAGNOSTICS_REQUEST: u8 = 0x40;

/// A downlink for the app. Times are SideCharge seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Command {
    /// Stop charging.
    Pause {
        /// Resume by itself after this long; 0 means never.
        duration_min: u16,
    },
    /// End a pause or a window.
    Allow,
    /// Do not charge between these times, both included.
    Window {
        /// The first second.
        start_s: u32,
        /// The last second.
        end_s: u32,
    },
    /// Set the clock.
    TimeSync {
        /// The time now.
        epoch_s: u32,
        /// The cloud has the history up to here.
        watermark_s: u32,
    },
    /// Ask for a diagnostics uplink.
    Diagnostics,
}

impl Command {
    /// Whether the wire format gives this command a tag.
    pub fn takes_tag(self) -> bool {
        !matches!(self, Self::TimeSync { .. } | Self::Diagnostics)
    }

    /// The frame, with a tag if there is a `key` and the command takes one.
    pub fn encode(self, key: Option<&Key>) -> Frame {
        let body = match self {
            Self::Pause { duration_min } => {
                join(&[&[CHARGE_CONTROL, 0], &duration_min.to_le_bytes()])
            }
            Self::Allow => join(&[&[CHARGE_CONTROL, 1, 0, 0]]),
            Self::Window { start_s, end_s } => {
                join(&[&[CHARGE_CONTROL, 2], &start_s.to_le_bytes(), &end_s.to_le_bytes()])
            }
            Self::TimeSync { epoch_s, watermark_s } => {
                join(&[&[TIME_SYNC], &epoch_s.to_le_bytes(), &watermark_s.to_le_bytes()])
            }
            Self::Diagnostics => join(&[&[DIAGNOSTICS_REQUEST]]),
        };
        match key {
            Some(key) if self.takes_tag() => join(&[&body, &auth::tag(key, &body)]),
            _ => body,
        }
    }

    /// The command at the head of `frame`, and the bytes after it. No tag is checked.
    pub fn split(frame: &[u8]) -> Option<(Self, &[u8])> {
        let mut reader = Reader(frame);
        let command = match reader.u8()? {
            CHARGE_CONTROL => match reader.u8()? {
                0 => Self::Pause { duration_min: reader.u16()? },
                1 => reader.u16().map(|_| Self::Allow)?,
                2 => {
                    let (start_s, end_s) = (reader.u32()?, reader.u32()?);
                    (start_s <= end_s).then_some(Self::Window { start_s, end_s })?
                }
                _ => return None,
            },
            TIME_SYNC => {
                // Second 0 means "not synced" in uplinks, so no clock may be set to it.
                let epoch_s = reader.u32().filter(|&epoch_s| epoch_s != 0)?;
                Self::TimeSync { epoch_s, watermark_s: reader.u32()? }
            }
            DIAGNOSTICS_REQUEST => Self::Diagnostics,
            _ => return None,
        };
        Some((command, reader.0))
    }

    /// The command in `frame`, if a device with this `key` obeys it. Without a key, a tag is
    /// ignored.
    pub fn decode(frame: &[u8], key: Option<&Key>) -> Option<Self> {
        let (command, tag) = Self::split(frame)?;
        let body = frame.get(..frame.len() - tag.len())?;
        let trusted = !command.takes_tag() || key.is_none_or(|key| auth::verify(key, body, tag));
        trusted.then_some(command)
    }
}
