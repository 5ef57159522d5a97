//! Watches one subject: its signals, its checks and its digest.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use bevy_ecs::prelude::Component;

use crate::{
    Capture, Check, Checker, Digest, Entry, Frame, Hop, Instant, Level, SignalId, Sink, Values,
    Watchlist, prefetch,
};

/// The first breach of one check by one subject.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    /// The check's position in the watchlist.
    pub check: usize,
    /// When it broke.
    pub at: Instant,
    /// The values then of the signals that the check reads, in the order of [`Check::reads`].
    pub values: Vec<f64>,
}

/// How one subject fared.
#[derive(Clone, Debug, PartialEq)]
pub struct SubjectOutcome {
    /// Which subject.
    pub number: u32,
    /// The digest of its events and signal changes.
    pub digest: Digest,
    /// Its signals at the end.
    pub values: Values,
    /// The checks that it broke, earliest first.
    pub failures: Vec<Failure>,
}

/// What a subject has to say besides its failures.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Remarks {
    advisories: Vec<Failure>,
    armed: Vec<usize>,
}

impl SubjectOutcome {
    /// The advisories that it broke. [`Failure::check`] indexes [`Watchlist::advisories`] here.
    pub fn advisories(&self) -> &[Failure] {
        self.values.remarks.as_ref().map_or(&[], |remarks| &remarks.advisories)
    }

    /// The faults that were [armed](Probe::arm) and have not struck, in rising order.
    pub fn armed(&self) -> &[usize] {
        self.values.remarks.as_ref().map_or(&[], |remarks| &remarks.armed)
    }
}

struct Watch {
    checker: Box<dyn Checker>,
    /// `NEVER` once the check has broken, since only the first breach is reported.
    judged_until: Instant,
}

/// The component of an entity that publishes signals, such as one home of a fleet.
///
/// A value counts only if it is the signal's last in its instant, so the order in which a model
/// updates its signals cannot break a check.
#[derive(Component)]
pub struct Monitor {
    number: u32,
    watchlist: Arc<Watchlist>,
    watches: Vec<Watch>,
    settled: Values,
    latest: Values,
    /// The signals set during `instant`.
    touched: Vec<SignalId>,
    instant: Instant,
    digest: Digest,
    failures: Vec<Failure>,
    armed: BTreeSet<usize>,
}

impl Monitor {
    /// A monitor for subject `number`, with every signal at zero.
    pub fn new(number: u32, watchlist: Arc<Watchlist>) -> Self {
        let watch = |check: &Check| Watch { checker: check.checker(), judged_until: Instant::ZERO };
        Self {
            number,
            watches: watchlist.watched.iter().map(watch).collect(),
            settled: Values::zeroed(watchlist.signals.len()),
            latest: Values::zeroed(watchlist.signals.len()),
            watchlist,
            touched: Vec::new(),
            instant: Instant::ZERO,
            digest: Digest::default(),
            failures: Vec::new(),
            armed: BTreeSet::new(),
        }
    }

    /// The instant for which it was last opened.
    pub fn instant(&self) -> Instant {
        self.instant
    }

    /// The value that each signal was last given.
    pub fn latest(&self) -> &Values {
        &self.latest
    }

    /// Whether the check at this position of the watchlist [is met](Checker::is_met).
    pub fn is_met(&self, check: usize) -> bool {
        self.watches[check].checker.is_met()
    }

    /// Asks the processor to fetch what the monitor keeps on the heap into its cache.
    #[doc(hidden)]
    pub fn prefetch(&self) {
        self.settled.prefetch();
        self.latest.prefetch();
        prefetch::places(&self.touched, 1);
        prefetch::value(&self.watches[..]);
    }

    /// Opens the monitor for the signals and records of the instant `now`, which must not be
    /// earlier than the last one.
    #[inline]
    pub fn probe<'a>(&'a mut self, now: Instant, mut sink: Option<&'a mut dyn Sink>) -> Probe<'a> {
        if now != self.instant && !self.touched.is_empty() {
            self.settle(&mut sink);
        }
        self.instant = now;
        Probe { monitor: self, sink }
    }

    /// Judges the checks up to and including `end`, and gives the result so far.
    pub fn finish(&mut self, end: Instant, mut sink: Option<&mut dyn Sink>) -> SubjectOutcome {
        self.settle(&mut sink);
        (0..self.watches.len()).for_each(|check| self.judge(check, end.successor()));
        let mut failures = self.failures.clone();
        failures.sort_by_key(|failure| (failure.at, failure.check));
        let check_count = self.watchlist.check_count;
        let advisories: Vec<Failure> = failures
            .extract_if(.., |failure| failure.check >= check_count)
            .map(|failure| Failure { check: failure.check - check_count, ..failure })
            .collect();
        let mut values = self.settled.clone();
        if !advisories.is_empty() || !self.armed.is_empty() {
            let armed = self.armed.iter().copied().collect();
            values.remarks = Some(Remarks { advisories, armed }.into());
        }
        SubjectOutcome { number: self.number, digest: self.digest, values, failures }
    }

    /// Closes the stretches that the changes of `instant` end, then makes those changes.
    fn settle(&mut self, sink: &mut Option<&mut dyn Sink>) {
        for position in 0..self.touched.len() {
            let id = self.touched[position];
            if self.settled[id] != self.latest[id] {
                for reader in 0..self.watchlist.readers[usize::from(id.0)].len() {
                    self.judge(self.watchlist.readers[usize::from(id.0)][reader], self.instant);
                }
            }
        }
        for id in self.touched.drain(..) {
            let value = self.latest[id];
            if self.settled[id] != value {
                self.settled.set(id, value);
                let signal = self.watchlist.signal(id);
                if !signal.on_demand {
                    (self.instant, id.0, value.to_bits()).hash(&mut self.digest);
                }
                if let Some(sink) = sink {
                    sink.accept(self.instant, self.number, Entry::Change { id, signal, value });
                }
            }
        }
    }

    fn judge(&mut self, check: usize, until: Instant) {
        let watch = &mut self.watches[check];
        if watch.judged_until >= until {
            return;
        }
        let held = watch.judged_until..until;
        watch.judged_until = until;
        if let Some(at) = watch.checker.judge(held, &self.settled) {
            watch.judged_until = Instant::NEVER;
            let values = self.watchlist.watched[check].reads.iter().map(|&id| self.settled[id]);
            self.failures.push(Failure { check, at, values: values.collect() });
        }
    }
}

/// A monitor, opened for one instant.
pub struct Probe<'a> {
    monitor: &'a mut Monitor,
    sink: Option<&'a mut dyn Sink>,
}

impl Probe<'_> {
    /// Publishes a signal's value. Repeating a value costs one comparison.
    #[inline]
    pub fn set(&mut self, id: impl Into<SignalId>, value: impl Into<f64>) {
        let (id, value) = (id.into(), value.into());
        if self.monitor.latest[id] != value {
            self.monitor.latest.set(id, value);
            self.monitor.touched.push(id);
        }
    }

    /// The same probe, for a shorter time.
    #[inline]
    pub fn reborrow(&mut self) -> Probe<'_> {
        let sink = self.sink.as_mut().map(|sink| &mut **sink as &mut dyn Sink);
        Probe { monitor: self.monitor, sink }
    }

    /// Whether anyone reads the signal. One that is on demand need not be worked out otherwise.
    pub fn is_published(&self, id: impl Into<SignalId>) -> bool {
        self.monitor.watchlist.is_published(id)
    }

    /// Breaks the check with this name now, whatever its signals say.
    pub fn violate(&mut self, name: &str) {
        let monitor = &mut *self.monitor;
        for (check, Check { name: own, reads, .. }) in monitor.watchlist.watched.iter().enumerate()
        {
            if own == name && monitor.watches[check].judged_until != Instant::NEVER {
                monitor.watches[check].judged_until = Instant::NEVER;
                let values = reads.iter().map(|&id| monitor.latest[id]).collect();
                monitor.failures.push(Failure { check, at: monitor.instant, values });
            }
        }
    }

    /// The value that each signal was last given.
    pub fn latest(&self) -> &Values {
        &self.monitor.latest
    }

    /// Notes that the fault of the step at this position lies in wait. Unless [`Probe::strike`]
    /// follows, the run warns that the step never took effect.
    pub fn arm(&mut self, step: usize) {
        self.monitor.armed.insert(step);
    }

    /// Notes that the fault of the step at this position has taken effect.
    pub fn strike(&mut self, step: usize) {
        self.monitor.armed.remove(&step);
    }

    /// Shows a line of the firmware's shell or log to the checks that wait for one.
    #[inline]
    pub fn print(&mut self, line: &dyn Display) {
        let Monitor { watchlist, watches, instant, .. } = &mut *self.monitor;
        if !watchlist.listeners.is_empty() {
            let line = line.to_string();
            for &position in &watchlist.listeners {
                watches[position].checker.hear(*instant, &line);
            }
        }
    }

    /// Adds one to a counting signal.
    #[inline]
    pub fn count(&mut self, id: impl Into<SignalId>) {
        self.add(id, 1);
    }

    /// Adds `amount` to a signal's value.
    #[inline]
    pub fn add(&mut self, id: impl Into<SignalId>, amount: impl Into<f64>) {
        let id = id.into();
        self.set(id, self.monitor.latest[id] + amount.into());
    }

    /// Hands a frame to the sink, if one listens. It does not enter the digest.
    #[inline]
    pub fn capture(&mut self, frame: Capture<'_>) {
        if let Some(sink) = &mut self.sink {
            sink.capture(self.monitor.instant, self.monitor.number, frame);
        }
    }

    /// Hands the sink a value for [`Sink::attach`], if one listens. It does not enter the digest.
    pub fn attach(&mut self, value: &dyn std::any::Any) {
        if let Some(sink) = &mut self.sink {
            sink.attach(self.monitor.instant, self.monitor.number, value);
        }
    }

    /// Tells the sink of something that follows from recorded events, and so stays out of the digest.
    pub fn remark(&mut self, source: &'static str, text: &dyn Display) {
        if let Some(sink) = &mut self.sink {
            let entry = Entry::Event { source, level: Level::Detail, text, hop: None };
            sink.accept(self.monitor.instant, self.monitor.number, entry);
        }
    }

    /// Records an observable event. It is put into words only if a sink listens.
    #[inline]
    pub fn record(&mut self, source: &'static str, level: Level, event: &(impl Hash + Display)) {
        self.record_message(source, level, None, event);
    }

    /// Records an event that a message chart may draw as an arrow.
    #[inline]
    pub fn record_message(
        &mut self,
        source: &'static str,
        level: Level,
        hop: Option<Hop>,
        event: &(impl Hash + Display),
    ) {
        self.record_frame(source, level, hop, event, None);
    }

    /// Records an event with the frame that it is about, if there is one. Traces then have the
    /// frame's bytes, and reports its fields too. The frame does not enter the digest.
    #[inline]
    pub fn record_frame(
        &mut self,
        source: &'static str,
        level: Level,
        hop: Option<Hop>,
        event: &(impl Hash + Display),
        frame: Option<Frame<'_>>,
    ) {
        let monitor = &mut *self.monitor;
        monitor.digest.write_u64(monitor.instant.as_micros());
        event.hash(&mut monitor.digest);
        if let Some(sink) = &mut self.sink {
            let entry = Entry::Event { source, level, text: event, hop };
            match frame {
                Some(frame) => sink.accept_frame(monitor.instant, monitor.number, entry, frame),
                None => sink.accept(monitor.instant, monitor.number, entry),
            }
        }
    }
}
