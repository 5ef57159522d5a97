//! From a stop to sleep: the latch that outlasts a watchdog reset, and telling the peer.

use super::{FEED_EVERY_US, Unit};
use crate::button::Button;
use crate::{Cause, Command, MS, NEVER, Note, Port, SECOND, Stored};

/// The radio gets at least this long to carry the last message.
const LINGER_US: i64 = 300 * MS;
/// On a poor link, it gets up to this long.
const LONGEST_LINGER_US: i64 = 3 * SECOND;
const REPEAT_EVERY_US: i64 = 500 * MS;
const REPEAT_FOR_US: i64 = 60 * SECOND;
const WATCHDOG_US: i64 = 2 * SECOND;

#[derive(Clone, Copy, Debug)]
pub(super) struct Stopping {
    cause: Cause,
    pub since_us: i64,
    /// The unit sleeps from then on, once the button is up and the peer has been told.
    sleep_us: i64,
    /// When an emergency stop is next repeated, until the peer has confirmed it.
    repeat_us: Option<i64>,
    pub resets: bool,
}

/// What a watchdog reset must not undo. It fits one word, so no reset finds it half written.
struct Latch {
    stop: Option<Cause>,
    is_confirmed: bool,
    session_ms: u32,
}

impl Latch {
    const STOPS: [Option<Cause>; 5] = {
        use Cause::*;
        [None, Some(Emergency), Some(SessionEnd), Some(LowBattery), Some(Version)]
    };

    fn encode(&self) -> u32 {
        let stop = Self::STOPS.iter().position(|stop| *stop == self.stop).unwrap_or(1) as u32;
        (self.session_ms.min(u32::MAX >> 4) << 4) | (u32::from(self.is_confirmed) << 3) | stop
    }

    fn decode(word: u32) -> Self {
        let stop = Self::STOPS.get(word as usize & 7).copied().unwrap_or(Some(Cause::Emergency));
        Self { stop, is_confirmed: word & 8 != 0, session_ms: word >> 4 }
    }
}

impl Unit {
    /// Coasts at once, and sleeps as soon as the button, the lights and the peer allow.
    pub(super) fn stop(&mut self, now_us: i64, cause: Cause, port: &mut impl Port) {
        // Only an emergency adds to an earlier stop, since the peer must hear of it.
        let is_emergency = cause == Cause::Emergency;
        if self.stopping.is_some_and(|earlier| !is_emergency || earlier.cause == cause) {
            return;
        }
        self.stopping = Some(Stopping {
            cause,
            since_us: now_us,
            sleep_us: self.blinks.until_us.max(now_us + LINGER_US),
            repeat_us: is_emergency.then_some(now_us + REPEAT_EVERY_US),
            resets: false,
        });
        self.latch(port);
        self.motor.cut(now_us, port);
        port.note(Note::Stopping(cause));
        match cause {
            Cause::Emergency => self.command(now_us, Command::Emergency, 0, port),
            Cause::SessionEnd => self.command(now_us, Command::Stop, 0, port),
            // The other unit may well go on alone.
            Cause::LowBattery | Cause::Version => {}
        }
    }

    pub(super) fn latch(&self, port: &mut impl Port) {
        // The watchdog counts from its last feed, so a poll without work changes nothing here.
        let fed_us = (self.feed_us - FEED_EVERY_US).max(0);
        // If the firmware hangs now, it never learns whether such a hold was completed.
        let may_be_held = self.button.stops_by(fed_us + WATCHDOG_US);
        let stop = self.stopping.map(|stopping| stopping.cause);
        let latch = Latch {
            stop: if may_be_held { Some(Cause::Emergency) } else { stop },
            is_confirmed: stop == Some(Cause::Emergency) && !self.repeats_stop(),
            session_ms: self.session_ms(fed_us.max(self.session_start_us.unwrap_or(0))),
        };
        port.retain(latch.encode());
    }

    /// Takes up, at the boot, what a watchdog reset interrupted.
    pub(super) fn recover(&mut self, word: u32, port: &mut impl Port) {
        let mut latch = Latch::decode(word);
        if latch.session_ms > 0 {
            self.session_start_us = Some(-i64::from(latch.session_ms) * MS - WATCHDOG_US);
        }
        if self.button.is_down() {
            // Nobody knows for how long, so it is a stop, and never a factory reset.
            self.button = Button::spent();
            latch.stop = Some(Cause::Emergency);
        }
        if let Some(cause) = latch.stop {
            self.stop(0, cause, port);
        }
        if latch.is_confirmed {
            self.end_repeats();
        }
    }

    /// Whether an emergency stop still has to reach the peer.
    pub(super) fn repeats_stop(&self) -> bool {
        let has_peer = self.stored.peer.is_some() || self.peer.is_some();
        has_peer && self.stopping.is_some_and(|stopping| stopping.repeat_us.is_some())
    }

    pub(super) fn end_repeats(&mut self) {
        if let Some(stopping) = &mut self.stopping {
            stopping.repeat_us = None;
        }
    }

    fn sleep_us(&self, stopping: Stopping) -> i64 {
        // A factory reset does not wait for a peer of which there is no sign.
        let waits = self.repeats_stop() && (self.stored.peer_may_run || !stopping.resets);
        // The wake-up is level-triggered, so a button that is down would end the sleep at once.
        if waits || self.button.is_down() { NEVER } else { stopping.sleep_us }
    }

    pub(super) fn stopping_deadline_us(&self, stopping: Stopping) -> i64 {
        stopping.repeat_us.unwrap_or(NEVER).min(self.sleep_us(stopping))
    }

    pub(super) fn poll_stopping(&mut self, now_us: i64, port: &mut impl Port) {
        let Some(mut stopping) = self.stopping else { return };
        let is_sending = self.peer.is_some_and(|peer| port.backlog(peer.address) > 0);
        if stopping.repeat_us.is_some_and(|repeat_us| now_us >= repeat_us) {
            let goes_on = self.repeats_stop() && now_us < stopping.since_us + REPEAT_FOR_US;
            stopping.repeat_us = goes_on.then_some(now_us + REPEAT_EVERY_US);
            // The stack itself repeats what it still holds.
            if goes_on && !is_sending {
                self.command(now_us, Command::Emergency, 0, port);
            } else if !goes_on && self.repeats_stop() {
                port.note(Note::Warning("its peer has not confirmed the stop"));
            }
            self.stopping = Some(stopping);
        }
        if now_us < self.sleep_us(stopping) {
            return;
        }
        if is_sending && now_us < stopping.since_us + LONGEST_LINGER_US {
            self.stopping = Some(Stopping { sleep_us: now_us + LINGER_US, ..stopping });
            return;
        }
        if stopping.resets {
            port.note(Note::FactoryReset);
            // Forgetting the peer does not stop it.
            let peer_may_run = self.stored.peer_may_run;
            self.store(port, |stored| *stored = Stored { peer_may_run, ..Stored::default() });
        }
        port.sleep();
    }
}
