//! The top of a run's page: what broke, and what led to it.

use maud::{Markup, html};
use sidetwin_scenarios::{Clue, ClueKind, Explanation, Run};
use sidetwin_sim_core::{CheckKind, Failure};

use super::{header, time};
use crate::{Case, text};

/// `explanations` are those of the first `failures` of the `subject`.
pub(super) fn verdict(
    case: &Case<'_>,
    subject: u32,
    failures: &[&Failure],
    explanations: &[Explanation],
) -> Markup {
    let (run, scenario) = (&case.run, case.run.scenario);
    let (noun, count) = scenario.subjects();
    let place = if count > 1 { format!(" in {noun} {subject}") } else { String::new() };
    let details = html! {
        @for (index, failure) in failures.iter().enumerate() {
            div.breach.intended[run.is_intended(failure)] {
                (failed_check(run, failure, &place))
                @if let Some(explanation) = explanations.get(index) { (cause(explanation, index)) }
            }
        }
        @for name in run.unbroken() {
            (remark(true, &format!("{name} held"), "The scenario says that it breaks."))
        }
        @for warning in run.warnings() {
            @let word = if scenario.is_strict() { "Strict" } else { "Warning" };
            (remark(scenario.is_strict(), &format!("{word}: {}", warning.kind.name()), &warning.text))
        }
        @if let Some(at) = run.interrupted_at {
            (remark(true, "Interrupted", &format!("The run was stopped at {at}.")))
        }
        @if let Some(diff) = &case.snapshot_diff { pre { (diff) } }
        pre { (case.repeat) }
    };
    let size = if run.is_fleet() { format!("{count} {noun}s · ") } else { String::new() };
    let (seed, digest) = (run.seed(), run.outcome.digest());
    let facts = format!("{size}{} · seed {seed} · digest {digest}", scenario.duration);
    header(case.passed(), &scenario.name, &facts, details)
}

fn remark(is_failure: bool, title: &str, details: &str) -> Markup {
    html! { div.breach.intended[!is_failure] { b { (title) } p { (details) } } }
}

fn failed_check(run: &Run<'_>, failure: &Failure, place: &str) -> Markup {
    let (check, values) = (run.check(failure), text::values(run, failure));
    let verb = if check.kind == CheckKind::Expectation { "failed" } else { "broke" };
    let as_stated = if run.is_intended(failure) { ", as the scenario says it does" } else { "" };
    html! {
        div.check {
            b { (check.name) " " (verb) " at " (failure.at) (place) (as_stated) }
            @if let CheckKind::Invariant { rule } = check.kind { p { "The rule: " (rule) "." } }
            @if !values.is_empty() { p.values { "Values then: " (values) } }
        }
    }
}

/// The first failure usually explains the rest, so theirs are folded.
fn cause(explanation: &Explanation, failure_index: usize) -> Markup {
    if explanation.summary.is_empty() && explanation.clues.is_empty() {
        return html! {};
    }
    html! {
        details.cause open[failure_index == 0] data-failure=(failure_index) {
            summary {
                @if explanation.summary.is_empty() { "What led to it" } @else { (explanation.summary) }
            }
            ol.clues { @for line in &explanation.clues { (clue(line)) } }
        }
    }
}

fn clue(clue: &Clue) -> Markup {
    let Clue { event, kind, first_at, index, .. } = clue;
    let class = match kind {
        ClueKind::Step => "step",
        ClueKind::Loss => "loss",
        ClueKind::Change => "change",
        _ => "event",
    };
    html! {
        li class=(class) data-first=(first_at.as_micros()) data-at=(event.at.as_micros())
            data-event=[*index] {
            (time(event.at)) " "
            span.source { (event.source) } " "
            span.text { (event.text) }
        }
    }
}
