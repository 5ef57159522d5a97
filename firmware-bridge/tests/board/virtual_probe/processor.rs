//! The Cortex-M4 as a debugger sees it: halting, stepping, registers and reset.
//!
//! Code in RAM runs on the emulator. The platform's code is not in the flash, so a processor that
//! executes from there only counts as running the platform.

use std::ops::Range;

use sidetwin_cortex_m::{Bus, Code, Cpu, Fault, Stop};
use sidetwin_device_model::flash::Flash;
use sidetwin_platform::layout::FLASH_BYTES;

use super::memory::Memory;

const AIRCR: u32 = 0xE000_ED0C;
const DFSR: u32 = 0xE000_ED30;
const DHCSR: u32 = 0xE000_EDF0;
const DCRSR: u32 = 0xE000_EDF4;
const DCRDR: u32 = 0xE000_EDF8;
const DEMCR: u32 = 0xE000_EDFC;
const MVFR0: u32 = 0xE000_EF40;
const FP_CTRL: u32 = 0xE000_2000;
const FP_COMPARATORS: Range<u32> = 0xE000_2008..0xE000_2020;

const AIRCR_KEY: u32 = 0x05FA;
const SYSRESETREQ: u32 = 1 << 2;
const DFSR_HALTED: u32 = 1 << 0;
const DFSR_BKPT: u32 = 1 << 1;
const DFSR_VCATCH: u32 = 1 << 3;
const DHCSR_KEY: u32 = 0xA05F;
const C_DEBUGEN: u32 = 1 << 0;
const C_HALT: u32 = 1 << 1;
const C_STEP: u32 = 1 << 2;
const C_MASKINTS: u32 = 1 << 3;
const S_REGRDY: u32 = 1 << 16;
const S_HALT: u32 = 1 << 17;
const S_LOCKUP: u32 = 1 << 19;
const S_RESET_ST: u32 = 1 << 25;
const DCRSR_WRITE: u32 = 1 << 16;
const VC_CORERESET: u32 = 1 << 0;
const SINGLE_PRECISION_FPU: u32 = 0x1011_0021;
/// FP_CTRL with six comparators for code, none of which is ever set here.
const BREAKPOINT_UNIT: u32 = 0x260;

const SP: usize = 13;
const PC: usize = 15;
const XPSR: usize = 16;
const XPSR_THUMB: u32 = 1 << 24;
/// The stretch of RAM around the program counter that is decoded. The flash algorithm fits in it.
const CODE_BYTES: u32 = 512;

enum State {
    HeldInReset,
    Halted,
    InPlatform,
    InRam(Box<Code>),
    LockedUp,
}

pub struct Processor {
    pub memory: Memory,
    /// Whether the platform keeps the debugger off the bus, until the reset pin stops it.
    pub shuts_debugger_out: bool,
    cpu: Cpu,
    state: State,
    /// How often the platform has been started or resumed since the last reset.
    platform_entries: u32,
    /// C_DEBUGEN, C_STEP and C_MASKINTS.
    control: u32,
    was_reset: bool,
    dfsr: u32,
    dcrdr: u32,
    demcr: u32,
}

impl Processor {
    pub fn new(flash: Flash) -> Self {
        let mut processor = Self {
            memory: Memory::new(flash),
            shuts_debugger_out: false,
            cpu: Cpu::default(),
            state: State::HeldInReset,
            platform_entries: 0,
            control: 0,
            was_reset: false,
            dfsr: 0,
            dcrdr: 0,
            demcr: 0,
        };
        processor.power_on();
        processor
    }

    /// Whether the platform has run without a halt since the last reset. Its radio needs that.
    pub fn runs_platform_undisturbed(&self) -> bool {
        matches!(self.state, State::InPlatform) && self.platform_entries == 1
    }

    /// Only the power resets the debug registers.
    pub fn power_on(&mut self) {
        (self.control, self.dfsr, self.demcr) = (0, 0, 0);
        self.memory.has_power = true;
        self.reset();
    }

    /// Drives the reset pin.
    pub fn hold_reset(&mut self, is_held: bool) {
        if is_held {
            (self.state, self.shuts_debugger_out) = (State::HeldInReset, false);
        } else if matches!(self.state, State::HeldInReset) {
            self.reset();
        }
    }

    fn reset(&mut self) {
        self.memory.reset();
        self.cpu = Cpu::default();
        let [stack, entry] = [0, 4].map(|address| self.memory.read_word(address).unwrap());
        (self.cpu.registers[SP], self.cpu.registers[PC]) = (stack, entry & !1);
        (self.was_reset, self.platform_entries) = (true, 0);
        if self.control & C_DEBUGEN != 0 && self.demcr & VC_CORERESET != 0 {
            self.halt(DFSR_VCATCH);
        } else {
            self.resume();
        }
    }

    fn halt(&mut self, reason: u32) {
        self.state = State::Halted;
        self.dfsr |= reason;
    }

    fn resume(&mut self) {
        let pc = self.cpu.registers[PC];
        if pc < FLASH_BYTES {
            self.platform_entries += 1;
            self.state = State::InPlatform;
        } else {
            let start = pc - pc % CODE_BYTES;
            let bytes = self.memory.ram(start, CODE_BYTES as usize);
            self.state =
                bytes.map_or(State::LockedUp, |bytes| State::InRam(Code::new(start, bytes).into()));
        }
    }

    /// Runs code in RAM for up to `fuel` instructions.
    pub fn run(&mut self, mut fuel: u32) {
        if let State::InRam(code) = &self.state
            && self.memory.has_power
        {
            let stop = self.cpu.run(code, &mut self.memory, &mut fuel);
            self.stopped(stop);
        }
    }

    fn step(&mut self) {
        self.resume();
        if let State::InRam(code) = &self.state
            && let Some(stop) = self.cpu.step(code, &mut self.memory)
        {
            return self.stopped(stop);
        }
        self.halt(DFSR_HALTED);
    }

    fn stopped(&mut self, stop: Stop) {
        match stop {
            Stop::OutOfFuel => {}
            Stop::Fault(Fault::Breakpoint) if self.control & C_DEBUGEN != 0 => self.halt(DFSR_BKPT),
            _ => self.state = State::LockedUp,
        }
    }

    /// A word that the debugger reads, or `None` for a bus error.
    pub fn debug_read(&mut self, address: u32) -> Option<u32> {
        Some(match address {
            _ if self.shuts_debugger_out => return None,
            DHCSR => self.status(),
            DFSR => self.dfsr,
            DCRDR => self.dcrdr,
            DEMCR => self.demcr,
            MVFR0 => SINGLE_PRECISION_FPU,
            FP_CTRL => BREAKPOINT_UNIT,
            _ if FP_COMPARATORS.contains(&address) => 0,
            _ => return self.memory.read_word(address),
        })
    }

    /// Writes a word for the debugger, and tells whether the bus took it.
    pub fn debug_write(&mut self, address: u32, value: u32) -> bool {
        match address {
            _ if self.shuts_debugger_out => return false,
            DHCSR if value >> 16 == DHCSR_KEY => self.set_control(value),
            AIRCR if value >> 16 == AIRCR_KEY && value & SYSRESETREQ != 0 => self.reset(),
            DFSR => self.dfsr &= !value,
            DCRSR => return self.transfer_register(value),
            DCRDR => self.dcrdr = value,
            DEMCR => self.demcr = value,
            FP_CTRL => {}
            _ => return self.memory.write(address, value.to_le_bytes()),
        }
        true
    }

    fn status(&mut self) -> u32 {
        let state = match self.state {
            State::HeldInReset => S_RESET_ST,
            State::Halted => S_HALT | C_HALT | S_REGRDY,
            State::LockedUp => S_LOCKUP,
            State::InPlatform | State::InRam(_) => 0,
        };
        let was_reset = if std::mem::take(&mut self.was_reset) { S_RESET_ST } else { 0 };
        self.control | state | was_reset
    }

    fn set_control(&mut self, value: u32) {
        let value = if value & C_DEBUGEN == 0 { 0 } else { value };
        self.control = value & (C_DEBUGEN | C_STEP | C_MASKINTS);
        match self.state {
            State::HeldInReset => {}
            State::Halted if value & C_HALT != 0 => {}
            State::Halted if value & C_STEP != 0 => self.step(),
            State::Halted => self.resume(),
            _ if value & C_HALT != 0 => self.halt(DFSR_HALTED),
            _ => {}
        }
    }

    fn transfer_register(&mut self, request: u32) -> bool {
        if !matches!(self.state, State::Halted) {
            return false;
        }
        match ((request & 0x7F) as usize, request & DCRSR_WRITE != 0) {
            (PC, true) => self.cpu.registers[PC] = self.dcrdr & !1,
            (register @ ..PC, true) => self.cpu.registers[register] = self.dcrdr,
            (register @ ..=PC, false) => self.dcrdr = self.cpu.registers[register],
            (XPSR, false) => self.dcrdr = self.cpu.apsr() | XPSR_THUMB,
            _ => return false,
        }
        true
    }
}
