//! Where the story of a run goes, when someone wants it.

use std::any::Any;
use std::fmt;

use crate::{Frame, Instant, Signal, SignalId};

/// How much an event matters to a reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Routine traffic, such as one frame.
    Detail,
    /// Part of the story: a step, a load switching, an update ending.
    Key,
}

/// A message's way between two of a system's parties, by their numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hop {
    /// The sender.
    pub from: u16,
    /// The receiver.
    pub to: u16,
    /// Whether the message failed to arrive.
    pub lost: bool,
}

/// One line of a trace.
#[derive(Clone, Copy)]
pub enum Entry<'a> {
    /// Something happened.
    Event {
        /// The part of the system that it happened in.
        source: &'static str,
        /// The event's importance.
        level: Level,
        /// What happened, in plain words.
        text: &'a dyn fmt::Display,
        /// If it is about a message, that message's way.
        hop: Option<Hop>,
    },
    /// A signal took a new value.
    Change {
        /// The signal that changed.
        id: SignalId,
        /// The signal's description.
        signal: &'a Signal,
        /// The new value.
        value: f64,
    },
}

/// A frame as it reaches a system's back end, for a log such as that would keep.
#[derive(Clone, Copy, Debug)]
pub struct Capture<'a> {
    /// The frame's payload.
    pub bytes: &'a [u8],
    /// The number that the network gave it.
    pub sequence: u32,
    /// The frame's signal strength.
    pub rssi_dbm: i16,
}

/// Receives a run's entries, in time order for each subject. It cannot affect the run.
pub trait Sink {
    /// Takes one entry about subject number `subject`.
    fn accept(&mut self, at: Instant, subject: u32, entry: Entry<'_>);

    /// Takes an event that is about `frame`, in place of [`accept`](Self::accept). A sink that has
    /// no use for the bytes can leave this out.
    fn accept_frame(&mut self, at: Instant, subject: u32, entry: Entry<'_>, _frame: Frame<'_>) {
        self.accept(at, subject, entry);
    }

    /// Takes one frame that has reached the back end. Most sinks have no use for them.
    fn capture(&mut self, _at: Instant, _subject: u32, _frame: Capture<'_>) {}

    /// Takes a value of one system's own type, for a report that only that system has.
    fn attach(&mut self, _at: Instant, _subject: u32, _value: &dyn Any) {}
}

/// Copies entries to several sinks.
impl Sink for Vec<&mut dyn Sink> {
    fn accept(&mut self, at: Instant, subject: u32, entry: Entry<'_>) {
        for sink in self.iter_mut() {
            sink.accept(at, subject, entry);
        }
    }

    fn accept_frame(&mut self, at: Instant, subject: u32, entry: Entry<'_>, frame: Frame<'_>) {
        for sink in self.iter_mut() {
            sink.accept_frame(at, subject, entry, frame);
        }
    }

    fn capture(&mut self, at: Instant, subject: u32, frame: Capture<'_>) {
        for sink in self.iter_mut() {
            sink.capture(at, subject, frame);
        }
    }

    fn attach(&mut self, at: Instant, subject: u32, value: &dyn Any) {
        for sink in self.iter_mut() {
            sink.attach(at, subject, value);
        }
    }
}

/// Logs entries through `tracing`, stamped with virtual time: key events as `INFO`, details as
/// `DEBUG` and signal changes as `TRACE`.
pub struct LogSink {
    /// What to call a subject, if there are several.
    pub subject_noun: Option<&'static str>,
}

impl Sink for LogSink {
    fn accept(&mut self, at: Instant, subject: u32, entry: Entry<'_>) {
        let stamp = fmt::from_fn(|f| match self.subject_noun {
            Some(noun) => write!(f, "{at:>14} {noun} {subject}"),
            None => write!(f, "{at:>14}"),
        });
        match entry {
            Entry::Event { source, level: Level::Key, text, .. } => {
                tracing::info!("{stamp} {source}: {text}");
            }
            Entry::Event { source, text, .. } => tracing::debug!("{stamp} {source}: {text}"),
            Entry::Change { signal, value, .. } => {
                tracing::trace!("{stamp} {} = {}", signal.name, signal.show(value));
            }
        }
    }
}
