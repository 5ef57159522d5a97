//! Who causes events in the cloud: four of the Lambda functions, and the operator.

use std::fmt;

use sidetwin_sim_core::Duration;

/// The operator's name in traces. It is the source of what is sent by hand, and not by a function.
pub const OPERATOR: &str = "operator";

/// A Lambda function that causes events. The daily aggregation causes none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lambda {
    /// Stores uplinks.
    Decoder,
    /// Sends images.
    Ota,
    /// Sends delay windows.
    Scheduler,
    /// Judges health.
    Digest,
}

impl Lambda {
    /// The function's name in traces.
    pub fn name(self) -> &'static str {
        ["decoder", "ota", "scheduler", "digest"][self as usize]
    }

    /// How long the function may run.
    pub(super) fn timeout(self) -> Duration {
        match self {
            Self::Decoder | Self::Scheduler => Duration::from_secs(30),
            Self::Ota | Self::Digest => Duration::from_secs(60),
        }
    }
}

impl fmt::Display for Lambda {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the {} Lambda", self.name())
    }
}
