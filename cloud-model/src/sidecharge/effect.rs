//! The writes and sends that a Lambda may make.

use std::collections::VecDeque;

use sidetwin_protocol::Frame;
use sidetwin_protocol::command::Command;

use super::event::CloudEvent;
use super::event_table::RowKey;
use super::health::HealthRow;
use super::ota_event::OtaEvent;
use super::schedule::{Divergence, Schedule};
use super::session::Deploy;
use super::trigger::Trigger;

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
