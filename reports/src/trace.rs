//! The trace file: JSON Lines, written as the run goes.

use std::io::{self, Write};

use serde_json::{Value, json};
use sidetwin_scenarios::{Run, Scenario};
use sidetwin_sim_core::{Entry, Frame, Instant, Level, Sink};

use crate::parties::Parties;
use crate::totals;

/// Rises only when a reader of the old format would misread the new.
const FORMAT: u32 = 1;

/// Writes a `run` line, then an `event` or `signal` line for each entry, then an `end` line.
pub struct TraceWriter<W> {
    writer: W,
    /// A sink cannot stop the run, so the first error waits here.
    status: io::Result<()>,
    parties: Parties,
}

impl<W: Write> TraceWriter<W> {
    /// A trace that goes to `writer`.
    pub fn new(writer: W) -> Self {
        Self { writer, status: Ok(()), parties: Parties::default() }
    }

    fn write(&mut self, line: &Value) {
        if self.status.is_ok() {
            self.status = writeln!(self.writer, "{line}");
        }
    }

    fn line(&self, at: Instant, subject: u32, entry: Entry<'_>) -> Value {
        let time_us = at.as_micros();
        match entry {
            Entry::Event { source, level, text, hop } => {
                let mut line = json!({
                    "type": "event", "time_us": time_us, "subject": subject,
                    "source": source, "key": level == Level::Key, "text": text.to_string(),
                });
                if let Some(hop) = hop {
                    line["from"] = json!(self.parties.name(hop.from));
                    line["to"] = json!(self.parties.name(hop.to));
                    line["lost"] = json!(hop.lost);
                }
                line
            }
            Entry::Change { signal, value, .. } => json!({
                "type": "signal", "time_us": time_us, "subject": subject,
                "name": signal.name, "value": totals::value(signal, value),
            }),
        }
    }

    /// Opens one scenario's part.
    pub fn begin(&mut self, scenario: &Scenario, seed: u64) {
        self.parties = Parties::of(scenario);
        let (subject, subjects) = scenario.subjects();
        let signals = scenario.watchlist.published();
        let initial: Value =
            signals.map(|(_, signal)| (signal.name.clone(), totals::value(signal, 0.0))).collect();
        self.write(&json!({
            "type": "run", "format": FORMAT, "name": scenario.name, "seed": seed,
            "duration_us": scenario.duration.as_micros(),
            "subject": subject, "subjects": subjects, "signals": initial,
        }));
    }

    /// Closes it.
    pub fn end(&mut self, run: &Run<'_>) {
        let digest = run.outcome.digest().to_string();
        let interrupted = run.interrupted_at.is_some();
        self.write(&json!({ "type": "end", "passed": run.passed(), "digest": digest, "interrupted": interrupted }));
    }

    /// Gives the writer back, or the first error.
    pub fn finish(self) -> io::Result<W> {
        self.status.map(|()| self.writer)
    }
}

impl<W: Write> Sink for TraceWriter<W> {
    fn accept(&mut self, at: Instant, subject: u32, entry: Entry<'_>) {
        self.write(&self.line(at, subject, entry));
    }

    fn accept_frame(&mut self, at: Instant, subject: u32, entry: Entry<'_>, frame: Frame<'_>) {
        let mut line = self.line(at, subject, entry);
        line["bytes"] = json!(hex::encode(frame.bytes()));
        self.write(&line);
    }
}
