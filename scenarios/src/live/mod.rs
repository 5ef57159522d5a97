//! A scenario that a user steers while it runs. The caller moves time; nothing here reads a clock.

mod log;
mod session;
mod step;

use bevy_ecs::prelude::World;
use serde::Serialize;
use sidetwin_sim_core::Instant;

pub use log::{Channel, Line, Log};
pub use session::{Broken, MAX_STEPS, MAX_TIME, Saved, Session};
pub use step::Files;

/// Part of a system's state that no signal carries, such as an item in the cloud's database.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Table {
    /// What it is.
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

/// What a system adds to a live session. The defaults suit one without console or tables.
pub(crate) trait Live {
    /// When its devices have started, and so when a session begins.
    fn booted_at(&self) -> Instant {
        Instant::ZERO.successor()
    }

    fn shortcuts(&self) -> &'static [Shortcut] {
        &[]
    }

    /// The step that types `line` on the device's console.
    fn console_step(&self, _line: &str) -> Option<String> {
        None
    }

    /// The channel and the words for an event that is console output or a stored row.
    fn classify<'a>(&self, _source: &str, _text: &'a str) -> Option<(Channel, &'a str)> {
        None
    }

    fn inside(&self, _world: &mut World, _now: Instant) -> Inside {
        Inside::default()
    }
}

/// For a system that adds nothing.
pub(crate) struct Plain;

impl Live for Plain {}
