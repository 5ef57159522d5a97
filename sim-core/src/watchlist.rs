//! What is watched in every subject of a scenario.

use crate::{Check, Signal, SignalId};

/// The signals and checks of a scenario, shared by all its subjects.
pub struct Watchlist {
    pub(crate) signals: Vec<Signal>,
    /// The checks, and then the advisories.
    pub(crate) watched: Vec<Check>,
    pub(crate) check_count: usize,
    /// For each signal, the positions in `watched` of those that read it.
    pub(crate) readers: Vec<Vec<usize>>,
    /// The positions of those that hear printed lines.
    pub(crate) listeners: Vec<usize>,
    demanded: Vec<SignalId>,
    bit_fields: Vec<SignalId>,
    publishes_all: bool,
}

impl Watchlist {
    /// Indexes `checks` by the `signals` that they read.
    pub fn new(signals: Vec<Signal>, checks: Vec<Check>) -> Self {
        let mut watchlist = Self {
            readers: vec![Vec::new(); signals.len()],
            signals,
            watched: Vec::new(),
            check_count: checks.len(),
            listeners: Vec::new(),
            demanded: Vec::new(),
            bit_fields: Vec::new(),
            publishes_all: false,
        };
        watchlist.watch(checks);
        watchlist
    }

    /// Adds *advisories*: checks whose breach is no failure. It is listed apart, in
    /// [`SubjectOutcome::advisories`](crate::SubjectOutcome::advisories).
    pub fn with_advisories(mut self, advisories: Vec<Check>) -> Self {
        self.watch(advisories);
        self
    }

    /// Publishes these signals, although they are on demand and no check reads them.
    pub fn with_demand(self, demanded: Vec<SignalId>) -> Self {
        Self { demanded, ..self }
    }

    /// Makes [`Watchlist::show`] give these signals in hex.
    pub fn with_bit_fields(self, bit_fields: Vec<SignalId>) -> Self {
        Self { bit_fields, ..self }
    }

    fn watch(&mut self, checks: Vec<Check>) {
        for check in checks {
            let position = self.watched.len();
            for id in &check.reads {
                self.readers[usize::from(id.0)].push(position);
            }
            if check.listens {
                self.listeners.push(position);
            }
            self.watched.push(check);
        }
    }

    /// Publishes the on-demand signals too, for someone to look at. The digest stays the same.
    pub fn publish_all(&mut self) {
        self.publishes_all = true;
    }

    /// Every check. [`Failure::check`](crate::Failure::check) indexes this list.
    pub fn checks(&self) -> &[Check] {
        &self.watched[..self.check_count]
    }

    /// Every advisory.
    pub fn advisories(&self) -> &[Check] {
        &self.watched[self.check_count..]
    }

    /// One signal's description.
    pub fn signal(&self, id: SignalId) -> &Signal {
        &self.signals[usize::from(id.0)]
    }

    /// Whether the signal is a bit field, which people read in hex.
    pub fn is_bit_field(&self, id: SignalId) -> bool {
        self.bit_fields.contains(&id)
    }

    /// A signal's `value` for people to read.
    pub fn show(&self, id: SignalId, value: f64) -> String {
        if self.is_bit_field(id) && value >= 0.0 {
            return format!("{:#04x}", value as u64);
        }
        self.signal(id).show(value)
    }

    /// Whether a run of this scenario publishes the signal.
    pub fn is_published(&self, id: impl Into<SignalId>) -> bool {
        let id = id.into();
        self.publishes_all
            || !self.signal(id).on_demand
            || !self.readers[usize::from(id.0)].is_empty()
            || self.demanded.contains(&id)
    }

    /// The signals that a run of this scenario publishes.
    pub fn published(&self) -> impl Iterator<Item = (SignalId, &Signal)> {
        let all = (0..).map(SignalId).zip(&self.signals);
        all.filter(|(id, _)| self.is_published(*id))
    }
}
