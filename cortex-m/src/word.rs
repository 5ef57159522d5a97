//! The fields of an encoded instruction.

use std::ops::{Index, IndexMut};

use crate::stop::{Fault, unpredictable_if};

/// A core register. As an enum, it indexes the registers without a bounds check.
#[derive(Clone, Copy, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Reg { R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, R10, R11, R12, Sp, Lr, Pc }

impl Reg {
    /// The register that the low four bits of `number` name.
    #[inline]
    pub fn new(number: u32) -> Self {
        use Reg::*;
        [R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, R10, R11, R12, Sp, Lr, Pc][number as usize & 15]
    }

    /// Refuses SP and PC, which most wide instructions cannot use.
    #[inline]
    pub fn general(self) -> Result<Self, Fault> {
        self.not(Self::Sp)?.not(Self::Pc)
    }

    /// Refuses `other`.
    #[inline]
    pub fn not(self, other: Self) -> Result<Self, Fault> {
        unpredictable_if(self == other).map(|()| self)
    }
}

impl<T> Index<Reg> for [T; 16] {
    type Output = T;

    #[inline(always)]
    fn index(&self, register: Reg) -> &T {
        &self[register as usize]
    }
}

impl<T> IndexMut<Reg> for [T; 16] {
    #[inline(always)]
    fn index_mut(&mut self, register: Reg) -> &mut T {
        &mut self[register as usize]
    }
}

/// An instruction. A wide one has its first halfword in the upper half.
#[derive(Clone, Copy)]
pub struct Word(pub u32);

impl Word {
    /// Bits `high` down to `low`.
    #[inline]
    pub fn bits(self, high: u32, low: u32) -> u32 {
        self.0 << (31 - high) >> (31 - high + low)
    }

    #[inline]
    pub fn bit(self, position: u32) -> bool {
        self.0 >> position & 1 != 0
    }

    /// The register in the four bits from `low` up.
    #[inline]
    pub fn reg(self, low: u32) -> Reg {
        Reg::new(self.0 >> low)
    }

    /// The register in the three bits from `low` up.
    pub fn low_reg(self, low: u32) -> Reg {
        Reg::new(self.0 >> low & 7)
    }

    /// The shift, or bit position, that wide instructions split in two fields.
    pub fn shift_amount(self) -> u32 {
        self.bits(14, 12) << 2 | self.bits(7, 6)
    }

    /// Refuses the instruction unless its bits under `mask` are `value`.
    #[inline]
    pub fn require(self, mask: u32, value: u32) -> Result<(), Fault> {
        if self.0 & mask == value { Ok(()) } else { Err(Fault::Undefined) }
    }
}

/// The low `bits` bits of `value`, read as a signed number.
#[inline]
pub fn sign_extend(value: u32, bits: u32) -> u32 {
    ((value << (32 - bits)) as i32 >> (32 - bits)) as u32
}
