//! Holds a device to the specification, from what crosses its pins and its radio.
//!
//! The reference model here shares no code with `firmware/`. Wherever the specification leaves
//! room, or a device could not know the truth, it answers [`Truth::Maybe`] and accepts both
//! readings.

mod charge_now;
mod downlink;
mod fault_causes;
mod follow_up;
mod model;
mod orders;
mod relay;
mod reports;
mod signature;
mod time;
mod world;

use sidetwin_cloud_model::decode::Uplink;
use sidetwin_cloud_model::{CloudEvent, Image};
use sidetwin_platform::Settings;
use sidetwin_radio_model::sidewalk::LinkEvent;
use sidetwin_sim_core::{Instant, Level, Probe};

use downlink::Downlink;
use fault_causes::FaultCauses;
use follow_up::FollowUp;
use model::Model;
use relay::Relay;
use reports::Reports;
use time::Time;
use world::{Defects, World};

use super::backend::Trouble;
use super::config::Config;
use super::signals::Id;
use super::site::Site;
use super::step::Effect;
use crate::Invariant;

/// What the reference model knows of a condition.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    #[default]
    No,
    Maybe,
    Yes,
}

impl Truth {
    fn of(is_sure: bool, is_possible: bool) -> Self {
        match (is_sure, is_possible) {
            (true, _) => Self::Yes,
            (false, true) => Self::Maybe,
            (false, false) => Self::No,
        }
    }

    fn known(self) -> Option<bool> {
        (self != Self::Maybe).then_some(self == Self::Yes)
    }
}

/// The invariants that are judged here.
#[derive(Clone, Copy)]
pub(super) enum Rule {
    OrdersObeyed,
    ChangesReported,
    NoFalseFault,
    RelaySteady,
    OnlyTrusted,
}

impl Rule {
    const ALL: [Self; 5] = [
        Self::OrdersObeyed,
        Self::ChangesReported,
        Self::NoFalseFault,
        Self::RelaySteady,
        Self::OnlyTrusted,
    ];

    /// Its name, its words, and the signals that a breach shows.
    fn describe(self) -> (&'static str, &'static str, &'static [Id]) {
        match self {
            Self::OrdersObeyed => (
                "orders-obeyed",
                "within 5 s, the relay is where the calls, the button and the authentic orders \
                 put it",
                &[Id::Blocking, Id::Cool, Id::Heat, Id::PilotState],
            ),
            Self::ChangesReported => (
                "changes-reported",
                "the cloud stores each lasting change of pilot, cool call, relay or Charge Now, \
                 with its time and reason",
                &[Id::PilotState, Id::CloudPilot, Id::Blocking, Id::CloudAllowed],
            ),
            Self::NoFalseFault => (
                "no-false-fault",
                "no fault flag or error pattern shows without a cause in the world",
                &[Id::PilotState, Id::Blocking, Id::Amps],
            ),
            Self::RelaySteady => (
                "relay-steady",
                "the relay never moves and moves back within 5 s, unless inputs or orders asked \
                 for both moves",
                &[Id::Blocking, Id::RelayMoves],
            ),
            Self::OnlyTrusted => (
                "only-trusted",
                "an image whose signature is wrong, or missing where one is required, never boots",
                &[Id::AppVersion, Id::Boots],
            ),
        }
    }

    pub fn invariants() -> impl Iterator<Item = Invariant> {
        Self::ALL.into_iter().map(|rule| {
            let (name, words, shown) = rule.describe();
            Invariant::judged_by_system(name, words, shown.iter().copied())
        })
    }
}

/// The judge of one home.
pub(super) struct Judge {
    key: Option<[u8; 32]>,
    platform: Settings,
    defects: Defects,
    world: World,
    /// `None` while no app runs. An app keeps everything in RAM, so each boot begins afresh.
    app: Option<Session>,
    reports: Reports,
    follow_up: FollowUp,
    /// Frames that an attacker has sent, and that have yet to arrive.
    rogue_frames: Vec<Vec<u8>>,
    /// Whether something has happened that `world` does not show.
    is_stale: bool,
    /// Whether the home has been advanced since `world` was taken.
    has_home_moved: bool,
    deadline: Instant,
    /// Only the first breach of each rule is told.
    is_broken: [bool; Rule::ALL.len()],
}

/// What is known of one run of the app, from its boot on.
struct Session {
    model: Model,
    relay: Relay,
    fault_causes: FaultCauses,
}

impl Site {
    /// Shows the judge the state of things. Call it after each step, and once all that is due at
    /// `now` has been done.
    #[inline]
    pub fn judge(&mut self, now: Instant, probe: &mut Probe<'_>) {
        let Self { judge, home, board, link, .. } = self;
        if let Some(app) = &mut judge.app
            && let Some(cause) = app.fault_causes.on_led(now, board.leds()[0])
        {
            judge.breach(Rule::NoFalseFault, cause, probe);
        }
        let is_due = judge.is_stale || now >= judge.deadline;
        if is_due || judge.has_home_moved || !judge.world.shows_device(board, link) {
            judge.has_home_moved = false;
            let world = World::of(home, board, link, &judge.defects);
            if is_due || world != judge.world {
                judge.observe(now, world, probe);
            }
        }
    }
}

impl Judge {
    pub fn new(config: &Config) -> Self {
        Self {
            key: config.command_key,
            platform: config.design.platform,
            defects: Defects::new(config.imperfections),
            world: World::default(),
            app: None,
            reports: Reports::new(&config.link, config.sees_history()),
            rogue_frames: Vec::new(),
            follow_up: FollowUp::new(config.epoch_s(Instant::ZERO)),
            is_stale: false,
            has_home_moved: true,
            deadline: Instant::NEVER,
            is_broken: Default::default(),
        }
    }

    /// When it must next be shown the state of things, even if nothing has changed.
    pub fn deadline(&self) -> Instant {
        self.deadline
    }

    /// Whether it must be shown the state of things at the next chance.
    pub fn is_stale(&self) -> bool {
        self.is_stale
    }

    /// The home has been advanced, so any wire may have changed.
    pub fn on_home(&mut self) {
        self.has_home_moved = true;
    }

    /// Breaks `rule`, and tells the timeline why.
    fn breach(&mut self, rule: Rule, cause: String, probe: &mut Probe<'_>) {
        if !std::mem::replace(&mut self.is_broken[rule as usize], true) {
            probe.record("judge", Level::Key, &cause);
            probe.violate(rule.describe().0);
        }
    }

    /// A boot has ended, or an installation has begun.
    pub fn on_mode(&mut self) {
        (self.app, self.is_stale) = (None, true);
    }

    /// An app has booted from the bytes of `build`. The first of `images` is the installed one,
    /// and the others were deployed.
    pub fn on_boot(&mut self, build: &Image, images: &[Image], probe: &mut Probe<'_>) {
        let objection = |image: &Image| signature::objection(image, &self.platform);
        let mut copies = images[1..].iter().filter(|image| image.bytes == build.bytes);
        if build.bytes != images[0].bytes
            && copies.all(|copy| objection(copy).is_some())
            && let Some(objection) = objection(build)
        {
            let cause = format!("version {} has booted, although it {objection}", build.version);
            self.breach(Rule::OnlyTrusted, cause, probe);
        }
    }

    pub fn on_step(&mut self, now: Instant, effect: &Effect) {
        self.defects.apply(effect);
        self.reports.on_step(now, effect);
        match (effect, &mut self.app) {
            (Effect::Shell(line), Some(app)) => app.model.on_shell(now, line),
            (Effect::RogueDownlink(frame), _) => self.rogue_frames.push(frame.clone()),
            _ => {}
        }
        self.is_stale = true;
    }

    pub fn on_link(&mut self, now: Instant, event: &LinkEvent) {
        self.is_stale |= self.reports.on_link(now, event);
        let LinkEvent::DownlinkArrived { payload } = event else { return };
        if let Some(position) = self.rogue_frames.iter().position(|frame| frame[..] == payload[..])
        {
            self.rogue_frames.remove(position);
            // A device that believes it dates its reports wrongly, which is a second symptom.
            self.reports.forget_dates(Instant::NEVER);
            if let Some(app) = &mut self.app {
                app.fault_causes.forget_dates();
            }
            return;
        }
        let (Some(app), Some(downlink)) = (&mut self.app, Downlink::read(payload, self.key)) else {
            return;
        };
        if app.model.on_downlink(now, downlink) {
            self.reports.forget_dates(now);
            app.fault_causes.forget_dates();
        }
        self.is_stale = true;
    }

    pub fn on_uplink(&mut self, now: Instant, frame: &[u8], probe: &mut Probe<'_>) {
        let Some(app) = &mut self.app else { return };
        if let Some(cause) = app.fault_causes.on_uplink(now, frame, app.model.clock_s(now)) {
            self.breach(Rule::NoFalseFault, cause, probe);
        }
    }

    pub fn on_cloud(&mut self, event: &CloudEvent) {
        self.is_stale |= self.follow_up.on_cloud(event);
        if let CloudEvent::Stored { uplink: Uplink::Telemetry(row), .. } = event {
            self.is_stale |= self.reports.on_row(row);
        }
    }

    pub fn on_trouble(&mut self, trouble: Trouble) {
        self.is_stale |= self.reports.on_trouble(trouble);
    }

    fn observe(&mut self, now: Instant, world: World, probe: &mut Probe<'_>) {
        let before = std::mem::replace(&mut self.world, world);
        (self.is_stale, self.deadline) = (false, Instant::NEVER);
        if !world.app_runs {
            self.app = None;
            return;
        }
        let Session { model, relay, fault_causes } = self.app.get_or_insert_with(|| {
            self.reports.on_boot();
            Session {
                model: Model::new(now, &world),
                relay: Relay::new(now, &world),
                fault_causes: FaultCauses::new(now),
            }
        });
        let mut time = Time::new(now, world.greatest_drift_ppm);
        model.observe(&mut time, &before, &world);
        let flag_changes = fault_causes.observe(now, &before, &world, model.is_simulating());
        self.reports.on_flag_changes(now, flag_changes);
        let healthy_since = self.reports.healthy_since(&world);
        let breaches = [
            (Rule::RelaySteady, relay.judge_moves(now, &world, model)),
            (Rule::OrdersObeyed, relay.judge_position(&mut time, &world, model)),
            (Rule::ChangesReported, self.reports.judge(&mut time, &before, &world, model)),
            (
                Rule::OrdersObeyed,
                self.follow_up.judge_window(&mut time, &world, model, healthy_since),
            ),
            (Rule::ChangesReported, self.follow_up.judge_clock(&mut time, model, healthy_since)),
        ];
        self.deadline = time.next();
        for (rule, cause) in breaches {
            if let Some(cause) = cause {
                self.breach(rule, cause, probe);
            }
        }
    }
}
