//! What led up to a failure. Runs keep no history; since they repeat exactly, the subject that
//! failed is run again with someone listening.

mod explanation;
mod fold;
mod history;
mod relevance;

use std::collections::{BTreeMap, VecDeque};

pub use explanation::{Clue, ClueKind, Explanation};
use history::{Histories, History};
use sidetwin_sim_core::{Entry, Failure, Instant, Level, Sink};

use crate::Run;
use crate::driver::CRASH_PREFIX;
use crate::system::NO_CRASH;

/// How many events of each level are kept, so that routine traffic cannot crowd out the story.
const RECENT_EVENTS: usize = 5;

/// A check that broke against the scenario's will.
pub struct Breach<'a> {
    /// The subject that broke it first.
    pub subject: u32,
    /// The check, and the moment at which it broke.
    pub failure: &'a Failure,
    /// How many subjects broke it.
    pub subjects: usize,
}

/// One event, in words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    /// When it happened.
    pub at: Instant,
    /// The part of the system that it happened in.
    pub source: &'static str,
    /// What happened.
    pub text: String,
}

/// The earlier name of [`Event`].
#[deprecated(since = "0.1.1", note = "use `Event`")]
pub type Happening = Event;

#[derive(Default)]
struct Recent {
    seen: u64,
    /// Details, then key events, each with its place in the whole.
    levels: [VecDeque<(u64, Event)>; 2],
}

impl Sink for Recent {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        let Entry::Event { source, level, text, .. } = entry else {
            return;
        };
        let kept = &mut self.levels[usize::from(level == Level::Key)];
        if kept.len() == RECENT_EVENTS {
            kept.pop_front();
        }
        kept.push_back((self.seen, Event { at, source, text: text.to_string() }));
        self.seen += 1;
    }
}

/// Keeps the cause of the first crash that it hears of.
pub(crate) struct FirstCrash(pub Option<String>);

impl Sink for FirstCrash {
    fn accept(&mut self, _: Instant, _: u32, entry: Entry<'_>) {
        if let (None, Entry::Event { level: Level::Key, text, .. }) = (&self.0, entry) {
            self.0 = text.to_string().strip_prefix(CRASH_PREFIX).map(str::to_owned);
        }
    }
}

impl Run<'_> {
    /// Each check that broke unintended, earliest first.
    pub fn breaches(&self) -> Vec<Breach<'_>> {
        let mut by_check = BTreeMap::new();
        for (subject, failure) in self.failures().filter(|(_, failure)| !self.is_intended(failure))
        {
            let breach =
                by_check.entry(failure.check).or_insert(Breach { subject, failure, subjects: 0 });
            breach.subjects += 1;
            if failure.at < breach.failure.at {
                (breach.subject, breach.failure) = (subject, failure);
            }
        }
        let mut breaches: Vec<Breach<'_>> = by_check.into_values().collect();
        breaches.sort_by_key(|breach| breach.failure.at);
        breaches
    }

    /// For a breach of `no-crash`, what went wrong and where in the code.
    pub fn crash_cause(&self, breach: &Breach<'_>) -> Option<String> {
        if self.check(breach.failure).name != NO_CRASH {
            return None;
        }
        let mut first = FirstCrash(None);
        self.replay_until(breach.subject, breach.failure.at, &mut first);
        first.0
    }

    /// What led to each of these `failures` of one subject. It runs the subject once more.
    pub fn explain(&self, subject: u32, failures: &[&Failure]) -> Vec<Explanation> {
        let Some(until) = failures.iter().map(|failure| failure.at).max() else {
            return Vec::new();
        };
        let watchlist = &self.scenario.watchlist;
        let history = |failure: &&Failure| {
            History::new(watchlist, self.check(failure).blamed(&failure.values), failure.at)
        };
        let parties = self.scenario.picture().parties;
        let mut histories = Histories::new(failures.iter().map(history).collect(), parties);
        self.replay_until(subject, until, &mut histories);
        histories.each.into_iter().map(|history| Explanation::new(history, watchlist)).collect()
    }

    /// The last events of the subject, up to the moment of `breach`, whatever they are about.
    /// [`explain`](Self::explain) picks those that bear on the failure.
    pub fn events_before(&self, breach: &Breach<'_>) -> Vec<Event> {
        let mut recent = Recent::default();
        self.replay_until(breach.subject, breach.failure.at, &mut recent);
        let in_order: BTreeMap<u64, Event> = recent.levels.into_iter().flatten().collect();
        in_order.into_values().collect()
    }
}
