//! The stations, and the air between them.

use sidetwin_sim_core::{Agenda, Chance, Duration, Instant, Stream};

use super::connection::{Air, Connection, End};
use super::{BleSettings, Event, Offer};

const ADVERTISING_DELAY: Duration = Duration::from_millis(10);

#[derive(Debug, Default)]
struct Station {
    advert: Option<Vec<u8>>,
    /// This time lags while nobody could hear.
    advertises_at: Instant,
    scanning: bool,
    /// The station that it is trying to connect to.
    target: Option<usize>,
}

#[derive(Debug)]
struct Delivery {
    station: usize,
    other: usize,
    /// The delivery is void if the station has closed this connection meanwhile.
    connection: Option<u64>,
    event: Event,
}

/// Stations are named by index. Loss and outages lie between stations 0 and 1; all other paths
/// are perfect.
#[derive(Debug)]
pub struct Medium {
    settings: BleSettings,
    down: bool,
    stations: Vec<Station>,
    connections: Vec<Connection>,
    connections_made: u64,
    deliveries: Agenda<Delivery>,
    losses: Stream,
    delays: Stream,
}

impl Medium {
    /// A medium with this many silent stations.
    pub fn new(settings: BleSettings, seed: u64, stations: usize) -> Self {
        Self {
            settings,
            down: false,
            stations: (0..stations).map(|_| Station::default()).collect(),
            connections: Vec::new(),
            connections_made: 0,
            deliveries: Agenda::default(),
            losses: Stream::new(seed, 0, "ble.loss"),
            delays: Stream::new(seed, 0, "ble.advertising"),
        }
    }

    fn loss(&self, one: usize, other: usize) -> Chance {
        match one + other {
            1 if self.down => Chance::ALWAYS,
            1 => self.settings.loss,
            _ => Chance::NEVER,
        }
    }

    fn loss_of(&self, connection: &Connection) -> Chance {
        self.loss(connection.ends[0].station, connection.ends[1].station)
    }

    /// The stations that could hear this one's advertisements.
    fn listeners(&self, advertiser: usize) -> impl Iterator<Item = usize> {
        let listens = move |&other: &usize| {
            let station = &self.stations[other];
            other != advertiser
                && (station.scanning || station.target == Some(advertiser))
                && self.loss(advertiser, other) != Chance::ALWAYS
        };
        (0..self.stations.len()).filter(listens)
    }

    fn advertises_at(&self, station: usize) -> Instant {
        let is_heard =
            self.stations[station].advert.is_some() && self.listeners(station).next().is_some();
        if is_heard { self.stations[station].advertises_at } else { Instant::NEVER }
    }

    /// Makes a change that may end a quiet time, which was passed over without simulating it.
    fn change(&mut self, now: Instant, change: impl FnOnce(&mut Self)) {
        for index in 0..self.connections.len() {
            let loss = self.loss_of(&self.connections[index]);
            self.connections[index].catch_up(now, &self.settings, loss);
        }
        change(self);
        for station in 0..self.stations.len() {
            if self.advertises_at(station) < now {
                let wait = self.delays.duration(Duration::ZERO, self.settings.advertising_interval);
                self.stations[station].advertises_at = now + wait;
            }
        }
        self.connections.retain(|connection| connection.ends.iter().any(|end| end.open));
    }

    /// The settings as they are now.
    pub fn settings(&self) -> &BleSettings {
        &self.settings
    }

    /// Whether there is an outage.
    pub fn is_down(&self) -> bool {
        self.down
    }

    /// Begins or ends an outage.
    pub fn set_down(&mut self, now: Instant, down: bool) {
        self.change(now, |medium| medium.down = down);
    }

    /// Changes the loss.
    pub fn set_loss(&mut self, now: Instant, loss: Chance) {
        self.change(now, |medium| medium.settings.loss = loss);
    }

    /// Changes the latency. PDUs still arrive in order.
    pub fn set_latency(&mut self, latency: Duration) {
        self.settings.latency = latency;
    }

    /// Advertises `data`, and so takes connections, or stops.
    pub fn advertise(&mut self, now: Instant, station: usize, data: Option<&[u8]>) {
        self.change(now, |medium| medium.stations[station].advert = data.map(<[u8]>::to_vec));
    }

    /// Starts or stops a scan.
    pub fn scan(&mut self, now: Instant, station: usize, on: bool) {
        self.change(now, |medium| medium.stations[station].scanning = on);
    }

    /// Answers each advertisement of `target` with a request to connect, until one is taken.
    pub fn connect(&mut self, now: Instant, station: usize, target: Option<usize>) {
        self.change(now, |medium| medium.stations[station].target = target);
    }

    /// The connection that `station` believes it has with `other`, and the number of its end.
    fn find(&self, station: usize, other: usize) -> Option<(usize, usize)> {
        self.connections.iter().enumerate().find_map(|(index, connection)| {
            let side = connection.ends.iter().position(|end| end.open && end.station == station)?;
            (connection.ends[1 - side].station == other).then_some((index, side))
        })
    }

    fn at_end(&mut self, now: Instant, path: (usize, usize), act: impl FnOnce(&mut End) -> bool) {
        self.change(now, |medium| {
            if let Some((index, side)) = medium.find(path.0, path.1) {
                let connection = &mut medium.connections[index];
                // An end that is alone has nobody to tell.
                let is_heard = connection.ends[1 - side].open;
                connection.has_news |= act(&mut connection.ends[side]) && is_heard;
            }
        });
    }

    /// Closes a connection. The other end gets one chance to hear of it.
    pub fn disconnect(&mut self, now: Instant, station: usize, other: usize) {
        self.at_end(now, (station, other), |end| std::mem::replace(&mut end.open, false));
    }

    /// Gives the security manager this end's offer.
    pub fn offer(&mut self, now: Instant, station: usize, other: usize, offer: Offer) {
        self.at_end(now, (station, other), |end| end.offer.replace(offer) != Some(offer));
    }

    /// Queues a PDU. It is repeated until it is acknowledged, or the connection ends.
    pub fn send(&mut self, now: Instant, station: usize, other: usize, pdu: &[u8]) {
        self.at_end(now, (station, other), |end| {
            end.queue.push_back(pdu.to_vec());
            false
        });
    }

    /// Silences a station without a word to anyone.
    pub fn power_off(&mut self, now: Instant, station: usize) {
        self.change(now, |medium| {
            medium.stations[station] = Station::default();
            medium.deliveries.retain(|delivery| delivery.station != station);
            for connection in &mut medium.connections {
                for end in connection.ends.iter_mut().filter(|end| end.station == station) {
                    connection.has_news &= !std::mem::replace(&mut end.open, false);
                }
            }
        });
    }

    /// How many of a station's PDUs for `other` are unacknowledged.
    pub fn backlog(&self, station: usize, other: usize) -> usize {
        let found = self.find(station, other);
        found.map_or(0, |(index, side)| self.connections[index].ends[side].queue.len())
    }

    /// If `station` believes that it is connected with `other`: whether that is encrypted.
    pub fn security(&self, station: usize, other: usize) -> Option<bool> {
        self.find(station, other).map(|(index, _)| self.connections[index].secured)
    }

    /// Whether loss between two stations would meet anything: one of them believes in a connection
    /// with the other, or listens to the other's advertisements. An outage makes no difference.
    pub fn has_traffic(&self, one: usize, other: usize) -> bool {
        [(one, other), (other, one)].into_iter().any(|(from, to)| {
            let listens = self.stations[to].scanning || self.stations[to].target == Some(from);
            self.find(from, to).is_some() || (self.stations[from].advert.is_some() && listens)
        })
    }

    /// When [`Self::pop_due`] is next needed.
    pub fn deadline(&self) -> Instant {
        let adverts = (0..self.stations.len()).map(|station| self.advertises_at(station));
        let events =
            self.connections.iter().map(|it| it.deadline(&self.settings, self.loss_of(it)));
        adverts.chain(events).fold(self.deliveries.deadline(), Instant::min)
    }

    /// The next event up to `now`: the station that it is for, the other one, and what happened.
    pub fn pop_due(&mut self, now: Instant) -> Option<(usize, usize, Event)> {
        loop {
            while let Some(Delivery { station, other, connection, event }) =
                self.deliveries.pop_due(now)
            {
                let present =
                    self.find(station, other).map(|(index, _)| self.connections[index].id);
                if connection.is_none() || connection == present {
                    return Some((station, other, event));
                }
            }
            let is_due = |it: &Connection| it.deadline(&self.settings, self.loss_of(it)) <= now;
            if let Some(index) = self.connections.iter().position(is_due) {
                self.run_connection(now, index);
            } else {
                let mut stations = 0..self.stations.len();
                let station = stations.find(|&station| self.advertises_at(station) <= now)?;
                self.run_advertisement(now, station);
            }
        }
    }

    fn run_connection(&mut self, now: Instant, index: usize) {
        let loss = self.loss_of(&self.connections[index]);
        let connection = &mut self.connections[index];
        let (id, stations) = (connection.id, connection.ends.each_ref().map(|end| end.station));
        let air = Air { settings: &self.settings, loss, stream: &mut self.losses };
        let arrival = (now + self.settings.latency).max(self.deliveries.last().unwrap_or(now));
        connection.advance(now, air, &mut |side, event| {
            let (at, connection) = match event {
                Event::Disconnected(_) | Event::Lost(_) => (now, None),
                _ => (arrival, Some(id)),
            };
            let (station, other) = (stations[side], stations[1 - side]);
            self.deliveries.push(at, Delivery { station, other, connection, event });
        });
        self.change(now, |_| {});
    }

    fn run_advertisement(&mut self, now: Instant, advertiser: usize) {
        let delay = self.delays.duration(Duration::ZERO, ADVERTISING_DELAY);
        self.stations[advertiser].advertises_at = now + self.settings.advertising_interval + delay;
        for listener in self.listeners(advertiser).collect::<Vec<_>>() {
            // A scan request or a request to connect follows the advertisement, and may be lost too.
            let loss = self.loss(advertiser, listener);
            if self.losses.happens(loss) || self.losses.happens(loss) {
                continue;
            }
            let is_free =
                self.find(advertiser, listener).or(self.find(listener, advertiser)).is_none();
            if self.stations[listener].target != Some(advertiser) {
                let event =
                    Event::Advert(self.stations[advertiser].advert.clone().unwrap_or_default());
                let (station, other) = (listener, advertiser);
                self.deliveries.push(now, Delivery { station, other, connection: None, event });
            } else if is_free {
                return self.join(now, [listener, advertiser]);
            }
        }
    }

    fn join(&mut self, now: Instant, stations: [usize; 2]) {
        self.connections_made += 1;
        let id = self.connections_made;
        self.connections.push(Connection::new(id, stations, now, &self.settings));
        for side in [0, 1] {
            let (station, other) = (stations[side], stations[1 - side]);
            let tried = self.stations[station].target.take_if(|target| *target == other).is_some();
            let event = Event::Connected { central: side == 0, raced: side == 1 && tried };
            self.deliveries.push(now, Delivery { station, other, connection: Some(id), event });
        }
    }
}
