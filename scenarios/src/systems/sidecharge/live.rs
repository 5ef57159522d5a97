//! What a SideCharge home shows in a live session.

use serde_json::json;
use sidetwin_device_model::home::{Relay, Wiring};
use sidetwin_sim_core::{Duration, Instant};

use super::config::Config;
use super::site::Site;
use super::step::{Effect, Step};
use crate::Panel;
use crate::live::{Channel, Inside, Shortcut};
use crate::scenario::step_text;

/// From boot to the platform's first tick.
const START_UP: Duration = Duration::from_secs(10);

const SHORTCUTS: &[Shortcut] = &[
    ("plug", "PlugIn"),
    ("unplug", "Unplug"),
    ("cool on", "CoolCall(true)"),
    ("cool off", "CoolCall(false)"),
    ("heat on", "HeatCall(true)"),
    ("heat off", "HeatCall(false)"),
    ("press", "Press"),
    ("power off", "PowerOff"),
    ("power on", "PowerOn"),
    ("link down", "LinkDown"),
    ("link up", "LinkUp"),
    ("abort", "Abort"),
];

pub(super) fn panel(config: &Config) -> Panel {
    Panel::default()
        .booted_at((config.boot_spread + config.design.boot_time + START_UP).into())
        .shortcuts(SHORTCUTS)
        .console(|line| step_text(&Step::Shell(line.to_owned())))
        .classify(classify)
}

fn classify<'a>(source: &str, text: &'a str) -> Option<(Channel, &'a str)> {
    Some(match source {
        "device" => (Channel::Console, text.strip_prefix("prints: ")?),
        "decoder" => (Channel::Stored, text.strip_prefix("stored ")?),
        "step" => (Channel::Typed, text.strip_prefix("Shell(\"")?.strip_suffix("\")")?),
        _ => return None,
    })
}

pub(super) fn inside(config: &Config, site: &Site, now: Instant) -> Inside {
    let (mut link_down, mut loss) = (false, config.link.loss);
    for order in config.orders.iter().filter(|order| order.at <= now) {
        match &order.effect {
            Effect::Outage(down) => link_down = *down,
            Effect::Link(link) => loss = link.loss,
            Effect::Heal(link) => (link_down, loss) = (false, link.loss),
            _ => {}
        }
    }
    Inside {
        tables: site.cloud.tables(),
        facts: json!({
            "breaker_amps": config.plan.loads.breaker_amps,
            "pilot_relay_open": site.home.is_open(Relay::Pilot),
            "call_relay_open": site.home.is_open(Relay::Compressor),
            "has_call_relay": !matches!(config.plan.wiring, Wiring::PilotOnly),
            "link_down": link_down,
            "loss": loss,
            "ota_chunks": site.cloud.ota_chunks(),
        }),
    }
}
