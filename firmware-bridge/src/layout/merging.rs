//! Predicts what the linker makes of strings and other constants that it may merge.
//!
//! GNU ld leaves each string in the first section that has it, unless it ends a longer string. lld
//! pools all the strings of one output section, in the order of their hashes. A wrong prediction
//! makes the delta larger, but never the image wrong.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use object::LittleEndian;
use object::read::elf::SectionHeader;

use super::Base;
use super::piece::{Entries, Piece, Region};
use super::taken::Taken;

/// Where each entry of a mergeable section is, or `None` for any other section.
pub fn entries(
    header: &impl SectionHeader<Word = u32, Endian = LittleEndian>,
    data: &[u8],
) -> Option<Vec<Range<usize>>> {
    Some(split(Entries::of(header)?, header.sh_addralign(LittleEndian).max(1), data))
}

fn split(kind: Entries, alignment: u32, data: &[u8]) -> Vec<Range<usize>> {
    let (mut ranges, mut start) = (Vec::new(), 0);
    while let Some(rest) = data.get(start..).filter(|rest| !rest.is_empty()) {
        let size_bytes = match kind {
            Entries::Strings => rest.iter().take_while(|&&byte| byte != 0).count() + 1,
            Entries::Fixed { size_bytes } => size_bytes as usize,
        };
        let end = start + size_bytes.min(rest.len());
        ranges.push(start..end);
        start = end.next_multiple_of(alignment as usize);
    }
    ranges
}

/// Each entry of `piece`, with where it is.
fn entries_of(piece: &Piece, kind: Entries) -> Vec<(Range<usize>, Vec<u8>)> {
    let data: Vec<u8> = piece.bytes.iter().map(|byte| byte.unwrap_or(0)).collect();
    let ranges = split(kind, piece.alignment, &data).into_iter();
    ranges.map(|range| (range.clone(), data[range].to_vec())).collect()
}

/// Changes the mergeable pieces into what the linker of `base` will write for them.
pub fn predict(base: &Base, pieces: &mut [Piece]) {
    let mut groups = BTreeMap::<_, Vec<usize>>::new();
    for (index, piece) in pieces.iter().enumerate().filter(|(_, piece)| piece.is_live) {
        if let Some(kind) = piece.entries {
            groups.entry((kind, piece.alignment)).or_default().push(index);
        }
    }
    for ((kind, _), group) in groups {
        if base.is_from_lld {
            shuffle(pieces, kind, &group);
            keep_pool(base, pieces, &group);
        } else {
            drop_repeats(pieces, kind, &group);
        }
    }
}

fn drop_repeats(pieces: &mut [Piece], kind: Entries, group: &[usize]) {
    let all: Vec<_> = group.iter().map(|&index| entries_of(&pieces[index], kind)).collect();
    let alignment = pieces[group[0]].alignment as usize;
    let mut taken = BTreeSet::new();
    if kind == Entries::Strings {
        for (_, string) in all.iter().flatten() {
            taken.extend((alignment..string.len()).step_by(alignment).map(|at| &string[at..]));
        }
    }
    for (&index, entries) in group.iter().zip(&all) {
        let (piece, mut bytes) = (&mut pieces[index], Vec::new());
        for (_, entry) in entries {
            if taken.insert(entry.as_slice()) {
                bytes.resize(bytes.len().next_multiple_of(alignment), Some(0));
                bytes.extend(entry.iter().copied().map(Some));
            }
        }
        if piece.bytes.len().is_multiple_of(alignment) {
            bytes.resize(bytes.len().next_multiple_of(alignment), None);
        }
        (piece.size_bytes, piece.is_live) = (bytes.len() as u32, !bytes.is_empty());
        piece.bytes = bytes;
    }
}

/// lld also drops the entries that nothing refers to.
fn shuffle(pieces: &mut [Piece], kind: Entries, group: &[usize]) {
    let references =
        pieces.iter().filter(|piece| piece.is_live).flat_map(|piece| &piece.references);
    let used: BTreeSet<_> = references.map(|to| (to.target, to.target_offset as usize)).collect();
    for &index in group {
        let entries = entries_of(&pieces[index], kind).into_iter().filter(|(range, _)| {
            used.range((index, range.start)..(index, range.end)).next().is_some()
        });
        let distinct: BTreeSet<_> = entries.map(|(_, entry)| entry).collect();
        pieces[index].shuffled = distinct.into_iter().collect();
    }
}

/// Makes one piece of the group, if `base` has just its entries in one pool. Otherwise each piece
/// gets an output section of its own, so that a new string no longer moves all the others.
fn keep_pool(base: &Base, pieces: &mut [Piece], group: &[usize]) {
    let find = |piece: &Piece, taken: &mut Taken| {
        base.range(Region::Flash).any(|at| {
            let size = piece.size_if_unchanged(base.bytes_from(at));
            size.is_some_and(|size_bytes| taken.take(&(at..at + size_bytes)))
        })
    };
    let mut taken = Taken::default();
    if group.iter().all(|&index| find(&pieces[index], &mut taken)) {
        return;
    }
    let members = || group.iter().map(|&index| &pieces[index]);
    let distinct: BTreeSet<_> = members().flat_map(|piece| piece.shuffled.clone()).collect();
    let bytes: Vec<_> = members().flat_map(|piece| piece.bytes.clone()).collect();
    let pool = Piece {
        inputs: members().flat_map(|piece| piece.inputs.clone()).collect(),
        size_bytes: bytes.len() as u32,
        bytes,
        labels: Vec::new(),
        shuffled: distinct.into_iter().collect(),
        ..pieces[group[0]].clone()
    };
    if find(&pool, &mut Taken::default()) {
        for &index in group {
            pieces[index].is_live = false;
        }
        pieces[group[0]] = pool;
    }
}
