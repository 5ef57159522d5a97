//! The story of a run, short enough to read.

use std::collections::VecDeque;
use std::fmt;

use sidetwin_scenarios::Event;
use sidetwin_sim_core::{Entry, Instant, Level, Sink};

use crate::text;

/// Collects the key events of one subject. Of a long story it keeps the beginning and the end.
pub struct Timeline {
    subject: u32,
    half_lines: usize,
    head: Vec<Event>,
    left_out: u64,
    tail: VecDeque<Event>,
}

impl Timeline {
    /// A timeline of at most `max_lines` events.
    pub fn new(subject: u32, max_lines: usize) -> Self {
        Self {
            subject,
            half_lines: max_lines / 2,
            head: Vec::new(),
            left_out: 0,
            tail: VecDeque::new(),
        }
    }
}

impl Sink for Timeline {
    fn accept(&mut self, at: Instant, subject: u32, entry: Entry<'_>) {
        let (Entry::Event { source, level: Level::Key, text, .. }, true) =
            (entry, subject == self.subject)
        else {
            return;
        };
        let event = Event { at, source, text: text.to_string() };
        if self.head.len() < self.half_lines {
            return self.head.push(event);
        }
        self.tail.push_back(event);
        if self.tail.len() > self.half_lines {
            self.tail.pop_front();
            self.left_out += 1;
        }
    }
}

impl fmt::Display for Timeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.head.iter().try_for_each(|event| writeln!(f, "{}", text::line(event)))?;
        if self.left_out > 0 {
            writeln!(f, "{:>13}  ({} more)", "...", self.left_out)?;
        }
        self.tail.iter().try_for_each(|event| writeln!(f, "{}", text::line(event)))
    }
}
