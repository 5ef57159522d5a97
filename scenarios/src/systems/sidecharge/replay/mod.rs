//! From a real device's uplinks to a scenario of its home and link, and back to a comparison.

mod compare;
mod export;
mod home;
mod link;

use std::path::Path;

pub use compare::Disagreement;
pub use export::UplinkLog;
pub use link::LinkFit;
use sidetwin_cloud_model::Tariff;

use super::data::{MAX_DATA_BYTES, decode_data};
use super::place::Zone;
use crate::read_limited;
use crate::systems::sidecharge::data::{self, uplinks};
use crate::{InputError, Scenario};

/// Five hours of heartbeats.
const LONG_BURST: u64 = 20;

/// What a log holds.
pub struct Replay {
    /// How many rows the device has in it.
    pub rows: usize,
    /// How many uplinks those are, without their copies.
    pub uplinks: usize,
    /// What their sequence numbers say, if they have any.
    pub link: Option<LinkFit>,
    /// What was left out or assumed.
    pub notices: Vec<String>,
    /// The scenario, as RON.
    pub scenario: String,
    story: home::Story,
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
        let name = path.display().to_string();
        let text = decode_data(&name, &read_limited(path, MAX_DATA_BYTES)?)?;
        Self::parse_for_home(&name, &text, device, zone, home_zone)
    }

    /// The same, from the `text` of the file `name`.
    pub fn parse(
        name: &str,
        text: &str,
        device: Option<&str>,
        zone: Option<&str>,
    ) -> Result<Self, InputError> {
        Self::parse_for_home(name, text, device, zone, None)
    }

    fn parse_for_home(
        name: &str,
        text: &str,
        device: Option<&str>,
        zone: Option<&str>,
        home_zone: Option<&str>,
    ) -> Result<Self, InputError> {
        let find = |option: &str, zone: &str| {
            Zone::try_from(zone.to_owned())
                .map(|Zone(zone)| zone)
                .map_err(|cause| InputError::new(option, cause))
        };
        let zone = zone.map(|zone| find("--zone", zone));
        let home_zone = home_zone.map(|zone| find("cloud.zone", zone)).transpose()?;
        let home_zone = home_zone.unwrap_or_else(|| Tariff::default().zone);
        let mut notices = Vec::new();
        let arrivals =
            uplinks::parse(name, text, device, zone.transpose()?.as_ref(), &mut notices)?;
        let (rows, (messages, link)) = (arrivals.len(), link::sift(arrivals));
        if let Some(link) =
            link.filter(|it| it.longest_burst >= LONG_BURST && 2 * it.longest_burst > it.lost)
        {
            notices.push(format!(
                "one run of {} is most of the loss; is the log whole?",
                link.longest_burst
            ));
        }
        let unreadable = messages.iter().filter(|message| message.arrival.unreadable).count();
        if unreadable > 0 {
            notices.push(format!(
                "{} could not be decoded, and count only for the link",
                data::tally(unreadable, "uplink")
            ));
        }
        match messages.iter().filter(|message| message.arrival.seq.is_none()).count() {
            0 => {}
            _ if link.is_none() => {
                notices.push("without sequence numbers, the link is taken to lose nothing".into())
            }
            count => notices.push(format!(
                "{} without a number may be counted as lost",
                data::tally(count, "uplink")
            )),
        }
        let story = home::Story::new(&messages, home_zone, &mut notices)
            .map_err(|cause| InputError::new(name, cause))?;
        let title = Path::new(name).file_stem().unwrap_or_default().to_string_lossy();
        let scenario = story.scenario(&format!("Replay of {title}"), link.as_ref());
        Ok(Self { rows, uplinks: messages.len(), link, notices, scenario, story })
    }

    /// How many telemetry reports are compared.
    pub fn reports(&self) -> usize {
        self.story.reports.len()
    }

    /// Where the device's reports and runs of `scenario` differ, in time order.
    pub fn disagreements(&self, scenario: &Scenario) -> Vec<Disagreement> {
        compare::disagreements(&self.story, scenario)
    }
}
