//! Independent random streams.

use std::hash::Hasher;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};

use crate::{Digest, Duration};

/// A probability, from 0 to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub struct Chance(f64);

impl Chance {
    /// Never happens.
    pub const NEVER: Self = Self(0.0);
    /// Always happens.
    pub const ALWAYS: Self = Self(1.0);

    /// For constants; input goes through `try_from`.
    ///
    /// # Panics
    /// If `probability` is outside 0 to 1.
    pub const fn new(probability: f64) -> Self {
        assert!(probability >= 0.0 && probability <= 1.0);
        Self(probability)
    }
}

impl TryFrom<f64> for Chance {
    type Error = String;
    fn try_from(probability: f64) -> Result<Self, String> {
        if (0.0..=1.0).contains(&probability) {
            Ok(Self(probability))
        } else {
            Err(format!("a chance lies between 0 and 1, and {probability} does not"))
        }
    }
}

impl From<Chance> for f64 {
    fn from(chance: Chance) -> Self {
        chance.0
    }
}

/// The random numbers of one entity for one purpose. Draws from other streams never disturb it.
///
/// It takes about 300 bytes. In a large fleet, box one that is seldom drawn from, so that it stays
/// out of the processor's cache.
#[derive(Debug)]
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// The stream that `seed` gives entity number `entity` for `purpose`.
    pub fn new(seed: u64, entity: u32, purpose: &str) -> Self {
        let mut name = Digest::default();
        name.write(purpose.as_bytes());
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8..16].copy_from_slice(&name.finish().to_le_bytes());
        key[16..20].copy_from_slice(&entity.to_le_bytes());
        Self(ChaCha8Rng::from_seed(key))
    }

    /// Whether something with this chance happens. A certain outcome costs no draw.
    #[inline]
    pub fn happens(&mut self, chance: Chance) -> bool {
        chance.0 > 0.0 && (chance.0 >= 1.0 || self.unit() < chance.0)
    }

    /// Uniform from 0 up to, but not including, 1.
    pub fn unit(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Uniform from `low` up to `high`.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.unit()
    }

    /// A whole number below `bound`, or 0 if `bound` is 0.
    pub fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.0.next_u64()) * u128::from(bound)) >> 64) as u64
    }

    /// Uniform from `low` to `high`, both included.
    pub fn duration(&mut self, low: Duration, high: Duration) -> Duration {
        let range_us = high.as_micros().saturating_sub(low.as_micros());
        low + Duration::from_micros(self.below(range_us + 1))
    }

    /// One of `choices`.
    ///
    /// # Panics
    /// If there are none.
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    /// Tenths of a second up to `most_s`, each order of magnitude as likely as the next.
    pub fn spread(&mut self, most_s: u32) -> Duration {
        Duration::from_millis(100 * libm::pow(f64::from(most_s) * 10.0, self.unit()) as u64)
    }

    /// Exponentially distributed.
    pub fn exponential(&mut self, mean: f64) -> f64 {
        -mean * libm::log(1.0 - self.unit())
    }

    /// Normally distributed, by the Box-Muller transform.
    pub fn normal(&mut self, mean: f64, deviation: f64) -> f64 {
        let radius = self.exponential(2.0).sqrt();
        mean + deviation * radius * libm::cos(std::f64::consts::TAU * self.unit())
    }

    /// Fills `bytes` with random bytes.
    pub fn fill(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }
}
