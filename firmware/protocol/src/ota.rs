//! Over-the-air update messages, and the limits that both ends share.

use crate::wire::{Reader, join};
use crate::{Frame, MTU_BYTES};

/// The first byte of every OTA message, in both directions.
pub const MAGIC: u8 = 0x20;
/// The most image bytes that fit one chunk.
pub const CHUNK_BYTES: usize = MTU_BYTES - 4;
/// The largest image that the staging area takes.
pub const MAX_IMAGE_BYTES: u32 = 0x24FFF;
/// A delta's image may have at most this many chunks, since the device marks each in RAM.
pub const MAX_DELTA_CHUNKS: u32 = 1024;
/// The most bytes whose signature the device checks.
pub const MAX_SIGNED_BYTES: u32 = 16_384;
/// The length of the Ed25519 signature that ends a signed image.
pub const SIGNATURE_BYTES: u32 = 64;

/// The image checksum: CRC-32 as in zlib.
pub static CRC32: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

/// The device's verdict on a request or an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    /// Accepted.
    Ok,
    /// The checksum is wrong, or a full-image chunk came too early.
    CrcError,
    /// Flash could not be erased or written.
    FlashError,
    /// No transfer is open.
    NoSession,
    /// A length, a count or the image's header does not fit this device.
    SizeError,
    /// The signature is wrong, or required and missing.
    SignatureError,
}

impl Status {
    /// The name of each status, in wire order.
    pub const NAMES: [&str; 6] =
        ["OK", "CRC_ERR", "FLASH_ERR", "NO_SESSION", "SIZE_ERR", "SIG_ERR"];

    /// The status's name in logs.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    fn from_code(code: u8) -> Option<Self> {
        use Status::*;
        [Ok, CrcError, FlashError, NoSession, SizeError, SignatureError]
            .get(usize::from(code))
            .copied()
    }
}

/// Where the device is in an update. The order is the wire's, not the order of events.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Phase {
    /// Waiting for START.
    #[default]
    Idle,
    /// Taking chunks.
    Receiving,
    /// Checking the image.
    Validating,
    /// Copying the image into place.
    Applying,
    /// The image is good, and will be applied shortly.
    Complete,
    /// The last transfer failed.
    Error,
}

impl Phase {
    /// The name of each phase, in wire order.
    pub const NAMES: [&str; 6] =
        ["idle", "receiving", "validating", "applying", "complete", "error"];

    /// The phase's name in logs.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    fn from_code(code: u8) -> Option<Self> {
        use Phase::*;
        [Idle, Receiving, Validating, Applying, Complete, Error].get(usize::from(code)).copied()
    }
}

/// The announcement of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Start {
    /// The whole image's size, with any signature.
    pub size_bytes: u32,
    /// How many chunks will be sent. Fewer than the image has means a delta.
    pub chunks: u16,
    /// The size of every chunk but the image's last.
    pub chunk_bytes: u16,
    /// The whole image's checksum.
    pub crc32: u32,
    /// The image's build number.
    pub version: u32,
    /// Whether the image ends in a signature.
    pub signed: bool,
}

/// From the cloud to the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Request<'a> {
    /// Open a transfer.
    Start(Start),
    /// A piece of the image.
    Chunk {
        /// The chunk's position in the whole image, in a delta too.
        index: u16,
        /// The chunk's data, from one to [`CHUNK_BYTES`] bytes.
        data: &'a [u8],
    },
    /// Forget the transfer.
    Abort,
}

impl<'a> Request<'a> {
    /// The second byte of START.
    pub const START: u8 = 0x01;
    /// The second byte of a chunk.
    pub const CHUNK: u8 = 0x02;
    /// The second byte of ABORT.
    pub const ABORT: u8 = 0x03;

    /// The frame.
    pub fn encode(&self) -> Frame {
        match self {
            Self::Start(start) => join(&[
                &[MAGIC, Self::START],
                &start.size_bytes.to_le_bytes(),
                &start.chunks.to_le_bytes(),
                &start.chunk_bytes.to_le_bytes(),
                &start.crc32.to_le_bytes(),
                &start.version.to_le_bytes(),
                if start.signed { &[0x01] } else { &[] },
            ]),
            Self::Chunk { index, data } => {
                join(&[&[MAGIC, Self::CHUNK], &index.to_le_bytes(), data])
            }
            Self::Abort => join(&[&[MAGIC, Self::ABORT]]),
        }
    }

    /// Reads a request.
    pub fn decode(frame: &'a [u8]) -> Option<Self> {
        let [MAGIC, subtype, rest @ ..] = frame else { return None };
        let mut reader = Reader(rest);
        match *subtype {
            Self::START => Some(Self::Start(Start {
                size_bytes: reader.u32()?,
                chunks: reader.u16()?,
                chunk_bytes: reader.u16()?,
                crc32: reader.u32()?,
                version: reader.u32()?,
                signed: reader.u8().is_some_and(|flags| flags & 0x01 != 0),
            })),
            Self::CHUNK => {
                let (index, data) = (reader.u16()?, reader.0);
                (1..=CHUNK_BYTES).contains(&data.len()).then_some(Self::Chunk { index, data })
            }
            Self::ABORT => Some(Self::Abort),
            _ => None,
        }
    }
}

/// From the device to the cloud.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reply {
    /// The answer to START and to every chunk but the last.
    Ack {
        /// The verdict.
        status: Status,
        /// Equal to `received`; in a delta it is a position in the sender's list.
        next: u16,
        /// How many distinct chunks have arrived.
        received: u16,
    },
    /// The transfer has ended.
    Complete {
        /// The verdict on the image.
        status: Status,
        /// The checksum that the device computed.
        crc32: u32,
    },
    /// A progress report, asked for on the shell.
    Status {
        /// The device's phase of the update.
        phase: Phase,
        /// How many distinct chunks have arrived.
        received: u16,
        /// How many chunks were announced.
        chunks: u16,
        /// The announced build number.
        version: u32,
    },
}

impl Reply {
    /// The second byte of an ACK.
    pub const ACK: u8 = 0x80;
    /// The second byte of COMPLETE.
    pub const COMPLETE: u8 = 0x81;
    /// The second byte of STATUS.
    pub const STATUS: u8 = 0x82;

    /// The frame.
    pub fn encode(&self) -> Frame {
        match *self {
            Self::Ack { status, next, received } => join(&[
                &[MAGIC, Self::ACK, status as u8],
                &next.to_le_bytes(),
                &received.to_le_bytes(),
            ]),
            Self::Complete { status, crc32 } => {
                join(&[&[MAGIC, Self::COMPLETE, status as u8], &crc32.to_le_bytes()])
            }
            Self::Status { phase, received, chunks, version } => join(&[
                &[MAGIC, Self::STATUS, phase as u8],
                &received.to_le_bytes(),
                &chunks.to_le_bytes(),
                &version.to_le_bytes(),
            ]),
        }
    }

    /// Reads a reply.
    pub fn decode(frame: &[u8]) -> Option<Self> {
        let [MAGIC, subtype, code, rest @ ..] = frame else { return None };
        let mut reader = Reader(rest);
        Some(match *subtype {
            Self::ACK => Self::Ack {
                status: Status::from_code(*code)?,
                next: reader.u16()?,
                received: reader.u16()?,
            },
            Self::COMPLETE => {
                Self::Complete { status: Status::from_code(*code)?, crc32: reader.u32()? }
            }
            Self::STATUS => Self::Status {
                phase: Phase::from_code(*code)?,
                received: reader.u16()?,
                chunks: reader.u16()?,
                version: reader.u32()?,
            },
            _ => return None,
        })
    }
}
