//! What one district tells another.

use std::collections::VecDeque;

use rtrb::{Consumer, Producer, RingBuffer};
use sidetwin_radio_model::sidewalk::{Air, Announcement};
use sidetwin_sim_core::Instant;

use super::turn::Turn;

/// More messages than this wait on the side of their sender.
const RING_LENGTH: usize = 256;

/// What a district vouches for, so that the others can go on.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Promise {
    /// It has announced every frame that starts before this time.
    pub silent_until: Instant,
    /// It takes no earlier turn with the quota. `None` means that it has finished.
    pub first_turn: Option<Turn>,
}

impl Promise {
    /// What is known of a district before its first message.
    pub const NOTHING: Self = Self { silent_until: Instant::ZERO, first_turn: Some(Turn::FIRST) };
}

#[derive(Clone, Copy)]
pub(super) enum Message {
    Frame(Announcement),
    Promise(Promise),
}

/// One end of a connection between two districts. It never waits.
#[repr(align(128))]
pub(super) struct Channel {
    outgoing: Producer<Message>,
    unsent: VecDeque<Message>,
    incoming: Consumer<Message>,
    /// The latest from the other end.
    pub promise: Promise,
}

impl Channel {
    /// Connects each of `count` districts with all others.
    pub fn mesh(count: usize) -> Vec<Vec<Self>> {
        let mut mesh: Vec<Vec<Self>> = Vec::new();
        for _ in 0..count {
            let mut ends = Vec::new();
            for others in &mut mesh {
                let [own, other] = Self::pair();
                ends.push(own);
                others.push(other);
            }
            mesh.push(ends);
        }
        mesh
    }

    fn pair() -> [Self; 2] {
        let [(to_a, at_a), (to_b, at_b)] = [(); 2].map(|()| RingBuffer::new(RING_LENGTH));
        [(to_b, at_a), (to_a, at_b)].map(|(outgoing, incoming)| Self {
            outgoing,
            unsent: VecDeque::new(),
            incoming,
            promise: Promise::NOTHING,
        })
    }

    #[inline]
    pub fn send(&mut self, message: Message) {
        if !self.unsent.is_empty() || self.outgoing.push(message).is_err() {
            self.unsent.push_back(message);
        }
    }

    /// Sends as much of what waits as there is now room for.
    pub fn flush(&mut self) {
        while self.unsent.front().is_some_and(|&message| self.outgoing.push(message).is_ok()) {
            self.unsent.pop_front();
        }
    }

    /// Whether [`Self::receive`] or [`Self::flush`] would do anything.
    pub fn has_work(&self) -> bool {
        !self.incoming.is_empty() || !(self.unsent.is_empty() || self.outgoing.is_full())
    }

    pub fn receive(&mut self, air: &mut Air) {
        while let Ok(message) = self.incoming.pop() {
            match message {
                Message::Frame(announcement) => air.learn(announcement),
                Message::Promise(promise) => self.promise = promise,
            }
        }
    }

    /// Whether all is sent, and the other end has finished.
    pub fn is_closed(&self) -> bool {
        self.unsent.is_empty() && self.promise.first_turn.is_none()
    }
}
