//! Instructions that are too rare to earn a place in the main loop.

mod dsp;
mod multiply;
mod system;

use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::stop::Fault;
use crate::word::Word;

/// A group of instructions that one function takes apart and runs.
#[derive(Clone, Copy)]
pub enum Family {
    Extend,
    Pack,
    Parallel,
    Select,
    Saturate,
    SaturatingAdd,
    Multiply,
    MultiplyLong,
    Float,
    ClearExclusive,
    ChangeState,
    ReadSpecial,
    WriteSpecial,
    Breakpoint,
    SupervisorCall,
    Undefined,
    Unsupported,
}

impl Cpu {
    /// Runs the instruction `w`, which lies at `address`.
    #[inline(never)]
    pub(crate) fn rare(
        &mut self,
        bus: &mut impl Bus,
        family: Family,
        w: Word,
        address: u32,
    ) -> Result<(), Fault> {
        match family {
            Family::Extend => self.extend(w),
            Family::Pack => self.pack(w),
            Family::Parallel => self.parallel(w),
            Family::Select => self.select(w),
            Family::Saturate => self.saturate(w),
            Family::SaturatingAdd => self.saturating_add(w),
            Family::Multiply => self.multiply(w),
            Family::MultiplyLong => self.multiply_long(w),
            Family::Float => self.float(bus, w, address),
            Family::ClearExclusive => {
                self.exclusive = false;
                Ok(())
            }
            Family::ChangeState => {
                self.change_state(w);
                Ok(())
            }
            Family::ReadSpecial => self.read_special(w),
            Family::WriteSpecial => self.write_special(w),
            Family::Breakpoint => Err(Fault::Breakpoint),
            Family::SupervisorCall => Err(Fault::SupervisorCall),
            Family::Undefined => Err(Fault::Undefined),
            Family::Unsupported => Err(Fault::Unsupported),
        }
    }

    /// The value of the register in the four bits from `low` up, which may be neither SP nor PC.
    #[inline]
    pub(crate) fn operand(&self, w: Word, low: u32) -> Result<u32, Fault> {
        Ok(self.registers[w.reg(low).general()?])
    }

    /// Sets the register in the four bits from `low` up, which may be neither SP nor PC.
    #[inline]
    pub(crate) fn set(&mut self, w: Word, low: u32, value: u32) -> Result<(), Fault> {
        self.registers[w.reg(low).general()?] = value;
        Ok(())
    }
}
