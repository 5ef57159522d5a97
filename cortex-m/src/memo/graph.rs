//! The values of a recording, and how each follows from the others.
//!
//! A value gets a step only when a check, a call or a write needs it. So flags that nothing tests
//! cost a replay nothing, and two recordings have the same steps until a check tells them apart.

use std::collections::BTreeMap;
use std::ops::Range;

use super::step::{Binary, Slot, Step, WordIndex};

/// More than this is no idle work. The limit also bounds the recursion that makes steps.
const MAX_NODES: usize = 2048;
const SIGN: u32 = 1 << 31;

/// A node plus a constant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Value {
    node: u32,
    offset: u32,
}

impl Value {
    pub const ZERO: Self = Self::constant(0);

    pub const fn constant(offset: u32) -> Self {
        Self { node: 0, offset }
    }

    pub fn plus(self, offset: u32) -> Self {
        Self { offset: self.offset.wrapping_add(offset), ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    /// The node has had its slot from the start: it is zero, an answer of the host, or a read.
    Given,
    /// The node is what a word of RAM held when the function began, shifted left and then right.
    Ram(WordIndex, [u8; 2]),
    Binary(Binary, Value, Value),
}

struct Node {
    origin: Origin,
    /// Its value in the call that is being recorded.
    actual: u32,
    /// In every replay that gets this far, it is at most `span` above `low`, with wrapping.
    low: u32,
    span: u32,
    slot: Option<Slot>,
}

impl Node {
    fn new(origin: Origin, actual: u32, slot: Option<Slot>) -> Self {
        Self { origin, actual, low: 0, span: u32::MAX, slot }
    }
}

pub struct Graph {
    nodes: Vec<Node>,
    by_origin: BTreeMap<Origin, u32>,
    slots: usize,
    pub steps: Vec<Step>,
}

impl Default for Graph {
    fn default() -> Self {
        let zero = Node { span: 0, ..Node::new(Origin::Given, 0, Some(0)) };
        Self { nodes: vec![zero], by_origin: BTreeMap::new(), slots: 1, steps: Vec::new() }
    }
}

impl Graph {
    /// Whether the recording has outgrown its limits, and must be thrown away.
    pub fn overflows(&self) -> bool {
        self.nodes.len() > MAX_NODES || self.slots > usize::from(Slot::MAX)
    }

    /// The value in the call that is being recorded.
    pub fn actual(&self, value: Value) -> u32 {
        self.nodes[value.node as usize].actual.wrapping_add(value.offset)
    }

    /// The value, if it is the same in every replay.
    pub fn fixed(&self, value: Value) -> Option<u32> {
        (self.nodes[value.node as usize].span == 0).then(|| self.actual(value))
    }

    /// What `word` held when the function began, which was `actual` this time.
    pub fn load(&mut self, word: WordIndex, actual: u32) -> Value {
        self.shared(Origin::Ram(word, [0; 2]), actual)
    }

    /// Calls the host, which answered `actual` this time.
    pub fn call(&mut self, address: u32, arguments: [Value; 2], actual: u32) -> Value {
        let (slots, offsets) = self.operands(arguments);
        let to = self.new_slot();
        self.steps.push(Step::Call { to, address, slots, offsets });
        self.given(to, actual)
    }

    /// Reads at an `address` that may be any of those `allowed`, and held `actual` this time.
    pub fn read(
        &mut self,
        address: Value,
        allowed: Range<u32>,
        size_bytes: u8,
        actual: u32,
    ) -> Value {
        self.guard(address, allowed.start, allowed.end - allowed.start);
        let ((slot, offset), to) = (self.operand(address), self.new_slot());
        self.steps.push(Step::Read { to, slot, offset, size_bytes });
        self.given(to, actual)
    }

    fn given(&mut self, slot: Slot, actual: u32) -> Value {
        self.nodes.push(Node::new(Origin::Given, actual, Some(slot)));
        Value { node: self.nodes.len() as u32 - 1, offset: 0 }
    }

    #[inline]
    pub fn binary(&mut self, operation: Binary, a: Value, b: Value) -> Value {
        // Most are constants, and their operation is known where this is inlined.
        if a.node == 0 && b.node == 0 {
            return Value::constant(operation.apply(a.offset, b.offset));
        }
        self.combine(operation, a, b)
    }

    fn combine(&mut self, operation: Binary, a: Value, b: Value) -> Value {
        use Binary::*;
        let actual = operation.apply(self.actual(a), self.actual(b));
        match (operation, self.fixed(a), self.fixed(b)) {
            (_, Some(_), Some(_)) | (And, Some(0), _) | (And, _, Some(0)) => {
                Value::constant(actual)
            }
            (Add, Some(constant), _) => b.plus(constant),
            (Add, _, Some(constant)) => a.plus(constant),
            (Sub, _, Some(constant)) => a.plus(constant.wrapping_neg()),
            (Or | Xor, Some(0), _) | (And, Some(u32::MAX), _) => b,
            (Or | Xor | Lsl | Lsr | Asr | Ror | Extract, _, Some(0)) => a,
            (And, _, Some(u32::MAX)) => a,
            _ => self.shared(Origin::Binary(operation, a, b), actual),
        }
    }

    /// Applies `operation` to a value and a constant.
    #[inline]
    pub fn with(&mut self, operation: Binary, a: Value, constant: u32) -> Value {
        self.binary(operation, a, Value::constant(constant))
    }

    /// Shifts `value` left, and then right.
    pub fn extract(&mut self, value: Value, left: u32, right: u32) -> Value {
        if let (Origin::Ram(word, [0, 0]), 0, None) =
            (self.nodes[value.node as usize].origin, value.offset, self.fixed(value))
        {
            let actual = self.actual(value) << left >> right;
            return self.shared(Origin::Ram(word, [left as u8, right as u8]), actual);
        }
        self.with(Binary::Extract, value, left | right << 8)
    }

    /// Makes every replay check that `value` is what it was this time.
    pub fn fix(&mut self, value: Value) {
        if self.fixed(value).is_some() {
            return;
        }
        let (subject, [mut low, mut high]) = self.boundaries(value.node);
        if self.actual(subject).wrapping_sub(low) >= high.wrapping_sub(low) {
            (low, high) = (high, low);
        }
        if low != high {
            self.guard(subject, low, high.wrapping_sub(low));
        }
        let node = &mut self.nodes[value.node as usize];
        (node.low, node.span) = (node.actual, 0);
    }

    /// Makes every replay check that `value` is one of `count` from `low` on, unless that is known.
    fn guard(&mut self, value: Value, low: u32, count: u32) {
        let (low, node) = (low.wrapping_sub(value.offset), &self.nodes[value.node as usize]);
        if u64::from(node.low.wrapping_sub(low)) + u64::from(node.span) < count.into() {
            return;
        }
        let (slot, _) = self.operand(value);
        self.steps.push(Step::Guard { slot, low, count });
        let node = &mut self.nodes[value.node as usize];
        if count <= node.span {
            (node.low, node.span) = (low, count - 1);
        }
    }

    /// A value that decides `node`, and two boundaries. They cut the circle of all words into two
    /// arcs, and `node` stays the same while that value stays in its arc.
    fn boundaries(&self, node: u32) -> (Value, [u32; 2]) {
        use Binary::*;
        let Node { origin, actual, .. } = self.nodes[node as usize];
        if let Origin::Binary(operation, a, b) = origin {
            let lowest = if operation == LessSigned { SIGN } else { 0 };
            match (operation, self.fixed(a), self.fixed(b)) {
                (Equal, _, Some(limit)) => return (a, [limit, limit.wrapping_add(1)]),
                (Equal, Some(limit), _) => return (b, [limit, limit.wrapping_add(1)]),
                (Below | AtLeast | LessSigned, _, Some(limit)) => return (a, [lowest, limit]),
                (Below | AtLeast | LessSigned, Some(limit), _) => {
                    return (b, [lowest, limit.wrapping_add(1)]);
                }
                _ => {}
            }
        }
        (Value { node, offset: 0 }, [actual, actual.wrapping_add(1)])
    }

    /// The slot and offset that give `value` in a replay. This adds the steps that fill the slot.
    pub fn operand(&mut self, value: Value) -> (Slot, u32) {
        if let Some(constant) = self.fixed(value) {
            return (0, constant);
        }
        let Node { origin, slot, .. } = self.nodes[value.node as usize];
        let slot = match (slot, origin) {
            (Some(slot), _) => slot,
            (None, Origin::Given) => unreachable!("a given node has a slot"),
            (None, Origin::Ram(word, [left, right])) => {
                let to = self.new_slot();
                self.steps.push(Step::Load { to, word, left, right });
                to
            }
            (None, Origin::Binary(operation, a, b)) => {
                let (slots, offsets) = self.operands([a, b]);
                let to = self.new_slot();
                self.steps.push(Step::compute(to, operation, slots, offsets));
                to
            }
        };
        self.nodes[value.node as usize].slot = Some(slot);
        (slot, value.offset)
    }

    fn operands(&mut self, values: [Value; 2]) -> ([Slot; 2], [u32; 2]) {
        let [a, b] = values.map(|value| self.operand(value));
        ([a.0, b.0], [a.1, b.1])
    }

    fn new_slot(&mut self) -> Slot {
        self.slots += 1;
        (self.slots - 1) as Slot
    }

    /// The one node with this origin.
    fn shared(&mut self, origin: Origin, actual: u32) -> Value {
        let node = *self.by_origin.entry(origin).or_insert_with(|| {
            self.nodes.push(Node::new(origin, actual, None));
            self.nodes.len() as u32 - 1
        });
        Value { node, offset: 0 }
    }
}
