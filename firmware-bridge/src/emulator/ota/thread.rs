//! One call of an update engine, on a processor and a stack of its own, so that it can wait.

use sidetwin_cortex_m::{Cpu, Stop};
use sidetwin_device_model::board::EngineIo;
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::layout::FLASH_BYTES;

use super::super::engine::{LR, PC, SP};
use super::super::fault::Cause;
use super::super::map::{NULL_BYTES, RETURN, THUMB};
use super::Program;
use super::memory::{Memory, STACK, STACK_BYTES};
use super::services::{Service, Timer};
use crate::callbacks::ASSUMED_STACK_BYTES;

/// How many instructions one call may run. That is enough to check a signature in software.
const MAX_INSTRUCTIONS: u32 = 100_000_000;

/// What the calls of one boot share.
pub struct State {
    pub ram: Vec<u8>,
    /// How often each halfword of the code has run. Empty if nobody asks.
    pub counts: Vec<u64>,
    /// The address of each scheduled `k_work`, in the order of scheduling.
    pub scheduled: Vec<(u32, Timer)>,
}

/// Why a call has given up the processor.
pub enum Exit {
    Returned(u32),
    /// It goes on after the flash operations so far, and no sooner than in this time.
    Waits {
        delay_ms: u32,
    },
    Reboots,
    /// A power cut has ended it.
    Cut,
    Crashed(String),
}

/// A call that has begun.
pub struct Thread {
    /// What is being called, for messages.
    name: &'static str,
    pub cpu: Cpu,
    stack: Vec<u8>,
    /// The stack of the board's thread for this call, until the call has outgrown it.
    pub board_stack_bytes: Option<u32>,
    pub fuel: u32,
    /// The latest branch out of the code.
    last_branch: u32,
    /// Whether time can pass in this call.
    pub may_wait: bool,
    pub mutexes_held: u32,
    /// Whether it has begun a flash operation since it last waited.
    pub is_flash_busy: bool,
    /// Whether it has asked the platform to look for an app again.
    pub resumes_app: bool,
}

/// A call, with all that it can reach.
pub struct Machine<'a, 'io> {
    pub program: &'a Program,
    pub state: &'a mut State,
    pub thread: &'a mut Thread,
    pub io: &'a mut EngineIo<'io>,
}

impl Thread {
    /// A call of the function at `pointer`, which has the Thumb bit.
    pub fn new(name: &'static str, pointer: u32) -> Self {
        let mut cpu = Cpu::default();
        cpu.registers[SP] = STACK.end;
        cpu.registers[LR] = RETURN | THUMB;
        cpu.registers[PC] = pointer & !THUMB;
        Self {
            name,
            cpu,
            stack: vec![0; STACK_BYTES as usize],
            board_stack_bytes: Some(ASSUMED_STACK_BYTES),
            fuel: MAX_INSTRUCTIONS,
            last_branch: pointer & !THUMB,
            may_wait: false,
            mutexes_held: 0,
            is_flash_busy: false,
            resumes_app: false,
        }
    }

    /// Gives the function a pointer to `bytes`, and their length.
    pub fn pass(&mut self, bytes: &[u8]) {
        let offset = (self.stack.len() - bytes.len()) & !7;
        self.stack[offset..][..bytes.len()].copy_from_slice(bytes);
        let address = STACK.start + offset as u32;
        self.cpu.registers[..2].copy_from_slice(&[address, bytes.len() as u32]);
        self.cpu.registers[SP] = address;
    }
}

fn memory<'a>(
    program: &'a Program,
    state: &'a mut State,
    stack: &'a mut [u8],
    flash: &'a Contents,
) -> Memory<'a> {
    let State { ram, counts, .. } = state;
    Memory { code: program.code.bytes(), ram, stack, flash, counts }
}

impl Machine<'_, '_> {
    pub fn memory(&mut self) -> Memory<'_> {
        memory(self.program, self.state, &mut self.thread.stack, &self.io.flash.contents)
    }

    /// Runs until the call ends or waits.
    pub fn run(&mut self) -> Exit {
        loop {
            let pc = self.thread.cpu.registers[PC];
            let exit = if self.thread.fuel == 0 {
                Some(self.crash_at_branch(endless_loop()))
            } else if self.program.code.addresses().contains(&pc) {
                self.execute()
            } else if pc == RETURN {
                Some(Exit::Returned(self.thread.cpu.registers[0]))
            } else if let Some(service) = Service::at(pc) {
                self.note_deep_stack();
                self.serve(service).unwrap_or_else(|cause| Some(self.crash_at_branch(cause)))
            } else {
                Some(self.crash_at_branch(Cause::Jump(pc).to_string()))
            };
            if !self.io.has_power() {
                return Exit::Cut;
            }
            if let Some(exit) = exit {
                return exit;
            }
        }
    }

    /// A team can make its threads larger, so this is a line of the log and no fault.
    fn note_deep_stack(&mut self) {
        let Thread { name, cpu, board_stack_bytes, .. } = &mut *self.thread;
        let used_bytes = STACK.end.saturating_sub(cpu.registers[SP]);
        if let Some(limit_bytes) = board_stack_bytes.take_if(|limit| used_bytes > *limit) {
            self.io.log(format!(
                "the update engine's {name} takes {used_bytes} B of stack, and the deployed \
                 platform's thread has {limit_bytes} B"
            ));
        }
    }

    /// Runs the engine's own code. `None` if it has branched out of that.
    fn execute(&mut self) -> Option<Exit> {
        let Thread { cpu, stack, fuel, .. } = &mut *self.thread;
        let mut memory = memory(self.program, self.state, stack, &self.io.flash.contents);
        let stop = if memory.counts.is_empty() {
            cpu.run(&self.program.code, &mut memory, fuel)
        } else {
            cpu.run(&self.program.code, &mut memory.counting(), fuel)
        };
        let cause = match stop {
            Stop::Left { from } => {
                self.thread.last_branch = from;
                return None;
            }
            Stop::Fault(fault) => in_words(Cause::of(fault, cpu.registers[SP], STACK)),
            _ => endless_loop(),
        };
        Some(self.crash(cause, self.thread.cpu.registers[PC]))
    }

    fn crash_at_branch(&mut self, cause: String) -> Exit {
        self.crash(cause, self.thread.last_branch)
    }

    fn crash(&mut self, cause: String, pc: u32) -> Exit {
        let (program, name, registers) =
            (self.program, self.thread.name, self.thread.cpu.registers);
        let memory = self.memory();
        let read = |address, bytes: &mut [u8]| memory.load(address, bytes);
        let during = format!("the update engine's {name}");
        Exit::Crashed(program.names.describe((cause, pc), &during, registers, read))
    }
}

fn endless_loop() -> String {
    format!("endless loop: no return after {} million instructions", MAX_INSTRUCTIONS / 1_000_000)
}

/// The words that an app's fault has, except where they speak of the app's memory.
fn in_words(cause: Cause) -> String {
    match cause {
        Cause::Read(address @ NULL_BYTES..) => {
            format!("read of {address:#010x}, outside flash and the engine's memory")
        }
        Cause::Write(address @ FLASH_BYTES..) => {
            format!("write to {address:#010x}, outside the engine's variables and stack")
        }
        _ => cause.to_string(),
    }
}
