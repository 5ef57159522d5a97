//! A recursive-descent parser. From loosest to tightest: `||`, `&&`, `!`, comparisons, `&`, `+`
//! and `-`, `*` and `/`.

use std::ops::Range;

use super::{Comparison, ConditionError, Node, Operator};
use crate::setting::suggest;
use crate::{Signal, SignalId, SignalKind};

/// How many `(` and `!` may enclose a term. It bounds the recursion of parsing and evaluating.
const MAX_DEPTH: usize = 64;
const MAX_WORD_BYTES: usize = 400;

/// Two-character operators come before their prefixes.
const COMPARISONS: [(&str, Comparison); 6] = [
    ("==", Comparison::Equal),
    ("!=", Comparison::Unequal),
    ("<=", Comparison::AtMost),
    (">=", Comparison::AtLeast),
    ("<", Comparison::Less),
    (">", Comparison::Greater),
];

/// The operators on numbers, from the loosest rank to the tightest.
const RANKS: [&[(&str, Operator)]; 3] = [
    &[("&", Operator::BitAnd)],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[("*", Operator::Multiply), ("/", Operator::Divide)],
];

/// How other languages spell an operator, and how conditions do. Longer spellings come first.
const MISSPELLINGS: [(&str, &str); 11] = [
    ("===", "=="),
    ("=>", ">="),
    ("=<", "<="),
    ("<>", "!="),
    ("=", "=="),
    ("is ", "=="),
    ("and ", "&&"),
    ("AND ", "&&"),
    ("or ", "||"),
    ("OR ", "||"),
    ("| ", "||"),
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
    let whole = parser.any()?;
    if !parser.rest().is_empty() {
        return Err(parser.unexpected("an operator: == != < <= > >= && || + - * / &"));
    }
    parser.flag(whole)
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

    /// Refuses another language's operator at this place, and shows the condition as it was meant.
    fn refuse_misspelling(&mut self, spellings: &[(&str, &str)]) -> Parsed<()> {
        let rest = self.rest();
        let is_there =
            |wrong: &str| rest.starts_with(wrong) && (wrong != "=" || !rest.starts_with("=="));
        let Some((wrong, right)) = spellings.iter().find(|(wrong, _)| is_there(wrong)) else {
            return Ok(());
        };
        let (before, wrong) = (&self.text[..self.position], wrong.trim_end());
        let after =
            if *right == "!" { rest[wrong.len()..].trim_start() } else { &rest[wrong.len()..] };
        let span = self.position..self.position + wrong.len();
        let help = format!("write `{before}{right}{after}`");
        Err(error(span, format!("`{wrong}` is not an operator; use `{right}`"), Some(help)))
    }

    fn typed(&self, start: usize, node: Node, kind: SignalKind) -> Operand {
        Operand {
            span: start..self.text[..self.position].trim_end().len(),
            typed: Some((node, kind)),
        }
    }

    fn any(&mut self) -> Parsed<Operand> {
        self.join("||", Self::all, Node::Any)
    }

    fn all(&mut self) -> Parsed<Operand> {
        self.join("&&", Self::negation, Node::All)
    }

    fn join(
        &mut self,
        operator: &str,
        term: fn(&mut Self) -> Parsed<Operand>,
        node: fn(Vec<Node>) -> Node,
    ) -> Parsed<Operand> {
        let first = term(self)?;
        if !self.rest().starts_with(operator) {
            return Ok(first);
        }
        let (start, mut terms) = (first.span.start, vec![self.flag(first)?]);
        while self.eat(operator) {
            let next = term(self)?;
            terms.push(self.flag(next)?);
        }
        Ok(self.typed(start, node(terms), SignalKind::Flag))
    }

    /// Parses what a `(`, a `!` or a sign encloses.
    fn nested(&mut self, inner: fn(&mut Self) -> Parsed<Operand>) -> Parsed<Operand> {
        if self.depth == MAX_DEPTH {
            let message = format!("the condition nests deeper than {MAX_DEPTH} levels");
            return Err(error(self.position..self.position, message, None));
        }
        self.depth += 1;
        let operand = inner(self)?;
        self.depth -= 1;
        Ok(operand)
    }

    fn negation(&mut self) -> Parsed<Operand> {
        self.refuse_misspelling(&[("not ", "!"), ("NOT ", "!")])?;
        let start = self.position;
        if !self.eat("!") {
            return self.comparison();
        }
        let inner = self.nested(Self::negation)?;
        Ok(self.typed(start, Node::Not(self.flag(inner)?.into()), SignalKind::Flag))
    }

    fn comparison(&mut self) -> Parsed<Operand> {
        let left = self.arithmetic(0)?;
        let Some(&(token, comparison)) = COMPARISONS.iter().find(|(token, _)| self.eat(token))
        else {
            return Ok(left);
        };
        let right = self.arithmetic(0)?;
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
        Ok(self.typed(
            span.start,
            Node::Compare(comparison, [left, right].into()),
            SignalKind::Flag,
        ))
    }

    /// Parses the operators of this rank and of tighter ones.
    fn arithmetic(&mut self, rank: usize) -> Parsed<Operand> {
        let Some(operators) = RANKS.get(rank) else {
            let operand = self.operand()?;
            return self.refuse_misspelling(&MISSPELLINGS).map(|()| operand);
        };
        let next_operator = |parser: &mut Self| {
            operators
                .iter()
                .find(|(token, _)| !parser.rest().starts_with("&&") && parser.eat(token))
        };
        let first = self.arithmetic(rank + 1)?;
        let mut next = next_operator(self);
        let Some((token, _)) = next else { return Ok(first) };
        let (start, first, mut rest) = (first.span.start, self.number(first, token)?, Vec::new());
        while let Some(&(token, operator)) = next {
            let right = self.arithmetic(rank + 1)?;
            rest.push((operator, self.number(right, token)?));
            next = next_operator(self);
        }
        Ok(self.typed(start, Node::Chain(first.into(), rest), SignalKind::Number))
    }

    /// An operand of the operator `token` must be a number.
    fn number(&self, operand: Operand, token: &str) -> Parsed<Node> {
        let span = operand.span.clone();
        match self.resolve(operand, None)? {
            (node, SignalKind::Number) => Ok(node),
            (_, kind) => {
                let help = (token == "&").then(|| "`&&` joins conditions".to_owned());
                Err(error(span, format!("`{token}` takes numbers, not {}", noun(kind)), help))
            }
        }
    }

    /// An operand that stands alone must be true or false.
    fn flag(&self, operand: Operand) -> Parsed<Node> {
        let span = operand.span.clone();
        let word = &self.text[span.clone()];
        let example = match self.resolve(operand, None)? {
            (node, SignalKind::Flag) => return Ok(node),
            (_, SignalKind::Number) if word.contains('&') => format!("{word} != 0"),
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
            let inner = self.nested(Self::any)?;
            if !self.eat(")") {
                return Err(self.unexpected("`)`"));
            }
            return Ok(match inner.typed {
                Some((node, kind)) => self.typed(start, node, kind),
                None => inner,
            });
        }
        if self.eat("-") {
            let inner = self.nested(Self::operand)?;
            let negated = vec![(Operator::Subtract, self.number(inner, "-")?)];
            let node = Node::Chain(Node::Constant(0.0).into(), negated);
            return Ok(self.typed(start, node, SignalKind::Number));
        }
        let word = self.word(rest);
        if word.is_empty() {
            return Err(self.unexpected("a signal, a number or a state name"));
        }
        self.position += word.len();
        let span = start..self.position;
        let typed = if word.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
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

    /// The word that `rest` begins with. A hyphen is a minus, unless it is part of a known name or
    /// of a number such as `1e-3`.
    fn word(&self, rest: &'a str) -> &'a str {
        let in_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '-');
        // The bound keeps a long difference without spaces from taking quadratic time.
        let rest = &rest[..rest.floor_char_boundary(MAX_WORD_BYTES)];
        let longest = &rest[..rest.find(|c| !in_word(c)).unwrap_or(rest.len())];
        let Some((shortest, _)) = longest.split_once('-') else { return longest };
        let is_named = |signal: &Signal| match signal.kind {
            SignalKind::State(names) if names.contains(&longest) => true,
            _ => signal.name == longest,
        };
        if number(longest).is_some() || self.signals.iter().any(is_named) {
            longest
        } else {
            shortest
        }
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
