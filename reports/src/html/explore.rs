//! The page of `explore`.

use maud::{Markup, html};
use sidetwin_scenarios::{Diagnosis, Exploration, Finding, Functions};

use super::{header, page, run, section, table};
use crate::Case;
use crate::explore::{UNTRACED_NOTE, count, extent, unreached};

/// The verdict, what was never reached, and the run of each finding.
pub fn explore(name: &str, exploration: &Exploration, findings: &[Case<'_>]) -> String {
    diagnosis(name, &exploration.clone().into(), findings)
}

/// The same as [`explore`], with all that a diagnosis adds. `cases` has the run of each of
/// [`Diagnosis::scenarios`].
pub fn diagnosis(name: &str, diagnosis: &Diagnosis, cases: &[Case<'_>]) -> String {
    let Exploration { runs, failed, findings, unrepeatable_jobs, .. } = &diagnosis.exploration;
    let warning = if unrepeatable_jobs.is_empty() {
        ""
    } else {
        " · DETERMINISM LOST: a run differed when made again"
    };
    let facts = format!(
        "{runs} runs with faults · {failed} broke an invariant · {}{warning}",
        count(findings.len(), "finding")
    );
    let known = html! {
        @for (known, case) in diagnosis.known.iter().zip(cases.iter().skip(findings.len())) {
            p { b { (known.name) } ": " (known.remedy) }
            (example(&known.finding, Some(known.finding.jobs), case, false))
        }
    };
    let body = html! {
        (header(diagnosis.passed(), name, &facts, html! {}))
        @for (index, (finding, case)) in findings.iter().zip(cases).enumerate() {
            (example(finding, diagnosis.cause_jobs.get(index).copied(), case, index == 0))
        }
        @for (invariant, jobs) in diagnosis.unexplained_jobs() {
            p { (count(jobs, "more run")) " broke " (invariant) " in other ways." }
        }
        @if !diagnosis.known.is_empty() {
            (section("Known flaws", "No firmware can cure these, so they fail nothing.", known))
        }
        (limits(diagnosis))
    };
    page(name, body)
}

fn example(finding: &Finding, jobs: Option<usize>, case: &Case<'_>, is_open: bool) -> Markup {
    html! {
        details open[is_open] {
            summary {
                b { (finding.invariant) }
                @if !finding.steps.is_empty() { " after " (finding.steps.join(" · ")) }
                @if let Some(extent) = extent(finding, jobs) { " (" (extent) ")" }
            }
            (run::body(case))
        }
    }
}

/// What the runs say nothing about.
fn limits(diagnosis: &Diagnosis) -> Markup {
    let row = |first: &str, second: &str| vec![first.to_owned(), second.to_owned()];
    let mut missed = vec![row("what", "which")];
    for (what, names) in unreached(diagnosis) {
        missed.extend(names.iter().map(|name| row(what, name)));
    }
    if diagnosis.functions == Functions::Untraced {
        missed.push(row("functions", UNTRACED_NOTE));
    }
    let mut unbreakable = vec![row("invariant", "why")];
    unbreakable.extend(diagnosis.unbreakable.iter().map(|(name, reason)| row(name, reason)));
    html! {
        @if unbreakable.len() > 1 {
            (section("Cannot break here", "These hold whatever the firmware does.", table(&unbreakable)))
        }
        @if missed.len() > 1 {
            (section("Never reached", "These runs say nothing about the following.", table(&missed)))
        }
    }
}
