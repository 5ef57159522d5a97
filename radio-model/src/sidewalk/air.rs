//! What homes share: gateways and the band.
//!
//! A radio announces a frame when it decides to send it, and asks for the outcome once the frame
//! has ended. Only that question depends on other homes, so announcements may come in any order.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use sidetwin_sim_core::{Duration, Instant};

use super::device::Device;
use super::{Cause, GATEWAYS_MAX, LinkSettings, MTU_BYTES, Physical};
use crate::lora::{Frame, FrameId, Medium, Miss, Position, Radio};

/// Gateways' radio ids start above every home's.
const FIRST_GATEWAY_ID: u64 = 1 << 32;

/// The radio medium of all homes that share gateways. Without `physical` it is empty. Links must
/// use it in time order.
#[derive(Debug)]
pub struct Air(pub(super) Option<Box<Neighbourhood>>);

impl Air {
    /// `settings` are those of the links that will use it.
    pub fn new(settings: &LinkSettings, seed: u64) -> Self {
        let build = |physical| Box::new(Neighbourhood::new(physical, settings.gateways, seed));
        Self(settings.physical.as_ref().map(build))
    }

    /// A copy for the links of one thread. Replicas give the same outcomes as one air would, if
    /// each has [learned](Self::learn) of the others' frames that start before it is asked.
    #[doc(hidden)]
    pub fn replica(&self) -> Self {
        let mut copy = self.0.clone();
        if let Some(copy) = &mut copy {
            copy.news = Some(Vec::new());
        }
        Self(copy)
    }

    /// Makes a replica that has learned of every frame the only air again.
    #[doc(hidden)]
    pub fn into_original(mut self) -> Self {
        if let Some(shared) = &mut self.0 {
            shared.news = None;
        }
        self
    }

    /// Takes what links have announced to this replica since the last call.
    #[doc(hidden)]
    #[inline]
    pub fn take_news(&mut self, take: impl FnMut(Announcement)) {
        if let Some(news) = self.0.as_mut().and_then(|shared| shared.news.as_mut()) {
            news.drain(..).for_each(take);
        }
    }

    /// Adds a frame that was announced to another replica.
    #[doc(hidden)]
    #[inline]
    pub fn learn(&mut self, announcement: Announcement) {
        if let Some(shared) = &mut self.0 {
            shared.announced.push(announcement);
        }
    }
}

/// Names a frame. Frames go on the air in this order, and so does a gateway choose among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FrameKey {
    pub start: Instant,
    pub home: u32,
    /// Counts the frames from and for that home.
    pub serial: u32,
}

impl FrameKey {
    /// The key as one number, which compares without a branch.
    #[inline]
    fn rank(self) -> u128 {
        let within_instant = u64::from(self.home) << 32 | u64::from(self.serial);
        u128::from(self.start.as_micros()) << 64 | u128::from(within_instant)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Sender {
    Device(Position),
    Gateway(u8),
}

/// A frame that a radio has decided to send. The first to start is the greatest, so that a heap
/// gives it first.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Announcement {
    pub(super) key: FrameKey,
    pub(super) sender: Sender,
    pub(super) channel: u8,
    pub(super) payload_bytes: u8,
    pub(super) shadowing_seed: u64,
}

impl Announcement {
    /// When the frame starts.
    pub fn start(&self) -> Instant {
        self.key.start
    }
}

impl Ord for Announcement {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.rank().cmp(&self.key.rank())
    }
}

impl PartialOrd for Announcement {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Announcement {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Announcement {}

#[derive(Clone, Debug)]
pub(super) struct Neighbourhood {
    pub physical: Physical,
    pub seed: u64,
    /// By the length of the payload.
    pub airtimes: [Duration; MTU_BYTES + 1],
    medium: Medium,
    gateways: Vec<Gateway>,
    /// The frames that have yet to go on the medium.
    announced: BinaryHeap<Announcement>,
    /// The frames that are on the medium, in order.
    sent: VecDeque<(FrameKey, FrameId)>,
    /// Only in a replica.
    news: Option<Vec<Announcement>>,
}

#[derive(Clone, Debug)]
struct Gateway {
    radio: Radio,
    sending_until: Instant,
}

impl Neighbourhood {
    fn new(physical: &Physical, gateways: u8, seed: u64) -> Self {
        let gateways = (FIRST_GATEWAY_ID..)
            .zip(physical.place_gateways(gateways))
            .take(GATEWAYS_MAX)
            .map(|(id, position)| Radio { id, position })
            .map(|radio| Gateway { radio, sending_until: Instant::ZERO })
            .collect();
        Self {
            physical: physical.clone(),
            seed,
            airtimes: std::array::from_fn(|payload_bytes| {
                physical.modulation().airtime(physical.frame_bytes(payload_bytes as u8))
            }),
            medium: Medium::new(physical.path_loss, physical.shadowing_db, physical.capture_db),
            gateways,
            announced: BinaryHeap::new(),
            sent: VecDeque::new(),
            news: None,
        }
    }

    pub fn gateway_count(&self) -> usize {
        self.gateways.len()
    }

    pub fn nearest_gateway(&self, position: Position) -> u8 {
        let distance_m = |index: &usize| self.gateways[*index].radio.position.distance_m(position);
        let all = 0..self.gateways.len();
        all.min_by(|a, b| distance_m(a).total_cmp(&distance_m(b))).unwrap_or(0) as u8
    }

    pub fn announce(&mut self, announcement: Announcement) {
        self.announced.push(announcement);
        if let Some(news) = &mut self.news {
            news.push(announcement);
        }
    }

    /// The frame `key`, which started before `now`, unless its gateway was already sending.
    pub fn find(&mut self, now: Instant, key: FrameKey) -> Result<FrameId, Cause> {
        while self.announced.peek().is_some_and(|first| first.key.start < now)
            && let Some(first) = self.announced.pop()
        {
            self.send(now, first);
        }
        let index = self.sent.binary_search_by_key(&key.rank(), |(key, _)| key.rank());
        index.map(|index| self.sent[index].1).map_err(|_| Cause::GatewayBusy)
    }

    pub fn hear_at_gateway(&self, frame: FrameId, gateway: usize) -> Result<f64, Miss> {
        self.medium.receive(frame, self.gateways[gateway].radio)
    }

    pub fn hear_at_device(&self, frame: FrameId, device: &Device) -> Result<f64, Miss> {
        self.medium.receive(frame, device.radio)
    }

    fn send(&mut self, now: Instant, announcement: Announcement) {
        let Announcement { key, sender, channel, payload_bytes, shadowing_seed } = announcement;
        let end = key.start + self.airtimes[usize::from(payload_bytes)];
        let sender = match sender {
            Sender::Device(position) => Radio { id: key.home.into(), position },
            Sender::Gateway(index) => {
                let gateway = &mut self.gateways[usize::from(index)];
                if gateway.sending_until > key.start {
                    return;
                }
                gateway.sending_until = end;
                gateway.radio
            }
        };
        // Most frames of other replicas are over before any that will be asked about begins.
        if end + self.airtimes[MTU_BYTES] <= now {
            return;
        }
        let (modulation, power_dbm) = (self.physical.modulation(), self.physical.power_dbm);
        let bytes = self.physical.frame_bytes(payload_bytes);
        let frame = Frame { sender, modulation, channel, power_dbm, bytes, shadowing_seed };
        let id = self.medium.transmit_until(key.start, end, frame);
        self.sent.push_back((key, id));
        while self.sent.len() > self.medium.frames_held() {
            self.sent.pop_front();
        }
    }
}
