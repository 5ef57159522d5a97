//! Conditions over signals, such as `ev.charging && circuit.amps <= 40`.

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

    /// The signals that it names, each once, in the order written.
    pub fn reads(&self) -> Vec<SignalId> {
        let mut found = Vec::new();
        self.0.collect_signals(&mut found);
        found
    }
}

impl Node {
    fn value(&self, values: &Values) -> f64 {
        let holds = |node: &Node| node.value(values) != 0.0;
        f64::from(match self {
            Self::Constant(value) => return *value,
            Self::Signal(id) => return values[*id],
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

    fn collect_signals(&self, found: &mut Vec<SignalId>) {
        let children: &[Node] = match self {
            Self::Signal(id) if !found.contains(id) => return found.push(*id),
            Self::Signal(_) | Self::Constant(_) => &[],
            Self::Not(inner) => std::slice::from_ref(inner),
            Self::All(terms) | Self::Any(terms) => terms,
            Self::Compare(_, sides) => &sides[..],
        };
        for child in children {
            child.collect_signals(found);
        }
    }
}
