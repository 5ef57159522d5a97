//! The multiplications of the DSP extension, and most of those with 64-bit results.

use super::dsp::lane;
use crate::cpu::Cpu;
use crate::stop::Fault;
use crate::word::{Reg, Word};

fn half(value: u32, upper: bool) -> i64 {
    lane(value, upper.into(), 16, true)
}

fn signed(value: u32) -> i64 {
    (value as i32).into()
}

/// The sum or difference of the products of the halves, which may be crossed.
fn dual(n: u32, m: u32, crosses: bool, subtracts: bool) -> i64 {
    let (low, high) = (half(n, false) * half(m, crosses), half(n, true) * half(m, !crosses));
    if subtracts { low - high } else { low + high }
}

impl Cpu {
    /// Those with a 32-bit result. An addend of PC is zero, which gives the forms without one.
    pub(super) fn multiply(&mut self, w: Word) -> Result<(), Fault> {
        let (n, m) = (self.operand(w, 16)?, self.operand(w, 0)?);
        let addend = signed(self.registers[w.reg(12)]);
        let upper_word = |product: i64| {
            let rounding = i64::from(w.bit(4)) << 31;
            (addend << 32).wrapping_add(product).wrapping_add(rounding) >> 32
        };
        let result = match (w.bits(22, 20), w.bits(7, 4)) {
            (1, 0..4) => addend + half(n, w.bit(5)) * half(m, w.bit(4)),
            (2, 0..2) => addend + dual(n, m, w.bit(4), false),
            (3, 0..2) => addend + ((signed(n) * half(m, w.bit(4))) >> 16),
            (4, 0..2) => addend + dual(n, m, w.bit(4), true),
            (5, 0..2) => upper_word(signed(n) * signed(m)),
            (6, 0..2) => w.reg(12).not(Reg::Pc).map(|_| upper_word(-signed(n) * signed(m)))?,
            (7, 0) => {
                let distance = |byte| (lane(n, byte, 8, false) - lane(m, byte, 8, false)).abs();
                signed((addend + (0..4).map(distance).sum::<i64>()) as u32)
            }
            _ => return Err(Fault::Undefined),
        };
        self.saturated |= result != signed(result as u32);
        self.set(w, 8, result as u32)
    }

    /// Those with a 64-bit result.
    pub(super) fn multiply_long(&mut self, w: Word) -> Result<(), Fault> {
        let (n, m) = (self.operand(w, 16)?, self.operand(w, 0)?);
        let (low, high) = (self.registers[w.reg(12)], self.registers[w.reg(8)]);
        let addend = i64::from(high) << 32 | i64::from(low);
        let unsigned_product = (u64::from(n) * u64::from(m)) as i64;
        let (addend, product) = match (w.bits(22, 20), w.bits(7, 4)) {
            (0, 0) => (0, signed(n) * signed(m)),
            (4, 0) => (addend, signed(n) * signed(m)),
            (4, 8..12) => (addend, half(n, w.bit(5)) * half(m, w.bit(4))),
            (4 | 5, 12..14) => (addend, dual(n, m, w.bit(4), w.bit(20))),
            (6, 0) => (addend, unsigned_product),
            (6, 6) => (i64::from(low) + i64::from(high), unsigned_product),
            _ => return Err(Fault::Undefined),
        };
        let result = addend.wrapping_add(product);
        w.reg(12).not(w.reg(8))?;
        self.set(w, 12, result as u32)?;
        self.set(w, 8, (result >> 32) as u32)
    }
}
