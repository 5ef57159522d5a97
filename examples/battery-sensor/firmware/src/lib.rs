//! A sensor that reports every 15 minutes, and downloads updates into the spare of two slots.
//!
//! A report is `[running version, next chunk wanted]`. If the server has a newer build, it answers
//! with `[version, chunk number, chunks in all, 16 bytes of the image]`.

#![no_std]

use embedded_storage::nor_flash::NorFlash;

pub const CHUNK_BYTES: usize = 16;
/// Each slot is one flash page: a header, and then the image.
pub const SLOTS: [u32; 2] = [0x1000, 0x2000];
pub const HEADER_BYTES: u32 = 4;
const SLOT_BYTES: u32 = 0x1000;
const REPORT_EVERY_S: u64 = 15 * 60;
/// The radio needs this long to join the network.
const FIRST_REPORT_AFTER_S: u64 = 10;

/// The header that makes a slot bootable. A torn write or erase spoils the complement.
pub fn header(version: u8) -> [u8; HEADER_BYTES as usize] {
    [version, !version, 0, 0]
}

pub struct Sensor {
    pub version: u8,
    /// The address of the slot that it runs from.
    pub slot: u32,
    /// When `report` is next due, in seconds.
    pub report_at_s: u64,
    next_chunk: u8,
}

impl Sensor {
    /// Boots the newest slot that has a good header, if there is one.
    pub fn boot(flash: &mut impl NorFlash, now_s: u64) -> Option<Self> {
        let bootable = SLOTS.into_iter().filter_map(|slot| {
            let mut stored = [0; HEADER_BYTES as usize];
            flash.read(slot, &mut stored).ok()?;
            (stored == header(stored[0])).then_some((stored[0], slot))
        });
        let (version, slot) = bootable.max()?;
        Some(Self { version, slot, report_at_s: now_s + FIRST_REPORT_AFTER_S, next_chunk: 0 })
    }

    /// The frame to send now.
    pub fn report(&mut self, now_s: u64) -> [u8; 2] {
        self.report_at_s = now_s + REPORT_EVERY_S;
        [self.version, self.next_chunk]
    }

    /// Stores a chunk. Tells whether the image is complete, and the sensor must reboot.
    pub fn on_chunk<F: NorFlash>(
        &mut self,
        flash: &mut F,
        frame: &[u8],
        now_s: u64,
    ) -> Result<bool, F::Error> {
        let &[version, number, count, ref bytes @ ..] = frame else { return Ok(false) };
        if version <= self.version || number != self.next_chunk || bytes.len() != CHUNK_BYTES {
            return Ok(false);
        }
        let spare = if self.slot == SLOTS[0] { SLOTS[1] } else { SLOTS[0] };
        if number == 0 {
            flash.erase(spare, spare + SLOT_BYTES)?;
        }
        flash.write(spare + HEADER_BYTES + u32::from(number) * CHUNK_BYTES as u32, bytes)?;
        self.next_chunk += 1;
        self.report_at_s = now_s + 1;
        if self.next_chunk < count {
            return Ok(false);
        }
        // The header comes last, so a power cut before it leaves the old slot in charge.
        flash.write(spare, &header(version))?;
        Ok(true)
    }
}
