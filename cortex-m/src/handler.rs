//! The quick way to run ops. Each handler does its work, and then calls that of the next op.
//!
//! An optimiser turns those calls into jumps. The host predicts them far better than the one jump
//! of a loop around a `match`, since each handler has its own. Nothing promises that they become
//! jumps, so the handlers return before the stack gets deep.
//!
//! Handlers reach only plain memory, and leave all that is unusual to their caller. So they make
//! no other call, and are compiled once for all buses.

use std::hint::{black_box, cold_path};

use crate::action::{Action, Flow};
use crate::bus::Plain;
use crate::cpu::Cpu;
use crate::op::Index;
use crate::operands::Operands;
use crate::program::Program;
use crate::word::Reg::Pc;

/// How much fuel the handlers get before they must return.
const RATION: u32 = if cfg!(debug_assertions) { 32 } else { 512 };

/// Runs the ops that it is given, which are all those from some point to the program's end. Gives
/// the number of ops that are still ahead when it stops.
pub type Handler = fn(&mut Cpu, &mut Run<'_>, &[Slot]) -> (Pause, usize);

/// An op, ready for its handler.
#[derive(Clone, Copy)]
pub struct Slot {
    pub handler: Handler,
    pub operands: Operands,
}

const _: () = assert!(size_of::<Slot>() <= 32);

/// Why the handlers have returned.
pub enum Pause {
    /// The next op needs more than they can do.
    Stuck,
    /// They have used up their fuel.
    Dry,
    /// The previous op has branched out of the code, to the address in PC.
    Left,
}

/// The ops that follow the latest calls. They are only a guess at where returns will lead, but the
/// host can go on from a guess while it checks that.
#[derive(Clone, Debug, Default)]
pub struct Returns {
    ops: [Index; 8],
    depth: u32,
}

impl Returns {
    #[inline(always)]
    fn push(&mut self, op: Index) {
        self.ops[self.depth as usize % 8] = op;
        self.depth = self.depth.wrapping_add(1);
    }

    #[inline(always)]
    fn pop(&mut self) -> Index {
        self.depth = self.depth.wrapping_sub(1);
        self.ops[self.depth as usize % 8]
    }
}

/// What the handlers share.
pub struct Run<'a> {
    program: &'a Program,
    slots: &'a [Slot],
    memory: Plain<'a>,
    /// The fuel, less the number of ops ahead. So only branches change it.
    reserve: i64,
}

/// Runs `program` from the op at `next`. Tells why it paused, and before which op.
#[inline(always)]
pub fn run(
    cpu: &mut Cpu,
    memory: Plain<'_>,
    (program, next): (&Program, usize),
    fuel: &mut u32,
) -> (Pause, usize) {
    let (slots, ration) = (program.slots.as_slice(), i64::from(RATION.min(*fuel)));
    let rest = &slots[next..];
    let mut run = Run { program, slots, memory, reserve: ration - rest.len() as i64 };
    let (pause, ahead) = <()>::run(cpu, &mut run, rest);
    let used = ration - (run.reserve + ahead as i64);
    *fuel = fuel.saturating_sub(used as u32);
    (pause, slots.len() - ahead)
}

/// Actions that one handler performs in a row, such as `(First, (Second, ()))`.
pub trait Chain {
    const OPS: usize;

    fn run(cpu: &mut Cpu, run: &mut Run<'_>, rest: &[Slot]) -> (Pause, usize);
}

/// Each chain ends by passing on to the next handler.
impl Chain for () {
    const OPS: usize = 0;

    #[inline(always)]
    fn run(cpu: &mut Cpu, run: &mut Run<'_>, rest: &[Slot]) -> (Pause, usize) {
        (rest[0].handler)(cpu, run, rest)
    }
}

impl<A: Action, Then: Chain> Chain for (A, Then) {
    const OPS: usize = 1 + Then::OPS;

    #[inline(always)]
    fn run(cpu: &mut Cpu, run: &mut Run<'_>, rest: &[Slot]) -> (Pause, usize) {
        // This one test saves all further bounds checks.
        if rest.len() > Self::OPS {
            let after = &rest[1..];
            match A::perform::<true>(cpu, &mut run.memory, A::op(&rest[0].operands)) {
                Ok(Flow::Next) => return Then::run(cpu, run, after),
                Ok(Flow::Goto(target)) => return branch::<Then>(cpu, run, after, target),
                Ok(Flow::Branch(target)) => return branch::<()>(cpu, run, after, target),
                Ok(Flow::Call(target)) => {
                    cpu.returns.push((run.slots.len() - after.len()) as Index);
                    return branch::<Then>(cpu, run, after, target);
                }
                Ok(Flow::Jump(address)) => return jump(cpu, run, after, address),
                Ok(Flow::Return(address)) => {
                    let expected = cpu.returns.pop();
                    if run.program.entry(address) == Some(expected as usize) {
                        return branch::<()>(cpu, run, after, expected);
                    }
                    return jump(cpu, run, after, address);
                }
                Ok(Flow::End(_) | Flow::Rare(..)) | Err(_) => {}
            }
        }
        cold_path();
        (Pause::Stuck, rest.len())
    }
}

#[inline(always)]
fn branch<Then: Chain>(
    cpu: &mut Cpu,
    run: &mut Run<'_>,
    rest: &[Slot],
    target: Index,
) -> (Pause, usize) {
    let fuel = run.reserve + rest.len() as i64;
    if fuel > 0 && (target as usize) < run.slots.len() {
        let rest = &run.slots[target as usize..];
        run.reserve = fuel - rest.len() as i64;
        return Then::run(cpu, run, rest);
    }
    run_dry(target, run, fuel)
}

#[cold]
#[inline(never)]
fn run_dry(target: Index, run: &mut Run<'_>, fuel: i64) -> (Pause, usize) {
    let ahead = run.slots.len() - target as usize;
    run.reserve = fuel - ahead as i64;
    // If the compiler knew the result, it would make the call above a real one, and not a jump.
    black_box((Pause::Dry, ahead))
}

/// If this were inlined, the compiler would merge it with the guess at a return.
#[inline(never)]
fn jump(cpu: &mut Cpu, run: &mut Run<'_>, rest: &[Slot], address: u32) -> (Pause, usize) {
    if let Some(target) = run.program.entry(address) {
        return branch::<()>(cpu, run, rest, target as Index);
    }
    cpu.registers[Pc] = address;
    (Pause::Left, rest.len())
}
