//! What a page needs to know of one subject's run.

use std::collections::{BTreeMap, VecDeque};

use sidetwin_sim_core::{Entry, Hop, Instant, Level, SignalId, Sink};

/// More rows than this make a message chart no clearer.
const MAX_ROWS: usize = 60;

/// One row of the message chart: an arrow, or a note if it has no hop.
pub(super) struct Row {
    pub at: Instant,
    pub hop: Option<Hop>,
    pub text: String,
}

pub(super) struct Recording {
    pub changes: BTreeMap<SignalId, Vec<(Instant, f64)>>,
    /// The rows that lead up to `focus`, or without one the first.
    pub rows: VecDeque<Row>,
    pub all_rows: u64,
    focus: Option<Instant>,
}

impl Recording {
    pub fn new(signals: impl Iterator<Item = SignalId>, focus: Option<Instant>) -> Self {
        Self {
            changes: signals.map(|id| (id, vec![(Instant::ZERO, 0.0)])).collect(),
            rows: VecDeque::new(),
            all_rows: 0,
            focus,
        }
    }
}

impl Sink for Recording {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        match entry {
            Entry::Change { id, value, .. } => {
                if let Some(changes) = self.changes.get_mut(&id) {
                    changes.push((at, value));
                }
            }
            Entry::Event { source, level, text, hop } if hop.is_some() || level == Level::Key => {
                // What a party does by itself has no arrow.
                let hop = hop.filter(|hop| hop.from != hop.to);
                self.all_rows += 1;
                if self.focus.map_or(self.rows.len() < MAX_ROWS, |focus| at <= focus) {
                    let text =
                        if hop.is_some() { text.to_string() } else { format!("{source}: {text}") };
                    self.rows.push_back(Row { at, hop, text });
                }
                if self.rows.len() > MAX_ROWS {
                    self.rows.pop_front();
                }
            }
            Entry::Event { .. } => {}
        }
    }
}
