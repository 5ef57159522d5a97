//! What a bystander on the link would note down, for the recovery invariants to judge by.

use std::collections::VecDeque;

use sidetwin_cloud_model::CloudEvent;
use sidetwin_cloud_model::decode::Uplink;
use sidetwin_protocol::auth::Key;
use sidetwin_protocol::command::Command;
use sidetwin_protocol::ota;
use sidetwin_protocol::telemetry::{Telemetry, flag};
use sidetwin_sim_core::{Duration, Instant, Probe};

use super::signals::Id;

/// Far more than the device's buffer, or than the link can have under way.
const REMEMBERED: usize = 128;

#[derive(Default)]
pub(super) struct Ledger {
    key: Option<Key>,
    /// The SideCharge second at which the run began.
    start_s: u32,
    /// By uplink number.
    sent: VecDeque<(u32, Telemetry)>,
    stored: VecDeque<Telemetry>,
    /// Confirmed to the device, and not in the cloud.
    owed: Vec<Telemetry>,
    paused_until: Instant,
    window_until: Instant,
}

fn remember<T>(list: &mut VecDeque<T>, item: T) {
    list.push_front(item);
    list.truncate(REMEMBERED);
}

/// The deployed decoder stores a report without its heat bit.
fn without_heat(telemetry: Telemetry) -> Telemetry {
    Telemetry { flags: telemetry.flags & !flag::HEAT, ..telemetry }
}

impl Ledger {
    pub fn new(key: Option<Key>, start_s: u32) -> Self {
        Self { key, start_s, ..Self::default() }
    }

    pub fn on_uplink(&mut self, id: u32, frame: &[u8], probe: &mut Probe<'_>) {
        if frame.first() != Some(&ota::MAGIC) {
            probe.count(Id::Reports);
        }
        if let Some(telemetry) = Telemetry::decode(frame) {
            remember(&mut self.sent, (id, without_heat(telemetry)));
        }
    }

    pub fn on_confirmed(&mut self, id: u32, probe: &mut Probe<'_>) {
        let confirmed =
            self.sent.iter().find(|(sent_id, _)| *sent_id == id).map(|(_, telemetry)| *telemetry);
        self.owed.extend(confirmed.filter(|telemetry| !self.stored.contains(telemetry)));
        probe.set(Id::Missing, self.owed.len() as u32);
    }

    pub fn on_cloud(&mut self, event: &CloudEvent, probe: &mut Probe<'_>) {
        if let CloudEvent::Stored { uplink: Uplink::Telemetry(telemetry), .. } = event {
            let telemetry = without_heat(*telemetry);
            // Repeats of a report without a time are all stored, and must not crowd out others.
            self.stored.retain(|stored| *stored != telemetry);
            remember(&mut self.stored, telemetry);
            self.owed.retain(|owed| *owed != telemetry);
            probe.set(Id::Missing, self.owed.len() as u32);
        }
    }

    /// Every order counts as obeyed, so the device may always wait less than this says.
    pub fn on_downlink(&mut self, now: Instant, frame: &[u8], probe: &mut Probe<'_>) {
        let until = |duration_min: u16| match duration_min {
            0 => Instant::NEVER,
            _ => now + Duration::from_mins(duration_min.into()),
        };
        (self.paused_until, self.window_until) = match Command::decode(frame, self.key.as_ref()) {
            Some(Command::Pause { duration_min }) => (until(duration_min), Instant::ZERO),
            Some(Command::Allow) => (Instant::ZERO, Instant::ZERO),
            Some(Command::Window { end_s, .. }) => (
                self.paused_until,
                Duration::from_secs(end_s.saturating_sub(self.start_s).into()).into(),
            ),
            _ => return,
        };
        self.publish_hold(probe);
    }

    pub fn on_shell(&mut self, line: &str, probe: &mut Probe<'_>) {
        self.paused_until = match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["app", "evse", "pause"] => Instant::NEVER,
            ["app", "evse", "allow"] => Instant::ZERO,
            _ => return,
        };
        self.publish_hold(probe);
    }

    /// The app keeps its orders in RAM.
    pub fn on_boot(&mut self, probe: &mut Probe<'_>) {
        (self.paused_until, self.window_until) = (Instant::ZERO, Instant::ZERO);
        self.publish_hold(probe);
    }

    fn publish_hold(&self, probe: &mut Probe<'_>) {
        let until = self.paused_until.max(self.window_until).elapsed().min(Duration::LIMIT);
        probe.set(Id::HoldUntil, until.as_secs() as f64);
    }
}
