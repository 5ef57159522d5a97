//! A device that connects to one unit at a time, and works through a list of requests.

use std::collections::VecDeque;

use sidetwin_bilateral::{Advert, Characteristic, Key, Pdu};
use sidetwin_radio_model::ble::{Event, Medium, Offer};
use sidetwin_sim_core::{Duration, Instant};

const ANSWER_WITHIN: Duration = Duration::from_secs(10);
/// A unit waits 30 s for its button.
const BOND_WITHIN: Duration = Duration::from_secs(40);

#[derive(Clone, Debug)]
pub(super) enum Request {
    Send(Vec<u8>),
    Bond,
    Leave,
}

/// What the device has learnt.
pub(super) enum News {
    Done,
    Value(u32),
    Refused(u8),
    Notice,
    Unanswered,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Link {
    None,
    Seeking(usize),
    Securing(usize),
    Ready(usize),
    Waiting(usize),
}

pub(super) struct Phone {
    station: usize,
    /// An app looks for the configuration service. A stranger connects to anything.
    polite: bool,
    keys: [Option<Key>; 2],
    /// Each with its unit. The first is in hand.
    requests: VecDeque<(usize, Request)>,
    link: Link,
    pub deadline: Instant,
}

impl Phone {
    pub fn new(station: usize, polite: bool, keys: [Option<Key>; 2]) -> Self {
        let requests = VecDeque::new();
        Self { station, polite, keys, requests, link: Link::None, deadline: Instant::NEVER }
    }

    pub fn is_connected(&self) -> bool {
        !matches!(self.link, Link::None | Link::Seeking(_))
    }

    /// The PDU in hand.
    pub fn request(&self) -> Option<&[u8]> {
        match self.requests.front()? {
            (_, Request::Send(pdu)) => Some(pdu),
            _ => None,
        }
    }

    pub fn ask(&mut self, now: Instant, unit: usize, request: Request, medium: &mut Medium) {
        self.requests.push_back((unit, request));
        self.work(now, medium);
    }

    fn leave(&mut self, now: Instant, medium: &mut Medium) {
        match std::mem::replace(&mut self.link, Link::None) {
            Link::None => {}
            Link::Seeking(_) => medium.power_off(now, self.station),
            Link::Securing(unit) | Link::Ready(unit) | Link::Waiting(unit) => {
                medium.disconnect(now, self.station, unit);
            }
        }
    }

    fn finish(&mut self) {
        self.requests.pop_front();
        self.deadline = Instant::NEVER;
    }

    /// Takes the first request as far as it can go now.
    fn work(&mut self, now: Instant, medium: &mut Medium) {
        while let Some((unit, request)) = self.requests.front().cloned() {
            let within = if matches!(request, Request::Bond) { BOND_WITHIN } else { ANSWER_WITHIN };
            self.deadline = self.deadline.min(now + within);
            match (self.link, request) {
                (_, Request::Leave) => {
                    self.leave(now, medium);
                    self.finish();
                }
                (Link::None, _) => {
                    self.link = Link::Seeking(unit);
                    medium.scan(now, self.station, true);
                }
                (Link::Ready(other), _) if other != unit => self.leave(now, medium),
                (Link::Ready(_), Request::Bond) => {
                    self.link = Link::Waiting(unit);
                    medium.offer(now, self.station, unit, Offer::Confirmed);
                }
                (Link::Ready(_), Request::Send(pdu)) => {
                    medium.send(now, self.station, unit, &pdu);
                    match Pdu::decode(&pdu) {
                        Some(Pdu::Read { .. } | Pdu::Write { .. }) => {
                            self.link = Link::Waiting(unit)
                        }
                        _ => self.finish(),
                    }
                }
                _ => return,
            }
        }
    }

    /// Gives up the request in hand. Call it at the deadline.
    pub fn give_up(&mut self, now: Instant, medium: &mut Medium) -> News {
        self.leave(now, medium);
        self.finish();
        self.work(now, medium);
        News::Unanswered
    }

    pub fn on_event(
        &mut self,
        now: Instant,
        unit: usize,
        event: &Event,
        medium: &mut Medium,
    ) -> Option<News> {
        let mut news = None;
        match (event, self.link) {
            (Event::Advert(data), Link::Seeking(wanted))
                if wanted == unit
                    && (!self.polite || Advert::decode(data) == Some(Advert::Configuration)) =>
            {
                medium.scan(now, self.station, false);
                medium.connect(now, self.station, Some(unit));
            }
            (Event::Connected { .. }, _) => {
                self.link = if self.polite { Link::Securing(unit) } else { Link::Ready(unit) };
                medium.offer(now, self.station, unit, Offer::Key(self.keys[unit]));
            }
            (Event::Secured(_), Link::Securing(_)) => self.link = Link::Ready(unit),
            (Event::Secured(Some(key)), Link::Waiting(_)) => {
                self.keys[unit] = Some(*key);
                news = Some(News::Done);
            }
            (Event::Disconnected(_), Link::Waiting(_)) => return Some(self.give_up(now, medium)),
            (Event::Disconnected(_), _) => self.link = Link::None,
            (Event::Received(pdu), link) => match Pdu::decode(pdu) {
                Some(Pdu::Notify { .. }) => return Some(News::Notice),
                Some(answer) if link == Link::Waiting(unit) => news = self.understand(answer),
                _ => {}
            },
            _ => {}
        }
        if news.is_some() {
            self.link = Link::Ready(unit);
            self.finish();
        }
        self.work(now, medium);
        news
    }

    fn understand(&self, answer: Pdu<'_>) -> Option<News> {
        match (Pdu::decode(self.request()?)?, answer) {
            (_, Pdu::Error { error, .. }) => Some(News::Refused(error as u8)),
            (_, Pdu::Written) => Some(News::Done),
            (Pdu::Read { handle }, Pdu::Value(value)) => {
                Characteristic::at(handle)?.decode(value).map(News::Value)
            }
            _ => None,
        }
    }
}
