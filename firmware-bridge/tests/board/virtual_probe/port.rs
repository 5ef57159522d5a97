//! The SWD debug port, with its two access ports: the AHB-AP to memory, and Nordic's CTRL-AP.

use sidetwin_firmware_bridge::probe::probe_rs::architecture::arm::{DapError, RegisterAddress};

use super::processor::Processor;

// The debug port. Address 0 is DPIDR when read, and ABORT when written.
const DPIDR_OR_ABORT: u8 = 0x0;
const CTRL_STAT: u8 = 0x4;
const SELECT: u8 = 0x8;
const SW_DP_ID: u32 = 0x2BA0_1477;
/// CSYSPWRUPREQ and CDBGPWRUPREQ. Each is acknowledged in the next higher bit.
const POWER_UP: u32 = 0x5000_0000;
const STICKYERR: u32 = 1 << 5;
const STKERRCLR: u32 = 1 << 2;

const AHB_AP: u32 = 0;
const CSW: u32 = 0x00;
const TAR: u32 = 0x04;
const DRW: u32 = 0x0C;
const CFG: u32 = 0xF4;
const IDR: u32 = 0xFC;
const AHB_AP_ID: u32 = 0x2477_0011;
const CSW_SIZE: u32 = 0x7;
const CSW_ADDRESS_INCREMENT: u32 = 0x30;
const CSW_DEVICE_ENABLED: u32 = 1 << 6;
/// Only these bits of TAR count up, so a block must not cross a multiple of 4 KiB.
const TAR_INCREMENT_BITS: u32 = 0xFFF;

const CTRL_AP: u32 = 1;
const APPROTECTSTATUS: u32 = 0x0C;
const CTRL_AP_ID: u32 = 0x0288_0000;

#[derive(Default)]
pub struct DebugPort {
    /// Whether access port protection is on, which leaves only the CTRL-AP.
    pub is_locked: bool,
    control: u32,
    select: u32,
    has_sticky_error: bool,
    csw: u32,
    tar: u32,
}

impl DebugPort {
    pub fn read(
        &mut self,
        processor: &mut Processor,
        address: RegisterAddress,
    ) -> Result<u32, DapError> {
        if !address.is_ap() {
            let error = if self.has_sticky_error { STICKYERR } else { 0 };
            return match address.a2_and_3() {
                DPIDR_OR_ABORT => Ok(SW_DP_ID),
                CTRL_STAT => Ok(self.control | (self.control & POWER_UP) << 1 | error),
                _ => Err(DapError::FaultResponse),
            };
        }
        let value = match self.selected(address)? {
            (CTRL_AP, APPROTECTSTATUS) => Some((!self.is_locked).into()),
            (CTRL_AP, IDR) => Some(CTRL_AP_ID),
            (AHB_AP, _) if self.is_locked => None,
            (AHB_AP, CSW) => Some(self.csw | CSW_DEVICE_ENABLED),
            (AHB_AP, TAR) => Some(self.tar),
            (AHB_AP, CFG) => Some(0),
            (AHB_AP, IDR) => Some(AHB_AP_ID),
            // A narrow value travels in the byte lanes of its address, as it lies in the word.
            (AHB_AP, DRW) => processor.debug_read(self.next_access().0 & !3),
            _ => None,
        };
        self.answer(value)
    }

    pub fn write(
        &mut self,
        processor: &mut Processor,
        address: RegisterAddress,
        value: u32,
    ) -> Result<(), DapError> {
        if !address.is_ap() {
            match address.a2_and_3() {
                DPIDR_OR_ABORT => self.has_sticky_error &= value & STKERRCLR == 0,
                CTRL_STAT => self.control = value & POWER_UP,
                SELECT => self.select = value,
                _ => return Err(DapError::FaultResponse),
            }
            return Ok(());
        }
        match self.selected(address)? {
            (CTRL_AP, _) => panic!("a write to the CTRL-AP is part of erasing the whole chip"),
            (AHB_AP, CSW) if !self.is_locked => self.csw = value,
            (AHB_AP, TAR) if !self.is_locked => self.tar = value,
            (AHB_AP, DRW) if !self.is_locked => {
                let (address, size_bytes) = self.next_access();
                let is_done = size_bytes == 4 && processor.debug_write(address, value);
                self.answer(is_done.then_some(()))?;
            }
            _ => self.answer(None)?,
        }
        Ok(())
    }

    /// The access port and the register in it that `address` means.
    fn selected(&self, address: RegisterAddress) -> Result<(u32, u32), DapError> {
        if self.has_sticky_error || self.control != POWER_UP {
            return Err(DapError::FaultResponse);
        }
        Ok((self.select >> 24, self.select & 0xF0 | u32::from(address.a2_and_3())))
    }

    /// The address and size of an access through DRW.
    fn next_access(&mut self) -> (u32, u32) {
        let (address, size_bytes) = (self.tar, 1 << (self.csw & CSW_SIZE));
        if self.csw & CSW_ADDRESS_INCREMENT != 0 {
            self.tar = address & !TAR_INCREMENT_BITS | (address + size_bytes) & TAR_INCREMENT_BITS;
        }
        (address, size_bytes)
    }

    /// After a failed access, every other one fails until the error is cleared.
    fn answer<T>(&mut self, result: Option<T>) -> Result<T, DapError> {
        self.has_sticky_error |= result.is_none();
        result.ok_or(DapError::FaultResponse)
    }
}
