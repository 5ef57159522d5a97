//! Which bytes of RAM change too often to be taken for granted.

use std::collections::BTreeMap;

use super::step::Step;

/// A flag has two values, and a path for each is quicker than working with it. Counters and
/// deadlines have more.
const MAX_VALUES: usize = 2;

/// The values that recordings have found in each byte, by its offset in plain RAM.
#[derive(Debug, Default)]
pub struct Variety(BTreeMap<usize, Vec<u8>>);

impl Variety {
    /// Whether the byte at `offset` has had too many values.
    pub fn varies(&self, offset: usize) -> bool {
        self.0.get(&offset).is_some_and(|values| values.len() > MAX_VALUES)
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
                let values = self.0.entry(4 * usize::from(word) + index).or_default();
                if !values.contains(&byte) {
                    values.push(byte);
                    is_news |= values.len() > MAX_VALUES;
                }
            }
        }
        is_news
    }
}
