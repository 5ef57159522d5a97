//! Turns what the boards and the firmware do into signals.

use sidetwin_bilateral::{Direction, Lights, Role, Settings};
use sidetwin_device_model::stimulator::Power;
use sidetwin_sim_core::{Duration, Instant};

use super::{Handler, Pair, Unit};
use crate::systems::bilateral::signals::{Id, OfUnit};
use crate::systems::bilateral::step::Fault;
use crate::systems::bilateral::{STATIONS, UNITS};

/// Enough for the live page's 8 s.
const KEPT_PULSES: usize = 32;

impl Unit {
    /// Its stored settings, and whether its bridge drives.
    pub(super) fn controls(&self) -> (Settings, bool) {
        (self.stored.settings, self.board.bridge().is_some())
    }
}

fn in_ms(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}

impl Handler<'_, '_> {
    pub(super) fn observe_bridge(&mut self, unit: usize) {
        let it = &mut self.pair.units[unit];
        let bridge = it.board.bridge();
        let direction = bridge.map(|bridge| bridge.direction);
        let edges = it.watch.see(self.now, direction);
        if edges.reversed_too_soon {
            self.probe.count(Id::QuickReversals);
        }
        if let Some(length) = edges.ended {
            // Finer, and the crystal's error would show in every figure.
            self.probe.set(OfUnit::PulseMs.id(unit), (in_ms(length) * 10.0).round() / 10.0);
            it.recent.back_mut().into_iter().for_each(|(_, end, _)| *end = self.now);
        }
        if edges.started {
            self.probe.count(OfUnit::Pulses.id(unit));
            it.recent.drain(..it.recent.len().saturating_sub(KEPT_PULSES));
            it.recent.push_back((self.now, Instant::NEVER, direction == Some(Direction::Reverse)));
        }
        self.probe.set(OfUnit::Motor.id(unit), bridge.is_some());
        self.probe.set(OfUnit::Reverse.id(unit), direction == Some(Direction::Reverse));
        // Rounded up, so that one step of the PWM over the limit shows.
        let percent = bridge.map_or(0.0, |bridge| (bridge.pwm * 100.0).ceil());
        self.probe.set(OfUnit::Pwm.id(unit), percent);
        if edges.started {
            self.judge_pulse(unit);
        }
    }

    pub fn observe_firmware(&mut self, unit: usize) {
        let it = &self.pair.units[unit];
        let mut set = |signal: OfUnit, value: u32| self.probe.set(signal.id(unit), value);
        let (firmware, asleep) = (it.firmware.as_ref(), it.board.power() == Power::DeepSleep);
        set(OfUnit::Asleep, asleep.into());
        set(OfUnit::State, firmware.map_or(asleep.into(), |it| 2 + it.activity() as u32));
        set(OfUnit::Role, firmware.map_or(Role::Standalone, |it| it.role()) as u32);
        let settings = firmware.map_or(it.stored.settings, |it| it.settings());
        set(OfUnit::Mode, settings.mode as u32);
        set(OfUnit::CycleMs, settings.cycle_ms().into());
        set(OfUnit::Duty, settings.duty_percent().into());
        set(OfUnit::Pattern, settings.pattern() as u32);
        set(OfUnit::Bonded, it.stored.peer.is_some().into());
        set(OfUnit::Sessions, it.stored.sessions);
        set(OfUnit::Stalls, it.stored.stalls);
        // These keep their last values through a sleep, for a scenario's end to look at.
        if let Some(firmware) = firmware {
            let (sync, quality) = firmware.sync();
            set(OfUnit::Sync, sync as u32);
            set(OfUnit::SyncQuality, quality.into());
            set(OfUnit::Health, firmware.health() as u32);
            set(OfUnit::Verdict, firmware.verdict() as u32);
            set(OfUnit::Missed, firmware.missed());
        }
    }

    fn observe_lights(&mut self, unit: usize) {
        let it = &mut self.pair.units[unit];
        let lights =
            it.firmware.as_ref().map_or(Lights::DARK, |fw| fw.lights(it.board.uptime_us()));
        it.lights_at = it.board.reaches(lights.until_us);
        let [red, green, blue] = lights.colour;
        for (signal, value) in
            OfUnit::LIGHTS.into_iter().zip([lights.status.into(), red, green, blue])
        {
            self.probe.set(signal.id(unit), value);
        }
    }

    /// Everything that is not published where it changes. Each handler ends here.
    pub(super) fn observe(&mut self) {
        for unit in UNITS {
            let it = &mut self.pair.units[unit];
            it.starved = self.now >= it.starves_at();
            self.probe.set(OfUnit::Starved.id(unit), it.starved);
            self.probe.set(OfUnit::StopOrdered.id(unit), it.stop_ordered);
            self.probe.set(OfUnit::Battery.id(unit), it.board.battery_percent());
            if self.pair.lights_watched {
                self.observe_lights(unit);
            }
        }
        let pair = &mut *self.pair;
        let units = || pair.units.iter();
        let may_start_alone =
            |it: &Unit| pair.build.configs[0].lone_motor || it.stored.peer.is_none();
        self.probe.set(Id::Strangers, units().all(|it| !it.met && may_start_alone(it)));
        self.probe.set(Id::Servers, units().filter(|it| it.served).count() as u32);
        let believes = |unit: usize| pair.medium.security(unit, 1 - unit).is_some();
        self.probe.set(Id::Connected, believes(0) && believes(1));
        self.probe.set(Id::LinkDown, pair.medium.is_down());
        self.probe.set(Id::PhoneConnected, pair.visitors[0].is_connected());
        self.observe_overlap(self.now);
        self.observe_faults();
        self.observe_promises();
    }

    /// The medium passes over quiet times, so these faults go by its state and not by its events.
    fn observe_faults(&mut self) {
        let Pair { units, medium, pending, .. } = &mut *self.pair;
        let is_connected =
            |unit| (0..STATIONS.len()).any(|other| medium.security(unit, other).is_some());
        pending.strike(|fault| match *fault {
            Fault::Stall(unit) | Fault::Sense(unit) => units[unit].board.bridge().is_some(),
            Fault::Outage | Fault::Loss => medium.has_traffic(0, 1),
            Fault::Latency => UNITS.into_iter().any(is_connected),
            Fault::CorruptStore(_) | Fault::Stranger(_) => false,
        });
        pending.report(&mut self.probe);
    }

    fn observe_overlap(&mut self, now: Instant) {
        let pair = &mut *self.pair;
        let both = pair.units.iter().all(|it| it.board.bridge().is_some());
        if both && pair.overlap_since.is_none() {
            pair.overlap_since = Some(now);
            self.probe.count(Id::Overlaps);
        } else if let Some(since) = pair.overlap_since.take_if(|_| !both) {
            pair.overlap = pair.overlap + (now - since);
            self.probe.set(Id::OverlapMs, in_ms(pair.overlap));
        }
    }
}
