//! Writes what the device did as the expectations of a scenario.
//!
//! They allow the twin as much slack as the comparison does. So the scenario fails where there is
//! a disagreement, and does not fail for the twin's luck on the link.

use std::ops::Range;

use sidetwin_sim_core::{Duration, Instant};

use super::aspect::{Aspect, Known, State};
use super::compare::{Difference, Steady, Track};
use super::home::SETTLE;
use crate::outline;

/// More would make each run slow, and the file unreadable.
const MOST: usize = 1_000;
/// At a change, the twin may still show the state before it, or already the one after.
const EDGE: Duration = Duration::from_secs(10);

struct Expectation {
    /// Whether the state must hold throughout `time`, or only at some moment of it.
    is_throughout: bool,
    time: Range<Instant>,
    state: Known,
}

/// `time` without a `margin` at each end, in whole seconds.
fn inside(time: &Range<Instant>, margin: Duration) -> Range<Instant> {
    let [from, until] = [time.start, time.end].map(|at| at.elapsed().as_secs());
    let at = |seconds| Instant::from(Duration::from_secs(seconds));
    at(from + margin.as_secs())..at(until.saturating_sub(margin.as_secs()))
}

impl Expectation {
    /// `None` for a state that is too brief to demand.
    fn of(steady: &Steady<'_>) -> Option<Self> {
        let core = inside(&steady.time, steady.slack);
        let is_throughout = !core.is_empty();
        let time = if is_throughout { core } else { inside(&steady.time, EDGE) };
        let lasts = steady.time.end - steady.time.start > SETTLE;
        lasts.then_some(Self { is_throughout, time, state: steady.state })
    }

    fn holds_in(&self, track: &Track) -> bool {
        let is_met = |(_, state): (_, State)| {
            self.state.iter().zip(state).all(|(wanted, value)| wanted.is_none_or(|it| it == value))
        };
        match self.is_throughout {
            true => track.during(self.time.clone()).all(is_met),
            // `Within` includes its last instant.
            false => track.during(self.time.start..self.time.end.successor()).any(is_met),
        }
    }

    fn line(&self) -> String {
        let values = Aspect::ALL.into_iter().zip(self.state);
        let parts: Vec<String> =
            values.filter_map(|(it, value)| Some(it.condition(value?))).collect();
        let form = if self.is_throughout { "During" } else { "Within" };
        let Range { start, end } = self.time;
        format!("        {form}(\"{start}\", \"{end}\", \"{}\"),\n", parts.join(" && "))
    }
}

/// The scenario `text` with expectations for the device's `states`.
pub(super) fn add(
    text: &str,
    states: &[Steady<'_>],
    differences: &[Difference<'_>],
    tracks: &[Track],
) -> String {
    let overlap = |one: &Range<Instant>, other: &Range<Instant>| {
        one.start < other.end && other.start < one.end
    };
    let (mut broken, mut held) = (Vec::new(), Vec::new());
    for expectation in states.iter().filter_map(Expectation::of) {
        let runs = tracks.iter().filter(|track| expectation.holds_in(track)).count();
        if runs == tracks.len() {
            held.push(expectation);
        } else if runs == 0 && differences.iter().any(|it| overlap(&it.time, &expectation.time)) {
            broken.push(expectation);
        }
    }
    // A difference can lie in the margins, or span several brief states.
    for Difference { aspect, device, time, .. } in differences.iter().take(MOST) {
        if !broken.iter().any(|expectation| overlap(time, &expectation.time)) {
            let state = Aspect::ALL.map(|it| (it == *aspect).then_some(*device));
            broken.push(Expectation { is_throughout: false, time: inside(time, EDGE), state });
        }
    }
    let count = broken.len() + held.len();
    let mut kept: Vec<Expectation> = broken.into_iter().chain(held).take(MOST).collect();
    kept.sort_by_key(|expectation| expectation.time.start);
    let remark = match count {
        0 => return text.to_owned(),
        1..=MOST => "What the device did.".to_owned(),
        _ => format!("What the device did: {MOST} of its {count} states, the disagreements first."),
    };
    let lines: String = kept.iter().map(Expectation::line).collect();
    insert(text, &format!("\n        // {remark}\n{lines}"))
}

/// Puts `lines` into the field `expect`, which the user may have set already.
fn insert(text: &str, lines: &str) -> String {
    let field = outline::group(text, 0..text.len()).and_then(|fields| fields.get("expect"));
    match field.and_then(|field| outline::group(text, field)) {
        Some(list) => [&text[..list.inside], lines, "        ", &text[list.inside..]].concat(),
        None => {
            let (fields, end) = text.split_at(text.rfind(')').unwrap_or(text.len()));
            format!("{fields}    expect: [{lines}    ],\n{end}")
        }
    }
}
