//! A district that runs beside others on a physical radio.
//!
//! The districts send each other their frames, and promise how long they will send no others. A
//! home learns the outcome of a frame once all promises cover its end. This is the conservative
//! method of Chandy, Misra and Bryant.

use sidetwin_sim_core::Instant;

use super::channel::{Channel, Message, Promise};
use super::district::District;
use super::line::Blocked;
use super::turn::Queued;

/// A district that must wait resumes parked homes up to this many turns early. Any earlier, they
/// would have left the cache again.
const TURNS_EARLY_MAX: usize = 32;

/// No two peers share a line of the cache.
#[repr(align(128))]
pub(super) struct Peer<'a> {
    district: District<'a>,
    channels: Vec<Channel>,
    promised: Promise,
}

impl<'a> Peer<'a> {
    pub fn new(district: District<'a>, channels: Vec<Channel>) -> Self {
        Self { district, channels, promised: Promise::NOTHING }
    }

    /// Goes on until it has polled for news `polls_max` times in vain. Tells whether it has
    /// finished, which means that all districts have served their last home.
    pub fn run(&mut self, polls_max: u32) -> bool {
        loop {
            let parked_at = self.district.line.parked_at();
            let silent_until = self.district.line.blocked_silent_until().min(parked_at);
            // An earlier promise still holds, even where less is known now.
            if silent_until > self.promised.silent_until {
                self.publish(Promise { silent_until, ..self.promised });
            }
            if parked_at == silent_until && parked_at != Instant::NEVER {
                // That home keeps the promise from reaching further.
                self.district.resume_parked(None);
            } else if self.may_serve() || self.may_serve_after_news() {
                self.district.serve_blocked(None);
            } else if self.district.line.is_parked_within(TURNS_EARLY_MAX) {
                self.district.resume_parked(None);
            } else {
                let first_turn = self.district.line.first_turn();
                self.publish(Promise { first_turn, ..self.promised });
                if first_turn.is_none() && self.channels.iter().all(Channel::is_closed) {
                    return true;
                } else if !self.poll(polls_max) {
                    return false;
                }
            }
        }
    }

    /// Whether the others' promises cover the turn of the first blocked home.
    fn may_serve(&self) -> bool {
        let first = self.district.line.first_blocked();
        first.is_some_and(|&Blocked { home: Queued(turn, _), needs_quota, .. }| {
            self.channels.iter().all(|Channel { promise, .. }| {
                let is_behind = promise.first_turn.is_some_and(|it| it.rank() < turn.rank());
                turn.at <= promise.silent_until && !(needs_quota && is_behind)
            })
        })
    }

    fn publish(&mut self, promise: Promise) {
        let mut send = |message| self.channels.iter_mut().for_each(|it| it.send(message));
        self.district.commons.shared.air.take_news(|frame| {
            assert!(frame.start() >= self.promised.silent_until, "{frame:?} breaks a promise");
            send(Message::Frame(frame));
        });
        if std::mem::replace(&mut self.promised, promise) != promise {
            send(Message::Promise(promise));
        }
        self.channels.iter_mut().for_each(Channel::flush);
    }

    /// Reading news is slow, since it comes from another processor.
    fn may_serve_after_news(&mut self) -> bool {
        for channel in &mut self.channels {
            channel.receive(&mut self.district.commons.shared.air);
        }
        self.may_serve()
    }

    /// Tells whether there is news, or room for a message that waits.
    fn poll(&self, polls_max: u32) -> bool {
        (0..polls_max).any(|_| {
            std::hint::spin_loop();
            self.channels.iter().any(Channel::has_work)
        })
    }
}
