//! Keeps track of the addresses that are in use.

use std::collections::BTreeMap;
use std::ops::Range;

/// Ranges of addresses that do not overlap.
#[derive(Clone, Default)]
pub struct Taken(BTreeMap<u32, u32>);

impl Taken {
    pub fn is_free(&self, range: &Range<u32>) -> bool {
        self.0.range(..range.end).next_back().is_none_or(|(_, &end)| end <= range.start)
    }

    /// Takes `range`, if it is free.
    pub fn take(&mut self, range: &Range<u32>) -> bool {
        let is_free = self.is_free(range);
        if is_free && !range.is_empty() {
            self.0.insert(range.start, range.end);
        }
        is_free
    }

    /// Frees a range that was taken as a whole.
    pub fn release(&mut self, range: &Range<u32>) {
        self.0.remove(&range.start);
    }

    /// Takes whatever of `range` is free.
    pub fn cover(&mut self, range: Range<u32>) {
        for gap in self.gaps(range) {
            self.take(&gap);
        }
    }

    /// The free parts of `within`.
    pub fn gaps(&self, within: Range<u32>) -> Vec<Range<u32>> {
        let (mut gaps, mut from) = (Vec::new(), within.start);
        for (&start, &end) in self.0.range(..within.end).chain([(&within.end, &within.end)]) {
            if from < start {
                gaps.push(from..start);
            }
            from = from.max(end);
        }
        gaps
    }

    pub fn end(&self) -> Option<u32> {
        self.0.values().next_back().copied()
    }
}
