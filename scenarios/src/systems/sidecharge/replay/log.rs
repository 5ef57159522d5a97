//! A log of uplinks, device by device.

use std::path::Path;

use jiff::tz::TimeZone;
use sidetwin_cloud_model::Tariff;

use super::Replay;
use super::home::Story;
use super::link::{self, LinkFit, Message};
use crate::scenario::ron_options;
use crate::systems::sidecharge::cloud_field::CloudField;
use crate::systems::sidecharge::data::uplinks::{self, Arrival};
use crate::systems::sidecharge::data::{Files, Input, tally};
use crate::systems::sidecharge::place::Zone;
use crate::{InputError, Override};

pub(super) const ZONE_FIELD: &str = "cloud.zone";
/// Five hours of heartbeats.
const LONG_BURST: u64 = 20;

/// What a log cannot tell by itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LogOptions {
    /// The one device to read.
    pub device: Option<String>,
    /// The IANA zone of times that have no offset. Without it they are in the home's zone, if
    /// `overrides` sets one.
    pub zone: Option<String>,
    /// The changes that will be made to the scenario. They may set the home's zone.
    pub overrides: Vec<Override>,
}

/// The uplinks in a file, archive, workbook or folder.
pub struct Log {
    /// Its devices, in the order of their names. There is at least one.
    pub devices: Vec<Device>,
    /// What was left out or assumed in reading it.
    pub notices: Vec<String>,
    name: String,
    home_zone: TimeZone,
}

/// One device's uplinks.
pub struct Device {
    /// Its name in the log, which may be empty.
    pub id: String,
    /// How many rows it has.
    pub rows: usize,
    /// How many uplinks those are, without their copies.
    pub uplinks: usize,
    /// What their sequence numbers say, if they have any. It counts only the certain losses.
    pub link: Option<LinkFit>,
    /// How many more numbers are missing. Each was either lost, or a resend that the table dropped.
    pub doubtful: u64,
    /// How many readings are guesses, because their frames are not in SideCharge's own format.
    pub guesses: usize,
    messages: Vec<Message>,
}

fn find_zone(place: &str, name: &str) -> Result<TimeZone, InputError> {
    let found = Zone::try_from(name.to_owned());
    found.map(|Zone(zone)| zone).map_err(|cause| InputError::new(place, cause))
}

impl LogOptions {
    /// The zone that the overrides give the scenario, if they give one.
    fn home_zone(&self) -> Result<Option<TimeZone>, InputError> {
        let mut zone = None;
        for Override { path, value } in &self.overrides {
            if path == ZONE_FIELD {
                zone = Some(find_zone(ZONE_FIELD, value.trim_matches('"'))?);
            } else if path == "cloud" {
                // Loading the scenario names any mistake in the value.
                let cloud = ron_options().from_str::<CloudField>(value).ok();
                let has_zone = crate::outline::field(value, "zone").is_some();
                zone = cloud.filter(|_| has_zone).map(|cloud| cloud.tariff.zone.clone());
            }
        }
        Ok(zone)
    }
}

impl Log {
    /// Reads the file or folder at `path`.
    pub fn read(path: &Path, options: &LogOptions) -> Result<Self, InputError> {
        Self::of(&Files::read(path)?.unpack()?, options)
    }

    /// Reads the `text` of the file `name`.
    pub fn parse(name: &str, text: &str, options: &LogOptions) -> Result<Self, InputError> {
        Self::of(&Input::of_text(name, text), options)
    }

    fn of(input: &Input, options: &LogOptions) -> Result<Self, InputError> {
        let zone = options.zone.as_deref().map(|name| find_zone("--zone", name)).transpose()?;
        let (home_zone, mut notices) = (options.home_zone()?, Vec::new());
        let wanted = options.device.as_deref();
        let devices =
            uplinks::parse(input, wanted, zone.as_ref().or(home_zone.as_ref()), &mut notices)?;
        let usual_zone = Tariff::default().zone;
        if let Some(name) = zone.as_ref().and_then(TimeZone::iana_name)
            && home_zone.is_none()
            && ![usual_zone.iana_name(), Some("UTC"), Some("Etc/UTC")].contains(&Some(name))
        {
            notices.push(format!(
                "the twin's peak hours are Denver's; if the home is in {name}, \
                 add --set {ZONE_FIELD}={name}"
            ));
        }
        Ok(Self {
            devices: devices.into_iter().map(|(id, rows)| Device::new(id, rows)).collect(),
            notices,
            name: input.name.clone(),
            home_zone: home_zone.unwrap_or(usual_zone),
        })
    }

    /// Its name without folder and extensions, such as `july` for `logs/july.jsonl.gz`.
    pub fn stem(&self) -> &str {
        let name = self.name.strip_suffix(".gz").unwrap_or(&self.name);
        Path::new(name).file_stem().and_then(|stem| stem.to_str()).unwrap_or("log")
    }

    /// The replay of its only device. It is an error if it has several.
    pub fn replay_only(&self) -> Result<Replay, InputError> {
        let [device] = &self.devices[..] else {
            let cause = format!("has uplinks of {} devices", self.devices.len());
            let help = uplinks::choose_from(self.devices.iter().map(|device| &*device.id));
            return Err(InputError::new(&self.name, cause).with_help(help));
        };
        let mut replay = self.replay(device)?;
        replay.notices.splice(..0, self.notices.iter().cloned());
        Ok(replay)
    }

    /// The replay of one of its devices. Its notices leave out those of the whole log.
    pub fn replay(&self, device: &Device) -> Result<Replay, InputError> {
        let mut notices = device.notices();
        let story = Story::new(&device.messages, self.home_zone.clone(), &mut notices)
            .map_err(|cause| InputError::new(&self.name, cause))?;
        let mut scenario = String::new();
        if story.is_guessed {
            scenario += "// The steps are guesses: no frame was in SideCharge's own format.\n";
        }
        if device.doubtful > 0 {
            scenario +=
                "// The link loses only what is certain; the real one may have lost more.\n";
        }
        scenario += &story.scenario(&format!("Replay of {}", self.stem()), device.link.as_ref());
        let &Device { rows, uplinks, link, doubtful, guesses, .. } = device;
        let device = device.id.clone();
        Ok(Replay { rows, uplinks, link, doubtful, guesses, device, notices, scenario, story })
    }
}

impl Device {
    fn new(id: String, arrivals: Vec<Arrival>) -> Self {
        let (rows, drops_resends) = (arrivals.len(), link::drops_resends(&arrivals));
        let messages = link::sift(arrivals);
        let (link, doubtful) = link::fit(&messages, drops_resends);
        let guesses = messages.iter().filter(|message| message.arrival.is_guess).count();
        Self { id, rows, uplinks: messages.len(), link, doubtful, guesses, messages }
    }

    fn notices(&self) -> Vec<String> {
        let count = |test: fn(&Arrival) -> bool| {
            self.messages.iter().filter(|message| test(&message.arrival)).count()
        };
        let mut notices = Vec::new();
        if let Some(LinkFit { longest_burst, lost, .. }) = self.link
            && longest_burst >= LONG_BURST
            && 2 * longest_burst > lost
        {
            notices
                .push(format!("one run of {longest_burst} is most of the loss; is the log whole?"));
        }
        if self.doubtful > 0 {
            notices.push(format!(
                "this table keeps one row for equal payloads, so {} may be resends and no loss; \
                 the twin's link loses only the rest, and the decoder's CloudWatch log has the \
                 true figure",
                tally(self.doubtful as usize, "missing number")
            ));
        }
        if self.guesses > 0 {
            notices.push(format!(
                "the readings in {} are guesses and are not compared: those frames are not in \
                 SideCharge's own format, and the scan for the legacy sid_demo format finds \
                 readings in other products' frames too",
                tally(self.guesses, "uplink")
            ));
        }
        if let unreadable @ 1.. = count(|arrival| arrival.unreadable) {
            let uplinks = tally(unreadable, "uplink");
            notices.push(format!("{uplinks} could not be decoded, and count only for the link"));
        }
        match count(|arrival| arrival.seq.is_none()) {
            0 => {}
            _ if self.link.is_none() => {
                notices.push("without sequence numbers, the link is taken to lose nothing".into());
            }
            count => {
                let uplinks = tally(count, "uplink");
                notices.push(format!("{uplinks} without a number may be counted as lost"));
            }
        }
        notices
    }
}
