//! The timeline and the messages of one subject: still charts, and the viewer's data.

use std::ops::Range;

use maud::{Markup, html};
use sidetwin_scenarios::{Explanation, Lane, Run};
use sidetwin_sim_core::{Failure, Instant, Level, SignalId};

use super::lanes::{Track, legends, timeline};
use super::recording::{Recording, Row};
use super::viewer::{self, Content};
use super::{messages, section};
use crate::parties::Parties;

const MAX_LANES: usize = 24;
/// More rows than this make a still message chart no clearer.
const MAX_STILL_ROWS: usize = 60;
const TIMELINE_HINT: &str = "A pale bar means that the signal was on for only part of that time. \
    For a number, the area shows its mean and the line its peak. Signals that stayed at zero are \
    left out.";

/// `explanations` are those of the first `failures`.
pub(super) fn story(
    run: &Run<'_>,
    subject: u32,
    failures: &[&Failure],
    explanations: &[Explanation],
) -> Markup {
    let watchlist = &run.scenario.watchlist;
    let first = failures.first().zip(explanations.first());
    let focus = first.map(|(failure, explanation)| explanation.changed_at.unwrap_or(failure.at));
    let mut recording = Recording::new(watchlist.published().map(|(id, _)| id), focus);
    run.replay(subject, &mut recording);

    let lanes = lanes(run, explanations, &recording);
    let track = |lane| track(run, lane, &recording);
    let tracks: Vec<Track<'_>> = lanes.iter().map(track).collect();
    let parties = Parties::of(run.scenario).names(recording.parties());
    let times: Vec<Instant> = failures.iter().map(|failure| failure.at).collect();
    let whole = html! { (timeline(&tracks, Instant::ZERO..run.end(), &times)) (legends(&tracks)) };
    let close_up = first.and_then(|(_, explanation)| close_up(run, explanation));
    let (rows, hint) = still_rows(&recording);
    let content = Content {
        run,
        subject,
        failures,
        explanations,
        lanes: &lanes,
        parties: &parties,
        recording: &recording,
    };
    html! {
        (viewer::data(&content))
        div.still {
            @if let Some(span) = close_up {
                (section("Close-up", "The time that led to the failure.", timeline(&tracks, span, &times)))
            }
            (section("Timeline", TIMELINE_HINT, whole))
            (section("Messages", &hint, messages::chart(&parties, rows.into_iter())))
        }
    }
}

fn track<'a>(run: &Run<'a>, lane: &'a Lane, recording: &'a Recording) -> Track<'a> {
    let signal = run.scenario.watchlist.signal(lane.signal);
    Track { lane, signal, changes: &recording.changes[&lane.signal] }
}

/// The signals that are to blame, then those of the system's picture and of the expectations that
/// were ever set. Of those, the ones that change in the close-up come first.
fn lanes(run: &Run<'_>, explanations: &[Explanation], recording: &Recording) -> Vec<Lane> {
    let (scenario, pictured) = (run.scenario, run.scenario.picture().lanes);
    let blamed = explanations.iter().flat_map(|explanation| explanation.signals.iter().copied());
    let expected = scenario
        .watchlist
        .published()
        .filter(|(_, signal)| scenario.expected_signals().any(|expected| expected == *signal));
    let is_set = |id: &SignalId| {
        recording.changes.get(id).is_some_and(|changes| changes[..] != [(Instant::ZERO, 0.0)])
    };
    let others = pictured.iter().map(|lane| lane.signal).chain(expected.map(|(id, _)| id));
    let mut others: Vec<SignalId> = others.filter(is_set).collect();
    if let Some(Explanation { close_up, .. }) = explanations.first() {
        let is_inside = |(at, _): &(Instant, f64)| close_up.start < *at && *at < close_up.end;
        others.sort_by_cached_key(|id| !recording.changes[id].iter().any(is_inside));
    }
    let mut lanes: Vec<Lane> = Vec::new();
    for signal in blamed.chain(others) {
        if lanes.len() < MAX_LANES && lanes.iter().all(|lane| lane.signal != signal) {
            let limit = pictured.iter().find(|lane| lane.signal == signal).and_then(|it| it.limit);
            lanes.push(Lane { signal, limit });
        }
    }
    lanes
}

/// The close-up of an explanation, unless it is most of the run anyway.
fn close_up(run: &Run<'_>, explanation: &Explanation) -> Option<Range<Instant>> {
    let span = explanation.close_up.start..explanation.close_up.end.min(run.end());
    let length_us = (span.end - span.start).as_micros();
    (length_us > 0 && length_us < run.end().as_micros() / 4 * 3).then_some(span)
}

/// The messages and key events up to the focus, or else the first, and a caption for them.
fn still_rows(recording: &Recording) -> (Vec<&Row>, String) {
    let is_charted = |row: &&Row| row.hop.is_some() || row.level == Level::Key;
    let mut rows: Vec<&Row> = recording.rows.iter().filter(is_charted).collect();
    if rows.len() <= MAX_STILL_ROWS && recording.all_rows == recording.rows.len() as u64 {
        return (rows, "Every message and key event.".to_owned());
    }
    let until = rows.partition_point(|row| recording.focus.is_some_and(|focus| row.at <= focus));
    rows.drain(..until.saturating_sub(MAX_STILL_ROWS));
    rows.truncate(MAX_STILL_ROWS);
    let which = if recording.focus.is_some() { "that led to the failure" } else { "at the start" };
    let hint = format!(
        "The {} messages and key events {which}. With JavaScript on, this page shows the rest.",
        rows.len()
    );
    (rows, hint)
}
