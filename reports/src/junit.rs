//! JUnit XML, for CI systems.

use std::fmt::{self, Display};
use std::path::Path;

use sidetwin_scenarios::{Diagnosis, KnownFlaw, Skipped, Warning};

use crate::markup::escaped;
use crate::{Case, explore};

struct Test {
    name: String,
    class: String,
    outcome: Outcome,
    output: Option<String>,
}

enum Outcome {
    Passed,
    Failed { message: String, text: String },
    Interrupted { message: String, text: String },
    Skipped { reason: String },
}

/// A test case for each scenario. One that was interrupted counts as an error.
pub fn xml(cases: &[Case<'_>]) -> impl Display {
    xml_with_skips(cases, &[])
}

/// The same as [`xml`], with a skipped test case for each scenario that could not run.
pub fn xml_with_skips(cases: &[Case<'_>], skipped: &[Skipped]) -> impl Display {
    let mut tests = Vec::new();
    for case in cases {
        let (run, scenario) = (&case.run, case.run.scenario);
        let outcome = if case.passed() {
            Outcome::Passed
        } else {
            let text = case.verdict();
            let message = text.lines().nth(1).unwrap_or_default().trim().to_owned();
            match run.interrupted_at {
                Some(_) => Outcome::Interrupted { message, text },
                None => Outcome::Failed { message, text },
            }
        };
        tests.push(Test {
            name: scenario.name.clone(),
            class: scenario.source.origin.clone(),
            outcome,
            output: Some(format!("seed {}, digest {}", run.seed(), run.outcome.digest())),
        });
    }
    tests.extend(skipped.iter().map(|skip| Test {
        name: skip.name.clone(),
        class: skip.origin.clone(),
        outcome: Outcome::Skipped { reason: skip.reason.clone() },
        output: None,
    }));
    suite(tests)
}

/// An exploration of the scenario at `origin`: a test case for the whole, a failed one for each
/// finding, and a skipped one for each known flaw and each invariant that cannot break.
///
/// Any of the `strict_warnings` fails the whole. The findings have been written to `folder`, and
/// `repeat` gives the command that runs a file.
pub fn diagnosis(
    origin: &str,
    diagnosis: &Diagnosis,
    strict_warnings: &[Warning],
    folder: &Path,
    repeat: impl Fn(&Path) -> String,
) -> impl Display {
    let test = |name, outcome, output| Test { name, class: origin.to_owned(), outcome, output };
    let mut text: String =
        strict_warnings.iter().map(|warning| format!("STRICT, {warning}\n")).collect();
    text += &explore::diagnosis_text(diagnosis, folder, &repeat).to_string();
    let mut tests = vec![if diagnosis.passed() && strict_warnings.is_empty() {
        test("explore".to_owned(), Outcome::Passed, Some(text))
    } else {
        let message = text.lines().next_back().unwrap_or_default().to_owned();
        test("explore".to_owned(), Outcome::Failed { message, text }, None)
    }];
    for (index, finding) in diagnosis.exploration.findings.iter().enumerate() {
        let jobs = diagnosis.cause_jobs.get(index).copied();
        let text = explore::details(finding, jobs, folder, &repeat).to_string();
        let outcome = Outcome::Failed { message: explore::headline(finding), text };
        tests.push(test(finding.file_name.clone(), outcome, None));
    }
    for KnownFlaw { name, remedy, finding, .. } in &diagnosis.known {
        let reason = format!("A flaw of the design breaks {}. {remedy}", finding.invariant);
        let text = explore::details(finding, Some(finding.jobs), folder, &repeat).to_string();
        tests.push(test(format!("known {name}"), Outcome::Skipped { reason }, Some(text)));
    }
    for (invariant, reason) in &diagnosis.unbreakable {
        let reason = format!("cannot break here: {reason}");
        tests.push(test(invariant.clone(), Outcome::Skipped { reason }, None));
    }
    suite(tests)
}

fn suite(tests: Vec<Test>) -> impl Display {
    fmt::from_fn(move |f| {
        let count =
            |has: fn(&Outcome) -> bool| tests.iter().filter(|test| has(&test.outcome)).count();
        let counts = format!(
            r#"name="sidetwin" tests="{}" failures="{}" errors="{}" skipped="{}""#,
            tests.len(),
            count(|outcome| matches!(outcome, Outcome::Failed { .. })),
            count(|outcome| matches!(outcome, Outcome::Interrupted { .. })),
            count(|outcome| matches!(outcome, Outcome::Skipped { .. })),
        );
        writeln!(f, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(f, "<testsuites {counts}>\n<testsuite {counts}>")?;
        for Test { name, class, outcome, output } in &tests {
            write!(f, r#"<testcase name="{}" classname="{}">"#, escaped(name), escaped(class))?;
            match outcome {
                Outcome::Passed => writeln!(f)?,
                Outcome::Failed { message, text } => {
                    let (message, text) = (escaped(message), escaped(text));
                    writeln!(f, "\n<failure message=\"{message}\">{text}</failure>")?;
                }
                Outcome::Interrupted { message, text } => {
                    let (message, text) = (escaped(message), escaped(text));
                    writeln!(f, "\n<error message=\"{message}\">{text}</error>")?;
                }
                Outcome::Skipped { reason } => {
                    write!(f, r#"<skipped message="{}"/>"#, escaped(reason))?;
                }
            }
            if let Some(output) = output {
                writeln!(f, "<system-out>{}</system-out>", escaped(output))?;
            }
            writeln!(f, "</testcase>")?;
        }
        writeln!(f, "</testsuite>\n</testsuites>")
    })
}
