//! A scenario that a user steers while it runs. The caller moves time; nothing here reads a clock.

mod expectations;
mod history;
mod log;
mod playback;
mod session;
mod step;

use serde::Serialize;

pub use expectations::{Expectation, Status};
pub use history::Span;
pub use log::{Channel, Line, Log};
pub use session::{Broken, MAX_STEPS, MAX_TIME, Saved, Session};
pub use step::Files;

/// Part of a system's state that no signal carries, such as an item in the cloud's database.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Table {
    /// The table's heading.
    pub title: &'static str,
    /// Names and values.
    pub rows: Vec<(&'static str, String)>,
}

/// What a system shows of itself besides its signals.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Inside {
    /// For anyone to read.
    pub tables: Vec<Table>,
    /// For the system's own panel to draw.
    pub facts: serde_json::Value,
}

/// A short form of a step, and the step in RON.
pub type Shortcut = (&'static str, &'static str);
