//! One line of JSON for a run.

use serde_json::{Map, Value, json};
use sidetwin_scenarios::{Breach, Run, Skipped, Warning};
use sidetwin_sim_core::CheckKind;

use crate::{Case, fleet, totals};

/// The result of `run`.
pub fn case(case: &Case<'_>) -> Value {
    let run = &case.run;
    let mut result = json!({
        "name": run.scenario.name,
        "origin": run.scenario.source.origin,
        "seed": run.seed(),
        "passed": case.passed(),
        "digest": run.outcome.digest().to_string(),
        "events": run.outcome.events,
        "violated": run.violated(),
        "unbroken": run.unbroken(),
        "failures": run.breaches().iter().map(|breach| failure(run, breach)).collect::<Value>(),
        "warnings": warnings(&run.warnings()),
        "signals": totals::final_signals(run),
    });
    if let Some(reached) = run.interrupted_at {
        result["interrupted"] =
            json!({ "subjects": run.outcome.subjects.len(), "time_us": reached.as_micros() });
    }
    if !run.scenario.notices().is_empty() {
        result["notices"] = json!(run.scenario.notices());
    }
    if let Some(diff) = &case.snapshot_diff {
        result["snapshot_diff"] = json!(diff);
    }
    if run.is_fleet() {
        result["fleet"] = fleet::json(run);
    }
    result
}

/// The `kind` and `text` of each warning.
pub fn warnings(warnings: &[Warning]) -> Value {
    warnings
        .iter()
        .map(|warning| json!({ "kind": warning.kind.name(), "text": warning.text }))
        .collect()
}

/// The line of `run` for a scenario that could not run.
pub fn skipped(skip: &Skipped) -> Value {
    json!({ "name": skip.name, "origin": skip.origin, "passed": false, "skipped": skip.reason })
}

fn failure(run: &Run<'_>, breach: &Breach<'_>) -> Value {
    let check = run.check(breach.failure);
    let signals = check.reads.iter().map(|&id| run.scenario.watchlist.signal(id));
    let values = signals.zip(&breach.failure.values);
    let values: Map<String, Value> = values
        .map(|(signal, &value)| (signal.name.clone(), totals::value(signal, value)))
        .collect();
    let mut failure = json!({
        "kind": if check.kind == CheckKind::Expectation { "expectation" } else { "invariant" },
        "check": check.name,
        "time_us": breach.failure.at.as_micros(),
        "subject": breach.subject,
        "subjects": breach.subjects,
        "values": values,
    });
    if let Some(cause) = run.crash_cause(breach) {
        failure["crash"] = json!(cause);
    }
    failure
}
