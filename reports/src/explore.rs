//! An exploration's result. Its findings have been written to `folder`.

use std::fmt::{self, Display};
use std::path::Path;

use serde_json::{Value, json};
use sidetwin_scenarios::{Diagnosis, Exploration, Finding, Functions, KnownFlaw};

use crate::text::plain;

pub(crate) const BASE_NOTE: &str = "the scenario does this with no fault added";
pub(crate) const UNTRACED_NOTE: &str = "not known, since that needs the symbols of an ELF file";

/// The exploration as one line of JSON.
pub fn json(exploration: &Exploration, folder: &Path) -> Value {
    diagnosis_json(&exploration.clone().into(), folder)
}

fn finding_json(finding: &Finding, cause_jobs: Option<usize>, folder: &Path) -> Value {
    let mut result = json!({
        "invariant": finding.invariant,
        "file": folder.join(&finding.file_name).to_string_lossy(),
        "steps": finding.steps.len(),
        "jobs": finding.jobs,
        "cause_jobs": cause_jobs,
        "base": finding.is_base(),
    });
    if let Some(cause) = finding.crash_cause() {
        result["crash"] = json!(cause);
    }
    result
}

/// The same as [`json()`], with all that a diagnosis adds.
pub fn diagnosis_json(diagnosis: &Diagnosis, folder: &Path) -> Value {
    let exploration = &diagnosis.exploration;
    let finding = |(index, finding)| {
        finding_json(finding, diagnosis.cause_jobs.as_slice().get::<usize>(index).copied(), folder)
    };
    let known = |KnownFlaw { name, remedy, finding, .. }: &KnownFlaw| {
        let mut result = finding_json(finding, Some(finding.jobs), folder);
        (result["flaw"], result["remedy"]) = (json!(name), json!(remedy));
        result
    };
    let unbreakable = |(name, reason): &(_, _)| json!({ "invariant": name, "reason": reason });
    let mut result = json!({
        "runs": exploration.runs,
        "failed": exploration.failed,
        "findings": exploration.findings.iter().enumerate().map(finding).collect::<Value>(),
        "unexplained_jobs": diagnosis.unexplained_jobs(),
        "known": diagnosis.known.iter().map(known).collect::<Value>(),
        "unbreakable": diagnosis.unbreakable.iter().map(unbreakable).collect::<Value>(),
        "rechecked": exploration.rechecked,
        "unrepeatable_jobs": exploration.unrepeatable_jobs,
        "unreached_faults": exploration.unreached_faults,
        "unreached_states": exploration.unreached_states,
    });
    match &diagnosis.functions {
        Functions::Unreached(names) => result["unreached_functions"] = json!(names),
        Functions::Untraced => result["unreached_functions"] = Value::Null,
        _ => {}
    }
    result
}

/// For a terminal. `repeat` gives the command that runs a file.
pub fn text(
    exploration: &Exploration,
    folder: &Path,
    repeat: impl Fn(&Path) -> String,
) -> impl Display {
    diagnosis_text(&exploration.clone().into(), folder, repeat).to_string()
}

/// The same as [`text`], with all that a diagnosis adds.
pub fn diagnosis_text(
    diagnosis: &Diagnosis,
    folder: &Path,
    repeat: impl Fn(&Path) -> String,
) -> impl Display {
    let exploration = &diagnosis.exploration;
    fmt::from_fn(move |f| {
        for (index, finding) in exploration.findings.iter().enumerate() {
            let jobs = diagnosis.cause_jobs.get(index).copied();
            writeln!(f, "FOUND  {}", headline(finding))?;
            write!(f, "{}", details(finding, jobs, folder, &repeat))?;
        }
        for (invariant, jobs) in diagnosis.unexplained_jobs() {
            writeln!(
                f,
                "{invariant} also broke {} for other causes; fix these findings and explore again",
                times(jobs)
            )?;
        }
        for KnownFlaw { name, remedy, finding, .. } in &diagnosis.known {
            writeln!(f, "known  {name}, a flaw of the design, breaks {}", finding.invariant)?;
            write!(f, "{}", details(finding, Some(finding.jobs), folder, &repeat))?;
            writeln!(f, "  remedy: {remedy}")?;
        }
        write_limits(f, diagnosis)?;
        if !exploration.unrepeatable_jobs.is_empty() {
            writeln!(
                f,
                "DETERMINISM LOST: {} of {} runs gave another result when repeated",
                exploration.unrepeatable_jobs.len(),
                exploration.rechecked
            )?;
        }
        let findings = count(exploration.findings.len(), "finding");
        writeln!(f, "{} runs, {} failed, {findings}", exploration.runs, exploration.failed)
    })
}

/// The invariant of `finding`, and for a crash its cause.
pub(crate) fn headline(finding: &Finding) -> String {
    match finding.crash_cause() {
        Some(cause) => format!("{}: {}", finding.invariant, plain(cause)),
        None => finding.invariant.clone(),
    }
}

/// The steps of `finding`, how often it showed, and the command that repeats it.
pub(crate) fn details(
    finding: &Finding,
    jobs: Option<usize>,
    folder: &Path,
    repeat: impl Fn(&Path) -> String,
) -> impl Display {
    fmt::from_fn(move |f| {
        for step in &finding.steps {
            writeln!(f, "    {}", plain(step))?;
        }
        if let Some(extent) = extent(finding, jobs) {
            writeln!(f, "  {extent}")?;
        }
        writeln!(f, "  repeat with: {}", plain(&repeat(&folder.join(&finding.file_name))))
    })
}

/// Writes what the runs say nothing about.
fn write_limits(f: &mut fmt::Formatter<'_>, diagnosis: &Diagnosis) -> fmt::Result {
    for (invariant, reason) in &diagnosis.unbreakable {
        writeln!(f, "{invariant} cannot break here: {reason}")?;
    }
    for (what, names) in unreached(diagnosis) {
        if !names.is_empty() {
            writeln!(f, "{what}s never reached: {}", plain(&names.join(", ")))?;
        }
    }
    if diagnosis.functions == Functions::Untraced {
        writeln!(f, "functions never reached: {UNTRACED_NOTE}")?;
    }
    Ok(())
}

/// Each sort of thing that runs can reach, with those that none did.
pub(crate) fn unreached(diagnosis: &Diagnosis) -> [(&'static str, &[String]); 3] {
    let functions = match &diagnosis.functions {
        Functions::Unreached(names) => &names[..],
        _ => &[],
    };
    [
        ("fault kind", &diagnosis.exploration.unreached_faults),
        ("state", &diagnosis.exploration.unreached_states),
        ("function", functions),
    ]
}

/// Where the cause of `finding` showed, in words.
pub(crate) fn extent(finding: &Finding, jobs: Option<usize>) -> Option<String> {
    let jobs = jobs.map(|jobs| match jobs {
        0 if !finding.is_base() => "seen in a run that is counted under another finding".to_owned(),
        _ => format!("seen {}", times(jobs)),
    });
    match jobs {
        Some(jobs) if finding.is_base() => Some(format!("{BASE_NOTE}; {jobs}")),
        None if finding.is_base() => Some(BASE_NOTE.to_owned()),
        jobs => jobs,
    }
}

/// How often something happened. A job of power cuts has many runs, so neither word would do.
fn times(jobs: usize) -> String {
    if jobs == 1 { "once".to_owned() } else { format!("{jobs} times") }
}

pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
