//! Works out what a cloud knows of a device from its frames alone, since no two teams' rows are
//! alike.

use std::collections::VecDeque;

use sidetwin_cloud_model::aws::iot_wireless::Receipt;
use sidetwin_cloud_model::decode::Uplink;
use sidetwin_cloud_model::python;
use sidetwin_cloud_model::sidecharge::LIVE_WITHIN_S;
use sidetwin_cloud_model::{CloudEvent, Ending, OtaEvent, OtaState, View};
use sidetwin_protocol::command::Command;
use sidetwin_protocol::ota::{Reply, Request, Start, Status};
use sidetwin_protocol::telemetry::flag;
use sidetwin_sim_core::{Duration, Instant};

/// A report after this much silence is the best that a cloud knows, even from a wrong clock.
const LONE_AFTER: Duration = Duration::from_mins(4);
/// A sender may give up without a word. After this long without a frame, it has.
const GIVEN_UP_AFTER: Duration = Duration::from_mins(20);
/// Far more uplinks than can be in the works at once.
const REMEMBERED: usize = 256;

pub(super) struct Observer {
    pub view: View,
    /// The SideCharge second at which the run began.
    start_s: u32,
    stored: VecDeque<Receipt>,
    newest_live: Option<Receipt>,
    newest_reply: Option<Receipt>,
    deployed_at: Instant,
    /// When the sender last sent a frame of the update, or could not.
    active_at: Instant,
    start: Option<Start>,
    /// The last chunk that was sent since START.
    last_chunk: Option<u16>,
    /// Whether START was sent again after COMPLETE, which asks if the image is in place.
    has_asked: bool,
}

impl Observer {
    pub fn new(start_s: u32) -> Self {
        Self {
            view: View::default(),
            start_s,
            stored: VecDeque::new(),
            newest_live: None,
            newest_reply: None,
            deployed_at: Instant::ZERO,
            active_at: Instant::ZERO,
            start: None,
            last_chunk: None,
            has_asked: false,
        }
    }

    pub fn is_sending(&self) -> bool {
        self.view.ota_state == OtaState::Sending
    }

    pub fn ota_chunks(&self) -> Option<u16> {
        self.start.filter(|_| self.is_sending()).map(|start| start.chunks)
    }

    /// When a silent sender counts as having given up.
    pub fn deadline(&self) -> Instant {
        if self.is_sending() { self.active_at + GIVEN_UP_AFTER } else { Instant::NEVER }
    }

    pub fn advance(&mut self, now: Instant, out: &mut Vec<CloudEvent>) {
        if now >= self.deadline() {
            self.end(self.active_at, OtaState::Aborted);
            out.push(OtaEvent::Ended(Ending::NoAnswer).into());
        }
    }

    /// AWS holds the functions up, so their silence says nothing `until` then.
    pub fn on_delay(&mut self, until: Instant) {
        self.active_at = self.active_at.max(until);
    }

    pub fn on_deploy(&mut self, now: Instant) {
        (self.deployed_at, self.active_at) = (now, now);
        (self.start, self.last_chunk, self.has_asked) = (None, None, false);
        self.reopen();
        let view = &mut self.view;
        (view.ota_chunks_sent, view.ota_chunks_acked) = (0, 0);
        (view.ota_retries, view.ota_restarts) = (0, 0);
    }

    pub fn end(&mut self, at: Instant, state: OtaState) {
        if self.is_sending() {
            self.view.ota_duration = at - self.deployed_at;
        }
        self.view.ota_state = state;
    }

    pub fn on_downlink(&mut self, now: Instant, frame: &[u8], out: &mut Vec<CloudEvent>) {
        match Command::split(frame) {
            Some((Command::TimeSync { .. }, _)) => self.view.time_syncs += 1,
            Some((Command::Window { .. }, _)) => self.view.windows_sent += 1,
            _ => {}
        }
        let Some(request) = Request::decode(frame) else { return };
        self.on_delay(now);
        match request {
            Request::Start(start) => self.on_start(start, out),
            Request::Chunk { index, .. } => {
                if std::mem::take(&mut self.has_asked) {
                    self.reopen();
                }
                self.view.ota_chunks_sent += 1;
                self.view.ota_retries += u32::from(self.last_chunk.replace(index) == Some(index));
            }
            Request::Abort if self.is_sending() => self.end(now, OtaState::Aborted),
            Request::Abort => {}
        }
    }

    fn on_start(&mut self, start: Start, out: &mut Vec<CloudEvent>) {
        let (earlier, had_chunks) = (self.start.replace(start), self.last_chunk.take().is_some());
        self.has_asked = earlier == Some(start) && self.view.ota_state == OtaState::Complete;
        if self.has_asked {
            return;
        } else if earlier != Some(start) || !self.is_sending() {
            let delta = u32::from(start.chunks) * u32::from(start.chunk_bytes) < start.size_bytes;
            let (version, chunks) = (start.version as u8, start.chunks);
            out.push(OtaEvent::Started { version, chunks, delta }.into());
        } else if had_chunks {
            self.view.ota_restarts += 1;
            out.push(OtaEvent::Restarted { restart: self.view.ota_restarts as u8 }.into());
        } else {
            self.view.ota_retries += 1;
        }
        self.reopen();
    }

    fn reopen(&mut self) {
        (self.view.ota_state, self.view.ota_duration) = (OtaState::Sending, Duration::ZERO);
    }

    /// An uplink has reached AWS.
    pub fn on_arrival(&mut self, receipt: Receipt, frame: &[u8], out: &mut Vec<CloudEvent>) {
        let Some(reply) = Reply::decode(frame).filter(|_| self.is_sending()) else { return };
        if self.newest_reply.is_some_and(|newest| !receipt.follows(newest)) {
            return;
        }
        self.newest_reply = Some(receipt);
        let Some(start) = self.start else { return };
        match reply {
            Reply::Ack { status: Status::Ok, received, .. } => {
                self.view.ota_chunks_acked = received.into();
            }
            Reply::Complete { status: Status::Ok, crc32 } if crc32 == start.crc32 => {
                self.view.ota_chunks_acked = start.chunks.into();
                self.end(receipt.received_at, OtaState::Complete);
                out.push(OtaEvent::Ended(Ending::Complete).into());
            }
            Reply::Complete { status, .. } if status != Status::Ok => {
                self.end(receipt.received_at, OtaState::Aborted);
                out.push(OtaEvent::Ended(Ending::Rejected(status)).into());
            }
            _ => {}
        }
    }

    /// This copy of an uplink has led to a new row of history. Its further rows do not count.
    pub fn on_row(&mut self, copy: &python::Uplink, out: &mut Vec<CloudEvent>) {
        let receipt = copy.receipt;
        let Some(uplink) = Uplink::decode(&copy.payload) else { return };
        if self.stored.contains(&receipt) {
            return;
        }
        let last_at = self.stored.front().map(|last| last.received_at);
        self.stored.push_front(receipt);
        self.stored.truncate(REMEMBERED);
        let (view, mut live) = (&mut self.view, true);
        match uplink {
            Uplink::Telemetry(telemetry) => {
                let arrived_s = self.start_s + receipt.received_at.elapsed().as_secs() as u32;
                let taken_s = telemetry.timestamp_s.filter(|&taken_s| taken_s != 0);
                live = taken_s.is_none_or(|taken_s| taken_s.abs_diff(arrived_s) <= LIVE_WITHIN_S)
                    || last_at.is_some_and(|at| receipt.received_at >= at + LONE_AFTER);
                view.events += 1;
                if live && self.newest_live.is_none_or(|newest| receipt.follows(newest)) {
                    (self.newest_live, view.telemetry) = (Some(receipt), Some(telemetry));
                    view.faults = telemetry.flags & flag::FAULTS;
                    view.app_version = telemetry.app_version.unwrap_or(view.app_version);
                }
            }
            Uplink::Diagnostics(diagnostics) => {
                view.diagnostics += 1;
                view.last_diagnostics = Some(diagnostics);
                view.app_version = diagnostics.app_version;
            }
            Uplink::OtaReply(_) => {}
        }
        out.push(CloudEvent::Stored { uplink, live });
    }

    /// The function that got this copy has returned.
    pub fn on_handled(&mut self, copy: Receipt, out: &mut Vec<CloudEvent>) {
        let is_other_copy = |stored: &Receipt| stored.seq == copy.seq && !copy.follows(*stored);
        if !self.stored.contains(&copy) && self.stored.iter().any(is_other_copy) {
            self.view.duplicates += 1;
            out.push(CloudEvent::Duplicate { seq: copy.seq });
        }
    }
}
