//! A checked SideCharge scenario, from which homes are made.

use std::sync::Arc;

use jiff::Timestamp;
use sidetwin_cloud_model::python::AccountSettings;
use sidetwin_cloud_model::{Cloud, Device, Faults, Image};
use sidetwin_device_model::board::{Board, Design, EngineLoader, Imperfections};
use sidetwin_device_model::home::{Appliances, Home, Plan};
use sidetwin_platform::image::Header;
use sidetwin_protocol::EPOCH_UNIX_S;
use sidetwin_protocol::auth::Key;
use sidetwin_radio_model::sidewalk::{Access, Air, Link, LinkSettings};
use sidetwin_sim_core::{Duration, Instant, Stream};

use super::backend::{AnyBackend, BuiltIn, LambdasFile, Team, TeamAccount};
use super::cloud_field::CloudField;
use super::images::{Images, Release};
use super::invariants::{Limits, Recovery};
use super::judge::Judge;
use super::ledger::Ledger;
use super::site::{Outputs, Shared, Site};
use super::step::{Effect, Order};
use super::strikes::{Strikes, Timers};

/// What a home's queues and tables hold besides its [`Site`], as measured after a day.
const HOME_HEAP_BYTES: usize = 9_300;
/// What the air holds for each home, and the retries that a crowded band leaves in its queues.
const RADIO_BYTES: usize = 2_000;

/// A checked SideCharge scenario.
pub(crate) struct Config {
    pub(super) homes: u32,
    pub(super) start: Timestamp,
    pub(super) command_key: Option<Key>,
    pub(super) boot_spread: Duration,
    pub(super) design: Design,
    /// The team's own update engine, which then stands in for the design's.
    pub(super) engine: Option<Arc<dyn EngineLoader>>,
    pub(super) imperfections: Imperfections,
    pub(super) plan: Plan,
    pub(super) appliances: Appliances,
    pub(super) end_of_run: Instant,
    pub(super) link: Arc<LinkSettings>,
    pub(super) cloud: CloudField,
    /// The team's own functions, which then stand in for our model of them.
    pub(super) lambdas: Option<Arc<LambdasFile>>,
    pub(super) images: Images,
    pub(super) installed: Image,
    /// In time order, and within an instant in the order in which they happen.
    pub(super) orders: Arc<[Order]>,
    /// Whether it asks for recovery.
    pub(super) heals: bool,
    pub(super) limits: Limits,
}

impl Config {
    pub(super) fn epoch_s(&self, at: Instant) -> u32 {
        (self.start.as_second() - EPOCH_UNIX_S) as u32 + at.elapsed().as_secs() as u32
    }

    /// What the invariants of recovery need to know.
    pub(super) fn recovery(&self) -> Recovery {
        Recovery {
            longest_update: self.longest_update(),
            has_app: Header::accept(&self.installed.bytes, self.images.abi).is_ok(),
            reports_version: !self.images.is_foreign,
            sees_history: self.sees_history(),
            limits: self.limits,
        }
    }

    /// Whether the twin can tell which uplinks the cloud has stored.
    pub(super) fn sees_history(&self) -> bool {
        self.lambdas.as_ref().is_none_or(|lambdas| lambdas.has_history())
    }

    /// The time for its largest delta and then its largest image on a clean link, after half an
    /// hour for whatever was under way to run out.
    pub(super) fn longest_update(&self) -> Duration {
        let chunk_bytes = usize::from(self.cloud.ota_chunk_bytes);
        let chunks = |order: &Order| match &order.effect {
            Effect::Deploy(Release { file: Some(file), .. }) => {
                2 * file.len().div_ceil(chunk_bytes)
            }
            Effect::Deploy(release) => 2 * release.changed_chunks.unwrap_or(0),
            _ => 0,
        };
        let chunks = self.installed.bytes.len().div_ceil(chunk_bytes)
            + self.orders.iter().map(chunks).max().unwrap_or(0);
        let link = &self.link;
        let round_trip = link.uplink_latency + link.downlink_latency + link.window_interval * 2;
        Duration::from_mins(30) + round_trip * chunks as u64
    }

    pub(super) fn is_coupled(&self) -> bool {
        let sets_quota = |order: &Order| matches!(&order.effect, Effect::AwsFaults(faults) if faults.couples_devices());
        self.link.couples_homes()
            || self.lambdas.is_some()
            || self.cloud.couples_devices()
            || self.orders.iter().any(sets_quota)
    }

    /// About how much memory a running home takes.
    pub(super) fn bytes_per_home(&self) -> u64 {
        let update_bytes = |order: &Order| match &order.effect {
            Effect::Deploy(release) => self.images.update_bytes(release),
            _ => 0,
        };
        let update = self.orders.iter().map(update_bytes).max().unwrap_or(0);
        let radio = if self.link.couples_homes() { RADIO_BYTES } else { 0 };
        let engine = self.engine.as_ref().map_or(0, |engine| engine.memory_bytes());
        let emulators = self.images.emulator_bytes() + engine;
        (size_of::<Site>() + HOME_HEAP_BYTES + radio + update + emulators) as u64
    }

    /// The design of the boards of one run.
    pub(super) fn design(&self, every_tick: bool) -> Arc<Design> {
        Arc::new(Design {
            loader: self.design.loader.clone(),
            flash: self.design.flash.clone(),
            every_tick,
            ..self.design
        })
    }

    /// The account of our own cloud, for one run. A team's Lambdas need none.
    pub(super) fn account(&self, seed: u64) -> Option<Cloud> {
        self.lambdas.is_none().then(|| self.cloud.build(self.start, self.command_key, seed))
    }

    /// Gives each home of one run its cloud, by its number. Ours is made from `account`.
    pub(super) fn clouds(&self, seed: u64) -> impl Fn(u32, Option<Cloud>) -> AnyBackend + Sync {
        let shared = self.lambdas.as_ref().map(|lambdas| {
            let mut settings = AccountSettings::new(self.start, seed);
            (settings.devices, settings.command_key) = (self.homes, self.command_key);
            settings.faults = self.cloud.faults.clone();
            TeamAccount::start(lambdas, settings, &self.installed)
        });
        move |number, account| {
            if let Some(shared) = &shared {
                let team = Team::new(shared.clone(), number, self.epoch_s(Instant::ZERO));
                return AnyBackend::Team(team.into());
            }
            let account = account.expect("there is an account wherever there are no Lambdas");
            let mut device = Device::new(number, seed, self.installed.clone());
            if self.images.is_foreign {
                device.ignore_reported_versions();
            }
            AnyBackend::BuiltIn(BuiltIn { device, account })
        }
    }

    /// What the homes of one run share, with the air.
    pub(super) fn shared(&self, seed: u64, leds_watched: bool) -> Shared {
        Shared {
            air: Air::new(&self.link, seed),
            access: Access::Hear,
            images: self.images.clone(),
            leds_watched,
            outputs: Outputs::default(),
        }
    }

    /// Home number `number`, before it has power.
    pub(super) fn site(
        &self,
        design: Arc<Design>,
        cloud: AnyBackend,
        seed: u64,
        number: u32,
    ) -> Site {
        let ledger = || Ledger::new(self.command_key, self.epoch_s(Instant::ZERO)).into();
        Site {
            home: Home::new(&self.plan, seed, number).with_appliances(self.appliances),
            board: Board::new(design, seed, number)
                .with_imperfections(self.imperfections)
                .with_engine(self.engine.clone()),
            link: Link::new(self.link.clone(), seed, number),
            cloud,
            whole_images: vec![self.installed.clone()],
            was_blocking: false,
            switched: false,
            ledger: self.heals.then(ledger),
            judge: Judge::new(self),
            strikes: Strikes::new(Timers {
                start_unix_s: self.start.as_second(),
                end_of_run: self.end_of_run,
                has_scheduler: self.cloud.scheduler || self.lambdas.is_some(),
                may_be_late: self.cloud.faults != Faults::default(),
            }),
            number,
        }
    }

    /// When home number `number` first gets power.
    pub(super) fn install_at(&self, seed: u64, number: u32) -> Instant {
        Stream::new(seed, number, "first boot").duration(Duration::ZERO, self.boot_spread).into()
    }
}
