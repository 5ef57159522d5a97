//! The result of `replay`.

mod devices;

use serde_json::{Value, json};
use sidetwin_scenarios::replay::{Disagreement, LinkFit, Replay};

pub use devices::{DeviceResult, devices_text};
pub(crate) use devices::{device_rows, summary};

use crate::Case;
pub use crate::html::replay::html;
use crate::text::plain;

const SHOWN: usize = 20;
/// What the deployed platform asks of the link.
const DEPLOYED_RETRIES: u8 = 3;

/// "1 report", or "2 reports".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The loss if none of the `doubtful` numbers was lost, and if all were.
fn loss_bounds(link: &LinkFit, doubtful: u64) -> [f64; 2] {
    [link.loss(), (link.lost + doubtful) as f64 / link.sent as f64]
}

/// "7.6 %", "0.0 to 24.2 %" or "unknown".
pub(crate) fn loss_range(link: Option<&LinkFit>, doubtful: u64) -> String {
    match link.map(|link| loss_bounds(link, doubtful).map(|share| 100.0 * share)) {
        None => "unknown".to_owned(),
        Some([low, _]) if doubtful == 0 => format!("{low:.1} %"),
        Some([low, high]) => format!("{low:.1} to {high:.1} %"),
    }
}

fn link_text(link: &LinkFit, doubtful: u64) -> String {
    let LinkFit { sent, lost, restarts, .. } = link;
    let mut text = format!("loss      {}, ", loss_range(Some(link), doubtful));
    if doubtful == 0 {
        text += &format!("{lost} of {sent} by their sequence numbers\n");
    } else {
        text += &format!(
            "{lost} to {} of {sent}; the table drops resends, which leave holes as losses do\n",
            lost + doubtful
        );
    }
    if *lost > 0 && doubtful == 0 {
        let verdict = if link.is_bursty() { "more than chance gives" } else { "as chance gives" };
        text +=
            &format!("bursts    {:.2} uplinks long on average, {verdict}\n", link.burst_length());
    }
    if *restarts > 0 {
        text += &format!("restarts  {restarts}, where the numbers begin anew\n");
    }
    text
}

/// The outcome as a sentence, without its full stop.
fn verdict(reports: usize, guesses: usize, disagreements: usize) -> String {
    let over = counted(reports, "report");
    match (reports, disagreements) {
        (0, _) if guesses > 0 => "Nothing was compared, since all readings are guesses".to_owned(),
        (0, _) => "Nothing was compared".to_owned(),
        (_, 0) => format!("The device and the twin agree, over {over}"),
        (_, 1) => format!("The device and the twin disagree once, over {over}"),
        (_, times) => format!("The device and the twin disagree {times} times, over {over}"),
    }
}

/// For a terminal.
pub fn text(replay: &Replay, case: &Case<'_>, disagreements: &[Disagreement]) -> String {
    let (rows, uplinks, reports) = (replay.rows, replay.uplinks, replay.reports());
    let mut text =
        format!("uplinks   {uplinks} in {rows} rows, {} of them copies\n", rows - uplinks);
    text += &match &replay.link {
        Some(link) => link_text(link, replay.doubtful),
        None => "loss      unknown\n".to_owned(),
    };
    text += &format!("wrote     {}\n", plain(&case.run.scenario.source.origin));
    if !case.passed() {
        text += &case.verdict();
    }
    text += &verdict(reports, replay.guesses, disagreements.len());
    if disagreements.is_empty() {
        return text + ".\n";
    }
    text += ":\n";
    for Disagreement { at, time, length, device, twin, context, .. } in
        disagreements.iter().take(SHOWN)
    {
        let context =
            if context.is_empty() { String::new() } else { format!(" ({})", context.join(", ")) };
        text += &format!(
            "  {time} (at {at}), for {length}: the device {device}{context}; the twin {twin}\n"
        );
    }
    if disagreements.len() > SHOWN {
        text += &format!("  and {} more, which --json lists\n", disagreements.len() - SHOWN);
    }
    let is_call = |flag: &&str| ["cool", "heat"].contains(flag);
    if disagreements.iter().any(|it| it.aspect == "relay" && !it.context.iter().any(is_call)) {
        text += "Without a thermostat call, only the scheduler blocks charging. To make the twin's \
                 like the real one, --set `carbon` or a field of `cloud`.\n";
    }
    text
}

/// One line of JSON.
pub fn json(replay: &Replay, case: &Case<'_>, disagreements: &[Disagreement]) -> Value {
    let figures = Figures {
        device: &replay.device,
        scenario: Some(&case.run.scenario.source.origin),
        passed: case.passed() && replay.reports() > 0 && disagreements.is_empty(),
        rows: replay.rows,
        uplinks: replay.uplinks,
        reports: replay.reports(),
        guesses: replay.guesses,
        link: replay.link,
        doubtful: replay.doubtful,
        violated: case.run.violated(),
        disagreements,
        notices: replay.notices.iter().chain(case.run.scenario.notices()).collect(),
    };
    figures.json()
}

/// What a line of JSON says of one device.
struct Figures<'a> {
    device: &'a str,
    scenario: Option<&'a str>,
    passed: bool,
    rows: usize,
    uplinks: usize,
    reports: usize,
    guesses: usize,
    link: Option<LinkFit>,
    doubtful: u64,
    violated: Vec<&'a str>,
    disagreements: &'a [Disagreement],
    notices: Vec<&'a String>,
}

impl Figures<'_> {
    fn json(&self) -> Value {
        let disagreement = |it: &Disagreement| {
            json!({
                "time": it.time, "time_us": it.at.as_micros(), "length_us": it.length.as_micros(),
                "aspect": it.aspect, "device": it.device, "twin": it.twin, "context": it.context,
            })
        };
        let link = self.link;
        json!({
            "device": Some(self.device).filter(|id| !id.is_empty()),
            "scenario": self.scenario,
            "passed": self.passed,
            "rows": self.rows,
            "uplinks": self.uplinks,
            "copies": self.rows - self.uplinks,
            "reports": self.reports,
            "guesses": self.guesses,
            "sent": link.map(|link| link.sent),
            "lost": link.map(|link| link.lost),
            "loss": link.map(|link| link.loss()),
            "loss_range": link.map(|link| loss_bounds(&link, self.doubtful)),
            "burst_length": link.map(|link| link.burst_length()),
            "bursty": link.map(|link| link.is_bursty()),
            "transmission_loss": link.map(|link| link.transmission_loss(DEPLOYED_RETRIES)),
            "restarts": link.map(|link| link.restarts),
            "violated": self.violated,
            "disagreements": self.disagreements.iter().map(disagreement).collect::<Value>(),
            "notices": self.notices,
        })
    }
}
