//! One callback beginning while another waits in a platform call.
//!
//! A callback takes no time in the twin, so two would never meet by themselves. Instead the board
//! holds one back for a moment, as a busy thread would, until a callback of another thread is due.

use sidetwin_sim_core::{Chance, Duration, Instant, Stream};

use super::{Board, BoardEvent, Callback};

/// Long enough to meet one poll of the sensors.
const LONGEST_HOLD: Duration = Duration::from_millis(500);
/// That a tick begins inside the held callback, and not the other way round.
const HELD_GOES_FIRST: Chance = Chance::new(0.15);
/// That the second callback begins in a given wait, if it has not begun before.
const BEGINS_IN_WAIT: Chance = Chance::new(0.4);

/// A callback of another thread, which begins while the first waits in a platform call.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Overlap<'a> {
    /// The second callback. It runs to its end before the first goes on.
    pub callback: Callback<'a>,
    /// How many of the first callback's waits pass before it begins.
    pub after_waits: u32,
    /// Its result, once it has run. It never runs if the first callback waits too seldom.
    pub result: Option<i32>,
}

/// A callback of the Sidewalk or shell thread that has yet to begin.
pub(super) struct Held {
    callback: Owned,
    until: Instant,
    stream: Stream,
}

enum Owned {
    Plain(Callback<'static>),
    Message(Vec<u8>),
    Shell(String, Option<String>),
}

impl Owned {
    fn new(callback: Callback<'_>) -> Self {
        match callback {
            Callback::Message(frame) => Self::Message(frame.to_vec()),
            Callback::Shell { command, args } => Self::Shell(command.into(), args.map(Into::into)),
            Callback::Ready(ready) => Self::Plain(Callback::Ready(ready)),
            Callback::Sent(id) => Self::Plain(Callback::Sent(id)),
            Callback::SendError(id) => Self::Plain(Callback::SendError(id)),
            Callback::Init | Callback::Timer => unreachable!("the board makes these calls itself"),
        }
    }

    fn get(&self) -> Callback<'_> {
        match self {
            Self::Plain(callback) => *callback,
            Self::Message(frame) => Callback::Message(frame),
            Self::Shell(command, args) => Callback::Shell { command, args: args.as_deref() },
        }
    }
}

fn is_shell(callback: Callback<'_>) -> bool {
    matches!(callback, Callback::Shell { .. })
}

impl Board {
    /// When the held callback must run, whether it has met another or not.
    #[inline]
    pub(super) fn held_until(&self) -> Instant {
        self.held.as_ref().map_or(Instant::NEVER, |held| held.until)
    }

    /// Runs a callback of the Sidewalk or shell thread, or holds it back.
    pub(super) fn deliver(
        &mut self,
        now: Instant,
        callback: Callback<'_>,
        out: &mut Vec<BoardEvent>,
    ) {
        let is_other_thread =
            |held: &mut Box<Held>| is_shell(held.callback.get()) != is_shell(callback);
        if let Some(mut held) = self.held.take_if(is_other_thread) {
            if self.run_together(now, held.callback.get(), callback, &mut held.stream, out) {
                return;
            }
        } else {
            self.release_held(now, out);
        }
        let chance = self.imperfections.overlap;
        if chance != Chance::NEVER && self.app.is_some() {
            // Each instant has its own draws, so that shrinking keeps the overlaps that matter.
            let seed = self.overlap_seed.wrapping_add(now.as_micros());
            let mut stream = Stream::new(seed, 0, "overlap");
            if stream.happens(chance) {
                let (callback, until) = (Owned::new(callback), now + LONGEST_HOLD);
                self.held = Some(Box::new(Held { callback, until, stream }));
                return self.plan_tick(now);
            }
        }
        self.run_alone(now, callback, out);
    }

    /// Runs the timer's callback, together with the held one if they meet.
    pub(super) fn tick(&mut self, now: Instant, out: &mut Vec<BoardEvent>) {
        let Some(mut held) = self.held.take() else {
            return self.run_alone(now, Callback::Timer, out);
        };
        let Held { callback, stream, .. } = &mut *held;
        if stream.happens(HELD_GOES_FIRST) {
            if !self.run_together(now, callback.get(), Callback::Timer, stream, out) {
                self.run_alone(now, Callback::Timer, out);
            }
        } else if !self.run_together(now, Callback::Timer, callback.get(), stream, out) {
            self.held = Some(held).filter(|_| self.app.is_some());
            self.plan_tick(now);
        }
    }

    /// Runs the held callback, if there is one.
    pub(super) fn release_held(&mut self, now: Instant, out: &mut Vec<BoardEvent>) {
        if let Some(held) = self.held.take() {
            self.run_alone(now, held.callback.get(), out);
        }
    }

    /// Runs the held callback if it is the shell's, which takes its lines in order.
    pub(super) fn release_held_line(&mut self, now: Instant, out: &mut Vec<BoardEvent>) {
        if self.held.as_ref().is_some_and(|held| is_shell(held.callback.get())) {
            self.release_held(now, out);
        }
    }

    fn run_alone(&mut self, now: Instant, callback: Callback<'_>, out: &mut Vec<BoardEvent>) {
        if self.call(now, callback, None, out) != 0 && is_shell(callback) {
            out.push(BoardEvent::ShellRefused);
        }
    }

    /// Runs `first`, and tells whether `second` ran inside it.
    fn run_together<'a>(
        &mut self,
        now: Instant,
        first: Callback<'a>,
        second: Callback<'a>,
        stream: &mut Stream,
        out: &mut Vec<BoardEvent>,
    ) -> bool {
        let mut overlap = Overlap { callback: second, after_waits: 0, result: None };
        while !stream.happens(BEGINS_IN_WAIT) {
            overlap.after_waits += 1;
        }
        if self.call(now, first, Some(&mut overlap), out) != 0 && is_shell(first) {
            out.push(BoardEvent::ShellRefused);
        }
        // An app may refuse a line while it is busy, and the user then types it again.
        if is_shell(second) && overlap.result.is_some_and(|result| result != 0) {
            self.run_alone(now, second, out);
        }
        overlap.result.is_some()
    }
}
