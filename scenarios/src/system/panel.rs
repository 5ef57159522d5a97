//! What a system adds to a live session.

use sidetwin_sim_core::Instant;

use crate::live::{Channel, Shortcut};

/// Gives the channel and the words for an event, from its source and its text.
type Classify = for<'a> fn(&str, &'a str) -> Option<(Channel, &'a str)>;

/// The options of a live session. The default suits a system without a console.
#[derive(Clone, Copy, Default)]
pub struct Panel {
    pub(crate) booted_at: Instant,
    pub(crate) shortcuts: &'static [Shortcut],
    pub(crate) console: Option<fn(&str) -> String>,
    pub(crate) classify: Option<Classify>,
}

impl Panel {
    /// Lets a session begin at this time, when the devices have started.
    pub fn booted_at(self, booted_at: Instant) -> Self {
        Self { booted_at, ..self }
    }

    /// Gives common steps a short form, as in `("press", "Press(0)")`.
    pub fn shortcuts(self, shortcuts: &'static [Shortcut]) -> Self {
        Self { shortcuts, ..self }
    }

    /// Gives the device a console. `step` makes the step, as RON, that types a line on it.
    pub fn console(self, step: fn(&str) -> String) -> Self {
        Self { console: Some(step), ..self }
    }

    /// Sends the events that are console output or stored rows to their own logs.
    pub fn classify(self, classify: Classify) -> Self {
        Self { classify: Some(classify), ..self }
    }
}
