//! One home of a fleet, on a clock of its own.

use sidetwin_cloud_model::aws::iot_wireless::SendQuota;
use sidetwin_sim_core::{Instant, Monitor, Sink, catch_panic};

use super::super::site::{Handler, Outputs, Shared, Site};
use super::super::step::Order;
use super::account::{Broadcast, Schedule};
use crate::driver::{lend, report_crash};
use crate::when::Waiting;

/// The things that can happen to a home, in their order within an instant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Action {
    /// The broadcast at this index of the schedule.
    Broadcast(u32),
    /// A step that waits for a condition begins to, or is taken.
    Waiting,
    /// It gets power for the first time.
    Install,
    /// One of its deadlines has come.
    Wake,
}

/// An action's place in the order of the whole fleet. Homes get the quota and the air in this
/// order, however far each has run ahead.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Turn {
    at: Instant,
    action: Action,
    home: u32,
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

    /// Runs until it needs the quota or the air, and gives the turn that it then waits for. `None`
    /// means that it is through with the schedule. `shared` must lack an air that others use.
    pub fn run_ahead(
        &mut self,
        schedule: &Schedule<'_>,
        shared: &mut Shared,
        sink: Option<&mut dyn Sink>,
    ) -> Option<Turn> {
        self.guarded(shared, sink, |member, shared, mut sink| {
            loop {
                let turn = member.next_turn(schedule)?;
                if member.needs_quota(turn) || !member.act(turn, schedule, shared, lend(&mut sink))
                {
                    return Some(turn);
                }
            }
        })
    }

    pub fn needs_quota(&self, turn: Turn) -> bool {
        let cloud = self.site.cloud.built_in();
        cloud.is_some_and(|cloud| cloud.device.needs_quota(turn.at, &cloud.account))
    }

    /// Its next turn, where another home's may have given its cloud work.
    pub fn look_again(&mut self, schedule: &Schedule<'_>) -> Option<Turn> {
        self.wake_at = self.site.deadline().max(self.monitor.instant());
        self.next_turn(schedule).filter(|_| !self.has_crashed)
    }

    /// Whether its link is due at `turn` already. It may also become due during the turn.
    pub fn link_is_due(&self, turn: Turn) -> bool {
        self.site.link.deadline() <= turn.at
    }

    /// Takes `turn`, which must be the first of the whole fleet, and gives its next.
    pub fn take_turn(
        &mut self,
        turn: Turn,
        schedule: &Schedule<'_>,
        (shared, quota): (&mut Shared, &mut SendQuota),
        sink: Option<&mut dyn Sink>,
    ) -> Option<Turn> {
        let borrows_quota = self.needs_quota(turn);
        if borrows_quota && let Some(cloud) = self.site.cloud.built_in_mut() {
            cloud.account.swap_quota(quota);
        }
        let next = self.guarded(shared, sink, |member, shared, sink| {
            member.act(turn, schedule, shared, sink);
            member.next_turn(schedule)
        });
        if borrows_quota && let Some(cloud) = self.site.cloud.built_in_mut() {
            cloud.account.swap_quota(quota);
        }
        next
    }

    /// A panic stops this home alone. Others may be ahead of it, so they could not stop there too.
    fn guarded(
        &mut self,
        shared: &mut Shared,
        mut sink: Option<&mut dyn Sink>,
        work: impl FnOnce(&mut Self, &mut Shared, Option<&mut dyn Sink>) -> Option<Turn>,
    ) -> Option<Turn> {
        if self.has_crashed {
            return None;
        }
        catch_panic(|| work(self, shared, lend(&mut sink))).unwrap_or_else(|panic| {
            self.has_crashed = true;
            // What it left on the wires must not reach the next home.
            shared.outputs = Outputs::default();
            let at = self.monitor.instant();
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
        let (own_at, action) = (self.waiting.deadline(), Action::Waiting)
            .min((self.install_at, Action::Install))
            .min((self.wake_at, Action::Wake));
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
                return Some(Turn { at: *at, action: Action::Broadcast(index as u32), home });
            }
            self.position += 1;
        }
        (own_at <= schedule.until).then_some(Turn { at: own_at, action, home })
    }

    /// Tells whether it finished the action, which it cannot if it needs the air and lacks it.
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
            Action::Broadcast(position) => {
                self.position += 1;
                match &schedule.broadcasts[position as usize].1 {
                    Broadcast::Order(order) => handler.apply_step(order),
                    Broadcast::TimerRun(timer_run) => handler.handle_timer_run(timer_run),
                }
                handler.site.deadline().max(now)
            }
            Action::Waiting => {
                let step = self.waiting.take_due(now, &mut handler.probe);
                if let Some(order) = step.and_then(|step| Order::waiting(schedule.orders, step)) {
                    handler.apply_step(order);
                }
                handler.site.deadline().max(now)
            }
            Action::Install => {
                self.install_at = Instant::NEVER;
                handler.install();
                handler.site.deadline().max(now)
            }
            Action::Wake => handler.wake(),
        };
        let is_finished = action != Action::Wake || self.wake_at > now;
        self.events += u64::from(is_finished);
        is_finished
    }
}
