//! One connection. At each event the central sends, and the peripheral answers only what it hears.

use std::collections::VecDeque;

use sidetwin_sim_core::{Chance, Duration, Instant, Stream};

use super::{BleSettings, Event, Offer, Parting};

/// How many pairs of packets fit in one event.
const EXCHANGES: usize = 6;

#[derive(Debug)]
pub(super) struct End {
    pub station: usize,
    pub open: bool,
    pub queue: VecDeque<Vec<u8>>,
    /// The head of the queue has arrived, and this end has not heard so.
    head_arrived: bool,
    pub offer: Option<Offer>,
    heard_at: Instant,
}

#[derive(Debug)]
pub(super) struct Connection {
    pub id: u64,
    /// The central, then the peripheral.
    pub ends: [End; 2],
    next_event: Instant,
    /// An offer or a closing waits for the next event.
    pub has_news: bool,
    pub secured: bool,
}

/// What a connection is subject to.
pub(super) struct Air<'a> {
    pub settings: &'a BleSettings,
    pub loss: Chance,
    pub stream: &'a mut Stream,
}

impl Connection {
    pub fn new(id: u64, stations: [usize; 2], now: Instant, settings: &BleSettings) -> Self {
        let end = |station| End {
            station,
            open: true,
            queue: VecDeque::new(),
            head_arrived: false,
            offer: None,
            heard_at: now,
        };
        let next_event = now + settings.interval;
        Self { id, ends: stations.map(end), next_event, has_news: false, secured: false }
    }

    fn is_whole(&self) -> bool {
        self.ends.iter().all(|end| end.open)
    }

    fn is_dead(&self, loss: Chance) -> bool {
        loss == Chance::ALWAYS || !(self.is_whole() || self.has_news)
    }

    /// Whether the coming events have a known outcome, and so need no simulating.
    fn is_quiet(&self, loss: Chance) -> bool {
        let is_idle = !self.has_news && self.ends.iter().all(|end| end.queue.is_empty());
        self.is_dead(loss) || (is_idle && loss == Chance::NEVER)
    }

    pub fn deadline(&self, settings: &BleSettings, loss: Chance) -> Instant {
        let open = self.ends.iter().filter(|end| end.open);
        let expiry = open.map(|end| end.heard_at + settings.supervision).min();
        match (self.is_quiet(loss), self.is_dead(loss)) {
            (true, false) => Instant::NEVER,
            (true, true) => expiry.unwrap_or(Instant::NEVER),
            (false, _) => self.next_event.min(expiry.unwrap_or(Instant::NEVER)),
        }
    }

    /// Passes over the quiet events up to `now`. It must be called before anything changes.
    pub fn catch_up(&mut self, now: Instant, settings: &BleSettings, loss: Chance) {
        if self.next_event > now || !self.is_quiet(loss) {
            return;
        }
        let interval_us = settings.interval.as_micros();
        let skipped = (now - self.next_event).as_micros() / interval_us;
        let last = self.next_event + Duration::from_micros(skipped * interval_us);
        self.next_event = last + settings.interval;
        if !self.is_dead(loss) {
            for end in &mut self.ends {
                end.heard_at = last;
            }
        }
    }

    /// Does what is due. Each event goes to `tell`, with the number of the end that it is for.
    pub fn advance(&mut self, now: Instant, air: Air<'_>, tell: &mut impl FnMut(usize, Event)) {
        self.catch_up(now, air.settings, air.loss);
        let supervision = air.settings.supervision;
        if self.next_event <= now {
            self.next_event += air.settings.interval;
            self.hold_event(now, air, tell);
        }
        for (side, end) in self.ends.iter_mut().enumerate() {
            if end.open && now >= end.heard_at + supervision {
                end.open = false;
                tell(side, Event::Disconnected(Parting::TimedOut));
            }
        }
    }

    fn hold_event(&mut self, now: Instant, air: Air<'_>, tell: &mut impl FnMut(usize, Event)) {
        if !self.is_whole() {
            self.has_news = false;
            let left = self.ends.iter().position(|end| end.open);
            if let Some(side) = left.filter(|_| !air.stream.happens(air.loss)) {
                self.ends[side].open = false;
                tell(side, Event::Disconnected(Parting::Closed));
            }
            return;
        }
        for _ in 0..EXCHANGES {
            for side in [0, 1] {
                if !self.carry(now, side, air.stream.happens(air.loss), tell) {
                    return;
                }
            }
            if std::mem::take(&mut self.has_news) {
                self.settle_offers(air.stream, tell);
            }
            if self.ends.iter().all(|end| end.queue.is_empty()) {
                return;
            }
        }
    }

    /// One packet, which also acknowledges the last one from the other end. False if it is lost.
    fn carry(
        &mut self,
        now: Instant,
        from: usize,
        lost: bool,
        tell: &mut impl FnMut(usize, Event),
    ) -> bool {
        let (to, sender) = (1 - from, &mut self.ends[from]);
        if let Some(pdu) = sender.queue.front().filter(|_| !sender.head_arrived) {
            tell(to, if lost { Event::Lost(pdu.clone()) } else { Event::Received(pdu.clone()) });
            sender.head_arrived = !lost;
        }
        let receiver = &mut self.ends[to];
        if !lost {
            receiver.heard_at = now;
            if std::mem::take(&mut receiver.head_arrived) {
                receiver.queue.pop_front();
            }
        }
        !lost
    }

    fn settle_offers(&mut self, stream: &mut Stream, tell: &mut impl FnMut(usize, Event)) {
        let key = match [self.ends[0].offer, self.ends[1].offer] {
            [Some(Offer::Confirmed), None] => return tell(1, Event::BondRequested),
            [None, Some(Offer::Confirmed)] => return tell(0, Event::BondRequested),
            [None, _] | [_, None] => return,
            [Some(Offer::Confirmed), Some(Offer::Confirmed)] => {
                let mut key = [0; 16];
                stream.fill(&mut key);
                Some(key)
            }
            [Some(Offer::Key(one)), Some(Offer::Key(other))] if one == other => one,
            _ => None,
        };
        self.secured = key.is_some();
        for side in [0, 1] {
            self.ends[side].offer = None;
            tell(side, Event::Secured(key));
        }
    }
}
