//! The instructions of the single-precision FPU.

mod arithmetic;

pub use arithmetic::Fpscr;
use arithmetic::{Rounding, SIGN};

use crate::alu::Flags;
use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::memory::{aligned, load, store};
use crate::stop::{Fault, unpredictable_if};
use crate::word::{Reg, Word, sign_extend};

/// Where the four-bit field and the extra bit of a register's number lie.
type Field = (u32, u32);
const D: Field = (12, 22);
const N: Field = (16, 7);
const M: Field = (0, 5);

fn single(w: Word, (low, extra): Field) -> usize {
    (w.bits(low + 3, low) << 1 | w.bits(extra, extra)) as usize
}

/// The number of a single register, or of the first half of a double one.
fn first_single(w: Word, field @ (low, extra): Field) -> Result<usize, Fault> {
    if !w.bit(8) {
        return Ok(single(w, field));
    }
    // There are only 16 double registers.
    w.require(1 << extra, 0).map(|()| 2 * w.bits(low + 3, low) as usize)
}

impl Cpu {
    /// Runs the instruction `w`, which lies at `address`.
    pub(crate) fn float(&mut self, bus: &mut impl Bus, w: Word, address: u32) -> Result<(), Fault> {
        match w.bits(25, 21) {
            0b00010 => self.move_pair(w),
            ..0b10000 => self.transfer_singles(bus, w, address),
            _ if w.bit(4) => self.move_one(w),
            _ => self.calculate(w),
        }
    }

    /// `VLDR`, `VSTR`, `VLDM`, `VSTM`, `VPUSH` and `VPOP`.
    fn transfer_singles(&mut self, bus: &mut impl Bus, w: Word, address: u32) -> Result<(), Fault> {
        let (n, before, adds, writes_back) = (w.reg(16), w.bit(24), w.bit(23), w.bit(21));
        let (is_list, loads, words) = (!before || writes_back, w.bit(20), w.bits(7, 0));
        if is_list && before == adds {
            return Err(Fault::Undefined);
        }
        unpredictable_if(n == Reg::Pc && (is_list || !loads))?;
        // An odd count of doubles is the old `FLDMX` or `FSTMX`, which skips a word.
        let count = if is_list { words & !w.bits(8, 8) } else { 1 + w.bits(8, 8) } as usize;
        let first = first_single(w, D)?;
        unpredictable_if(count == 0 || first + count > 32)?;

        let base = if n == Reg::Pc { address.wrapping_add(4) & !3 } else { self.registers[n] };
        let moved = if adds { base.wrapping_add(4 * words) } else { base.wrapping_sub(4 * words) };
        let mut address = aligned(if before { moved } else { base }, 4)?;
        for single in &mut self.singles[first..first + count] {
            if loads {
                *single = load::<4>(bus, address)?;
            } else {
                store::<4>(bus, address, *single)?;
            }
            address = address.wrapping_add(4);
        }
        if writes_back {
            self.registers[n] = moved;
        }
        Ok(())
    }

    /// `VMOV` between two core registers and two singles or a double.
    fn move_pair(&mut self, w: Word) -> Result<(), Fault> {
        w.require(0xD0, 0x10)?;
        let (t, t2, m) = (w.reg(12).general()?, w.reg(16).general()?, first_single(w, M)?);
        unpredictable_if(m == 31 || w.bit(20) && t == t2)?;
        if w.bit(20) {
            (self.registers[t], self.registers[t2]) = (self.singles[m], self.singles[m + 1]);
        } else {
            (self.singles[m], self.singles[m + 1]) = (self.registers[t], self.registers[t2]);
        }
        Ok(())
    }

    /// `VMRS`, `VMSR`, and `VMOV` between a core register and a single or half a double.
    fn move_one(&mut self, w: Word) -> Result<(), Fault> {
        w.require(0x6F, 0)?;
        let reads = w.bit(20);
        let n = match (w.bits(23, 21), w.bit(8)) {
            (0, _) | (1, true) => first_single(w, N)? + usize::from(w.bit(21)),
            (7, false) => {
                w.require(0xF_0080, 0x1_0000)?;
                match w.reg(12) {
                    Reg::Pc if reads => self.flags = Flags::from_bits(self.fpscr()),
                    _ if reads => self.set(w, 12, self.fpscr())?,
                    _ => self.set_fpscr(self.operand(w, 12)?),
                }
                return Ok(());
            }
            _ => return Err(Fault::Undefined),
        };
        if reads {
            return self.set(w, 12, self.singles[n]);
        }
        self.singles[n] = self.operand(w, 12)?;
        Ok(())
    }

    fn calculate(&mut self, w: Word) -> Result<(), Fault> {
        // This FPU has no double-precision arithmetic.
        w.require(1 << 8, 0)?;
        let [d, n, m] = [D, N, M].map(|field| self.singles[single(w, field)]);
        let (fpu, negation) = (&mut self.fpscr, w.bits(6, 6) << 31);
        self.singles[single(w, D)] = match (w.bit(23), w.bits(21, 20), w.bit(6)) {
            (false, kind @ (0 | 1), _) => {
                let product = fpu.multiply(n, m);
                fpu.add(d ^ kind << 31, product ^ negation)
            }
            (false, 2, _) => fpu.multiply(n, m) ^ negation,
            (false, _, subtracts) => {
                // Subtraction leaves the sign of a NaN alone.
                let negates = subtracts && !f32::from_bits(m).is_nan();
                fpu.add(n, if negates { m ^ SIGN } else { m })
            }
            (true, 0, false) => fpu.divide(n, m),
            (true, 0, true) => return Err(Fault::Undefined),
            (true, 1, _) => fpu.fused(d ^ SIGN, n ^ negation, m),
            (true, 2, _) => fpu.fused(d, n ^ negation, m),
            (true, _, false) => {
                w.require(0xA0, 0)?;
                let exponent = if w.bit(18) { 0x7C } else { 0x80 } | w.bits(17, 16);
                w.bits(19, 19) << 31 | exponent << 23 | w.bits(3, 0) << 19
            }
            (true, _, true) => unary(fpu, w, d, m)?,
        };
        Ok(())
    }
}

/// The new value of `d` after a move, a root, a comparison or a conversion.
fn unary(fpu: &mut Fpscr, w: Word, d: u32, m: u32) -> Result<u32, Fault> {
    let widen = |value: u32, bits: u32, signed: bool| match signed {
        true => i64::from(sign_extend(value, bits) as i32),
        false => i64::from(value & u32::MAX >> (32 - bits)),
    };
    Ok(match (w.bits(19, 16), w.bit(7)) {
        (0, false) => m,
        (0, true) => m & !SIGN,
        (1, false) => m ^ SIGN,
        (1, true) => fpu.square_root(m),
        (2, top) => fpu.half_to_single(if top { m >> 16 } else { m } as u16),
        (3, false) => d & 0xFFFF_0000 | fpu.single_to_half(m),
        (3, true) => d & 0xFFFF | fpu.single_to_half(m) << 16,
        (4, is_strict) => {
            fpu.compare(d, m, is_strict);
            d
        }
        (5, is_strict) => {
            w.require(0x2F, 0)?;
            fpu.compare(d, 0, is_strict);
            d
        }
        (8, signed) => fpu.fixed_to_single(widen(m, 32, signed), 0, fpu.rounding()),
        (12 | 13, truncates) => {
            let rounding = if truncates { Rounding::TowardZero } else { fpu.rounding() };
            fpu.single_to_fixed(m, (32, w.bit(16)), 0, rounding)
        }
        (10 | 11 | 14 | 15, is_word) => {
            let (bits, signed) = (if is_word { 32_u32 } else { 16 }, !w.bit(16));
            let fraction_bits = bits.checked_sub(single(w, M) as u32).ok_or(Fault::Unsupported)?;
            match w.bit(18) {
                true => fpu.single_to_fixed(d, (bits, signed), fraction_bits, Rounding::TowardZero),
                false => {
                    fpu.fixed_to_single(widen(d, bits, signed), fraction_bits, Rounding::Nearest)
                }
            }
        }
        _ => return Err(Fault::Undefined),
    })
}
