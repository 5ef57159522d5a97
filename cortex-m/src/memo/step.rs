//! What a recording consists of.

use crate::alu::Shift;

/// The place of a value that a replay has worked out. The first always holds zero.
pub type Slot = u8;
/// The number of a word in the two areas of plain RAM.
pub type WordIndex = u16;

/// One way through the function. Its steps only read memory, so a failed check undoes nothing.
pub struct Path {
    pub steps: Vec<Step>,
    pub writes: Writes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Checks that the bits of a word under the mask are these.
    Expect { word: WordIndex, mask: u32, bits: u32 },
    /// Checks that a slot has one of `count` values from `low` on, which may wrap.
    Guard { slot: Slot, low: u32, count: u32 },
    /// Loads a word, and shifts it left and then right.
    Load { to: Slot, word: WordIndex, left: u8, right: u8 },
    /// Reads at the address that a slot plus an offset gives.
    Read { to: Slot, slot: Slot, offset: u32, size_bytes: u8 },
    /// Adds up two slots, each times its factor, and an offset. Most arithmetic comes to this.
    Sum { to: Slot, slots: [Slot; 2], factors: [u32; 2], offset: u32 },
    /// Each operand is a slot plus an offset.
    Compute { to: Slot, operation: Binary, slots: [Slot; 2], offsets: [u32; 2] },
    /// Calls the host, with operands like those of `Compute`.
    Call { to: Slot, address: u32, slots: [Slot; 2], offsets: [u32; 2] },
    /// Ends a path, with the number of its [`Writes`].
    Finish(u16),
    /// No recording goes on from here.
    Miss,
}

impl Step {
    /// The quickest step for an operation.
    pub fn compute(to: Slot, operation: Binary, slots: [Slot; 2], offsets: [u32; 2]) -> Self {
        let [a, b] = offsets;
        let factors = match (operation, slots) {
            (Binary::Add, _) => [1, 1],
            (Binary::Sub, _) => [1, u32::MAX],
            (Binary::Mul, [0, _]) => [0, a],
            (Binary::Mul | Binary::Lsl, [_, 0]) => [operation.apply(1, b), 0],
            _ => return Self::Compute { to, operation, slots, offsets },
        };
        Self::Sum { to, slots, factors, offset: operation.apply(a, b) }
    }
}

/// What a path leaves in memory, the stack included.
#[derive(Debug, Default)]
pub struct Writes {
    pub constants: Vec<(WordIndex, u32)>,
    pub fields: Vec<Field>,
}

/// Replaces the bits of a word under `mask` with a slot plus an offset, rotated left.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub word: WordIndex,
    pub slot: Slot,
    pub rotation: u8,
    pub offset: u32,
    pub mask: u32,
}

/// An operation on two words. Those that ask a question give 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Binary {
    Add,
    Sub,
    And,
    Or,
    Xor,
    Mul,
    MulHigh,
    Div,
    DivSigned,
    Lsl,
    Lsr,
    Asr,
    Ror,
    /// Shifts left by the second word's low byte, and then right by its next.
    Extract,
    /// Counts the leading zeros of the first word.
    Clz,
    Equal,
    Below,
    AtLeast,
    LessSigned,
    AddOverflows,
    SubOverflows,
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: u32, b: u32) -> u32 {
        let shift = |shift: Shift| shift.apply(a, b as u8, false).0;
        let (signed_a, signed_b) = (a as i32, b as i32);
        match self {
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Mul => a.wrapping_mul(b),
            Self::MulHigh => a.carrying_mul(b, 0).1,
            // A guard has ruled out a divisor of zero.
            Self::Div => a / b.max(1),
            Self::DivSigned => signed_a.wrapping_div(b.max(1) as i32) as u32,
            Self::Lsl => shift(Shift::Lsl),
            Self::Lsr => shift(Shift::Lsr),
            Self::Asr => shift(Shift::Asr),
            Self::Ror => shift(Shift::Ror),
            Self::Extract => a.wrapping_shl(b).wrapping_shr(b >> 8),
            Self::Clz => a.leading_zeros(),
            Self::Equal => (a == b).into(),
            Self::Below => (a < b).into(),
            Self::AtLeast => (a >= b).into(),
            Self::LessSigned => (signed_a < signed_b).into(),
            Self::AddOverflows => signed_a.overflowing_add(signed_b).1.into(),
            Self::SubOverflows => signed_a.overflowing_sub(signed_b).1.into(),
        }
    }
}
