//! Lays the ops for a whole flash out, and links them.
//!
//! Nothing tells instructions from data, so every halfword gets an entry. A first sweep lays the
//! ops out in order. Each halfword that it passed over starts a further sweep, which soon falls
//! into step with an earlier one and branches to it.
//!
//! `IT` has no op. Each instruction in its block follows a guard, which is a branch over it.

use crate::alu::Condition;
use crate::code::Flash;
use crate::decode::{ItState, decode};
use crate::handler::Slot;
use crate::op::{ALWAYS, Index, Op};
use crate::phrase;
use crate::word::Reg;

const NO_ENTRY: Index = Index::MAX;
/// A branch to the next op follows about this many, since handlers return only at branches.
const MAX_STRAIGHT_OPS: usize = 128;

/// Ops, and what ties them to addresses.
#[derive(Clone)]
pub struct Program {
    /// The address of the first entry.
    start: u32,
    /// For each halfword, the op that runs after a branch to it.
    entries: Vec<Index>,
    pub ops: Vec<Op>,
    /// One for each op.
    pub places: Vec<Place>,
    /// One for each op, unless the program is for tracing.
    pub slots: Vec<Slot>,
}

/// Where the processor stands before an op.
#[derive(Clone, Copy)]
pub struct Place {
    pub address: u32,
    pub it: ItState,
    pub trace: Trace,
}

/// The instructions that begin with an op.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trace {
    Nothing,
    Instruction,
    ItAndInstruction,
}

impl Program {
    /// A program that takes every short cut, and so cannot be traced.
    pub fn quick(flash: &Flash) -> Self {
        let mut program = Self::new(flash, false);
        for index in 0..program.ops.len() {
            let mut op = program.ops[index];
            if let Some((condition, target)) = op.as_branch() {
                *target = program.destination(condition, *target);
                program.ops[index] = op;
            }
        }
        program.slots = phrase::slots(&program.ops);
        program
    }

    pub fn traceable(flash: &Flash) -> Self {
        Self::new(flash, true)
    }

    /// A program without entries, which is left after `op` whether that branches or not.
    pub fn single(op: Op, address: u32, it: ItState, next: u32) -> Self {
        let places = [Trace::Instruction, Trace::Nothing].map(|trace| Place { address, it, trace });
        let ops = vec![op, Op::Jump(ALWAYS, next)];
        let slots = phrase::slots(&ops);
        Self { start: 0, entries: Vec::new(), ops, places: places.into(), slots }
    }

    /// The op for `address`, if that is in the code.
    #[inline(always)]
    pub fn entry(&self, address: u32) -> Option<usize> {
        self.entries.get(address.wrapping_sub(self.start) as usize / 2).map(|&op| op as usize)
    }

    fn new(flash: &Flash, traces: bool) -> Self {
        let halfwords = (flash.bytes.len() + flash.start as usize % 2).div_ceil(2);
        let mut program = Self {
            start: flash.start & !1,
            entries: vec![NO_ENTRY; halfwords],
            ops: Vec::with_capacity(halfwords * 3 / 2),
            places: Vec::with_capacity(halfwords * 3 / 2),
            slots: Vec::new(),
        };
        for halfword in 0..halfwords {
            if program.entries[halfword] == NO_ENTRY {
                program.sweep(flash, program.start + 2 * halfword as u32, traces);
            }
        }
        for index in 0..program.ops.len() {
            if let Some(op) = program.link(flash, program.ops[index]) {
                program.ops[index] = op;
            }
        }
        program
    }

    /// Appends ops from `address` on, until it meets decoded code or the end.
    fn sweep(&mut self, flash: &Flash, mut address: u32, traces: bool) {
        let (mut it, mut previous) = (ItState::default(), address);
        // The place of an `IT` that waits to share an op with the first instruction of its block.
        let mut opening = None;
        let mut straight_from = self.ops.len();
        loop {
            let untraced = Place { address, it, trace: Trace::Nothing };
            let traced = Place { trace: Trace::Instruction, ..untraced };
            if self.ops.len() - straight_from >= MAX_STRAIGHT_OPS && !it.is_active() {
                straight_from = self.ops.len() + 1;
                self.push(Op::B(straight_from as Index), untraced);
            }
            match self.entries.get_mut(address.wrapping_sub(self.start) as usize / 2) {
                None => {
                    if let Some(opening) = opening {
                        self.push(Op::Nop, Place { trace: Trace::Instruction, ..opening });
                    }
                    let place = Place { it: ItState::default(), ..untraced };
                    return self.push(Op::End(previous), place);
                }
                Some(_) if it.is_active() => {}
                Some(entry @ &mut NO_ENTRY) => *entry = self.ops.len() as Index,
                Some(&mut entry) => return self.push(Op::B(entry), untraced),
            }
            let decoded = decode(flash, address, it);
            let first = opening.take().unwrap_or(traced);
            match (decoded.op, decoded.condition) {
                _ if !it.is_active() && decoded.next_it.is_active() => {
                    opening = Some(Place { trace: Trace::ItAndInstruction, ..untraced });
                }
                (Op::Nop, _) if !traces => {}
                (op, _) if !it.is_active() => self.push(op, traced),
                (Op::Jump(_, target), condition) if !traces => {
                    self.push(Op::Jump(condition, target), untraced);
                }
                (Op::AddImm(d, n, imm), condition) if !traces => {
                    self.push(Op::AddIf(d, n, Condition::new(condition), imm), untraced);
                }
                (op, condition) => {
                    let guard = Op::branch(condition ^ 1, self.ops.len() as Index + 2);
                    self.push(if condition < ALWAYS { guard } else { Op::Nop }, first);
                    self.push(op, untraced);
                }
            }
            (previous, address, it) = (address, decoded.next, decoded.next_it);
        }
    }

    fn push(&mut self, op: Op, place: Place) {
        self.ops.push(op);
        self.places.push(place);
    }

    /// Where a branch that was taken under `condition` is sure to lead.
    fn destination(&self, condition: Condition, mut target: Index) -> Index {
        // This is enough for an IT block, and ends a cycle.
        for _ in 0..4 {
            target = match { self.ops[target as usize] }.as_branch() {
                Some((other, further)) if condition.implies(other) => *further,
                Some((other, _)) if condition.excludes(other) => target + 1,
                _ => break,
            };
        }
        target
    }

    /// A quicker form of an op that refers to an address in the code.
    fn link(&self, flash: &Flash, op: Op) -> Option<Op> {
        let entry = |address| self.entry(address).map(|index| index as Index);
        Some(match op {
            Op::Jump(condition, target) => Op::branch(condition, entry(target)?),
            Op::JumpIfZero(n, zero, target) => Op::Cbz(n, zero, entry(target)?),
            Op::Call(target, link) => Op::Bl(entry(target)?, link),
            Op::Ldr(t, Reg::Pc, address) => {
                Op::mov_imm(t, u32::from_le_bytes(flash.read(address)?))
            }
            _ => return None,
        })
    }
}
