//! One home with its board, its link and its part of the cloud, and the wires between them.

mod steps;

use sidetwin_cloud_model::{CloudEvent, Image, TimerRun};
use sidetwin_device_model::board::{Board, BoardEvent};
use sidetwin_device_model::home::{Home, HomeEvent};
use sidetwin_platform::Mode;
use sidetwin_platform::layout::APP;
use sidetwin_radio_model::sidewalk::{Access, Air, Link, LinkEvent};
use sidetwin_sim_core::{Capture, Instant, Level, Probe};

use super::backend::{AnyBackend, BuiltIn, Output, Trouble};
use super::images::Images;
use super::judge::Judge;
use super::ledger::Ledger;
use super::signals::{self, Id};
use super::strikes::Strikes;
use super::words::{self, CLOUD_TO_GATEWAY, DEVICE_TO_GATEWAY, OnAir, Sends};

pub(super) struct Site {
    pub number: u32,
    pub home: Home,
    pub board: Board,
    pub link: Link,
    pub cloud: AnyBackend,
    /// Every image that was installed or deployed.
    pub whole_images: Vec<Image>,
    pub was_blocking: bool,
    /// Whether the supply has been switched yet, on or off.
    pub switched: bool,
    /// Only in a scenario that asks for recovery.
    pub ledger: Option<Box<Ledger>>,
    pub judge: Judge,
    pub strikes: Strikes,
}

/// What the sites on one thread share. It shares no line of the cache with another thread's.
#[repr(align(128))]
pub(super) struct Shared {
    pub air: Air,
    /// Less than all for a home that runs ahead of others with which it shares the air.
    pub access: Access,
    pub images: Images,
    pub leds_watched: bool,
    pub outputs: Outputs,
}

impl Shared {
    /// The same for another thread.
    pub fn replica(&self) -> Self {
        let (air, images) = (self.air.replica(), self.images.clone());
        Self { air, images, outputs: Outputs::default(), ..*self }
    }
}

/// What the models have done and the wires have yet to carry. Kept for its capacity.
#[derive(Default)]
pub(super) struct Outputs {
    home: Vec<HomeEvent>,
    board: Vec<BoardEvent>,
    /// Whether the board has had a tick that may have moved its pins.
    pub has_ticked: bool,
    link: Vec<LinkEvent>,
    cloud: Output,
}

/// One site, being worked on at one instant.
pub(super) struct Handler<'a> {
    pub site: &'a mut Site,
    pub shared: &'a mut Shared,
    pub probe: Probe<'a>,
    pub now: Instant,
}

impl Site {
    fn holds(&self, image: &[u8]) -> bool {
        self.board.flash.contents.to_vec(APP.start..APP.start + image.len() as u32) == image
    }

    /// The installed or deployed image that flash holds. A build may be an earlier one with bytes
    /// appended, so the longest match counts, and of equals the latest.
    fn build(&self) -> Option<&Image> {
        let held = self.whole_images.iter().filter(|image| self.holds(&image.bytes));
        held.max_by_key(|image| image.bytes.len())
    }

    /// `stated` is the build number in the head of the app, and 0 if the head has none.
    fn build_number(&self, stated: u8) -> u8 {
        match stated {
            0 => self.build().map_or(0, |build| build.version),
            _ => stated,
        }
    }

    /// Whether flash holds the image of the latest deploy. An earlier signature may follow it.
    fn is_updated(&self) -> bool {
        let latest = self.whole_images[1..].last();
        latest
            .zip(self.build())
            .is_some_and(|(latest, build)| build.bytes.starts_with(&latest.bytes))
    }

    #[inline]
    pub fn deadline(&self) -> Instant {
        self.deadline_around_board().min(self.board.deadline())
    }

    #[inline]
    fn deadline_around_board(&self) -> Instant {
        let models = self.home.deadline().min(self.link.deadline()).min(self.cloud.deadline());
        models.min(self.judge.deadline())
    }

    /// See [`Link::silent_until`]. Nothing may reach the site before `outside_at`.
    pub fn silent_until(&self, now: Instant, outside_at: Instant) -> Instant {
        let models_at = self.home.deadline().min(self.board.deadline()).min(self.cloud.deadline());
        self.link.silent_until(now, models_at.min(outside_at).max(now))
    }

    /// Delivers the tick that alone is due on the board at `at`, and those that follow it for as
    /// long as nothing else happens. Nothing may reach the site before `before`. Gives the time at
    /// which [`Handler::wake`] must be called next, and how many wakes were saved.
    pub fn advance_ticks(
        &mut self,
        at: Instant,
        before: Instant,
        outputs: &mut Outputs,
    ) -> (Instant, u64) {
        let before = before.min(self.deadline_around_board());
        if before <= at || self.judge.is_stale() {
            return (at, 0);
        }
        outputs.has_ticked = true;
        self.board.advance_ticks(before, &mut outputs.board)
    }
}

impl Handler<'_> {
    /// Does all that is due, and gives the next deadline. The board goes last, so that a tick sees
    /// everything else of its instant, whether it was planned long ago or just now.
    ///
    /// It stops where the link needs more access to the air than it has, and gives `now`. Another
    /// call goes on from there.
    pub fn wake(&mut self) -> Instant {
        let now = self.now;
        if std::mem::take(&mut self.shared.outputs.has_ticked) {
            self.carry_from_board();
        }
        loop {
            let (site, shared) = (&mut *self.site, &mut *self.shared);
            if site.home.deadline() <= now {
                self.advance_home();
            } else if site.link.deadline() <= now {
                let Shared { air, access, outputs, .. } = shared;
                if !site.link.advance_with(*access, now, air, &mut outputs.link) {
                    return now;
                }
                if !shared.outputs.link.is_empty() {
                    self.carry_from_link();
                }
            } else if site.cloud.deadline() <= now {
                site.strikes.lambda_calls += 1;
                site.cloud.advance(now, &mut shared.outputs.cloud, &mut self.probe);
                self.carry_from_cloud();
            } else if site.board.deadline() <= now {
                site.board.advance(now, &mut shared.outputs.board);
                self.carry_from_board();
            } else {
                site.note_strikes(&mut self.probe);
                site.judge(now, &mut self.probe);
                return site.deadline();
            }
        }
    }

    pub fn handle_timer_run(&mut self, timer_run: &TimerRun) {
        let Some(BuiltIn { device, account }) = self.site.cloud.built_in_mut() else { return };
        let events = &mut self.shared.outputs.cloud.events;
        device.handle_timer_run(self.now, account, timer_run, events);
        if let Some(aggregate) = device.aggregate_from(timer_run) {
            self.probe.remark("aggregation", aggregate);
            self.probe.attach(aggregate);
        }
        // Timer runs are frequent, and the view changes only with an event.
        if !events.is_empty() {
            self.carry_from_cloud();
        }
    }

    /// Powers the board for the first time, unless a step has taken charge of its supply.
    pub fn install(&mut self) {
        if !self.site.switched {
            self.set_power(true);
            self.site.note_strikes(&mut self.probe);
        }
    }

    fn set_power(&mut self, on: bool) {
        self.site.switched = true;
        self.site.board.set_power(self.now, on, &mut self.shared.outputs.board);
        self.carry_from_board();
    }

    fn advance_home(&mut self) {
        let Site { home, board, judge, .. } = self.site;
        judge.on_home();
        home.advance(self.now, &mut self.shared.outputs.home);
        board.sense(self.now, home.inputs());
        for event in self.shared.outputs.home.drain(..) {
            self.probe.record("home", Level::Key, &event);
        }
        signals::publish_home(&mut self.probe, home);
    }

    fn carry_from_board(&mut self) {
        if !self.shared.outputs.board.is_empty() {
            self.carry_board_events();
        }
        let (now, site, probe) = (self.now, &mut *self.site, &mut self.probe);
        // A pin that drops for no time at all cannot move a relay.
        let blocking =
            if site.board.is_booting(now) { site.was_blocking } else { site.board.is_blocking() };
        if std::mem::replace(&mut site.was_blocking, blocking) != blocking {
            let text = if blocking { "blocks the charger" } else { "releases the charger" };
            probe.record("device", Level::Key, &text);
        }
        site.home.drive(now, site.board.is_powered(), blocking);
        signals::publish_board(probe, now, &site.board, self.shared.leds_watched);
    }

    fn carry_board_events(&mut self) {
        let (now, site, probe) = (self.now, &mut *self.site, &mut self.probe);
        for mut event in self.shared.outputs.board.drain(..) {
            if let BoardEvent::Mode(mode) = &mut event {
                site.judge.on_mode();
                if let Mode::App(header) = mode {
                    header.version = site.build_number(header.version);
                }
            }
            let mut level = Level::Key;
            match &event {
                BoardEvent::Uplink { frame, id } => {
                    site.link.send_uplink(now, frame, *id);
                    probe.count(Id::Uplinks);
                    site.ledger.iter_mut().for_each(|ledger| ledger.on_uplink(*id, frame, probe));
                    let (hop, bytes) = (Some(DEVICE_TO_GATEWAY), Some(words::frame(frame)));
                    probe.record_frame("device", Level::Detail, hop, &Sends(frame), bytes);
                    site.judge.on_uplink(now, frame, probe);
                    continue;
                }
                BoardEvent::RadioStarted | BoardEvent::RadioStopped => {
                    match event {
                        BoardEvent::RadioStarted => site.link.start_stack(now),
                        _ => site.link.stop_stack(now),
                    }
                    probe.set(Id::Ready, false);
                    level = Level::Detail;
                }
                BoardEvent::Mode(Mode::Installing) => {}
                BoardEvent::Mode(mode) => {
                    probe.set(Id::AppDamaged, site.build().is_none());
                    probe.set(
                        Id::AppVersion,
                        if let Mode::App(header) = mode { header.version } else { 0 },
                    );
                    probe.set(Id::Updated, site.is_updated());
                    probe.count(Id::Boots);
                    site.ledger.iter_mut().for_each(|ledger| ledger.on_boot(probe));
                }
                BoardEvent::Crashed(_) => probe.count(Id::Crashes),
                BoardEvent::ShellRefused => probe.count(Id::ShellErrors),
                BoardEvent::Log(line) => {
                    probe.print(line);
                    level = Level::Detail;
                }
                BoardEvent::Console(line) => probe.print(line),
                BoardEvent::KeysMissing | BoardEvent::PowerCut(_) => {}
            }
            probe.record("device", level, &event);
            if let BoardEvent::Mode(Mode::App(_)) = event
                && let Some(build) = site.build().cloned()
            {
                site.judge.on_boot(&build, &site.whole_images, probe);
            }
        }
    }

    fn carry_from_link(&mut self) {
        let now = self.now;
        let mut events = std::mem::take(&mut self.shared.outputs.link);
        for event in events.drain(..) {
            let key = matches!(event, LinkEvent::Ready(false) | LinkEvent::Tampered { .. });
            let (level, on_air) = (if key { Level::Key } else { Level::Detail }, OnAir(&event));
            self.probe.record_frame("radio", level, on_air.hop(), &on_air, on_air.frame());
            self.site.judge.on_link(now, &event);
            let (Site { board, cloud, ledger, strikes, .. }, Shared { outputs, .. }) =
                (&mut *self.site, &mut *self.shared);
            match event {
                LinkEvent::Ready(ready) => {
                    self.probe.set(Id::Ready, ready);
                    board.on_ready(now, ready, &mut outputs.board);
                }
                LinkEvent::UplinkConfirmed { tag } => {
                    ledger.iter_mut().for_each(|ledger| ledger.on_confirmed(tag, &mut self.probe));
                    board.on_uplink_ended(now, tag, true, &mut outputs.board);
                }
                LinkEvent::SendFailed { tag } => {
                    board.on_uplink_ended(now, tag, false, &mut outputs.board)
                }
                LinkEvent::DownlinkArrived { payload } => {
                    self.probe.count(Id::Downlinks);
                    ledger
                        .iter_mut()
                        .for_each(|ledger| ledger.on_downlink(now, &payload, &mut self.probe));
                    board.on_downlink(now, &payload, &mut outputs.board);
                }
                LinkEvent::UplinkArrived { payload, seq, rssi_dbm } => {
                    self.probe.capture(Capture { bytes: &payload, sequence: seq.into(), rssi_dbm });
                    strikes.lambda_calls += 1;
                    cloud.uplink(now, (&payload, seq, rssi_dbm), &mut outputs.cloud);
                    if !outputs.cloud.events.is_empty() || cloud.built_in().is_none() {
                        self.carry_from_cloud();
                    }
                    continue;
                }
                LinkEvent::Lost { .. } | LinkEvent::AckLost { .. } => {
                    self.probe.count(Id::Lost);
                    continue;
                }
                LinkEvent::Tampered { .. } => continue,
            }
            self.carry_from_board();
        }
        self.shared.outputs.link = events;
    }

    fn carry_from_cloud(&mut self) {
        let Output { events, trouble } = &mut self.shared.outputs.cloud;
        if let Some(trouble) = trouble.take() {
            self.site.judge.on_trouble(trouble);
        }
        for event in events.drain(..) {
            let frame = event.downlink().map(words::frame);
            let hop = frame.map(|_| CLOUD_TO_GATEWAY);
            self.probe.record_frame(event.source(), event.level(), hop, &event, frame);
            if let CloudEvent::Digest(row) = &event {
                self.probe.attach(row);
            }
            self.site.ledger.iter_mut().for_each(|ledger| ledger.on_cloud(&event, &mut self.probe));
            match Trouble::of(self.now, &event) {
                Some(trouble) => self.site.judge.on_trouble(trouble),
                None => self.site.judge.on_cloud(&event),
            }
            if let Some(bytes) = event.downlink() {
                self.site.link.send_downlink(self.now, bytes);
            }
        }
        signals::publish_cloud(&mut self.probe, self.site.cloud.view());
    }
}
