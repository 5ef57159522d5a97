//! Holds the cloud to mending what its own late or lost downlinks have done to a device.

use std::collections::VecDeque;

use sidetwin_cloud_model::CloudEvent;
use sidetwin_cloud_model::decode::Uplink;
use sidetwin_sim_core::{Duration, Instant};

use super::Truth;
use super::downlink::{Downlink, Order};
use super::model::Model;
use super::time::Time;
use super::world::World;
use crate::systems::sidecharge::backend::OPERATOR;
use crate::systems::sidecharge::invariants::SETTLE;

/// A sync's own delivery leaves a clock behind, so a cloud must bear with less than this.
const CLOCK_TOLERANCE_S: u32 = 180;
/// More than the scheduler sends while one window for the carbon index lasts.
const REMEMBERED_WINDOWS: usize = 16;

#[derive(Default)]
pub(super) struct FollowUp {
    /// The SideCharge second at which the run began.
    start_s: u32,
    /// The ends of the scheduler's last windows. One that was sent by hand is not its to cancel.
    window_ends_s: VecDeque<u32>,
    /// Whether the scheduler's last order was an allow.
    has_cancelled: bool,
    /// Whether the relay has blocked ever since a pause that came after that allow. No report then
    /// shows that a window has taken over.
    passes_for_pause: bool,
    held_since: Option<Instant>,
    wrong_since: Option<Instant>,
    /// Whether a row has had a timestamp since then, from which the cloud could tell.
    has_dated_row: bool,
}

impl FollowUp {
    pub fn new(start_s: u32) -> Self {
        Self { start_s, ..Self::default() }
    }

    /// Tells whether a verdict may have changed.
    pub fn on_cloud(&mut self, event: &CloudEvent) -> bool {
        match event {
            CloudEvent::Downlink { source, bytes } if *source != OPERATOR => {
                let order = Downlink::read(bytes, None).map(|downlink| downlink.order);
                if matches!(order, None | Some(Order::SetClock { .. })) {
                    return false;
                }
                self.passes_for_pause &= self.has_cancelled;
                self.has_cancelled = order == Some(Order::Allow);
                if let Some(Order::Window { end_s, .. }) = order {
                    self.window_ends_s.push_front(end_s);
                    self.window_ends_s.truncate(REMEMBERED_WINDOWS);
                }
                true
            }
            CloudEvent::Stored { uplink: Uplink::Telemetry(row), .. } => {
                self.has_dated_row |= row.timestamp_s.is_some();
                self.wrong_since.is_some()
            }
            _ => false,
        }
    }

    /// Whether a cancelled window has held the car for too long. `healthy_since` is the last
    /// trouble between device and cloud, or `None` while it lasts.
    pub fn judge_window(
        &mut self,
        time: &mut Time,
        world: &World,
        model: &Model,
        healthy_since: Option<Instant>,
    ) -> Option<String> {
        self.passes_for_pause =
            world.blocking && (self.passes_for_pause || model.pause() != Truth::No);
        let is_held = self.has_cancelled
            && !self.passes_for_pause
            && model.sole_window_end_s().is_some_and(|end_s| self.window_ends_s.contains(&end_s));
        has_lasted(time, &mut self.held_since, healthy_since.filter(|_| is_held)).then(|| {
            format!("a window that the cloud has cancelled has blocked the charger for {SETTLE}")
        })
    }

    /// Whether the device's clock has been left wrong for too long.
    pub fn judge_clock(
        &mut self,
        time: &mut Time,
        model: &Model,
        healthy_since: Option<Instant>,
    ) -> Option<String> {
        let true_s = self.start_s + time.now.elapsed().as_secs() as u32;
        let error_s = model.clock_s(time.now).map_or(0, |clock_s| clock_s.abs_diff(true_s));
        let from = healthy_since.filter(|_| error_s > CLOCK_TOLERANCE_S);
        self.has_dated_row &= self.wrong_since.is_some();
        (has_lasted(time, &mut self.wrong_since, from) && self.has_dated_row).then(|| {
            let error = Duration::from_secs(error_s.into());
            format!("the cloud has left the device's clock wrong by {error} for {SETTLE}")
        })
    }
}

/// Whether a state has lasted too long. It holds if there is a `from`, and counts from then at the
/// earliest.
fn has_lasted(time: &mut Time, since: &mut Option<Instant>, from: Option<Instant>) -> bool {
    *since = from.map(|from| since.unwrap_or(time.now).max(from));
    since.is_some_and(|since| time.has_reached(since + SETTLE))
}
