//! The life of a message: queue, back-off, transmission, ack and retry.

use std::collections::BTreeMap;

use sidetwin_sim_core::{Agenda, Chance, Instant};

use super::air::{ACK_TIME, Air, Frame, airtime, back_off};
use super::station::{Message, Station};
use super::{
    BROADCAST, Cause, EspNowSettings, Event, Mac, PAYLOAD_MAX_BYTES, QUEUE_MAX, SendError,
};

/// What comes next for the first message in a station's queue.
#[derive(Clone, Copy, Debug)]
enum Step {
    Sense,
    EndFrame,
    EndAck { acked: bool },
}

/// Stations, by index, and the air between them. Call [`Medium::advance`] at each
/// [`Medium::deadline`]. An index that names no station behaves as one that is always off.
#[derive(Debug)]
pub struct Medium {
    settings: EspNowSettings,
    stations: Vec<Station>,
    air: Air,
    /// Exactly one step for each station whose queue is not empty.
    agenda: Agenda<(usize, Step)>,
    outage: bool,
    /// How many messages are still to be dropped, by first byte.
    drops: BTreeMap<u8, u32>,
}

impl Medium {
    /// One station for each of `macs`, all off and on channel 1.
    pub fn new(settings: &EspNowSettings, seed: u64, macs: &[Mac]) -> Self {
        let rssi_dbm = settings.mean_rssi_dbm(settings.distance_m);
        let station = |(index, mac): (u32, &Mac)| {
            // A link is as weak as its weaker end, which must never be station 0.
            Station::new(seed, index, *mac, if index == 0 { f64::INFINITY } else { rssi_dbm })
        };
        Self {
            settings: settings.clone(),
            stations: (0..).zip(macs).map(station).collect(),
            air: Air::default(),
            agenda: Agenda::default(),
            outage: false,
            drops: BTreeMap::new(),
        }
    }

    /// When something next happens, or [`Instant::NEVER`] while idle.
    pub fn deadline(&self) -> Instant {
        self.agenda.deadline()
    }

    /// Does all that is due by `now`, and appends what happened to `out`.
    pub fn advance(&mut self, now: Instant, out: &mut Vec<Event>) {
        loop {
            let at = self.agenda.deadline();
            match self.agenda.pop_due(now) {
                Some((station, Step::Sense)) => self.sense(at, station),
                Some((station, Step::EndFrame)) => self.end_frame(at, station, out),
                Some((station, Step::EndAck { acked })) => self.end_ack(at, station, acked, out),
                None => return,
            }
        }
    }

    /// Queues a message, which goes out after a random back-off. A broadcast is refused if the
    /// channel is busy now. A unicast needs a peer entry only now, and ends in [`Event::Sent`]
    /// unless its sender loses power.
    pub fn send(
        &mut self,
        now: Instant,
        station: usize,
        to: Mac,
        bytes: &[u8],
    ) -> Result<(), SendError> {
        let sender = self.stations.get_mut(station).filter(|sender| sender.on_since.is_some());
        let sender = sender.ok_or(SendError::Off)?;
        if bytes.len() > PAYLOAD_MAX_BYTES {
            return Err(SendError::TooLong);
        }
        if to == BROADCAST && self.air.busy_until(now, sender.channel).is_some() {
            return Err(SendError::Busy);
        }
        if to != BROADCAST && !sender.peers.contains(&to) {
            return Err(SendError::NoPeer);
        }
        if sender.queue.len() >= QUEUE_MAX {
            return Err(SendError::QueueFull);
        }
        let drops = bytes.first().and_then(|first| self.drops.get_mut(first));
        let dropped = drops.filter(|left| **left > 0).map(|left| *left -= 1).is_some();
        let bytes = bytes.to_vec();
        sender.queue.push_back(Message { to, bytes, failures: 0, delivered: false, dropped });
        if sender.queue.len() == 1 {
            self.contend(now, station);
        }
        Ok(())
    }

    /// Whether `mac` is a peer afterwards, which it is not if the table was full.
    pub fn add_peer(&mut self, station: usize, mac: Mac) -> bool {
        let Some(Station { peers, .. }) = self.stations.get_mut(station) else { return false };
        if !peers.contains(&mac) && peers.len() < usize::from(self.settings.peer_limit) {
            peers.push(mac);
        }
        peers.contains(&mac)
    }

    /// Frees a peer entry. Messages already accepted still go out.
    pub fn remove_peer(&mut self, station: usize, mac: Mac) {
        if let Some(station) = self.stations.get_mut(station) {
            station.peers.retain(|peer| *peer != mac);
        }
    }

    /// Tunes a station. Its queued messages go out on the new channel.
    pub fn set_channel(&mut self, station: usize, channel: u8) {
        if let Some(station) = self.stations.get_mut(station) {
            station.channel = channel;
        }
    }

    /// The channel that a station was last tuned to.
    pub fn channel(&self, station: usize) -> Option<u8> {
        self.stations.get(station).map(|station| station.channel)
    }

    /// Turning a station off forgets its peers and its queue, and cuts its frame short.
    pub fn set_power(&mut self, now: Instant, station: usize, on: bool) {
        let Some(radio) = self.stations.get_mut(station) else { return };
        if on {
            radio.on_since.get_or_insert(now);
        } else {
            radio.on_since = None;
            radio.peers.clear();
            radio.queue.clear();
            self.air.release(station);
            self.agenda.retain(|(owner, _)| *owner != station);
        }
    }

    /// Spares the events of a station that would ignore broadcasts anyway.
    pub fn set_hears_broadcasts(&mut self, station: usize, hears: bool) {
        if let Some(station) = self.stations.get_mut(station) {
            station.hears_broadcasts = hears;
        }
    }

    /// Every frame that ends during an outage is lost.
    pub fn set_outage(&mut self, outage: bool) {
        self.outage = outage;
    }

    /// Replaces the chance that one transmission is lost.
    pub fn set_loss(&mut self, loss: Chance) {
        self.settings.loss = loss;
    }

    /// Moves a station to this distance from station 0, which itself cannot move.
    pub fn set_distance(&mut self, station: usize, metres: f64) {
        if let Some(station) = self.stations.get_mut(station).filter(|_| station != 0) {
            station.mean_rssi_dbm = self.settings.mean_rssi_dbm(metres);
        }
    }

    /// Other traffic keeps every channel busy until then. It cannot shorten an earlier jam.
    pub fn jam(&mut self, until: Instant) {
        self.air.jam(until);
    }

    /// Loses the next `count` accepted messages that start with `first_byte`, with all their
    /// retries. Counts add up.
    pub fn drop_next(&mut self, first_byte: u8, count: u32) {
        let left = self.drops.entry(first_byte).or_default();
        *left = left.saturating_add(count);
    }

    /// Cancels the drops that have not met a message yet.
    pub fn forget_drops(&mut self) {
        self.drops.clear();
    }

    /// Starts a back-off at `from`, if the station has anything to send.
    fn contend(&mut self, from: Instant, station: usize) {
        let sender = &mut self.stations[station];
        if let Some(message) = sender.queue.front() {
            let wait = back_off(&mut sender.back_off, message.failures);
            self.agenda.push(from + wait, (station, Step::Sense));
        }
    }

    fn sense(&mut self, now: Instant, station: usize) {
        let sender = &self.stations[station];
        if let Some(free_at) = self.air.busy_until(now, sender.channel) {
            self.contend(free_at, station);
        } else if let Some(message) = sender.queue.front() {
            let end = now + airtime(message.bytes.len());
            let reserved_until = if message.to == BROADCAST { end } else { end + ACK_TIME };
            self.air.begin(now, station, sender.channel, reserved_until);
            self.agenda.push(end, (station, Step::EndFrame));
        }
    }

    fn end_frame(&mut self, now: Instant, from: usize, out: &mut Vec<Event>) {
        let Some(frame) = self.air.frame_of(from) else { return };
        let Some(mut message) = self.stations[from].queue.pop_front() else { return };
        let outcome = self.deliver(&frame, &mut message, out);
        if let Err(cause) = outcome {
            out.push(Event::Lost { from, to: message.to, bytes: message.bytes.clone(), cause });
        }
        if message.to == BROADCAST {
            self.air.release(from);
            self.contend(now, from);
        } else {
            self.stations[from].queue.push_front(message);
            self.agenda.push(now + ACK_TIME, (from, Step::EndAck { acked: outcome.is_ok() }));
        }
    }

    /// Succeeds if anybody hears a broadcast, or if a unicast and its ack both get through.
    fn deliver(
        &mut self,
        frame: &Frame,
        message: &mut Message,
        out: &mut Vec<Event>,
    ) -> Result<(), Cause> {
        if message.dropped {
            return Err(Cause::Dropped);
        } else if self.outage {
            return Err(Cause::Outage);
        } else if frame.collided {
            return Err(Cause::Collision);
        }
        let from = frame.from;
        let mut outcome = Err(Cause::NoListener);
        for station in 0..self.stations.len() {
            if station == from || !self.stations[station].listens_to(frame, message.to) {
                continue;
            }
            let mean_dbm =
                self.stations[from].mean_rssi_dbm.min(self.stations[station].mean_rssi_dbm);
            let heard = self.stations[station].receive(&self.settings, mean_dbm);
            if let (Ok(rssi_dbm), false) = (heard, message.delivered) {
                out.push(Event::Received { station, from, bytes: message.bytes.clone(), rssi_dbm });
            }
            if message.to != BROADCAST {
                heard?;
                message.delivered = true;
                let ack = self.stations[from].receive(&self.settings, mean_dbm);
                return ack.map(drop).map_err(|_| Cause::AckLost);
            }
            outcome = outcome.or(heard.map(drop));
        }
        outcome
    }

    fn end_ack(&mut self, now: Instant, station: usize, acked: bool, out: &mut Vec<Event>) {
        self.air.release(station);
        let queue = &mut self.stations[station].queue;
        let Some(message) = queue.front_mut() else { return };
        if acked || message.failures >= self.settings.retries {
            out.push(Event::Sent { station, to: message.to, acked });
            queue.pop_front();
        } else {
            message.failures += 1;
        }
        self.contend(now, station);
    }
}
