//! The record in non-volatile storage. It holds nothing from which a session could resume.

use crc::{CRC_32_ISO_HDLC, Crc};

use crate::wire::{Reader, join};
use crate::{Address, Bytes, Characteristic, Key, Settings};

const CRC32: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// A device that a press of the button has admitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bond {
    /// The peer's BLE address.
    pub address: Address,
    /// The key that proves it.
    pub key: Key,
}

/// All that outlasts a boot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stored {
    /// As last set here, or by the server.
    pub settings: Settings,
    /// The other unit.
    pub peer: Option<Bond>,
    /// A phone.
    pub app: Option<Bond>,
    /// The peer has been heard, and has not said since that it stopped. It may be keeping turns
    /// that this unit no longer knows, so the motor must not run alone.
    pub peer_may_run: bool,
    /// How many sessions have begun.
    pub sessions: u32,
    /// How often the motor was found stalled.
    pub stalls: u32,
}

/// Changes when a characteristic or its size does, which makes older records unreadable.
fn signature() -> u32 {
    let mut digest = CRC32.digest();
    for characteristic in Characteristic::ALL {
        digest.update(&(characteristic as u16).to_le_bytes());
        digest.update(&[characteristic.size_bytes() as u8]);
    }
    digest.finalize()
}

impl Stored {
    /// The record, between a signature and a CRC.
    pub fn encode(&self) -> Bytes {
        let bond = |bond: Option<Bond>| {
            let Bond { address, key } = bond.unwrap_or_default();
            join(&[&[bond.is_some().into()], &address, &key])
        };
        let body = join(&[
            &signature().to_le_bytes(),
            &self.settings.encode(),
            &bond(self.peer),
            &bond(self.app),
            &[self.peer_may_run.into()],
            &self.sessions.to_le_bytes(),
            &self.stalls.to_le_bytes(),
        ]);
        join(&[&body, &CRC32.checksum(&body).to_le_bytes()])
    }

    /// `None` for a record that is damaged or has another layout.
    pub fn decode(record: &[u8]) -> Option<Self> {
        let (body, crc) = record.split_last_chunk()?;
        let mut reader = Reader(body);
        if CRC32.checksum(body) != u32::from_le_bytes(*crc) || reader.u32()? != signature() {
            return None;
        }
        let bond = |reader: &mut Reader<'_>| {
            Some(reader.flag()?.then_some(Bond { address: reader.array()?, key: reader.array()? }))
        };
        let stored = Self {
            settings: Settings::read(&mut reader)?,
            peer: bond(&mut reader)?,
            app: bond(&mut reader)?,
            peer_may_run: reader.flag()?,
            sessions: reader.u32()?,
            stalls: reader.u32()?,
        };
        reader.finish(stored)
    }
}
