//! A run's final signals, with a fleet's taken together.

use serde_json::{Map, Value, json};
use sidetwin_scenarios::Run;
use sidetwin_sim_core::{Signal, SignalKind};

/// A whole number is written as one, so that readers can take counts as integers.
pub(crate) fn number(value: f64) -> Value {
    if value.fract() == 0.0 && value.abs() < 9e15 { json!(value as i64) } else { json!(value) }
}

pub(crate) fn value(signal: &Signal, value: f64) -> Value {
    match signal.kind {
        SignalKind::Flag => json!(value != 0.0),
        SignalKind::Number => number(value),
        SignalKind::State(_) => json!(signal.show(value)),
    }
}

/// By name. In a fleet, numbers are summed, true flags counted, and states counted by name.
pub(crate) fn final_signals(run: &Run<'_>) -> Map<String, Value> {
    let subjects = &run.outcome.subjects;
    let total = |(id, signal): (_, &Signal)| {
        let values = || subjects.iter().map(|subject| subject.values[id]);
        let total = match (&subjects[..], signal.kind) {
            ([only], _) if !run.is_fleet() => value(signal, only.values[id]),
            (_, SignalKind::State(names)) => {
                let count = |index: usize| values().filter(|&state| state == index as f64).count();
                let counts = names.iter().enumerate().map(|(index, name)| (*name, count(index)));
                counts.filter(|(_, count)| *count > 0).collect()
            }
            // Rounding hides the dust that adding tenths leaves.
            _ => number((values().sum::<f64>() * 1e6).round() / 1e6),
        };
        (signal.name.clone(), total)
    };
    run.scenario.watchlist.published().map(total).collect()
}
