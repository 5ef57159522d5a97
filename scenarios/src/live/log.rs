//! The recent history of a session.

use std::collections::VecDeque;

use serde::Serialize;
use sidetwin_sim_core::{Entry, Instant, Level};

use crate::Panel;

/// Each channel has its own room, so that an update's traffic cannot crowd out the story.
const LINES_PER_CHANNEL: usize = 100;

/// What kind of line it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Channel {
    /// A key event.
    Story,
    /// What the device printed.
    Console,
    /// What the user typed on the device's console.
    Typed,
    /// A message on its way, decoded.
    Message,
    /// A row that the cloud stored.
    Stored,
}

/// One event, in words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    /// Its place among all the session's lines, from 1.
    pub number: u64,
    /// When.
    pub at: Instant,
    /// Its kind.
    pub channel: Channel,
    /// The part of the system.
    pub source: &'static str,
    /// What.
    pub text: String,
    /// Whether it tells of a message that failed to arrive.
    pub lost: bool,
}

/// The newest lines of each channel.
#[derive(Default)]
pub struct Log {
    channels: [VecDeque<Line>; 5],
    /// For each channel, the number of the newest line that it has dropped.
    dropped: [u64; 5],
    newest: u64,
}

impl Log {
    /// The number of the newest line.
    pub fn newest(&self) -> u64 {
        self.newest
    }

    /// The lines after number `seen`, oldest first.
    pub fn since(&self, seen: u64) -> Vec<&Line> {
        let mut lines: Vec<&Line> =
            self.channels.iter().flatten().filter(|line| line.number > seen).collect();
        lines.sort_by_key(|line| line.number);
        lines
    }

    /// Whether `channel` has dropped a line after number `seen`.
    pub fn has_dropped(&self, channel: Channel, seen: u64) -> bool {
        self.dropped[channel as usize] > seen
    }

    /// Sorts an event into its channels.
    pub(super) fn record(&mut self, at: Instant, entry: Entry<'_>, panel: &Panel) {
        let Entry::Event { source, level, text, hop } = entry else { return };
        let text = text.to_string();
        if let Some((channel, words)) = panel.classify.and_then(|of| of(source, &text)) {
            return self.push(at, channel, source, words, false);
        }
        if let Some(hop) = hop {
            self.push(at, Channel::Message, source, &text, hop.lost);
        }
        if level == Level::Key {
            self.push(at, Channel::Story, source, &text, false);
        }
    }

    fn push(
        &mut self,
        at: Instant,
        channel: Channel,
        source: &'static str,
        text: &str,
        lost: bool,
    ) {
        let lines = &mut self.channels[channel as usize];
        if lines.len() == LINES_PER_CHANNEL {
            self.dropped[channel as usize] = lines.pop_front().map_or(0, |line| line.number);
        }
        self.newest += 1;
        lines.push_back(Line { number: self.newest, at, channel, source, text: text.into(), lost });
    }
}
