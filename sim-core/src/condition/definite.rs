//! Three-valued logic, in which a comparison of a missing value is neither true nor false.

use super::{Comparison, Condition, Node, Operator};
use crate::SignalId;

impl Node {
    /// A node that is true if this one is `wanted` whatever the missing values are.
    pub(super) fn definitely<'a>(
        &self,
        wanted: bool,
        has_value: &impl Fn(SignalId) -> Option<&'a Condition>,
    ) -> Node {
        let each = |terms: &[Node]| -> Vec<Node> {
            terms.iter().map(|term| term.definitely(wanted, has_value)).collect()
        };
        match (self, wanted) {
            (Self::Not(inner), _) => inner.definitely(!wanted, has_value),
            (Self::All(terms), true) | (Self::Any(terms), false) => Self::All(each(terms)),
            (Self::All(terms), false) | (Self::Any(terms), true) => Self::Any(each(terms)),
            _ => {
                let mut terms =
                    vec![if wanted { self.clone() } else { Self::Not(self.clone().into()) }];
                self.collect_guards(has_value, &mut terms);
                Self::All(terms)
            }
        }
    }

    /// Adds what must be true for everything in this node to have a value.
    pub(super) fn collect_guards<'a>(
        &self,
        has_value: &impl Fn(SignalId) -> Option<&'a Condition>,
        guards: &mut Vec<Node>,
    ) {
        match self {
            Self::Signal(id) => guards.extend(has_value(*id).map(|condition| condition.0.clone())),
            Self::Chain(_, rest) => {
                for (_, divisor) in
                    rest.iter().filter(|(operator, _)| *operator == Operator::Divide)
                {
                    let sides = [divisor.clone(), Self::Constant(0.0)];
                    guards.push(Self::Compare(Comparison::Unequal, sides.into()));
                }
            }
            _ => {}
        }
        for child in self.children() {
            child.collect_guards(has_value, guards);
        }
    }
}
