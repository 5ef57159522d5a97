//! Single-precision arithmetic, bit for bit as ARM defines it.
//!
//! The host only computes on numbers, in double precision, where IEEE 754 leaves it no choice.
//! NaNs, the final rounding and the exception flags are handled here.

use std::cmp::Ordering;

use crate::alu::clamp;

pub const SIGN: u32 = 1 << 31;
const INFINITY: u32 = 0x7F80_0000;
const QUIET: u32 = 1 << 22;
const DEFAULT_NAN: u32 = INFINITY | QUIET;

// The bits of FPSCR.
const INVALID: u32 = 1;
const DIVISION_BY_ZERO: u32 = 1 << 1;
const OVERFLOW: u32 = 1 << 2;
const UNDERFLOW: u32 = 1 << 3;
const INEXACT: u32 = 1 << 4;
const INPUT_DENORMAL: u32 = 1 << 7;
const FLUSHES_TO_ZERO: u32 = 1 << 24;
const USES_DEFAULT_NAN: u32 = 1 << 25;
const ALTERNATIVE_HALF: u32 = 1 << 26;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rounding {
    Nearest,
    Up,
    Down,
    TowardZero,
}

impl Rounding {
    /// Rounds a magnitude below 2^53 to an integer. Tells too whether that changed it.
    fn apply(self, magnitude: f64, negative: bool) -> (u64, bool) {
        let whole = magnitude as i64;
        let rest = magnitude - whole as f64;
        let grows = match self {
            Self::Nearest => rest > 0.5 || rest == 0.5 && whole & 1 != 0,
            _ => rest > 0.0 && self.leads_away_from_zero(negative),
        };
        (whole as u64 + u64::from(grows), rest > 0.0)
    }

    fn leads_away_from_zero(self, negative: bool) -> bool {
        self == if negative { Self::Down } else { Self::Up }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Single,
    Half,
    /// A half that spends the codes of infinity and NaN on larger numbers.
    AlternativeHalf,
}

/// The modes that arithmetic obeys, and the flags that it sets.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fpscr(pub u32);

fn is_nan(bits: u32) -> bool {
    bits & !SIGN > INFINITY
}

fn is_signalling(bits: u32) -> bool {
    is_nan(bits) && bits & QUIET == 0
}

fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

impl Fpscr {
    pub fn rounding(self) -> Rounding {
        use Rounding::*;
        [Nearest, Up, Down, TowardZero][(self.0 >> 22 & 3) as usize]
    }

    fn has(self, bit: u32) -> bool {
        self.0 & bit != 0
    }

    /// Sets `flags`, and gives `result`.
    fn raise(&mut self, flags: u32, result: u32) -> u32 {
        self.0 |= flags;
        result
    }

    fn unpack(&mut self, mut bits: u32) -> f64 {
        if self.has(FLUSHES_TO_ZERO) && f32::from_bits(bits).is_subnormal() {
            bits = self.raise(INPUT_DENORMAL, bits & SIGN);
        }
        f32::from_bits(bits).into()
    }

    /// The result if an operand is a NaN. The first signalling one wins, or else the first.
    fn propagate_nan(&mut self, operands: &[u32]) -> Option<u32> {
        let first = operands.iter().find(|&&bits| is_nan(bits))?;
        let nan = match operands.iter().find(|&&bits| is_signalling(bits)) {
            Some(signalling) => self.raise(INVALID, signalling | QUIET),
            None => *first,
        };
        Some(if self.has(USES_DEFAULT_NAN) { DEFAULT_NAN } else { nan })
    }

    /// Encodes a number, or an infinity if the format has one.
    #[inline]
    fn round(&mut self, value: f64, format: Format, rounding: Rounding) -> u32 {
        let (fraction_bits, lowest_exponent, sign_bit, too_large) = match format {
            Format::Single => (23, -126, SIGN, INFINITY),
            Format::Half => (10, -14, 0x8000, 0x7C00),
            Format::AlternativeHalf => (10, -14, 0x8000, 0x8000),
        };
        let negative = value.is_sign_negative();
        let sign = if negative { sign_bit } else { 0 };
        let exponent = (value.abs().to_bits() >> 52) as i32 - 1023;
        let is_tiny = exponent < lowest_exponent;
        if value == 0.0 {
            return sign;
        } else if value.is_infinite() {
            return sign | too_large;
        } else if is_tiny && format == Format::Single && self.has(FLUSHES_TO_ZERO) {
            return self.raise(UNDERFLOW, sign);
        }
        let exponent = exponent.max(lowest_exponent);
        let scaled = value.abs() * power_of_two(fraction_bits - exponent);
        let (significand, inexact) = rounding.apply(scaled, negative);
        // The significand's leading bit, and any carry from rounding, add to the exponent.
        let bits = (((exponent - lowest_exponent) as u64) << fraction_bits) + significand;
        if bits < too_large.into() {
            let flags = if is_tiny { INEXACT | UNDERFLOW } else { INEXACT };
            self.raise(if inexact { flags } else { 0 }, sign | bits as u32)
        } else if format == Format::AlternativeHalf {
            self.raise(INVALID, sign | (too_large - 1))
        } else {
            let infinite = rounding == Rounding::Nearest || rounding.leads_away_from_zero(negative);
            self.raise(OVERFLOW | INEXACT, sign | (too_large - u32::from(!infinite)))
        }
    }

    /// Applies `operation` to operands that are numbers, and rounds its result.
    fn calculate<const N: usize>(
        &mut self,
        operands: [u32; N],
        operation: impl FnOnce([f64; N]) -> f64,
    ) -> u32 {
        let values = operands.map(|bits| self.unpack(bits));
        self.propagate_nan(&operands).unwrap_or_else(|| match operation(values) {
            result if result.is_nan() => self.raise(INVALID, DEFAULT_NAN),
            result => self.round(result, Format::Single, self.rounding()),
        })
    }

    pub fn add(&mut self, a: u32, b: u32) -> u32 {
        let rounding = self.rounding();
        self.calculate([a, b], |[a, b]| sum(a, b, rounding))
    }

    /// A double holds the product of two singles exactly.
    pub fn multiply(&mut self, a: u32, b: u32) -> u32 {
        self.calculate([a, b], |[a, b]| a * b)
    }

    /// `addend + a * b`, rounded once.
    pub fn fused(&mut self, addend: u32, a: u32, b: u32) -> u32 {
        let is_zero_times_infinity =
            (self.unpack(a) * self.unpack(b)).is_nan() && !is_nan(a) && !is_nan(b);
        if is_zero_times_infinity && is_nan(addend) && !is_signalling(addend) {
            return self.raise(INVALID, DEFAULT_NAN);
        }
        let rounding = self.rounding();
        self.calculate([addend, a, b], |[addend, a, b]| sum(addend, a * b, rounding))
    }

    /// A double has over twice the digits of a single, so rounding twice does no harm here.
    pub fn divide(&mut self, a: u32, b: u32) -> u32 {
        let dividend = self.unpack(a);
        if self.unpack(b) == 0.0 && dividend.is_normal() {
            self.0 |= DIVISION_BY_ZERO;
        }
        self.calculate([a, b], |[a, b]| a / b)
    }

    /// As with a quotient, rounding twice does no harm.
    pub fn square_root(&mut self, a: u32) -> u32 {
        self.calculate([a], |[a]| a.sqrt())
    }

    /// Sets N, Z, C and V. A quiet NaN is invalid only if `is_strict`.
    pub fn compare(&mut self, a: u32, b: u32, is_strict: bool) {
        let flags = match self.unpack(a).partial_cmp(&self.unpack(b)) {
            Some(Ordering::Less) => 0b1000,
            Some(Ordering::Equal) => 0b0110,
            Some(Ordering::Greater) => 0b0010,
            None if is_strict || is_signalling(a) || is_signalling(b) => self.raise(INVALID, 0b11),
            None => 0b0011,
        };
        self.0 = self.0 & 0x0FFF_FFFF | flags << 28;
    }

    pub fn fixed_to_single(&mut self, value: i64, fraction_bits: u32, rounding: Rounding) -> u32 {
        self.round(value as f64 * power_of_two(-(fraction_bits as i32)), Format::Single, rounding)
    }

    /// Converts to a fixed-point number of `bits` bits, and saturates.
    pub fn single_to_fixed(
        &mut self,
        a: u32,
        (bits, signed): (u32, bool),
        fraction_bits: u32,
        rounding: Rounding,
    ) -> u32 {
        if is_nan(a) {
            return self.raise(INVALID, 0);
        }
        let scaled = self.unpack(a) * power_of_two(fraction_bits as i32);
        let (magnitude, inexact) = rounding.apply(scaled.abs().min(power_of_two(40)), scaled < 0.0);
        let exact = if scaled < 0.0 { -(magnitude as i64) } else { magnitude as i64 };
        match clamp(exact, bits, signed) {
            clamped if clamped != exact => self.raise(INVALID, clamped as u32),
            _ => self.raise(if inexact { INEXACT } else { 0 }, exact as u32),
        }
    }

    pub fn single_to_half(&mut self, a: u32) -> u32 {
        let (value, sign) = (self.unpack(a), (a & SIGN) >> 16);
        if self.has(ALTERNATIVE_HALF) {
            match value {
                _ if value.is_nan() => self.raise(INVALID, sign),
                _ if value.is_infinite() => self.raise(INVALID, sign | 0x7FFF),
                _ => self.round(value, Format::AlternativeHalf, self.rounding()),
            }
        } else if let Some(nan) = self.propagate_nan(&[a]) {
            (nan & SIGN) >> 16 | nan >> 13 & 0x7FFF
        } else {
            self.round(value, Format::Half, self.rounding())
        }
    }

    pub fn half_to_single(&mut self, half: u16) -> u32 {
        let half = u32::from(half);
        let (sign, exponent, fraction) = (half >> 15 << 31, half >> 10 & 31, half & 0x3FF);
        match exponent {
            0 => sign | self.fixed_to_single(fraction.into(), 24, Rounding::Nearest),
            31 if !self.has(ALTERNATIVE_HALF) => {
                let widened = sign | INFINITY | fraction << 13;
                self.propagate_nan(&[widened]).unwrap_or(widened)
            }
            _ => sign | (exponent + 127 - 15) << 23 | fraction << 13,
        }
    }
}

/// A double that rounds to the same single as the exact `a + b`, in every mode.
fn sum(a: f64, b: f64, rounding: Rounding) -> f64 {
    let sum = a + b;
    if sum == 0.0 && rounding == Rounding::Down {
        // In this mode, only two positive zeros add up to a positive zero.
        return -(-a - b);
    }
    // Knuth's two-sum finds what was lost. An odd last digit then stands for it.
    let b_part = sum - a;
    let lost = (a - (sum - b_part)) + (b - b_part);
    match lost.partial_cmp(&0.0) {
        Some(Ordering::Greater) if sum.to_bits() & 1 == 0 => sum.next_up(),
        Some(Ordering::Less) if sum.to_bits() & 1 == 0 => sum.next_down(),
        _ => sum,
    }
}
