//! The copy of the processor and its memory that gdb sees, and gdb's breakpoints and watchpoints.

use std::sync::Arc;

use gdbstub::target::ext::breakpoints::WatchKind;
use sidetwin_cortex_m::{Bus, Cpu, Stop};

use super::super::engine::PC;
use super::super::map::{ENTRY_BYTES, RETURN};
use super::super::memory::Memory;
use super::super::program::Program;
use super::super::table::Function;

/// What gdb finds at an entry point of the platform: `bx lr` and `nop`. It would take blank flash
/// for a long prologue, and set a breakpoint behind that.
const ENTRY_CODE: [u8; ENTRY_BYTES as usize] = [0x70, 0x47, 0x00, 0xBF];

#[derive(Clone, Copy, PartialEq)]
pub struct Watchpoint {
    pub address: u32,
    pub size_bytes: u32,
    pub kind: WatchKind,
}

/// Where gdb wants to stop. It may set the same point twice, and then removes it twice.
#[derive(Default)]
pub struct Points {
    pub breakpoints: Vec<u32>,
    pub watchpoints: Vec<Watchpoint>,
}

impl Points {
    pub fn is_empty(&self) -> bool {
        self.breakpoints.is_empty() && self.watchpoints.is_empty()
    }

    pub fn breaks_at(&self, pc: u32) -> bool {
        self.breakpoints.contains(&pc)
    }

    /// What an `access` to these bytes sets off, if anything.
    fn watched(&self, access: WatchKind, address: u32, size_bytes: u32) -> Option<Step> {
        let point = self.watchpoints.iter().find(|point| {
            (point.kind == access || point.kind == WatchKind::ReadWrite)
                && address < point.address.saturating_add(point.size_bytes)
                && point.address < address.saturating_add(size_bytes)
        })?;
        Some(Step::Watched { kind: point.kind, address: address.max(point.address) })
    }
}

/// Whose code the processor stands at.
#[derive(PartialEq)]
pub enum Place {
    App,
    Platform,
    Nowhere,
}

/// How one instruction went.
#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    Done,
    /// It has not run, since it would set off this watchpoint.
    Watched {
        kind: WatchKind,
        address: u32,
    },
    Fault,
}

/// What lies a little way ahead.
pub enum Scan {
    /// Nothing does, and the machine has run this many instructions.
    Clear { instructions: u32 },
    /// A breakpoint or a watched access does. The machine has not moved.
    Point,
    /// The app faults before either.
    Fault,
}

pub struct Machine {
    pub cpu: Cpu,
    pub memory: Memory,
    pub program: Arc<Program>,
}

impl Machine {
    /// A machine with blank flash.
    pub fn blank() -> Self {
        let program = Arc::new(Program::new(&[], None));
        Self { cpu: Cpu::default(), memory: Memory::default(), program }
    }

    pub fn place(&self) -> Place {
        let pc = self.cpu.registers[PC];
        if self.program.code.addresses().contains(&pc) {
            Place::App
        } else if pc == RETURN || Function::at(pc).is_some() {
            Place::Platform
        } else {
            Place::Nowhere
        }
    }

    /// The byte at `address`, if the app could read it.
    pub fn byte_at(&self, address: u32) -> Option<u8> {
        let offset = address % ENTRY_BYTES;
        if Function::at(address - offset).is_some() {
            return Some(ENTRY_CODE[offset as usize]);
        }
        let mut byte = [0];
        let is_read = self.memory.read(address, &mut byte) || self.program.read(address, &mut byte);
        is_read.then_some(byte[0])
    }

    /// Runs one instruction, unless it would set off one of the watchpoints.
    pub fn step(&mut self, points: &Points) -> Step {
        let before = self.cpu.clone();
        let mut bus = WatchedBus::new(&self.program, &mut self.memory, points);
        let stop = self.cpu.step(&self.program.code, &mut bus);
        if let Some(watched) = bus.watched {
            self.cpu = before;
            return watched;
        }
        if let Some(Stop::Fault(_)) = stop { Step::Fault } else { Step::Done }
    }

    /// Runs about `limit` instructions, or up to the platform, unless it would meet one of the
    /// `points`. This is many times as fast as stepping.
    pub fn scan(&mut self, points: &Points, limit: u32) -> Scan {
        let (mut cpu, mut memory, mut fuel) = (self.cpu.clone(), self.memory.clone(), limit);
        let mut bus = WatchedBus::new(&self.program, &mut memory, points);
        let stop = cpu.run(&self.program.code, &mut bus, &mut fuel);
        if bus.met_breakpoint || bus.watched.is_some() {
            return Scan::Point;
        }
        if let Stop::Fault(_) = stop {
            return Scan::Fault;
        }
        (self.cpu, self.memory) = (cpu, memory);
        Scan::Clear { instructions: limit - fuel }
    }
}

/// Notes the breakpoints that it passes, and refuses an access that is watched.
struct WatchedBus<'a> {
    program: &'a Program,
    memory: &'a mut Memory,
    points: &'a Points,
    met_breakpoint: bool,
    watched: Option<Step>,
}

impl<'a> WatchedBus<'a> {
    fn new(program: &'a Program, memory: &'a mut Memory, points: &'a Points) -> Self {
        Self { program, memory, points, met_breakpoint: false, watched: None }
    }

    fn allows(&mut self, access: WatchKind, address: u32, size_bytes: usize) -> bool {
        self.watched = self.points.watched(access, address, size_bytes as u32);
        self.watched.is_none()
    }
}

impl Bus for WatchedBus<'_> {
    const TRACES: bool = true;

    fn read<const N: usize>(&mut self, address: u32) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        let is_read = self.allows(WatchKind::Read, address, N)
            && (self.memory.read(address, &mut bytes) || self.program.read(address, &mut bytes));
        is_read.then_some(bytes)
    }

    fn write<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> bool {
        self.allows(WatchKind::Write, address, N) && self.memory.write(address, &bytes)
    }

    fn trace(&mut self, pc: u32) {
        self.met_breakpoint |= self.points.breaks_at(pc);
    }
}
