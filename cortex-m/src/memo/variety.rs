//! Which bytes of RAM change too often to be taken for granted.

use std::collections::BTreeMap;

use super::step::Step;
use crate::bus::PLAIN_WORDS;

/// A flag has two values, and a path for each is quicker than working with it. Counters and
/// deadlines have more.
const MAX_VALUES: usize = 2;

/// Offsets count bytes from the start of plain RAM.
#[derive(Debug)]
pub struct Variety {
    /// The values that recordings have found at each offset.
    values: BTreeMap<usize, Vec<u8>>,
    /// For each word, a bit for each of its bytes that has had too many.
    varying: Vec<u8>,
}

impl Default for Variety {
    fn default() -> Self {
        Self { values: BTreeMap::new(), varying: vec![0; PLAIN_WORDS] }
    }
}

impl Variety {
    pub fn varies(&self, offset: usize) -> bool {
        self.varying[offset / 4] >> (offset % 4) & 1 != 0
    }

    /// Notes what `steps` expect. Tells whether a byte has thereby turned out to vary.
    pub fn learn(&mut self, steps: &[Step]) -> bool {
        let mut is_news = false;
        for step in steps {
            let Step::Expect { word, mask, bits } = *step else { continue };
            for (index, byte) in bits.to_le_bytes().into_iter().enumerate() {
                if mask.to_le_bytes()[index] == 0 {
                    continue;
                }
                let values = self.values.entry(4 * usize::from(word) + index).or_default();
                if !values.contains(&byte) {
                    values.push(byte);
                }
                if values.len() > MAX_VALUES {
                    self.varying[usize::from(word)] |= 1 << index;
                    is_news = true;
                }
            }
        }
        is_news
    }
}
