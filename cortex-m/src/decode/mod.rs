//! Turns instructions into ops.
//!
//! The tables and the names of the fields follow the ARMv7-M Architecture Reference Manual,
//! chapter A5: `d` is the destination, `n` and `m` are operands, and `t` is loaded or stored.

mod data;
mod narrow;
mod transfer;
mod wide;

use crate::code::Flash;
use crate::op::{ALWAYS, Op};
use crate::rare::Family;
use crate::stop::{Fault, unpredictable_if};
use crate::word::Word;

/// What remains of an IT block, as in the chip's `ITSTATE`.
#[derive(Clone, Copy, Debug, Default)]
pub struct ItState(u8);

impl ItState {
    #[inline]
    pub fn is_active(self) -> bool {
        self.0 != 0
    }

    fn advance(self) -> Self {
        Self(if self.0 & 7 == 0 { 0 } else { self.0 & 0xE0 | self.0 << 1 & 0x1F })
    }
}

/// An instruction, and where the processor stands after it unless it branches.
pub struct Decoded {
    pub op: Op,
    /// The condition that an IT block puts on it.
    pub condition: u8,
    pub next: u32,
    pub next_it: ItState,
}

/// Decodes the instruction at `address`. A bad one becomes an op that faults.
pub fn decode(flash: &Flash, address: u32, it: ItState) -> Decoded {
    let halfword = |address| flash.read(address).map(u16::from_le_bytes).map(u32::from);
    let (pc, in_it) = (address.wrapping_add(4), it.is_active());
    let (mut next, mut next_it) = (address.wrapping_add(2), it.advance());
    let op = match halfword(address) {
        Some(first @ 0xBF00..=0xBFFF) if first & 15 != 0 => {
            let has_never =
                first & 0xF0 == 0xF0 || first & 0xF0 == 0xE0 && first.count_ones() != 11;
            unpredictable_if(in_it || has_never).map(|()| {
                next_it = ItState(first as u8);
                Op::Nop
            })
        }
        Some(first @ ..0xE800) => narrow::decode(Word(first), pc, in_it),
        Some(first) if let Some(second) = halfword(next) => {
            next = pc;
            wide::decode(Word(first << 16 | second), pc, in_it)
        }
        _ => Err(Fault::Undefined),
    };
    let op = match op {
        Ok(op) if !(it.advance().is_active() && op.branches()) => op,
        Ok(_) | Err(Fault::Unsupported) => Op::Rare(Family::Unsupported, Word(0)),
        Err(_) => Op::Rare(Family::Undefined, Word(0)),
    };
    let is_conditional = in_it && !matches!(op, Op::Rare(Family::Breakpoint, _));
    Decoded { op, condition: if is_conditional { it.0 >> 4 } else { ALWAYS }, next, next_it }
}
