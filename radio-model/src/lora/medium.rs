//! The frames on the air, and who hears them. Collisions follow Bor et al. 2016.

use std::collections::VecDeque;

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

#[derive(Debug)]
struct SentFrame {
    frame: Frame,
    start: Instant,
    /// From here on, an overlap does harm.
    vulnerable_from: Instant,
    end: Instant,
}

/// The band that a set of radios share. Calls must come in time order.
#[derive(Debug)]
pub struct Medium {
    path_loss: PathLoss,
    shadowing_db: f64,
    capture_db: Option<f64>,
    /// In order of their start, and so of their ids.
    frames: VecDeque<SentFrame>,
    first_id: u64,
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
            longest_airtime: Duration::ZERO,
        }
    }

    /// Starts `frame`, and says when it ends. That is the moment to call [`Medium::receive`].
    pub fn transmit(&mut self, now: Instant, frame: Frame) -> (FrameId, Instant) {
        // A frame matters for as long as one that overlapped it can still be on the air.
        while self.frames.front().is_some_and(|old| old.end + self.longest_airtime < now) {
            self.frames.pop_front();
            self.first_id += 1;
        }
        let airtime = frame.modulation.airtime(frame.bytes);
        self.longest_airtime = self.longest_airtime.max(airtime);
        let spare = self.capture_db.map_or(Duration::ZERO, |_| frame.modulation.spare_preamble());
        let id = FrameId(self.first_id + self.frames.len() as u64);
        let end = now + airtime;
        self.frames.push_back(SentFrame { frame, start: now, vulnerable_from: now + spare, end });
        (id, end)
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
        for (other_index, other) in self.frames.iter().enumerate() {
            if other_index == index || other.end <= wanted.start || wanted.end <= other.start {
                continue;
            }
            if other.frame.sender.id == receiver.id {
                return Err(Miss::HalfDuplex);
            }
            let clash = other.frame.channel == wanted.frame.channel
                && other.frame.modulation.spreading_factor
                    == wanted.frame.modulation.spreading_factor
                && other.end > wanted.vulnerable_from
                && wanted.end > other.vulnerable_from;
            let captures =
                |needed_db| rssi_dbm - self.rssi_dbm(&other.frame, receiver) >= needed_db;
            if clash && !self.capture_db.is_some_and(captures) {
                return Err(Miss::Collision);
            }
        }
        Ok(rssi_dbm)
    }

    /// How many frames are held in memory: those on the air and those just before them.
    pub fn frames_held(&self) -> usize {
        self.frames.len()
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
