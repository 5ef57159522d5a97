//! The story of a run as a regression snapshot.

use sidetwin_scenarios::Run;
use similar::TextDiff;

use crate::{Timeline, text};

/// The verdict, the key events of the first subject and the final figures. It has no digest and
/// no path, so that it changes only when something that a reader cares about does.
pub fn story(run: &Run<'_>, max_lines: usize) -> String {
    let mut timeline = Timeline::new(run.options.only.unwrap_or(0), max_lines);
    run.replay(run.options.only.unwrap_or(0), &mut timeline);
    let verdict = if run.passed() { "pass" } else { "FAIL" };
    let broken: String = run.violated().iter().map(|name| format!("breaks {name}\n")).collect();
    let figures = text::figures(run, run.scenario.notable_signals());
    format!(
        "{verdict}  {}\n{broken}{timeline}at the end:\n{figures}",
        text::plain(&run.scenario.name)
    )
}

/// A unified diff from the `stored` story to the `new` one, if they differ.
pub fn diff(stored: &str, new: &str) -> Option<String> {
    // Editors and git may trim or add white space at the ends of lines and files.
    let tidy = |story: &str| {
        story
            .trim_end()
            .lines()
            .map(|line| format!("{}\n", text::plain(line.trim_end())))
            .collect::<String>()
    };
    let (stored, new) = (tidy(stored), tidy(new));
    (stored != new)
        .then(|| TextDiff::from_lines(&stored, &new).unified_diff().context_radius(2).to_string())
}
