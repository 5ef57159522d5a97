//! The compressor of an air conditioner or a heat pump.

use sidetwin_sim_core::{Duration, Instant};

use super::Loads;

/// Assumed: from a call at its terminals until its control board closes the contactor.
const START_TIME: Duration = Duration::from_secs(1);
/// Assumed: how long the locked-rotor current lasts.
const INRUSH_TIME: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Off,
    Starting,
    Inrush,
    Running,
}

pub(super) struct Compressor {
    stage: Stage,
    pub deadline: Instant,
    /// How long its own timer holds it off after each stop.
    pub delay: Duration,
    pub starts: u32,
    started_at: Instant,
    held_until: Instant,
}

impl Compressor {
    pub fn new() -> Self {
        Self {
            stage: Stage::Off,
            deadline: Instant::NEVER,
            delay: Duration::ZERO,
            starts: 0,
            started_at: Instant::ZERO,
            held_until: Instant::ZERO,
        }
    }

    pub fn is_running(&self) -> bool {
        matches!(self.stage, Stage::Inrush | Stage::Running)
    }

    pub fn amps(&self, loads: &Loads) -> f64 {
        match self.stage {
            Stage::Off | Stage::Starting => 0.0,
            Stage::Inrush => loads.inrush_amps,
            Stage::Running => loads.compressor_amps,
        }
    }

    /// `called` is whether a call and the supply both reach it.
    pub fn update(&mut self, now: Instant, called: bool) {
        if !called && self.is_running() {
            // A start that is taken back within its instant has moved nothing.
            if self.started_at == now {
                self.starts -= 1;
            } else {
                self.held_until = now + self.delay;
            }
        }
        (self.stage, self.deadline) = match self.stage {
            _ if !called => (Stage::Off, Instant::NEVER),
            Stage::Off => (Stage::Starting, self.held_until.max(now + START_TIME)),
            _ if self.deadline > now => return,
            Stage::Starting => {
                (self.starts, self.started_at) = (self.starts + 1, now);
                (Stage::Inrush, now + INRUSH_TIME)
            }
            Stage::Inrush | Stage::Running => (Stage::Running, Instant::NEVER),
        };
    }
}
