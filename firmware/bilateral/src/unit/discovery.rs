//! Advertising, scanning, and telling a peer's connection from an app's.

use core::cmp::Reverse;

use super::{Role, Stage, Unit};
use crate::rhythm::FIRST_PHASE_US;
use crate::{Address, Advert, MS, NEVER, Note, Port, SECOND, WINDOW_US};

/// Between two advertisements' services, and after a connection ends.
const PAUSE_US: i64 = 100 * MS;
const CONNECT_WITHIN_US: i64 = 30 * SECOND;
/// A connection that both ends still have is heard again this soon after an outage.
const RECOVERS_WITHIN_US: i64 = SECOND;
/// A new connection would only delay a stop, so the old one gets longer to carry it.
const CARRIES_STOP_WITHIN_US: i64 = 3 * SECOND;
/// How long a client advertises after a hold of 1 to 2 s.
const INVITATION_US: i64 = 300 * SECOND;
/// After so many refusals, a unit connects only so often, unless its peer asks to pair.
const PATIENCE: (u8, i64) = (3, 60 * SECOND);
/// Late in a fallback, a unit scans for this long in every so many.
const RETRY_US: (i64, i64) = (10 * SECOND, 300 * SECOND);

#[derive(Clone, Debug)]
pub(super) struct Search {
    /// Until then, an unbonded unit takes any connection for its peer.
    window_us: Option<i64>,
    /// The charge that it advertises in that window.
    pub battery_percent: u8,
    invited_until_us: i64,
    advertise_from_us: i64,
    scan_from_us: i64,
    connecting_until_us: Option<i64>,
    advertised: Option<Advert>,
    scanning: bool,
    /// How many connections in a row have brought no version.
    pub refusals: u8,
    patient_until_us: i64,
    due_us: i64,
}

/// 0 to 499 ms by the address, so that two units that wake together do not connect together.
fn scan_delay_us(address: Address) -> i64 {
    let [.., high, middle, low] = address;
    i64::from(u32::from_be_bytes([0, low, middle, high]) % 500) * MS
}

/// Whether the first of two units, each with its charge, should serve.
pub(super) fn outranks(first: (u8, Address), second: (u8, Address)) -> bool {
    (first.0, Reverse(first.1)) > (second.0, Reverse(second.1))
}

impl Search {
    pub fn new(address: Address) -> Self {
        Self {
            window_us: None,
            battery_percent: 0,
            invited_until_us: 0,
            advertise_from_us: 0,
            scan_from_us: scan_delay_us(address),
            connecting_until_us: None,
            advertised: None,
            scanning: false,
            refusals: 0,
            patient_until_us: 0,
            due_us: 0,
        }
    }

    pub fn deadline_us(&self) -> i64 {
        self.due_us
    }

    pub fn is_pairing(&self) -> bool {
        self.window_us.is_some()
    }

    pub fn close_window(&mut self) {
        self.window_us = None;
    }

    /// A peer that has forgotten the bond takes this unit for an app, and never answers.
    pub fn note_refusal(&mut self, now_us: i64) {
        self.refusals = self.refusals.saturating_add(1);
        if self.refusals >= PATIENCE.0 {
            self.patient_until_us = now_us + PATIENCE.1;
        }
    }

    pub fn pause(&mut self, now_us: i64, address: Address) {
        self.advertise_from_us = now_us + PAUSE_US;
        self.scan_from_us = now_us + PAUSE_US + scan_delay_us(address);
    }
}

impl Unit {
    pub(super) fn open_window(&mut self, now_us: i64) {
        if self.stored.peer.is_none() && self.peer.is_none() {
            if self.search.window_us.replace(now_us + WINDOW_US).is_none() {
                self.search.battery_percent = self.battery_percent;
            }
            if self.session_start_us.is_none() {
                self.alone_us = now_us + WINDOW_US;
            }
        }
    }

    /// A hold of 1 to 2 s: lets an app find a client, and an unbonded unit try pairing again.
    pub(super) fn invite(&mut self, now_us: i64) {
        self.search.invited_until_us = now_us + INVITATION_US;
        self.open_window(now_us);
    }

    fn is_bonded_to(&self, address: Address) -> bool {
        self.stored.peer.is_some_and(|bond| bond.address == address)
    }

    /// A scan has found a device.
    pub fn on_advert(&mut self, now_us: i64, from: Address, data: &[u8], port: &mut impl Port) {
        if !self.search.scanning {
            return;
        }
        let connects = if self.is_bonded_to(from) {
            self.store(port, |stored| stored.peer_may_run = true);
            if self.has_peer_left(now_us, port) {
                self.drop_peer(now_us, "the peer has left it", port);
            }
            let is_urgent =
                self.repeats_stop() || matches!(Advert::decode(data), Some(Advert::Pairing { .. }));
            self.peer.is_none() && (is_urgent || now_us >= self.search.patient_until_us)
        } else if let Some(Advert::Pairing { battery_percent }) = Advert::decode(data) {
            let own = (self.search.battery_percent, self.config.address);
            self.search.is_pairing() && outranks(own, (battery_percent, from))
        } else {
            false
        };
        if connects {
            port.connect(Some(from));
            self.search.connecting_until_us = Some(now_us + CONNECT_WITHIN_US);
        }
        self.settle(now_us, port);
    }

    /// A peer that can be heard while its connection stays silent has left that connection.
    fn has_peer_left(&mut self, now_us: i64, port: &impl Port) -> bool {
        let Some(peer) = &mut self.peer else { return false };
        let mut within_us = RECOVERS_WITHIN_US;
        if self.stopping.is_some() {
            within_us = CARRIES_STOP_WITHIN_US;
            if port.backlog(peer.address) == 0 {
                peer.seen_us = None;
            }
        }
        now_us >= *peer.seen_us.get_or_insert(now_us) + within_us
    }

    /// A connection stands, whichever end made it. If both tried, the other's attempt has failed.
    pub fn on_connected(&mut self, now_us: i64, with: Address, port: &mut impl Port) {
        let is_peer = self.is_bonded_to(with) || self.search.is_pairing();
        match (is_peer, &self.peer, &self.app) {
            _ if self.stopping.is_some() && !(is_peer && self.repeats_stop()) => {
                port.disconnect(with)
            }
            (true, None, _) => self.greet(now_us, with, port),
            (false, _, None) => self.admit_app(with, port),
            _ => port.disconnect(with),
        }
        self.settle(now_us, port);
    }

    /// The other end has closed a connection, or its supervision time has run out.
    pub fn on_disconnected(&mut self, now_us: i64, from: Address, port: &mut impl Port) {
        if self.app.take_if(|app| app.address == from).is_some() {
            self.search.advertise_from_us = now_us + PAUSE_US;
        } else if self.peer.is_some_and(|peer| peer.address == from) {
            self.forget_peer(now_us, port);
        }
        self.settle(now_us, port);
    }

    /// Whether a search for the peer is on, and until when that stays so.
    fn seeks(&self, now_us: i64) -> (bool, i64) {
        if self.stopping.is_some() {
            return (true, NEVER);
        }
        let is_silent = self.lost_us.is_some() && self.is_at(Stage::InStep);
        if self.peer.is_some() && !is_silent {
            return (false, NEVER);
        }
        match self.lost_us {
            Some(lost_us) if self.long_fallback => {
                let (length_us, period_us) = RETRY_US;
                let first_us = lost_us + FIRST_PHASE_US;
                let start_us = now_us - (now_us - first_us) % period_us;
                let is_on = start_us > first_us && now_us < start_us + length_us;
                (is_on, start_us + if is_on { length_us } else { period_us })
            }
            _ => (self.stored.peer.is_some() || self.search.is_pairing(), NEVER),
        }
    }

    /// Brings advertising and scanning in line with the state.
    pub(super) fn tune_radio(&mut self, now_us: i64, port: &mut impl Port) {
        if self.search.window_us.take_if(|until_us| now_us >= *until_us).is_some()
            && self.peer.is_none()
        {
            port.note(Note::WindowClosed);
        }
        let awake = self.stopping.is_none() || (self.repeats_stop() && self.stored.peer.is_some());
        let (seeks, seeks_until_us) = self.seeks(now_us);
        let lacks_peer = self.peer.is_none() || (seeks && self.lost_us.is_some());
        let search = &mut self.search;
        let is_open = self.role == Role::Server || now_us < search.invited_until_us;
        let wanted = if search.is_pairing() {
            let battery_percent = search.battery_percent;
            self.peer.is_none().then_some(Advert::Pairing { battery_percent })
        } else if (lacks_peer && self.stored.peer.is_some())
            || (self.app.is_none() && (is_open || lacks_peer))
        {
            Some(Advert::Configuration)
        } else {
            None
        };
        if search.advertised.is_some() && wanted.is_some() && search.advertised != wanted {
            search.advertise_from_us = now_us + PAUSE_US;
        }
        let advert = wanted.filter(|_| awake && now_us >= search.advertise_from_us);
        if core::mem::replace(&mut search.advertised, advert) != advert {
            port.advertise(advert.map(|advert| advert.encode(self.config.address)).as_deref());
        }

        let goes_on = awake && seeks && self.peer.is_none();
        if search.connecting_until_us.take_if(|until_us| !goes_on || now_us >= *until_us).is_some()
        {
            port.connect(None);
        }
        let is_free = search.connecting_until_us.is_none() && now_us >= search.scan_from_us;
        let scans = awake && seeks && is_free;
        if core::mem::replace(&mut search.scanning, scans) != scans {
            port.scan(scans);
        }

        let times_us = [
            search.window_us.unwrap_or(NEVER),
            search.connecting_until_us.unwrap_or(NEVER),
            search.invited_until_us,
            search.advertise_from_us,
            search.scan_from_us,
            seeks_until_us,
        ];
        search.due_us = times_us.into_iter().filter(|&at_us| at_us > now_us).min().unwrap_or(NEVER);
    }
}
