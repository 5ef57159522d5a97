//! A car on a J1772 charger. J1772 allows each reaction 3 s; these times are assumed within that.

use sidetwin_sim_core::{Duration, Instant};

use super::{CarAction, Contacts, Loads};

/// From an offer of current until the car asks for it, in state C.
const WAKE_TIME: Duration = Duration::from_secs(1);
/// From state C until the charger's contactor has closed.
const ENERGISE_TIME: Duration = Duration::from_secs(2);
/// From the end of the offer until the car has stopped drawing.
pub(super) const STOP_TIME: Duration = Duration::from_secs(2);
const SUPPLY_VOLTS: f64 = 240.0;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Idle,
    Waking,
    Asking,
    Drawing,
    Stopping,
    /// In state C, without current.
    Starved,
    /// In state B, with current through a welded contactor.
    Forced,
}

pub(super) struct Car {
    plugged: bool,
    stage: Stage,
    /// When the stage ends by itself; for `Drawing` and `Forced`, when the battery is full.
    deadline: Instant,
    pub stop_time: Duration,
    battery_kwh: f64,
    usual_amps: f64,
    /// A current that it draws even when it is full.
    chosen_amps: Option<f64>,
    asleep: bool,
    /// `NEVER` unless it pauses.
    resume_at: Instant,
    pub stuck_contactor: Option<Contacts>,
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
            stop_time: STOP_TIME,
            usual_amps: loads.car_amps,
            chosen_amps: None,
            asleep: false,
            resume_at: Instant::NEVER,
            stuck_contactor: None,
            charge_kwh: loads.battery_kwh,
            since: Instant::ZERO,
        }
    }

    pub fn deadline(&self) -> Instant {
        self.deadline.min(self.resume_at)
    }

    pub fn is_plugged(&self) -> bool {
        self.plugged
    }

    pub fn is_full(&self) -> bool {
        self.charge_kwh >= self.battery_kwh
    }

    /// Whether it pulls the pilot to state C.
    pub fn is_asking(&self) -> bool {
        matches!(self.stage, Stage::Asking | Stage::Drawing | Stage::Starved)
    }

    pub fn is_drawing(&self) -> bool {
        matches!(self.stage, Stage::Drawing | Stage::Stopping | Stage::Forced)
    }

    pub fn amps(&self) -> f64 {
        if self.is_drawing() { self.wanted_amps() } else { 0.0 }
    }

    /// Whether it would draw, if nothing outside it stood in the way.
    pub fn wants_current(&self) -> bool {
        self.plugged && !self.is_resting() && self.has_room() && self.wanted_amps() > 0.0
    }

    fn wanted_amps(&self) -> f64 {
        self.chosen_amps.unwrap_or(self.usual_amps)
    }

    fn power_kw(&self) -> f64 {
        self.wanted_amps() * SUPPLY_VOLTS / 1000.0
    }

    fn has_room(&self) -> bool {
        !self.is_full() || self.chosen_amps.is_some()
    }

    fn is_resting(&self) -> bool {
        self.asleep || self.resume_at != Instant::NEVER
    }

    /// Whether it draws until it is full.
    fn is_filling(&self) -> bool {
        matches!(self.stage, Stage::Drawing | Stage::Forced)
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
        if self.is_filling() {
            self.enter(now, self.stage);
        }
    }

    pub fn unplug(&mut self, now: Instant) {
        (self.plugged, self.asleep, self.resume_at) = (false, false, Instant::NEVER);
        self.enter(now, Stage::Idle);
    }

    pub fn act(&mut self, now: Instant, action: CarAction) {
        match action {
            CarAction::Sleep => self.asleep = self.plugged,
            CarAction::Pause(time) if self.plugged => self.resume_at = now + time,
            CarAction::Pause(_) => {}
            CarAction::Draw(amps) => self.choose_amps(now, Some(amps)),
            CarAction::StickContactor(contacts) => self.stuck_contactor = Some(contacts),
            CarAction::Reset => {
                (self.asleep, self.resume_at) = (false, Instant::NEVER);
                self.choose_amps(now, None);
            }
        }
    }

    fn choose_amps(&mut self, now: Instant, amps: Option<f64>) {
        if amps != self.chosen_amps {
            self.add_charge(now);
            self.chosen_amps = amps;
            if self.is_filling() {
                self.deadline = self.full_at(now);
            }
        }
    }

    /// Follows the supply, the pilot's offer and the passing of time.
    pub fn update(&mut self, now: Instant, supplied: bool, offered: bool) {
        if self.resume_at <= now {
            self.resume_at = Instant::NEVER;
        }
        if self.deadline <= now && self.is_filling() && self.chosen_amps.is_some() {
            self.enter(now, self.stage);
        }
        let due = self.deadline <= now;
        let starved = self.stuck_contactor == Some(Contacts::Blocking) || self.wanted_amps() == 0.0;
        let welded = self.stuck_contactor == Some(Contacts::Passing) && !starved;
        let stage = match self.stage {
            _ if !supplied || !self.plugged || self.is_resting() => Stage::Idle,
            Stage::Idle if offered && self.has_room() => Stage::Waking,
            Stage::Idle if welded && self.has_room() => Stage::Forced,
            Stage::Waking | Stage::Asking | Stage::Starved if !offered => Stage::Idle,
            Stage::Waking if due => Stage::Asking,
            Stage::Asking if due => Stage::Drawing,
            Stage::Drawing | Stage::Stopping | Stage::Forced if due => Stage::Idle,
            Stage::Drawing if starved => Stage::Starved,
            Stage::Starved if !starved => Stage::Asking,
            Stage::Drawing if !offered => Stage::Stopping,
            Stage::Stopping | Stage::Forced if offered => Stage::Drawing,
            Stage::Stopping if starved => Stage::Idle,
            Stage::Stopping if welded => Stage::Forced,
            Stage::Forced if !welded => Stage::Idle,
            unchanged => unchanged,
        };
        if stage != self.stage {
            self.enter(now, stage);
            // A car that has just stopped may be offered current again already.
            self.update(now, supplied, offered);
        }
    }

    /// Brings the charge up to `now`.
    fn add_charge(&mut self, now: Instant) {
        if self.is_filling() && self.deadline <= now {
            self.charge_kwh = self.battery_kwh;
        } else if self.is_drawing() {
            let added_kwh = self.power_kw() * (now - self.since).as_secs_f64() / 3600.0;
            self.charge_kwh = self.battery_kwh.min(self.charge_kwh + added_kwh);
        }
        self.since = now;
    }

    fn full_at(&self, now: Instant) -> Instant {
        if self.chosen_amps.is_some_and(|amps| amps == 0.0 || self.is_full()) {
            return Instant::NEVER;
        }
        let to_full_s = (self.battery_kwh - self.charge_kwh) / self.power_kw() * 3600.0;
        now + Duration::from_secs_f64(to_full_s)
    }

    fn enter(&mut self, now: Instant, stage: Stage) {
        self.add_charge(now);
        self.stage = stage;
        self.deadline = match stage {
            Stage::Idle | Stage::Starved => Instant::NEVER,
            Stage::Waking => now + WAKE_TIME,
            Stage::Asking => now + ENERGISE_TIME,
            Stage::Drawing | Stage::Forced => self.full_at(now),
            Stage::Stopping => now + self.stop_time,
        };
    }
}
