//! Listens to a run, and keeps the events on either side of the last change that matters.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use sidetwin_sim_core::{
    Entry, Frame, Instant, Level, OwnedFrame, SignalId, SignalKind, Sink, Watchlist,
};

/// How many events of each rank are kept on each side of the change.
const KEPT_EVENTS: usize = 4000;

/// Events are kept by rank, so that traffic cannot crowd out the story, nor that the steps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rank {
    Step,
    Key,
    Detail,
}

/// An event as it was heard.
pub(super) struct Heard {
    /// How many events of the subject came before it.
    pub index: u64,
    pub at: Instant,
    pub source: &'static str,
    pub rank: Rank,
    pub text: String,
    pub is_lost: bool,
    /// For a loss between named parties, words such as "from unit0 to unit1".
    pub way: Option<String>,
    pub frame: Option<OwnedFrame>,
}

/// The latest events of a stretch of time.
#[derive(Default)]
pub(super) struct Memory([VecDeque<Rc<Heard>>; 3]);

impl Memory {
    fn push(&mut self, event: Rc<Heard>) {
        let kept = &mut self.0[event.rank as usize];
        if kept.len() == KEPT_EVENTS {
            kept.pop_front();
        }
        kept.push_back(event);
    }

    /// Moves all events of `later` to its end.
    pub fn append(&mut self, later: &mut Self) {
        for event in later.0.iter_mut().flat_map(|kept| kept.drain(..)) {
            self.push(event);
        }
    }

    /// Its events in the order in which they happened.
    pub fn events(&self) -> Vec<&Heard> {
        let mut events: Vec<&Heard> = self.0.iter().flatten().map(Rc::as_ref).collect();
        events.sort_by_key(|event| event.index);
        events
    }
}

/// One change of a signal.
pub(super) struct Change {
    pub signal: SignalId,
    pub at: Instant,
    pub from: f64,
    pub to: f64,
    /// When the signal took the value `from`.
    pub since: Instant,
}

/// The past of one failure.
pub(super) struct History {
    pub failed_at: Instant,
    pub blamed: Vec<SignalId>,
    /// The flags and states of the same parts, such as `ota.state` for `ota.updated`. They stand
    /// in for blamed signals that never change.
    neighbours: Vec<SignalId>,
    /// The value of each of those signals, and when it took it.
    held: BTreeMap<SignalId, (f64, Instant)>,
    /// The last change, or several if they were simultaneous.
    pub changes: Vec<Change>,
    /// The events up to and including the instant of `changes`.
    pub before: Memory,
    pub after: Memory,
}

/// The part of the system that a signal belongs to: `ota` for `ota.state`.
pub(super) fn part(signal_name: &str) -> &str {
    signal_name.rsplit_once('.').map_or(signal_name, |(part, _)| part)
}

impl History {
    pub fn new(watchlist: &Watchlist, blamed: Vec<SignalId>, failed_at: Instant) -> Self {
        let parts: Vec<&str> = blamed.iter().map(|&id| part(&watchlist.signal(id).name)).collect();
        let neighbours = watchlist.published().filter(|(_, signal)| {
            signal.kind != SignalKind::Number && parts.contains(&part(&signal.name))
        });
        Self {
            failed_at,
            blamed,
            neighbours: neighbours.map(|(id, _)| id).collect(),
            held: BTreeMap::new(),
            changes: Vec::new(),
            before: Memory::default(),
            after: Memory::default(),
        }
    }

    /// Whether the signal has kept the value that it started with.
    pub fn never_changed(&self, signal: SignalId) -> bool {
        self.held.get(&signal).is_none_or(|(_, since)| *since == Instant::ZERO)
    }

    fn on_change(&mut self, at: Instant, signal: SignalId, to: f64) {
        let is_blamed = self.blamed.contains(&signal);
        if !is_blamed && !self.neighbours.contains(&signal) {
            return;
        }
        let (from, since) = self.held.insert(signal, (to, at)).unwrap_or((0.0, Instant::ZERO));
        let has_blamed = self.changes.iter().any(|change| self.blamed.contains(&change.signal));
        // What a system sets at time zero is where it starts from.
        if at == Instant::ZERO || (has_blamed && !is_blamed) {
            return;
        }
        self.changes.retain(|change| change.at == at && is_blamed == has_blamed);
        self.changes.push(Change { signal, at, from, to, since });
        // A change is told after the events of its instant, so they count as before it.
        self.before.append(&mut self.after);
    }
}

/// Follows several failures of one subject through one run.
pub(super) struct Histories {
    pub each: Vec<History>,
    parties: Vec<String>,
    events_heard: u64,
}

impl Histories {
    pub fn new(each: Vec<History>, parties: Vec<String>) -> Self {
        Self { each, parties, events_heard: 0 }
    }

    fn hear(&mut self, at: Instant, entry: Entry<'_>, frame: Option<OwnedFrame>) {
        let open = self.each.iter_mut().filter(|history| at <= history.failed_at);
        match entry {
            Entry::Change { id, value, .. } => {
                for history in open {
                    history.on_change(at, id, value);
                }
            }
            Entry::Event { source, level, text, hop } => {
                let rank = match level {
                    Level::Key if source == "step" => Rank::Step,
                    Level::Key => Rank::Key,
                    Level::Detail => Rank::Detail,
                };
                let is_lost = hop.is_some_and(|hop| hop.lost)
                    || frame.as_ref().is_some_and(|frame| frame.loss.is_some());
                let party = |number: u16| self.parties.get(usize::from(number));
                let way = hop.filter(|_| is_lost).and_then(|hop| {
                    Some(format!("from {} to {}", party(hop.from)?, party(hop.to)?))
                });
                let (index, text) = (self.events_heard, text.to_string());
                let event = Rc::new(Heard { index, at, source, rank, text, is_lost, way, frame });
                self.events_heard += 1;
                for history in open {
                    history.after.push(event.clone());
                }
            }
        }
    }
}

impl Sink for Histories {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        self.hear(at, entry, None);
    }

    fn accept_frame(&mut self, at: Instant, _: u32, entry: Entry<'_>, frame: Frame<'_>) {
        self.hear(at, entry, Some(frame.into()));
    }
}
