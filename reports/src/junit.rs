//! JUnit XML, for CI systems.

use std::fmt::{self, Display};

use sidetwin_scenarios::Skipped;

use crate::Case;
use crate::markup::escaped;

/// A test case for each scenario. One that was interrupted counts as an error.
pub fn xml(cases: &[Case<'_>]) -> impl Display {
    xml_with_skips(cases, &[])
}

/// The same as [`xml`], with a skipped test case for each scenario that could not run.
pub fn xml_with_skips(cases: &[Case<'_>], skipped: &[Skipped]) -> impl Display {
    fmt::from_fn(move |f| {
        let errors = cases.iter().filter(|case| case.run.interrupted_at.is_some()).count();
        let failures = cases.iter().filter(|case| !case.passed()).count() - errors;
        let counts = format!(
            r#"name="sidetwin" tests="{}" failures="{failures}" errors="{errors}" skipped="{}""#,
            cases.len() + skipped.len(),
            skipped.len()
        );
        writeln!(
            f,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n<testsuite {counts}>"
        )?;
        for case in cases {
            let (run, scenario) = (&case.run, case.run.scenario);
            writeln!(
                f,
                r#"<testcase name="{}" classname="{}">"#,
                escaped(&scenario.name),
                escaped(&scenario.source.origin)
            )?;
            if !case.passed() {
                let element = if run.interrupted_at.is_some() { "error" } else { "failure" };
                let verdict = case.verdict();
                let message = verdict.lines().nth(1).unwrap_or_default().trim();
                writeln!(
                    f,
                    r#"<{element} message="{}">{}</{element}>"#,
                    escaped(message),
                    escaped(&verdict)
                )?;
            }
            writeln!(
                f,
                "<system-out>seed {}, digest {}</system-out>\n</testcase>",
                run.seed(),
                run.outcome.digest()
            )?;
        }
        for skip in skipped {
            writeln!(
                f,
                r#"<testcase name="{}" classname="{}"><skipped message="{}"/></testcase>"#,
                escaped(&skip.name),
                escaped(&skip.origin),
                escaped(&skip.reason)
            )?;
        }
        writeln!(f, "</testsuite>\n</testsuites>")
    })
}
