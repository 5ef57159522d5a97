//! What led up to a failure. Runs keep no history; since they repeat exactly, the subject that
//! failed is run again with someone listening.

use std::collections::{BTreeMap, VecDeque};

use sidetwin_sim_core::{Entry, Failure, Instant, Level, Sink};

use crate::Run;

/// How many events of each level are kept, so that routine traffic cannot crowd out the story.
const RECENT_EVENTS: usize = 5;

/// A check that broke against the scenario's will.
pub struct Breach<'a> {
    /// The subject that broke it first.
    pub subject: u32,
    /// How.
    pub failure: &'a Failure,
    /// How many subjects broke it.
    pub subjects: usize,
}

/// One event, in words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Happening {
    /// When.
    pub at: Instant,
    /// The part of the system.
    pub source: &'static str,
    /// What.
    pub text: String,
}

#[derive(Default)]
struct Recent {
    seen: u64,
    /// Details, then key events, each with its place in the whole.
    levels: [VecDeque<(u64, Happening)>; 2],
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
        kept.push_back((self.seen, Happening { at, source, text: text.to_string() }));
        self.seen += 1;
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

    /// The last events of the subject, up to the moment of `breach`.
    pub fn events_before(&self, breach: &Breach<'_>) -> Vec<Happening> {
        let mut recent = Recent::default();
        self.replay_until(breach.subject, breach.failure.at, &mut recent);
        let in_order: BTreeMap<u64, Happening> = recent.levels.into_iter().flatten().collect();
        in_order.into_values().collect()
    }
}
