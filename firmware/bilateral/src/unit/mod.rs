//! A unit from boot to sleep.

mod app;
mod balance;
mod commands;
mod discovery;
mod handshake;
mod pulses;
mod status;
mod stopping;

use app::App;
use discovery::Search;
use handshake::{Peer, Stage};
pub use status::Activity;
use stopping::Stopping;

use crate::button::{Button, Gesture};
use crate::lights::{Blinks, RED};
use crate::motor::Motor;
use crate::rhythm::Rhythm;
use crate::sync::Sync;
use crate::{
    Address, Cause, Characteristic, Command, MS, Message, NEVER, Note, Packet, Port, SECOND,
    SESSION_S, Settings, Stored, Verdict, Version, WINDOW_US, Wish,
};

/// Under the 500 ms that is promised, by more than a task's jitter.
const FEED_EVERY_US: i64 = 400 * MS;
const SAMPLE_EVERY_US: i64 = 60 * SECOND;
const EMPTY_MV: u16 = 3000;
const MV_PER_PERCENT: u16 = 12;
/// No session outlasts this, with a tenth added for the error of the sleep clock.
const PEER_STOPS_WITHIN_S: u32 = *SESSION_S.end() as u32 * 11 / 10;

/// How the client treats a command to pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
pub enum Timing {
    /// The unit shortens or skips the pulse, so that it ends inside its turn.
    Guarded,
    /// The unit gives a whole pulse from the moment of receipt. With latency, the motors overlap.
    OnReceipt,
}

/// What is fixed when a unit is built.
#[derive(Clone, Copy, Debug)]
pub struct Config {
    /// The unit's BLE address.
    pub address: Address,
    /// The version of the unit's firmware.
    pub version: Version,
    /// How it obeys as a client.
    pub timing: Timing,
    /// Whether a bonded unit may drive its motor without having met its peer. Two that do so
    /// can overlap.
    pub lone_motor: bool,
    /// The battery voltage under which the unit sleeps.
    pub cutoff_mv: u16,
}

/// A unit's role on the radio.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// No role has been elected.
    Standalone,
    /// The unit keeps the time, and gives the commands.
    Server,
    /// The unit follows the server's commands.
    Client,
}

impl Role {
    /// In the order of the variants.
    pub const NAMES: [&str; 3] = ["standalone", "server", "client"];
}

/// The firmware's whole state.
#[derive(Clone, Debug)]
pub struct Unit {
    config: Config,
    stored: Stored,
    paused: bool,
    /// Whether the user changed something here that no plan holds yet.
    wishes: bool,
    role: Role,
    verdict: Verdict,
    session_start_us: Option<i64>,
    /// When it starts alone, unless it has found a peer.
    alone_us: i64,
    /// When it goes to sleep, unless a session has begun.
    give_up_us: i64,
    stopping: Option<Stopping>,
    rhythm: Option<Rhythm>,
    /// Since when the peer of a shared session has been silent.
    lost_us: Option<i64>,
    long_fallback: bool,
    /// Whether the last connection ended because the two could not agree on the time.
    sync_failed: bool,
    takeover_us: i64,
    peer: Option<Peer>,
    app: Option<App>,
    search: Search,
    sync: Sync,
    sequence: u16,
    missed: u32,
    motor: Motor,
    button: Button,
    blinks: Blinks,
    battery_percent: u8,
    sample_us: i64,
    feed_us: i64,
}

impl Unit {
    /// Starts at uptime 0 from the stored `record`, which is empty on a new board. `slept_s` is the
    /// length of the deep sleep before, and 0 after a loss of power or a reset.
    pub fn boot(
        config: Config,
        record: &[u8],
        slept_s: u32,
        button_down: bool,
        port: &mut impl Port,
    ) -> Self {
        let stored = Stored::decode(record);
        let mut unit = Self {
            config,
            stored: stored.unwrap_or_default(),
            paused: false,
            wishes: false,
            role: Role::Standalone,
            verdict: Verdict::Unknown,
            session_start_us: None,
            alone_us: WINDOW_US,
            give_up_us: NEVER,
            stopping: None,
            rhythm: None,
            lost_us: None,
            long_fallback: false,
            sync_failed: false,
            takeover_us: NEVER,
            peer: None,
            app: None,
            search: Search::new(config.address),
            sync: Sync::default(),
            sequence: 0,
            missed: 0,
            motor: Motor::default(),
            button: Button::at_boot(button_down),
            blinks: Blinks::default(),
            battery_percent: 0,
            sample_us: 0,
            feed_us: 0,
        };
        if let Some(word) = port.recovered() {
            unit.recover(word, port);
        }
        if stored.is_none() && !record.is_empty() {
            port.note(Note::StoreCleared);
            // The lost record may have said so.
            unit.store(port, |stored| stored.peer_may_run = true);
        }
        if slept_s >= PEER_STOPS_WITHIN_S {
            unit.store(port, |stored| stored.peer_may_run = false);
        }
        unit.sample_battery(0, port);
        unit.open_window(0);
        unit.poll(0, port);
        unit
    }

    /// When [`Self::poll`] is next needed. It may have passed.
    pub fn deadline_us(&self) -> i64 {
        let always_us = self.feed_us.min(self.button.deadline_us()).min(self.search.deadline_us());
        match self.stopping {
            Some(stopping) => always_us.min(self.stopping_deadline_us(stopping)),
            None => always_us
                .min(self.sample_us.max(self.motor.idle_from_us()))
                .min(self.session_end_us())
                .min(self.peer_deadline_us())
                .min(self.pulses_deadline_us())
                .min(self.app.map_or(NEVER, |app| app.deadline_us())),
        }
    }

    /// Does whatever is due.
    pub fn poll(&mut self, now_us: i64, port: &mut impl Port) {
        if now_us >= self.feed_us {
            port.feed_watchdog();
            self.feed_us = now_us - now_us % FEED_EVERY_US + FEED_EVERY_US;
        }
        self.poll_button(now_us, port);
        if now_us >= self.session_end_us() {
            self.stop(now_us, Cause::SessionEnd, port);
        }
        if self.stopping.is_none() && now_us >= self.sample_us.max(self.motor.idle_from_us()) {
            self.sample_battery(now_us, port);
        }
        if self.stopping.is_none() {
            self.poll_peer(now_us, port);
        }
        if self.stopping.is_none() {
            self.poll_pulses(now_us, port);
            self.poll_app(now_us, port);
        }
        self.poll_stopping(now_us, port);
        self.settle(now_us, port);
    }

    /// The button's interrupt.
    pub fn on_button(&mut self, now_us: i64, down: bool, port: &mut impl Port) {
        self.poll_button(now_us, port);
        self.button.on_edge(now_us, down);
        self.settle(now_us, port);
    }

    /// Every call of the unit ends here.
    fn settle(&mut self, now_us: i64, port: &mut impl Port) {
        self.latch(port);
        self.notify_mode(now_us, port);
        self.tune_radio(now_us, port);
    }

    fn poll_button(&mut self, now_us: i64, port: &mut impl Port) {
        while let Some(gesture) = self.button.poll(now_us) {
            match (gesture, &mut self.stopping) {
                (Gesture::Reset, Some(stopping)) => stopping.resets = true,
                (Gesture::Stop, _) => self.stop(now_us, Cause::Emergency, port),
                (_, Some(_)) | (Gesture::Reset, None) => {}
                (Gesture::Long, None) => self.invite(now_us),
                (Gesture::Short, None) => {
                    if !self.confirm_peer(port) && !self.confirm_app(port) {
                        let settings = self.stored.settings;
                        self.set(Settings { mode: settings.mode.next(), ..settings }, port);
                    }
                }
            }
        }
    }

    fn sample_battery(&mut self, now_us: i64, port: &mut impl Port) {
        let battery_mv = port.battery_mv();
        let above_mv = battery_mv.saturating_sub(EMPTY_MV);
        self.battery_percent = ((above_mv + MV_PER_PERCENT / 2) / MV_PER_PERCENT).min(100) as u8;
        self.sample_us = now_us - now_us % SAMPLE_EVERY_US + SAMPLE_EVERY_US;
        for changing in
            [Characteristic::Battery, Characteristic::PeerBattery, Characteristic::SessionTime]
        {
            self.notify(now_us, changing, port);
        }
        if battery_mv < self.config.cutoff_mv {
            self.blinks = Blinks::new(now_us, 3, RED);
            self.stop(now_us, Cause::LowBattery, port);
        }
    }

    fn wish(&self) -> Wish {
        Wish { settings: self.stored.settings, paused: self.paused }
    }

    /// The user's change. It takes effect with the next plan.
    fn set(&mut self, settings: Settings, port: &mut impl Port) {
        self.wishes = true;
        self.set_wished(false);
        self.store(port, |stored| stored.settings = settings);
    }

    /// Writes only a change, to spare the flash.
    fn store(&mut self, port: &mut impl Port, change: impl FnOnce(&mut Stored)) {
        let before = self.stored;
        change(&mut self.stored);
        if self.stored != before {
            port.save(&self.stored.encode());
        }
    }

    fn session_ms(&self, now_us: i64) -> u32 {
        self.session_start_us.map_or(0, |start_us| ((now_us - start_us).max(0) / MS) as u32)
    }

    /// Begins the session at `start_us`, or moves its beginning back to that.
    fn join_session(&mut self, start_us: i64, port: &mut impl Port) {
        if self.session_start_us.is_none() {
            self.store(port, |stored| stored.sessions = stored.sessions.saturating_add(1));
        }
        self.session_start_us = Some(self.session_start_us.unwrap_or(NEVER).min(start_us));
    }

    fn session_end_us(&self) -> i64 {
        // Out of contact, the length that both units know still holds.
        let settings = self.rhythm.map_or(self.stored.settings, |it| it.latest().wish.settings);
        let length_us = i64::from(settings.session_s) * SECOND;
        self.session_start_us.map_or(self.give_up_us, |start_us| start_us + length_us)
    }

    fn tell(&self, packet: Packet, port: &mut impl Port) {
        if let Some(peer) = &self.peer {
            port.send(peer.address, &packet.encode());
        }
    }

    /// Heartbeats and pulses are worthless when late, so they do not queue up behind a dead link.
    /// They still take a number, which tells the peer what it missed.
    fn command(&mut self, now_us: i64, command: Command, data: u32, port: &mut impl Port) {
        let Some(peer) = &self.peer else { return };
        let (sequence, timestamp_ms) = (self.sequence, (now_us / MS) as u32);
        self.sequence = sequence.wrapping_add(1);
        let perishes = matches!(command, Command::NoOp | Command::Start | Command::Sync);
        if !perishes || port.backlog(peer.address) < commands::MAX_BACKLOG {
            self.tell(Packet::Message(Message { command, sequence, timestamp_ms, data }), port);
        }
    }

    fn is_at(&self, stage: Stage) -> bool {
        self.peer.is_some_and(|peer| peer.stage == stage)
    }
}
