//! Flash, decoded ahead of time.
//!
//! Nothing tells instructions from data, so every halfword gets an entry. A first sweep lays the
//! ops out in order. Each halfword that it passed over starts a further sweep, which soon falls
//! into step with an earlier one and branches to it.
//!
//! `IT` has no op. Each instruction in its block follows a guard, which is a branch over it.

use std::fmt;
use std::ops::Range;

use crate::decode::{ItState, decode};
use crate::op::{ALWAYS, Index, Op};
use crate::word::Reg;

const NO_ENTRY: Index = Index::MAX;

/// The contents of flash, ready to run. Any number of processors can share it.
#[derive(Clone)]
pub struct Code {
    start: u32,
    bytes: Vec<u8>,
    entries: Vec<Index>,
    ops: Vec<Op>,
    places: Vec<Place>,
}

/// Ops, and what ties them to addresses.
#[derive(Clone, Copy)]
pub struct Program<'a> {
    /// The address of the first entry.
    pub start: u32,
    /// For each halfword, the op that runs after a branch to it.
    pub entries: &'a [Index],
    pub ops: &'a [Op],
    /// One for each op.
    pub places: &'a [Place],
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

impl Program<'_> {
    /// The op for `address`, if that is in the code.
    #[inline(always)]
    pub fn entry(&self, address: u32) -> Option<usize> {
        self.entries.get(address.wrapping_sub(self.start) as usize / 2).map(|&op| op as usize)
    }
}

impl Code {
    /// Decodes `bytes`, which lie at the address `start`. They may hold data too: a bad
    /// instruction faults only when it runs. Bytes beyond the address space are dropped.
    pub fn new(start: u32, bytes: &[u8]) -> Self {
        let bytes = bytes[..bytes.len().min((u32::MAX - start) as usize)].to_vec();
        let halfwords = (bytes.len() + start as usize % 2).div_ceil(2);
        let mut code = Self {
            start,
            bytes,
            entries: vec![NO_ENTRY; halfwords],
            ops: Vec::with_capacity(halfwords * 3 / 2),
            places: Vec::with_capacity(halfwords * 3 / 2),
        };
        for halfword in 0..halfwords {
            if code.entries[halfword] == NO_ENTRY {
                code.sweep((start & !1) + 2 * halfword as u32);
            }
        }
        for index in 0..code.ops.len() {
            if let Some(op) = code.link(code.ops[index]) {
                code.ops[index] = op;
            }
        }
        code
    }

    /// The bytes that were decoded.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Where the bytes lie.
    #[inline]
    pub fn addresses(&self) -> Range<u32> {
        self.start..self.start + self.bytes.len() as u32
    }

    #[inline(always)]
    pub(crate) fn program(&self) -> Program<'_> {
        let Self { start, entries, ops, places, .. } = self;
        Program { start: start & !1, entries, ops, places }
    }

    pub(crate) fn read<const N: usize>(&self, address: u32) -> Option<[u8; N]> {
        self.bytes.get(address.checked_sub(self.start)? as usize..)?.first_chunk().copied()
    }

    /// Appends ops from `address` on, until it meets decoded code or the end.
    fn sweep(&mut self, mut address: u32) {
        let (mut it, mut previous) = (ItState::default(), address);
        // The place of an `IT` that waits to share an op with the first instruction of its block.
        let mut opening = None;
        loop {
            let halfword = address.wrapping_sub(self.start & !1) as usize / 2;
            let mut place = Place { address, it, trace: Trace::Nothing };
            match self.entries.get_mut(halfword) {
                None => {
                    if let Some(opening) = opening {
                        self.push(Op::Nop, Place { trace: Trace::Instruction, ..opening });
                    }
                    return self.push(Op::End(previous), Place { it: ItState::default(), ..place });
                }
                Some(_) if it.is_active() => {}
                Some(entry @ &mut NO_ENTRY) => *entry = self.ops.len() as Index,
                Some(&mut entry) => return self.push(Op::B(entry), place),
            }
            let decoded = decode(self, address, it);
            if !it.is_active() && decoded.next_it.is_active() {
                opening = Some(Place { trace: Trace::ItAndInstruction, ..place });
            } else if it.is_active() {
                let after = self.ops.len() as Index + 2;
                let guard = match decoded.condition {
                    ALWAYS.. => Op::Nop,
                    condition => Op::branch(condition ^ 1, after),
                };
                self.push(
                    guard,
                    opening.take().unwrap_or(Place { trace: Trace::Instruction, ..place }),
                );
                self.push(decoded.op, place);
            } else {
                place.trace = Trace::Instruction;
                self.push(decoded.op, place);
            }
            (previous, address, it) = (address, decoded.next, decoded.next_it);
        }
    }

    fn push(&mut self, op: Op, place: Place) {
        self.ops.push(op);
        self.places.push(place);
    }

    /// A quicker form of an op that refers to an address in the code.
    fn link(&self, op: Op) -> Option<Op> {
        let entry = |address| self.program().entry(address).map(|index| index as Index);
        Some(match op {
            Op::Jump(condition, target) => Op::branch(condition, entry(target)?),
            Op::JumpIfZero(n, true, target) => Op::Cbz(n, entry(target)?),
            Op::JumpIfZero(n, false, target) => Op::Cbnz(n, entry(target)?),
            Op::Call(target) => Op::Bl(entry(target)?),
            Op::Ldr(t, Reg::Pc, address) => Op::MovImm(t, u32::from_le_bytes(self.read(address)?)),
            _ => return None,
        })
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Code({:#x?})", self.addresses())
    }
}
