//! What starts a Lambda, what it may read, and what it may do.

use std::collections::VecDeque;

use sidetwin_protocol::Frame;
use sidetwin_protocol::command::Command;
use sidetwin_protocol::ota::Reply;
use sidetwin_sim_core::Instant;

use super::cloud::Timer;
use super::decoder::Arrival;
use super::event_table::RowKey;
use super::scheduler::{Divergence, Schedule};
use super::session::Deploy;
use super::store::Store;
use super::{Cloud, CloudEvent, HealthRow, Lambda, OtaEvent};
use super::{decoder, health_digest, ota_sender, scheduler};
use crate::aws::dynamo_db::{Item, Revision};
use crate::aws::iot_wireless::Receipt;

/// The event that an invocation handles.
#[derive(Clone, Copy, Debug)]
pub(super) enum Trigger {
    Uplink(Arrival),
    OtaReply(Reply, Receipt),
    /// S3 reports the upload with this number.
    Uploaded(u32),
    ForceResend,
    Timer(Timer),
}

impl Trigger {
    pub fn lambda(&self) -> Lambda {
        match self {
            Self::Uplink(_) => Lambda::Decoder,
            Self::OtaReply(..) | Self::Uploaded(_) | Self::Timer(Timer::OtaRetry) => Lambda::Ota,
            Self::ForceResend | Self::Timer(Timer::Scheduler) => Lambda::Scheduler,
            Self::Timer(Timer::Digest) => Lambda::Digest,
        }
    }

    /// Runs the handler.
    pub fn handle(&self, context: &mut Context<'_>) {
        match *self {
            Self::Uplink(ref arrival) => decoder::handle(context, arrival),
            Self::OtaReply(reply, receipt) => ota_sender::handle_reply(context, reply, receipt),
            Self::Uploaded(number) => ota_sender::handle_upload(context, number),
            Self::Timer(Timer::OtaRetry) => ota_sender::handle_timer(context),
            Self::ForceResend => scheduler::handle(context, true),
            Self::Timer(Timer::Scheduler) => scheduler::handle(context, false),
            Self::Timer(Timer::Digest) => health_digest::handle(context),
        }
    }
}

/// One write or send. A `version` is the one that was read, and makes the write conditional. An
/// `event` is reported with its write, so the trace tells what the store holds.
#[derive(Debug)]
pub(super) enum Effect {
    /// Stores the uplink that is being handled, on condition that no copy is stored.
    PutRow {
        key: RowKey,
        live: bool,
    },
    PutSchedule {
        version: u32,
        schedule: Schedule,
        event: Option<CloudEvent>,
    },
    /// Records that the scheduler's command has left.
    MarkSent,
    PutDivergence {
        version: u32,
        divergence: Divergence,
        event: Option<CloudEvent>,
    },
    PutSyncTime,
    PutDeploy {
        version: u32,
        deploy: Deploy,
        event: Option<OtaEvent>,
    },
    /// Makes the upload with this number the baseline.
    PutBaseline(u32),
    Publish(HealthRow),
    SendCommand(Command),
    /// `chunk_of` is the deploy's number, if the frame is a chunk.
    SendOta {
        frame: Frame,
        chunk_of: Option<u32>,
    },
    Invoke(Trigger),
    Log(CloudEvent),
}

impl Effect {
    pub fn is_send(&self) -> bool {
        matches!(self, Self::SendCommand(_) | Self::SendOta { .. })
    }
}

/// A handler's effects, in order.
pub(super) type Plan = VecDeque<Effect>;

/// A handler's view of the world, at its start.
pub(super) struct Context<'a> {
    pub now: Instant,
    pub stale: bool,
    pub store: &'a Store,
    pub cloud: &'a mut Cloud,
    pub plan: &'a mut Plan,
}

impl Context<'_> {
    pub fn read<'item, T>(&self, item: &'item Item<T>) -> &'item Revision<T> {
        item.read(self.now, self.stale)
    }

    pub fn then(&mut self, effect: Effect) {
        self.plan.push_back(effect);
    }
}
