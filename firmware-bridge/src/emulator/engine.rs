//! A Cortex-M4 in the middle of one callback.

use sidetwin_cortex_m::{Cpu, Fault as CpuFault, Stop};
use sidetwin_platform::layout::APP;

use super::fault::{Cause, Fault};
use super::heap::Heap;
use super::map::{RETURN, STACK, THUMB};
use super::memory::{AppBus, Memory};
use super::program::Program;
use super::table::Function;

/// How many instructions one callback may run. That is some 0.2 s on the chip.
pub const MAX_INSTRUCTIONS: u32 = 12_000_000;
/// How many words of a call's arguments are in registers.
pub const ARGUMENT_REGISTERS: usize = 4;
pub const SP: usize = 13;
pub const LR: usize = 14;
pub const PC: usize = 15;

/// Why the app gave up the processor.
pub enum Exit {
    /// The callback has returned.
    Returned,
    /// The app calls the platform.
    Called(Function),
}

/// A processor at the start of a callback whose stack has this size.
#[inline]
pub fn fresh_cpu(stack_bytes: u32) -> Cpu {
    let mut cpu = Cpu::default();
    cpu.registers[SP] = STACK.start + stack_bytes;
    cpu.registers[LR] = RETURN | THUMB;
    cpu
}

/// The processor, and what it can reach. No register outlives a callback.
pub struct Engine<'a> {
    pub cpu: Cpu,
    /// The results of its first calls of the platform, which a failed replay has made already.
    pub answers: &'a [u32],
    program: &'a Program,
    memory: &'a mut Memory,
    /// How often each halfword of the code has run. Empty if nobody asks.
    counts: &'a mut [u64],
    stack_bytes: u32,
    fuel: u32,
    /// The app's latest branch out of its code.
    last_branch: Option<u32>,
}

impl<'a> Engine<'a> {
    /// An engine at the start of a callback whose stack has this size.
    #[inline]
    pub fn new(
        program: &'a Program,
        memory: &'a mut Memory,
        counts: &'a mut [u64],
        stack_bytes: u32,
    ) -> Self {
        Self {
            cpu: fresh_cpu(stack_bytes),
            answers: &[],
            program,
            memory,
            counts,
            stack_bytes,
            fuel: MAX_INSTRUCTIONS,
            last_branch: None,
        }
    }

    /// Lets `thread` run a callback while this one waits. All threads have the same addresses for
    /// their stacks, so what this one has on its stack is put aside meanwhile.
    pub fn switch_to<T>(&mut self, stack_bytes: u32, thread: impl FnOnce(Engine<'_>) -> T) -> T {
        let top = STACK.start + self.stack_bytes;
        let bottom = self.cpu.registers[SP].clamp(STACK.start, top);
        let mut saved = vec![0; (top - bottom) as usize];
        self.read(bottom, &mut saved);
        let result = thread(Engine::new(self.program, self.memory, self.counts, stack_bytes));
        self.write(bottom, &saved);
        result
    }

    /// Puts `bytes` on the stack, as a caller would, and gives their address.
    pub fn push(&mut self, bytes: &[u8]) -> u32 {
        let address = (self.cpu.registers[SP] - bytes.len() as u32) & !7;
        assert!(self.write(address, bytes), "arguments fit the stack");
        self.cpu.registers[SP] = address;
        address
    }

    /// Runs from the code pointer `target` until the app returns or calls the platform.
    #[inline]
    pub fn run(&mut self, target: u32) -> Result<Exit, Fault> {
        if target & THUMB == 0 {
            return Err(self.blame_branch(Cause::even_target(target), target));
        }
        // This ends a loop that never leaves the platform's entry points.
        self.fuel = self.fuel.saturating_sub(1);
        let mut pc = target & !THUMB;
        if self.fuel == 0 {
            return Err(self.blame_branch(Cause::EndlessLoop, pc));
        }
        while let Some(code) = self.program.code_at(pc) {
            self.cpu.registers[PC] = pc;
            let (program, memory, counts) = (self.program, &mut *self.memory, &mut *self.counts);
            let stop = if counts.is_empty() {
                self.cpu.run(code, &mut AppBus::<false> { program, memory, counts }, &mut self.fuel)
            } else {
                self.cpu.run(code, &mut AppBus::<true> { program, memory, counts }, &mut self.fuel)
            };
            pc = self.cpu.registers[PC];
            match stop {
                Stop::Left { from } => self.last_branch = Some(from),
                Stop::Fault(fault) => return Err(Fault { cause: self.cause_of(fault), pc }),
                _ => return Err(Fault { cause: Cause::EndlessLoop, pc }),
            }
        }
        match Function::at(pc) {
            Some(function) => Ok(Exit::Called(function)),
            None if pc == RETURN => Ok(Exit::Returned),
            // Blank flash is no instruction.
            None if APP.contains(&pc) => Err(Fault { cause: Cause::Undefined, pc }),
            None => Err(self.blame_branch(Cause::Jump(pc), pc)),
        }
    }

    #[cold]
    fn cause_of(&self, fault: CpuFault) -> Cause {
        Cause::of(fault, self.cpu.registers[SP], STACK.start..STACK.start + self.stack_bytes)
    }

    /// Blames the branch with which the app left its code, or `fallback` if none has run.
    pub fn blame_branch(&self, cause: Cause, fallback: u32) -> Fault {
        Fault { cause, pc: self.last_branch.unwrap_or(fallback) }
    }

    /// How many more instructions the callback may run.
    pub fn fuel(&self) -> u32 {
        self.fuel
    }

    /// The app's RAM, stack and heap.
    pub fn memory(&self) -> &Memory {
        self.memory
    }

    /// The app's heap.
    pub fn heap(&mut self) -> &mut Heap {
        &mut self.memory.heap
    }

    /// Fills `bytes` from `address`. Tells whether the app could have read them.
    pub fn read(&self, address: u32, bytes: &mut [u8]) -> bool {
        self.memory.read(address, bytes) || self.program.read(address, bytes)
    }

    /// Stores `bytes` at `address`, if the app could have. Tells whether it did.
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> bool {
        self.memory.write(address, bytes)
    }
}
