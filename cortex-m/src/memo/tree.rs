//! The recorded paths, which share their steps up to the check that tells them apart.

use super::Host;
use super::step::{Path, Step, WordIndex, Writes};
use crate::bus::{PLAIN_WORDS, Plain, Words};
use crate::memory::load;

/// How many steps and writes a tree holds before it starts afresh. That is about 250 KB.
const MAX_SIZE: usize = 16_000;
/// How many paths may part at one place. A replay tries them in turn.
const MAX_ALTERNATIVES: usize = 24;

const MISS: u16 = 0;
const ROOT: usize = 1;

#[derive(Debug)]
pub struct Tree {
    /// Each step, and where a replay goes on if that is a check which fails.
    steps: Vec<(Step, u16)>,
    writes: Vec<Writes>,
    size: usize,
    slots: Box<[u32; 256]>,
}

impl Default for Tree {
    fn default() -> Self {
        let steps = vec![(Step::Miss, MISS)];
        Self { steps, writes: Vec::new(), size: 0, slots: Box::new([0; 256]) }
    }
}

impl Tree {
    /// Follows the steps, and tells whether they led to the end of a path.
    #[inline]
    pub fn replay(
        &mut self,
        memory: &mut Plain<'_>,
        host: &mut dyn Host,
        answers: &mut Vec<u32>,
    ) -> bool {
        let (steps, values) = (self.steps.as_slice(), &mut *self.slots);
        let operands = |values: &[u32; 256], slots: [u8; 2], offsets: [u32; 2]| {
            [0, 1].map(|side| values[usize::from(slots[side])].wrapping_add(offsets[side]))
        };
        let mut next = ROOT;
        while let Some((step, otherwise)) = steps.get(next) {
            next += 1;
            // The host predicts this test better than the jump of the match.
            if let Step::Expect { word, mask, bits } = *step {
                if u32::from_le_bytes(*at(memory.words(), word)) & mask != bits {
                    next = detour(*otherwise);
                }
                continue;
            }
            match *step {
                Step::Guard { slot, low, count } => {
                    if values[usize::from(slot)].wrapping_sub(low) >= count {
                        next = detour(*otherwise);
                    }
                }
                Step::Load { to, word, left, right } => {
                    let word = u32::from_le_bytes(*at(memory.words(), word));
                    values[usize::from(to)] = word << left >> right;
                }
                Step::Read { to, slot, offset, size_bytes } => {
                    let address = values[usize::from(slot)].wrapping_add(offset);
                    let read = match size_bytes {
                        1 => load::<1>(memory, address),
                        2 => load::<2>(memory, address),
                        _ => load::<4>(memory, address),
                    };
                    let Ok(value) = read else { break };
                    values[usize::from(to)] = value;
                }
                Step::Sum { to, slots, factors, offset } => {
                    let [a, b] = [0, 1]
                        .map(|side| values[usize::from(slots[side])].wrapping_mul(factors[side]));
                    values[usize::from(to)] = a.wrapping_add(b).wrapping_add(offset);
                }
                Step::Compute { to, operation, slots, offsets } => {
                    let [a, b] = operands(values, slots, offsets);
                    values[usize::from(to)] = operation.apply(a, b);
                }
                Step::Call { to, address, slots, offsets } => {
                    let answer = host.call(address, operands(values, slots, offsets));
                    values[usize::from(to)] = answer;
                    answers.push(answer);
                }
                Step::Finish(number) => {
                    write(&self.writes[usize::from(number)], values, memory.words());
                    return true;
                }
                Step::Expect { .. } | Step::Miss => break,
            }
        }
        false
    }

    /// Adds a path at the check where it parts from those that are there.
    pub fn insert(&mut self, path: Path) {
        if self.size > MAX_SIZE {
            *self = Self::default();
        }
        if self.steps.len() == ROOT {
            return self.append(&path.steps, path.writes);
        }
        let mut next = ROOT;
        for (index, step) in path.steps.iter().enumerate() {
            let mut alternatives = 0;
            while self.steps[next].0 != *step {
                let (other, otherwise) = self.steps[next];
                let is_check = matches!(other, Step::Expect { .. } | Step::Guard { .. });
                debug_assert!(is_check, "paths part only at checks");
                alternatives += 1;
                if !is_check || alternatives == MAX_ALTERNATIVES {
                    return;
                }
                if otherwise == MISS {
                    self.steps[next].1 = self.steps.len() as u16;
                    return self.append(&path.steps[index..], path.writes);
                }
                next = otherwise.into();
            }
            next += 1;
        }
    }

    fn append(&mut self, steps: &[Step], writes: Writes) {
        self.size += steps.len() + writes.constants.len() + writes.fields.len();
        let finish = Step::Finish(self.writes.len() as u16);
        self.steps.extend(steps.iter().chain([&finish]).map(|&step| (step, MISS)));
        self.writes.push(writes);
    }
}

/// The hint makes a check a branch, which the host predicts, and not a move that it waits for.
#[inline(always)]
fn detour(otherwise: u16) -> usize {
    std::hint::cold_path();
    otherwise.into()
}

#[inline(always)]
fn at(ram: &mut Words, word: WordIndex) -> &mut [u8; 4] {
    &mut ram[usize::from(word) % PLAIN_WORDS]
}

#[inline(always)]
fn write(writes: &Writes, values: &[u32; 256], ram: &mut Words) {
    for &(word, constant) in &writes.constants {
        *at(ram, word) = constant.to_le_bytes();
    }
    for field in &writes.fields {
        let value = values[usize::from(field.slot)].wrapping_add(field.offset);
        let bits = value.rotate_left(field.rotation.into()) & field.mask;
        let place = at(ram, field.word);
        *place = (u32::from_le_bytes(*place) & !field.mask | bits).to_le_bytes();
    }
}
