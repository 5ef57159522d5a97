//! Integer arithmetic, shifts, and the flags that they set.

use crate::cpu::Cpu;
use crate::word::Reg;

/// An operation on two integers. The last four only set flags.
#[derive(Clone, Copy, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Alu { And, Bic, Orr, Orn, Eor, Add, Adc, Sbc, Sub, Rsb, Tst, Teq, Cmn, Cmp }

impl Alu {
    #[inline(always)]
    pub fn only_sets_flags(self) -> bool {
        matches!(self, Self::Tst | Self::Teq | Self::Cmn | Self::Cmp)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Shift { Lsl, Lsr, Asr, Ror, Rrx }

impl Shift {
    /// The shift that a two-bit field names.
    pub fn new(kind: u32) -> Self {
        [Self::Lsl, Self::Lsr, Self::Asr, Self::Ror][kind as usize & 3]
    }

    /// The shift by a five-bit constant, in which zero stands for something more useful.
    pub fn by_constant(kind: u32, amount: u32) -> (Self, u8) {
        match (Self::new(kind), amount) {
            (Self::Ror, 0) => (Self::Rrx, 1),
            (shift @ (Self::Lsr | Self::Asr), 0) => (shift, 32),
            (shift, _) => (shift, amount as u8),
        }
    }

    /// The shifted value, and the carry after the shift.
    #[inline(always)]
    pub fn apply(self, value: u32, amount: u8, carry: bool) -> (u32, bool) {
        // The bit beside the value catches the last one that is shifted out.
        let right = |wide: u64| ((wide >> 1) as u32, wide & 1 != 0);
        match self {
            _ if amount == 0 => (value, carry),
            Self::Lsl => {
                let wide = u64::from(value) << amount.min(33);
                (wide as u32, wide >> 32 & 1 != 0)
            }
            Self::Lsr => right(u64::from(value) << 1 >> amount.min(33)),
            Self::Asr => right((i64::from(value as i32) << 1 >> amount.min(33)) as u64),
            Self::Ror => {
                let rotated = value.rotate_right(amount.into());
                (rotated, rotated >> 31 != 0)
            }
            Self::Rrx => right(u64::from(carry) << 32 | u64::from(value)),
        }
    }
}

/// N, Z, C and V, in the form that is cheapest to set.
#[derive(Clone, Copy, Debug)]
pub struct Flags {
    /// Negative if N is set. Its low half is zero if Z is set.
    result: i64,
    pub carry: bool,
    overflow: bool,
}

impl Default for Flags {
    #[inline]
    fn default() -> Self {
        Self::from_bits(0)
    }
}

impl Flags {
    /// The flags in the top four bits of a status register.
    #[inline]
    pub fn from_bits(bits: u32) -> Self {
        let result = i64::from(bits >> 31) << 63 | i64::from(!bits >> 30 & 1);
        Self { result, carry: bits >> 29 & 1 != 0, overflow: bits >> 28 & 1 != 0 }
    }

    pub fn bits(&self) -> u32 {
        let flags = [self.result < 0, self.result as u32 == 0, self.carry, self.overflow];
        flags.into_iter().fold(0, |bits, flag| bits << 1 | u32::from(flag)) << 28
    }

    /// Sets N and Z.
    #[inline(always)]
    pub fn set_result(&mut self, result: u32) {
        self.result = (result as i32).into();
    }

    /// Whether a condition, as instructions encode it, holds.
    #[inline(always)]
    pub fn hold(&self, condition: u8) -> bool {
        let (negative, zero) = (self.result < 0, self.result as u32 == 0);
        let holds = match condition >> 1 {
            0 => zero,
            1 => self.carry,
            2 => negative,
            3 => self.overflow,
            4 => self.carry && !zero,
            5 => negative == self.overflow,
            6 => negative == self.overflow && !zero,
            _ => return true,
        };
        holds != (condition & 1 != 0)
    }

    /// Like [`Flags::hold`], but without a branch.
    #[inline(always)]
    pub fn meet(&self, condition: Condition) -> bool {
        let (negative, zero) = (u32::from(self.result < 0), u32::from(self.result as u32 == 0));
        // With a shift instead of this table, the compiler would load both flags at once, which
        // stalls the host after they were stored one by one.
        static BITS: [[u32; 2]; 2] = [[1, 2], [4, 8]];
        let bit = BITS[usize::from(self.carry)][usize::from(self.overflow)];
        u32::from(condition.0) >> (4 * (2 * negative + zero)) & bit != 0
    }
}

/// The values of N, Z, C and V under which a condition holds, as a set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Condition(pub u16);

impl Condition {
    /// The condition that instructions encode as `code`.
    pub fn new(code: u8) -> Self {
        let [n, z, c, v] = [0xFF00, 0xF0F0, 0xCCCC, 0xAAAA_u16];
        let set = match code >> 1 {
            0 => z,
            1 => c,
            2 => n,
            3 => v,
            4 => c & !z,
            5 => !(n ^ v),
            6 => !(n ^ v) & !z,
            _ => return Self(u16::MAX),
        };
        Self(if code & 1 == 0 { set } else { !set })
    }

    pub fn implies(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }

    pub fn excludes(self, other: Self) -> bool {
        self.0 & other.0 == 0
    }
}

impl Cpu {
    /// Puts `n` combined with `b` in `d`, and leaves the flags alone.
    #[inline(always)]
    pub(crate) fn alu(&mut self, alu: Alu, d: Reg, n: Reg, b: u32) {
        self.registers[d] = calculate(alu, self.registers[n], b, self.flags.carry).0;
    }

    /// Puts `n` combined with `b` in `d`, and sets the flags.
    #[inline(always)]
    pub(crate) fn alus(&mut self, alu: Alu, d: Reg, n: Reg, b: u32) {
        let (result, arithmetic) = calculate(alu, self.registers[n], b, self.flags.carry);
        self.flags.set_result(result);
        if let Some(flags) = arithmetic {
            (self.flags.carry, self.flags.overflow) = flags;
        }
        if !alu.only_sets_flags() {
            self.registers[d] = result;
        }
    }

    /// Like [`Cpu::alus`], but a logical operation takes the carry of the shift that made `b`.
    #[inline(always)]
    pub(crate) fn alus_shifted(&mut self, alu: Alu, d: Reg, n: Reg, (b, carry): (u32, bool)) {
        if !matches!(alu, Alu::Adc | Alu::Sbc) {
            self.flags.carry = carry;
        }
        self.alus(alu, d, n, b);
    }
}

/// The result, with its carry and overflow if the operation is arithmetic.
#[inline(always)]
fn calculate(alu: Alu, a: u32, b: u32, carry: bool) -> (u32, Option<(bool, bool)>) {
    let subtract = |a: u32, b: u32| {
        (a.wrapping_sub(b), Some((a >= b, (a as i32).overflowing_sub(b as i32).1)))
    };
    let add_with_carry = |b: u32| {
        let (sum, carry) = a.carrying_add(b, carry);
        (sum, Some((carry, ((a ^ sum) & (b ^ sum)) >> 31 != 0)))
    };
    match alu {
        Alu::And | Alu::Tst => (a & b, None),
        Alu::Bic => (a & !b, None),
        Alu::Orr => (a | b, None),
        Alu::Orn => (a | !b, None),
        Alu::Eor | Alu::Teq => (a ^ b, None),
        Alu::Add | Alu::Cmn => {
            let (sum, carry) = a.overflowing_add(b);
            (sum, Some((carry, (a as i32).overflowing_add(b as i32).1)))
        }
        Alu::Adc => add_with_carry(b),
        Alu::Sbc => add_with_carry(!b),
        Alu::Sub | Alu::Cmp => subtract(a, b),
        Alu::Rsb => subtract(b, a),
    }
}

/// The number nearest to `value` that fits in `bits` bits.
pub fn clamp(value: i64, bits: u32, signed: bool) -> i64 {
    let lowest = if signed { -1 << (bits - 1) } else { 0 };
    value.clamp(lowest, lowest + (1 << bits) - 1)
}
