//! The simulation kernel of sidetwin: virtual time, an ordered event queue over a `bevy_ecs` world,
//! random streams, signals and checks. It knows no product.
//!
//! A simulation has four parts:
//!
//! 1. A [`Model`] says what each event does. It may schedule more events through its [`Context`].
//! 2. A [`Watchlist`] names the [`Signal`]s that the model publishes, and the [`Check`]s on them.
//! 3. Each subject under test, such as one device, is an entity with a [`Monitor`].
//! 4. The [`Kernel`] handles events in order of time, and jumps over the time between them.
//!
//! # Example
//!
//! A lamp toggles once a minute. The check that it stays off for ten minutes fails at the first
//! toggle.
//!
//! ```
//! use std::sync::Arc;
//!
//! use bevy_ecs::prelude::{Entity, World};
//! use sidetwin_sim_core::*;
//!
//! const ON: SignalId = SignalId(0);
//! const PERIOD: Duration = Duration::from_mins(1);
//!
//! struct Lamp;
//!
//! impl Model for Lamp {
//!     /// The lamp's next state.
//!     type Event = bool;
//!
//!     fn handle(
//!         &mut self,
//!         world: &mut World,
//!         lamp: Entity,
//!         on: bool,
//!         context: &mut Context<'_, bool>,
//!     ) {
//!         let mut monitor = world.get_mut::<Monitor>(lamp).unwrap();
//!         context.probe(&mut monitor).set(ON, on);
//!         context.schedule(context.now() + PERIOD, Phase::Deadline, lamp, !on);
//!     }
//! }
//!
//! let end = Instant::ZERO + Duration::from_mins(10);
//! let signals = vec![Signal::new("on", SignalKind::Flag)];
//! let off = Condition::parse("!on", &signals).unwrap();
//! let check = Check::expectation("stays off".into(), Window::Throughout(Instant::ZERO..end), off);
//! let watchlist = Arc::new(Watchlist::new(signals, vec![check]));
//!
//! let mut world = World::new();
//! let lamp = world.spawn(Monitor::new(0, watchlist)).id();
//! let mut kernel = Box::new(Kernel::new(world, Lamp));
//! kernel.schedule(Instant::ZERO + PERIOD, Phase::Deadline, lamp, true);
//! kernel.run_until(end, None);
//!
//! let outcome = kernel.finish(None);
//! assert_eq!(outcome.events, 10);
//! assert_eq!(outcome.subjects[0].failures[0].at, Instant::ZERO + PERIOD);
//! ```
//!
//! # Keeping a run repeatable
//!
//! Take the time from [`Context::now`] and random numbers from a [`Stream`], and never iterate
//! over a `HashMap`. The same seed then gives the same [`Outcome::digest`]. Give each source of
//! randomness its own stream, so that a new draw in one does not shift the others.
//!
//! To see what happened, pass a [`Sink`] to [`Simulation::run_until`].

mod agenda;
mod check;
mod condition;
mod digest;
mod frame;
mod kernel;
mod monitor;
mod panic;
#[doc(hidden)]
pub mod prefetch;
mod queue;
mod random;
pub mod setting;
mod signal;
mod time;
mod trace;
mod watchlist;

pub use agenda::Agenda;
pub use check::{Check, CheckKind, Checker, Grace, Window};
pub use condition::{Condition, ConditionError};
pub use digest::Digest;
pub use frame::{Decoded, Decoder, Frame, OwnedFrame};
pub use kernel::{Alarm, Context, Kernel, Model, Outcome, Simulation};
pub use monitor::{Failure, Monitor, Probe, SubjectOutcome};
pub use panic::{Abort, Panic, abort_run, catch_abort, catch_panic};
pub use queue::Phase;
pub use random::{Chance, Stream};
pub use signal::{Signal, SignalId, SignalKind, Values};
pub use time::{Duration, Instant};
pub use trace::{Capture, Entry, Hop, Level, LogSink, Sink};
pub use watchlist::Watchlist;
