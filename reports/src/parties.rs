//! The names of those who exchange messages.

use sidetwin_scenarios::Scenario;

/// The parties of a system, which hops refer to by number.
#[derive(Default)]
pub(crate) struct Parties(Vec<String>);

impl Parties {
    pub fn of(scenario: &Scenario) -> Self {
        Self(scenario.picture().parties)
    }

    /// A system may use a number that its picture does not name.
    pub fn name(&self, party: u16) -> String {
        self.0.get(usize::from(party)).cloned().unwrap_or_else(|| format!("party {party}"))
    }

    /// All that the system names, and further ones up to `count`.
    pub fn names(&self, count: usize) -> Vec<String> {
        (0..=u16::MAX).take(count.max(self.0.len())).map(|party| self.name(party)).collect()
    }
}
