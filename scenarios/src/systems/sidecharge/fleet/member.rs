//! One home of a fleet, on a clock of its own.

use std::sync::PoisonError;

use sidetwin_cloud_model::aws::iot_wireless::SendQuota;
use sidetwin_radio_model::sidewalk::Access;
use sidetwin_sim_core::{Duration, Instant, Monitor, Sink, catch_panic, prefetch};

use super::super::site::{Handler, Outputs, Shared, Site};
use super::super::step::Order;
use super::Commons;
use super::account::{Broadcast, Schedule};
use super::turn::{Action, Turn};
use crate::driver::{lend, report_crash};
use crate::when::Waiting;

/// The usual period of an app's timer. It only sets where a home pauses.
const TICK: Duration = Duration::from_millis(100);
pub(super) const PREFETCH_PARTS: u8 = 6;

/// How far a home may run ahead.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// It stops before a frame that would start from this time on.
    pub send_before: Instant,
    /// It pauses after about this many events.
    pub events_max: u64,
}

/// Where a home has stopped running ahead.
pub(super) enum Stop {
    /// It needs the quota or the air for this turn.
    Blocked(Turn),
    /// It has had as many events as it may, and this turn is next.
    Paused(Turn),
}

pub(super) struct Member {
    site: Site,
    pub monitor: Monitor,
    waiting: Waiting,
    install_at: Instant,
    wake_at: Instant,
    /// The position of its next broadcast, counted from the start of the run.
    position: u64,
    has_crashed: bool,
    /// How many actions it has finished.
    pub events: u64,
}

impl Member {
    pub fn new(site: Site, monitor: Monitor, waiting: Waiting, install_at: Instant) -> Self {
        let wake_at = site.deadline();
        Self {
            site,
            monitor,
            waiting,
            install_at,
            wake_at,
            position: 0,
            has_crashed: false,
            events: 0,
        }
    }

    /// Asks the processor to fetch one of [`PREFETCH_PARTS`] into its cache. Asking for a whole
    /// home at once would stall it, and later parts follow pointers that earlier ones hold.
    pub fn prefetch(&self, part: u8) {
        let Site { home, board, link, cloud, judge, strikes, ledger, .. } = &self.site;
        match part {
            0 => {
                prefetch::value(&self.monitor);
                prefetch::value(&self.waiting);
                prefetch::value(&self.position);
                prefetch::value(strikes);
                prefetch::value(ledger);
                prefetch::value(link);
            }
            1 => prefetch::value(cloud),
            2 => {
                prefetch::value(home);
                prefetch::value(board);
                link.prefetch();
            }
            3 => self.monitor.prefetch(),
            4 => {
                prefetch::value(judge);
                home.prefetch();
            }
            _ => {
                board.prefetch();
                if let Some(cloud) = cloud.built_in() {
                    cloud.device.prefetch(&cloud.account);
                }
            }
        }
    }

    pub fn wakes_in(&self, schedule: &Schedule<'_>) -> bool {
        self.wake_at <= schedule.until
    }

    /// Runs until it needs the quota or the outcome of a frame, or comes to one of `limits`. `None`
    /// means that it is through with the schedule.
    pub fn run_ahead(
        &mut self,
        schedule: &Schedule<'_>,
        limits: Limits,
        shared: &mut Shared,
        sink: Option<&mut dyn Sink>,
    ) -> Option<Stop> {
        let pause_after = self.events.saturating_add(limits.events_max);
        self.guarded(shared, sink, |member, shared, mut sink| {
            loop {
                let mut turn = member.next_turn(schedule)?;
                let now = member.monitor.instant();
                if member.needs_quota(turn) {
                    return Some(Stop::Blocked(turn));
                } else if member.events >= pause_after {
                    return Some(Stop::Paused(turn));
                }
                // What has happened earlier in an instant may yet make a step ready.
                if turn.at > now && member.site.board.has_only_tick_due(turn.at) {
                    let pause_at = turn.at + TICK * (pause_after - member.events);
                    let before = member.outside_deadline(schedule).min(pause_at);
                    turn.at = member.advance_ticks(turn.at, before, shared, lend(&mut sink));
                }
                shared.access =
                    if turn.at < limits.send_before { Access::Send } else { Access::None };
                if !member.act(turn, schedule, shared, lend(&mut sink)) {
                    return Some(Stop::Blocked(turn));
                }
            }
        })
    }

    /// Delivers the ticks between `at` and `before` that need no wake, and gives the time of the
    /// next wake.
    fn advance_ticks(
        &mut self,
        at: Instant,
        before: Instant,
        shared: &mut Shared,
        mut sink: Option<&mut dyn Sink>,
    ) -> Instant {
        self.monitor.probe(at, lend(&mut sink));
        let (reached, wakes_saved) = self.site.advance_ticks(at, before, &mut shared.outputs);
        self.events += wakes_saved;
        reached
    }

    /// The first time at which something may reach the site from outside, short of a step whose
    /// condition has yet to hold.
    fn outside_deadline(&self, schedule: &Schedule<'_>) -> Instant {
        let broadcast = schedule.broadcasts.get((self.position - schedule.first) as usize);
        let broadcast_at = broadcast.map_or(schedule.until.successor(), |(at, _)| *at);
        broadcast_at.min(self.waiting.deadline()).min(self.install_at)
    }

    /// A home that has stopped at `now` announces no frame that starts before the time that this
    /// gives, however its turn ends.
    pub fn silent_until(&self, now: Instant, schedule: &Schedule<'_>) -> Instant {
        let outside_at =
            if self.waiting.is_watching() { now } else { self.outside_deadline(schedule) };
        self.site.silent_until(now, outside_at)
    }

    #[inline]
    pub fn needs_quota(&self, turn: Turn) -> bool {
        let cloud = self.site.cloud.built_in();
        cloud.is_some_and(|cloud| cloud.device.needs_quota(turn.at, &cloud.account))
    }

    /// Its next turn, where another home's may have given its cloud work.
    pub fn look_again(&mut self, schedule: &Schedule<'_>) -> Option<Turn> {
        self.wake_at = self.site.deadline().max(self.monitor.instant());
        self.next_turn(schedule).filter(|_| !self.has_crashed)
    }

    /// Takes `turn`, which no other home may be able to affect any more.
    pub fn take_turn(
        &mut self,
        turn: Turn,
        schedule: &Schedule<'_>,
        Commons { shared, quota }: &mut Commons<'_>,
        sink: Option<&mut dyn Sink>,
    ) {
        let lock = || quota.lock().unwrap_or_else(PoisonError::into_inner);
        let mut quota = self.needs_quota(turn).then(lock);
        self.swap_quota(quota.as_deref_mut());
        shared.access = Access::Hear;
        self.guarded(shared, sink, |member, shared, sink| {
            Some(member.act(turn, schedule, shared, sink))
        });
        self.swap_quota(quota.as_deref_mut());
    }

    fn swap_quota(&mut self, quota: Option<&mut SendQuota>) {
        if let (Some(quota), Some(cloud)) = (quota, self.site.cloud.built_in_mut()) {
            cloud.account.swap_quota(quota);
        }
    }

    /// A panic stops this home alone. Others may be ahead of it, so they could not stop there too.
    fn guarded<T>(
        &mut self,
        shared: &mut Shared,
        mut sink: Option<&mut dyn Sink>,
        work: impl FnOnce(&mut Self, &mut Shared, Option<&mut dyn Sink>) -> Option<T>,
    ) -> Option<T> {
        if self.has_crashed {
            return None;
        }
        catch_panic(|| work(self, shared, lend(&mut sink))).unwrap_or_else(|panic| {
            self.has_crashed = true;
            // Where a run of ticks begins depends on the threads, so the tick itself gives the time.
            let is_ticking = shared.outputs.has_ticked;
            let at = if is_ticking { self.site.board.deadline() } else { self.monitor.instant() };
            // What it left on the wires must not reach the next home.
            shared.outputs = Outputs::default();
            report_crash(&mut self.monitor, at, panic, sink);
            None
        })
    }

    #[inline]
    fn next_turn(&mut self, schedule: &Schedule<'_>) -> Option<Turn> {
        let now = self.monitor.instant();
        let turn = self.planned_turn(schedule);
        if turn.is_none_or(|turn| turn.at > now) && self.waiting.watch(self.monitor.latest(), now) {
            return self.planned_turn(schedule);
        }
        turn
    }

    #[inline]
    fn planned_turn(&mut self, schedule: &Schedule<'_>) -> Option<Turn> {
        let home = self.site.number;
        let own_at = self.waiting.deadline().min(self.install_at).min(self.wake_at);
        // A home that has crashed takes no broadcasts, and so falls behind.
        while let Some(index) = self.position.checked_sub(schedule.first)
            && let Some((at, broadcast)) = schedule.broadcasts.get(index as usize)
            && *at <= own_at
        {
            let is_concerned = match broadcast {
                Broadcast::Order(order) => order.homes.contains(&home),
                Broadcast::TimerRun(timer_run) => {
                    self.site.cloud.built_in().is_some_and(|it| it.device.takes_part_in(timer_run))
                }
            };
            if is_concerned {
                return Some(Turn { at: *at, action: Action::broadcast(index as u32), home });
            }
            self.position += 1;
        }
        let action = match own_at {
            at if at == self.waiting.deadline() => Action::WAITING,
            at if at == self.install_at => Action::INSTALL,
            _ => Action::WAKE,
        };
        (own_at <= schedule.until).then_some(Turn { at: own_at, action, home })
    }

    /// Tells whether it finished the action, which it cannot without enough access to the air.
    #[inline]
    fn act(
        &mut self,
        Turn { at: now, action, .. }: Turn,
        schedule: &Schedule<'_>,
        shared: &mut Shared,
        mut sink: Option<&mut dyn Sink>,
    ) -> bool {
        let probe = self.monitor.probe(now, lend(&mut sink));
        let mut handler = Handler { site: &mut self.site, shared, probe, now };
        self.wake_at = match action {
            Action::WAKE => handler.wake(),
            Action::WAITING => {
                let step = self.waiting.take_due(now, &mut handler.probe);
                if let Some(order) = step.and_then(|step| Order::waiting(schedule.orders, step)) {
                    handler.apply_step(order);
                }
                handler.site.deadline().max(now)
            }
            Action::INSTALL => {
                self.install_at = Instant::NEVER;
                handler.install();
                handler.site.deadline().max(now)
            }
            broadcast => {
                self.position += 1;
                match &schedule.broadcasts[broadcast.index()].1 {
                    Broadcast::Order(order) => handler.apply_step(order),
                    Broadcast::TimerRun(timer_run) => handler.handle_timer_run(timer_run),
                }
                handler.site.deadline().max(now)
            }
        };
        let is_finished = action != Action::WAKE || self.wake_at > now;
        self.events += u64::from(is_finished);
        is_finished
    }
}
