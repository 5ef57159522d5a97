//! The arguments of a `printf`-style call, as the Arm procedure call standard passes them.

use sidetwin_device_model::board::printf::{self, Arguments};

use super::engine::{ARGUMENT_REGISTERS, Engine, SP};

/// Far more than it takes to fill a line.
const MAX_FORMAT_BYTES: usize = 1024;

/// Fills bytes from an address, and tells whether it could.
type Reader<'a> = &'a dyn Fn(u32, &mut [u8]) -> bool;

/// Formats the call that `engine` has stopped in, or gives the first address that is unreadable.
pub fn format(engine: &Engine<'_>) -> Result<String, u32> {
    format_call(&engine.cpu.registers, &|address, bytes| engine.read(address, bytes))
}

/// Formats the call that has these `registers`, in any `memory`.
pub fn format_call(registers: &[u32; 16], memory: Reader<'_>) -> Result<String, u32> {
    let mut arguments = Variadic { registers, memory, next_word: 0, unreadable: None };
    let format = arguments.text(MAX_FORMAT_BYTES);
    let line = printf::format(&format, &mut arguments);
    arguments.unreadable.map_or(Ok(line), Err)
}

/// A row of words: four in registers, the rest on the stack. Even with a hard-float ABI, a
/// variadic `double` goes there too.
struct Variadic<'a> {
    registers: &'a [u32; 16],
    memory: Reader<'a>,
    next_word: usize,
    unreadable: Option<u32>,
}

impl Variadic<'_> {
    fn read<const BYTES: usize>(&mut self, address: u32) -> [u8; BYTES] {
        let mut bytes = [0; BYTES];
        if !(self.memory)(address, &mut bytes) {
            self.unreadable.get_or_insert(address);
        }
        bytes
    }
}

impl Arguments for Variadic<'_> {
    fn word(&mut self) -> u32 {
        let index = self.next_word;
        self.next_word += 1;
        let Some(stacked) = index.checked_sub(ARGUMENT_REGISTERS) else {
            return self.registers[index];
        };
        let address = self.registers[SP].wrapping_add(4 * stacked as u32);
        u32::from_le_bytes(self.read(address))
    }

    fn double_word(&mut self) -> u64 {
        // It starts in an even register, or at a multiple of 8 on the stack.
        self.next_word = self.next_word.next_multiple_of(2);
        u64::from(self.word()) | u64::from(self.word()) << 32
    }

    fn text(&mut self, max_bytes: usize) -> Vec<u8> {
        let addresses = (self.word()..=u32::MAX).take(max_bytes);
        addresses.map(|address| self.read::<1>(address)[0]).take_while(|&byte| byte != 0).collect()
    }
}
