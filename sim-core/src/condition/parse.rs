//! A recursive-descent parser. From loosest to tightest: `||`, `&&`, `!`, comparisons.

use std::ops::Range;

use super::{Comparison, ConditionError, Node};
use crate::setting::suggest;
use crate::{Signal, SignalId, SignalKind};

/// How many `(` and `!` may enclose a term. It bounds the recursion of parsing and evaluating.
const MAX_DEPTH: usize = 64;

/// Two-character operators come before their prefixes.
const COMPARISONS: [(&str, Comparison); 6] = [
    ("==", Comparison::Equal),
    ("!=", Comparison::Unequal),
    ("<=", Comparison::AtMost),
    (">=", Comparison::AtLeast),
    ("<", Comparison::Less),
    (">", Comparison::Greater),
];

type Parsed<T> = Result<T, ConditionError>;

struct Operand {
    span: Range<usize>,
    /// `None` for a bare word, which only the other side of a comparison can give a meaning.
    typed: Option<(Node, SignalKind)>,
}

struct Parser<'a> {
    text: &'a str,
    position: usize,
    depth: usize,
    signals: &'a [Signal],
}

pub(super) fn parse(text: &str, signals: &[Signal]) -> Parsed<Node> {
    let mut parser = Parser { text, position: 0, depth: 0, signals };
    let node = parser.any()?;
    if parser.rest().is_empty() {
        return Ok(node);
    }
    Err(parser.unexpected("an operator: == != < <= > >= && ||"))
}

fn error(span: Range<usize>, message: String, help: Option<String>) -> ConditionError {
    ConditionError { span, message, help }
}

impl<'a> Parser<'a> {
    /// The unread text, after skipping white space.
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.position..].trim_start();
        self.position = self.text.len() - rest.len();
        rest
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.position += if found { token.len() } else { 0 };
        found
    }

    fn unexpected(&mut self, wanted: &str) -> ConditionError {
        let found = self.rest().split_whitespace().next().unwrap_or_default();
        let message = match found {
            "" => "the condition ends too early".to_owned(),
            _ => format!("`{found}` does not belong here"),
        };
        error(
            self.position..self.position + found.len(),
            message,
            Some(format!("expected {wanted}")),
        )
    }

    fn any(&mut self) -> Parsed<Node> {
        self.chain("||", Self::all).map(Node::Any)
    }

    fn all(&mut self) -> Parsed<Node> {
        self.chain("&&", Self::negation).map(Node::All)
    }

    fn chain(&mut self, operator: &str, term: fn(&mut Self) -> Parsed<Node>) -> Parsed<Vec<Node>> {
        let mut terms = vec![term(self)?];
        while self.eat(operator) {
            terms.push(term(self)?);
        }
        Ok(terms)
    }

    fn negation(&mut self) -> Parsed<Node> {
        if self.depth > MAX_DEPTH {
            let message = format!("the condition nests deeper than {MAX_DEPTH} levels");
            return Err(error(self.position..self.position, message, None));
        }
        self.depth += 1;
        let node =
            if self.eat("!") { Node::Not(Box::new(self.negation()?)) } else { self.comparison()? };
        self.depth -= 1;
        Ok(node)
    }

    fn comparison(&mut self) -> Parsed<Node> {
        let left = self.operand()?;
        let Some(&(token, comparison)) = COMPARISONS.iter().find(|(token, _)| self.eat(token))
        else {
            return self.flag(left);
        };
        let right = self.operand()?;
        let span = left.span.start..right.span.end;
        let kind_of = |operand: &Operand| operand.typed.as_ref().map(|(_, kind)| *kind);
        let (left_hint, right_hint) = (kind_of(&left), kind_of(&right));
        let (left, left_kind) = self.resolve(left, right_hint)?;
        let (right, right_kind) = self.resolve(right, left_hint)?;
        if left_kind != right_kind {
            let message = format!("cannot compare {} with {}", noun(left_kind), noun(right_kind));
            return Err(error(span, message, None));
        }
        let ordered = !matches!(comparison, Comparison::Equal | Comparison::Unequal);
        if ordered && left_kind != SignalKind::Number {
            let message = format!("`{token}` compares numbers, not {}", noun(left_kind));
            return Err(error(span, message, Some("use == or !=".to_owned())));
        }
        Ok(Node::Compare(comparison, Box::new([left, right])))
    }

    /// An operand that stands alone must be true or false.
    fn flag(&mut self, operand: Operand) -> Parsed<Node> {
        let span = operand.span.clone();
        let word = &self.text[span.clone()];
        let example = match self.resolve(operand, None)? {
            (node, SignalKind::Flag) => return Ok(node),
            (_, SignalKind::Number) => format!("{word} > 0"),
            (_, SignalKind::State(names)) => format!("{word} == {}", names[0]),
        };
        let help = format!("compare it, as in `{example}`");
        Err(error(span, format!("`{word}` is not true or false"), Some(help)))
    }

    fn operand(&mut self) -> Parsed<Operand> {
        let rest = self.rest();
        let start = self.position;
        if self.eat("(") {
            let inner = self.any()?;
            if !self.eat(")") {
                return Err(self.unexpected("`)`"));
            }
            return Ok(Operand {
                span: start..self.position,
                typed: Some((inner, SignalKind::Flag)),
            });
        }
        let in_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '-');
        let word = &rest[..rest.find(|c| !in_word(c)).unwrap_or(rest.len())];
        if word.is_empty() {
            return Err(self.unexpected("a signal, a number or a state name"));
        }
        self.position += word.len();
        let span = start..self.position;
        let typed = if word.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '.') {
            let value = number(word)
                .ok_or_else(|| error(span.clone(), format!("`{word}` is not a number"), None))?;
            Some((Node::Constant(value), SignalKind::Number))
        } else if let Ok(truth) = word.parse::<bool>() {
            Some((Node::Constant(truth.into()), SignalKind::Flag))
        } else {
            let found = self.signals.iter().position(|signal| signal.name == word);
            found.map(|index| (Node::Signal(SignalId(index as u16)), self.signals[index].kind))
        };
        Ok(Operand { span, typed })
    }

    /// Reads a bare word as a state of the signal that it is compared with.
    fn resolve(&self, operand: Operand, other: Option<SignalKind>) -> Parsed<(Node, SignalKind)> {
        if let Some(typed) = operand.typed {
            return Ok(typed);
        }
        let word = &self.text[operand.span.clone()];
        let (what, help) = match other {
            Some(kind @ SignalKind::State(names)) => {
                if let Some(index) = names.iter().position(|name| *name == word) {
                    return Ok((Node::Constant(index as f64), kind));
                }
                ("state", suggest(word, names.iter().copied()))
            }
            _ => ("signal", suggest(word, self.signals.iter().map(|signal| signal.name.as_str()))),
        };
        Err(error(operand.span, format!("there is no {what} `{word}`"), Some(help)))
    }
}

fn number(word: &str) -> Option<f64> {
    match word.strip_prefix("0x") {
        Some(hex) => u32::from_str_radix(hex, 16).ok().map(f64::from),
        None => word.parse().ok().filter(|value: &f64| value.is_finite()),
    }
}

fn noun(kind: SignalKind) -> String {
    match kind {
        SignalKind::Flag => "true or false".to_owned(),
        SignalKind::Number => "a number".to_owned(),
        SignalKind::State(names) => format!("a state ({})", names.join(", ")),
    }
}
