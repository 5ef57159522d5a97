//! The registers of a Cortex-M4F, as gdb is told of them.

use std::fmt::Write;
use std::sync::LazyLock;

use gdbstub::arch::{Arch, Registers};
use sidetwin_cortex_m::Cpu;

use super::super::engine::PC;

/// The bit of `xPSR` that says that the processor runs Thumb code, as it always does.
const XPSR_THUMB: u32 = 1 << 24;

/// The features are those that gdb's manual calls "ARM Features".
static DESCRIPTION: LazyLock<String> = LazyLock::new(|| {
    let mut xml = String::from(
        "<target><architecture>arm</architecture><osabi>none</osabi>\
         <feature name='org.gnu.gdb.arm.m-profile'>",
    );
    for number in 0..13 {
        write!(xml, "<reg name='r{number}' bitsize='32'/>").ok();
    }
    xml += "<reg name='sp' bitsize='32' type='data_ptr'/><reg name='lr' bitsize='32'/>\
            <reg name='pc' bitsize='32' type='code_ptr'/><reg name='xpsr' bitsize='32'/>\
            </feature><feature name='org.gnu.gdb.arm.vfp'>";
    for number in 0..16 {
        write!(xml, "<reg name='d{number}' bitsize='64' type='ieee_double'/>").ok();
    }
    xml + "<reg name='fpscr' bitsize='32' group='float'/></feature></target>"
});

pub enum CortexM4 {}

impl Arch for CortexM4 {
    type Usize = u32;
    type Registers = RegisterFile;
    type BreakpointKind = usize;
    type RegId = ();

    fn target_description_xml() -> Option<&'static str> {
        Some(&DESCRIPTION)
    }
}

/// The words of all registers, in the order of the description.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RegisterFile(Vec<u32>);

impl RegisterFile {
    pub fn of(cpu: &Cpu) -> Self {
        Self(
            [&cpu.registers[..], &[cpu.apsr() | XPSR_THUMB], cpu.singles(), &[cpu.fpscr()]]
                .concat(),
        )
    }
}

impl Registers for RegisterFile {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.0.get(PC).copied().unwrap_or(0)
    }

    fn gdb_serialize(&self, mut write_byte: impl FnMut(Option<u8>)) {
        for byte in self.0.iter().flat_map(|word| word.to_le_bytes()) {
            write_byte(Some(byte));
        }
    }

    fn gdb_deserialize(&mut self, bytes: &[u8]) -> Result<(), ()> {
        self.0 = bytes.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)).collect();
        Ok(())
    }
}
