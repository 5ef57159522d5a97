//! One scenario's result, as the reports of `run` take it.

use sidetwin_scenarios::Run;

use crate::text;

/// A finished run, and what the command line knows about it.
pub struct Case<'a> {
    /// The run.
    pub run: Run<'a>,
    /// The command that repeats it.
    pub repeat: String,
    /// How it differs from its snapshot, if it has to match one and does not.
    pub snapshot_diff: Option<String>,
}

impl Case<'_> {
    /// Whether the run passed and matches its snapshot.
    pub fn passed(&self) -> bool {
        self.run.passed() && self.snapshot_diff.is_none()
    }

    /// The verdict in words, with what broke.
    pub fn verdict(&self) -> String {
        let verdict = text::verdict(&self.run, &self.repeat).to_string();
        match &self.snapshot_diff {
            Some(diff) => format!("FAIL{}{diff}", verdict.trim_start_matches(char::is_alphabetic)),
            None => verdict,
        }
    }
}
