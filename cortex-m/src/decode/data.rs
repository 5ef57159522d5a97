//! The 32-bit instructions that compute.

use crate::alu::{Alu, Shift};
use crate::op::Op;
use crate::rare::Family;
use crate::stop::{Fault, unpredictable_if};
use crate::word::Reg::{self, Pc, Sp};
use crate::word::Word;

/// The operation, with its `d` and `n`. An `n` of PC makes `ORR` a `MOV`, and `ORN` a `MVN`.
fn operation(w: Word) -> Result<(Alu, Reg, Reg), Fault> {
    let (d, n) = (w.reg(8), w.reg(16));
    let compares = d == Pc && w.bit(20);
    let alu = match w.bits(24, 21) {
        0 if compares => return Ok((Alu::Tst, d, n.general()?)),
        4 if compares => return Ok((Alu::Teq, d, n.general()?)),
        8 if compares => return Ok((Alu::Cmn, d, n.not(Pc)?)),
        13 if compares => return Ok((Alu::Cmp, d, n.not(Pc)?)),
        8 if n == Sp => return Ok((Alu::Add, d.not(Pc)?, n)),
        13 if n == Sp => return Ok((Alu::Sub, d.not(Pc)?, n)),
        2 => return Ok((Alu::Orr, d.general()?, n.not(Sp)?)),
        3 => return Ok((Alu::Orn, d.general()?, n.not(Sp)?)),
        0 => Alu::And,
        1 => Alu::Bic,
        4 => Alu::Eor,
        8 => Alu::Add,
        10 => Alu::Adc,
        11 => Alu::Sbc,
        13 => Alu::Sub,
        14 => Alu::Rsb,
        _ => return Err(Fault::Undefined),
    };
    Ok((alu, d.general()?, n.general()?))
}

fn imm12(w: Word) -> u32 {
    w.bits(26, 26) << 11 | w.bits(14, 12) << 8 | w.bits(7, 0)
}

pub fn shifted_register(w: Word) -> Result<Op, Fault> {
    w.require(1 << 15, 0)?;
    let (m, shift) = (w.reg(0), Shift::by_constant(w.bits(5, 4), w.shift_amount()));
    if w.bits(24, 21) == 6 {
        return Ok(Op::Rare(Family::Pack, w));
    } else if w.0 & 0xFFFF_F0F0 == 0xEA4F_0000 {
        // A plain `MOV` may have SP on one side.
        unpredictable_if(w.reg(8) == Sp && m == Sp)?;
        return Ok(Op::mov(w.reg(8).not(Pc)?, m.not(Pc)?));
    }
    let (alu, d, n) = operation(w)?;
    unpredictable_if(d == Sp && !matches!(shift, (Shift::Lsl, ..=3)))?;
    Ok(Op::alu(alu, w.bit(20), [d, n, m.general()?], shift))
}

pub fn modified_constant(w: Word) -> Result<Op, Fault> {
    let (alu, d, n) = operation(w)?;
    let (sets_flags, byte) = (w.bit(20), w.bits(7, 0));
    let imm = match imm12(w) >> 8 {
        pattern @ 0..4 => {
            unpredictable_if(pattern != 0 && byte == 0)?;
            byte * [1, 0x0001_0001, 0x0100_0100, 0x0101_0101][pattern as usize]
        }
        _ => {
            let imm = (byte | 0x80).rotate_right(imm12(w) >> 7);
            let is_logical = w.bits(24, 21) < 8;
            if sets_flags && is_logical {
                return Ok(Op::AlusRotated(alu, d, n, imm));
            }
            imm
        }
    };
    Ok(Op::alu_imm(alu, sets_flags, d, n, imm))
}

pub fn plain_constant(w: Word, pc: u32) -> Result<Op, Fault> {
    let (d, n) = (w.reg(8), w.reg(16));
    let imm16 = w.bits(19, 16) << 12 | imm12(w);
    let (lowest, last) = (w.shift_amount() as u8, w.bits(4, 0) as u8);
    if w.bit(24) {
        w.require(1 << 26 | 1 << 5, 0)?;
    }
    Ok(match w.bits(24, 20) {
        kind @ (0 | 10) => {
            let imm = if kind == 0 { imm12(w) } else { imm12(w).wrapping_neg() };
            match n {
                Pc => Op::mov_imm(d.general()?, (pc & !3).wrapping_add(imm)),
                Sp => Op::AddImm(d.not(Pc)?, n, imm),
                _ => Op::AddImm(d.general()?, n, imm),
            }
        }
        4 => Op::mov_imm(d.general()?, imm16),
        12 => Op::Movt(d.general()?, imm16 << 16),
        16 | 18 | 24 | 26 => Op::Rare(Family::Saturate, w),
        kind @ (20 | 28) => {
            let left = 31_u8.checked_sub(lowest + last).ok_or(Fault::Unsupported)?;
            let extract = if kind == 20 { Op::Sbfx } else { Op::Ubfx };
            extract(d.general()?, n.general()?, left, left + lowest)
        }
        22 => {
            unpredictable_if(last < lowest)?;
            let mask = u32::MAX >> (31 - last) & u32::MAX << lowest;
            Op::Bfi(d.general()?, n.not(Sp)?, lowest, mask)
        }
        _ => return Err(Fault::Undefined),
    })
}

pub fn register(w: Word) -> Result<Op, Fault> {
    w.require(0xF000, 0xF000)?;
    let (d, n, m) = (w.reg(8).general()?, w.reg(16), w.reg(0).general()?);
    let unary = |op: fn(Reg, Reg) -> Op| unpredictable_if(n != m).map(|()| op(d, m));
    Ok(match (w.bits(23, 20), w.bits(7, 4)) {
        (0..8, 0) => Op::ShiftBy(Shift::new(w.bits(22, 21)), d, n.general()?, m, w.bit(20)),
        (0, 8) if n == Pc => Op::Sbfx(d, m, 16, 16),
        (1, 8) if n == Pc => Op::AndImm(d, m, 0xFFFF),
        (4, 8) if n == Pc => Op::Sbfx(d, m, 24, 24),
        (5, 8) if n == Pc => Op::AndImm(d, m, 0xFF),
        (0..6, 8..12) => Op::Rare(Family::Extend, w),
        (8.., 0..8) => Op::Rare(Family::Parallel, w),
        (8, 8..12) => Op::Rare(Family::SaturatingAdd, w),
        (9, 8) => unary(Op::Rev)?,
        (9, 9) => unary(Op::Rev16)?,
        (9, 10) => unary(Op::Rbit)?,
        (9, 11) => unary(Op::Revsh)?,
        (10, 8) => Op::Rare(Family::Select, w),
        (11, 8) => unary(Op::Clz)?,
        _ => return Err(Fault::Undefined),
    })
}

pub fn multiply(w: Word) -> Result<Op, Fault> {
    let (d, n, m) = (w.reg(8).general()?, w.reg(16).general()?, w.reg(0).general()?);
    let a = w.reg(12).not(Sp)?;
    Ok(match (w.bits(23, 20), w.bits(7, 4)) {
        (0, 0) => Op::Mla(d, n, m, a),
        (0, 1) => Op::Mls(d, n, m, a.not(Pc)?),
        (0..=7, _) => Op::Rare(Family::Multiply, w),
        (9, 15) if a == Pc => Op::Sdiv(d, n, m),
        (11, 15) if a == Pc => Op::Udiv(d, n, m),
        (10, 0) => Op::Umull(a.not(Pc)?.not(d)?, d, n, m),
        _ => Op::Rare(Family::MultiplyLong, w),
    })
}
