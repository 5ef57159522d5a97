//! Traces for [Perfetto](https://ui.perfetto.dev), in its own protobuf format.

mod proto;

use std::collections::BTreeMap;
use std::io::{self, Write};

use proto::{Track, TrackEvent};
use sidetwin_scenarios::Run;
use sidetwin_sim_core::{
    Entry, Frame, Hop, Instant, Level, OwnedFrame, Signal, SignalId, SignalKind, Sink,
};

use crate::parties::Parties;
use crate::text;

/// How many frames may wait to be passed on. Most have reached their end, and never will be.
const MAX_WAITING_FRAMES: usize = 4096;

/// Writes runs to one trace, each as a group of tracks that begins at time zero.
pub struct PerfettoWriter<W> {
    writer: W,
    /// A sink cannot stop the run, so the first error waits here.
    status: io::Result<()>,
    /// The last id that a track or a flow was given.
    last_id: u64,
}

impl<W: Write> PerfettoWriter<W> {
    /// A trace that goes to `writer`.
    pub fn new(writer: W) -> Self {
        Self { writer, status: Ok(()), last_id: 0 }
    }

    /// Adds the failures, messages, events and signals of one subject. It runs the subject again.
    pub fn add(&mut self, run: &Run<'_>, subject: u32) {
        let name = match run.scenario.subjects() {
            (_, 1) => run.scenario.name.clone(),
            (noun, _) => format!("{} ({noun} {subject})", run.scenario.name),
        };
        let root = self.new_id();
        self.write(&Track::new(root, &name).packet());
        self.add_failures(run, subject, root);
        let mut tracks = Tracks::new(self, run, root);
        run.replay(subject, &mut tracks);
        tracks.close(run.end());
    }

    /// Gives the writer back, or the first error.
    pub fn finish(self) -> io::Result<W> {
        self.status.map(|()| self.writer)
    }

    fn write(&mut self, packet: &[u8]) {
        if self.status.is_ok() {
            self.status = self.writer.write_all(packet);
        }
    }

    fn new_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    fn add_track(&mut self, parent: u64, rank: u64, name: &str) -> u64 {
        let id = self.new_id();
        self.write(&Track::new(id, name).under(parent, rank).packet());
        id
    }

    /// The run as one slice, so that the view reaches from its start to its end, and each failure.
    fn add_failures(&mut self, run: &Run<'_>, subject: u32, root: u64) {
        let track = self.add_track(root, 0, "verdict");
        let verdict = TrackEvent::slice_begin(track, if run.passed() { "pass" } else { "FAIL" });
        let verdict = verdict.category("verdict").argument("seed", &run.seed().to_string());
        self.write(&verdict.packet(Instant::ZERO));
        for (_, failure) in run.failures().filter(|(number, _)| *number == subject) {
            let event = TrackEvent::instant(track, &run.check(failure).name)
                .category("failure")
                .argument("values", &text::values(run, failure))
                .argument("intended", &run.is_intended(failure).to_string());
            self.write(&event.packet(failure.at));
        }
        self.write(&TrackEvent::slice_end(track).packet(run.end()));
    }
}

struct SignalTrack {
    id: u64,
    /// The value of a number.
    value: Option<f64>,
    has_open_slice: bool,
}

/// The tracks of one run. Those of parties and sources are made when they are first needed.
struct Tracks<'a, W> {
    out: &'a mut PerfettoWriter<W>,
    parties: Parties,
    messages: u64,
    events: u64,
    by_party: BTreeMap<u16, u64>,
    by_source: BTreeMap<&'static str, u64>,
    by_signal: BTreeMap<SignalId, SignalTrack>,
    /// The flow of each frame that a party holds, and may pass on or send again.
    waiting: BTreeMap<(u16, Vec<u8>), u64>,
    /// The changes of time zero replace these values, so they are written only once it has passed.
    initial: BTreeMap<SignalId, (&'a Signal, f64)>,
}

impl<'a, W: Write> Tracks<'a, W> {
    fn new(out: &'a mut PerfettoWriter<W>, run: &'a Run<'_>, root: u64) -> Self {
        let messages = out.add_track(root, 1, "messages");
        let events = out.add_track(root, 2, "events");
        let signals = out.add_track(root, 3, "signals");
        let (mut by_signal, mut initial) = (BTreeMap::new(), BTreeMap::new());
        for (signal_id, signal) in run.scenario.watchlist.published() {
            let id = out.new_id();
            let track = Track::new(id, &signal.name).under(signals, signal_id.0.into());
            let is_number = signal.kind == SignalKind::Number;
            out.write(&if is_number { track.counter() } else { track }.packet());
            by_signal.insert(signal_id, SignalTrack { id, value: None, has_open_slice: false });
            initial.insert(signal_id, (signal, 0.0));
        }
        Self {
            out,
            parties: Parties::of(run.scenario),
            messages,
            events,
            by_party: BTreeMap::new(),
            by_source: BTreeMap::new(),
            by_signal,
            waiting: BTreeMap::new(),
            initial,
        }
    }

    fn write_initial_values(&mut self) {
        for (id, (signal, value)) in std::mem::take(&mut self.initial) {
            self.write_change(Instant::ZERO, id, signal, value);
        }
    }

    /// A number is a counter. A state is a slice for each value, and a flag one while it is true.
    fn write_change(&mut self, at: Instant, id: SignalId, signal: &Signal, value: f64) {
        let Some(track) = self.by_signal.get_mut(&id) else { return };
        if std::mem::take(&mut track.has_open_slice) {
            self.out.write(&TrackEvent::slice_end(track.id).packet(at));
        }
        if signal.kind == SignalKind::Number {
            track.value = Some(value);
            self.out.write(&TrackEvent::counter(track.id, value).packet(at));
        } else if signal.kind != SignalKind::Flag || value != 0.0 {
            track.has_open_slice = true;
            let slice = TrackEvent::slice_begin(track.id, &signal.show(value));
            self.out.write(&slice.category("signal").packet(at));
        }
    }

    fn close(mut self, end: Instant) {
        self.write_initial_values();
        for track in self.by_signal.values() {
            if track.has_open_slice {
                self.out.write(&TrackEvent::slice_end(track.id).packet(end));
            } else if let Some(value) = track.value {
                self.out.write(&TrackEvent::counter(track.id, value).packet(end));
            }
        }
    }

    fn party_track(&mut self, party: u16) -> u64 {
        let add = || self.out.add_track(self.messages, party.into(), &self.parties.name(party));
        *self.by_party.entry(party).or_insert_with(add)
    }

    fn source_track(&mut self, source: &'static str) -> u64 {
        let rank = self.by_source.len() as u64;
        let add = || self.out.add_track(self.events, rank, source);
        *self.by_source.entry(source).or_insert_with(add)
    }

    /// The flow of a message. It goes on from where the same bytes reached the sender, if they did.
    fn flow(&mut self, hop: Hop, frame: Option<&OwnedFrame>) -> u64 {
        let Some(frame) = frame else { return self.out.new_id() };
        let held = self.waiting.remove(&(hop.from, frame.bytes.clone()));
        let flow = held.unwrap_or_else(|| self.out.new_id());
        if self.waiting.len() == MAX_WAITING_FRAMES {
            self.waiting.clear();
        }
        let holder = if hop.lost { hop.from } else { hop.to };
        self.waiting.insert((holder, frame.bytes.clone()), flow);
        flow
    }

    fn hear(&mut self, at: Instant, entry: Entry<'_>, frame: Option<&OwnedFrame>) {
        match entry {
            Entry::Change { id, value, .. } if at == Instant::ZERO => {
                self.initial.entry(id).and_modify(|(_, initial)| *initial = value);
            }
            Entry::Change { id, signal, value } => {
                self.write_initial_values();
                self.write_change(at, id, signal, value);
            }
            Entry::Event { source, text, hop: Some(hop), .. } if hop.from != hop.to => {
                self.write_message(at, source, &text.to_string(), hop, frame);
            }
            Entry::Event { source, level, text, .. } => {
                let event = TrackEvent::instant(self.source_track(source), &text.to_string());
                let event = event.category(if level == Level::Key { "key" } else { "detail" });
                self.out.write(&with_frame(event, frame).packet(at));
            }
        }
    }

    /// An instant at the sender, with a flow to another at the receiver unless it is lost.
    fn write_message(
        &mut self,
        at: Instant,
        source: &str,
        text: &str,
        hop: Hop,
        frame: Option<&OwnedFrame>,
    ) {
        let flow = self.flow(hop, frame);
        let ends: &[(u16, &str)] = match hop.lost {
            true => &[(hop.from, "lost")],
            false => &[(hop.from, "sent"), (hop.to, "received")],
        };
        for &(party, category) in ends {
            let event = TrackEvent::instant(self.party_track(party), text)
                .category(category)
                .flow(flow)
                .argument("source", source)
                .argument("from", &self.parties.name(hop.from))
                .argument("to", &self.parties.name(hop.to));
            self.out.write(&with_frame(event, frame).packet(at));
        }
    }
}

fn with_frame(mut event: TrackEvent, frame: Option<&OwnedFrame>) -> TrackEvent {
    let Some(frame) = frame else { return event };
    event = event.argument("bytes", &hex::encode(&frame.bytes));
    for (name, value) in frame.decode().iter().flat_map(|decoded| &decoded.fields) {
        event = event.argument(&format!("field {name}"), value);
    }
    event
}

impl<W: Write> Sink for Tracks<'_, W> {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        self.hear(at, entry, None);
    }

    fn accept_frame(&mut self, at: Instant, _: u32, entry: Entry<'_>, frame: Frame<'_>) {
        self.hear(at, entry, Some(&frame.into()));
    }
}
