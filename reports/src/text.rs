//! A run's verdict, for a terminal.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};

use sidetwin_scenarios::{Breach, ClueKind, Event, Explanation, Run, Skipped};
use sidetwin_sim_core::{CheckKind, Failure, Signal};

use crate::totals;

/// Explaining a subject costs a second run, and the first breaches usually explain the rest.
pub(crate) const EXPLAINED_BREACHES: usize = 3;

/// Users' text with its control characters escaped, so that it cannot steer the terminal.
pub fn plain(text: &str) -> impl Display {
    fmt::from_fn(move |f| {
        text.chars().try_for_each(|c| {
            if c.is_control() { c.escape_default().fmt(f) } else { write!(f, "{c}") }
        })
    })
}

/// One line if the run passed. If not, what broke, when and after what, and `repeat`, the command
/// that runs it again.
pub fn verdict(run: &Run<'_>, repeat: &str) -> impl Display {
    fmt::from_fn(move |f| {
        let scenario = run.scenario;
        let word = if run.passed() {
            "pass"
        } else if run.interrupted_at.is_some() {
            "STOP"
        } else {
            "FAIL"
        };
        write!(f, "{word}  {}", plain(&scenario.source.origin))?;
        if scenario.name != scenario.source.stem() {
            write!(f, ": {}", plain(&scenario.name))?;
        }
        if run.passed() && !scenario.violates.is_empty() {
            write!(f, " (breaks {}, as it says)", run.violated().join(", "))?;
        }
        writeln!(f)?;
        if let Some(reached) = run.interrupted_at {
            let (noun, count) = scenario.subjects();
            writeln!(
                f,
                "  interrupted: {} of {count} {noun}s ran for {reached}",
                run.outcome.subjects.len()
            )?;
        }
        let breaches = run.breaches();
        let explanations = explanations(run, &breaches);
        for (index, breach) in breaches.iter().enumerate() {
            write_breach(f, run, breach)?;
            if let Some(explanation) = explanations.get(&index) {
                let above = index.checked_sub(1).and_then(|above| explanations.get(&above));
                write_explanation(f, explanation, above)?;
            }
        }
        for name in run.unbroken() {
            writeln!(f, "  invariant {name} held, but `violates` says that it breaks")?;
        }
        for warning in run.warnings() {
            let word = if scenario.is_strict() { "strict" } else { "warning" };
            writeln!(f, "  {word}, {}", plain(&warning.to_string()))?;
        }
        if run.passed() { Ok(()) } else { writeln!(f, "  repeat with: {}", plain(repeat)) }
    })
}

/// The line for a scenario that could not run.
pub fn skipped(skip: &Skipped) -> String {
    format!("skip  {}: {}\n", plain(&skip.origin), plain(&skip.reason))
}

fn write_breach(f: &mut fmt::Formatter<'_>, run: &Run<'_>, breach: &Breach<'_>) -> fmt::Result {
    let (check, at) = (run.check(breach.failure), breach.failure.at);
    match check.kind {
        CheckKind::Expectation => write!(f, "  expectation {} failed at {at}", check.name)?,
        CheckKind::Invariant { .. } => write!(f, "  invariant {} broke at {at}", check.name)?,
    }
    if run.is_fleet() {
        let (noun, count) = run.scenario.subjects();
        write!(f, " in {noun} {} (and {} more of {count})", breach.subject, breach.subjects - 1)?;
    }
    writeln!(f)?;
    if !check.reads.is_empty() {
        writeln!(f, "    values then: {}", values(run, breach.failure))?;
    }
    match check.kind {
        CheckKind::Expectation => Ok(()),
        CheckKind::Invariant { rule } => writeln!(f, "    the rule: {rule}"),
    }
}

/// The explanations of the first breaches, by their position.
fn explanations(run: &Run<'_>, breaches: &[Breach<'_>]) -> BTreeMap<usize, Explanation> {
    let count = if run.interrupted_at.is_some() { 0 } else { EXPLAINED_BREACHES };
    let first = || breaches.iter().take(count).enumerate();
    let subjects: BTreeSet<u32> = first().map(|(_, breach)| breach.subject).collect();
    let mut explanations = BTreeMap::new();
    for subject in subjects {
        let own = first().filter(|(_, breach)| breach.subject == subject);
        let (positions, failures): (Vec<usize>, Vec<&Failure>) =
            own.map(|(position, breach)| (position, breach.failure)).unzip();
        explanations.extend(positions.into_iter().zip(run.explain(subject, &failures)));
    }
    explanations
}

fn write_explanation(
    f: &mut fmt::Formatter<'_>,
    explanation: &Explanation,
    above: Option<&Explanation>,
) -> fmt::Result {
    if !explanation.summary.is_empty() {
        writeln!(f, "    {}", plain(&explanation.summary))?;
    }
    if explanation.clues.is_empty() {
        return Ok(());
    } else if above.is_some_and(|above| above.clues == explanation.clues) {
        return writeln!(f, "    what led to it: the same as above");
    }
    writeln!(f, "    what led to it:")?;
    for clue in &explanation.clues {
        let mark = if clue.kind == ClueKind::Change { '>' } else { ' ' };
        writeln!(f, "   {mark}{}", line(&clue.event))?;
    }
    Ok(())
}

/// The signals that a broken check reads, with their values then.
pub(crate) fn values(run: &Run<'_>, failure: &Failure) -> String {
    let watchlist = &run.scenario.watchlist;
    let values = run.check(failure).reads.iter().zip(&failure.values);
    let values = values.map(|(&id, &value)| {
        format!("{} = {}", watchlist.signal(id).name, watchlist.show(id, value))
    });
    values.collect::<Vec<_>>().join(", ")
}

/// Times are cut to the millisecond, which is all that a reader can use.
pub(crate) fn line(event: &Event) -> String {
    let at = sidetwin_sim_core::Duration::from_millis(event.at.elapsed().as_millis());
    format!("{at:>13}  {:<9} {}", event.source, plain(&event.text))
}

/// The final values of `signals`, a line each.
pub fn figures<'a>(run: &Run<'_>, signals: impl Iterator<Item = &'a Signal>) -> String {
    let values = totals::final_signals(run);
    signals
        .map(|Signal { name, .. }| {
            format!("  {name} = {}\n", values[name].to_string().replace('"', ""))
        })
        .collect()
}

/// The final values of the notable signals, for people: a bit field is in hex, and a value that
/// does not exist says so. Snapshots keep to [`figures`], whose form is stored.
pub fn final_values<'a>(run: &Run<'a>) -> Vec<(&'a str, String)> {
    let (scenario, totals) = (run.scenario, totals::final_signals(run));
    let notable = scenario.watchlist.published();
    let notable =
        notable.filter(|(_, signal)| scenario.notable_signals().any(|other| other == *signal));
    let value = |id, name: &String| match &run.outcome.subjects[..] {
        [only] if !scenario.has_value(id, &only.values) => "no value".to_owned(),
        [only] if !run.is_fleet() => scenario.watchlist.show(id, only.values[id]),
        _ => totals[name].to_string().replace('"', ""),
    };
    notable.map(|(id, signal)| (signal.name.as_str(), value(id, &signal.name))).collect()
}

/// Rows of cells in aligned columns.
pub(crate) fn table(rows: &[Vec<String>]) -> impl Display {
    let width =
        |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    fmt::from_fn(move |f| {
        rows.iter().try_for_each(|row| {
            let padded = row
                .iter()
                .zip(&widths)
                .map(|(cell, width)| cell.clone() + &" ".repeat(width + 2 - cell.chars().count()));
            writeln!(f, "{}", padded.collect::<String>().trim_end())
        })
    })
}
