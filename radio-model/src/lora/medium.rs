//! The frames on the air, and who hears them. Collisions follow Bor et al. 2016.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use sidetwin_sim_core::{Duration, Instant, Stream};

use super::{Modulation, PathLoss, Position};

/// A half-duplex transceiver.
#[derive(Clone, Copy, Debug)]
pub struct Radio {
    /// Unique within a medium.
    pub id: u64,
    /// The radio's position.
    pub position: Position,
}

/// One transmission.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// The radio that sends the frame.
    pub sender: Radio,
    /// Frames of different spreading factors pass through one another.
    pub modulation: Modulation,
    /// So do frames on different channels.
    pub channel: u8,
    /// Radiated power.
    pub power_dbm: f64,
    /// The frame's length after the header.
    pub bytes: u8,
    /// A random number that fixes the frame's shadowing at each receiver, so that it is equally
    /// strong there as signal and as interference, whoever asks first.
    pub shadowing_seed: u64,
}

/// Names a frame that [`Medium::transmit`] accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameId(u64);

/// Why a radio did not receive a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Miss {
    /// The frame was below the receiver's sensitivity.
    TooWeak,
    /// Another frame overlapped it.
    Collision,
    /// The receiver was transmitting.
    HalfDuplex,
}

impl Frame {
    /// Frames can collide only if they agree in this.
    fn lane(&self) -> (u8, u8) {
        (self.channel, self.modulation.spreading_factor)
    }
}

/// A frame's place in its lane.
#[derive(Clone, Debug)]
struct LaneEntry {
    id: u64,
    /// When this frame and all before it in the lane have ended. It never falls along the lane,
    /// so a binary search can skip the frames that are over.
    clear_at: Instant,
}

#[derive(Clone, Debug)]
struct SentFrame {
    frame: Frame,
    start: Instant,
    /// From here on, an overlap does harm.
    vulnerable_from: Instant,
    end: Instant,
}

/// The band that a set of radios share. Calls must come in time order.
#[derive(Clone, Debug)]
pub struct Medium {
    path_loss: PathLoss,
    shadowing_db: f64,
    capture_db: Option<f64>,
    /// In order of their start, and so of their ids.
    frames: VecDeque<SentFrame>,
    first_id: u64,
    /// The same frames, by [`Frame::lane`].
    lanes: BTreeMap<(u8, u8), VecDeque<LaneEntry>>,
    /// The same frames again, as the id of the sender and that of the frame.
    by_sender: BTreeSet<(u64, u64)>,
    longest_airtime: Duration,
}

impl Medium {
    /// `shadowing_db` is the deviation of each reception from the mean path loss. A frame survives
    /// an overlap if it is `capture_db` stronger than the other, or if only spare preamble is hit.
    /// Without capture every overlap is fatal, as in pure ALOHA.
    pub fn new(path_loss: PathLoss, shadowing_db: f64, capture_db: Option<f64>) -> Self {
        Self {
            path_loss,
            shadowing_db,
            capture_db,
            frames: VecDeque::new(),
            first_id: 0,
            lanes: BTreeMap::new(),
            by_sender: BTreeSet::new(),
            longest_airtime: Duration::ZERO,
        }
    }

    /// Starts `frame`, and says when it ends. That is the moment to call [`Medium::receive`].
    pub fn transmit(&mut self, now: Instant, frame: Frame) -> (FrameId, Instant) {
        let end = now + frame.modulation.airtime(frame.bytes);
        (self.transmit_until(now, end, frame), end)
    }

    /// Does the same for a caller that knows when the frame ends.
    pub(crate) fn transmit_until(&mut self, now: Instant, end: Instant, frame: Frame) -> FrameId {
        // A frame matters for as long as one that overlapped it can still be on the air.
        while let Some(old) = self.frames.pop_front_if(|old| old.end + self.longest_airtime < now) {
            self.lanes.entry(old.frame.lane()).or_default().pop_front();
            self.by_sender.remove(&(old.frame.sender.id, self.first_id));
            self.first_id += 1;
        }
        self.longest_airtime = self.longest_airtime.max(end - now);
        let spare = self.capture_db.map_or(Duration::ZERO, |_| frame.modulation.spare_preamble());
        let id = FrameId(self.first_id + self.frames.len() as u64);
        let lane = self.lanes.entry(frame.lane()).or_default();
        let clear_at = lane.back().map_or(end, |last| last.clear_at.max(end));
        lane.push_back(LaneEntry { id: id.0, clear_at });
        self.by_sender.insert((frame.sender.id, id.0));
        self.frames.push_back(SentFrame { frame, start: now, vulnerable_from: now + spare, end });
        id
    }

    /// The strength in dBm at which `receiver` got a frame that has just ended, or why it did
    /// not. A frame long gone counts as too weak.
    pub fn receive(&self, id: FrameId, receiver: Radio) -> Result<f64, Miss> {
        let index = id.0.checked_sub(self.first_id).ok_or(Miss::TooWeak)? as usize;
        let wanted = self.frames.get(index).ok_or(Miss::TooWeak)?;
        let rssi_dbm = self.rssi_dbm(&wanted.frame, receiver);
        if rssi_dbm < wanted.frame.modulation.sensitivity_dbm() {
            return Err(Miss::TooWeak);
        }
        // Of several frames that spoil it, the first gives the reason.
        let own_id = self.first_overlap_from(receiver, id);
        let lane = &self.lanes[&wanted.frame.lane()];
        let over = lane.partition_point(|entry| entry.clear_at <= wanted.vulnerable_from);
        for entry in lane.range(over..) {
            let other = self.held(entry.id);
            if wanted.end <= other.start || own_id.is_some_and(|own_id| own_id <= entry.id) {
                break;
            }
            let clash = entry.id != id.0
                && other.end > wanted.vulnerable_from
                && wanted.end > other.vulnerable_from;
            let captures =
                |needed_db| rssi_dbm - self.rssi_dbm(&other.frame, receiver) >= needed_db;
            if clash && !self.capture_db.is_some_and(captures) {
                return Err(Miss::Collision);
            }
        }
        if own_id.is_some() { Err(Miss::HalfDuplex) } else { Ok(rssi_dbm) }
    }

    /// How many frames are held in memory: those on the air and those just before them.
    pub fn frames_held(&self) -> usize {
        self.frames.len()
    }

    fn held(&self, id: u64) -> &SentFrame {
        &self.frames[(id - self.first_id) as usize]
    }

    /// The first other frame of `sender` that was on the air together with the frame `id`.
    fn first_overlap_from(&self, sender: Radio, FrameId(id): FrameId) -> Option<u64> {
        let wanted = self.held(id);
        let sent = self.by_sender.range((sender.id, 0)..=(sender.id, u64::MAX));
        sent.map(|&(_, other_id)| other_id).find(|&other_id| {
            let other = self.held(other_id);
            other_id != id && wanted.start < other.end && other.start < wanted.end
        })
    }

    fn rssi_dbm(&self, frame: &Frame, receiver: Radio) -> f64 {
        let distance_m = frame.sender.position.distance_m(receiver.position);
        let mean_dbm = frame.power_dbm - self.path_loss.loss_db(distance_m);
        if self.shadowing_db == 0.0 {
            return mean_dbm;
        }
        Stream::new(frame.shadowing_seed ^ receiver.id, 0, "lora.shadowing")
            .normal(mean_dbm, self.shadowing_db)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rule as Bor et al. state it, applied to every frame that is held.
    fn by_scanning(medium: &Medium, FrameId(id): FrameId, receiver: Radio) -> Result<f64, Miss> {
        let wanted = medium.held(id);
        let rssi_dbm = medium.rssi_dbm(&wanted.frame, receiver);
        if rssi_dbm < wanted.frame.modulation.sensitivity_dbm() {
            return Err(Miss::TooWeak);
        }
        for (other_id, other) in (medium.first_id..).zip(&medium.frames) {
            if other_id == id || other.end <= wanted.start || wanted.end <= other.start {
                continue;
            } else if other.frame.sender.id == receiver.id {
                return Err(Miss::HalfDuplex);
            }
            let margin_db = rssi_dbm - medium.rssi_dbm(&other.frame, receiver);
            if other.frame.lane() == wanted.frame.lane()
                && other.end > wanted.vulnerable_from
                && wanted.end > other.vulnerable_from
                && medium.capture_db.is_none_or(|needed_db| margin_db < needed_db)
            {
                return Err(Miss::Collision);
            }
        }
        Ok(rssi_dbm)
    }

    #[test]
    fn the_indexes_give_what_a_scan_of_all_frames_gives() {
        let mut seen = BTreeSet::new();
        for seed in 0..8 {
            let mut stream = Stream::new(seed, 0, "frames");
            let mut medium = Medium::new(PathLoss::default(), 3.0, (seed % 2 == 0).then_some(6.0));
            let mut place = |id| Radio { id, position: Position::on_disc(500.0, &mut stream) };
            let radios: Vec<Radio> = (0..9).map(&mut place).collect();
            let mut now = Instant::ZERO;
            for _ in 0..300 {
                now += Duration::from_micros(stream.pick(&[0, 256, 1_024, 8_192, 65_536]));
                let frame = Frame {
                    sender: stream.pick(&radios),
                    modulation: Modulation::new(stream.pick(&[7, 8]), 500, 5),
                    channel: stream.below(2) as u8,
                    power_dbm: 20.0,
                    bytes: stream.pick(&[1, 20, 120]),
                    shadowing_seed: stream.below(u64::MAX),
                };
                medium.transmit(now, frame);
                for id in (medium.first_id..).take(medium.frames_held()).map(FrameId) {
                    let receiver = stream.pick(&radios);
                    let heard = medium.receive(id, receiver);
                    assert_eq!(heard, by_scanning(&medium, id, receiver));
                    seen.insert(format!("{:?}", heard.err()));
                }
            }
            let indexed: usize = medium.lanes.values().map(VecDeque::len).sum();
            assert_eq!([indexed, medium.by_sender.len()], [medium.frames_held(); 2]);
        }
        assert_eq!(seen.len(), 4, "{seen:?}");
    }
}
