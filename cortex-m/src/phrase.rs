//! Saves trips from handler to handler, which cost more than most instructions do.
//!
//! A phrase is an op, or a short row of ops, that compilers often emit. There is a handler for
//! every pair of an opening phrase and another. It belongs to the first op. The others keep
//! handlers of their own, for branches to them.

use crate::action::{Kind, SINGLES, of};
use crate::handler::{Chain, Handler, Slot};
use crate::op::Op;

macro_rules! chain {
    () => { () };
    ($first:ident $($rest:ident)*) => { (of::$first, chain!($($rest)*)) };
}

macro_rules! phrases {
    ({ $($opening:tt)* } { $($closing:tt)* }) => {
        const PHRASES: &[&[Kind]] = &[$(phrases!(@kinds $opening),)* $(phrases!(@kinds $closing),)*];
        /// How many of the phrases can be the first of a pair.
        const OPENING: usize = [$(stringify!($opening),)*].len();

        /// For each first phrase, the handlers with each second phrase, and then with none.
        static PAIRS: [[Handler; PHRASES.len() + 1]; OPENING] =
            phrases!(@rows { $($opening)* } { $($opening)* $($closing)* [] });
    };
    (@kinds [$($kind:ident)*]) => { &[$(Kind::$kind),*] };
    (@rows { $($first:tt)* } $seconds:tt) => { [$(phrases!(@row $first $seconds)),*] };
    (@row $first:tt { $($second:tt)* }) => { [$(phrases!(@pair $first $second)),*] };
    (@pair [$($first:ident)*] [$($second:ident)*]) => {
        <chain!($($first)* $($second)*)>::run
    };
}

// The first match counts. The time to compile grows with the square of this list, and one that is
// three times as long runs no faster.
phrases! {
    {
        [CmpImm Beq] [CmpImm Bne] [CmpImm] [Cmp] [AddImm] [MovsImm]
        [LdrSp] [StrSp] [Ldr] [Ldrb] [Bl]
    }
    { [B] [Beq] [Bne] [BIf] [Cbz] [AddIf] [Push] [Strb] }
}

/// Gives each op the handler that does the most.
pub fn slots(ops: &[Op]) -> Vec<Slot> {
    let kinds: Vec<_> = ops.iter().copied().map(Kind::of).collect();
    let mut candidates = [const { Vec::new() }; Kind::COUNT];
    for (number, phrase) in PHRASES.iter().enumerate() {
        candidates[phrase[0] as usize].push(number);
    }
    let phrase_at = |index: usize| {
        let mut numbers = candidates[*kinds.get(index)? as usize].iter().copied();
        numbers.find(|&number| kinds[index..].starts_with(PHRASES[number]))
    };
    let handler_at = |index: usize| {
        let Some(first @ ..OPENING) = phrase_at(index) else {
            return SINGLES[kinds[index] as usize];
        };
        let end = index + PHRASES[first].len();
        let next = match ops[end - 1] {
            Op::B(target) | Op::Bl(target, _) => target as usize,
            _ => end,
        };
        PAIRS[first][phrase_at(next).unwrap_or(PHRASES.len())]
    };
    let slot_at = |index| Slot { handler: handler_at(index), operands: ops[index].operands() };
    (0..ops.len()).map(slot_at).collect()
}
