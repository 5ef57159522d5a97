//! One home's part of a team's own Lambdas.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sidetwin_cloud_model::aws::iot_wireless::{Receipt, SEQ_COUNT};
use sidetwin_cloud_model::python::{Event, EventKind, Failure, RowChange};
use sidetwin_cloud_model::{CloudEvent, Image, Operation, OtaEvent, OtaState, View};
use sidetwin_protocol::ota::Request;
use sidetwin_sim_core::{Instant, Probe, SignalId};

use super::observer::Observer;
use super::{Backend, Effect, OPERATOR, Output, Table, TeamAccount, Trouble, apply_to_cloud};
use crate::systems::sidecharge::signals::Id;
use crate::systems::sidecharge::words::WITHIN_CLOUD;

pub(in crate::systems::sidecharge) struct Team {
    account: Arc<Mutex<TeamAccount>>,
    /// The first home drives the account.
    home: u32,
    observer: Observer,
    baseline: Image,
    /// How many of the account's changes its signals show.
    changes_seen: u64,
    last_row: Option<String>,
}

/// Homes take turns, so the lock is only there for the compiler.
fn lock(account: &Mutex<TeamAccount>) -> MutexGuard<'_, TeamAccount> {
    account.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Team {
    /// `start_s` is the SideCharge second at which the run begins.
    pub fn new(account: Arc<Mutex<TeamAccount>>, home: u32, start_s: u32) -> Self {
        let (baseline, mut observer) = (lock(&account).baseline.clone(), Observer::new(start_s));
        observer.view.baseline_version = baseline.version;
        Self { account, home, observer, baseline, changes_seen: 0, last_row: None }
    }

    fn hear(&mut self, now: Instant, event: &Event, out: &mut Output, probe: &mut Probe<'_>) {
        let (observer, uplink) = (&mut self.observer, event.uplink.as_deref());
        if let EventKind::Downlink { bytes, .. } = &event.kind {
            observer.on_downlink(now, bytes, &mut out.events);
            out.events.push(CloudEvent::Downlink { source: event.source, bytes: bytes.clone() });
            return;
        }
        let is_charted = matches!(event.kind, EventKind::Called { .. } | EventKind::Row { .. });
        probe.record_message(
            event.source,
            event.level(),
            is_charted.then_some(WITHIN_CLOUD),
            event,
        );
        match (&event.kind, uplink) {
            (EventKind::Row { table, change, .. }, _) => {
                self.last_row = Some(event.to_string());
                let is_history = lock(&self.account).lambdas.file().is_history(table);
                if let Some(uplink) = uplink.filter(|_| is_history && *change == RowChange::Added) {
                    observer.on_row(uplink, &mut out.events);
                }
            }
            (EventKind::Returned { is_first_hop: true }, Some(uplink)) => {
                observer.on_handled(uplink.receipt, &mut out.events);
            }
            (EventKind::Waits { wait, .. }, _) => {
                observer.on_delay(now + *wait);
                out.trouble = Some(Trouble::Delay(now + *wait));
            }
            (EventKind::Failed { failure, .. }, _) => {
                observer.view.lambda_failures += 1;
                let is_aws_fault = *failure == Failure::TimedOut { is_aws_fault: true };
                out.trouble = is_aws_fault.then_some(Trouble::Delay(now));
            }
            (EventKind::Discarded { is_aws_fault: true, .. }, Some(_)) => {
                out.trouble = Some(Trouble::UplinkLost);
            }
            _ => {}
        }
    }

    /// Publishes the account's counts, in the order of `LambdasFile::signals`.
    fn catch_up(&mut self, probe: &mut Probe<'_>) {
        let account = lock(&self.account);
        let of_functions = account.aws.invocations().iter().flat_map(|&(all, bad)| [all, bad]);
        let counts = of_functions.chain(account.aws.items().values().copied());
        for (id, count) in (Id::COUNT as u16..).zip(counts) {
            probe.set(SignalId(id), count);
        }
        (self.changes_seen, self.baseline) = (account.changed.1, account.baseline.clone());
        self.observer.view.baseline_version = self.baseline.version;
    }
}

impl Backend for Team {
    fn deadline(&self) -> Instant {
        let account = lock(&self.account);
        let (changed_at, changes) = account.changed;
        let own = self.observer.deadline();
        match () {
            () if changes != self.changes_seen => changed_at,
            () if self.home == 0 => own.min(account.aws.deadline()),
            () => own,
        }
    }

    /// It hears one event at a time, so that the timeline has them in order with what they cause.
    fn advance(&mut self, now: Instant, out: &mut Output, probe: &mut Probe<'_>) {
        let mut account = lock(&self.account);
        if self.home == 0 && account.inboxes[0].is_empty() {
            account.run(now, |account| account.aws.advance(now));
        }
        let event = account.inboxes[self.home as usize].pop_front();
        let is_last = account.inboxes[self.home as usize].is_empty();
        drop(account);
        if let Some(event) = event {
            self.hear(now, &event, out, probe);
        }
        if is_last {
            self.catch_up(probe);
            self.observer.advance(now, &mut out.events);
        }
    }

    fn uplink(&mut self, now: Instant, copy: (&[u8], u16, i16), out: &mut Output) {
        let (payload, seq, rssi_dbm) = copy;
        let receipt = Receipt { seq: seq % SEQ_COUNT, received_at: now };
        self.observer.on_arrival(receipt, payload, &mut out.events);
        lock(&self.account).run(now, |account| {
            account.aws.uplink(now, self.home, payload, seq, rssi_dbm);
            Ok(())
        });
    }

    fn operate(&mut self, now: Instant, operation: Operation, out: &mut Output) {
        let (mut account, observer) = (lock(&self.account), &mut self.observer);
        let (sending, out) = (observer.is_sending(), &mut out.events);
        match operation {
            Operation::Deploy { image, full } => {
                let (version, size_bytes) = (image.version, image.bytes.len() as u64);
                out.push(OtaEvent::Uploaded { version, size_bytes }.into());
                observer.on_deploy(now);
                account.run(now, |account| account.deploy(now, &image, full));
            }
            Operation::Abort => {
                out.push(OtaEvent::AbortRequested { sending }.into());
                let bytes = Request::Abort.encode().to_vec();
                observer.on_downlink(now, &bytes, out);
                out.push(CloudEvent::Downlink { source: OPERATOR, bytes });
                account.run(now, |account| account.clear_sessions(now));
            }
            Operation::ClearSession => {
                out.push(OtaEvent::Cleared.into());
                observer.end(now, OtaState::Idle);
                account.run(now, |account| account.clear_sessions(now));
            }
            Operation::Status => out.push(CloudEvent::Ota(OtaEvent::Progress {
                state: observer.view.ota_state,
                chunks_acked: observer.view.ota_chunks_acked as u16,
                chunks: observer.ota_chunks(),
                retries: observer.view.ota_retries,
                restarts: observer.view.ota_restarts as u8,
            })),
            Operation::Baseline(image) => {
                out.push(OtaEvent::BaselineSet { version: image.version }.into());
                account.run(now, |account| account.set_baseline(now, image));
                self.baseline = account.baseline.clone();
            }
            Operation::Downlink(bytes) => {
                out.push(CloudEvent::Downlink { source: OPERATOR, bytes });
            }
        }
    }

    fn apply(&mut self, effect: &Effect) {
        apply_to_cloud(effect, &mut lock(&self.account).aws);
    }

    fn view(&self) -> &View {
        &self.observer.view
    }

    fn baseline(&self) -> &Image {
        &self.baseline
    }

    fn ota_chunks(&self) -> Option<u16> {
        self.observer.ota_chunks()
    }

    fn tables(&self) -> Vec<Table> {
        let account = lock(&self.account);
        let functions = account.lambdas.deployment.function_names().zip(account.aws.invocations());
        let functions =
            functions.map(|(name, (all, bad))| (name, format!("{all} invocations, {bad} failed")));
        let items = account.aws.items().iter().map(|(name, count)| format!("{count} in {name}"));
        let rows = vec![
            ("items", Vec::from_iter(items).join(", ")),
            ("last write", self.last_row.clone().unwrap_or_else(|| "none".to_owned())),
        ];
        vec![
            Table { title: "Functions", rows: functions.collect() },
            Table { title: "Tables", rows },
        ]
    }
}
