//! The life of an invocation: queued, read, written, and perhaps tried again.

use sidetwin_sim_core::{Duration, Instant};

use super::cloud::Cloud;
use super::context::Context;
use super::device::Device;
use super::effect::Plan;
use super::event::CloudEvent;
use super::job::{Exit, Job, Running};
use super::ota_event::{Ending, OtaEvent};
use super::session::Stage;
use super::trigger::{Timer, Trigger};
use super::{decoder, health_digest, installation, ota_sender, scheduler};
use crate::aws::lambda::{Admission, Run, Ticket};

/// From a failed conditional write to the next try.
const REREAD_TIME: Duration = Duration::from_millis(20);

/// Runs the handler of the Lambda that `trigger` starts.
fn handle(trigger: &Trigger, context: &mut Context<'_>) {
    match *trigger {
        Trigger::Uplink(ref arrival) => decoder::handle(context, arrival),
        Trigger::OtaReply(reply, receipt) => ota_sender::handle_reply(context, reply, receipt),
        Trigger::Uploaded(number) => ota_sender::handle_upload(context, number),
        Trigger::Timer(Timer::OtaRetry) => ota_sender::handle_timer(context),
        Trigger::CheckInstallation => installation::handle_doubt(context),
        Trigger::ForceResend => scheduler::handle(context, true),
        Trigger::Timer(Timer::Scheduler) => scheduler::handle(context, false),
        Trigger::Timer(Timer::Digest) => health_digest::handle(context),
    }
}

impl Device {
    /// Hands Lambda an event that arrives at `at`.
    pub(super) fn invoke(
        &mut self,
        now: Instant,
        at: Instant,
        cloud: &mut Cloud,
        trigger: Trigger,
        out: &mut Vec<CloudEvent>,
    ) {
        let ticket = Ticket::new(at).with_timeout(trigger.lambda().timeout());
        let job = || Job { trigger, ticket, running: None };
        if let Some(again_at) = self.runtime.duplicate_at(at, &cloud.settings.faults) {
            out.push(CloudEvent::InvokedTwice(trigger.lambda()));
            self.jobs.push(again_at, job());
        }
        if at <= now { self.start(now, cloud, job(), out) } else { self.jobs.push(at, job()) }
    }

    pub(super) fn join_timer_run(
        &mut self,
        now: Instant,
        cloud: &mut Cloud,
        timer: Timer,
        run: Run,
    ) {
        let trigger = Trigger::Timer(timer);
        let plan = self.first_plan(now, cloud, &trigger);
        if plan.is_empty() {
            return cloud.spare_plans.push(plan);
        }
        let job = Job { trigger, ticket: Ticket::new(now), running: None };
        self.run(job, plan, run, Exit::TimesOutWithTimerRun);
    }

    pub(super) fn work(
        &mut self,
        now: Instant,
        cloud: &mut Cloud,
        mut job: Job,
        out: &mut Vec<CloudEvent>,
    ) {
        let Some(mut running) = job.running.take() else { return self.start(now, cloud, job, out) };
        if let Some(resume_at) = self.finish(now, cloud, &mut job.trigger, &mut running, out) {
            return self.jobs.push(resume_at, Job { running: Some(running), ..job });
        }
        cloud.spare_plans.push(running.plan);
        if running.exit == Exit::Returns {
            return;
        }
        self.view.lambda_failures += 1;
        out.push(CloudEvent::TimedOut(job.trigger.lambda()));
        if running.exit == Exit::TimesOut {
            match job.ticket.fail(now) {
                Some(retry_at) => self.jobs.push(retry_at, job),
                None => self.discard(now, cloud, &job.trigger, out),
            }
        }
    }

    fn start(&mut self, now: Instant, cloud: &mut Cloud, mut job: Job, out: &mut Vec<CloudEvent>) {
        let lambda = job.trigger.lambda();
        match self.runtime.admit(now, &mut job.ticket, &cloud.settings.faults, cloud.region_down) {
            Admission::Run(run) => {
                if run.cold {
                    out.push(CloudEvent::ColdStart(lambda));
                }
                let plan = self.first_plan(now, cloud, &job.trigger);
                self.run(job, plan, run, Exit::TimesOut);
            }
            Admission::Refused(retry_at) => {
                let (outage, wait) = (cloud.region_down, retry_at - now);
                out.push(CloudEvent::Deferred { lambda, outage, wait });
                self.jobs.push(retry_at, job);
            }
            Admission::Expired => {
                self.view.lambda_failures += 1;
                self.discard(now, cloud, &job.trigger, out);
            }
        }
    }

    fn first_plan(&mut self, now: Instant, cloud: &mut Cloud, trigger: &Trigger) -> Plan {
        let mut plan = cloud.spare_plans.pop().unwrap_or_default();
        let stale = self.runtime.reads_stale(&cloud.settings.faults);
        handle(trigger, &mut Context { now, stale, store: &self.store, cloud, plan: &mut plan });
        plan
    }

    fn run(&mut self, job: Job, mut plan: Plan, run: Run, fate_if_hanging: Exit) {
        let mut exit = Exit::Returns;
        if run.hangs {
            plan.truncate(self.runtime.steps_before_hanging(plan.len()));
            exit = fate_if_hanging;
        }
        let running = Running { plan, timeout_at: run.timeout_at, exit, holds_slot: false };
        self.jobs.push(run.ends_at, Job { running: Some(running), ..job });
    }

    /// Applies effects until none is left, or until the invocation must wait; then says how long.
    fn finish(
        &mut self,
        now: Instant,
        cloud: &mut Cloud,
        trigger: &mut Trigger,
        running: &mut Running,
        out: &mut Vec<CloudEvent>,
    ) -> Option<Instant> {
        while let Some(effect) = running.plan.pop_front() {
            if cloud.settings.conditional_writes && self.conflicts(&effect, cloud.repairs) {
                out.push(CloudEvent::Conflict(trigger.lambda()));
                if now + REREAD_TIME > running.timeout_at {
                    return Some(running.time_out(now));
                }
                let plan = &mut running.plan;
                plan.clear();
                handle(
                    trigger,
                    &mut Context { now, stale: false, store: &self.store, cloud, plan },
                );
                return Some(now + REREAD_TIME);
            }
            if let Some(per_second) = cloud.settings.faults.send_quota
                && effect.is_send()
                && !std::mem::take(&mut running.holds_slot)
            {
                let slot = cloud.quota.reserve(now, running.timeout_at, per_second);
                if slot != Some(now) {
                    let wait = slot.map(|slot| slot - now);
                    out.push(CloudEvent::OverQuota { lambda: trigger.lambda(), wait });
                    running.plan.push_front(effect);
                    running.holds_slot = true;
                    return Some(slot.unwrap_or_else(|| running.time_out(now)));
                }
            }
            self.apply(now, cloud, trigger, effect, out);
        }
        None
    }

    /// Lambda gives up on an event.
    fn discard(
        &mut self,
        now: Instant,
        cloud: &mut Cloud,
        trigger: &Trigger,
        out: &mut Vec<CloudEvent>,
    ) {
        out.push(CloudEvent::Discarded(trigger.lambda()));
        // No timer watches a deploy that never opened its session, so it would never end.
        let deploy = &self.store.deploy.current().value;
        if matches!(*trigger, Trigger::Uploaded(number) if number == deploy.number)
            && matches!(deploy.stage, Stage::Uploaded)
        {
            self.put_deploy(now, cloud, deploy.at_stage(Stage::Aborted));
            out.push(OtaEvent::Ended(Ending::EventLost).into());
        }
    }
}

impl Running {
    /// Gives up the remaining effects, and says when the invocation is stopped.
    fn time_out(&mut self, now: Instant) -> Instant {
        self.plan.clear();
        if self.exit == Exit::Returns {
            self.exit = Exit::TimesOut;
        }
        self.timeout_at.max(now)
    }
}
