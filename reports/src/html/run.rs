//! The page of `run`.

use maud::{Markup, html};
use sidetwin_scenarios::{Run, Skipped};
use sidetwin_sim_core::{Failure, Instant, SignalKind};

use super::charts::{self, Curve, Scale};
use super::story::story;
use super::verdict::verdict;
use super::{badge, grid, header, page, section, table};
use crate::{Case, text};

const MAX_BREACHES: usize = 10;
const MAX_SOURCE_BYTES: usize = 50_000;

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
    let explained = &failures[..failures.len().min(text::EXPLAINED_BREACHES)];
    let explanations = run.explain(subject, explained);

    let mut rows = vec![vec!["signal".to_owned(), "value".to_owned()]];
    rows.extend(
        text::final_values(run).into_iter().map(|(name, value)| vec![name.to_owned(), value]),
    );
    let hint = if run.is_fleet() { "Numbers are summed, and true values counted." } else { "" };
    let source = &scenario.source.text;
    let source = &source[..source.floor_char_boundary(MAX_SOURCE_BYTES)];
    html! {
        article.run {
            (verdict(case, subject, &failures, &explanations))
            // After a failure its cause matters most, and otherwise how the fleet fared.
            @if run.is_fleet() && failures.is_empty() { (fleet(run)) }
            (story(run, subject, &failures, &explanations))
            @if run.is_fleet() && !failures.is_empty() { (fleet(run)) }
            (section("At the end", hint, table(&rows)))
            (section("Scenario", &scenario.source.origin, html! { pre { (source) } }))
        }
    }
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
        let noun = scenario.subjects().0;
        format!("The timeline shows {noun} {number}, which fared worst: {reason}.")
    });
    section("The fleet", &worst.unwrap_or_default(), grid(&figures))
}
