//! Saves trips through the main loop, which cost more than most instructions do.

use crate::alu::Relations;
use crate::op::{ALWAYS, Index, Op};

/// Shortens chains of branches, and joins the pairs of ops that compilers emit most.
///
/// A joined op takes the place of the first and skips the second, which stays for branches to it.
pub fn fuse(ops: &mut [Op]) {
    for index in 0..ops.len() {
        if let Some((condition, target)) = ops[index].as_branch() {
            ops[index] = Op::branch(condition, destination(ops, condition, target));
        }
    }
    for index in 1..ops.len() {
        if let Some(op) = join(ops[index - 1], ops[index]) {
            ops[index - 1] = op;
        }
    }
    for index in 0..ops.len() {
        if let Op::Bl(target, link) = ops[index]
            && let Op::Push(list, size_bytes) = ops[target as usize]
        {
            ops[index] = Op::BlPush(size_bytes, list, target, link);
        }
    }
}

/// Where a branch that was taken under `condition` is sure to lead.
fn destination(ops: &[Op], condition: u8, mut target: Index) -> Index {
    // This is enough for an IT block, and ends a cycle.
    for _ in 0..4 {
        target = match ops[target as usize].as_branch() {
            Some((other, further)) if other == condition || other == ALWAYS => further,
            Some((other, _)) if other == condition ^ 1 => target + 1,
            _ => break,
        };
    }
    target
}

fn join(first: Op, second: Op) -> Option<Op> {
    use Op::*;
    Some(match (first, second) {
        (CmpImm(n, imm), Beq(target)) => CmpImmBeq(n, imm, target),
        (CmpImm(n, imm), Bne(target)) => CmpImmBne(n, imm, target),
        (CmpImm(n, imm), _) => {
            let (condition, target) = second.as_branch()?;
            CmpImmB(n, Relations::new(condition)?, imm, target)
        }
        (Cmp(n, m), Beq(target)) => CmpBeq(n, m, target),
        (Cmp(n, m), Bne(target)) => CmpBne(n, m, target),
        (Cmp(n, m), _) => {
            let (condition, target) = second.as_branch()?;
            CmpB(n, m, Relations::new(condition)?, target)
        }
        (MovImm(d, imm), Ldr(t, n, offset)) => MovImmLdr(d, t, n, imm, offset),
        (MovImm(d, imm), Ldrb(t, n, offset)) => MovImmLdrb(d, t, n, imm, offset),
        (Ldr(t, n, offset), Cbz(m, zero, target)) if t == m => LdrCbz(t, n, zero, offset, target),
        (Ldrb(t, n, offset), Cbz(m, zero, target)) if t == m => LdrbCbz(t, n, zero, offset, target),
        _ => return None,
    })
}
