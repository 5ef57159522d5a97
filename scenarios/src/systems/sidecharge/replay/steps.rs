//! The steps that give the twin's home the inputs that the device reported.

use sidetwin_protocol::telemetry::{Pilot, Reason, flag};
use sidetwin_sim_core::{Duration, Instant};

use super::home::{MARGIN, Report, SETTLE};
use crate::systems::sidecharge::data::uplinks::device_time;

const CHARGE_NOW: Duration = Duration::from_mins(30);

pub(super) fn plugged(report: &Report) -> Option<bool> {
    match report.telemetry.pilot {
        Pilot::A => Some(false),
        Pilot::B | Pilot::C | Pilot::D => Some(true),
        Pilot::E | Pilot::F | Pilot::Unknown => None,
    }
}

/// The inputs, as the steps so far have left them.
#[derive(Default)]
struct Home {
    plugged: bool,
    cool: bool,
    heat: bool,
    full: bool,
    paused: bool,
    synced: bool,
    charge_now_since: Option<Instant>,
}

pub(super) fn steps(reports: &[Report]) -> Vec<(Instant, &'static str)> {
    let (mut home, mut steps) = (Home::default(), Vec::new());
    for (index, report) in reports.iter().enumerate() {
        // Each step comes as long before its report as the device takes to notice.
        let mut add = |before_s: u64, step| {
            steps.push((Instant::from_micros(report.at.as_micros() - before_s * 1_000_000), step));
        };
        let synced = device_time(&report.telemetry).is_some();
        if std::mem::replace(&mut home.synced, synced) && !synced {
            add(12, "PowerOff");
            add(11, "PowerOn");
            (home.paused, home.charge_now_since) = (false, None);
        }
        // What the first report shows was so before the log began.
        let wires_s = if index == 0 { MARGIN.as_secs() } else { 0 };
        let now_plugged = plugged(report).unwrap_or(home.plugged);
        for (wire, now, [off, on]) in [
            (&mut home.plugged, now_plugged, ["Unplug", "PlugIn"]),
            (&mut home.cool, report.has(flag::COOL), ["CoolCall(false)", "CoolCall(true)"]),
            (&mut home.heat, report.has(flag::HEAT), ["HeatCall(false)", "HeatCall(true)"]),
        ] {
            if std::mem::replace(wire, now) != now {
                add(wires_s, if now { on } else { off });
            }
        }
        home.follow_car(report, reports.get(index + 1), &mut add);
        home.follow_people(report, &mut add);
    }
    steps
}

impl Home {
    fn follow_car(
        &mut self,
        report: &Report,
        next: Option<&Report>,
        add: &mut impl FnMut(u64, &'static str),
    ) {
        let is_offered = report.allows().unwrap_or(!report.has(flag::CALLS));
        let stays = next.is_none_or(|next| next.at > report.at + SETTLE);
        let full = match report.telemetry.pilot {
            Pilot::A | Pilot::C | Pilot::D => false,
            Pilot::B => self.full || (is_offered && stays),
            _ => self.full,
        };
        if std::mem::replace(&mut self.full, full) != full && self.plugged {
            add(0, if full { "CarBattery(100)" } else { "CarBattery(0)" });
        }
    }

    /// The button, and orders that did not come from the scheduler.
    fn follow_people(&mut self, report: &Report, add: &mut impl FnMut(u64, &'static str)) {
        match (report.has(flag::CHARGE_NOW), self.charge_now_since) {
            (true, None) => {
                add(1, "Press");
                (self.charge_now_since, self.paused) = (Some(report.at), false);
            }
            (false, Some(since)) => {
                if self.plugged && !self.full && report.at + SETTLE < since + CHARGE_NOW {
                    add(3, "Hold(\"4s\")");
                }
                self.charge_now_since = None;
            }
            _ => {}
        }
        let is_ordered = [Reason::Cloud as u8, Reason::Manual as u8].contains(&report.reason);
        let paused = report.allows() == Some(false) && (self.paused || is_ordered);
        if std::mem::replace(&mut self.paused, paused) != paused {
            add(0, if paused { "Shell(\"app evse pause\")" } else { "Shell(\"app evse allow\")" });
        }
    }
}
