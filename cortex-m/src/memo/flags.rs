//! Arithmetic, shifts and flags, on the values of a recording.

use super::graph::{Graph, Value};
use super::step::Binary::{self, *};
use crate::alu::{Alu, Shift};

/// N, Z, C and V, each as 0 or 1.
#[derive(Clone, Copy)]
pub struct Flags {
    negative: Value,
    zero: Value,
    pub carry: Value,
    overflow: Value,
    /// The operands of a subtraction that has set all four. One guard then does for any condition.
    compared: Option<(Value, Value)>,
}

impl Flags {
    /// The flags in the top four bits of a status register.
    pub fn constant(bits: u32) -> Self {
        let [negative, zero, carry, overflow] =
            [31, 30, 29, 28].map(|bit| Value::constant(bits >> bit & 1));
        Self { negative, zero, carry, overflow, compared: None }
    }

    pub fn all(&self) -> [Value; 4] {
        [self.negative, self.zero, self.carry, self.overflow]
    }

    /// Sets N and Z from `result`, and C.
    pub fn set(&mut self, graph: &mut Graph, result: Value, carry: Value) {
        self.negative = graph.with(LessSigned, result, 0);
        self.zero = graph.with(Equal, result, 0);
        (self.carry, self.compared) = (carry, None);
    }

    /// Makes every replay check that `condition`, as instructions encode it, comes out the same.
    pub fn decide(&self, graph: &mut Graph, condition: u8) {
        let deciding: &[Value] = match (condition >> 1, self.compared) {
            (0, _) => &[self.zero],
            (1, _) => &[self.carry],
            (2, _) => &[self.negative],
            (3, _) => &[self.overflow],
            (4, Some((a, b))) => &[graph.binary(Below, b, a)],
            (5, Some((a, b))) => &[graph.binary(LessSigned, a, b)],
            (6, Some((a, b))) => &[graph.binary(LessSigned, b, a)],
            (4, None) => &[self.carry, self.zero],
            (5, None) => &[self.negative, self.overflow],
            (6, None) => &[self.negative, self.overflow, self.zero],
            _ => &[],
        };
        for &flag in deciding {
            graph.fix(flag);
        }
    }

    /// The shifted value, and the carry after the shift. The amount is the low byte of `by`.
    pub fn shift(
        &self,
        graph: &mut Graph,
        shift: Shift,
        value: Value,
        by: Value,
    ) -> (Value, Value) {
        let operation = match shift {
            Shift::Lsl => Lsl,
            Shift::Lsr => Lsr,
            Shift::Asr => Asr,
            Shift::Ror => Ror,
            Shift::Rrx => {
                let (rest, top) = (graph.with(Lsr, value, 1), graph.with(Lsl, self.carry, 31));
                return (graph.binary(Or, rest, top), graph.with(And, value, 1));
            }
        };
        // One place short of the whole shift, the last bit to go lies at the edge.
        let almost = graph.binary(operation, value, by.plus(u32::MAX));
        let last_out = graph.extract(almost, if shift == Shift::Lsl { 0 } else { 31 }, 31);
        let amount = graph.with(And, by, 0xFF);
        let (moves, stays) = (graph.with(AtLeast, amount, 1), graph.with(Equal, amount, 0));
        let (new, old) = (graph.binary(And, last_out, moves), graph.binary(And, self.carry, stays));
        (graph.binary(operation, value, by), graph.binary(Or, new, old))
    }

    /// The result, and the flags if the instruction sets them. A logical operation takes `carry`.
    pub fn calculate(
        mut self,
        graph: &mut Graph,
        alu: Alu,
        a: Value,
        (b, carry): (Value, Value),
    ) -> (Value, Self) {
        let result = match alu {
            Alu::And | Alu::Tst => graph.binary(And, a, b),
            Alu::Orr => graph.binary(Or, a, b),
            Alu::Eor | Alu::Teq => graph.binary(Xor, a, b),
            Alu::Bic => with_inverse(graph, And, a, b),
            Alu::Orn => with_inverse(graph, Or, a, b),
            Alu::Add | Alu::Cmn => return self.add(graph, a, b),
            Alu::Sub | Alu::Cmp => return self.subtract(graph, a, b),
            Alu::Rsb => return self.subtract(graph, b, a),
            Alu::Adc => return self.add_with_carry(graph, a, b),
            Alu::Sbc => {
                let inverse = graph.with(Xor, b, u32::MAX);
                return self.add_with_carry(graph, a, inverse);
            }
        };
        self.set(graph, result, carry);
        (result, self)
    }

    fn add(mut self, graph: &mut Graph, a: Value, b: Value) -> (Value, Self) {
        let sum = graph.binary(Add, a, b);
        let carry = graph.binary(Below, sum, b);
        self.set(graph, sum, carry);
        (sum, Self { overflow: graph.binary(AddOverflows, a, b), ..self })
    }

    fn subtract(mut self, graph: &mut Graph, a: Value, b: Value) -> (Value, Self) {
        let (difference, carry) = (graph.binary(Sub, a, b), graph.binary(AtLeast, a, b));
        self.set(graph, difference, carry);
        let overflow = graph.binary(SubOverflows, a, b);
        (difference, Self { overflow, compared: Some((a, b)), ..self })
    }

    fn add_with_carry(self, graph: &mut Graph, a: Value, b: Value) -> (Value, Self) {
        let (partial, first) = self.add(graph, a, b);
        let (sum, second) = self.add(graph, partial, self.carry);
        let carry = graph.binary(Or, first.carry, second.carry);
        // A second overflow undoes the first.
        let overflow = graph.binary(Xor, first.overflow, second.overflow);
        (sum, Self { carry, overflow, ..second })
    }
}

fn with_inverse(graph: &mut Graph, operation: Binary, a: Value, b: Value) -> Value {
    let inverse = graph.with(Xor, b, u32::MAX);
    graph.binary(operation, a, inverse)
}
