//! The operands of an op, without its kind.
//!
//! A handler knows what kind of op it runs. Taking the operands out of an [`Op`](crate::op::Op)
//! would make it check that again.

use crate::alu::{Alu, Condition, Shift};
use crate::memory::Access;
use crate::rare::Family;
use crate::stack::List;
use crate::word::{Reg, Word};

/// Has room for the operands of any op. Those of one type lie in the order of the op's fields.
#[derive(Clone, Copy)]
pub struct Operands {
    words: [u32; 2],
    bytes: [u8; 2],
    registers: [Reg; 4],
    flag: bool,
    alu: Alu,
    shift: Shift,
    access: Access,
    family: Family,
}

impl Operands {
    pub const NONE: Self = Self {
        words: [0; 2],
        bytes: [0; 2],
        registers: [Reg::R0; 4],
        flag: false,
        alu: Alu::And,
        shift: Shift::Lsl,
        access: Access::Str,
        family: Family::Undefined,
    };
}

/// How many operands of each type have been put or taken.
#[derive(Default)]
pub struct Cursor {
    words: usize,
    bytes: usize,
    registers: usize,
}

/// A type that the field of an op can have.
pub trait Operand {
    fn put(self, operands: &mut Operands, cursor: &mut Cursor);
    fn take(operands: &Operands, cursor: &mut Cursor) -> Self;
}

/// Keeps each type in an array. The two functions convert to its elements, and back.
macro_rules! in_array {
    ($($type:ty: $array:ident, $to:expr, $from:expr;)*) => {
        $(impl Operand for $type {
            fn put(self, operands: &mut Operands, cursor: &mut Cursor) {
                operands.$array[cursor.$array] = $to(self);
                cursor.$array += 1;
            }

            #[inline(always)]
            fn take(operands: &Operands, cursor: &mut Cursor) -> Self {
                cursor.$array += 1;
                $from(operands.$array[cursor.$array - 1])
            }
        })*
    };
}

in_array! {
    Reg: registers, Reg::from, Reg::from;
    u32: words, u32::from, u32::from;
    u16: words, u32::from, |word| word as u16;
    i16: words, |number| number as u32, |word| word as i16;
    Word: words, |Word(word)| word, Word;
    Condition: words, |Condition(set)| u32::from(set), |word| Condition(word as u16);
    List: words, |List(digits)| digits, List;
    u8: bytes, u8::from, u8::from;
    i8: bytes, i8::cast_unsigned, u8::cast_signed;
}

/// Keeps each type in a field of its own.
macro_rules! in_field {
    ($($type:ty: $field:ident;)*) => {
        $(impl Operand for $type {
            fn put(self, operands: &mut Operands, _: &mut Cursor) {
                operands.$field = self;
            }

            #[inline(always)]
            fn take(operands: &Operands, _: &mut Cursor) -> Self {
                operands.$field
            }
        })*
    };
}

in_field! {
    bool: flag;
    Alu: alu;
    Shift: shift;
    Access: access;
    Family: family;
}
