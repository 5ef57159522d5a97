//! The `expect` list.

use std::fmt;

use serde::Deserialize;
use sidetwin_sim_core::setting::Invalid;
use sidetwin_sim_core::{Check, Condition, Instant, Window};

/// Something that must be true of a run.
#[derive(Clone, Debug, Deserialize)]
pub(crate) enum Expect {
    At(Instant, String),
    During(Instant, Instant, String),
    Within(Instant, Instant, String),
    Always(String),
    Never(String),
    AtEnd(String),
}

impl Expect {
    /// The name, the times and the condition, as written.
    pub fn parts(&self) -> (&'static str, Vec<Instant>, &str) {
        match self {
            Self::At(at, condition) => ("At", vec![*at], condition),
            Self::During(from, to, condition) => ("During", vec![*from, *to], condition),
            Self::Within(from, to, condition) => ("Within", vec![*from, *to], condition),
            Self::Always(condition) => ("Always", vec![], condition),
            Self::Never(condition) => ("Never", vec![], condition),
            Self::AtEnd(condition) => ("AtEnd", vec![], condition),
        }
    }

    /// The check for a run that ends at `end`. A window that could never be judged is refused.
    pub fn check(&self, condition: Condition, end: Instant) -> Result<Check, Invalid> {
        for (index, time) in self.parts().1.into_iter().enumerate() {
            require_within_run(index, time, end)?;
        }
        let window = match *self {
            Self::At(at, _) => Window::Throughout(at..at.successor()),
            Self::During(from, to, _) => Window::Throughout(from..to),
            Self::Within(from, to, _) => Window::Sometime(from..to.successor()),
            Self::Always(_) | Self::Never(_) => Window::Throughout(Instant::ZERO..end.successor()),
            Self::AtEnd(_) => Window::Throughout(end..end.successor()),
        };
        let (Window::Throughout(range) | Window::Sometime(range)) = &window;
        if range.is_empty() {
            return Err(Invalid::new(1, format!("this must be later than {}", range.start)));
        }
        let condition = if let Self::Never(_) = self { condition.negated() } else { condition };
        Ok(Check::expectation(self.to_string(), window, condition))
    }
}

pub(crate) fn require_within_run(
    path: impl fmt::Display,
    time: Instant,
    end: Instant,
) -> Result<(), Invalid> {
    if time <= end {
        return Ok(());
    }
    Err(Invalid::new(path, format!("{time} is after the end of the run, which lasts {end}")))
}

impl fmt::Display for Expect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, times, condition) = self.parts();
        write!(f, "{name}(")?;
        times.iter().try_for_each(|time| write!(f, "\"{time}\", "))?;
        write!(f, "{condition:?})")
    }
}
