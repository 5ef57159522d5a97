//! The simulation kernel: virtual time, an ordered event queue over a `bevy_ecs` world, random
//! streams, signals, checks, trace and digest. It knows no product.

mod agenda;
mod check;
mod condition;
mod digest;
mod kernel;
mod monitor;
mod panic;
mod queue;
mod random;
pub mod setting;
mod signal;
mod time;
mod trace;

pub use agenda::Agenda;
pub use check::{Check, CheckKind, Checker, Grace, Window};
pub use condition::{Condition, ConditionError};
pub use digest::Digest;
pub use kernel::{Alarm, Context, Kernel, Model, Outcome, Simulation};
pub use monitor::{Failure, Monitor, Probe, SubjectOutcome, Watchlist};
pub use panic::{Panic, catch_panic};
pub use queue::Phase;
pub use random::{Chance, Stream};
pub use signal::{Signal, SignalId, SignalKind, Values};
pub use time::{Duration, Instant};
pub use trace::{Capture, Entry, Hop, Level, LogSink, Sink};
