//! Folds repeated events into one line.

use std::collections::BTreeMap;

use sidetwin_sim_core::{Duration, Instant};

use super::history::{Heard, Rank};
use super::{Clue, ClueKind, Event};

/// What the events of one line have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    /// They are losses of the message with this name.
    Loss(String),
    /// They have this source, and this text but for its numbers.
    Text(&'static str, String),
}

fn likeness(event: &Heard) -> Likeness {
    let lost = event.frame.as_ref().filter(|_| event.is_lost);
    match lost.and_then(|frame| frame.decode()) {
        Some(message) => Likeness::Loss(message.name),
        // The numbers in a step say what it does.
        None if event.rank == Rank::Step => Likeness::Text(event.source, event.text.clone()),
        None => Likeness::Text(event.source, without_numbers(&event.text)),
    }
}

/// Leaves out numbers, in hex too, but not the digits of a name such as `node1`.
fn without_numbers(text: &str) -> String {
    let is_number = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_digit())
            || (word.len() >= 4 && word.chars().all(|c| c.is_ascii_hexdigit()))
    };
    let words = text.split(|c: char| !c.is_alphanumeric());
    words.filter(|word| !is_number(word)).collect::<Vec<_>>().join(" ")
}

/// Cuts a time to the millisecond, which is all that a reader can use.
pub(super) fn rounded(at: Instant) -> Duration {
    Duration::from_millis(at.elapsed().as_millis())
}

/// A line for each group of like `events`, in the order of each group's last.
pub(super) fn fold<'a>(events: impl Iterator<Item = &'a Heard>) -> Vec<Clue> {
    let mut groups = BTreeMap::<Likeness, Vec<&Heard>>::new();
    for event in events {
        groups.entry(likeness(event)).or_default().push(event);
    }
    let mut clues = Vec::new();
    for (likeness, events) in &groups {
        match (likeness, &events[..]) {
            (Likeness::Loss(name), [first, ..]) if events.iter().any(|it| it.way != first.way) => {
                clues.extend(losses_by_way(name, events));
            }
            // Two that differ are no pattern yet, and the difference may be the point.
            (Likeness::Text(..), [first, second]) if first.text != second.text => {
                clues.extend([clue(likeness, &[*first]), clue(likeness, &[*second])]);
            }
            _ => clues.push(clue(likeness, events)),
        }
    }
    clues.sort_by_key(|clue| clue.index);
    clues
}

/// Messages of one name that were lost between different parties get a line for each way.
fn losses_by_way(name: &str, losses: &[&Heard]) -> Vec<Clue> {
    let mut groups = BTreeMap::<String, Vec<&Heard>>::new();
    for &loss in losses {
        let name = loss.way.as_ref().map_or(name.to_owned(), |way| format!("{name} {way}"));
        groups.entry(name).or_default().push(loss);
    }
    groups.into_iter().map(|(name, losses)| clue(&Likeness::Loss(name), &losses)).collect()
}

fn clue(likeness: &Likeness, events: &[&Heard]) -> Clue {
    let (first, last, count) = (events[0], events[events.len() - 1], events.len());
    let since =
        if first.at < last.at { format!(" since {}", rounded(first.at)) } else { String::new() };
    let text = match likeness {
        _ if count == 1 => last.text.clone(),
        Likeness::Loss(name) => format!("{name} lost {count} times{since}{}", causes(events)),
        Likeness::Text(..) if events.iter().all(|event| event.text == last.text) => {
            format!("{} ({count} times{since})", last.text)
        }
        Likeness::Text(..) => format!("{} (and {} like it{since})", last.text, count - 1),
    };
    let kind = match last.rank {
        _ if last.is_lost => ClueKind::Loss,
        Rank::Step => ClueKind::Step,
        Rank::Key | Rank::Detail => ClueKind::Event,
    };
    let event = Event { at: last.at, source: last.source, text };
    Clue { event, kind, count, first_at: first.at, index: Some(last.index) }
}

/// Why the transmissions were lost, the commonest cause first.
fn causes(losses: &[&Heard]) -> String {
    let mut counts = BTreeMap::<&str, usize>::new();
    for cause in losses.iter().filter_map(|loss| loss.frame.as_ref()?.loss.as_deref()) {
        *counts.entry(cause).or_default() += 1;
    }
    let mut counts: Vec<(&str, usize)> = counts.into_iter().collect();
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    match counts[..] {
        [] => String::new(),
        [(cause, count)] if count == losses.len() => format!(": {cause}"),
        _ => {
            let each = counts.iter().map(|(cause, count)| format!("{cause} ({count})"));
            format!(": {}", each.collect::<Vec<_>>().join("; "))
        }
    }
}
