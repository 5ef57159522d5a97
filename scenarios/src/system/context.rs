//! What a subject sees of the run.

use std::fmt::Display;
use std::ops::{Deref, DerefMut};

use sidetwin_sim_core::{Instant, Level, Probe, Stream};

/// The time, the random streams and the [`Probe`] of one subject, for the length of one call.
///
/// It has the probe's methods too: [`Probe::set`] publishes a signal, and [`Probe::count`] adds
/// one to it.
pub struct Context<'a> {
    pub(crate) probe: Probe<'a>,
    pub(crate) now: Instant,
    pub(crate) seed: u64,
    pub(crate) subject: u32,
    pub(crate) every_tick: bool,
    pub(crate) step_index: Option<usize>,
}

impl Context<'_> {
    /// The virtual time since the start of the run.
    #[inline]
    pub fn now(&self) -> Instant {
        self.now
    }

    /// The run's seed, for models that make their own streams.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The subject's number in its fleet, from 0.
    pub fn subject(&self) -> u32 {
        self.subject
    }

    /// This subject's random stream for one purpose. It begins afresh with each call of this
    /// method, so make it in [`System::start`](crate::System::start) and keep it.
    pub fn stream(&self, purpose: &str) -> Stream {
        Stream::new(self.seed, self.subject, purpose)
    }

    /// Whether `--every-tick` asks for the timer ticks that could be left out.
    pub fn every_tick(&self) -> bool {
        self.every_tick
    }

    /// During a step, its position in [`Script::steps`](crate::Script::steps).
    pub fn step_index(&self) -> Option<usize> {
        self.step_index
    }

    /// Call this in a step whose fault lies in wait, such as a power cut at some flash operation.
    /// Give the result to [`Probe::strike`] when the fault takes effect. If it never does, the run
    /// has the warning `unstruck`.
    ///
    /// # Panics
    /// Outside [`System::step`](crate::System::step).
    pub fn arm_step(&mut self) -> usize {
        let step = self.step_index.expect("only a step can be armed");
        self.probe.arm(step);
        step
    }

    /// Adds a line to the story of the run, which timelines and failures show, and which `Prints`
    /// looks at. `source` is the part of the system that it is about.
    pub fn log(&mut self, source: &'static str, text: impl Display) {
        self.probe.record(source, Level::Key, &text.to_string());
        self.probe.print(&text);
    }
}

impl<'a> Deref for Context<'a> {
    type Target = Probe<'a>;

    fn deref(&self) -> &Probe<'a> {
        &self.probe
    }
}

impl<'a> DerefMut for Context<'a> {
    fn deref_mut(&mut self) -> &mut Probe<'a> {
        &mut self.probe
    }
}
