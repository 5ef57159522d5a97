//! The attribute protocol's PDUs. An attribute's handle is the last two bytes of its UUID.

use crate::Bytes;
use crate::wire::{Reader, join};

/// Why a request is refused, with the codes of the Bluetooth Core Specification.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AttError {
    /// There is no such characteristic.
    InvalidHandle = 0x01,
    /// The attribute can only be written.
    ReadNotPermitted = 0x02,
    /// The attribute can only be read.
    WriteNotPermitted = 0x03,
    /// The device has no bond.
    Unbonded = 0x05,
    /// The value has another size.
    WrongLength = 0x0D,
    /// Ours: a session of over an hour must be written twice.
    Unconfirmed = 0x80,
    /// The value is outside its range.
    OutOfRange = 0xFF,
}

impl AttError {
    const ALL: [Self; 7] = [
        Self::InvalidHandle,
        Self::ReadNotPermitted,
        Self::WriteNotPermitted,
        Self::Unbonded,
        Self::WrongLength,
        Self::Unconfirmed,
        Self::OutOfRange,
    ];
}

/// One PDU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the fields are the protocol's")]
pub enum Pdu<'a> {
    /// Answers the request with the opcode `request`.
    Error { request: u8, handle: u16, error: AttError },
    /// Asks for a value.
    Read { handle: u16 },
    /// Answers a read.
    Value(&'a [u8]),
    /// Sets a value, and asks for an answer.
    Write { handle: u16, value: &'a [u8] },
    /// Answers a write.
    Written,
    /// Tells of a new value.
    Notify { handle: u16, value: &'a [u8] },
    /// Sets a value, and gets no answer.
    Tell { handle: u16, value: &'a [u8] },
}

impl<'a> Pdu<'a> {
    pub(crate) fn opcode(&self) -> u8 {
        match self {
            Self::Error { .. } => 0x01,
            Self::Read { .. } => 0x0A,
            Self::Value(_) => 0x0B,
            Self::Write { .. } => 0x12,
            Self::Written => 0x13,
            Self::Notify { .. } => 0x1B,
            Self::Tell { .. } => 0x52,
        }
    }

    /// The PDU's bytes, cut off at the capacity of [`Bytes`]. Only a PDU that was received is that
    /// long.
    pub fn encode(&self) -> Bytes {
        let opcode = &[self.opcode()];
        match *self {
            Self::Error { request, handle, error } => {
                join(&[opcode, &[request], &handle.to_le_bytes(), &[error as u8]])
            }
            Self::Read { handle } => join(&[opcode, &handle.to_le_bytes()]),
            Self::Value(value) => join(&[opcode, value]),
            Self::Written => join(&[opcode]),
            Self::Write { handle, value }
            | Self::Notify { handle, value }
            | Self::Tell { handle, value } => join(&[opcode, &handle.to_le_bytes(), value]),
        }
    }

    /// `None` for another opcode or a wrong length.
    pub fn decode(bytes: &'a [u8]) -> Option<Self> {
        let mut reader = Reader(bytes);
        let pdu = match reader.u8()? {
            0x01 => {
                let (request, handle, code) = (reader.u8()?, reader.u16()?, reader.u8()?);
                let error = AttError::ALL.into_iter().find(|&error| error as u8 == code)?;
                Self::Error { request, handle, error }
            }
            0x0A => Self::Read { handle: reader.u16()? },
            0x13 => Self::Written,
            0x0B => return Some(Self::Value(reader.0)),
            0x12 => return Some(Self::Write { handle: reader.u16()?, value: reader.0 }),
            0x1B => return Some(Self::Notify { handle: reader.u16()?, value: reader.0 }),
            0x52 => return Some(Self::Tell { handle: reader.u16()?, value: reader.0 }),
            _ => return None,
        };
        reader.finish(pdu)
    }
}
