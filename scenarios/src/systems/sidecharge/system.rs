//! SideCharge, as the engine sees it.

use std::sync::Arc;

use sidetwin_cloud_model::OtaState;
use sidetwin_sim_core::setting::Invalid;
use sidetwin_sim_core::{Instant, Signal, Simulation, Values};

use super::config::Config;
use super::signals::{self, Id};
use super::site::{Handler, Shared, Site};
use super::step::{Order, Step};
use super::words::PARTIES;
use super::{STARTER, faults, fleet, invariants, live};
use crate::live::Inside;
use crate::systems::library;
use crate::{
    Context, Faults, Fleet, Group, Invariant, Lane, Panel, Picture, Severity, SignalNotes, Source,
    System,
};

/// One home that has the air and an AWS account to itself. Several share theirs; see [`fleet`].
pub(crate) struct SideCharge {
    site: Site,
    shared: Shared,
    orders: Arc<[Order]>,
    orders_taken: usize,
    install_at: Instant,
}

impl SideCharge {
    fn handler<'a>(&'a mut self, context: &'a mut Context<'_>) -> Handler<'a> {
        let now = context.now();
        Handler { site: &mut self.site, shared: &mut self.shared, probe: context.reborrow(), now }
    }

    fn next_timer_at(&self) -> Instant {
        self.site.cloud.built_in().map_or(Instant::NEVER, |cloud| cloud.account.deadline())
    }

    fn next_order_at(&self) -> Instant {
        self.orders.get(self.orders_taken).map_or(Instant::NEVER, |order| order.at)
    }

    /// When something next reaches the site.
    fn outside_deadline(&self) -> Instant {
        self.next_order_at().min(self.next_timer_at()).min(self.install_at)
    }

    /// Takes the orders that are due, up to those of the step at `last_step`. Recorded changes
    /// and the later stages of a rollout are orders too, which the engine does not know of.
    fn take_orders(&mut self, last_step: usize, context: &mut Context<'_>) {
        while self.next_order_at() <= context.now() {
            let orders = self.orders.clone();
            let order = &orders[self.orders_taken];
            if order.step_index().is_some_and(|index| index > last_step) {
                return;
            }
            self.orders_taken += 1;
            if order.homes.contains(&self.site.number) {
                self.handler(context).apply_step(order);
            }
        }
    }
}

impl System for SideCharge {
    const NAME: &'static str = "SideCharge";
    const STARTER: Option<&'static str> = Some(STARTER);
    const RUNS_IMAGES: bool = true;
    const RECORDS_STEPS: bool = true;
    const GROUP_TAKES_WHEN: bool = true;
    const PANEL_FILES: &'static [(&'static str, &'static str)] = &[
        ("sidecharge.js", include_str!("panel/sidecharge.js")),
        ("sidecharge.svg", include_str!("panel/sidecharge.svg")),
    ];
    type Settings = Config;
    type Step = Step;

    fn signals(config: &Config) -> Vec<Signal> {
        let of_lambdas = config.lambdas.iter().flat_map(|lambdas| lambdas.signals());
        signals::all().into_iter().chain(of_lambdas).collect()
    }

    fn start(config: &Config, context: &mut Context<'_>) -> Self {
        let (seed, number) = (context.seed(), context.subject());
        let leds_watched = signals::LEDS.into_iter().any(|led| context.is_published(led));
        // An LED that is watched needs every tick.
        let design = config.design(context.every_tick() || leds_watched);
        let cloud = config.clouds(seed)(number, config.account(seed));
        Self {
            site: config.site(design, cloud, seed, number),
            shared: config.shared(seed, leds_watched),
            orders: config.orders.clone(),
            orders_taken: 0,
            install_at: config.install_at(seed, number),
        }
    }

    /// Loading has checked each step, read its file and made an order of it.
    fn step(&mut self, _: &Step, context: &mut Context<'_>) {
        let (index, orders) = (context.step_index().unwrap_or(usize::MAX), self.orders.clone());
        self.take_orders(index, context);
        if let Some(order) = Order::waiting(&orders, index) {
            self.handler(context).apply_step(order);
        }
    }

    fn deadline(&self) -> Instant {
        self.outside_deadline().min(self.site.deadline())
    }

    fn advance(&mut self, context: &mut Context<'_>) {
        let now = context.now();
        self.take_orders(usize::MAX, context);
        while self.next_timer_at() <= now
            && let Some(cloud) = self.site.cloud.built_in_mut()
            && let Some(timer_run) = cloud.account.pop_timer_run(now)
        {
            self.handler(context).handle_timer_run(&timer_run);
        }
        if self.install_at <= now {
            self.install_at = Instant::NEVER;
            self.handler(context).install();
        }
        self.handler(context).wake();
    }

    fn advance_quietly(&mut self, at: Instant, before: Instant) -> (Instant, u64) {
        if !self.site.board.has_only_tick_due(at) {
            return (at, 0);
        }
        let before = before.min(self.outside_deadline());
        self.site.advance_ticks(at, before, &mut self.shared.outputs)
    }

    fn validate(config: &Config) -> Result<(), Invalid> {
        let is_for_all = |order: &&Order| order.waits() && order.effect.is_account_wide();
        match config.orders.iter().find(is_for_all).and_then(Order::step_index) {
            Some(index) if config.homes > 1 && config.is_coupled() => Err(Invalid::new(
                format!("steps.{index}.1"),
                "this changes the account that all homes share, so it cannot wait for one of them",
            )),
            _ => Ok(()),
        }
    }

    fn signal_notes(config: &Config) -> SignalNotes {
        signals::notes(config)
    }

    fn invariants(config: &Config) -> Vec<Invariant> {
        invariants::all(config)
    }

    fn faults(config: &Config) -> Faults<Step> {
        faults::all(config)
    }

    fn picture(config: &Config) -> Picture {
        use Id::*;
        let lane = |id: Id| {
            let limit =
                matches!(id, Amps).then_some((config.plan.loads.breaker_amps, "breaker rating"));
            Lane { signal: id.into(), limit }
        };
        let lanes = [
            PilotState,
            Cool,
            Heat,
            Blocking,
            Charging,
            Compressor,
            Amps,
            Powered,
            Ready,
            OtaPhase,
            Ota,
            ChunksAcked,
        ];
        Picture { lanes: lanes.map(lane).into(), parties: PARTIES.map(str::to_owned).into() }
    }

    fn fleet(config: &Config) -> Fleet {
        Fleet::new("home", config.homes)
            .coupled(config.is_coupled())
            .bytes_per_subject(config.bytes_per_home())
    }

    fn severity(values: &Values) -> Severity {
        let (rank, id, reason) = match values[Id::Ota] == f64::from(OtaState::Idle as u8) {
            true => (0, Id::Lost, "it lost the most transmissions, {}"),
            false if values.is(Id::Updated) => (1, Id::Seconds, "its update took longest, {} s"),
            false => (2, Id::Retries, "it did not get its update, after {} retries"),
        };
        Severity::new(rank, values[id], reason)
    }

    fn start_group(config: &Config, group: &Group<'_, Step>) -> Option<Box<dyn Simulation>> {
        Some(fleet::start(config, group))
    }

    fn panel(config: &Config) -> Panel {
        live::panel(config)
    }

    fn inspect(&self, config: &Config, now: Instant) -> Inside {
        live::inside(config, &self.site, now)
    }

    /// Steps change a home from its start in three ways: `Heal` adds the ledger and the invariants
    /// of recovery, whose patience depends on the largest update, and a signed update adds a key.
    fn reschedule(&mut self, old: &Config, new: &Config) -> bool {
        let set_up = |config: &Config| {
            (config.heals.then(|| config.longest_update()), config.design.platform.public_key)
        };
        self.orders = new.orders.clone();
        set_up(old) == set_up(new)
    }

    fn library() -> Vec<Source> {
        library::of(Self::NAME)
    }
}
