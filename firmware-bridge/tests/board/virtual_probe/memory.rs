//! The nRF52840's RAM, its flash, and the NVMC, which controls that flash.
//!
//! Everything else is a bus error, including the registers that erase the whole chip.

use embedded_storage::nor_flash::NorFlash;
use sidetwin_cortex_m::Bus;
use sidetwin_device_model::flash::Flash;
use sidetwin_platform::layout::{FLASH_BYTES, PAGE_BYTES};

/// The same RAM appears on the code bus and on the data bus.
const RAM_STARTS: [u32; 2] = [0x0080_0000, 0x2000_0000];
const RAM_BYTES: usize = 256 << 10;
const NVMC_READY: u32 = 0x4001_E400;
const NVMC_CONFIG: u32 = 0x4001_E504;
const NVMC_ERASEPAGE: u32 = 0x4001_E508;
const CONFIG_WRITE: u32 = 1;
const CONFIG_ERASE: u32 = 2;
/// The flash algorithm looks here to see whether it must feed the watchdog.
const WDT_REQSTATUS: u32 = 0x4001_0404;

/// One thing that the NVMC does to the flash.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    ErasePage { address: u32 },
    WriteWord { address: u32, word: u32 },
}

impl Operation {
    /// Carries it out, and tells whether the flash took it whole.
    pub fn apply(self, flash: &mut Flash) -> bool {
        match self {
            Self::ErasePage { address } => flash.erase(address, address + PAGE_BYTES).is_ok(),
            Self::WriteWord { address, word } => flash.write(address, &word.to_le_bytes()).is_ok(),
        }
    }
}

pub struct Memory {
    pub flash: Flash,
    /// Every operation so far.
    pub operations: Vec<Operation>,
    pub has_power: bool,
    ram: Vec<u8>,
    config: u32,
    /// An operation lasts until READY has been read once.
    is_busy: bool,
}

impl Memory {
    pub fn new(flash: Flash) -> Self {
        let ram = vec![0; RAM_BYTES];
        Self { flash, operations: Vec::new(), has_power: true, ram, config: 0, is_busy: false }
    }

    pub fn reset(&mut self) {
        (self.config, self.is_busy) = (0, false);
    }

    pub fn ram(&mut self, address: u32, size_bytes: usize) -> Option<&mut [u8]> {
        let mut offsets = RAM_STARTS.iter().map(|start| address.wrapping_sub(*start) as usize);
        let offset = offsets.find(|offset| *offset < RAM_BYTES)?;
        self.ram.get_mut(offset..offset + size_bytes)
    }

    pub fn read_word(&mut self, address: u32) -> Option<u32> {
        self.read(address).map(u32::from_le_bytes)
    }

    /// Like the chip, this does not report an operation that went wrong. Only a read shows it.
    fn operate(&mut self, operation: Operation, needed_config: u32) -> bool {
        if self.config != needed_config || self.is_busy || !self.has_power {
            return false;
        }
        self.operations.push(operation);
        operation.apply(&mut self.flash);
        self.is_busy = true;
        self.has_power = self.flash.take_cut().is_none();
        self.has_power
    }
}

impl Bus for Memory {
    fn read<const N: usize>(&mut self, address: u32) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        match address {
            ..FLASH_BYTES => self.flash.contents.read(address, &mut bytes),
            NVMC_READY => bytes[0] = (!std::mem::take(&mut self.is_busy)).into(),
            WDT_REQSTATUS => {}
            _ => bytes.copy_from_slice(self.ram(address, N)?),
        }
        Some(bytes)
    }

    fn write<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> bool {
        if let Some(place) = self.ram(address, N) {
            place.copy_from_slice(&bytes);
            return true;
        }
        let Ok(word) = bytes[..].try_into().map(u32::from_le_bytes) else { return false };
        match address {
            ..FLASH_BYTES => self.operate(Operation::WriteWord { address, word }, CONFIG_WRITE),
            NVMC_ERASEPAGE => self.operate(Operation::ErasePage { address: word }, CONFIG_ERASE),
            NVMC_CONFIG => {
                self.config = word;
                true
            }
            _ => false,
        }
    }
}
