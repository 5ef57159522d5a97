//! What a page needs to know of one subject's run.

use std::collections::{BTreeMap, VecDeque};

use sidetwin_sim_core::{Entry, Frame, Hop, Instant, Level, OwnedFrame, SignalId, Sink};

/// Of a run with more events than this, those around the focus are kept. A browser needs about
/// ten seconds to open this many.
const MAX_ROWS: usize = 1_000_000;

/// One event. In the message chart it is an arrow, or a note if it has none.
pub(super) struct Row {
    pub at: Instant,
    pub source: &'static str,
    pub level: Level,
    pub hop: Option<Hop>,
    pub text: String,
    pub frame: Option<OwnedFrame>,
}

impl Row {
    /// The way of its message. What a party does by itself has no arrow.
    pub fn arrow(&self) -> Option<Hop> {
        self.hop.filter(|hop| hop.from != hop.to)
    }
}

pub(super) struct Recording {
    /// Each signal's values from each moment on, beginning at time zero.
    pub changes: BTreeMap<SignalId, Vec<(Instant, f64)>>,
    pub rows: VecDeque<Row>,
    /// How many events came before the first of `rows`.
    pub rows_dropped: u64,
    pub all_rows: u64,
    pub focus: Option<Instant>,
    rows_after_focus: usize,
    max_rows: usize,
}

impl Recording {
    pub fn new(signals: impl Iterator<Item = SignalId>, focus: Option<Instant>) -> Self {
        Self {
            changes: signals.map(|id| (id, vec![(Instant::ZERO, 0.0)])).collect(),
            rows: VecDeque::new(),
            rows_dropped: 0,
            all_rows: 0,
            focus,
            rows_after_focus: 0,
            max_rows: MAX_ROWS,
        }
    }

    /// How many parties the hops refer to.
    pub fn parties(&self) -> usize {
        let hops = self.rows.iter().filter_map(|row| row.hop);
        hops.map(|hop| usize::from(hop.from.max(hop.to)) + 1).max().unwrap_or(0)
    }

    fn hear(&mut self, at: Instant, entry: Entry<'_>, frame: Option<Frame<'_>>) {
        match entry {
            Entry::Change { id, value, .. } => {
                let Some(changes) = self.changes.get_mut(&id) else { return };
                changes.pop_if(|(last, _)| *last == at);
                changes.push((at, value));
            }
            Entry::Event { source, level, text, hop } => {
                self.all_rows += 1;
                if self.focus.is_none_or(|focus| at > focus) {
                    self.rows_after_focus += 1;
                }
                if self.rows.len() == self.max_rows {
                    if self.rows_after_focus > self.max_rows / 4 {
                        return;
                    }
                    self.rows.pop_front();
                    self.rows_dropped += 1;
                }
                let (text, frame) = (text.to_string(), frame.map(OwnedFrame::from));
                self.rows.push_back(Row { at, source, level, hop, text, frame });
            }
        }
    }
}

impl Sink for Recording {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        self.hear(at, entry, None);
    }

    fn accept_frame(&mut self, at: Instant, _: u32, entry: Entry<'_>, frame: Frame<'_>) {
        self.hear(at, entry, Some(frame));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn too_many_events_leave_those_around_the_focus() {
        for (focus, first) in [(None, 0), (Some(2), 0), (Some(50), 45), (Some(99), 92)] {
            let recording = Recording::new([].into_iter(), focus.map(Instant::from_micros));
            let mut recording = Recording { max_rows: 8, ..recording };
            for at_us in 0..100 {
                let entry = Entry::Event { source: "a", level: Level::Key, text: &"b", hop: None };
                recording.accept(Instant::from_micros(at_us), 0, entry);
            }
            let kept: Vec<u64> = recording.rows.iter().map(|row| row.at.as_micros()).collect();
            assert_eq!(kept, (first..first + 8).collect::<Vec<_>>());
            assert_eq!((recording.rows_dropped, recording.all_rows), (first, 100));
        }
    }
}
