//! Conditions over signals, such as `ev.charging && circuit.amps <= 40`.

mod definite;
mod parse;

use std::ops::Range;

use crate::{Signal, SignalId, Values};

/// A parsed, type-checked condition.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition(Node);

/// Why a condition cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConditionError {
    /// The bytes of the condition that are at fault.
    pub span: Range<usize>,
    /// What is wrong with the condition.
    pub message: String,
    /// Advice on how to correct the condition.
    pub help: Option<String>,
}

/// Flags and states are numbers too, so one evaluator serves all types.
#[derive(Clone, Debug, PartialEq)]
enum Node {
    Constant(f64),
    Signal(SignalId),
    Not(Box<Node>),
    All(Vec<Node>),
    Any(Vec<Node>),
    Compare(Comparison, Box<[Node; 2]>),
    /// Operators of one rank, applied from the left. A list keeps a long sum from nesting.
    Chain(Box<Node>, Vec<(Operator, Node)>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Operator {
    BitAnd,
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Condition {
    /// Parses `text`, whose names must be among `signals`.
    pub fn parse(text: &str, signals: &[Signal]) -> Result<Self, ConditionError> {
        parse::parse(text, signals).map(Self)
    }

    /// The opposite condition.
    pub fn negated(self) -> Self {
        Self(Node::Not(Box::new(self.0)))
    }

    /// Whether it is true of `values`.
    pub fn holds(&self, values: &Values) -> bool {
        self.0.value(values) != 0.0
    }

    /// The condition that this one holds without resting on a value that does not exist. `None` if
    /// there is no such risk.
    ///
    /// `has_value` gives, for a signal that can lack a value, the condition under which it has one.
    /// A quotient lacks one if its divisor is zero. A missing value does no harm where the rest
    /// decides the result, as in `false && x`.
    pub fn definite<'a>(&self, has_value: impl Fn(SignalId) -> Option<&'a Self>) -> Option<Self> {
        let mut guards = Vec::new();
        self.0.collect_guards(&has_value, &mut guards);
        (!guards.is_empty()).then(|| Self(self.0.definitely(true, &has_value)))
    }

    /// The signals that it names, each once, in the order written.
    pub fn reads(&self) -> Vec<SignalId> {
        let mut found = Vec::new();
        self.0.collect_signals(&mut found);
        found
    }

    /// The signals that give it the result that it has for `values`. If `a && b` is false because
    /// `a` is, that is `a` alone.
    pub fn deciding(&self, values: &Values) -> Vec<SignalId> {
        let mut found = Vec::new();
        self.0.collect_deciding(values, &mut found);
        found
    }
}

impl Node {
    fn value(&self, values: &Values) -> f64 {
        let holds = |node: &Node| node.value(values) != 0.0;
        f64::from(match self {
            Self::Constant(value) => return *value,
            Self::Signal(id) => return values[*id],
            Self::Chain(first, rest) => {
                let apply = |left, (operator, right): &(Operator, Node)| {
                    operator.apply(left, right.value(values))
                };
                return rest.iter().fold(first.value(values), apply);
            }
            Self::Not(inner) => !holds(inner),
            Self::All(terms) => terms.iter().all(holds),
            Self::Any(terms) => terms.iter().any(holds),
            Self::Compare(comparison, sides) => {
                let (left, right) = (sides[0].value(values), sides[1].value(values));
                match comparison {
                    Comparison::Equal => left == right,
                    Comparison::Unequal => left != right,
                    Comparison::Less => left < right,
                    Comparison::AtMost => left <= right,
                    Comparison::Greater => left > right,
                    Comparison::AtLeast => left >= right,
                }
            }
        })
    }

    fn children(&self) -> impl Iterator<Item = &Node> {
        let (plain, chained): (&[Node], &[(Operator, Node)]) = match self {
            Self::Signal(_) | Self::Constant(_) => (&[], &[]),
            Self::Not(inner) => (std::slice::from_ref(inner), &[]),
            Self::All(terms) | Self::Any(terms) => (terms, &[]),
            Self::Compare(_, sides) => (&sides[..], &[]),
            Self::Chain(first, rest) => (std::slice::from_ref(first), rest),
        };
        plain.iter().chain(chained.iter().map(|(_, node)| node))
    }

    fn collect_deciding(&self, values: &Values, found: &mut Vec<SignalId>) {
        match self {
            Self::Not(inner) => inner.collect_deciding(values, found),
            Self::All(terms) | Self::Any(terms) => {
                let holds = self.value(values) != 0.0;
                for term in terms.iter().filter(|term| (term.value(values) != 0.0) == holds) {
                    term.collect_deciding(values, found);
                }
            }
            _ => self.collect_signals(found),
        }
    }

    fn collect_signals(&self, found: &mut Vec<SignalId>) {
        if let Self::Signal(id) = self
            && !found.contains(id)
        {
            found.push(*id);
        }
        for child in self.children() {
            child.collect_signals(found);
        }
    }
}

impl Operator {
    fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::BitAnd => (left as i64 & right as i64) as f64,
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
        }
    }
}
