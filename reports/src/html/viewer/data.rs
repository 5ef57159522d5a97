//! A run as the JSON that `run.js` reads. Times are in microseconds.
//!
//! It is laid out to compress well: a list for each property instead of an object for each event,
//! and differences instead of numbers that only grow.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use sidetwin_scenarios::{Explanation, Lane, Run};
use sidetwin_sim_core::{Decoded, Failure, Instant, Level, Signal, SignalId, SignalKind};

use crate::html::charts::PALETTE;
use crate::html::colour;
use crate::html::recording::{Recording, Row};
use crate::totals::number;

/// Of a signal with more changes than this, those around the focus are kept.
const MAX_CHANGES: usize = 1_000_000;
/// Whole numbers below this can be added up again without rounding.
const MAX_EXACT: f64 = 1e15;

/// All that the viewer shows of one subject.
pub(in crate::html) struct Content<'a> {
    pub run: &'a Run<'a>,
    pub subject: u32,
    pub failures: &'a [&'a Failure],
    /// Those of the first `failures`.
    pub explanations: &'a [Explanation],
    /// The signals that are plotted at first.
    pub lanes: &'a [Lane],
    pub parties: &'a [String],
    pub recording: &'a Recording,
}

fn differences(values: impl Iterator<Item = i64>) -> Value {
    let mut last = 0;
    values.map(|value| value - std::mem::replace(&mut last, value)).collect()
}

fn time_differences(times: impl Iterator<Item = Instant>) -> Value {
    differences(times.map(|at| at.as_micros() as i64))
}

impl Content<'_> {
    pub(super) fn json(&self) -> Value {
        let watchlist = &self.run.scenario.watchlist;
        let name = |id: SignalId| watchlist.signal(id).name.as_str();
        let failures = self.failures.iter().enumerate().map(|(index, failure)| {
            let cause = self.explanations.get(index).map(|explanation| {
                json!({
                    "at": explanation.changed_at.map(Instant::as_micros),
                    "from": explanation.close_up.start.as_micros(),
                    "to": explanation.close_up.end.as_micros(),
                    "signals": explanation.signals.iter().map(|&id| name(id)).collect::<Value>(),
                })
            });
            json!({ "at": failure.at.as_micros(), "cause": cause })
        });
        let signals = watchlist.published().map(|(id, signal)| self.signal(id, signal));
        let mut json = json!({
            "end": self.run.end().as_micros(),
            "palette": (0..PALETTE.len()).map(colour).collect::<Value>(),
            "parties": self.parties,
            "failures": failures.collect::<Value>(),
            "lanes": self.lanes.iter().map(|lane| name(lane.signal)).collect::<Value>(),
        });
        // `json!` would copy these, and they are large.
        json["signals"] = signals.collect();
        (json["events"], json["frames"]) = events_and_frames(self.recording);
        json
    }

    fn signal(&self, id: SignalId, signal: &Signal) -> Value {
        let all = &self.recording.changes[&id];
        let focus = all.partition_point(|(at, _)| Some(*at) <= self.recording.focus);
        let end = (focus + MAX_CHANGES / 4).max(MAX_CHANGES).min(all.len());
        let kept = &all[end.saturating_sub(MAX_CHANGES)..end];
        let outcome = self.run.outcome.subjects.iter().find(|it| it.number == self.subject);
        let ends_with_value = outcome.is_none_or(|it| self.run.scenario.has_value(id, &it.values));
        let (kind, states) = match signal.kind {
            SignalKind::Flag => ("flag", &[][..]),
            SignalKind::Number => ("number", &[][..]),
            SignalKind::State(names) => ("state", names),
        };
        let mut json = json!({
            "name": signal.name,
            "kind": kind,
            "states": states,
            "hasValue": ends_with_value || all.len() > 1,
            "isHex": self.run.scenario.watchlist.is_bit_field(id),
            "limit": self.lanes.iter().find(|lane| lane.signal == id).and_then(|lane| lane.limit),
            "knownUntil": all.get(end).map(|(at, _)| at.as_micros()),
        });
        json["times"] = time_differences(kept.iter().map(|(at, _)| *at));
        let values = || kept.iter().map(|(_, value)| *value);
        if values().all(|value| value.fract() == 0.0 && value.abs() < MAX_EXACT) {
            json["steps"] = differences(values().map(|value| value as i64));
        } else {
            json["values"] = values().map(number).collect();
        }
        json
    }
}

/// The events, and the frames that they refer to. Each frame is listed once.
fn events_and_frames(recording: &Recording) -> (Value, Value) {
    let rows = &recording.rows;
    let mut numbers = BTreeMap::<(&[u8], Option<Decoded>), usize>::new();
    let (mut frames, mut references) = (Vec::new(), Vec::new());
    for row in rows {
        let known = frames.len();
        let number = row.frame.as_ref().map(|frame| {
            let key = (&frame.bytes[..], frame.decode());
            *numbers.entry(key).or_insert_with_key(|(bytes, decoded)| {
                let meaning = decoded.as_ref().map(|decoded| (&decoded.kind, &decoded.fields));
                frames.push(json!([hex::encode(bytes), meaning]));
                known
            })
        });
        // 0 stands for a new frame, 1 for the one before, and so on. -1 stands for none.
        references.push(number.map_or(-1, |number| (known - number) as i64));
    }
    let column = |of: fn(&Row) -> Value| rows.iter().map(of).collect::<Value>();
    let mut events = json!({ "dropped": recording.rows_dropped, "total": recording.all_rows });
    events["times"] = time_differences(rows.iter().map(|row| row.at));
    events["sources"] = column(|row| row.source.into());
    events["texts"] = column(|row| row.text.as_str().into());
    events["isKey"] = column(|row| u8::from(row.level == Level::Key).into());
    events["isLost"] = column(|row| u8::from(row.hop.is_some_and(|hop| hop.lost)).into());
    events["from"] = column(|row| row.hop.map_or(-1, |hop| i32::from(hop.from)).into());
    events["to"] = column(|row| row.hop.map_or(-1, |hop| i32::from(hop.to)).into());
    events["frames"] = references.into();
    (events, frames.into())
}
