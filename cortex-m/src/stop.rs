//! Why a processor stops.

use std::fmt;

/// Why [`Cpu::run`](crate::Cpu::run) has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// Execution has left the code. `registers[15]` tells where it went.
    Left {
        /// The address of the branch, or of the last instruction if the code simply ended.
        from: u32,
    },
    /// The fuel is used up. With more, the run can go on.
    OutOfFuel,
    /// The instruction at `registers[15]` has failed. The stack pointer is as it was before it.
    Fault(Fault),
}

/// Why an instruction has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The bus refused a read at this address.
    Read(u32),
    /// The bus refused a write at this address.
    Write(u32),
    /// The instruction needs an aligned address, and this one is not.
    Unaligned(u32),
    /// A branch to this even address asked for the ARM instruction set, which a Cortex-M lacks.
    NotThumb(u32),
    /// An integer was divided by zero.
    DivisionByZero,
    /// A Cortex-M4F has no such instruction.
    Undefined,
    /// The instruction is not modelled, or ARM calls its effect unpredictable.
    Unsupported,
    /// The instruction is `BKPT`.
    Breakpoint,
    /// The instruction is `SVC`.
    SupervisorCall,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Read(address) => write!(f, "cannot read {address:#010x}"),
            Self::Write(address) => write!(f, "cannot write {address:#010x}"),
            Self::Unaligned(address) => write!(f, "unaligned access to {address:#010x}"),
            Self::NotThumb(address) => write!(f, "branch to {address:#010x} without the Thumb bit"),
            Self::DivisionByZero => f.write_str("division by zero"),
            Self::Undefined => f.write_str("undefined instruction"),
            Self::Unsupported => f.write_str("unpredictable or unsupported instruction"),
            Self::Breakpoint => f.write_str("breakpoint"),
            Self::SupervisorCall => f.write_str("supervisor call"),
        }
    }
}

impl std::error::Error for Fault {}

/// Refuses an encoding that ARM calls unpredictable.
#[inline]
pub(crate) fn unpredictable_if(condition: bool) -> Result<(), Fault> {
    if condition { Err(Fault::Unsupported) } else { Ok(()) }
}
