//! The result of `replay`.

use serde_json::{Value, json};
use sidetwin_scenarios::replay::{Disagreement, LinkFit, Replay};

use crate::Case;
use crate::text::plain;

const SHOWN: usize = 20;
/// What the deployed platform asks of the link.
const DEPLOYED_RETRIES: u8 = 3;

fn link_text(link: &LinkFit) -> String {
    let LinkFit { sent, lost, restarts, .. } = link;
    let mut text = format!(
        "loss      {:.1} %, {lost} of {sent} by their sequence numbers\n",
        100.0 * link.loss()
    );
    if *lost > 0 {
        let verdict = if link.is_bursty() { "more than chance gives" } else { "as chance gives" };
        text +=
            &format!("bursts    {:.2} uplinks long on average, {verdict}\n", link.burst_length());
    }
    if *restarts > 0 {
        text += &format!("restarts  {restarts}, where the numbers begin anew\n");
    }
    text
}

/// For a terminal.
pub fn text(replay: &Replay, case: &Case<'_>, disagreements: &[Disagreement]) -> String {
    let (rows, uplinks, reports) = (replay.rows, replay.uplinks, replay.reports());
    let mut text =
        format!("uplinks   {uplinks} in {rows} rows, {} of them copies\n", rows - uplinks);
    text += &replay.link.as_ref().map_or("loss      unknown\n".to_owned(), link_text);
    text += &format!("wrote     {}\n", plain(&case.run.scenario.source.origin));
    if !case.passed() {
        text += &case.verdict();
    }
    if disagreements.is_empty() {
        return text + &format!("The device and the twin agree, over {reports} reports.\n");
    }
    let times = if disagreements.len() == 1 {
        "once".to_owned()
    } else {
        format!("{} times", disagreements.len())
    };
    text += &format!("The device and the twin disagree {times}, over {reports} reports:\n");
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
        text += "Without a call, the twin blocks for its scheduler alone. If the real one differs, \
                 --set `cloud.scheduler` or `carbon`.\n";
    }
    text
}

/// One line of JSON.
pub fn json(replay: &Replay, case: &Case<'_>, disagreements: &[Disagreement]) -> Value {
    let disagreement = |it: &Disagreement| {
        json!({
            "time": it.time, "time_us": it.at.as_micros(), "length_us": it.length.as_micros(),
            "aspect": it.aspect, "device": it.device, "twin": it.twin, "context": it.context,
        })
    };
    let link = replay.link;
    json!({
        "scenario": case.run.scenario.source.origin,
        "passed": case.passed() && disagreements.is_empty(),
        "rows": replay.rows,
        "uplinks": replay.uplinks,
        "copies": replay.rows - replay.uplinks,
        "reports": replay.reports(),
        "sent": link.map(|link| link.sent),
        "lost": link.map(|link| link.lost),
        "loss": link.map(|link| link.loss()),
        "burst_length": link.map(|link| link.burst_length()),
        "bursty": link.map(|link| link.is_bursty()),
        "transmission_loss": link.map(|link| link.transmission_loss(DEPLOYED_RETRIES)),
        "restarts": link.map(|link| link.restarts),
        "violated": case.run.violated(),
        "disagreements": disagreements.iter().map(disagreement).collect::<Value>(),
        "notices": replay.notices.iter().chain(case.run.scenario.notices()).collect::<Vec<_>>(),
    })
}
