//! Why the processor stopped, in words.

use std::fmt;
use std::ops::Range;

use sidetwin_cortex_m::Fault as CpuFault;
use sidetwin_platform::layout::FLASH_BYTES;

use super::engine::MAX_INSTRUCTIONS;
use super::map::{HEAP, NULL_BYTES};
use super::table::Function;
use crate::{Frame, Symbol};

/// The most that one instruction pushes. It faults before it moves the stack pointer.
const PUSH_BYTES: u32 = 128;

/// What the app did wrong. A bare number is an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The app read where nothing is mapped.
    Read(u32),
    /// The app wrote to something that is not its own.
    Write(u32),
    /// The app went below the stack.
    StackOverflow { address: u32, stack_bytes: u32 },
    /// The app jumped to something that is not code.
    Jump(u32),
    /// The app jumped through a pointer without the Thumb bit.
    NotThumb(u32),
    /// The Cortex-M4 has no such instruction.
    Undefined,
    /// The chip may have this instruction, but the emulator does not.
    Unsupported,
    /// An instruction raised this exception.
    Exception(&'static str),
    /// One callback ran more than [`MAX_INSTRUCTIONS`].
    EndlessLoop,
    /// One callback called the platform more often than this.
    EndlessCalls { limit: u32 },
    /// The app gave this function a pointer that it cannot use.
    BadPointer(Function, u32),
}

/// A cause, and the instruction that is to blame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The cause of the fault.
    pub cause: Cause,
    /// The program counter at the fault.
    pub pc: u32,
}

impl Cause {
    /// The cause of a `fault` of code whose `stack_pointer` should be within `stack`.
    #[cold]
    pub fn of(fault: CpuFault, stack_pointer: u32, stack: Range<u32>) -> Self {
        let below_stack = stack_pointer.saturating_sub(PUSH_BYTES)..stack.start;
        match fault {
            CpuFault::Read(address) | CpuFault::Write(address)
                if below_stack.contains(&address) =>
            {
                Self::StackOverflow { address, stack_bytes: stack.end - stack.start }
            }
            CpuFault::Read(address) => Self::Read(address),
            CpuFault::Write(address) => Self::Write(address),
            CpuFault::NotThumb(target) => Self::even_target(target),
            CpuFault::Unaligned(_) => Self::Exception("unaligned access"),
            CpuFault::DivisionByZero => Self::Exception("division by zero"),
            CpuFault::Breakpoint => Self::Exception("breakpoint"),
            CpuFault::SupervisorCall => Self::Exception("supervisor call"),
            CpuFault::Undefined => Self::Undefined,
            _ => Self::Unsupported,
        }
    }

    /// The cause for a jump through this pointer, which lacks the Thumb bit.
    pub fn even_target(pointer: u32) -> Self {
        if pointer == 0 { Self::Jump(0) } else { Self::NotThumb(pointer) }
    }
}

/// One line, which names the function at `pc`, the `callback` that it ran in, and any backtrace.
pub fn describe(
    cause: impl fmt::Display,
    pc: u32,
    callback: &str,
    symbols: &[Symbol],
    frames: &[Frame],
) -> String {
    let symbol = symbols.iter().find(|symbol| symbol.addresses.contains(&pc));
    let place = symbol.map_or_else(String::new, |Symbol { name, addresses }| {
        format!(" in {name}+{:#x}", pc - addresses.start)
    });
    let mut line = format!("{cause}, at pc {pc:#010x}{place}, during {callback}");
    let mut frames: Vec<String> = frames.iter().map(Frame::to_string).collect();
    // Recursion repeats a frame.
    frames.dedup();
    if !frames.is_empty() {
        line += &format!("; backtrace: {}", frames.join(", from "));
    }
    line
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Read(address) if address < NULL_BYTES => {
                write!(f, "read of {address:#010x} through a null pointer")
            }
            Self::Read(address) => write!(f, "read of {address:#010x}, outside the app's memory"),
            Self::Write(address) => write!(f, "write to {address:#010x}{}", forbidden(address)),
            Self::StackOverflow { address, stack_bytes } => {
                write!(f, "stack overflow: {address:#010x} is below the {stack_bytes} B stack")
            }
            Self::Jump(0) => f.write_str("call of a null pointer"),
            Self::Jump(address) => {
                write!(f, "hard fault: jump to {address:#010x}, which is not code")
            }
            Self::NotThumb(address) => {
                write!(f, "hard fault: jump to {address:#010x} without the Thumb bit")
            }
            Self::Undefined => f.write_str("hard fault: undefined instruction"),
            Self::Exception(name) => write!(f, "hard fault: {name}"),
            Self::Unsupported => {
                f.write_str("an instruction that is unpredictable, or that the emulator lacks")
            }
            Self::EndlessLoop => {
                let millions = MAX_INSTRUCTIONS / 1_000_000;
                write!(f, "endless loop: no return after {millions} million instructions")
            }
            Self::EndlessCalls { limit } => {
                write!(f, "endless loop: no return after {limit} platform calls")
            }
            Self::BadPointer(function, address) => {
                write!(f, "bad pointer {address:#010x} given to {}", function.name())
            }
        }
    }
}

/// Why the app may not write to `address`.
fn forbidden(address: u32) -> &'static str {
    match address {
        ..NULL_BYTES => " through a null pointer",
        NULL_BYTES..FLASH_BYTES => ", which is flash",
        _ if HEAP.contains(&address) => ", outside any allocated block",
        _ => ", outside the app's RAM and stack",
    }
}
