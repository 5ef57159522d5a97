//! Finds the pieces that can stay where the old build has them.
//!
//! Names are not enough: strings have none, static symbols share them, and compilers renumber
//! theirs. So contents count too, and so do the old build's pointers, which tell where the targets
//! of an unchanged piece were.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use sidetwin_platform::layout::APP;

use super::Base;
use super::piece::{Piece, Region};
use super::taken::Taken;

/// What a piece must be to get its old address. The surest claims are settled first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Claim {
    Unchanged,
    NoLarger,
    Fitting,
}

pub struct Matcher<'a> {
    base: &'a Base,
    pieces: &'a [Piece],
    /// Where each piece stays, by its index.
    pub kept: BTreeMap<usize, Range<u32>>,
    /// Pieces, each with an address at which the old build points to it.
    pointed: BTreeSet<(usize, u32)>,
}

impl<'a> Matcher<'a> {
    pub fn new(base: &'a Base, pieces: &'a [Piece]) -> Self {
        Self { base, pieces, kept: BTreeMap::new(), pointed: BTreeSet::new() }
    }

    /// Keeps what it can of `region`, in the space that `taken` leaves.
    pub fn settle(&mut self, region: Region, taken: &mut Taken) {
        while self.grant(Claim::Unchanged, region, taken) {}
        self.grant(Claim::NoLarger, region, taken);
        if region == Region::Flash {
            self.search(taken);
        }
        self.grant(Claim::Fitting, region, taken);
    }

    /// Keeps the piece `index` at `range`, if that is free.
    pub fn keep(&mut self, index: usize, range: Range<u32>, taken: &mut Taken) -> bool {
        if self.kept.contains_key(&index) || !taken.take(&range) {
            return false;
        }
        let (piece, old) = (&self.pieces[index], self.base.bytes_from(range.start));
        if piece.size_if_unchanged(old).is_some() {
            self.pointed.extend(piece.references.iter().filter_map(|to| {
                let pointer = u32::from_le_bytes(*old.get(to.offset as usize..)?.first_chunk()?);
                Some((to.target, pointer.wrapping_sub(to.pointer_addend?)))
            }));
        }
        self.kept.insert(index, range);
        true
    }

    /// Lets each piece in flash that grew stay, if the neighbours that then move are smaller.
    pub fn displace(&mut self, taken: &mut Taken) {
        let base = self.base;
        for (index, piece) in self.waiting(Region::Flash) {
            let Some(label) = piece.labels.first() else { continue };
            for old in base.namesakes(&label.stem) {
                let start = old.offset.wrapping_sub(label.offset);
                let Some(size_bytes) = self.size_at(Claim::Fitting, piece, start) else { continue };
                let range = start..start + size_bytes;
                let mut neighbours = self.kept.clone();
                neighbours.retain(|_, other| start < other.start && other.start < range.end);
                let mut freed = taken.clone();
                for other in neighbours.values() {
                    freed.release(other);
                }
                let is_smaller = neighbours.values().map(Range::len).sum::<usize>() < range.len();
                if is_smaller && self.keep(index, range, &mut freed) {
                    self.kept.retain(|other, _| !neighbours.contains_key(other));
                    *taken = freed;
                }
            }
        }
    }

    fn waiting(&self, region: Region) -> Vec<(usize, &'a Piece)> {
        let all = self.pieces.iter().enumerate();
        all.filter(|(index, piece)| {
            piece.is_live && piece.region == region && !self.kept.contains_key(index)
        })
        .collect()
    }

    /// Grants every claim of this kind that it can, and tells whether there was one.
    fn grant(&mut self, claim: Claim, region: Region, taken: &mut Taken) -> bool {
        let mut bids = Vec::new();
        for (index, piece) in self.waiting(region) {
            let pointed = self.pointed.range((index, 0)..=(index, u32::MAX));
            let mut addresses: Vec<_> = pointed.map(|&(_, address)| (address, false)).collect();
            for label in &piece.labels {
                for old in self.base.namesakes(&label.stem) {
                    addresses.push((old.offset.wrapping_sub(label.offset), old.file == label.file));
                }
            }
            for (address, is_same_file) in addresses {
                let Some(size_bytes) = self.size_at(claim, piece, address) else { continue };
                let is_pointed = self.pointed.contains(&(index, address));
                let likeness = piece.likeness(self.base.bytes_from(address));
                bids.push((
                    Reverse((is_pointed, is_same_file, likeness)),
                    index,
                    address,
                    size_bytes,
                ));
            }
        }
        bids.sort();
        let mut any = false;
        for (_, index, address, size_bytes) in bids {
            any |= self.keep(index, address..address + size_bytes, taken);
        }
        any
    }

    /// The room that `piece` takes at `address`, if it has such a claim to it.
    fn size_at(&self, claim: Claim, piece: &Piece, address: u32) -> Option<u32> {
        if !self.base.range(piece.region).contains(&address)
            || !address.is_multiple_of(piece.alignment)
        {
            return None;
        }
        let is_no_larger = !piece.labels.is_empty()
            && piece.labels.iter().all(|label| {
                self.base.namesakes(&label.stem).iter().any(|old| {
                    old.offset == address.wrapping_add(label.offset)
                        && old.size_bytes >= label.size_bytes
                })
            });
        match claim {
            Claim::Unchanged if piece.region == Region::Flash => {
                piece.size_if_unchanged(self.base.bytes_from(address))
            }
            Claim::Unchanged | Claim::NoLarger => is_no_larger.then_some(piece.size_bytes),
            // Merging has moved the entries, so pointers to them do not tell where the piece began.
            Claim::Fitting => piece.entries.is_none().then_some(piece.size_bytes),
        }
    }

    /// Looks all over the old image for the contents of the pieces that are left.
    fn search(&mut self, taken: &mut Taken) {
        let named = self.base.named_flash();
        let starts: BTreeSet<_> =
            self.base.labels_in(Region::Flash).map(|old| old.offset).collect();
        // A short piece may match by chance, in the place of a longer one.
        let mut waiting = self.waiting(Region::Flash);
        waiting.sort_by_key(|(_, piece)| Reverse(piece.bytes.iter().flatten().count()));
        for (index, piece) in waiting {
            let end = self.base.range(Region::Flash).end;
            for address in (APP.start..end).filter(|at| at.is_multiple_of(piece.alignment)) {
                let size = piece.size_if_unchanged(self.base.bytes_from(address));
                let Some(range) = size.map(|size_bytes| address..address + size_bytes) else {
                    continue;
                };
                let is_whole = starts.contains(&address) || named.is_free(&range);
                if is_whole && self.keep(index, range, taken) {
                    break;
                }
            }
        }
    }
}
