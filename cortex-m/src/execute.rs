//! The loop that runs ops.

use std::hint::cold_path;
use std::mem::take;

use crate::alu::Alu;
use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::decode::ItState;
use crate::memory::{Access, load, thumb};
use crate::op::Op;
use crate::program::{Place, Program, Trace};
use crate::stop::{Fault, Stop};
use crate::word::Reg::{self, Lr, Pc, Sp};

impl Cpu {
    /// Runs `program` from the op at `next`.
    pub(crate) fn execute<B: Bus>(
        &mut self,
        program: &Program,
        mut next: usize,
        bus: &mut B,
        fuel: &mut u32,
    ) -> Stop {
        // The fuel would run out at this op if no branch were taken, so only branches change it.
        let mut horizon = next as i64 + i64::from(*fuel);
        let ops = program.ops.as_slice();
        let (equal, unequal) = (|a: u32, b: u32| a == b, |a: u32, b: u32| a != b);
        self.registers[Pc] = 0;

        let stop = 'run: loop {
            macro_rules! attempt {
                ($result:expr) => {
                    match $result {
                        Ok(value) => value,
                        Err(fault) => {
                            cold_path();
                            self.stand_at(program.places[next - 1]);
                            break 'run Stop::Fault(fault);
                        }
                    }
                };
            }
            macro_rules! branch {
                ($index:expr) => {{
                    let (target, left) = ($index as usize, horizon - next as i64);
                    (next, horizon) = (target, target as i64 + left);
                    if left <= 0 {
                        cold_path();
                        break 'run self.run_dry(program, next);
                    }
                }};
            }
            macro_rules! branch_if {
                ($holds:expr, $index:expr) => {
                    if $holds {
                        branch!($index)
                    }
                };
            }
            macro_rules! compare_and_branch {
                ($n:expr, $b:expr, $holds:expr, $index:expr) => {{
                    let (a, b) = (self.registers[$n], $b);
                    self.alus(Alu::Cmp, Pc, $n, b);
                    next += 1;
                    branch_if!($holds(a, b), $index)
                }};
            }
            macro_rules! jump {
                ($address:expr) => {{
                    let address = $address;
                    let Some(target) = program.entry(address) else {
                        (self.registers[Pc], self.it) = (address, ItState::default());
                        break 'run Stop::Left { from: program.places[next - 1].address };
                    };
                    branch!(target)
                }};
            }
            macro_rules! transfer {
                ($access:expr, $t:expr, $n:expr, $offset:expr) => {{
                    let address = self.registers[$n].wrapping_add($offset);
                    attempt!(self.transfer(bus, $access, $t, address))
                }};
            }

            if B::TRACES {
                trace(bus, program.places[next]);
            }
            let op = &ops[next];
            next += 1;
            let r = &mut self.registers;
            match *op {
                Op::Nop => {}
                Op::End(from) => {
                    self.stand_at(program.places[next - 1]);
                    break Stop::Left { from };
                }

                Op::AluImm(alu, d, n, imm) => self.alu(alu, d, n, imm),
                Op::AlusImm(alu, d, n, imm) => self.alus(alu, d, n, imm),
                Op::AlusRotated(alu, d, n, imm) => {
                    self.alus_shifted(alu, d, n, (imm, imm >> 31 != 0));
                }
                Op::MovImm(d, imm) => r[d] = imm,
                Op::MovsImm(d, imm) => self.set_with_flags(d, imm),
                Op::AddImm(d, n, imm) => r[d] = r[n].wrapping_add(imm),
                Op::AddsImm(d, n, imm) => self.alus(Alu::Add, d, n, imm),
                Op::SubsImm(d, n, imm) => self.alus(Alu::Sub, d, n, imm),
                Op::AndImm(d, n, imm) => r[d] = r[n] & imm,
                Op::OrrImm(d, n, imm) => r[d] = r[n] | imm,
                Op::CmpImm(n, imm) => self.alus(Alu::Cmp, Pc, n, imm),
                Op::Movt(d, high) => r[d] = r[d] & 0xFFFF | high,

                Op::Alu(alu, d, n, m, shift, by) => {
                    let (shifted, _) = shift.apply(r[m], by, self.flags.carry);
                    self.alu(alu, d, n, shifted);
                }
                Op::Alus(alu, d, n, m, shift, by) => {
                    let shifted = shift.apply(r[m], by, self.flags.carry);
                    self.alus_shifted(alu, d, n, shifted);
                }
                Op::Mov(d, m) => r[d] = r[m],
                Op::Movs(d, m) => self.set_with_flags(d, self.registers[m]),
                Op::Add(d, n, m) => r[d] = r[n].wrapping_add(r[m]),
                Op::AddLsl(d, n, m, by) => r[d] = r[n].wrapping_add(r[m] << by),
                Op::Adds(d, n, m) => self.alus(Alu::Add, d, n, self.registers[m]),
                Op::Sub(d, n, m) => r[d] = r[n].wrapping_sub(r[m]),
                Op::Subs(d, n, m) => self.alus(Alu::Sub, d, n, self.registers[m]),
                Op::Ands(d, n, m) => self.alus(Alu::And, d, n, self.registers[m]),
                Op::Orrs(d, n, m) => self.alus(Alu::Orr, d, n, self.registers[m]),
                Op::Eors(d, n, m) => self.alus(Alu::Eor, d, n, self.registers[m]),
                Op::OrrLsl(d, n, m, by) => r[d] = r[n] | r[m] << by,
                Op::Cmp(n, m) => self.alus(Alu::Cmp, Pc, n, self.registers[m]),
                Op::Lsls(d, m, by) => {
                    let almost = r[m] << (by - 1);
                    self.flags.carry = almost >> 31 != 0;
                    self.set_with_flags(d, almost << 1);
                }
                Op::Lsrs(d, m, by) => {
                    let almost = r[m] >> (by - 1);
                    self.flags.carry = almost & 1 != 0;
                    self.set_with_flags(d, almost >> 1);
                }
                Op::ShiftBy(shift, d, n, m, sets_flags) => {
                    let (result, carry) = shift.apply(r[n], r[m] as u8, self.flags.carry);
                    r[d] = result;
                    if sets_flags {
                        self.flags.set_result(result);
                        self.flags.carry = carry;
                    }
                }

                Op::Ubfx(d, n, left, right) => r[d] = r[n] << left >> right,
                Op::Sbfx(d, n, left, right) => r[d] = ((r[n] << left) as i32 >> right) as u32,
                Op::Bfi(d, n, by, mask) => r[d] = r[d] & !mask | r[n] << by & mask,
                Op::Clz(d, m) => r[d] = r[m].leading_zeros(),
                Op::Rbit(d, m) => r[d] = r[m].reverse_bits(),
                Op::Rev(d, m) => r[d] = r[m].swap_bytes(),
                Op::Rev16(d, m) => r[d] = r[m].swap_bytes().rotate_right(16),
                Op::Revsh(d, m) => r[d] = (r[m] as i16).swap_bytes() as u32,
                Op::Muls(d, n, m) => {
                    let product = r[n].wrapping_mul(r[m]);
                    self.set_with_flags(d, product);
                }
                Op::Mla(d, n, m, a) => r[d] = r[a].wrapping_add(r[n].wrapping_mul(r[m])),
                Op::Mls(d, n, m, a) => r[d] = r[a].wrapping_sub(r[n].wrapping_mul(r[m])),
                Op::Umull(low, high, n, m) => (r[low], r[high]) = r[n].carrying_mul(r[m], 0),
                Op::Udiv(d, n, m) => r[d] = r[n] / attempt!(divisor(r[m])),
                Op::Sdiv(d, n, m) => {
                    r[d] = (r[n] as i32).wrapping_div(attempt!(divisor(r[m])) as i32) as u32;
                }

                Op::Ldr(t, n, offset) => transfer!(Access::Ldr, t, n, offset),
                Op::Ldrh(t, n, offset) => transfer!(Access::Ldrh, t, n, offset),
                Op::Ldrb(t, n, offset) => transfer!(Access::Ldrb, t, n, offset),
                Op::Str(t, n, offset) => transfer!(Access::Str, t, n, offset),
                Op::Strh(t, n, offset) => transfer!(Access::Strh, t, n, offset),
                Op::Strb(t, n, offset) => transfer!(Access::Strb, t, n, offset),
                Op::LdrReg(t, n, m, by) => transfer!(Access::Ldr, t, n, self.registers[m] << by),
                Op::LdrbReg(t, n, m, by) => transfer!(Access::Ldrb, t, n, self.registers[m] << by),
                Op::Transfer(access, t, n, offset) => {
                    transfer!(access, t, n, offset);
                    if access == Access::LdrPc {
                        jump!(take(&mut self.registers[Pc]));
                    }
                }
                Op::TransferReg(access, t, n, m, by) => {
                    transfer!(access, t, n, self.registers[m] << by);
                    if access == Access::LdrPc {
                        jump!(take(&mut self.registers[Pc]));
                    }
                }
                Op::TransferIndexed(access, t, n, offset, step) => {
                    transfer!(access, t, n, offset as u32);
                    self.alu(Alu::Add, n, n, step as u32);
                    if access == Access::LdrPc {
                        jump!(take(&mut self.registers[Pc]));
                    }
                }
                Op::Ldrd(t, t2, n, offset) => {
                    let address = r[n].wrapping_add(offset);
                    attempt!(self.load_pair(bus, [t, t2], address));
                }
                Op::Strd(t, t2, n, offset) => {
                    let address = r[n].wrapping_add(offset);
                    attempt!(self.store_pair(bus, [t, t2], address));
                }
                Op::LdrdIndexed(t, t2, n, before, step) => {
                    let (old, new) = (r[n], r[n].wrapping_add(step as u32));
                    attempt!(self.load_pair(bus, [t, t2], if before { new } else { old }));
                    self.registers[n] = new;
                }
                Op::StrdIndexed(t, t2, n, before, step) => {
                    let (old, new) = (r[n], r[n].wrapping_add(step as u32));
                    attempt!(self.store_pair(bus, [t, t2], if before { new } else { old }));
                    self.registers[n] = new;
                }
                Op::Ldm(n, list, offset, step) => {
                    let address = r[n].wrapping_add(offset as u32);
                    attempt!(self.load_list(bus, list, address));
                    let pointer = take(&mut self.registers[Pc]);
                    let target = attempt!((list >> 15 != 0).then(|| thumb(pointer)).transpose());
                    self.alu(Alu::Add, n, n, step as u32);
                    if let Some(target) = target {
                        jump!(target);
                    }
                }
                Op::Stm(n, list, offset, step) => {
                    let address = r[n].wrapping_add(offset as u32);
                    attempt!(self.store_list(bus, list, address));
                    self.alu(Alu::Add, n, n, step as u32);
                }
                Op::Push(list, size_bytes) => attempt!(self.push(bus, list, size_bytes)),
                Op::Pop(list, size_bytes) => {
                    self.registers[Sp] = attempt!(self.pop(bus, list, size_bytes));
                }
                Op::Return(list, size_bytes) => {
                    let sp = attempt!(self.pop(bus, list, size_bytes));
                    let target = attempt!(thumb(take(&mut self.registers[Pc])));
                    self.registers[Sp] = sp;
                    jump!(target);
                }
                Op::Ldrex(access, t, n, offset) => {
                    let address = r[n].wrapping_add(offset);
                    attempt!(self.transfer_exclusive(bus, access, (None, t), address));
                }
                Op::Strex(access, d, t, n, offset) => {
                    let address = r[n].wrapping_add(offset);
                    attempt!(self.transfer_exclusive(bus, access, (Some(d), t), address));
                }

                Op::Jump(condition, target) => {
                    if self.flags.hold(condition) {
                        jump!(target);
                    }
                }
                Op::JumpIfZero(n, zero, target) => {
                    if (r[n] == 0) == zero {
                        jump!(target);
                    }
                }
                Op::Call(target, link) => {
                    r[Lr] = link;
                    jump!(target);
                }
                Op::JumpReg(m, offset) => jump!(r[m].wrapping_add(offset) & !1),
                Op::Bx(m) => jump!(attempt!(thumb(r[m]))),
                Op::Blx(m, link) => {
                    let target = attempt!(thumb(r[m]));
                    r[Lr] = link;
                    jump!(target);
                }
                Op::Tbb(n, m, pc) => {
                    let table = if n == Pc { pc } else { r[n] };
                    jump!(pc.wrapping_add(2 * attempt!(load::<1>(bus, table.wrapping_add(r[m])))));
                }
                Op::Tbh(n, m, pc) => {
                    let address = if n == Pc { pc } else { r[n] }.wrapping_add(r[m] << 1);
                    jump!(pc.wrapping_add(2 * attempt!(load::<2>(bus, address))));
                }

                Op::B(target) => branch!(target),
                Op::Beq(target) => branch_if!(self.flags.hold(0), target),
                Op::Bne(target) => branch_if!(self.flags.hold(1), target),
                Op::Bcs(target) => branch_if!(self.flags.hold(2), target),
                Op::Bcc(target) => branch_if!(self.flags.hold(3), target),
                Op::Bmi(target) => branch_if!(self.flags.hold(4), target),
                Op::Bpl(target) => branch_if!(self.flags.hold(5), target),
                Op::Bvs(target) => branch_if!(self.flags.hold(6), target),
                Op::Bvc(target) => branch_if!(self.flags.hold(7), target),
                Op::Bhi(target) => branch_if!(self.flags.hold(8), target),
                Op::Bls(target) => branch_if!(self.flags.hold(9), target),
                Op::Bge(target) => branch_if!(self.flags.hold(10), target),
                Op::Blt(target) => branch_if!(self.flags.hold(11), target),
                Op::Bgt(target) => branch_if!(self.flags.hold(12), target),
                Op::Ble(target) => branch_if!(self.flags.hold(13), target),
                Op::Cbz(n, zero, target) => branch_if!((r[n] == 0) == zero, target),
                Op::Bl(target, link) => {
                    r[Lr] = link;
                    branch!(target);
                }

                Op::CmpImmBeq(n, imm, target) => compare_and_branch!(n, imm, equal, target),
                Op::CmpImmBne(n, imm, target) => compare_and_branch!(n, imm, unequal, target),
                Op::CmpImmB(n, relations, imm, target) => {
                    compare_and_branch!(n, imm, |a, b| relations.hold(a, b), target);
                }
                Op::CmpBeq(n, m, target) => {
                    compare_and_branch!(n, self.registers[m], equal, target)
                }
                Op::CmpBne(n, m, target) => {
                    compare_and_branch!(n, self.registers[m], unequal, target)
                }
                Op::CmpB(n, m, relations, target) => {
                    compare_and_branch!(n, self.registers[m], |a, b| relations.hold(a, b), target);
                }
                Op::MovImmLdr(d, t, n, imm, offset) => {
                    (r[d], next) = (imm, next + 1);
                    transfer!(Access::Ldr, t, n, offset);
                }
                Op::MovImmLdrb(d, t, n, imm, offset) => {
                    (r[d], next) = (imm, next + 1);
                    transfer!(Access::Ldrb, t, n, offset);
                }
                Op::LdrCbz(t, n, zero, offset, target) => {
                    transfer!(Access::Ldr, t, n, offset);
                    next += 1;
                    branch_if!((self.registers[t] == 0) == zero, target);
                }
                Op::LdrbCbz(t, n, zero, offset, target) => {
                    transfer!(Access::Ldrb, t, n, offset);
                    next += 1;
                    branch_if!((self.registers[t] == 0) == zero, target);
                }
                Op::BlPush(size_bytes, list, target, link) => {
                    r[Lr] = link;
                    branch!(target);
                    next += 1;
                    attempt!(self.push(bus, list, size_bytes));
                }

                Op::Rare(family, word) => {
                    cold_path();
                    attempt!(self.rare(bus, family, word, program.places[next - 1].address));
                }
            }
        };
        *fuel = (horizon - next as i64).max(0) as u32;
        stop
    }

    /// Stops before the op at `next`, for want of fuel.
    #[cold]
    fn run_dry(&mut self, program: &Program, next: usize) -> Stop {
        self.stand_at(program.places[next]);
        if let Op::End(from) = program.ops[next] { Stop::Left { from } } else { Stop::OutOfFuel }
    }

    #[inline(always)]
    fn set_with_flags(&mut self, d: Reg, value: u32) {
        self.registers[d] = value;
        self.flags.set_result(value);
    }

    #[inline(always)]
    fn stand_at(&mut self, place: Place) {
        (self.registers[Pc], self.it) = (place.address, place.it);
    }
}

#[inline(always)]
fn divisor(value: u32) -> Result<u32, Fault> {
    if value == 0 { Err(Fault::DivisionByZero) } else { Ok(value) }
}

#[inline(always)]
fn trace(bus: &mut impl Bus, place: Place) {
    if place.trace != Trace::Nothing {
        bus.trace(place.address);
    }
    if place.trace == Trace::ItAndInstruction {
        bus.trace(place.address.wrapping_add(2));
    }
}
