//! What each op does.

use std::hint::select_unpredictable;
use std::mem::take;

use crate::alu::Alu;
use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::handler::{Chain, Handler};
use crate::memory::{Access, load, thumb};
use crate::op::{Index, Op};
use crate::operands::{Cursor, Operand, Operands};
use crate::rare::Family;
use crate::stack::{load_stack, store_stack};
use crate::stop::Fault;
use crate::word::Reg::{self, Lr, Pc, Sp};
use crate::word::Word;

/// What must follow an op.
pub enum Flow {
    Next,
    /// The op always leads to this one.
    Goto(Index),
    /// The op leads to this one, but might not have.
    Branch(Index),
    /// The op calls the function that begins with this one.
    Call(Index),
    /// The op leads to this address.
    Jump(u32),
    /// The op leads to this address, which probably follows a call.
    Return(u32),
    /// The code has ended, with the instruction at this address.
    End(u32),
    /// This instruction is still to run, since it needs its own address.
    Rare(Family, Word),
}

/// The work of one kind of op. Each is a type, so that the compiler can string them together.
pub trait Action {
    /// The op of this kind that has these operands.
    fn op(operands: &Operands) -> Op;

    /// With `QUICK`, the bus is only the plain memory, and a fault just means that the op must
    /// start again with the whole bus. So an op that faults must leave its own inputs as they were.
    fn perform<const QUICK: bool>(cpu: &mut Cpu, bus: &mut impl Bus, op: Op)
    -> Result<Flow, Fault>;
}

/// Reads like a `match` on an op, and makes a [`Kind`] and an [`Action`] of each arm.
macro_rules! actions {
    (|$cpu:ident, $r:ident, $bus:ident| $($name:ident $(($($field:ident),*))? => $work:expr,)*) => {
        /// An op without its operands.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Kind { $($name,)* }

        impl Kind {
            pub const COUNT: usize = [$(Self::$name,)*].len();

            pub fn of(op: Op) -> Self {
                match op { $(Op::$name { .. } => Self::$name,)* }
            }
        }

        /// The handler of each kind of op on its own.
        pub static SINGLES: [Handler; Kind::COUNT] = [$(<(of::$name, ())>::run,)*];

        impl Op {
            pub fn operands(self) -> Operands {
                let (mut operands, mut cursor) = (Operands::NONE, Cursor::default());
                match self {
                    $(Op::$name $(($($field),*))? => {
                        $($($field.put(&mut operands, &mut cursor);)*)?
                    })*
                }
                operands
            }

            /// Does the op's work, with the whole bus.
            #[inline]
            pub fn perform(self, cpu: &mut Cpu, bus: &mut impl Bus) -> Result<Flow, Fault> {
                match self { $(Op::$name { .. } => of::$name::perform::<false>(cpu, bus, self),)* }
            }
        }

        /// The action of each kind.
        pub mod of { $(pub struct $name;)* }

        $(impl Action for of::$name {
            #[inline(always)]
            #[allow(unused_variables, reason = "an op may have no operands")]
            fn op(operands: &Operands) -> Op {
                let cursor = &mut Cursor::default();
                $($(let $field = Operand::take(operands, cursor);)*)?
                Op::$name $(($($field),*))?
            }

            #[inline(always)]
            #[allow(unused_variables, unreachable_code, clippy::diverging_sub_expression, reason = "all arms share this frame")]
            fn perform<const QUICK: bool>(
                $cpu: &mut Cpu,
                $bus: &mut impl Bus,
                op: Op,
            ) -> Result<Flow, Fault> {
                let Op::$name $(($($field),*))? = op else { return Err(Fault::Unsupported) };
                let $r = &mut $cpu.registers;
                let () = $work;
                Ok(Flow::Next)
            }
        })*
    };
}

actions! { |cpu, r, bus|
    Nop => {},
    End(from) => return Ok(Flow::End(from)),

    AluImm(alu, d, n, imm) => cpu.alu(alu, d, n, imm),
    AlusImm(alu, d, n, imm) => cpu.alus(alu, d, n, imm),
    AlusRotated(alu, d, n, imm) => {
        cpu.alus_shifted(alu, d, n, (imm, imm >> 31 != 0));
    },

    MovsImm(d, imm) => cpu.set_with_flags(d, imm),
    AddImm(d, n, imm) => r[d] = r[n].wrapping_add(imm),
    AddIf(d, n, condition, imm) => {
        r[d] = select_unpredictable(cpu.flags.meet(condition), r[n].wrapping_add(imm), r[d]);
    },
    AddsImm(d, n, imm) => cpu.alus(Alu::Add, d, n, imm),
    SubsImm(d, n, imm) => cpu.alus(Alu::Sub, d, n, imm),
    AndImm(d, n, imm) => r[d] = r[n] & imm,
    OrrImm(d, n, imm) => r[d] = r[n] | imm,
    CmpImm(n, imm) => cpu.alus(Alu::Cmp, Pc, n, imm),
    Movt(d, high) => r[d] = r[d] & 0xFFFF | high,

    Alu(alu, d, n, m, shift, by) => {
        let (shifted, _) = shift.apply(r[m], by, cpu.flags.carry);
        cpu.alu(alu, d, n, shifted);
    },
    Alus(alu, d, n, m, shift, by) => {
        let shifted = shift.apply(r[m], by, cpu.flags.carry);
        cpu.alus_shifted(alu, d, n, shifted);
    },

    Movs(d, m) => cpu.set_with_flags(d, cpu.registers[m]),
    Add(d, n, m) => r[d] = r[n].wrapping_add(r[m]),
    AddLsl(d, n, m, by) => r[d] = r[n].wrapping_add(r[m] << by),
    Adds(d, n, m) => cpu.alus(Alu::Add, d, n, cpu.registers[m]),
    Sub(d, n, m) => r[d] = r[n].wrapping_sub(r[m]),
    Subs(d, n, m) => cpu.alus(Alu::Sub, d, n, cpu.registers[m]),
    Ands(d, n, m) => cpu.alus(Alu::And, d, n, cpu.registers[m]),
    Orrs(d, n, m) => cpu.alus(Alu::Orr, d, n, cpu.registers[m]),
    Eors(d, n, m) => cpu.alus(Alu::Eor, d, n, cpu.registers[m]),
    OrrLsl(d, n, m, by) => r[d] = r[n] | r[m] << by,
    Cmp(n, m) => cpu.alus(Alu::Cmp, Pc, n, cpu.registers[m]),
    Lsls(d, m, by) => {
        let almost = r[m] << (by - 1);
        cpu.flags.carry = almost >> 31 != 0;
        cpu.set_with_flags(d, almost << 1);
    },
    Lsrs(d, m, by) => {
        let almost = r[m] >> (by - 1);
        cpu.flags.carry = almost & 1 != 0;
        cpu.set_with_flags(d, almost >> 1);
    },
    ShiftBy(shift, d, n, m, sets_flags) => {
        let (result, carry) = shift.apply(r[n], r[m] as u8, cpu.flags.carry);
        r[d] = result;
        if sets_flags {
            cpu.flags.set_result(result);
            cpu.flags.carry = carry;
        }
    },

    Ubfx(d, n, left, right) => r[d] = r[n] << left >> right,
    Sbfx(d, n, left, right) => r[d] = ((r[n] << left) as i32 >> right) as u32,
    Bfi(d, n, by, mask) => r[d] = r[d] & !mask | r[n] << by & mask,
    Clz(d, m) => r[d] = r[m].leading_zeros(),
    Rbit(d, m) => r[d] = r[m].reverse_bits(),
    Rev(d, m) => r[d] = r[m].swap_bytes(),
    Rev16(d, m) => r[d] = r[m].swap_bytes().rotate_right(16),
    Revsh(d, m) => r[d] = (r[m] as i16).swap_bytes() as u32,
    Muls(d, n, m) => {
        let product = r[n].wrapping_mul(r[m]);
        cpu.set_with_flags(d, product);
    },
    Mla(d, n, m, a) => r[d] = r[a].wrapping_add(r[n].wrapping_mul(r[m])),
    Mls(d, n, m, a) => r[d] = r[a].wrapping_sub(r[n].wrapping_mul(r[m])),
    Umull(low, high, n, m) => (r[low], r[high]) = r[n].carrying_mul(r[m], 0),
    Udiv(d, n, m) => r[d] = r[n] / divisor(r[m])?,
    Sdiv(d, n, m) => {
        r[d] = (r[n] as i32).wrapping_div(divisor(r[m])? as i32) as u32;
    },

    Ldr(t, n, offset) => cpu.transfer_at(bus, Access::Ldr, t, n, offset)?,
    Ldrh(t, n, offset) => cpu.transfer_at(bus, Access::Ldrh, t, n, offset)?,
    Ldrb(t, n, offset) => cpu.transfer_at(bus, Access::Ldrb, t, n, offset)?,
    Str(t, n, offset) => cpu.transfer_at(bus, Access::Str, t, n, offset)?,
    Strh(t, n, offset) => cpu.transfer_at(bus, Access::Strh, t, n, offset)?,
    Strb(t, n, offset) => cpu.transfer_at(bus, Access::Strb, t, n, offset)?,
    LdrSp(t, offset) => r[t] = load_stack::<QUICK>(bus, r[Sp].wrapping_add(offset))?,
    StrSp(t, offset) => store_stack::<QUICK>(bus, r[Sp].wrapping_add(offset), r[t])?,
    LdrReg(t, n, m, by) => {
        cpu.transfer_at(bus, Access::Ldr, t, n, cpu.registers[m] << by)?;
    },
    LdrbReg(t, n, m, by) => {
        cpu.transfer_at(bus, Access::Ldrb, t, n, cpu.registers[m] << by)?;
    },
    Transfer(access, t, n, offset) => {
        cpu.transfer_at(bus, access, t, n, offset)?;
        if access == Access::LdrPc {
            return Ok(Flow::Jump(take(&mut cpu.registers[Pc])));
        }
    },
    TransferReg(access, t, n, m, by) => {
        cpu.transfer_at(bus, access, t, n, cpu.registers[m] << by)?;
        if access == Access::LdrPc {
            return Ok(Flow::Jump(take(&mut cpu.registers[Pc])));
        }
    },
    TransferIndexed(access, t, n, offset, step) => {
        cpu.transfer_at(bus, access, t, n, offset as u32)?;
        cpu.alu(Alu::Add, n, n, step as u32);
        if access == Access::LdrPc {
            return Ok(Flow::Jump(take(&mut cpu.registers[Pc])));
        }
    },
    Ldrd(t, t2, n, offset) => {
        let address = r[n].wrapping_add(offset);
        cpu.load_pair(bus, [t, t2], address)?;
    },
    Strd(t, t2, n, offset) => {
        let address = r[n].wrapping_add(offset);
        cpu.store_pair(bus, [t, t2], address)?;
    },
    LdrdIndexed(t, t2, n, before, step) => {
        let (old, new) = (r[n], r[n].wrapping_add(step as u32));
        cpu.load_pair(bus, [t, t2], if before { new } else { old })?;
        cpu.registers[n] = new;
    },
    StrdIndexed(t, t2, n, before, step) => {
        let (old, new) = (r[n], r[n].wrapping_add(step as u32));
        cpu.store_pair(bus, [t, t2], if before { new } else { old })?;
        cpu.registers[n] = new;
    },
    Ldm(n, list, offset, step) => {
        let base = r[n];
        let loaded = cpu.load_multiple(bus, list, base.wrapping_add(offset as u32));
        let target = loaded.inspect_err(|_| cpu.registers[n] = base)?;
        cpu.alu(Alu::Add, n, n, step as u32);
        if let Some(target) = target {
            return Ok(Flow::Jump(target));
        }
    },
    Stm(n, list, offset, step) => {
        let address = r[n].wrapping_add(offset as u32);
        cpu.store_multiple(bus, list, address)?;
        cpu.alu(Alu::Add, n, n, step as u32);
    },
    Push(list, size_bytes) => {
        let sp = r[Sp].wrapping_sub(size_bytes.into());
        cpu.store_list::<QUICK>(bus, list, sp)?;
        cpu.registers[Sp] = sp;
    },
    Pop(list, size_bytes) => {
        let sp = r[Sp];
        cpu.load_list::<QUICK>(bus, list, sp)?;
        cpu.registers[Sp] = sp.wrapping_add(size_bytes.into());
    },
    Return(list, size_bytes) => {
        let (old, new) = (r[Sp], r[Sp].wrapping_add(size_bytes.into()));
        cpu.load_list::<QUICK>(bus, list, old)?;
        let target = thumb(load_stack::<QUICK>(bus, new.wrapping_sub(4))?)?;
        cpu.registers[Sp] = new;
        return Ok(Flow::Return(target));
    },
    Ldrex(access, t, n, offset) => {
        let address = r[n].wrapping_add(offset);
        cpu.load_exclusive(bus, access, t, address)?;
    },
    Strex(access, d, t, n, offset) => {
        let address = r[n].wrapping_add(offset);
        cpu.store_exclusive(bus, access, [d, t], address)?;
    },

    Jump(condition, target) => {
        if cpu.flags.hold(condition) {
            return Ok(Flow::Jump(target));
        }
    },
    JumpIfZero(n, zero, target) => {
        if (r[n] == 0) == zero {
            return Ok(Flow::Jump(target));
        }
    },
    Call(target, link) => {
        r[Lr] = link;
        return Ok(Flow::Jump(target));
    },
    JumpReg(m, offset) => return Ok(Flow::Jump(r[m].wrapping_add(offset) & !1)),
    Bx(m) => return Ok(Flow::Return(thumb(r[m])?)),
    Blx(m, link) => {
        let target = thumb(r[m])?;
        r[Lr] = link;
        return Ok(Flow::Jump(target));
    },
    Tbb(n, m, pc) => {
        let table = if n == Pc { pc } else { r[n] };
        return Ok(Flow::Jump(pc.wrapping_add(2 * load::<1>(bus, table.wrapping_add(r[m]))?)));
    },
    Tbh(n, m, pc) => {
        let address = if n == Pc { pc } else { r[n] }.wrapping_add(r[m] << 1);
        return Ok(Flow::Jump(pc.wrapping_add(2 * load::<2>(bus, address)?)));
    },

    B(target) => return Ok(Flow::Goto(target)),
    Beq(target) => return branch_if(cpu.flags.hold(0), target),
    Bne(target) => return branch_if(cpu.flags.hold(1), target),
    BIf(condition, target) => return branch_if(cpu.flags.meet(condition), target),
    Cbz(n, zero, target) => return branch_if((r[n] == 0) == zero, target),
    Bl(target, link) => {
        r[Lr] = link;
        return Ok(Flow::Call(target));
    },

    Rare(family, word) => return Ok(Flow::Rare(family, word)),
}

impl Cpu {
    #[inline(always)]
    fn set_with_flags(&mut self, d: Reg, value: u32) {
        self.registers[d] = value;
        self.flags.set_result(value);
    }

    #[inline(always)]
    fn transfer_at(
        &mut self,
        bus: &mut impl Bus,
        access: Access,
        t: Reg,
        n: Reg,
        offset: u32,
    ) -> Result<(), Fault> {
        self.transfer(bus, access, t, self.registers[n].wrapping_add(offset))
    }
}

#[inline(always)]
fn branch_if(holds: bool, target: Index) -> Result<Flow, Fault> {
    Ok(if holds { Flow::Branch(target) } else { Flow::Next })
}

#[inline(always)]
fn divisor(value: u32) -> Result<u32, Fault> {
    if value == 0 { Err(Fault::DivisionByZero) } else { Ok(value) }
}
