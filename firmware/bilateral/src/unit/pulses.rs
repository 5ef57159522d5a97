//! From turns to pulses, and running without a peer.

use super::handshake::Stage;
use super::{Role, Unit};
use crate::motor::Pulse;
use crate::rhythm::{Due, Part, Rhythm};
use crate::{Command, DataPoint, Health, MS, NEVER, Note, Plan, Port, Settings, WINDOW_US, Wish};

impl Unit {
    fn start_alone_us(&self) -> i64 {
        let is_idle = self.rhythm.is_none() && self.peer.is_none() && self.lost_us.is_none();
        if is_idle { self.alone_us } else { NEVER }
    }

    pub(super) fn is_alone(&self) -> bool {
        self.rhythm.is_some_and(|rhythm| matches!(rhythm.part, Part::Alone { .. }))
    }

    /// Whether running alone would leave it only its light.
    pub(super) fn holds_motor(&self) -> bool {
        self.stored.peer_may_run || (self.stored.peer.is_some() && !self.config.lone_motor)
    }

    /// Whether it runs alone, and the user has asked for something else.
    fn changes_alone(&self) -> bool {
        self.is_alone() && self.rhythm.is_some_and(|rhythm| rhythm.latest().wish != self.wish())
    }

    pub(super) fn pulses_deadline_us(&self) -> i64 {
        let turn_us = self.rhythm.map_or(NEVER, |rhythm| rhythm.deadline_us(self.self_timed_us()));
        let change_us = if self.changes_alone() { 0 } else { NEVER };
        turn_us.min(change_us).min(self.start_alone_us()).min(self.motor.deadline_us())
    }

    pub(super) fn poll_pulses(&mut self, now_us: i64, port: &mut impl Port) {
        if now_us >= self.start_alone_us() {
            self.start_alone(now_us, port);
        }
        if self.changes_alone() {
            let wish = self.wish();
            if let Some(rhythm) = &mut self.rhythm {
                _ = rhythm.change(now_us, wish);
            }
            self.announce(&wish, port);
            self.wishes = false;
        }
        let self_timed_us = self.self_timed_us();
        match self.rhythm.as_mut().and_then(|rhythm| rhythm.poll(now_us, self_timed_us)) {
            Some(Due::Pulse(pulse)) => self.request(pulse),
            Some(Due::Command { end_ms }) if self.is_at(Stage::InStep) => {
                self.command(now_us, Command::Start, end_ms, port);
            }
            _ => {}
        }
        if self.motor.sense(now_us, port) {
            port.note(Note::Stalled { again: self.motor.health == Health::Failed });
            self.store(port, |stored| stored.stalls = stored.stalls.saturating_add(1));
        }
        if let Some(running) = self.motor.start(now_us, port) {
            self.count_pulse(&running.pulse);
            let Pulse { settings, due_us, .. } = running.pulse;
            port.log(DataPoint {
                timestamp_ms: (now_us / MS) as u32,
                cycle_ms: settings.cycle_ms(),
                intensity_percent: running.pwm_percent,
                pattern: settings.pattern(),
                role: self.role,
                sequence: self.sequence,
                battery_percent: self.battery_percent,
                late_us: (now_us - due_us) as i32,
                shortened_us: (now_us + settings.pulse_us() - running.until_us) as u32,
                missed: self.missed,
                back_emf_mv: self.motor.back_emf_mv,
            });
        }
    }

    /// A bonded unit cannot tell a sleeping peer from one that it fails to hear. It keeps to the
    /// half that its address gives it, counted from its boot, so that two which woke together
    /// stay apart.
    fn start_alone(&mut self, now_us: i64, port: &mut impl Port) {
        let half = self.stored.peer.map(|bond| i64::from(bond.address < self.config.address));
        let anchor_us = if half.is_some() { WINDOW_US } else { now_us };
        let plan = Plan { wish: self.wish(), anchor_ms: (anchor_us / MS) as u32 };
        self.rhythm = Some(Rhythm::new(plan, Part::Alone { half }));
        port.note(Note::Alone { motor_held: self.holds_motor() });
        self.announce(&plan.wish, port);
        self.join_session(now_us, port);
    }

    pub(super) fn announce(&self, wish: &Wish, port: &mut impl Port) {
        port.note(Note::Planned(*wish));
        for text in wish.settings.warnings() {
            port.note(Note::Warning(text));
        }
    }

    pub(super) fn request(&mut self, mut pulse: Pulse) {
        // Out of contact no plan can change, but intensity and light do not move the turns.
        if self.lost_us.is_some() {
            let Settings { mode, custom_cycle_ms, custom_duty_percent, custom_pattern, .. } =
                pulse.settings;
            pulse.settings = Settings {
                mode,
                custom_cycle_ms,
                custom_duty_percent,
                custom_pattern,
                ..self.stored.settings
            };
        }
        let waits_for_client =
            self.role == Role::Server && self.lost_us.is_none() && self.is_one_sided();
        if waits_for_client || (self.is_alone() && self.holds_motor()) {
            (pulse.settings.pwm_percent, pulse.settings.led_enabled) = (0, true);
        }
        if !self.paused {
            self.motor.request(pulse);
        }
    }
}
