//! Saturating arithmetic, and arithmetic on the bytes and halves of a register.

use crate::alu::{Shift, clamp};
use crate::cpu::Cpu;
use crate::stop::Fault;
use crate::word::{Reg, Word, sign_extend};

/// Part number `index` of `value`, when that is cut into parts of `bits` bits.
pub fn lane(value: u32, index: u32, bits: u32, signed: bool) -> i64 {
    let part = value >> (index * bits) & u32::MAX >> (32 - bits);
    if signed { (sign_extend(part, bits) as i32).into() } else { part.into() }
}

/// A word whose parts of `bits` bits are the low bits of what `part` gives for their numbers.
fn join(bits: u32, mut part: impl FnMut(u32) -> i64) -> u32 {
    let mask = u32::MAX >> (32 - bits);
    (0..32 / bits).fold(0, |word, index| word | (part(index) as u32 & mask) << (index * bits))
}

impl Cpu {
    /// Like `clamp`, and sets Q if the value did not fit.
    fn clamp_with_flag(&mut self, value: i64, bits: u32, signed: bool) -> i64 {
        let clamped = clamp(value, bits, signed);
        self.saturated |= clamped != value;
        clamped
    }

    /// `SXTB`, `UXTAH`, `SXTAB16` and the like.
    pub(super) fn extend(&mut self, w: Word) -> Result<(), Fault> {
        let n = self.registers[w.reg(16).not(Reg::Sp)?];
        let m = self.operand(w, 0)?.rotate_right(8 * w.bits(5, 4));
        let signed = !w.bit(20);
        let result = match w.bits(22, 21) {
            0 => n.wrapping_add(lane(m, 0, 16, signed) as u32),
            1 => join(16, |half| lane(n, half, 16, false) + lane(m, 2 * half, 8, signed)),
            _ => n.wrapping_add(lane(m, 0, 8, signed) as u32),
        };
        self.set(w, 8, result)
    }

    /// `PKHBT` and `PKHTB`.
    pub(super) fn pack(&mut self, w: Word) -> Result<(), Fault> {
        w.require(1 << 20 | 1 << 4, 0)?;
        let (shift, by) = Shift::by_constant(w.bits(5, 4), w.shift_amount());
        let (shifted, _) = shift.apply(self.operand(w, 0)?, by, false);
        let kept = if w.bit(5) { 0xFFFF_0000 } else { 0xFFFF };
        self.set(w, 8, self.operand(w, 16)? & kept | shifted & !kept)
    }

    /// `UADD8`, `QSUB16`, `SHASX` and the like.
    pub(super) fn parallel(&mut self, w: Word) -> Result<(), Fault> {
        // The mask has a bit for each lane that subtracts.
        let (bits, subtractions, exchanges) = match w.bits(22, 20) {
            _ if w.bits(5, 4) == 3 => return Err(Fault::Undefined),
            0 => (8, 0, false),
            1 => (16, 0, false),
            2 => (16, 0b01, true),
            4 => (8, 0b1111, false),
            5 => (16, 0b11, false),
            6 => (16, 0b10, true),
            _ => return Err(Fault::Undefined),
        };
        let (n, m, signed) = (self.operand(w, 16)?, self.operand(w, 0)?, !w.bit(6));
        let m = if exchanges { m.rotate_right(16) } else { m };
        let mut flags = 0;
        let result = join(bits, |index| {
            let (a, b) = (lane(n, index, bits, signed), lane(m, index, bits, signed));
            let subtracts = subtractions >> index & 1 != 0;
            let exact = if subtracts { a - b } else { a + b };
            if exact >= if signed || subtracts { 0 } else { 1 << bits } {
                flags |= if bits == 8 { 1 << index } else { 3 << (2 * index) };
            }
            match w.bits(5, 4) {
                0 => exact,
                1 => clamp(exact, bits, signed),
                _ => exact >> 1,
            }
        });
        if w.bits(5, 4) == 0 {
            self.greater_or_equal = flags;
        }
        self.set(w, 8, result)
    }

    /// `SEL`.
    pub(super) fn select(&mut self, w: Word) -> Result<(), Fault> {
        let mask = join(8, |byte| -i64::from(self.greater_or_equal >> byte & 1));
        self.set(w, 8, self.operand(w, 16)? & mask | self.operand(w, 0)? & !mask)
    }

    /// `SSAT`, `USAT`, `SSAT16` and `USAT16`.
    pub(super) fn saturate(&mut self, w: Word) -> Result<(), Fault> {
        let (d, n, signed) = (w.reg(8).general()?, self.operand(w, 16)?, !w.bit(23));
        let bits = w.bits(4, 0) + u32::from(signed);
        self.registers[d] = match (w.bit(21), w.shift_amount()) {
            (true, 0) => {
                w.require(1 << 4, 0)?;
                join(16, |half| self.clamp_with_flag(lane(n, half, 16, true), bits, signed))
            }
            (true, by) => self.clamp_with_flag((n as i32 >> by).into(), bits, signed) as u32,
            (false, by) => self.clamp_with_flag(((n as i32) << by).into(), bits, signed) as u32,
        };
        Ok(())
    }

    /// `QADD`, `QSUB`, `QDADD` and `QDSUB`.
    pub(super) fn saturating_add(&mut self, w: Word) -> Result<(), Fault> {
        let (n, m) =
            (i64::from(self.operand(w, 16)? as i32), i64::from(self.operand(w, 0)? as i32));
        let n = if w.bit(4) { self.clamp_with_flag(2 * n, 32, true) } else { n };
        let result = self.clamp_with_flag(if w.bit(5) { m - n } else { m + n }, 32, true);
        self.set(w, 8, result as u32)
    }
}
