//! Device and twin over time, for a drawing.

use std::ops::Range;

use sidetwin_protocol::telemetry::flag;
use sidetwin_sim_core::{Duration, Instant};

use super::aspect::{Aspect, flag_names};
use super::compare::{Steady, Track};
use super::home::Report;

/// One thing that device and twin both show.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lane {
    /// `call`, or the aspect as a [`Disagreement`](super::Disagreement) names it.
    pub name: &'static str,
    /// What the device reports, in time order. Where nothing is known there is no span.
    pub device: Vec<Span>,
    /// What the twin does under the scenario's seed. Empty for `call`, which the twin is given.
    pub twin: Vec<Span>,
}

/// A time in which a [`Lane`] has one value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Span {
    /// When, in the scenario.
    pub time: Range<Instant>,
    /// The value, which is 0 at rest.
    pub value: u8,
    /// The value in a word or two.
    pub label: String,
}

/// Joins neighbours of the same value.
fn spans(
    values: impl Iterator<Item = (Range<Instant>, u8)>,
    label: impl Fn(u8) -> String,
) -> Vec<Span> {
    let mut spans: Vec<Span> = Vec::new();
    for (time, value) in values.filter(|(time, _)| !time.is_empty()) {
        match spans.last_mut() {
            Some(last) if (last.time.end, last.value) == (time.start, value) => {
                last.time.end = time.end;
            }
            _ => spans.push(Span { time, value, label: label(value) }),
        }
    }
    spans
}

/// The calls, and each aspect that was compared.
pub(super) fn all(
    reports: &[Report],
    states: &[Steady<'_>],
    twin: &Track,
    duration: Duration,
) -> Vec<Lane> {
    let calls = reports.iter().map(|it| (it.at..it.until, it.telemetry.flags & flag::CALLS));
    let label = |calls| if calls == 0 { "none".to_owned() } else { flag_names(calls).join(", ") };
    let mut lanes = vec![Lane { name: "call", device: spans(calls, label), twin: Vec::new() }];
    for aspect in Aspect::ALL {
        let (index, label) = (aspect as usize, |value| aspect.label(value));
        let device = states.iter().filter_map(|it| Some((it.time.clone(), it.state[index]?)));
        let twin = twin.during(Instant::ZERO..duration.into());
        let twin = spans(twin.map(|(time, state)| (time, state[index])), label);
        lanes.push(Lane { name: aspect.name(), device: spans(device, label), twin });
    }
    lanes.retain(|lane| !lane.device.is_empty());
    lanes
}
