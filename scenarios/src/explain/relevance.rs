//! Tells the traffic that bears on a change from the traffic that merely went on at the time.
//!
//! The engine knows no product, so it goes by names and by frequency. `ota.state` makes events
//! relevant that come from the source `ota` or have the word "OTA". A kind of frame that goes on
//! all the time needs a better reason to be shown, and so does a loss that a retry made good.

use std::collections::BTreeMap;

use sidetwin_sim_core::Instant;

use super::history::{Heard, Rank, part};

/// A kind of frame is common from this share of all frames on.
const COMMON_PERCENT: usize = 20;
/// A kind of frame that came less often than this is neither common nor lasting.
const MIN_COUNT: usize = 4;
/// So many events before the change are close enough to count whatever they are called.
const NEAR_EVENTS: u64 = 12;

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

fn mentions(text: &str, wanted: &[&str]) -> bool {
    words(text).any(|word| wanted.iter().any(|wanted| word.eq_ignore_ascii_case(wanted)))
}

fn kind(event: &Heard) -> Option<String> {
    Some(event.frame.as_ref()?.decode()?.kind)
}

/// How usual a kind of frame is.
#[derive(Clone, Copy, Default)]
struct Habit {
    /// It makes up much of the traffic.
    is_common: bool,
    /// It has come and gone for most of the time before the failure.
    is_lasting: bool,
}

/// What the usual traffic is, and what got through.
struct Traffic<'a> {
    habits: BTreeMap<String, Habit>,
    /// The index of the last event in which a source saw these bytes get through.
    delivered: BTreeMap<(&'static str, &'a [u8]), u64>,
}

impl<'a> Traffic<'a> {
    fn new(events: &[&'a Heard], failed_at: Instant) -> Self {
        let mut traffic = Self { habits: BTreeMap::new(), delivered: BTreeMap::new() };
        let mut times_by_kind = BTreeMap::<String, Vec<Instant>>::new();
        for &event in events {
            if let Some(frame) = event.frame.as_ref().filter(|_| !event.is_lost) {
                traffic.delivered.insert((event.source, &frame.bytes), event.index);
            }
            if let Some(kind) = kind(event) {
                times_by_kind.entry(kind).or_default().push(event.at);
            }
        }
        let frames: usize = times_by_kind.values().map(Vec::len).sum();
        times_by_kind.retain(|_, times| times.len() >= MIN_COUNT);
        // Of a long run, only the last details are known.
        let first = events.iter().find(|event| event.rank == Rank::Detail);
        let known = failed_at - first.map_or(Instant::ZERO, |event| event.at);
        for (kind, times) in times_by_kind {
            let is_common = times.len() * 100 >= frames * COMMON_PERCENT;
            let is_lasting = (times[times.len() - 1] - times[0]) * 2 >= known;
            traffic.habits.insert(kind, Habit { is_common, is_lasting });
        }
        traffic
    }

    fn habit(&self, event: &Heard) -> Habit {
        kind(event).and_then(|kind| self.habits.get(&kind).copied()).unwrap_or_default()
    }

    /// Whether the bytes of a loss got through later, or just before, as when only an ack is lost.
    fn was_made_good(&self, loss: &Heard) -> bool {
        let Some(frame) = &loss.frame else { return false };
        let delivery = self.delivered.get(&(loss.source, &frame.bytes[..]));
        delivery.is_some_and(|index| index + NEAR_EVENTS >= loss.index)
    }

    /// Whether a message was lost for good, and is not of the kind that goes on all the time.
    fn stands_out(&self, loss: &Heard) -> bool {
        let Habit { is_common, is_lasting } = self.habit(loss);
        !(self.was_made_good(loss) || (is_common && is_lasting))
    }
}

/// Which of the losses that have no other claim to a line get one, for want of a better lead.
#[derive(Clone, Copy)]
enum Fallback {
    None,
    LostForGood,
    All,
}

/// What a change is about.
pub(super) struct Topic<'a> {
    changed_at: Option<Instant>,
    /// The index of the last event before the change.
    index: u64,
    /// The words of the signals' names.
    words: Vec<&'a str>,
    /// The parts that the signals belong to.
    parts: Vec<&'a str>,
    /// The sources of the steps and key events that came with the change.
    sources: Vec<&'static str>,
    traffic: Traffic<'a>,
    fallback: Fallback,
}

impl<'a> Topic<'a> {
    /// The topic of a change of the signals `names`, between the events `before` and `after`. If
    /// nothing changed, the failure takes the change's place.
    pub fn new(
        changed_at: Option<Instant>,
        failed_at: Instant,
        names: &[&'a str],
        before: &[&'a Heard],
        after: &[&'a Heard],
    ) -> Self {
        let centre = changed_at.unwrap_or(failed_at);
        let story = || before.iter().filter(|it| it.at == centre && it.rank != Rank::Detail);
        let words: Vec<&str> = names.iter().copied().flat_map(words).collect();
        let events = [before, after].concat();
        let traffic = Traffic::new(&events, failed_at);
        let losses = || events.iter().filter(|event| event.is_lost);
        let fallback = if losses().any(|loss| mentions(&loss.text, &words)) {
            Fallback::None
        } else if story().next().is_none() {
            Fallback::All
        } else if story().any(|event| event.rank == Rank::Step)
            || losses().any(|loss| traffic.stands_out(loss))
        {
            Fallback::None
        } else {
            Fallback::LostForGood
        };
        Self {
            changed_at,
            index: before.last().map_or(0, |event| event.index),
            words,
            parts: names.iter().copied().map(part).collect(),
            sources: story().map(|event| event.source).collect(),
            traffic,
            fallback,
        }
    }

    /// Whether `event` came just before the change.
    pub fn is_near(&self, event: &Heard) -> bool {
        event.index <= self.index && self.index - event.index < NEAR_EVENTS
    }

    /// Whether a detail is worth a line.
    pub fn concerns(&self, event: &Heard) -> bool {
        let is_named = mentions(&event.text, &self.words);
        let is_from_part = mentions(event.source, &self.parts);
        let is_from_source = self.sources.contains(&event.source);
        if event.is_lost {
            let is_lead = match self.fallback {
                Fallback::None => self.traffic.stands_out(event),
                Fallback::LostForGood => !self.traffic.was_made_good(event),
                Fallback::All => true,
            };
            return is_named || is_from_part || is_from_source || is_lead;
        }
        let habit = self.traffic.habit(event);
        if self.sources.is_empty() && Some(event.at) == self.changed_at {
            // The story says nothing about the change, so the details of its instant must.
            true
        } else if event.frame.is_none() {
            let is_close = self.is_near(event) || event.index > self.index;
            is_from_part || mentions(&event.text, &self.parts) || (is_from_source && is_close)
        } else if habit.is_common || habit.is_lasting {
            is_named && is_from_part
        } else {
            is_named || self.is_near(event)
        }
    }
}
