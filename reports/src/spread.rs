//! How a number is distributed over homes or runs.

use serde_json::{Value, json};

use crate::totals::number;

/// Percentiles by nearest rank, so that each is a value that occurred.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    /// The least, the 5th, 50th, 95th and 99th percentiles, and the greatest.
    pub ranks: [f64; 6],
    /// The mean.
    pub mean: f64,
}

impl Spread {
    /// What each of `ranks` is called.
    pub const NAMES: [&str; 6] = ["min", "p5", "p50", "p95", "p99", "max"];

    /// The spread of `values`, if there are any.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut values: Vec<f64> = values.into_iter().collect();
        values.sort_by(f64::total_cmp);
        let count = values.len();
        let rank = |percent: usize| values[(count * percent).div_ceil(100).max(1) - 1];
        (count > 0).then(|| Self {
            ranks: [0, 5, 50, 95, 99, 100].map(rank),
            mean: values.iter().sum::<f64>() / count as f64,
        })
    }

    pub(crate) fn json(&self) -> Value {
        let ranks = Self::NAMES.into_iter().zip(self.ranks.map(number));
        ranks.chain([("mean", json!(self.mean))]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::Spread;

    #[test]
    fn ranks_are_values_that_occurred() {
        let spread = Spread::of((1..=200).rev().map(f64::from)).unwrap();
        assert_eq!((spread.ranks, spread.mean), ([1.0, 10.0, 100.0, 190.0, 198.0, 200.0], 100.5));
        assert_eq!(Spread::of([7.0]).unwrap().ranks, [7.0; 6]);
        assert_eq!(Spread::of([]), None);
    }
}
