//! Two units with their radio and their visitors, and the wires between them.

mod observe;
mod port;
mod promises;
mod radio;
#[cfg(test)]
mod rogue;
mod steps;

use std::collections::VecDeque;

use sidetwin_bilateral::{Bond, Key, Stored, Unit as Firmware};
use sidetwin_device_model::stimulator::{Board, Power};
use sidetwin_radio_model::ble::{Event, Medium};
use sidetwin_sim_core::{Duration, Instant, Level, Probe, Stream};

use super::audit::BridgeWatch;
use super::phone::Phone;
use super::signals::OfUnit;
use super::step::{Fault, Pending};
use super::system::Build;
use super::{PHONE, STATIONS, STRANGER, UNITS, address};
use crate::Context;
use port::Port;
use promises::Promises;

/// With every tick, firmware is polled this often besides at its deadlines.
const TICK_US: u64 = 10_000;
const STOP_HOLD: Duration = Duration::from_secs(5);
const FEED_WITHIN: Duration = Duration::from_millis(500);
/// The keys of the bonds that a scenario starts with: between the units, and with the phone.
const KEYS: [Key; 2] = [[0x11; 16], [0x22; 16]];

/// Firmware that has stopped running, and what its interrupts have queued meanwhile.
#[derive(Default)]
struct Hang {
    until: Instant,
    /// The uptime of each of the button's edges, and whether it went down.
    edges: Vec<(i64, bool)>,
    /// The radio's events, each with the other station.
    events: Vec<(usize, Event)>,
}

pub(crate) struct Unit {
    pub board: Board,
    /// `None` unless it is awake.
    firmware: Option<Firmware>,
    /// The board's record, decoded.
    stored: Stored,
    /// Whether its battery is connected.
    pub powered: bool,
    /// The firmware's deadline, and the time at which its task gets round to that.
    due: (i64, Instant),
    jitter: Stream,
    tick_at: Instant,
    lights_at: Instant,
    hung: Option<Hang>,
    /// While the button is down: from when the firmware could see that, and until when.
    pressed: Option<(Instant, Instant)>,
    stop_ordered: bool,
    starved: bool,
    /// Whether it has been connected to the other unit, with a bond, since its boot.
    met: bool,
    /// Whether it has acted as server on the newest connection between the two.
    served: bool,
    watch: BridgeWatch,
    promises: Promises,
    /// Its newest pulses: start, end, and whether in reverse.
    pub recent: VecDeque<(Instant, Instant, bool)>,
}

pub(crate) struct Pair {
    build: Build,
    pub units: [Unit; 2],
    /// The phone and the stranger.
    visitors: [Phone; 2],
    pub medium: Medium,
    pending: Pending,
    booted: bool,
    /// Whether the newest plan on the air silences the client.
    is_unilateral: bool,
    overlap_since: Option<Instant>,
    overlap: Duration,
    lights_watched: bool,
    every_tick: bool,
}

/// The pair, being worked on at one instant.
pub(crate) struct Handler<'a, 'p> {
    pair: &'a mut Pair,
    probe: Probe<'p>,
    now: Instant,
}

impl Unit {
    fn new(build: &Build, unit: usize, seed: u64) -> Self {
        let bond = |station, key| Bond { address: address(station), key };
        let stored = Stored {
            settings: build.settings,
            peer: build.bonded.then(|| bond(1 - unit, KEYS[0])),
            app: build.phone_bonded.then(|| bond(PHONE, KEYS[1])),
            ..Stored::default()
        };
        let (record, percent) = (stored.encode().to_vec(), build.batteries[unit]);
        Self {
            board: Board::new(record, build.capacity_mah, percent, build.drift_ppm[unit]),
            firmware: None,
            stored,
            powered: true,
            due: (i64::MAX, Instant::NEVER),
            jitter: Stream::new(seed, unit as u32, "bilateral.jitter"),
            tick_at: Instant::NEVER,
            lights_at: Instant::NEVER,
            hung: None,
            pressed: None,
            stop_ordered: false,
            starved: false,
            met: false,
            served: false,
            watch: BridgeWatch::default(),
            promises: Promises::default(),
            recent: VecDeque::new(),
        }
    }

    fn stop_held_at(&self) -> Instant {
        let counts = self.firmware.is_some() && !self.stop_ordered;
        self.pressed.filter(|_| counts).map_or(Instant::NEVER, |(since, _)| since + STOP_HOLD)
    }

    fn starves_at(&self) -> Instant {
        let counts = self.firmware.is_some();
        if counts { (self.board.fed_at() + FEED_WITHIN).successor() } else { Instant::NEVER }
    }

    fn poll_at(&self) -> Instant {
        self.hung.as_ref().map_or(self.due.1.min(self.tick_at), |hang| hang.until)
    }

    fn deadline(&self) -> Instant {
        let release_at = self.pressed.map_or(Instant::NEVER, |(_, until)| until);
        let starves_at = if self.starved { Instant::NEVER } else { self.starves_at() };
        let watched = self.stop_held_at().min(starves_at).min(self.lights_at);
        self.board.deadline().min(self.poll_at()).min(release_at).min(watched)
    }
}

impl Pair {
    pub fn new(build: Build, seed: u64, lights_watched: bool, every_tick: bool) -> Self {
        let phone_keys = [build.phone_bonded.then_some(KEYS[1]); 2];
        Self {
            build,
            units: UNITS.map(|unit| Unit::new(&build, unit, seed)),
            visitors: [Phone::new(PHONE, true, phone_keys), Phone::new(STRANGER, false, [None; 2])],
            medium: Medium::new(build.link, seed, STATIONS.len()),
            pending: Pending::new(),
            booted: false,
            is_unilateral: false,
            overlap_since: None,
            overlap: Duration::ZERO,
            lights_watched,
            every_tick,
        }
    }
}

impl Pair {
    /// Brings the boards up to the present, lets `work` act, and publishes what came of it.
    pub fn handle(&mut self, context: &mut Context<'_>, work: impl FnOnce(&mut Handler<'_, '_>)) {
        let mut handler = Handler { pair: self, now: context.now(), probe: context.reborrow() };
        UNITS.into_iter().for_each(|unit| handler.advance_board(unit));
        work(&mut handler);
        handler.observe();
    }

    pub fn next_due(&self) -> Instant {
        if !self.booted {
            return Instant::ZERO;
        }
        let visitors = self.visitors.iter().map(|visitor| visitor.deadline);
        self.units.iter().map(Unit::deadline).chain(visitors).fold(self.medium.deadline(), Ord::min)
    }
}

impl Handler<'_, '_> {
    fn advance_board(&mut self, unit: usize) {
        let it = &mut self.pair.units[unit];
        it.board.advance(self.now);
        if self.now >= it.stop_held_at() {
            it.stop_ordered = true;
            self.promise_stop(unit, false);
        }
        self.observe_bridge(unit);
    }

    /// Does all that is due. Polls go last, so that they see everything else of their instant.
    pub fn wake(&mut self) {
        let now = self.now;
        let starts = !std::mem::replace(&mut self.pair.booted, true);
        for unit in UNITS {
            let it = &mut self.pair.units[unit];
            if it.board.power() != Power::Off && it.board.battery_percent() == 0 {
                self.tell(unit, "has an empty battery");
                self.reset(unit, Power::Off);
            } else if now >= it.board.watchdog_at() {
                self.tell(unit, "is reset by its watchdog");
                self.reset(unit, Power::Awake);
            } else if starts && it.powered {
                self.reset(unit, Power::Awake);
            }
            if self.pair.units[unit].pressed.take_if(|(_, until)| now >= *until).is_some() {
                self.move_button(unit, false);
            }
        }
        loop {
            if let Some((station, other, event)) = self.pair.medium.pop_due(now) {
                self.carry(station, other, event);
            } else if let Some(index) = self.pair.visitors.iter().position(|it| it.deadline <= now)
            {
                let news = self.pair.visitors[index].give_up(now, &mut self.pair.medium);
                self.hear(PHONE + index, news);
            } else if let Some(unit) = self.pair.units.iter().position(|it| it.poll_at() <= now) {
                self.poll(unit);
            } else {
                return;
            }
        }
    }

    fn move_button(&mut self, unit: usize, down: bool) {
        let it = &mut self.pair.units[unit];
        if let Some(hang) = &mut it.hung {
            return hang.edges.push((it.board.uptime_us(), down));
        }
        self.call(unit, |firmware, now_us, port| firmware.on_button(now_us, down, port));
    }

    fn end_hang(&mut self, unit: usize, hang: Hang) {
        for (edge_us, down) in hang.edges {
            self.call(unit, |firmware, _, port| firmware.on_button(edge_us, down, port));
        }
        self.move_button(unit, self.pair.units[unit].pressed.is_some());
        for (other, event) in hang.events {
            self.deliver(unit, other, event);
        }
    }

    fn poll(&mut self, unit: usize) {
        let (now, it) = (self.now, &mut self.pair.units[unit]);
        if let Some(hang) = it.hung.take() {
            return self.end_hang(unit, hang);
        }
        if now >= it.tick_at {
            it.tick_at += Duration::from_micros(TICK_US);
            // A task that is late for its deadline is late for a tick too.
            if now < it.due.1 && it.board.uptime_us() >= it.due.0 {
                return;
            }
        }
        if now >= it.due.1 {
            it.due = (i64::MAX, Instant::NEVER);
        }
        self.call(unit, |firmware, now_us, port| firmware.poll(now_us, port));
    }

    /// Calls a unit's firmware, if that runs, and looks at what it did.
    fn call(&mut self, unit: usize, call: impl FnOnce(&mut Firmware, i64, &mut Port<'_, '_>)) {
        let it = &mut self.pair.units[unit];
        if it.hung.is_some() {
            return;
        }
        let Some(firmware) = &mut it.firmware else { return };
        let now_us = it.board.uptime_us();
        let (board, stored) = (&mut it.board, &mut it.stored);
        let (medium, pending) = (&mut self.pair.medium, &mut self.pair.pending);
        let mut port = Port::new(unit, self.now, board, stored, medium, pending, &mut self.probe);
        call(firmware, now_us, &mut port);
        let sleeps = port.sleeps;
        self.follow_up(unit, sleeps);
    }

    fn follow_up(&mut self, unit: usize, sleeps: bool) {
        if sleeps {
            self.tell(unit, "sleeps");
            return self.reset(unit, Power::DeepSleep);
        }
        let it = &mut self.pair.units[unit];
        let deadline_us = it.firmware.as_ref().map_or(i64::MAX, Firmware::deadline_us);
        if deadline_us != it.due.0 {
            let late = it.jitter.duration(Duration::ZERO, self.pair.build.jitter);
            let at = it.board.reaches(deadline_us) + late;
            // A task that is already on its way is not put off by more work.
            let is_overdue = it.due.0.max(deadline_us) <= it.board.uptime_us();
            it.due = (deadline_us, if is_overdue { at.min(it.due.1) } else { at });
        }
        self.observe_bridge(unit);
        self.observe_firmware(unit);
    }

    /// Puts a unit's chip in this state from scratch.
    fn reset(&mut self, unit: usize, power: Power) {
        let (now, it) = (self.now, &mut self.pair.units[unit]);
        let power = if it.board.battery_percent() == 0 { Power::Off } else { power };
        let slept = it.board.reset(power);
        self.pair.medium.power_off(now, unit);
        self.renew_promises(unit);
        let it = &mut self.pair.units[unit];
        (it.firmware, it.hung, it.stop_ordered) = (None, None, false);
        (it.due, it.tick_at) = ((i64::MAX, Instant::NEVER), Instant::NEVER);
        if power == Power::Awake {
            it.met = false;
            it.pressed = it.pressed.map(|(_, until)| (now, until));
            if self.pair.every_tick {
                it.tick_at = now + Duration::from_micros(TICK_US);
            }
            self.probe.count(OfUnit::Boots.id(unit));
            let (config, record) = (self.pair.build.configs[unit], it.board.record.clone());
            let slept_s = u32::try_from(slept.as_secs()).unwrap_or(u32::MAX);
            let (board, stored) = (&mut it.board, &mut it.stored);
            let (medium, pending) = (&mut self.pair.medium, &mut self.pair.pending);
            pending.strike(|fault| *fault == Fault::CorruptStore(unit));
            let mut port = Port::new(unit, now, board, stored, medium, pending, &mut self.probe);
            let down = it.pressed.is_some();
            it.firmware = Some(Firmware::boot(config, &record, slept_s, down, &mut port));
        }
        self.follow_up(unit, false);
    }

    fn tell(&mut self, station: usize, text: &str) {
        self.probe.record(STATIONS[station], Level::Key, &(Words(station, text)));
    }
}

/// A line about one station. The digest leaves out a line's source, so it takes the number here.
#[derive(Hash)]
struct Words<T>(usize, T);

impl<T: std::fmt::Display> std::fmt::Display for Words<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.1.fmt(f)
    }
}
