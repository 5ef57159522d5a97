//! The 16-bit instructions.

use crate::alu::{Alu, Shift};
use crate::memory::Access::{self, *};
use crate::op::{ALWAYS, Op};
use crate::rare::Family;
use crate::stop::{Fault, unpredictable_if};
use crate::word::Reg::{Pc, Sp};
use crate::word::{Word, sign_extend};

const UNSHIFTED: (Shift, u8) = (Shift::Lsl, 0);

pub fn decode(w: Word, pc: u32, in_it: bool) -> Result<Op, Fault> {
    let sets_flags = !in_it;
    let (d, n, m, upper) = (w.low_reg(0), w.low_reg(3), w.low_reg(6), w.low_reg(8));
    let (imm5, imm8) = (w.bits(10, 6), w.bits(7, 0));
    let literal = (pc & !3).wrapping_add(4 * imm8);
    let either = |store: Access, load: Access| if w.bit(11) { load } else { store };
    Ok(match w.bits(15, 11) {
        kind @ 0..=2 => {
            unpredictable_if(in_it && w.bits(15, 6) == 0)?;
            Op::alu(Alu::Orr, sets_flags, [d, Pc, n], Shift::by_constant(kind, imm5))
        }
        3 => {
            let alu = if w.bit(9) { Alu::Sub } else { Alu::Add };
            match w.bit(10) {
                true => Op::alu_imm(alu, sets_flags, d, n, w.bits(8, 6)),
                false => Op::alu(alu, sets_flags, [d, n, m], UNSHIFTED),
            }
        }
        4 => Op::alu_imm(Alu::Orr, sets_flags, upper, Pc, imm8),
        5 => Op::CmpImm(upper, imm8),
        6 => Op::alu_imm(Alu::Add, sets_flags, upper, upper, imm8),
        7 => Op::alu_imm(Alu::Sub, sets_flags, upper, upper, imm8),
        8 if w.bit(10) => any_registers(w, pc)?,
        8 => low_registers(w, sets_flags),
        9 => Op::Ldr(upper, Pc, literal),
        10 | 11 => {
            let access = [Str, Strh, Strb, Ldrsb, Ldr, Ldrh, Ldrb, Ldrsh][w.bits(11, 9) as usize];
            Op::transfer_reg(access, d, n, m, 0)
        }
        12 | 13 => Op::transfer(either(Str, Ldr), d, n, 4 * imm5),
        14 | 15 => Op::transfer(either(Strb, Ldrb), d, n, imm5),
        16 | 17 => Op::transfer(either(Strh, Ldrh), d, n, 2 * imm5),
        18 | 19 => Op::transfer(either(Str, Ldr), upper, Sp, 4 * imm8),
        20 => Op::mov_imm(upper, literal),
        21 => Op::AddImm(upper, Sp, 4 * imm8),
        22 | 23 => miscellaneous(w, pc, in_it)?,
        24 | 25 => {
            let (loads, has_base) = (w.bit(11), w.bit(upper as u32));
            let stores_base_late = !loads && has_base && imm8.trailing_zeros() != upper as u32;
            unpredictable_if(imm8 == 0 || stores_base_late)?;
            Op::multiple(loads, upper, imm8 as u16, false, !(loads && has_base))
        }
        26 | 27 => match w.bits(11, 8) {
            14 => return Err(Fault::Undefined),
            15 => Op::Rare(Family::SupervisorCall, w),
            condition => {
                unpredictable_if(in_it)?;
                Op::Jump(condition as u8, pc.wrapping_add(sign_extend(imm8 << 1, 9)))
            }
        },
        _ => Op::Jump(ALWAYS, pc.wrapping_add(sign_extend(w.0 << 1, 12))),
    })
}

fn low_registers(w: Word, sets_flags: bool) -> Op {
    let (d, m) = (w.low_reg(0), w.low_reg(3));
    let alu = |alu| Op::alu(alu, sets_flags, [d, d, m], UNSHIFTED);
    let compare = |alu| Op::alu(alu, true, [Pc, d, m], UNSHIFTED);
    let shift = |shift| Op::ShiftBy(shift, d, d, m, sets_flags);
    match w.bits(9, 6) {
        0 => alu(Alu::And),
        1 => alu(Alu::Eor),
        2 => shift(Shift::Lsl),
        3 => shift(Shift::Lsr),
        4 => shift(Shift::Asr),
        5 => alu(Alu::Adc),
        6 => alu(Alu::Sbc),
        7 => shift(Shift::Ror),
        8 => compare(Alu::Tst),
        9 => Op::alu_imm(Alu::Rsb, sets_flags, d, m, 0),
        10 => compare(Alu::Cmp),
        11 => compare(Alu::Cmn),
        12 => alu(Alu::Orr),
        13 if sets_flags => Op::Muls(d, d, m),
        13 => Op::Mla(d, d, m, Pc),
        14 => alu(Alu::Bic),
        _ => Op::alu(Alu::Orn, sets_flags, [d, Pc, m], UNSHIFTED),
    }
}

fn any_registers(w: Word, pc: u32) -> Result<Op, Fault> {
    let (d, m) = (Word(w.bits(7, 7) << 3 | w.bits(2, 0)).reg(0), w.reg(3));
    Ok(match (w.bits(9, 8), d, m) {
        (0, Pc, _) => Op::JumpReg(m.not(Pc)?, pc),
        (0, _, Pc) => Op::AddImm(d, d, pc),
        (0, ..) => Op::Add(d, d, m),
        (1, ..) => {
            // ARM calls this form unpredictable for two low registers, but clang emits it.
            Op::Cmp(d.not(Pc)?, m.not(Pc)?)
        }
        (2, Pc, Pc) => Op::Jump(ALWAYS, pc),
        (2, Pc, _) => Op::JumpReg(m, 0),
        (2, _, Pc) => Op::mov_imm(d, pc),
        (2, ..) => Op::mov(d, m),
        _ => {
            w.require(7, 0)?;
            if w.bit(7) { Op::Blx(m.not(Pc)?, pc.wrapping_sub(1)) } else { Op::Bx(m.not(Pc)?) }
        }
    })
}

fn miscellaneous(w: Word, pc: u32, in_it: bool) -> Result<Op, Fault> {
    let (d, m) = (w.low_reg(0), w.low_reg(3));
    Ok(match (w.bits(11, 8), w.bits(7, 6)) {
        (0, 0 | 1) => Op::AddImm(Sp, Sp, 4 * w.bits(6, 0)),
        (0, _) => Op::AddImm(Sp, Sp, (4 * w.bits(6, 0)).wrapping_neg()),
        (1 | 3 | 9 | 11, _) => {
            unpredictable_if(in_it)?;
            Op::JumpIfZero(d, !w.bit(11), pc.wrapping_add(w.bits(9, 9) << 6 | w.bits(7, 3) << 1))
        }
        (2, 0) => Op::Sbfx(d, m, 16, 16),
        (2, 1) => Op::Sbfx(d, m, 24, 24),
        (2, 2) => Op::AndImm(d, m, 0xFFFF),
        (2, _) => Op::AndImm(d, m, 0xFF),
        (4 | 5 | 12 | 13, _) => {
            let pops = w.bit(11);
            let list = w.bits(7, 0) | w.bits(8, 8) << if pops { 15 } else { 14 };
            unpredictable_if(list == 0)?;
            Op::multiple(pops, Sp, list as u16, !pops, true)
        }
        (6, 1) => {
            w.require(0x2C, 0x20)?;
            unpredictable_if(in_it || w.bits(1, 0) == 0)?;
            Op::Rare(Family::ChangeState, w)
        }
        (10, 0) => Op::Rev(d, m),
        (10, 1) => Op::Rev16(d, m),
        (10, 3) => Op::Revsh(d, m),
        (14, _) => Op::Rare(Family::Breakpoint, w),
        (15, _) => Op::Nop,
        _ => return Err(Fault::Undefined),
    })
}
