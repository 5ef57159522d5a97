//! What a SideCharge home shows in a live session.

use bevy_ecs::prelude::World;
use serde_json::json;
use sidetwin_device_model::home::{Relay, Wiring};
use sidetwin_sim_core::{Duration, Instant};

use super::site::Site;
use super::step::Effect;
use super::twin::SideCharge;
use crate::live::{Channel, Inside, Live, Shortcut, Table};

/// From boot to the platform's first tick.
const START_UP: Duration = Duration::from_secs(10);

impl Live for SideCharge {
    fn booted_at(&self) -> Instant {
        (self.boot_spread + self.design.boot_time + START_UP).into()
    }

    fn shortcuts(&self) -> &'static [Shortcut] {
        &[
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
        ]
    }

    fn console_step(&self, line: &str) -> Option<String> {
        Some(format!("Shell({})", ron::to_string(line).ok()?))
    }

    fn classify<'a>(&self, source: &str, text: &'a str) -> Option<(Channel, &'a str)> {
        Some(match source {
            "device" => (Channel::Console, text.strip_prefix("prints: ")?),
            "decoder" => (Channel::Stored, text.strip_prefix("stored ")?),
            "step" => (Channel::Typed, text.strip_prefix("Shell(\"")?.strip_suffix("\")")?),
            _ => return None,
        })
    }

    fn inside(&self, world: &mut World, now: Instant) -> Inside {
        let Some(site) = world.query::<&Site>().iter(world).next() else {
            return Inside::default();
        };
        let (mut link_down, mut loss) = (false, self.link.loss);
        for order in self.orders.iter().filter(|order| order.at <= now) {
            match &order.effect {
                Effect::Outage(down) => link_down = *down,
                Effect::Link(link) => loss = link.loss,
                Effect::Heal(link) => (link_down, loss) = (false, link.loss),
                _ => {}
            }
        }
        Inside {
            tables: site.device.items().map(|(title, rows)| Table { title, rows }).into(),
            facts: json!({
                "breaker_amps": self.plan.loads.breaker_amps,
                "pilot_relay_open": site.home.is_open(Relay::Pilot),
                "call_relay_open": site.home.is_open(Relay::Compressor),
                "has_call_relay": !matches!(self.plan.wiring, Wiring::PilotOnly),
                "link_down": link_down,
                "loss": loss,
                "ota_chunks": site.device.ota_chunks(),
            }),
        }
    }
}
