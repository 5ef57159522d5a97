//! Where the homes are: their time zone, their tariff and their seasons.

use jiff::civil::{Date, Time};
use jiff::tz::{TimeZone, TimeZoneDatabase};
use serde::Deserialize;
use sidetwin_device_model::home::Season;
use sidetwin_sim_core::setting::suggest;

/// The zones whose summer is in January, by the beginnings of their names.
const SOUTHERN_ZONES: [&str; 22] = [
    "Africa/Gaborone",
    "Africa/Harare",
    "Africa/Johannesburg",
    "Africa/Lusaka",
    "Africa/Maputo",
    "Africa/Windhoek",
    "America/Argentina/",
    "America/Asuncion",
    "America/Buenos_Aires",
    "America/La_Paz",
    "America/Lima",
    "America/Montevideo",
    "America/Punta_Arenas",
    "America/Santiago",
    "America/Sao_Paulo",
    "Antarctica/",
    "Atlantic/Stanley",
    "Australia/",
    "Indian/Mauritius",
    "Pacific/Auckland",
    "Pacific/Chatham",
    "Pacific/Fiji",
];

/// A time zone, as a file names it.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Zone(pub TimeZone);

impl TryFrom<String> for Zone {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        // The bundled database makes a run independent of the host's.
        let zones = TimeZoneDatabase::bundled();
        let found = zones.get(&name).ok().filter(|zone| !zone.is_unknown());
        found.map(Self).ok_or_else(|| {
            let known: Vec<String> = zones.available().map(|name| name.to_string()).collect();
            let advice = Some(suggest(&name, known.iter().map(String::as_str)));
            let advice = advice.filter(|advice| advice.ends_with('?'));
            let advice =
                advice.unwrap_or_else(|| "a zone reads \"Australia/Sydney\" or \"UTC\"".into());
            format!("{name:?} is not a zone; {advice}")
        })
    }
}

/// The beginning and the end of the peak, as a file gives them.
#[derive(Clone, Deserialize)]
#[serde(try_from = "(String, String)")]
pub(super) struct Peak(pub (Time, Time));

impl TryFrom<(String, String)> for Peak {
    type Error = String;

    fn try_from((begins, ends): (String, String)) -> Result<Self, String> {
        let time = |text: &str| match text.trim() {
            "24:00" => Ok(Time::midnight()),
            text => Time::strptime("%H:%M", text)
                .map_err(|_| format!("{text:?} is not a time of day such as \"17:00\"")),
        };
        match (time(&begins)?, time(&ends)?) {
            (begins_at, ends_at) if begins_at == ends_at && ends.trim() != "24:00" => {
                Err("this peak ends when it begins; `scheduler: false` leaves out the peak".into())
            }
            times => Ok(Self(times)),
        }
    }
}

/// A date, as a file gives it.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Holiday(pub Date);

impl TryFrom<String> for Holiday {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let date = Date::strptime("%Y-%m-%d", text.trim()).ok().filter(|date| date.year() >= 2000);
        date.map(Self).ok_or_else(|| format!("{text:?} is not a date such as \"2026-12-25\""))
    }
}

/// The weather of this month in `zone`.
pub(super) fn season(zone: &TimeZone, month: i8) -> Season {
    let name = zone.iana_name().unwrap_or_default();
    let is_southern = SOUTHERN_ZONES.iter().any(|southern| name.starts_with(southern));
    let northern_month = if is_southern { (month + 5) % 12 + 1 } else { month };
    if (5..=9).contains(&northern_month) { Season::Summer } else { Season::Winter }
}
