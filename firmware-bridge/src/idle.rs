//! The function with which our own image tells the twin how long it is idle.
//!
//! It is linked for an address past the chip's flash, in a section that no programmer writes. So
//! only the ELF file has it, and it costs the board nothing.

use object::read::elf::ElfFile32;
use object::{LittleEndian, Object, ObjectSection, ObjectSymbol};
use sidetwin_platform::layout::FLASH_BYTES;

pub const SECTION: &str = ".twin";
/// In C, it would be `uint32_t (uint32_t now_ms, bool sensors_changed, bool button_changed)`.
const SYMBOL: &str = "sidetwin_idle_ms";
const MAX_BYTES: usize = 1 << 16;

#[derive(Clone, Debug)]
pub struct IdleCode {
    pub start: u32,
    pub bytes: Vec<u8>,
    /// The function's address, with the Thumb bit.
    pub pointer: u32,
}

impl IdleCode {
    /// The function, if `file` is an ELF file that has it.
    pub fn of(file: &[u8]) -> Option<Self> {
        let elf = ElfFile32::<LittleEndian>::parse(file).ok()?;
        let section = elf.section_by_name(SECTION)?;
        let bytes = section.data().ok()?;
        let pointer = elf.symbol_by_name(SYMBOL)?.address() as u32;
        (section.address() == u64::from(FLASH_BYTES) && bytes.len() <= MAX_BYTES).then(|| Self {
            start: FLASH_BYTES,
            bytes: bytes.to_vec(),
            pointer,
        })
    }
}
