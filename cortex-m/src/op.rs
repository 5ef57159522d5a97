//! Decoded instructions.

use crate::alu::{Alu, Condition, Shift};
use crate::memory::Access;
use crate::rare::Family;
use crate::stack::List;
use crate::word::{Reg, Word};

/// The position of an op in its program.
pub type Index = u32;

/// An instruction, in a form that is quick to run. Frequent cases of the general forms have
/// variants of their own, and an `s` in a name says that it sets flags.
///
/// Registers come in the order of the assembly language. While ops run, PC holds zero: decoding
/// has put its real value into the constant, and an op with no use for an operand names PC.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Op {
    Nop,
    /// Lies just beyond the code, and has the address of the last instruction.
    End(u32),

    AluImm(Alu, Reg, Reg, u32),
    AlusImm(Alu, Reg, Reg, u32),
    /// The constant was rotated, so a logical operation copies its top bit to the carry flag.
    AlusRotated(Alu, Reg, Reg, u32),

    MovsImm(Reg, u32),
    /// Moves are this too, since fewer kinds of op let more of them share a handler.
    AddImm(Reg, Reg, u32),
    /// An `AddImm` in an IT block, which then needs no guard.
    AddIf(Reg, Reg, Condition, u32),
    AddsImm(Reg, Reg, u32),
    SubsImm(Reg, Reg, u32),
    AndImm(Reg, Reg, u32),
    OrrImm(Reg, Reg, u32),
    CmpImm(Reg, u32),
    Movt(Reg, u32),

    Alu(Alu, Reg, Reg, Reg, Shift, u8),
    Alus(Alu, Reg, Reg, Reg, Shift, u8),

    Movs(Reg, Reg),
    Add(Reg, Reg, Reg),
    AddLsl(Reg, Reg, Reg, u8),
    Adds(Reg, Reg, Reg),
    Sub(Reg, Reg, Reg),
    Subs(Reg, Reg, Reg),
    Ands(Reg, Reg, Reg),
    Orrs(Reg, Reg, Reg),
    Eors(Reg, Reg, Reg),
    OrrLsl(Reg, Reg, Reg, u8),
    Cmp(Reg, Reg),
    Lsls(Reg, Reg, u8),
    Lsrs(Reg, Reg, u8),
    /// Shifts by a register, and may set flags.
    ShiftBy(Shift, Reg, Reg, Reg, bool),

    /// Shifts left, and then right.
    Ubfx(Reg, Reg, u8, u8),
    Sbfx(Reg, Reg, u8, u8),
    /// Shifts left, and replaces the bits under the mask.
    Bfi(Reg, Reg, u8, u32),
    Clz(Reg, Reg),
    Rbit(Reg, Reg),
    Rev(Reg, Reg),
    Rev16(Reg, Reg),
    Revsh(Reg, Reg),
    Muls(Reg, Reg, Reg),
    Mla(Reg, Reg, Reg, Reg),
    Mls(Reg, Reg, Reg, Reg),
    Umull(Reg, Reg, Reg, Reg),
    Udiv(Reg, Reg, Reg),
    Sdiv(Reg, Reg, Reg),

    Transfer(Access, Reg, Reg, u32),
    Ldr(Reg, Reg, u32),
    Ldrh(Reg, Reg, u32),
    Ldrb(Reg, Reg, u32),
    Str(Reg, Reg, u32),
    Strh(Reg, Reg, u32),
    Strb(Reg, Reg, u32),
    /// These two have SP as their base, so they need look only in the stack.
    LdrSp(Reg, u32),
    StrSp(Reg, u32),
    /// The offset is a register, shifted left.
    TransferReg(Access, Reg, Reg, Reg, u8),
    LdrReg(Reg, Reg, Reg, u8),
    LdrbReg(Reg, Reg, Reg, u8),
    /// Adds the first offset for the access, and the second to the base register.
    TransferIndexed(Access, Reg, Reg, i16, i16),
    Ldrd(Reg, Reg, Reg, u32),
    Strd(Reg, Reg, Reg, u32),
    /// Adds the offset to the base register, and accesses the new address if the flag is set.
    LdrdIndexed(Reg, Reg, Reg, bool, i16),
    StrdIndexed(Reg, Reg, Reg, bool, i16),
    /// Has a list of registers, and offsets like those of `TransferIndexed`.
    Ldm(Reg, u16, i8, i8),
    Stm(Reg, u16, i8, i8),
    /// Has the size in bytes too.
    Push(List, u8),
    Pop(List, u8),
    /// Pops a list, and then PC. The size includes that.
    Return(List, u8),
    Ldrex(Access, Reg, Reg, u32),
    Strex(Access, Reg, Reg, Reg, u32),

    /// Branches to an address, if the condition holds.
    Jump(u8, u32),
    /// Branches to an address if the register's being zero equals the flag.
    JumpIfZero(Reg, bool, u32),
    /// `BL`, with its target and its return address.
    Call(u32, u32),
    /// Branches to a register plus a constant, whatever the Thumb bit says.
    JumpReg(Reg, u32),
    Bx(Reg),
    /// Has the return address.
    Blx(Reg, u32),
    /// Has the value of PC.
    Tbb(Reg, Reg, u32),
    Tbh(Reg, Reg, u32),

    // Linking makes these from the branches whose target is in the code.
    B(Index),
    Beq(Index),
    Bne(Index),
    BIf(Condition, Index),
    Cbz(Reg, bool, Index),
    Bl(Index, u32),

    /// An instruction that is taken apart each time that it runs.
    Rare(Family, Word),
}

const _: () = assert!(size_of::<Op>() == 12);

/// The condition that always holds.
pub const ALWAYS: u8 = 14;

impl Op {
    pub fn mov(d: Reg, m: Reg) -> Self {
        Self::AddImm(d, m, 0)
    }

    pub fn mov_imm(d: Reg, imm: u32) -> Self {
        Self::AddImm(d, Reg::Pc, imm)
    }

    /// The quickest op for an operation on a register and a constant that is not rotated.
    pub fn alu_imm(alu: Alu, sets_flags: bool, d: Reg, n: Reg, imm: u32) -> Self {
        match (alu, sets_flags) {
            (Alu::Orr, false) if n == Reg::Pc => Self::mov_imm(d, imm),
            (Alu::Orn, false) if n == Reg::Pc => Self::mov_imm(d, !imm),
            (Alu::Orr, true) if n == Reg::Pc => Self::MovsImm(d, imm),
            (Alu::Add, false) => Self::AddImm(d, n, imm),
            (Alu::Sub, false) => Self::AddImm(d, n, imm.wrapping_neg()),
            (Alu::And, false) => Self::AndImm(d, n, imm),
            (Alu::Bic, false) => Self::AndImm(d, n, !imm),
            (Alu::Orr, false) => Self::OrrImm(d, n, imm),
            (Alu::Add, true) => Self::AddsImm(d, n, imm),
            (Alu::Sub, true) => Self::SubsImm(d, n, imm),
            (Alu::Cmp, _) => Self::CmpImm(n, imm),
            (_, false) => Self::AluImm(alu, d, n, imm),
            (_, true) => Self::AlusImm(alu, d, n, imm),
        }
    }

    /// The quickest op for an operation on a register and a shifted register.
    pub fn alu(alu: Alu, sets_flags: bool, [d, n, m]: [Reg; 3], (shift, by): (Shift, u8)) -> Self {
        let moves = alu == Alu::Orr && n == Reg::Pc;
        match (alu, sets_flags, shift, by) {
            (_, false, Shift::Lsl, 0) if moves => Self::mov(d, m),
            (_, true, Shift::Lsl, 0) if moves => Self::Movs(d, m),
            (_, true, Shift::Lsl, _) if moves => Self::Lsls(d, m, by),
            (_, true, Shift::Lsr, ..32) if moves => Self::Lsrs(d, m, by),
            (_, false, Shift::Lsr, ..32) if moves => Self::Ubfx(d, m, 0, by),
            (_, false, Shift::Asr, ..32) if moves => Self::Sbfx(d, m, 0, by),
            (Alu::Add, false, Shift::Lsl, 0) => Self::Add(d, n, m),
            (Alu::Add, false, Shift::Lsl, _) => Self::AddLsl(d, n, m, by),
            (Alu::Orr, false, Shift::Lsl, _) => Self::OrrLsl(d, n, m, by),
            (Alu::Sub, false, Shift::Lsl, 0) => Self::Sub(d, n, m),
            (Alu::Add, true, Shift::Lsl, 0) => Self::Adds(d, n, m),
            (Alu::Sub, true, Shift::Lsl, 0) => Self::Subs(d, n, m),
            (Alu::And, true, Shift::Lsl, 0) => Self::Ands(d, n, m),
            (Alu::Orr, true, Shift::Lsl, 0) => Self::Orrs(d, n, m),
            (Alu::Eor, true, Shift::Lsl, 0) => Self::Eors(d, n, m),
            (Alu::Cmp, _, Shift::Lsl, 0) => Self::Cmp(n, m),
            (_, false, ..) => Self::Alu(alu, d, n, m, shift, by),
            (_, true, ..) => Self::Alus(alu, d, n, m, shift, by),
        }
    }

    /// The quickest op for a load or store at a register plus a constant.
    pub fn transfer(access: Access, t: Reg, n: Reg, offset: u32) -> Self {
        match access {
            Access::Ldr if n == Reg::Sp => Self::LdrSp(t, offset),
            Access::Str if n == Reg::Sp => Self::StrSp(t, offset),
            Access::Ldr => Self::Ldr(t, n, offset),
            Access::Ldrh => Self::Ldrh(t, n, offset),
            Access::Ldrb => Self::Ldrb(t, n, offset),
            Access::Str => Self::Str(t, n, offset),
            Access::Strh => Self::Strh(t, n, offset),
            Access::Strb => Self::Strb(t, n, offset),
            _ => Self::Transfer(access, t, n, offset),
        }
    }

    /// The quickest op for a load or store at a register plus a shifted register.
    pub fn transfer_reg(access: Access, t: Reg, n: Reg, m: Reg, shift: u8) -> Self {
        match access {
            Access::Ldr => Self::LdrReg(t, n, m, shift),
            Access::Ldrb => Self::LdrbReg(t, n, m, shift),
            _ => Self::TransferReg(access, t, n, m, shift),
        }
    }

    /// The quickest op for a load or store of a list, upward from `n` or just below it.
    pub fn multiple(loads: bool, n: Reg, list: u16, below: bool, writes_back: bool) -> Self {
        let size_bytes = 4 * list.count_ones() as i8;
        let (first, step) = if below { (-size_bytes, -size_bytes) } else { (0, size_bytes) };
        let step = if writes_back { step } else { 0 };
        let size = size_bytes as u8;
        match (loads, n, step, List::new(list & 0x7FFF)) {
            (true, Reg::Sp, 1.., Some(short)) if list >> 15 == 0 => Self::Pop(short, size),
            (true, Reg::Sp, 1.., Some(short)) => Self::Return(short, size),
            (false, Reg::Sp, ..0, Some(short)) => Self::Push(short, size),
            (true, ..) => Self::Ldm(n, list, first, step),
            (false, ..) => Self::Stm(n, list, first, step),
        }
    }

    /// A branch to another op, if `condition` holds.
    pub fn branch(condition: u8, target: Index) -> Self {
        match condition {
            0 => Self::Beq(target),
            1 => Self::Bne(target),
            ALWAYS.. => Self::B(target),
            _ => Self::BIf(Condition::new(condition), target),
        }
    }

    /// The condition and the target of an op that [`Op::branch`] has made.
    pub fn as_branch(&mut self) -> Option<(Condition, &mut Index)> {
        Some(match self {
            Self::Beq(target) => (Condition::new(0), target),
            Self::Bne(target) => (Condition::new(1), target),
            Self::B(target) => (Condition::new(ALWAYS), target),
            Self::BIf(condition, target) => (*condition, target),
            _ => return None,
        })
    }

    /// Whether this op, which is not linked yet, can branch.
    pub fn branches(self) -> bool {
        use Op::*;
        match self {
            Transfer(access, ..) | TransferReg(access, ..) | TransferIndexed(access, ..) => {
                access == Access::LdrPc
            }
            Ldm(_, list, ..) => list >> 15 != 0,
            Return(..) | Jump(..) | JumpIfZero(..) | Call(..) | JumpReg(..) => true,
            Bx(_) | Blx(..) | Tbb(..) | Tbh(..) => true,
            _ => false,
        }
    }
}
