//! From a real device's uplinks to a scenario of its home and link, and back to a comparison.
//!
//! A [`Log`] has the uplinks of each [`Device`]. Those become a [`Replay`], whose scenario gives
//! the twin the same inputs. A [`Comparison`] then says where device and twin differ.

mod aspect;
mod compare;
mod expectations;
mod export;
mod home;
mod lanes;
mod link;
mod log;
mod steps;

use std::path::Path;

pub use compare::{Comparison, Disagreement};
pub use export::UplinkLog;
pub use lanes::{Lane, Span};
pub use link::LinkFit;
pub use log::{Device, Log, LogOptions};

use crate::{InputError, Override, Scenario};

/// One device's part of a log, as a scenario.
pub struct Replay {
    /// How many rows the device has in the log.
    pub rows: usize,
    /// How many uplinks those are, without their copies.
    pub uplinks: usize,
    /// What their sequence numbers say, if they have any. See [`Device::link`].
    pub link: Option<LinkFit>,
    /// See [`Device::doubtful`].
    pub doubtful: u64,
    /// See [`Device::guesses`].
    pub guesses: usize,
    /// The device's name in the log, which may be empty.
    pub device: String,
    /// What was left out or assumed.
    pub notices: Vec<String>,
    /// The home's inputs and its link, as RON. [`Comparison::scenario`] adds what the device did.
    pub scenario: String,
    story: home::Story,
}

fn options(device: Option<&str>, zone: Option<&str>) -> LogOptions {
    let [device, zone] = [device, zone].map(|text| text.map(str::to_owned));
    LogOptions { device, zone, overrides: Vec::new() }
}

impl Replay {
    /// Reads the uplinks of one `device`. Times that have no offset are in the IANA `zone`.
    pub fn read(path: &Path, device: Option<&str>, zone: Option<&str>) -> Result<Self, InputError> {
        Self::read_for_home(path, device, zone, None)
    }

    /// The same, for a home in `home_zone` instead of the default tariff's.
    pub fn read_for_home(
        path: &Path,
        device: Option<&str>,
        zone: Option<&str>,
        home_zone: Option<&str>,
    ) -> Result<Self, InputError> {
        let mut options = options(device, zone);
        let change = |zone: &str| Override { path: log::ZONE_FIELD.into(), value: zone.into() };
        options.overrides.extend(home_zone.map(change));
        Log::read(path, &options)?.replay_only()
    }

    /// The same as [`Replay::read`], from the `text` of the file `name`.
    pub fn parse(
        name: &str,
        text: &str,
        device: Option<&str>,
        zone: Option<&str>,
    ) -> Result<Self, InputError> {
        Log::parse(name, text, &options(device, zone))?.replay_only()
    }

    /// How many telemetry reports are compared. Guesses are not.
    pub fn reports(&self) -> usize {
        self.story.trusted_reports().len()
    }

    /// Runs `scenario`, which is this replay's with any changes, beside the device's reports.
    pub fn compare(&self, scenario: &Scenario) -> Comparison {
        Comparison::new(&self.story, scenario)
    }

    /// Where the device's reports and runs of `scenario` differ, in time order.
    pub fn disagreements(&self, scenario: &Scenario) -> Vec<Disagreement> {
        self.compare(scenario).disagreements
    }
}
