//! How each op's results follow from its inputs.
//!
//! The processor has run the op already, so addresses, branches and faults are known. What decided
//! them is fixed, so that a replay checks it. So are the inputs of an op that is not followed.

use super::flags::Flags;
use super::graph::Value;
use super::recorder::Recorder;
use super::step::Binary;
use crate::alu::{Alu as Operation, Condition, Shift};
use crate::memory::{Access, members};
use crate::op::{ALWAYS, Op};
use crate::rare::Family;
use crate::word::Reg::{self, Lr, Pc, Sp};
use crate::word::Word;

const UNSHIFTED: (Shift, u8) = (Shift::Lsl, 0);

impl Recorder<'_> {
    /// Brings the registers, flags and RAM of the recording up to date with `op`.
    pub(super) fn follow(&mut self, op: Op) {
        use Op::*;
        let r = self.registers;
        match op {
            Nop | End(_) | B(_) => {}

            AluImm(alu, d, n, imm) => self.alu_imm(alu, false, [d, n], imm),
            AlusImm(alu, d, n, imm) => self.alu_imm(alu, true, [d, n], imm),
            AlusRotated(alu, d, n, imm) => {
                self.alu(alu, true, [d, n], (Value::constant(imm), Value::constant(imm >> 31)));
            }
            MovsImm(d, imm) => self.alu_imm(Operation::Orr, true, [d, Pc], imm),
            AddImm(d, n, imm) => self.registers[d] = r[n].plus(imm),
            AddIf(d, n, condition, imm) => {
                self.decide(condition);
                if self.cpu.flags.meet(condition) {
                    self.registers[d] = r[n].plus(imm);
                }
            }
            AddsImm(d, n, imm) => self.alu_imm(Operation::Add, true, [d, n], imm),
            SubsImm(d, n, imm) => self.alu_imm(Operation::Sub, true, [d, n], imm),
            AndImm(d, n, imm) => self.registers[d] = self.graph.with(Binary::And, r[n], imm),
            OrrImm(d, n, imm) => self.registers[d] = self.graph.with(Binary::Or, r[n], imm),
            CmpImm(n, imm) => self.alu_imm(Operation::Cmp, true, [Pc, n], imm),
            Movt(d, high) => {
                self.registers[d] = self.graph.with(Binary::And, r[d], 0xFFFF).plus(high)
            }

            Alu(alu, d, n, m, shift, by) => self.alu_reg(alu, false, [d, n, m], (shift, by)),
            Alus(alu, d, n, m, shift, by) => self.alu_reg(alu, true, [d, n, m], (shift, by)),
            Movs(d, m) => self.alu_reg(Operation::Orr, true, [d, Pc, m], UNSHIFTED),
            Add(d, n, m) => self.alu_reg(Operation::Add, false, [d, n, m], UNSHIFTED),
            AddLsl(d, n, m, by) => self.alu_reg(Operation::Add, false, [d, n, m], (Shift::Lsl, by)),
            Adds(d, n, m) => self.alu_reg(Operation::Add, true, [d, n, m], UNSHIFTED),
            Sub(d, n, m) => self.alu_reg(Operation::Sub, false, [d, n, m], UNSHIFTED),
            Subs(d, n, m) => self.alu_reg(Operation::Sub, true, [d, n, m], UNSHIFTED),
            Ands(d, n, m) => self.alu_reg(Operation::And, true, [d, n, m], UNSHIFTED),
            Orrs(d, n, m) => self.alu_reg(Operation::Orr, true, [d, n, m], UNSHIFTED),
            Eors(d, n, m) => self.alu_reg(Operation::Eor, true, [d, n, m], UNSHIFTED),
            OrrLsl(d, n, m, by) => self.alu_reg(Operation::Orr, false, [d, n, m], (Shift::Lsl, by)),
            Cmp(n, m) => self.alu_reg(Operation::Cmp, true, [Pc, n, m], UNSHIFTED),
            Lsls(d, m, by) => self.alu_reg(Operation::Orr, true, [d, Pc, m], (Shift::Lsl, by)),
            Lsrs(d, m, by) => self.alu_reg(Operation::Orr, true, [d, Pc, m], (Shift::Lsr, by)),
            ShiftBy(shift, d, n, m, sets_flags) => {
                let shifted = self.flags.shift(&mut self.graph, shift, r[n], r[m]);
                self.alu(Operation::Orr, sets_flags, [d, Pc], shifted);
            }

            Ubfx(d, n, left, right) => {
                self.registers[d] = self.graph.extract(r[n], left.into(), right.into());
            }
            Sbfx(d, n, left, right) => self.registers[d] = self.extract_signed(r[n], left, right),
            Bfi(d, n, by, mask) => {
                let shifted = self.graph.with(Binary::Lsl, r[n], by.into());
                let new = self.graph.with(Binary::And, shifted, mask);
                let old = self.graph.with(Binary::And, r[d], !mask);
                self.registers[d] = self.graph.binary(Binary::Or, old, new);
            }
            Clz(d, m) => self.registers[d] = self.graph.with(Binary::Clz, r[m], 0),
            Rbit(d, m) | Rev(d, m) | Rev16(d, m) | Revsh(d, m) => self.take_results(&[m], &[d]),
            Muls(d, n, m) => {
                let product = self.graph.binary(Binary::Mul, r[n], r[m]);
                self.alu(Operation::Orr, true, [d, Pc], (product, self.flags.carry));
            }
            Mla(d, n, m, a) => self.accumulate(Binary::Add, [d, n, m, a]),
            Mls(d, n, m, a) => self.accumulate(Binary::Sub, [d, n, m, a]),
            Umull(low, high, n, m) => {
                self.registers[low] = self.graph.binary(Binary::Mul, r[n], r[m]);
                self.registers[high] = self.graph.binary(Binary::MulHigh, r[n], r[m]);
            }
            Udiv(d, n, m) => self.divide(Binary::Div, [d, n, m]),
            Sdiv(d, n, m) => self.divide(Binary::DivSigned, [d, n, m]),

            Ldr(t, n, _) | Ldrh(t, n, _) | Ldrb(t, n, _) => self.transfer([t], r[n]),
            Str(t, n, _) | Strh(t, n, _) | Strb(t, n, _) => self.transfer([t], r[n]),
            LdrSp(t, _) | StrSp(t, _) => self.transfer([t], r[Sp]),
            Transfer(access, t, n, _) => self.transfer_one(access, [t, n, Pc], 0),
            TransferReg(access, t, n, m, by) => self.transfer_one(access, [t, n, m], by),
            LdrReg(t, n, m, by) | LdrbReg(t, n, m, by) => {
                self.transfer_one(Access::Ldr, [t, n, m], by)
            }
            TransferIndexed(access, t, n, _, step) => {
                self.transfer_one(access, [t, n, Pc], 0);
                self.registers[n] = self.registers[n].plus(step as u32);
            }
            Ldrex(_, t, n, _) => self.transfer_aligned([t], n, 0),
            Ldrd(t, t2, n, _) | Strd(t, t2, n, _) => self.transfer_aligned([t, t2], n, 0),
            LdrdIndexed(t, t2, n, _, step) | StrdIndexed(t, t2, n, _, step) => {
                self.transfer_aligned([t, t2], n, step);
            }
            Ldm(n, list, _, step) | Stm(n, list, _, step) => {
                self.transfer_aligned(registers(members(list)), n, step.into());
            }
            Push(list, size) => {
                self.transfer_aligned(registers(list.members()), Sp, -i16::from(size))
            }
            Pop(list, size) | Return(list, size) => {
                self.transfer_aligned(registers(list.members()), Sp, size.into());
            }
            Strex(_, d, t, n, _) => {
                self.transfer_aligned([t], n, 0);
                self.take_results(&[], &[d]);
            }

            Jump(condition, _) => self.flags.decide(&mut self.graph, condition),
            Beq(_) | Bne(_) => self.flags.decide(&mut self.graph, 0),
            BIf(condition, _) => self.decide(condition),
            JumpIfZero(n, ..) | Cbz(n, ..) => self.decide_zero(n),
            Call(..) | Bl(..) => self.take_results(&[], &[Lr]),
            JumpReg(m, _) | Bx(m) => self.take_results(&[m], &[]),
            Blx(m, _) => self.take_results(&[m], &[Lr]),
            Tbb(n, m, _) | Tbh(n, m, _) => self.take_results(&[n, m], &[]),

            Rare(family, word) => self.rare(family, word),
        }
    }

    fn alu(&mut self, alu: Operation, sets_flags: bool, [d, n]: [Reg; 2], operand: (Value, Value)) {
        let (result, flags) =
            self.flags.calculate(&mut self.graph, alu, self.registers[n], operand);
        if !alu.only_sets_flags() {
            self.registers[d] = result;
        }
        if sets_flags {
            self.flags = flags;
        }
    }

    fn alu_imm(&mut self, alu: Operation, sets_flags: bool, registers: [Reg; 2], imm: u32) {
        self.alu(alu, sets_flags, registers, (Value::constant(imm), self.flags.carry));
    }

    fn alu_reg(
        &mut self,
        alu: Operation,
        sets_flags: bool,
        [d, n, m]: [Reg; 3],
        shift: (Shift, u8),
    ) {
        let value = self.registers[m];
        let operand = match shift {
            (_, 0) => (value, self.flags.carry),
            (shift, by) => {
                self.flags.shift(&mut self.graph, shift, value, Value::constant(by.into()))
            }
        };
        self.alu(alu, sets_flags, [d, n], operand);
    }

    fn extract_signed(&mut self, value: Value, left: u8, right: u8) -> Value {
        let raised = self.graph.with(Binary::Lsl, value, left.into());
        self.graph.with(Binary::Asr, raised, right.into())
    }

    fn accumulate(&mut self, operation: Binary, [d, n, m, a]: [Reg; 4]) {
        let product = self.graph.binary(Binary::Mul, self.registers[n], self.registers[m]);
        self.registers[d] = self.graph.binary(operation, self.registers[a], product);
    }

    fn divide(&mut self, operation: Binary, [d, n, m]: [Reg; 3]) {
        self.decide_zero(m);
        self.registers[d] = self.graph.binary(operation, self.registers[n], self.registers[m]);
    }

    fn decide(&mut self, condition: Condition) {
        let code = (0..ALWAYS).find(|&code| Condition::new(code) == condition);
        self.flags.decide(&mut self.graph, code.unwrap_or(ALWAYS));
    }

    fn decide_zero(&mut self, n: Reg) {
        let is_zero = self.graph.with(Binary::Equal, self.registers[n], 0);
        self.graph.fix(is_zero);
    }

    /// Follows a load or store of `t`, near `n` plus `m` shifted left.
    fn transfer_one(&mut self, access: Access, [t, n, m]: [Reg; 3], by: u8) {
        let index = self.graph.with(Binary::Lsl, self.registers[m], by.into());
        let base = self.graph.binary(Binary::Add, self.registers[n], index);
        if access == Access::LdrPc {
            return self.graph.fix(base);
        }
        self.transfer([t], base);
        if matches!(access, Access::Ldrsb | Access::Ldrsh) {
            let spare_bits = 32 - 8 * access.size_bytes() as u8;
            self.registers[t] = self.extract_signed(self.registers[t], spare_bits, spare_bits);
        }
    }

    /// Follows accesses that must be aligned, and adds `step` to their base register `n`.
    fn transfer_aligned(&mut self, list: impl IntoIterator<Item = Reg>, n: Reg, step: i16) {
        let base = self.registers[n];
        let misalignment = self.graph.with(Binary::And, base, 3);
        self.graph.fix(misalignment);
        self.transfer(list, base);
        self.registers[n] = self.registers[n].plus(step as u32);
    }

    /// Pairs the op's accesses, which lie at constant distances from `base`, with `list`.
    fn transfer(&mut self, list: impl IntoIterator<Item = Reg>, base: Value) {
        for t in list.into_iter().filter(|&t| t != Pc) {
            if let Some(loaded) = self.follow_access(base, self.registers[t]) {
                self.registers[t] = loaded;
            }
        }
        self.fix_remaining_accesses(base);
    }

    /// Fixes the `inputs`, so that the `outputs` are always what the processor has made of them.
    fn take_results(&mut self, inputs: &[Reg], outputs: &[Reg]) {
        for &input in inputs {
            self.graph.fix(self.registers[input]);
        }
        for &output in outputs {
            self.registers[output] = Value::constant(self.cpu.registers[output]);
        }
    }

    /// Whatever gets into the FPU or a special register is fixed, so those never vary.
    fn rare(&mut self, family: Family, w: Word) {
        let [m, d, t, n] = [0, 8, 12, 16].map(|low| w.reg(low));
        match family {
            Family::ClearExclusive | Family::ChangeState => {}
            Family::ReadSpecial | Family::WriteSpecial => {
                for flag in self.flags.all() {
                    self.graph.fix(flag);
                }
                self.flags = Flags::constant(self.cpu.apsr());
                self.take_results(&[Sp, n, d], &[d]);
            }
            Family::Float => match w.bits(25, 21) {
                0b00010 => self.take_results(&[t, n], &[t, n]),
                ..0b10000 => self.take_results(&[n], &[n]),
                _ if !w.bit(4) => {}
                _ if t == Pc => self.flags = Flags::constant(self.cpu.apsr()),
                _ if w.bit(20) => self.take_results(&[], &[t]),
                _ => self.take_results(&[t], &[]),
            },
            Family::MultiplyLong if w.bits(22, 20) == 0 => self.take_results(&[n, m], &[t, d]),
            Family::MultiplyLong => self.take_results(&[n, m, t, d], &[t, d]),
            _ => self.take_results(&[n, m, t], &[d]),
        }
    }
}

fn registers(numbers: impl Iterator<Item = usize>) -> impl Iterator<Item = Reg> {
    numbers.map(|number| Reg::new(number as u32))
}
