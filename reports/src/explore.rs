//! An exploration's result. Its findings have been written to `folder`.

use std::fmt::{self, Display};
use std::path::Path;

use serde_json::{Value, json};
use sidetwin_scenarios::{Exploration, Finding};

use crate::text::plain;

/// The exploration as one line of JSON.
pub fn json(exploration: &Exploration, folder: &Path) -> Value {
    let finding = |finding: &Finding| {
        let file = folder.join(&finding.file_name);
        let mut result = json!({
            "invariant": finding.invariant,
            "file": file.to_string_lossy(),
            "steps": finding.steps.len(),
            "jobs": finding.jobs,
        });
        if let Some(cause) = finding.crash_cause() {
            result["crash"] = json!(cause);
        }
        result
    };
    json!({
        "runs": exploration.runs,
        "failed": exploration.failed,
        "findings": exploration.findings.iter().map(finding).collect::<Value>(),
        "rechecked": exploration.rechecked,
        "unrepeatable_jobs": exploration.unrepeatable_jobs,
        "unreached_faults": exploration.unreached_faults,
        "unreached_states": exploration.unreached_states,
    })
}

/// For a terminal. `repeat` gives the command that runs a file.
pub fn text(
    exploration: &Exploration,
    folder: &Path,
    repeat: impl Fn(&Path) -> String,
) -> impl Display {
    fmt::from_fn(move |f| {
        for finding in &exploration.findings {
            match finding.crash_cause() {
                Some(cause) => writeln!(f, "FOUND  {}: {}", finding.invariant, plain(cause))?,
                None => writeln!(f, "FOUND  {}", finding.invariant)?,
            }
            finding.steps.iter().try_for_each(|step| writeln!(f, "    {}", plain(step)))?;
            writeln!(f, "  repeat with: {}", plain(&repeat(&folder.join(&finding.file_name))))?;
        }
        for (what, names) in [
            ("fault kinds", &exploration.unreached_faults),
            ("states", &exploration.unreached_states),
        ] {
            if !names.is_empty() {
                writeln!(f, "{what} never reached: {}", names.join(", "))?;
            }
        }
        if !exploration.unrepeatable_jobs.is_empty() {
            writeln!(
                f,
                "DETERMINISM LOST: {} of {} jobs differed when done again",
                exploration.unrepeatable_jobs.len(),
                exploration.rechecked
            )?;
        }
        writeln!(
            f,
            "{} runs, {} failed, {}",
            exploration.runs,
            exploration.failed,
            count_of_findings(exploration)
        )
    })
}

pub(crate) fn count_of_findings(exploration: &Exploration) -> String {
    match exploration.findings.len() {
        1 => "1 finding".to_owned(),
        count => format!("{count} findings"),
    }
}
