//! What the devices of a fleet share.

use std::sync::Arc;

use jiff::Timestamp;
use sidetwin_protocol::auth::Key;
use sidetwin_sim_core::{Duration, Instant};

use super::calendar::Calendar;
use super::effect::Plan;
use super::rules::{Repairs, Rules};
use super::settings::CloudSettings;
use super::tariff::Tariff;
use super::trigger::{Timer, Trigger};
use crate::aws::Faults;
use crate::aws::event_bridge::Rule;
use crate::aws::iot_wireless::SendQuota;
use crate::aws::lambda::Run;

const OTA_TIMER_PERIOD: Duration = Duration::from_mins(1);
const SCHEDULER_PERIOD: Duration = Duration::from_mins(5);
const DIGEST_TIME_UTC: Duration = Duration::from_hours(8);
const AGGREGATION_TIME_UTC: Duration = Duration::from_hours(2);
const AGGREGATION_TIMEOUT: Duration = Duration::from_secs(120);

/// The Lambda that a rule invokes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    /// One that plans writes and sends for each device.
    Handler(Timer),
    Aggregation,
}

/// One run of a Lambda that an EventBridge timer started. It serves every device, through
/// [`Device::handle_timer_run`](crate::Device::handle_timer_run).
#[derive(Clone, Copy, Debug)]
pub struct TimerRun {
    pub(super) target: Target,
    pub(super) run: Run,
}

/// The former name of [`TimerRun`].
#[deprecated(note = "renamed to `TimerRun`")]
pub type Sweep = TimerRun;

/// The AWS account: its rules, its quota and its view of the grid.
#[derive(Debug)]
pub struct Cloud {
    pub(super) settings: CloudSettings,
    pub(super) repairs: Repairs,
    pub(super) command_key: Option<Key>,
    pub(super) calendar: Calendar,
    pub(super) quota: SendQuota,
    pub(super) region_down: bool,
    pub(super) open_sessions: u32,
    /// Empty plans, kept for their capacity so that an invocation allocates nothing.
    pub(super) spare_plans: Vec<Plan>,
    timers: Vec<(Target, Rule)>,
    moer_percent: u8,
    watttime_down: bool,
}

impl Cloud {
    /// A cloud whose virtual time begins at `start`. The `settings` should have been validated.
    pub fn new(
        settings: CloudSettings,
        start: Timestamp,
        command_key: Option<Key>,
        seed: u64,
    ) -> Self {
        let calendar = Calendar::new(start);
        let rule = |timer, first_at, period| {
            let lambda = Trigger::Timer(timer).lambda();
            let rule = Rule::new(lambda.name(), first_at, period, seed);
            (Target::Handler(timer), rule.with_timeout(lambda.timeout()))
        };
        let mut timers = vec![rule(Timer::OtaRetry, OTA_TIMER_PERIOD.into(), OTA_TIMER_PERIOD)];
        if settings.scheduler {
            timers.push(rule(Timer::Scheduler, SCHEDULER_PERIOD.into(), SCHEDULER_PERIOD));
        }
        let digest_at = calendar.first_utc(DIGEST_TIME_UTC);
        timers.push(rule(Timer::Digest, digest_at, Duration::from_days(1)));
        let aggregation_at = calendar.first_utc(AGGREGATION_TIME_UTC);
        let aggregation = Rule::new("aggregation", aggregation_at, Duration::from_days(1), seed);
        timers.push((Target::Aggregation, aggregation.with_timeout(AGGREGATION_TIMEOUT)));
        Self {
            settings,
            repairs: Rules::default().repairs(),
            command_key,
            calendar,
            quota: SendQuota::default(),
            region_down: false,
            open_sessions: 0,
            spare_plans: Vec::new(),
            timers,
            moer_percent: crate::INITIAL_MOER_PERCENT,
            watttime_down: false,
        }
    }

    /// The same cloud, with Lambdas that follow `rules`. Call it before the first use.
    pub fn with_rules(self, rules: Rules) -> Self {
        Self { repairs: rules.repairs(), ..self }
    }

    /// The same cloud, whose scheduler follows `tariff`. Call it before the first use.
    pub fn with_tariff(mut self, tariff: Arc<Tariff>) -> Self {
        self.calendar.tariff = tariff;
        self
    }

    /// A copy for a device that runs ahead of the others. It has no timers, so its device takes
    /// the timer runs of the original. Every `set_` call must be made on both.
    pub fn replica(&self) -> Self {
        Self {
            settings: self.settings.clone(),
            calendar: self.calendar.clone(),
            quota: SendQuota::default(),
            open_sessions: 0,
            spare_plans: Vec::new(),
            timers: Vec::new(),
            ..*self
        }
    }

    /// Keeps the OTA timer running from now on, for the deploys that only replicas know of.
    pub fn keep_ota_timer_running(&mut self) {
        self.open_sessions = self.open_sessions.saturating_add(1);
    }

    /// Exchanges its send quota for `quota`. This lends one quota to each replica in turn; see
    /// [`Device::needs_quota`](crate::Device::needs_quota).
    pub fn swap_quota(&mut self, quota: &mut SendQuota) {
        std::mem::swap(&mut self.quota, quota);
    }

    /// When [`Self::pop_timer_run`] next has work. Nothing but `pop_timer_run` moves it.
    pub fn deadline(&self) -> Instant {
        self.timers.iter().map(|(_, rule)| rule.deadline()).min().unwrap_or(Instant::NEVER)
    }

    /// The next timer run that starts by `now`. Call it until it gives `None`.
    pub fn pop_timer_run(&mut self, now: Instant) -> Option<TimerRun> {
        for (target, rule) in &mut self.timers {
            // An idle OTA timer still draws its faults, so that they do not depend on the devices.
            while let Some(run) = rule.pop_run(now, &self.settings.faults, self.region_down) {
                if *target != Target::Handler(Timer::OtaRetry) || self.open_sessions > 0 {
                    return Some(TimerRun { target: *target, run });
                }
            }
        }
        None
    }

    /// The former name of [`Self::pop_timer_run`].
    #[deprecated(note = "renamed to `pop_timer_run`")]
    pub fn pop_sweep(&mut self, now: Instant) -> Option<TimerRun> {
        self.pop_timer_run(now)
    }

    /// Sets the grid's carbon index, a percentile.
    pub fn set_moer(&mut self, percent: u8) {
        self.moer_percent = percent;
    }

    /// While WattTime is down, the carbon index counts as low.
    pub fn set_watttime_down(&mut self, down: bool) {
        self.watttime_down = down;
    }

    /// While the region is down no Lambda starts, and events back off.
    pub fn set_region_down(&mut self, down: bool) {
        self.region_down = down;
    }

    /// Replaces the faults, for invocations that start from now on.
    pub fn set_faults(&mut self, faults: Faults) {
        self.settings.faults = faults;
    }

    pub(super) fn carbon_is_high(&self) -> bool {
        !self.watttime_down && self.moer_percent > self.settings.moer_threshold
    }
}
