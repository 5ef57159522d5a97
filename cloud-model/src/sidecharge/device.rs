//! One device's part of the cloud, and the writes that change it.

use sidetwin_protocol::command::Command;
use sidetwin_protocol::telemetry::flag;
use sidetwin_sim_core::{Agenda, Duration, Instant, Stream};

use super::aggregation::DailyAggregate;
use super::cloud::{Cloud, Target, TimerRun};
use super::effect::Effect;
use super::event::CloudEvent;
use super::event_table::{RowKey, fingerprint};
use super::health::HealthRow;
use super::job::Job;
use super::ota_event::OtaEvent;
use super::rules::Repairs;
use super::schedule::Schedule;
use super::session::{Deploy, Image};
use super::store::Store;
use super::trigger::{Arrival, Timer, Trigger};
use super::view::{OtaState, View};
use crate::aws::iot_wireless::{Receipt, SEQ_COUNT};
use crate::aws::lambda::Runtime;
use crate::decode::Uplink;

/// What the cloud holds and does for one home. Always use it with the same [`Cloud`].
#[derive(Debug)]
pub struct Device {
    pub(super) store: Store,
    pub(super) view: View,
    pub(super) jobs: Agenda<Job>,
    pub(super) runtime: Runtime,
    pub(super) s3_stream: Box<Stream>,
}

impl Device {
    /// Device `number` of the fleet, which runs the image `installed`.
    pub fn new(number: u32, seed: u64, installed: Image) -> Self {
        Self {
            view: View { baseline_version: installed.version, ..View::default() },
            store: Store::new(number, installed),
            jobs: Agenda::default(),
            runtime: Runtime::new(Stream::new(seed, number, "cloud.lambda")),
            s3_stream: Stream::new(seed, number, "cloud.s3").into(),
        }
    }

    /// Makes the baseline advance as if uplinks carried no build number. This suits an image whose
    /// number is compiled in, and so differs from the one it is deployed under. The registry still
    /// shows what the device reports.
    pub fn ignore_reported_versions(&mut self) {
        self.store.trusts_reported_versions = false;
    }

    /// When [`Self::advance`] next has work, or [`Instant::NEVER`].
    #[inline]
    pub fn deadline(&self) -> Instant {
        let jobs_at = self.jobs.deadline();
        if self.view.opted_out { jobs_at.min(self.opt_out_until()) } else { jobs_at }
    }

    /// Does everything that is due by `now`.
    pub fn advance(&mut self, now: Instant, cloud: &mut Cloud, out: &mut Vec<CloudEvent>) {
        while let Some(job) = self.jobs.pop_due(now) {
            self.work(now, cloud, job, out);
        }
        if self.view.opted_out && now >= self.opt_out_until() {
            self.view.opted_out = false;
            out.push(CloudEvent::OptOutEnded);
        }
    }

    /// Takes one gateway's copy of an uplink. All copies of a message have the same 14-bit `seq`.
    pub fn uplink(
        &mut self,
        now: Instant,
        cloud: &mut Cloud,
        payload: &[u8],
        seq: u16,
        rssi_dbm: i16,
        out: &mut Vec<CloudEvent>,
    ) {
        self.advance(now, cloud, out);
        let receipt = Receipt { seq: seq % SEQ_COUNT, received_at: now };
        let uplink = if cloud.repairs.exact_formats {
            Uplink::decode(payload)
        } else {
            Uplink::decode_as_deployed(payload)
        };
        let fingerprint = fingerprint(payload);
        let arrival = Arrival { uplink, fingerprint, receipt, rssi_dbm, owns_row: false };
        self.invoke(now, now, cloud, Trigger::Uplink(arrival), out);
    }

    /// Does this device's part of a timer run that starts `now`.
    pub fn handle_timer_run(
        &mut self,
        now: Instant,
        cloud: &mut Cloud,
        timer_run: &TimerRun,
        out: &mut Vec<CloudEvent>,
    ) {
        if !self.takes_part_in(timer_run) {
            return;
        }
        match timer_run.target {
            Target::Handler(timer) => {
                self.advance(now, cloud, out);
                self.join_timer_run(now, cloud, timer, timer_run.run);
            }
            Target::Aggregation => {
                self.store.history.aggregate(self.store.registry.key, cloud.calendar.epoch_s(now));
            }
        }
    }

    /// Whether [`Self::handle_timer_run`] would do anything.
    #[inline]
    pub fn takes_part_in(&self, timer_run: &TimerRun) -> bool {
        match timer_run.target {
            // Whether the OTA timer runs at all depends on other devices, so it must leave no mark.
            Target::Handler(Timer::OtaRetry) => self.store.deploy.current().value.needs_timer(),
            Target::Handler(_) => true,
            // One that hangs writes nothing, and its rule tries again.
            Target::Aggregation => !timer_run.run.hangs,
        }
    }

    /// The totals of the last day that the aggregation has summed up.
    pub fn aggregate(&self) -> Option<&DailyAggregate> {
        self.store.history.latest.as_ref()
    }

    /// The same, if `timer_run` has just been handled and wrote them.
    #[inline]
    pub fn aggregate_from(&self, timer_run: &TimerRun) -> Option<&DailyAggregate> {
        let has_written = timer_run.target == Target::Aggregation && !timer_run.run.hangs;
        if has_written { self.aggregate() } else { None }
    }

    /// Whether a call at `now` may take a slot of the send quota. If not, no other device can
    /// affect the calls of that instant.
    #[inline]
    pub fn needs_quota(&self, now: Instant, cloud: &Cloud) -> bool {
        // An invocation takes time, so one that starts at `now` sends nothing at `now`.
        self.jobs.due(now).any(Job::lacks_slot) && cloud.settings.faults.couples_devices()
    }

    /// The former name of [`Self::handle_timer_run`].
    #[deprecated(note = "renamed to `handle_timer_run`")]
    pub fn sweep(
        &mut self,
        now: Instant,
        cloud: &mut Cloud,
        timer_run: &TimerRun,
        out: &mut Vec<CloudEvent>,
    ) {
        self.handle_timer_run(now, cloud, timer_run, out);
    }

    /// Asks the processor to fetch what an uplink needs from the heap into its cache.
    #[doc(hidden)]
    pub fn prefetch(&self, cloud: &Cloud) {
        self.jobs.prefetch();
        self.store.events.prefetch();
        if let Some(plan) = cloud.spare_plans.last() {
            sidetwin_sim_core::prefetch::places(plan.as_slices().0, 1);
        }
    }

    /// Values for signals.
    pub fn view(&self) -> &View {
        &self.view
    }

    /// The image that deltas are made against.
    pub fn baseline(&self) -> &Image {
        &self.store.baseline
    }

    /// This device's row in the last digest.
    pub fn health(&self) -> Option<&HealthRow> {
        self.store.health.as_ref()
    }

    fn opt_out_until(&self) -> Instant {
        self.store.schedule.current().value.opt_out_until
    }

    /// Whether `effect` is a conditional write that must fail.
    pub(super) fn conflicts(&self, effect: &Effect, repairs: Repairs) -> bool {
        let store = &self.store;
        match *effect {
            Effect::PutRow { key, .. } => store.events.contains(key),
            _ if !repairs.guards_items => false,
            Effect::PutSchedule { version, .. } => version != store.schedule.current().version,
            Effect::PutDivergence { version, .. } => version != store.divergence.current().version,
            Effect::PutDeploy { version, .. } => version != store.deploy.current().version,
            _ => false,
        }
    }

    /// Carries out one `effect` of the invocation for `trigger`.
    pub(super) fn apply(
        &mut self,
        now: Instant,
        cloud: &mut Cloud,
        trigger: &mut Trigger,
        effect: Effect,
        out: &mut Vec<CloudEvent>,
    ) {
        let source = trigger.lambda().name();
        match effect {
            Effect::PutRow { key, live } => {
                if let Trigger::Uplink(arrival) = trigger {
                    out.push(self.put_row(now, arrival, key, live, cloud));
                }
            }
            Effect::PutSchedule { schedule, event, .. } => {
                self.store.schedule.put(now, schedule);
                self.view.opted_out = now < schedule.opt_out_until;
                out.extend(event);
            }
            Effect::MarkSent => {
                let schedule = self.store.schedule.current().value;
                self.store.schedule.put(now, Schedule { unsent: false, ..schedule });
            }
            Effect::PutDivergence { divergence, event, .. } => {
                self.store.divergence.put(now, divergence);
                self.view.divergences += u32::from(divergence.count > 0);
                out.extend(event);
            }
            Effect::PutSyncTime => self.store.synced_at.put(now, Some(now)),
            Effect::PutDeploy { deploy, event, .. } => {
                self.put_deploy(now, cloud, deploy);
                out.extend(event.map(CloudEvent::Ota));
            }
            Effect::PutBaseline(number) => out.extend(self.promote_upload(number)),
            Effect::Publish(row) => {
                self.store.health = Some(row);
                self.view.verdict = row.verdict();
                self.view.digests += 1;
                out.push(CloudEvent::Digest(row));
            }
            Effect::SendCommand(command) => {
                self.view.time_syncs += u32::from(matches!(command, Command::TimeSync { .. }));
                self.view.windows_sent += u32::from(matches!(command, Command::Window { .. }));
                let bytes = command.encode(cloud.command_key.as_ref()).to_vec();
                out.push(CloudEvent::Downlink { source, bytes });
            }
            Effect::SendOta { frame, chunk_of } => {
                let latest = self.store.deploy.current().value.number;
                self.view.ota_chunks_sent += u32::from(chunk_of == Some(latest));
                out.push(CloudEvent::Downlink { source, bytes: frame.to_vec() });
            }
            Effect::Invoke(next) => self.invoke(now, now, cloud, next, out),
            Effect::Log(event) => {
                self.view.duplicates += u32::from(matches!(event, CloudEvent::Duplicate { .. }));
                out.push(event);
            }
        }
    }

    fn put_row(
        &mut self,
        now: Instant,
        arrival: &mut Arrival,
        key: RowKey,
        live: bool,
        cloud: &Cloud,
    ) -> CloudEvent {
        let repairs = cloud.repairs;
        let (registry, view, receipt) = (&mut self.store.registry, &mut self.view, arrival.receipt);
        self.store.events.put(now, key);
        arrival.owns_row = repairs.resumes_work;
        registry.record_contact(receipt.received_at, arrival.rssi_dbm);
        match arrival.uplink {
            Some(Uplink::Telemetry(telemetry)) => {
                registry.record_telemetry(receipt, telemetry, live, repairs);
                self.store.history.record(&telemetry, cloud.calendar.epoch_s(receipt.received_at));
                view.events += 1;
                view.telemetry = registry.live.map(|(_, newest)| newest);
                view.faults = view.telemetry.map_or(0, |newest| newest.flags & flag::FAULTS);
            }
            Some(Uplink::Diagnostics(diagnostics)) => {
                registry.record_diagnostics(receipt, diagnostics, repairs);
                view.diagnostics += 1;
                view.last_diagnostics = registry.diagnostics.map(|(_, newest)| newest);
            }
            Some(Uplink::OtaReply(_)) | None => {}
        }
        view.app_version = registry.app_version.map_or(0, |(_, version)| version);
        arrival.uplink.map_or(CloudEvent::Unreadable { seq: receipt.seq }, |uplink| {
            CloudEvent::Stored { uplink, live }
        })
    }

    pub(super) fn put_deploy(&mut self, now: Instant, cloud: &mut Cloud, deploy: Deploy) {
        let was_open = self.store.deploy.current().value.needs_timer();
        cloud.open_sessions += u32::from(deploy.needs_timer());
        cloud.open_sessions = cloud.open_sessions.saturating_sub(was_open.into());

        let view = &mut self.view;
        if deploy.state() == OtaState::Sending {
            view.ota_duration = Duration::ZERO;
        } else if view.ota_state == OtaState::Sending {
            view.ota_duration = now - deploy.deployed_at;
        }
        view.ota_state = deploy.state();
        view.ota_chunks_acked = deploy.chunks_acked.into();
        view.ota_retries = deploy.resends;
        view.ota_restarts = deploy.restarts.into();
        self.store.deploy.put(now, deploy);
    }

    fn promote_upload(&mut self, number: u32) -> Option<CloudEvent> {
        let latest = self.store.deploy.current().value.number == number;
        let upload = self.store.upload.as_mut().filter(|upload| latest && !upload.installed)?;
        upload.installed = true;
        self.store.baseline = upload.image.clone();
        self.view.baseline_version = upload.image.version;
        Some(OtaEvent::BaselineAdvanced { version: upload.image.version }.into())
    }
}
