//! Refusing a fleet that will not fit in memory. This happens before a run, and never changes one.

mod room;

use std::path::Path;

use sidetwin_sim_core::{Monitor, SubjectOutcome};

use crate::run::GROUP_SIZE;
use crate::{InputError, Scenario};

/// A smaller need is not worth asking the operating system about.
const NEGLIGIBLE_BYTES: u64 = 32_000_000;
/// A checker's state and its place in a monitor.
const CHECK_BYTES: u64 = 72;
/// What the allocator adds to a block.
const BLOCK_BYTES: u64 = 16;

impl Scenario {
    /// Refuses to make `runs` runs at a time if they need more memory than there is.
    pub(crate) fn require_memory(&self, runs: u64) -> Result<(), InputError> {
        let needed = self.estimate_bytes().saturating_mul(runs);
        if needed <= NEGLIGIBLE_BYTES {
            return Ok(());
        }
        let Some(room) = room::smallest(Path::new("/")).filter(|room| room.bytes < needed) else {
            return Ok(());
        };
        let (noun, count) = self.subjects();
        let (each, or_threads) = match runs {
            1 => (String::new(), ""),
            _ => (format!(" in each of {runs} runs at a time"), ", or lower --jobs"),
        };
        let cause = format!(
            "{count} {noun}s{each} need about {} of memory, but {} leaves {}",
            size(needed),
            room.limit,
            size(room.bytes)
        );
        let fitting = u128::from(count) * u128::from(room.bytes) / u128::from(needed);
        let help = format!("simulate fewer than {} {noun}s{or_threads}", fitting.max(2));
        Err(InputError::new(&self.source.origin, cause).with_help(help))
    }

    /// The peak of one run.
    fn estimate_bytes(&self) -> u64 {
        let count = u64::from(self.fleet.count);
        let signals = self.watchlist.published().last().map_or(0, |(id, _)| u64::from(id.0) + 1);
        let values = signals * size_of::<f64>() as u64 + BLOCK_BYTES;
        let checks = self.watchlist.checks().len() as u64 * CHECK_BYTES;
        let monitor = size_of::<Monitor>() as u64 + 2 * values + checks;
        // The groups' lists of outcomes are copied into one, which grows by doubling.
        let outcome = 3 * size_of::<SubjectOutcome>() as u64 + values;
        let running = match self.fleet.is_coupled {
            true => count,
            false => count.min(u64::from(GROUP_SIZE) * rayon::current_num_threads() as u64),
        };
        let subject = self.fleet.bytes_per_subject.saturating_add(monitor);
        running.saturating_mul(subject).saturating_add(count * outcome)
    }
}

fn size(bytes: u64) -> String {
    match bytes {
        ..1_000_000_000 => format!("{} MB", bytes / 1_000_000),
        _ => format!("{:.1} GB", bytes as f64 / 1e9),
    }
}
