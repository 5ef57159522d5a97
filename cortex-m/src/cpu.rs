//! The processor's state, and the ways to run it.

use crate::alu::Flags;
use crate::bus::Bus;
use crate::code::Code;
use crate::decode::{Decoded, ItState, decode};
use crate::float::Fpscr;
use crate::handler::Returns;
use crate::op::Op;
use crate::program::Program;
use crate::stop::Stop;
use crate::word::Reg;

/// The bits that a Cortex-M4F has in `FPSCR`.
const FPSCR_BITS: u32 = 0xF7C0_009F;

/// The registers of a Cortex-M4F. All start as zero.
#[derive(Clone, Debug, Default)]
pub struct Cpu {
    /// r0 to r15. The last is the address of the next instruction, without the Thumb bit.
    pub registers: [u32; 16],
    pub(crate) flags: Flags,
    /// The Q flag.
    pub(crate) saturated: bool,
    /// The four GE flags.
    pub(crate) greater_or_equal: u8,
    /// Set only while the processor stands still inside an IT block.
    pub(crate) it: ItState,
    /// Whether a `STREX` would succeed.
    pub(crate) exclusive: bool,
    pub(crate) primask: bool,
    pub(crate) faultmask: bool,
    pub(crate) basepri: u8,
    pub(crate) fpscr: Fpscr,
    pub(crate) singles: [u32; 32],
    pub(crate) returns: Returns,
}

impl Cpu {
    /// Runs from `registers[15]` until there is a reason to stop.
    ///
    /// An instruction costs about one unit of `fuel`. The fuel is checked only at branches, so
    /// straight code may run on after it is gone. A processor that has faulted or run out of fuel
    /// may stand inside an IT block, so use a fresh one to start somewhere else.
    #[inline]
    pub fn run<B: Bus>(&mut self, code: &Code, bus: &mut B, fuel: &mut u32) -> Stop {
        if self.it.is_active()
            && let Some(stop) = self.finish_it_block(code, bus, fuel)
        {
            return stop;
        }
        let (program, pc) = (code.program(B::TRACES), self.registers[Reg::Pc]);
        match program.entry(pc) {
            Some(first) => self.execute(program, first, bus, fuel),
            None => Stop::Left { from: pc },
        }
    }

    /// A program has no entry in the middle of an IT block.
    #[cold]
    fn finish_it_block(&mut self, code: &Code, bus: &mut impl Bus, fuel: &mut u32) -> Option<Stop> {
        while self.it.is_active() {
            *fuel = fuel.saturating_sub(1);
            if let Some(stop) = self.step(code, bus) {
                return Some(stop);
            }
        }
        None
    }

    /// Runs exactly one instruction, or skips it if its IT block says so. This is much slower than
    /// [`Cpu::run`].
    pub fn step<B: Bus>(&mut self, code: &Code, bus: &mut B) -> Option<Stop> {
        let (address, it) = (self.registers[Reg::Pc] & !1, self.it);
        if !code.holds(address) {
            return Some(Stop::Left { from: address });
        }
        let Decoded { op, condition, next, next_it } = decode(code.flash(), address, it);
        let op = if self.flags.hold(condition) { op } else { Op::Nop };
        let program = Program::single(op, address, it, next);
        let stop = self.execute(&program, 0, bus, &mut 0);
        if matches!(stop, Stop::Left { .. }) && code.holds(self.registers[Reg::Pc]) {
            self.it = next_it;
            return None;
        }
        Some(stop)
    }

    /// The flags N, Z, C, V and Q in bits 31 to 27, and GE in bits 19 to 16.
    pub fn apsr(&self) -> u32 {
        self.flags.bits() | u32::from(self.saturated) << 27 | u32::from(self.greater_or_equal) << 16
    }

    /// Sets all that [`Cpu::apsr`] gives.
    pub fn set_apsr(&mut self, apsr: u32) {
        self.flags = Flags::from_bits(apsr);
        self.saturated = apsr >> 27 & 1 != 0;
        self.greater_or_equal = (apsr >> 16 & 15) as u8;
    }

    /// The status and control register of the FPU.
    pub fn fpscr(&self) -> u32 {
        self.fpscr.0
    }

    /// Sets the status and control register of the FPU. Its reserved bits stay zero.
    pub fn set_fpscr(&mut self, fpscr: u32) {
        self.fpscr = Fpscr(fpscr & FPSCR_BITS);
    }

    /// The bits of s0 to s31.
    pub fn singles(&self) -> &[u32; 32] {
        &self.singles
    }

    /// The bits of s0 to s31, to change.
    pub fn singles_mut(&mut self) -> &mut [u32; 32] {
        &mut self.singles
    }
}
