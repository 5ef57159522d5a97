//! The groups of 32-bit instructions, and the branches among them.

use super::{data, transfer};
use crate::op::{ALWAYS, Op};
use crate::rare::Family;
use crate::stop::{Fault, unpredictable_if};
use crate::word::{Word, sign_extend};

pub fn decode(w: Word, pc: u32, in_it: bool) -> Result<Op, Fault> {
    match w.bits(31, 24) {
        0xE8 | 0xE9 if w.bit(22) => transfer::dual(w, pc),
        0xE8 | 0xE9 => transfer::multiple(w),
        0xEA | 0xEB => data::shifted_register(w),
        0xEC..=0xEE if w.bits(11, 9) == 0b101 => Ok(Op::Rare(Family::Float, w)),
        0xF0..=0xF7 if w.bit(15) => control(w, pc, in_it),
        0xF0..=0xF7 if w.bit(25) => data::plain_constant(w, pc),
        0xF0..=0xF7 => data::modified_constant(w),
        0xF8 | 0xF9 => transfer::single(w, pc),
        0xFA => data::register(w),
        0xFB => data::multiply(w),
        _ => Err(Fault::Undefined),
    }
}

fn control(w: Word, pc: u32, in_it: bool) -> Result<Op, Fault> {
    let (sign, j1, j2) = (w.bits(26, 26), w.bits(13, 13), w.bits(11, 11));
    let low = w.bits(10, 0) << 1;
    if w.bit(12) {
        let high = sign << 2 | (j1 ^ sign ^ 1) << 1 | (j2 ^ sign ^ 1);
        let target = pc.wrapping_add(sign_extend(high << 22 | w.bits(25, 16) << 12 | low, 25));
        return Ok(if w.bit(14) { Op::Call(target, pc | 1) } else { Op::Jump(ALWAYS, target) });
    }
    w.require(1 << 14, 0)?;
    let condition = w.bits(25, 22) as u8;
    if condition < ALWAYS {
        unpredictable_if(in_it)?;
        let offset = sign << 20 | j2 << 19 | j1 << 18 | w.bits(21, 16) << 12 | low;
        return Ok(Op::Jump(condition, pc.wrapping_add(sign_extend(offset, 21))));
    }
    match w.0 {
        // Hints and barriers.
        0xF3AF_8000..=0xF3AF_80FF | 0xF3BF_8F40..=0xF3BF_8F6F => Ok(Op::Nop),
        0xF3BF_8F2F => Ok(Op::Rare(Family::ClearExclusive, w)),
        word if word & 0xFFF0_F300 == 0xF380_8000 => Ok(Op::Rare(Family::WriteSpecial, w)),
        word if word & 0xFFFF_F000 == 0xF3EF_8000 => Ok(Op::Rare(Family::ReadSpecial, w)),
        _ => Err(Fault::Undefined),
    }
}
