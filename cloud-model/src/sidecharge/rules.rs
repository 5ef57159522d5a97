//! Every difference between the repaired Lambdas and the deployed ones.

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::Duration;

/// Which logic the Lambdas follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Rules {
    /// The deployed design with its faults mended.
    #[default]
    Repaired,
    /// The deployed Lambdas of ABI 4, faults included.
    AsDeployed,
}

/// The points at which the handlers differ. A repair that is off leaves the deployed behaviour.
#[derive(Clone, Copy, Debug)]
pub(super) struct Repairs {
    /// The decoder reads each format exactly, heat bit included.
    pub exact_formats: bool,
    /// A copy is known by its sequence number, and not only by its payload and second.
    pub copies_by_sequence: bool,
    /// A late, overtaken or buffered uplink is not taken for the present.
    pub tells_history: bool,
    /// A thermostat call, Charge Now or the window's end explains a mismatch with the last command.
    pub excuses_mismatch: bool,
    /// The count of mismatches belongs to one decision of the scheduler.
    pub counts_per_decision: bool,
    /// Agreement resets that count however soon after the command it comes.
    pub resets_in_grace: bool,
    /// An order is checked until the device shows it: an allow or an opt-out, for as long as any
    /// window that was sent could hold the car.
    pub follows_up_orders: bool,
    /// Every item is written on condition that it is unchanged, and not only an uplink's row.
    pub guards_items: bool,
    /// The retry of an invocation that timed out finishes its work.
    pub resumes_work: bool,
    /// A window that is sent again keeps its start.
    pub keeps_window_start: bool,
    /// Scheduler runs closer together than this count as one.
    pub same_run: Duration,
    /// An S3 event opens a session only for a deploy that awaits one.
    pub starts_once: bool,
    /// A delta has from one chunk to as many as the device can mark.
    pub bounds_delta: bool,
    /// An OTA reply acts once, in order, and only on the request that it can answer.
    pub matches_replies: bool,
    /// START is repeated until the device accepts it.
    pub repeats_start: bool,
    /// A delta that fails its CRC is followed by the full image.
    pub falls_back: bool,
    /// The baseline waits until the device shows that it runs the image, and an update that it
    /// does not run is reopened.
    pub awaits_install: bool,
}

impl Rules {
    pub(super) fn repairs(self) -> Repairs {
        let repaired = self == Self::Repaired;
        Repairs {
            exact_formats: repaired,
            copies_by_sequence: repaired,
            tells_history: repaired,
            excuses_mismatch: repaired,
            counts_per_decision: repaired,
            resets_in_grace: repaired,
            follows_up_orders: repaired,
            guards_items: repaired,
            resumes_work: repaired,
            keeps_window_start: repaired,
            // The deployed scheduler compares whole seconds.
            same_run: Duration::from_secs(if repaired { 60 } else { 1 }),
            starts_once: repaired,
            bounds_delta: repaired,
            matches_replies: repaired,
            repeats_start: repaired,
            falls_back: repaired,
            awaits_install: repaired,
        }
    }
}
