//! Holds the cloud's rows to the changes that really happened: `changes-reported`.
//!
//! Rows may arrive in any order, so a change is matched by its timestamp. That is also what puts
//! the stored history in order.

use std::collections::VecDeque;

use sidetwin_protocol::telemetry::Telemetry;
use sidetwin_radio_model::sidewalk::{Action, Cause, LinkEvent, LinkSettings};
use sidetwin_sim_core::{Duration, Instant};

use super::Trouble;
use super::model::{Model, REASONS};
use super::time::Time;
use super::world::World;
use crate::systems::sidecharge::invariants::SETTLE;
use crate::systems::sidecharge::step::Effect;

/// A state that lasts this long must be reported, however a device debounces.
const LASTING: Duration = Duration::from_secs(5);
const REPORT_WITHIN: Duration = Duration::from_mins(2);
/// The rate limit is 5 s, and a device may wait for each confirmation besides.
const MESSAGE_GAP: Duration = Duration::from_secs(8);
/// How much earlier and later than a change its report may be dated.
const DATED_EARLY_S: u32 = 15;
const DATED_LATE_S: u32 = 30;
/// A device may act on a cause this long after it.
const ACTS_WITHIN: Duration = Duration::from_secs(6);
/// The buffer holds 50 entries. Snapshots, and flags that are not counted, take some.
const BUFFER_ENTRIES: u32 = 40;

/// What a report tells of. The decoder drops the heat bit, so no row can show that call.
#[derive(Clone, Copy, PartialEq)]
enum Subject {
    Pilot,
    Cool,
    Relay,
    ChargeNow,
}

const SUBJECTS: [Subject; 4] = [Subject::Pilot, Subject::Cool, Subject::Relay, Subject::ChargeNow];

impl Subject {
    /// The value in a row, if its format has one.
    fn in_row(self, row: &Telemetry) -> u8 {
        match self {
            Self::Pilot => row.pilot as u8,
            Self::Cool => row.flags >> 1 & 1,
            Self::Relay => row.flags >> 2 & 1,
            Self::ChargeNow => row.flags >> 3 & 1,
        }
    }

    /// The true value, if the device can know it.
    fn in_world(self, world: &World, model: &Model) -> Option<u8> {
        match self {
            Self::Pilot => model.pilot(world),
            Self::Cool => world.cool.known().map(u8::from),
            Self::Relay => (!world.relay_pin_broken).then_some(u8::from(!world.blocking)),
            Self::ChargeNow => model.charge_now().known().map(u8::from),
        }
    }

    fn describe(self, value: u8) -> String {
        match (self, value) {
            (Self::Pilot, _) => format!("the pilot going to {}", char::from(b'A' + value)),
            (Self::Cool, 0) => "the end of the cool call".to_owned(),
            (Self::Cool, _) => "the cool call".to_owned(),
            (Self::Relay, 0) => "the relay blocking".to_owned(),
            (Self::Relay, _) => "the relay releasing".to_owned(),
            (Self::ChargeNow, 0) => "the end of Charge Now".to_owned(),
            (Self::ChargeNow, _) => "Charge Now".to_owned(),
        }
    }
}

/// One subject's value over time.
#[derive(Clone, Copy, Default)]
struct Track {
    value: Option<u8>,
    since: Instant,
    /// The last value that lasted.
    settled: Option<u8>,
    /// Set from when it leaves that value until one lasts again.
    flux: Option<Flux>,
}

#[derive(Clone, Copy)]
struct Flux {
    began_at: Instant,
    began_s: Option<u32>,
    entries_before: u32,
    /// For each value, the reasons of the rows that have shown it meanwhile, a bit for each.
    stored: [u8; 8],
}

/// A change that no row has shown yet.
struct Change {
    subject: Subject,
    value: u8,
    at: Instant,
    /// The timestamps that its row may have, if the device's clock is known.
    dates_s: Option<(u32, u32)>,
    reasons: u8,
    entries_before: u32,
    due_at: Instant,
}

pub(super) struct Reports {
    tracks: [Track; SUBJECTS.len()],
    owed: VecDeque<Change>,
    /// How many entries a device may have put in its buffer.
    entries: u32,
    /// When it will have sent them all, on a healthy link.
    busy_until: Instant,
    message_time: Duration,
    latency: Duration,
    /// Whether the twin can tell which uplinks the cloud has stored.
    sees_rows: bool,
    link_is_down: bool,
    region_is_down: bool,
    /// The last trouble on the way to the cloud. A device may back off for long after it.
    disturbed_at: Option<Instant>,
    /// Changes that begin before this cannot be dated.
    undated_until: Instant,
}

impl Reports {
    pub fn new(link: &LinkSettings, sees_rows: bool) -> Self {
        Self {
            sees_rows,
            tracks: Default::default(),
            owed: VecDeque::new(),
            entries: 0,
            busy_until: Instant::ZERO,
            message_time: MESSAGE_GAP + link.ack_latency,
            latency: link.uplink_latency,
            link_is_down: false,
            region_is_down: false,
            disturbed_at: None,
            undated_until: Instant::ZERO,
        }
    }

    /// The buffer is in RAM.
    pub fn on_boot(&mut self) {
        (self.tracks, self.undated_until) = Default::default();
        self.owed.clear();
    }

    /// The device's clock has jumped, and may be wrong `until` then.
    pub fn forget_dates(&mut self, until: Instant) {
        self.undated_until = self.undated_until.max(until + LASTING);
        for flux in self.tracks.iter_mut().filter_map(|track| track.flux.as_mut()) {
            flux.began_s = None;
        }
    }

    fn disturb(&mut self, at: Instant) -> bool {
        self.disturbed_at = self.disturbed_at.max(Some(at));
        !self.owed.is_empty()
    }

    /// The last trouble on the way to the cloud, or `None` while the way is closed.
    pub fn healthy_since(&self, world: &World) -> Option<Instant> {
        let is_open = world.link_ready && !self.link_is_down && !self.region_is_down;
        is_open.then(|| self.disturbed_at.unwrap_or(Instant::ZERO))
    }

    /// A fault flag that comes or goes takes an entry in the buffer, like any other change.
    pub fn on_flag_changes(&mut self, now: Instant, changes: u32) {
        self.add_entries(now, changes);
    }

    fn add_entries(&mut self, now: Instant, entries: u32) {
        self.entries += entries;
        if entries > 0 {
            let full_at = now + self.message_time * BUFFER_ENTRIES.into();
            self.busy_until =
                full_at.min(self.busy_until.max(now) + self.message_time * entries.into());
            self.forget_overwritten();
        }
    }

    /// A device's buffer no longer holds the changes that too many others have followed.
    fn forget_overwritten(&mut self) {
        self.owed.retain(|change| self.entries - change.entries_before < BUFFER_ENTRIES);
    }

    pub fn on_step(&mut self, now: Instant, effect: &Effect) {
        let was_down = self.link_is_down || self.region_is_down;
        match *effect {
            Effect::Outage(down) => self.link_is_down = down,
            Effect::RegionDown(down) => self.region_is_down = down,
            Effect::Heal(_) => self.region_is_down = false,
            _ => {}
        }
        if was_down {
            self.disturb(now);
        }
    }

    /// Tells whether a deadline may have moved, as the next two do.
    pub fn on_link(&mut self, now: Instant, event: &LinkEvent) -> bool {
        match *event {
            // These two are the firmware's own doing.
            LinkEvent::Lost { cause: Cause::QueueFull | Cause::Oversize { .. }, .. } => false,
            LinkEvent::Tampered { action: Action::Delay(by), .. } => self.disturb(now + by),
            LinkEvent::Lost { .. } | LinkEvent::AckLost { .. } | LinkEvent::Tampered { .. } => {
                self.disturb(now)
            }
            LinkEvent::Ready(true) if !self.owed.is_empty() => self.disturb(now),
            _ => false,
        }
    }

    pub fn on_trouble(&mut self, trouble: Trouble) -> bool {
        match trouble {
            Trouble::Delay(until) => self.disturb(until),
            // The link has confirmed that uplink, so no device would send it again.
            Trouble::UplinkLost => {
                self.owed.clear();
                true
            }
        }
    }

    pub fn on_row(&mut self, row: &Telemetry) -> bool {
        let reason = row.reason.map_or(u8::MAX, |code| 1 << code.min(7));
        let taken_s = row.timestamp_s.filter(|&taken_s| taken_s != 0);
        let owed_before = self.owed.len();
        for (subject, track) in SUBJECTS.into_iter().zip(&mut self.tracks) {
            let value = subject.in_row(row);
            if let Some(flux) = &mut track.flux
                && flux.began_s.zip(taken_s).is_none_or(|(began_s, taken_s)| taken_s >= began_s)
            {
                flux.stored[usize::from(value)] |= reason;
            }
            // Which of two close changes a row stands for is unclear, so it counts for both.
            let mut has_paid_undated = false;
            self.owed.retain(|change| {
                let is_shown = (change.subject, change.value) == (subject, value)
                    && change.reasons & reason != 0;
                let is_paid = match (change.dates_s, row.timestamp_s) {
                    _ if !is_shown => false,
                    (Some((first_s, last_s)), Some(taken_s)) => {
                        (first_s..=last_s).contains(&taken_s)
                    }
                    _ => !std::mem::replace(&mut has_paid_undated, true),
                };
                !is_paid
            });
        }
        self.owed.len() != owed_before
    }

    /// Which change is overdue, if any.
    pub fn judge(
        &mut self,
        time: &mut Time,
        before: &World,
        world: &World,
        model: &Model,
    ) -> Option<String> {
        let mut entries = u32::from(before.current_flows != world.current_flows)
            + u32::from(before.heat != world.heat)
            + u32::from(before.button_down != world.button_down);
        let owed_before = self.owed.len();
        for subject in SUBJECTS {
            entries += u32::from(self.follow(time, subject, world, model));
        }
        // A device that misreads its inputs may fill its buffer with changes that never were.
        let misreads = |world: &World| {
            world.adc_misreads || world.relay_pin_broken || world.calls().known().is_none()
        };
        if misreads(before) || misreads(world) {
            entries = BUFFER_ENTRIES;
        }
        // A change is owed only once it has lasted, and others may have overwritten it by then.
        if self.owed.len() > owed_before {
            self.forget_overwritten();
        }
        self.add_entries(time.now, entries);
        if !self.sees_rows || !world.link_ready || self.link_is_down || self.region_is_down {
            return None;
        }
        let recovered_at = self.disturbed_at.map_or(Instant::ZERO, |at| at + SETTLE);
        // A device may send its news first, so later changes hold up earlier ones.
        let drained_at = self.busy_until + self.latency;
        let change = self.owed.pop_front_if(|change| {
            time.has_reached(change.due_at.max(recovered_at).max(drained_at))
        })?;
        let mut cause =
            format!("no row shows {} at {}", change.subject.describe(change.value), change.at);
        if change.subject == Subject::Relay {
            let names = (0..).zip(REASONS).filter(|(code, _)| change.reasons >> code & 1 != 0);
            let names: Vec<&str> = names.map(|(_, name)| name).collect();
            if names.len() < REASONS.len() {
                cause += &format!(" with the reason {}", names.join(" or "));
            }
        }
        Some(cause)
    }

    /// Follows one subject, and tells whether its value has changed.
    fn follow(&mut self, time: &mut Time, subject: Subject, world: &World, model: &Model) -> bool {
        let value = subject.in_world(world, model).filter(|_| model.is_ticking());
        let clock_s = model.clock_s(time.now).filter(|_| time.now >= self.undated_until);
        // The device's crystal may have drifted since the daily sync.
        let drift_s = world.greatest_drift_ppm / 10;
        let track = &mut self.tracks[subject as usize];
        let has_changed = std::mem::replace(&mut track.value, value) != value;
        if has_changed {
            track.since = time.now;
            track.flux.get_or_insert(Flux {
                began_at: time.now,
                began_s: clock_s.map(|now_s| now_s.saturating_sub(DATED_EARLY_S + drift_s)),
                entries_before: self.entries,
                stored: [0; 8],
            });
        }
        let Some(value) = value else { return has_changed };
        let Some(flux) = track.flux.take_if(|_| time.has_reached(track.since + LASTING)) else {
            return has_changed;
        };
        let since =
            Instant::from_micros(flux.began_at.as_micros().saturating_sub(ACTS_WITHIN.as_micros()));
        // A move without any reason is for `orders-obeyed` to report.
        let reasons = match (subject, model.reasons_since(since)) {
            (Subject::Relay, reasons @ 1..) => reasons,
            _ => u8::MAX,
        };
        let is_change = track.settled.replace(value).is_some_and(|settled| settled != value);
        if is_change && flux.stored[usize::from(value)] & reasons == 0 {
            let last_s = clock_s.map(|now_s| now_s.saturating_add(DATED_LATE_S + drift_s));
            self.owed.push_back(Change {
                subject,
                value,
                at: track.since,
                dates_s: flux.began_s.zip(last_s),
                reasons,
                entries_before: flux.entries_before,
                due_at: track.since.max(self.busy_until) + REPORT_WITHIN + self.latency,
            });
        }
        has_changed
    }
}
