//! Who occupies which channel: airtime, carrier sense and collisions.

use sidetwin_sim_core::{Duration, Instant, Stream};

const PREAMBLE: Duration = Duration::from_micros(192);
const BYTE_TIME: Duration = Duration::from_micros(8);
const OVERHEAD_BYTES: u64 = 43;
const SLOT: Duration = Duration::from_micros(20);
/// The quiet time before any back-off (DIFS).
const IDLE_GAP: Duration = Duration::from_micros(50);
const WINDOW_MIN_SLOTS: u64 = 32;
const WINDOW_DOUBLINGS_MAX: u8 = 5;
/// A gap of 10 µs (SIFS), the preamble and 14 bytes.
pub(super) const ACK_TIME: Duration = Duration::from_micros(314);

/// How long one frame lasts at 1 Mbit/s.
pub fn airtime(payload_bytes: usize) -> Duration {
    PREAMBLE + BYTE_TIME * OVERHEAD_BYTES.saturating_add(payload_bytes as u64)
}

/// A random wait, from a window that doubles with each failure.
pub(super) fn back_off(stream: &mut Stream, failures: u8) -> Duration {
    IDLE_GAP + SLOT * stream.below(WINDOW_MIN_SLOTS << failures.min(WINDOW_DOUBLINGS_MAX))
}

/// One frame on the air.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    pub from: usize,
    pub channel: u8,
    pub start: Instant,
    /// A unicast reserves the channel for its ack too.
    pub reserved_until: Instant,
    pub collided: bool,
}

/// All channels. A station has at most one frame here.
#[derive(Debug, Default)]
pub(super) struct Air {
    frames: Vec<Frame>,
    jammed_until: Instant,
}

impl Air {
    pub fn jam(&mut self, until: Instant) {
        self.jammed_until = self.jammed_until.max(until);
    }

    /// When `channel` will be free, if it is sensed busy. A frame takes a slot to be noticed.
    pub fn busy_until(&self, now: Instant, channel: u8) -> Option<Instant> {
        let sensed = self.frames.iter().filter(|f| f.channel == channel && f.start + SLOT <= now);
        let until = sensed.map(|f| f.reserved_until).fold(self.jammed_until, Instant::max);
        (until > now).then_some(until)
    }

    /// Starts a frame, which spoils and is spoilt by any other on its channel.
    pub fn begin(&mut self, start: Instant, from: usize, channel: u8, reserved_until: Instant) {
        let mut collided = false;
        for other in &mut self.frames {
            if other.channel == channel && other.reserved_until > start {
                other.collided = true;
                collided = true;
            }
        }
        self.frames.push(Frame { from, channel, start, reserved_until, collided });
    }

    pub fn frame_of(&self, station: usize) -> Option<Frame> {
        self.frames.iter().find(|frame| frame.from == station).copied()
    }

    pub fn release(&mut self, station: usize) {
        self.frames.retain(|frame| frame.from != station);
    }
}
