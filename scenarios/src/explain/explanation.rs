//! Picks the few lines that explain a failure.

use std::ops::Range;

use sidetwin_sim_core::{Duration, Instant, SignalId, SignalKind, Watchlist};

use super::Event;
use super::fold::{fold, rounded};
use super::history::{Change, Heard, History, Rank};
use super::relevance::Topic;

/// How many lines of each sort one side of the change may have.
struct Budget {
    steps: usize,
    key_events: usize,
    losses: usize,
    other_details: usize,
}

const BEFORE: Budget = Budget { steps: 5, key_events: 5, losses: 2, other_details: 3 };
const AFTER: Budget = Budget { steps: 3, key_events: 3, losses: 2, other_details: 1 };
/// So many key events are shown even if they are older than the signal's previous change.
const MIN_KEY_EVENTS: usize = 2;
/// A check that blames more signals than this says little about which of them matter.
const MAX_NAMED_SIGNALS: usize = 4;
const MIN_MARGIN: Duration = Duration::from_millis(1);

/// What led to a failure. It centres on the last change of the signals that are to blame.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// The change in words, such as "ota.state went from sending to aborted at 17m". It is empty if
    /// the check reads no signals, or failed at the very start.
    pub summary: String,
    /// When the change was, if there was one.
    pub changed_at: Option<Instant>,
    /// The signals that changed then, followed by the others that are to blame.
    pub signals: Vec<SignalId>,
    /// The events that led to the change, the change, and what mattered from then to the failure.
    pub clues: Vec<Clue>,
    /// The stretch of time that shows the cause best. It may reach past the end of the run.
    pub close_up: Range<Instant>,
}

/// One line of an [`Explanation`]: an event, several like events, or the change.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Clue {
    /// The time and the source of the last event, and words for all of them.
    pub event: Event,
    /// What sort of line it is.
    pub kind: ClueKind,
    /// How many events it stands for.
    pub count: usize,
    /// When the first of them happened.
    pub first_at: Instant,
    /// How many events of the subject came before the last of them. The change has none.
    pub index: Option<u64>,
}

/// What a [`Clue`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ClueKind {
    /// A step of the scenario.
    Step,
    /// Messages that did not arrive.
    Loss,
    /// Any other event.
    Event,
    /// The change that the explanation centres on.
    Change,
}

impl Explanation {
    pub(super) fn new(mut history: History, watchlist: &Watchlist) -> Self {
        let changed_at = history.changes.first().map(|change| change.at);
        if changed_at.is_none() {
            history.before.append(&mut history.after);
        }
        let centre = changed_at.unwrap_or(history.failed_at);
        let mut signals: Vec<SignalId> = history.changes.iter().map(|it| it.signal).collect();
        let changed = signals.len();
        for id in &history.blamed {
            if !signals.contains(id) {
                signals.push(*id);
            }
        }
        let named = if signals.len() > MAX_NAMED_SIGNALS { &signals[..changed] } else { &signals };
        let names: Vec<&str> = named.iter().map(|&id| &*watchlist.signal(id).name).collect();
        // The previous change of a state marks where its story began. That of a count does not.
        let states = history
            .changes
            .iter()
            .filter(|change| watchlist.signal(change.signal).kind != SignalKind::Number);
        let since = states.map(|change| change.since).min().unwrap_or(Instant::ZERO);

        let (before, after) = (history.before.events(), history.after.events());
        let topic = Topic::new(changed_at, history.failed_at, &names, &before, &after);
        let before = pick(&before, &topic, since, &BEFORE);
        let after = pick(&after, &topic, centre, &AFTER);
        let close_up = close_up(since, centre, history.failed_at, &before, &after);
        let changes = history.changes.iter().map(|change| change_clue(change, watchlist));
        let clues = before.into_iter().chain(changes).chain(after).collect();
        Self { summary: summary(&history, watchlist), changed_at, signals, clues, close_up }
    }
}

fn last(mut clues: Vec<Clue>, count: usize) -> Vec<Clue> {
    clues.split_off(clues.len().saturating_sub(count))
}

/// The lines for one side of the change. Steps count however old they are, since a fault lasts.
fn pick(events: &[&Heard], topic: &Topic<'_>, since: Instant, budget: &Budget) -> Vec<Clue> {
    let of_rank = |rank: Rank| events.iter().copied().filter(move |event| event.rank == rank);
    let mut clues = last(fold(of_rank(Rank::Step)), budget.steps);

    let mut key_events = fold(of_rank(Rank::Key).filter(|event| event.at >= since));
    if key_events.len() < MIN_KEY_EVENTS {
        key_events = last(fold(of_rank(Rank::Key)), MIN_KEY_EVENTS);
    }
    clues.extend(last(key_events, budget.key_events));

    let details = of_rank(Rank::Detail)
        .filter(|event| (event.at >= since || topic.is_near(event)) && topic.concerns(event));
    let (losses, others): (Vec<&Heard>, Vec<&Heard>) = details.partition(|event| event.is_lost);
    clues.extend(last(fold(losses.into_iter()), budget.losses));
    clues.extend(last(fold(others.into_iter()), budget.other_details));
    clues.sort_by_key(|clue| clue.index);
    clues
}

fn change_clue(change: &Change, watchlist: &Watchlist) -> Clue {
    let Change { signal, at, to, .. } = *change;
    let text = format!("{} becomes {}", watchlist.signal(signal).name, watchlist.show(signal, to));
    let event = Event { at, source: "signal", text };
    Clue { event, kind: ClueKind::Change, count: 1, first_at: at, index: None }
}

fn summary(history: &History, watchlist: &Watchlist) -> String {
    let name = |id: SignalId| watchlist.signal(id).name.as_str();
    let mut sentences = Vec::new();
    if let Some(first) = history.changes.first() {
        let each = history.changes.iter().map(|&Change { signal, from, to, .. }| {
            let (from, to) = (watchlist.show(signal, from), watchlist.show(signal, to));
            format!("{} went from {from} to {to}", name(signal))
        });
        sentences.push(format!("{} at {}", listed(each.collect()), rounded(first.at)));
    }
    let constant = history.blamed.iter().filter(|&&id| history.never_changed(id));
    let constant: Vec<String> = constant.map(|&id| name(id).to_owned()).collect();
    let is_telling = history.blamed.len() <= MAX_NAMED_SIGNALS || history.changes.is_empty();
    if is_telling && history.failed_at > Instant::ZERO && !constant.is_empty() {
        sentences.push(format!("{} never changed", listed(constant)));
    }
    sentences.join("; ")
}

/// "a, b and c".
fn listed(mut items: Vec<String>) -> String {
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

/// From where the story of the change began to the change, or on to the failure if that is near or
/// something struck in between.
fn close_up(
    since: Instant,
    centre: Instant,
    failed_at: Instant,
    before: &[Clue],
    after: &[Clue],
) -> Range<Instant> {
    let is_cause = |clue: &&Clue| matches!(clue.kind, ClueKind::Step | ClueKind::Loss);
    let earlier = || before.iter().rev().filter(|clue| clue.first_at < centre);
    let latest_cause = earlier().find(is_cause).or_else(|| earlier().next());
    let from = match latest_cause {
        Some(clue) if since > Instant::ZERO && clue.kind == ClueKind::Loss => {
            since.min(clue.first_at)
        }
        _ if since > Instant::ZERO => since,
        Some(clue) => clue.first_at,
        None => Instant::ZERO,
    };
    let is_near = failed_at - centre <= centre - from;
    let to = if is_near || after.iter().any(|clue| is_cause(&clue)) { failed_at } else { centre };
    let margin = Duration::from_micros((to - from).as_micros() / 10).max(MIN_MARGIN);
    Instant::from_micros(from.as_micros().saturating_sub(margin.as_micros()))..to + margin
}
