//! What a recording knows of plain RAM.

use std::collections::BTreeMap;
use std::ops::Range;

use super::graph::{Graph, Value};
use super::step::{Binary, Field, Step, WordIndex, Writes};
use super::variety::Variety;
use crate::bus::{AREA_BYTES, Words};

/// One byte of a value, counted from its lowest.
#[derive(Clone, Copy)]
struct Byte {
    value: Value,
    index: u8,
}

/// Offsets count bytes from the start of the first area, on through the second.
pub struct Ram<'a> {
    /// The contents when the function began.
    before: &'a Words,
    variety: &'a Variety,
    /// For each word, whether a step checks it.
    expected: Vec<bool>,
    written: BTreeMap<usize, [Option<Byte>; 4]>,
}

impl<'a> Ram<'a> {
    pub fn new(before: &'a Words, variety: &'a Variety) -> Self {
        Self { before, variety, expected: vec![false; before.len()], written: BTreeMap::new() }
    }

    pub fn store(&mut self, offset: usize, size_bytes: usize, value: Value) {
        let end = offset + size_bytes;
        for word in offset / 4..end.div_ceil(4) {
            let bytes = self.written.entry(word).or_default();
            for at in offset.max(4 * word)..end.min(4 * word + 4) {
                bytes[at % 4] = Some(Byte { value, index: (at - offset) as u8 });
            }
        }
    }

    pub fn load(&mut self, graph: &mut Graph, offset: usize, size_bytes: usize) -> Value {
        let end = offset + size_bytes;
        // A counter varies as a whole, though its upper bytes have not been seen to.
        let varies = (offset..end).any(|at| self.variety.varies(at));
        let mut bytes = [Byte { value: Value::ZERO, index: 0 }; 4];
        for word in offset / 4..end.div_ceil(4) {
            let (written, mut before) =
                (self.written.get(&word).copied().unwrap_or_default(), None);
            for at in offset.max(4 * word)..end.min(4 * word + 4) {
                bytes[at - offset] = written[at % 4].unwrap_or_else(|| {
                    let value = *before.get_or_insert_with(|| self.before(graph, word, varies));
                    Byte { value, index: (at % 4) as u8 }
                });
            }
        }
        let (mut loaded, mut position) = (Value::ZERO, 0);
        for run in bytes[..size_bytes].chunk_by(|a, b| a.value == b.value && a.index + 1 == b.index)
        {
            let (low, bits) = (8 * u32::from(run[0].index), 8 * run.len() as u32);
            let part = graph.extract(run[0].value, 32 - low - bits, 32 - bits);
            let part = graph.with(Binary::Lsl, part, position);
            loaded = graph.binary(Binary::Or, loaded, part);
            position += bits;
        }
        loaded
    }

    /// The bytes of an area that lie around `offset` and have not been written. The range ends at
    /// `offset` if that has.
    pub fn untouched_around(&self, offset: usize) -> Range<usize> {
        let start = offset / AREA_BYTES * AREA_BYTES;
        let mut untouched = start..start + AREA_BYTES;
        for (word, bytes) in self.written.range(start / 4..untouched.end / 4) {
            for at in (4 * word..4 * word + 4).filter(|at| bytes[at % 4].is_some()) {
                if at >= offset {
                    return untouched.start..at;
                }
                untouched.start = at + 1;
            }
        }
        untouched
    }

    /// What `word` held when the function began. Unless it `varies`, only its steady bytes count.
    fn before(&mut self, graph: &mut Graph, word: usize, varies: bool) -> Value {
        let before = u32::from_le_bytes(self.before[word]);
        if varies {
            return graph.load(word as WordIndex, before);
        }
        let steady = (0..4).filter(|index| !self.variety.varies(4 * word + index));
        let mask: u32 = steady.map(|index| 0xFF << (8 * index)).sum();
        // One check covers a byte's neighbours too, which are often read next.
        if !std::mem::replace(&mut self.expected[word], true) {
            graph.steps.push(Step::Expect { word: word as WordIndex, mask, bits: before & mask });
        }
        Value::constant(before & mask)
    }

    /// The last write to each byte. This adds the steps that work out their values.
    pub fn writes(&self, graph: &mut Graph) -> Writes {
        let mut writes = Writes::default();
        for (&word, bytes) in &self.written {
            let word = word as WordIndex;
            let mut fields = vec![Field { word, slot: 0, rotation: 0, offset: 0, mask: 0 }];
            for (position, byte) in bytes.iter().enumerate() {
                let Some(Byte { value, index }) = *byte else { continue };
                let (slot, offset) = graph.operand(value);
                let (rotation, mask) =
                    (8 * ((4 + position - usize::from(index)) % 4) as u8, 0xFF << (8 * position));
                let is_same = |field: &&mut Field| {
                    (field.slot, field.rotation, field.offset) == (slot, rotation, offset)
                };
                if slot == 0 {
                    fields[0].offset |= offset.rotate_left(rotation.into()) & mask;
                    fields[0].mask |= mask;
                } else if let Some(field) = fields.iter_mut().find(is_same) {
                    field.mask |= mask;
                } else {
                    fields.push(Field { word, slot, rotation, offset, mask });
                }
            }
            if fields[0].mask == u32::MAX {
                writes.constants.push((word, fields[0].offset));
            } else {
                writes.fields.extend(fields.into_iter().filter(|field| field.mask != 0));
            }
        }
        writes
    }
}
