//! A car on a J1772 charger. J1772 allows each reaction 3 s; these times are assumed within that.

use sidetwin_sim_core::{Duration, Instant};

use super::Loads;

/// From an offer of current until the car asks for it, in state C.
const WAKE_TIME: Duration = Duration::from_secs(1);
/// From state C until the charger's contactor has closed.
const ENERGISE_TIME: Duration = Duration::from_secs(2);
/// From the end of the offer until the car has stopped drawing.
const STOP_TIME: Duration = Duration::from_secs(2);
const SUPPLY_VOLTS: f64 = 240.0;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Idle,
    Waking,
    Asking,
    Drawing,
    Stopping,
}

pub(super) struct Car {
    plugged: bool,
    stage: Stage,
    /// When the stage ends by itself; for `Drawing`, when the battery is full.
    pub deadline: Instant,
    battery_kwh: f64,
    power_kw: f64,
    /// The charge at `since`.
    charge_kwh: f64,
    since: Instant,
}

impl Car {
    pub fn new(loads: &Loads) -> Self {
        Self {
            plugged: false,
            stage: Stage::Idle,
            deadline: Instant::NEVER,
            battery_kwh: loads.battery_kwh,
            power_kw: loads.car_amps * SUPPLY_VOLTS / 1000.0,
            charge_kwh: loads.battery_kwh,
            since: Instant::ZERO,
        }
    }

    pub fn is_plugged(&self) -> bool {
        self.plugged
    }

    pub fn is_full(&self) -> bool {
        self.charge_kwh >= self.battery_kwh
    }

    /// Whether it pulls the pilot to state C.
    pub fn is_asking(&self) -> bool {
        matches!(self.stage, Stage::Asking | Stage::Drawing)
    }

    pub fn is_drawing(&self) -> bool {
        matches!(self.stage, Stage::Drawing | Stage::Stopping)
    }

    /// Whether it draws, or is about to.
    pub fn is_active(&self) -> bool {
        self.stage != Stage::Idle
    }

    /// The charge when the current last changed.
    pub fn charge_kwh(&self) -> f64 {
        self.charge_kwh
    }

    /// Connects the car, with this charge if it has been away.
    pub fn plug_in(&mut self, charge_kwh: Option<f64>) {
        if !std::mem::replace(&mut self.plugged, true) {
            self.charge_kwh = charge_kwh.unwrap_or(self.charge_kwh);
        }
    }

    pub fn set_charge(&mut self, now: Instant, share: f64) {
        (self.charge_kwh, self.since) = (share * self.battery_kwh, now);
        if self.stage == Stage::Drawing {
            self.enter(now, Stage::Drawing);
        }
    }

    pub fn unplug(&mut self, now: Instant) {
        self.plugged = false;
        self.enter(now, Stage::Idle);
    }

    /// Follows the supply, the pilot's offer and the passing of time.
    pub fn update(&mut self, now: Instant, supplied: bool, offered: bool) {
        let due = self.deadline <= now;
        let stage = match self.stage {
            _ if !supplied || !self.plugged => Stage::Idle,
            Stage::Idle if offered && !self.is_full() => Stage::Waking,
            Stage::Waking | Stage::Asking if !offered => Stage::Idle,
            Stage::Waking if due => Stage::Asking,
            Stage::Asking if due => Stage::Drawing,
            Stage::Drawing | Stage::Stopping if due => Stage::Idle,
            Stage::Drawing if !offered => Stage::Stopping,
            Stage::Stopping if offered => Stage::Drawing,
            unchanged => unchanged,
        };
        if stage != self.stage {
            self.enter(now, stage);
            // A car that has just stopped may be offered current again already.
            self.update(now, supplied, offered);
        }
    }

    fn enter(&mut self, now: Instant, stage: Stage) {
        if self.stage == Stage::Drawing && self.deadline <= now {
            self.charge_kwh = self.battery_kwh;
        } else if self.is_drawing() {
            let added_kwh = self.power_kw * (now - self.since).as_secs_f64() / 3600.0;
            self.charge_kwh = self.battery_kwh.min(self.charge_kwh + added_kwh);
        }
        (self.stage, self.since) = (stage, now);
        let to_full_s = (self.battery_kwh - self.charge_kwh) / self.power_kw * 3600.0;
        self.deadline = match stage {
            Stage::Idle => Instant::NEVER,
            Stage::Waking => now + WAKE_TIME,
            Stage::Asking => now + ENERGISE_TIME,
            Stage::Drawing => now + Duration::from_secs_f64(to_full_s),
            Stage::Stopping => now + STOP_TIME,
        };
    }
}
