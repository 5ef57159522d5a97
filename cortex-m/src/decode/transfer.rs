//! The 32-bit instructions that load and store.

use crate::memory::Access;
use crate::op::Op;
use crate::stop::{Fault, unpredictable_if};
use crate::word::Reg::{Pc, Sp};
use crate::word::Word;

fn signed(offset: u32, adds: bool) -> u32 {
    if adds { offset } else { offset.wrapping_neg() }
}

pub fn single(w: Word, pc: u32) -> Result<Op, Fault> {
    let (t, n, loads) = (w.reg(12), w.reg(16), w.bit(20));
    let access = match (w.bit(24), w.bits(22, 21), loads) {
        (_, _, false) if n == Pc => return Err(Fault::Undefined),
        (false, 0, false) => Access::Strb,
        (false, 1, false) => Access::Strh,
        (false, 2, false) => Access::Str,
        (false, 0, true) => Access::Ldrb,
        (false, 1, true) => Access::Ldrh,
        (false, 2, true) if t == Pc => Access::LdrPc,
        (false, 2, true) => Access::Ldr,
        (true, 0, true) => Access::Ldrsb,
        (true, 1, true) => Access::Ldrsh,
        _ => return Err(Fault::Undefined),
    };
    let offset = signed(w.bits(7, 0), w.bit(9));
    let (op, may_be_hint) = match w.bits(11, 8) {
        _ if n == Pc => {
            let address = (pc & !3).wrapping_add(signed(w.bits(11, 0), w.bit(23)));
            (Op::transfer(access, t, n, address), true)
        }
        _ if w.bit(23) => (Op::transfer(access, t, n, w.bits(11, 0)), true),
        0 if w.bits(7, 6) == 0 => {
            (Op::transfer_reg(access, t, n, w.reg(0).general()?, w.bits(5, 4) as u8), true)
        }
        0b1100 => (Op::transfer(access, t, n, offset), true),
        // Without an MPU, an unprivileged access is like any other.
        0b1110 => (Op::transfer(access, t.general()?, n, offset), false),
        0b1001 | 0b1011 | 0b1101 | 0b1111 => {
            let first = if w.bit(10) { offset as i16 } else { 0 };
            (Op::TransferIndexed(access, t.not(n)?, n, first, offset as i16), false)
        }
        _ => return Err(Fault::Undefined),
    };
    match (access, t) {
        (Access::LdrPc, _) | (Access::Ldr | Access::Str, Sp) => Ok(op),
        (_, Pc) if loads && may_be_hint => Ok(Op::Nop),
        _ => t.general().map(|_| op),
    }
}

pub fn multiple(w: Word) -> Result<Op, Fault> {
    if w.bit(24) == w.bit(23) {
        return Err(Fault::Undefined);
    }
    let (n, list, loads, writes_back) = (w.reg(16).not(Pc)?, w.0 as u16, w.bit(20), w.bit(21));
    unpredictable_if(list.count_ones() < 2 || writes_back && w.bit(n as u32))?;
    unpredictable_if(w.bit(13) || w.bit(15) && (w.bit(14) || !loads))?;
    Ok(Op::multiple(loads, n, list, w.bit(24), writes_back))
}

/// Pairs, exclusive accesses and table branches.
pub fn dual(w: Word, pc: u32) -> Result<Op, Fault> {
    let (n, before, writes_back, loads) = (w.reg(16), w.bit(24), w.bit(21), w.bit(20));
    if w.0 & 0xFFF0_FFE0 == 0xE8D0_F000 {
        let branch = if w.bit(4) { Op::Tbh } else { Op::Tbb };
        return Ok(branch(n.not(Sp)?, w.reg(0).general()?, pc));
    } else if !before && !writes_back {
        return exclusive(w);
    }
    let (t, t2) = (w.reg(12).general()?, w.reg(8).general()?);
    let offset = signed(4 * w.bits(7, 0), w.bit(23));
    unpredictable_if(loads && t == t2 || writes_back && (n == t || n == t2))?;
    Ok(match (loads, writes_back) {
        (true, false) if n == Pc => {
            unpredictable_if(pc & 3 != 0)?;
            Op::Ldrd(t, t2, n, pc.wrapping_add(offset))
        }
        (true, false) => Op::Ldrd(t, t2, n, offset),
        (false, false) => Op::Strd(t, t2, n.not(Pc)?, offset),
        (true, true) => Op::LdrdIndexed(t, t2, n.not(Pc)?, before, offset as i16),
        (false, true) => Op::StrdIndexed(t, t2, n.not(Pc)?, before, offset as i16),
    })
}

fn exclusive(w: Word) -> Result<Op, Fault> {
    let (load, store, offset, status) = match (w.bit(23), w.bits(11, 4)) {
        (false, _) => (Access::Ldr, Access::Str, 4 * w.bits(7, 0), w.reg(8)),
        (true, 0xF4) => (Access::Ldrb, Access::Strb, 0, w.reg(0)),
        (true, 0xF5) => (Access::Ldrh, Access::Strh, 0, w.reg(0)),
        _ => return Err(Fault::Undefined),
    };
    let (t, n) = (w.reg(12).general()?, w.reg(16).not(Pc)?);
    if w.bit(20) {
        unpredictable_if(status != Pc).map(|()| Op::Ldrex(load, t, n, offset))
    } else {
        Ok(Op::Strex(store, status.general()?.not(t)?.not(n)?, t, n, offset))
    }
}
