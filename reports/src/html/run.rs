//! The page of `run`.

use maud::{Markup, html};
use sidetwin_scenarios::{Lane, Run, Skipped};
use sidetwin_sim_core::{CheckKind, Duration, Failure, Instant, SignalKind};

use super::charts::{self, Curve, Scale};
use super::lanes::{Track, legends, timeline};
use super::recording::Recording;
use super::{badge, grid, header, messages, page, section, table};
use crate::{Case, text};

/// How much is shown before and after a failure, close up.
const CLOSE_UP: (Duration, Duration) = (Duration::from_secs(40), Duration::from_secs(20));
const MAX_LANES: usize = 24;
const MAX_BREACHES: usize = 10;
const MAX_SOURCE_BYTES: usize = 50_000;
const TIMELINE_HINT: &str = "A lighter bar was set for part of the time. A number's area is its \
    mean, and the line its peak. Signals that never changed are left out.";

/// One scenario in full, or several with the failed ones first and open.
pub fn runs(cases: &[Case<'_>]) -> String {
    runs_and_skips(cases, &[])
}

/// The same as [`runs`], with a table of the scenarios that could not run.
pub fn runs_and_skips(cases: &[Case<'_>], skipped: &[Skipped]) -> String {
    if let ([case], []) = (cases, skipped) {
        return page(&case.run.scenario.name, body(case));
    }
    let (passed, failed): (Vec<&Case<'_>>, Vec<_>) = cases.iter().partition(|case| case.passed());
    let mut title = format!("{} passed, {} failed", passed.len(), failed.len());
    if !skipped.is_empty() {
        title += &format!(", {} skipped", skipped.len());
    }
    let mut skips = vec![vec!["scenario".to_owned(), "reason".to_owned()]];
    skips.extend(skipped.iter().map(|skip| vec![skip.origin.clone(), skip.reason.clone()]));
    let list = html! {
        (header(failed.is_empty(), &title, "Open a scenario to see its run.", html! {}))
        @for case in failed.iter().chain(&passed) {
            details open[!case.passed()] {
                summary { (badge(case.passed())) (case.run.scenario.name) }
                (body(case))
            }
        }
        @if !skipped.is_empty() {
            (section("Skipped", "These cannot run on this image.", table(&skips)))
        }
    };
    page(&title, list)
}

pub(super) fn body(case: &Case<'_>) -> Markup {
    let (run, scenario) = (&case.run, case.run.scenario);
    let subject = run.featured_subject();
    let mut failures: Vec<&Failure> = run
        .failures()
        .filter(|(number, _)| *number == subject)
        .map(|(_, failure)| failure)
        .collect();
    failures.sort_by_key(|failure| run.is_intended(failure));
    failures.truncate(MAX_BREACHES);

    let mut rows = vec![vec!["signal".to_owned(), "value".to_owned()]];
    rows.extend(
        text::final_values(run).into_iter().map(|(name, value)| vec![name.to_owned(), value]),
    );
    let hint = if run.is_fleet() { "Numbers are summed, and true values counted." } else { "" };
    let source = &scenario.source.text;
    let source = &source[..source.floor_char_boundary(MAX_SOURCE_BYTES)];
    html! {
        (verdict(case, &failures))
        @if run.is_fleet() { (fleet(run)) }
        (story(run, subject, &failures))
        (section("At the end", hint, table(&rows)))
        (section("Scenario", &scenario.source.origin, html! { pre { (source) } }))
    }
}

/// A box in the header, which says what went wrong.
fn breach(intended: bool, title: &str, details: &str) -> Markup {
    html! { div.breach.intended[intended] { b { (title) } p { (details) } } }
}

fn failed_check(run: &Run<'_>, failure: &Failure) -> Markup {
    let (check, values) = (run.check(failure), text::values(run, failure));
    match check.kind {
        CheckKind::Expectation => {
            breach(false, &format!("{} failed at {}", check.name, failure.at), &values)
        }
        CheckKind::Invariant { rule } => {
            let intended = run.is_intended(failure);
            let as_stated = if intended { ", as the scenario says it does" } else { "" };
            let title = format!("{} broke at {}{as_stated}", check.name, failure.at);
            breach(intended, &title, &format!("The rule: {rule}. Then: {values}"))
        }
    }
}

fn verdict(case: &Case<'_>, failures: &[&Failure]) -> Markup {
    let (run, scenario) = (&case.run, case.run.scenario);
    let details = html! {
        @for failure in failures { (failed_check(run, failure)) }
        @for name in run.unbroken() {
            (breach(false, &format!("{name} held"), "The scenario says that it breaks."))
        }
        @for warning in run.warnings() {
            @let word = if scenario.is_strict() { "Strict" } else { "Warning" };
            (breach(!scenario.is_strict(), &format!("{word}: {}", warning.kind.name()), &warning.text))
        }
        @if let Some(at) = run.interrupted_at {
            (breach(false, "Interrupted", &format!("What finished ran for {at}.")))
        }
        @if let Some(diff) = &case.snapshot_diff { pre { (diff) } }
        pre { (case.repeat) }
    };
    let size = match scenario.subjects() {
        (noun, count) if run.is_fleet() => format!("{count} {noun}s · "),
        _ => String::new(),
    };
    let facts = format!(
        "{size}{} · seed {} · digest {}",
        scenario.duration,
        run.seed(),
        run.outcome.digest()
    );
    header(case.passed(), &scenario.name, &facts, details)
}

fn fleet(run: &Run<'_>) -> Markup {
    let (scenario, subjects) = (run.scenario, &run.outcome.subjects);
    let nouns = format!("{}s", scenario.subjects().0);
    let is_notable =
        |id| scenario.notable_signals().any(|signal| signal == scenario.watchlist.signal(id));
    let shares = run.shares.iter().filter(|(id, counts)| is_notable(*id) && *counts != [0; _]);
    let curve = |counts: &[u32]| -> Curve {
        let point = |(sample, &count): (usize, &u32)| {
            (scenario.sample_time(sample), 100.0 * f64::from(count) / subjects.len() as f64)
        };
        counts
            .iter()
            .enumerate()
            .map(point)
            .filter(|(at, _)| *at <= run.end())
            .map(|(at, percent)| (at.as_micros() as f64, [percent; 3]))
            .collect()
    };
    let time = Scale::of_time(&(Instant::ZERO..run.end()), 7);
    let mut figures: Vec<Markup> = shares
        .map(|(id, counts)| {
            charts::curves(
                &format!("% of {nouns} with {}", scenario.watchlist.signal(*id).name),
                "time",
                &time,
                100.0,
                &[curve(counts)],
            )
        })
        .collect();
    for (id, signal) in scenario
        .watchlist
        .published()
        .filter(|(id, signal)| signal.kind == SignalKind::Number && is_notable(*id))
    {
        let values: Vec<f64> = subjects.iter().map(|subject| subject.values[id]).collect();
        if values.iter().any(|&value| value != values[0]) {
            figures.push(charts::histogram(&signal.name, &nouns, &values));
        }
    }
    let worst = run.worst().map(|(number, reason)| {
        format!("The worst is {} {number}: {reason}. Its run follows.", scenario.subjects().0)
    });
    section("The fleet", &worst.unwrap_or_default(), grid(&figures))
}

/// The timeline and the messages of one subject.
fn story(run: &Run<'_>, subject: u32, failures: &[&Failure]) -> Markup {
    let (scenario, picture) = (run.scenario, run.scenario.picture());
    let mut lanes = picture.lanes;
    let watchlist = &scenario.watchlist;
    let expected = watchlist
        .published()
        .filter(|(_, signal)| scenario.expected_signals().any(|expected| expected == *signal))
        .map(|(id, _)| id);
    let blamed: Vec<_> =
        failures.iter().flat_map(|failure| run.check(failure).reads.iter().copied()).collect();
    for signal in blamed.iter().copied().chain(expected) {
        if lanes.len() < MAX_LANES && lanes.iter().all(|lane| lane.signal != signal) {
            lanes.push(Lane { signal, limit: None });
        }
    }
    let focus = failures.first().map(|failure| failure.at);
    let mut recording = Recording::new(lanes.iter().map(|lane| lane.signal), focus);
    run.replay(subject, &mut recording);
    let tracks = lanes.iter().map(|lane| Track {
        lane,
        signal: watchlist.signal(lane.signal),
        changes: &recording.changes[&lane.signal],
    });
    let tracks: Vec<Track<'_>> = tracks
        .filter(|track| track.changes.len() > 1 || blamed.contains(&track.lane.signal))
        .collect();

    let times: Vec<Instant> = failures.iter().map(|failure| failure.at).collect();
    let whole = html! { (timeline(&tracks, Instant::ZERO..run.end(), &times)) (legends(&tracks)) };
    let close_up = focus.filter(|_| scenario.duration > CLOSE_UP.0 * 3).map(|at| {
        let from = Instant::from_micros(at.as_micros().saturating_sub(CLOSE_UP.0.as_micros()));
        timeline(&tracks, from..run.end().min(at + CLOSE_UP.1), &times)
    });
    let (shown, all) = (recording.rows.len() as u64, recording.all_rows);
    let hint = match focus {
        _ if shown == all => "Every message and key event.".to_owned(),
        Some(_) => {
            format!("The last {shown} messages and key events before the failure, of {all}.")
        }
        None => {
            format!("The first {shown} messages and key events, of {all}; --trace has them all.")
        }
    };
    html! {
        (section("Timeline", TIMELINE_HINT, whole))
        @if let Some(close_up) = close_up {
            (section("Close up", "The moments around the failure.", close_up))
        }
        (section("Messages", &hint, messages::chart(&picture.parties, recording.rows.iter())))
    }
}
