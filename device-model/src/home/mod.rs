//! What the board is wired to: charger, car, thermostat, compressor, relays and breaker.

mod breaker;
mod car;
mod commuter;
mod compressor;
mod house;
mod settings;

use sidetwin_protocol::telemetry::Pilot;
use sidetwin_sim_core::{Agenda, Duration, Instant, prefetch};

pub use house::Season;
pub use settings::{
    Action, Appliances, CarAction, Contacts, Heating, HomeEvent, Loads, Plan, Relay, Wiring,
};

use crate::board::Inputs;
use breaker::Breaker;
use car::Car;
use commuter::{Commuter, Trip};
use compressor::Compressor;
use house::House;

/// The clamp gives 3.3 V at 30 A.
const CLAMP_MV_PER_AMP: f64 = 110.0;

/// The next move of a fault that repeats.
enum Repeat {
    Chatter {
        toggles: u32,
        every: Duration,
    },
    /// An even number of edges to go means that the plug comes out next.
    Wiggle {
        edges: u32,
        every: Duration,
    },
}

/// One home. Its methods add what happens to `out`.
pub struct Home {
    wiring: Wiring,
    loads: Loads,
    heating: Heating,
    car: Car,
    interruptions: u32,
    compressor: Compressor,
    breaker: Breaker,
    house: Option<Box<House>>,
    commuter: Option<Box<Commuter>>,
    repeats: Agenda<Repeat>,
    /// Whether a wiggle has the plug out.
    has_loose_plug: bool,
    heat: bool,
    cool: bool,
    /// `NEVER` while the button is up.
    release_at: Instant,
    stuck: [Option<Contacts>; 2],
    board_powered: bool,
    pin_high: bool,
    deadline: Instant,
}

impl Home {
    /// Home number `number`: no car, no call, and the board without power.
    pub fn new(plan: &Plan, seed: u64, number: u32) -> Self {
        Self {
            wiring: plan.wiring,
            loads: plan.loads,
            heating: Heating::default(),
            car: Car::new(&plan.loads),
            interruptions: 0,
            compressor: Compressor::new(),
            breaker: Breaker::new(plan.loads.breaker_amps),
            house: plan
                .house
                .map(|season| House::new(season, plan.start_of_run, seed, number).into()),
            commuter: plan.commuter.then(|| Commuter::new(plan.start_of_run, seed, number).into()),
            repeats: Agenda::default(),
            has_loose_plug: false,
            heat: false,
            cool: false,
            release_at: Instant::NEVER,
            stuck: [None; 2],
            board_powered: false,
            pin_high: false,
            deadline: Instant::ZERO,
        }
    }

    /// The same home, with loads that behave in this way. Call it before the first use.
    pub fn with_appliances(mut self, appliances: Appliances) -> Self {
        self.car.stop_time = appliances.car_stop_time;
        self.compressor.delay = appliances.compressor_delay;
        self.heating = appliances.heating;
        self
    }

    /// How often the current has stopped though neither the car nor its driver chose that.
    pub fn interruptions(&self) -> u32 {
        self.interruptions
    }

    /// How often the compressor has started.
    pub fn compressor_starts(&self) -> u32 {
        self.compressor.starts
    }

    /// Whether a car is there, even if its plug has lost contact for the moment.
    pub fn has_car(&self) -> bool {
        self.car.is_plugged() || self.has_loose_plug
    }

    /// Whether the wiring has this relay.
    pub fn has_relay(&self, relay: Relay) -> bool {
        relay == Relay::Pilot || self.wiring != Wiring::PilotOnly
    }

    /// Whether the car is plugged in.
    pub fn is_plugged(&self) -> bool {
        self.car.is_plugged()
    }

    /// Whether current flows to the car.
    pub fn is_charging(&self) -> bool {
        self.car.is_drawing()
    }

    /// The battery's charge when its current last changed.
    pub fn battery_percent(&self) -> f64 {
        100.0 * self.car.charge_kwh() / self.loads.battery_kwh
    }

    /// Whether the compressor runs.
    pub fn is_compressor_running(&self) -> bool {
        self.compressor.is_running()
    }

    /// Whether the breaker is open.
    pub fn is_tripped(&self) -> bool {
        self.breaker.tripped
    }

    /// The current through the breaker.
    pub fn amps(&self) -> f64 {
        self.car.amps() + self.compressor.amps(&self.loads)
    }

    /// The indoor and outdoor temperatures at the thermal model's last event.
    pub fn temperatures_c(&self) -> Option<(f64, f64)> {
        self.house.as_ref().map(|house| (house.indoor_c, house.outdoor_c))
    }

    /// The state of the pilot wire at the board.
    pub fn pilot(&self) -> Pilot {
        match () {
            () if self.breaker.tripped => Pilot::E,
            () if !self.car.is_plugged() => Pilot::A,
            () if self.car.is_asking() => Pilot::C,
            () => Pilot::B,
        }
    }

    /// The levels at the board's inputs.
    pub fn inputs(&self) -> Inputs {
        Inputs {
            pilot_mv: self.pilot().nominal_mv(),
            clamp_mv: (self.car.amps() * CLAMP_MV_PER_AMP) as u16,
            heat: self.heat,
            cool: self.cool,
            button: self.release_at != Instant::NEVER,
        }
    }

    /// When [`Home::advance`] next has work.
    pub fn deadline(&self) -> Instant {
        self.deadline
    }

    /// Asks the processor to fetch what the home keeps on the heap into its cache.
    #[doc(hidden)]
    pub fn prefetch(&self) {
        if let Some(house) = &self.house {
            prefetch::value(&**house);
        }
        if let Some(commuter) = &self.commuter {
            prefetch::value(&commuter.deadline);
        }
    }

    /// Follows the board's supply and its pin.
    pub fn drive(&mut self, now: Instant, powered: bool, pin_high: bool) {
        if (powered, pin_high) != (self.board_powered, self.pin_high) {
            (self.board_powered, self.pin_high, self.deadline) = (powered, pin_high, now);
        }
    }

    /// Does something to the home. Its effects follow at the next `advance`.
    pub fn act(&mut self, now: Instant, action: Action, out: &mut Vec<HomeEvent>) {
        self.deadline = now;
        match action {
            Action::PlugIn => {
                self.end_wiggle();
                self.car.plug_in(Some(self.loads.battery_kwh * self.loads.arrival_percent / 100.0));
            }
            Action::Charge(percent) => self.car.set_charge(now, f64::from(percent) / 100.0),
            Action::Unplug => {
                self.end_wiggle();
                self.unplug(now, out);
            }
            Action::Cool(on) => self.cool = on,
            Action::Heat(on) => self.heat = on,
            Action::Press(length) => self.release_at = now + length,
            Action::Chatter(toggles, every) => {
                self.repeats.push(now, Repeat::Chatter { toggles, every })
            }
            Action::Wiggle(times, every) => {
                self.end_wiggle();
                if self.car.is_plugged() {
                    let edges = 2 * times.min(u32::MAX / 2);
                    self.repeats.push(now, Repeat::Wiggle { edges, every });
                }
            }
            Action::Stick(relay, contacts) => self.stuck[relay as usize] = Some(contacts),
            Action::Repair => {
                self.end_wiggle();
                (self.stuck, self.repeats) = ([None; 2], Agenda::default());
                self.car.stuck_contactor = None;
            }
            Action::ResetBreaker => self.breaker.tripped = false,
        }
    }

    /// Makes the car or its charger do something. Its effects follow at the next `advance`.
    pub fn act_on_car(&mut self, now: Instant, action: CarAction) {
        self.deadline = now;
        self.car.act(now, action);
    }

    /// Stops a wiggle, with the plug in.
    fn end_wiggle(&mut self) {
        self.has_loose_plug = false;
        self.repeats.retain(|repeat| {
            let wiggle = matches!(repeat, Repeat::Wiggle { .. });
            if wiggle {
                self.car.plug_in(None);
            }
            !wiggle
        });
    }

    fn unplug(&mut self, now: Instant, out: &mut Vec<HomeEvent>) {
        if self.car.is_drawing() {
            out.push(HomeEvent::Charging(false));
        }
        self.car.unplug(now);
    }

    /// Brings everything up to `now`.
    pub fn advance(&mut self, now: Instant, out: &mut Vec<HomeEvent>) {
        if self.release_at <= now {
            self.release_at = Instant::NEVER;
        }
        if self.breaker.trip_at <= now {
            self.breaker.tripped = true;
            out.push(HomeEvent::Tripped);
        }
        self.advance_repeats(now, out);
        self.advance_driver(now, out);
        self.advance_house(now, out);
        self.advance_loads(now, out);
        // The house must learn at once of a compressor that has started or stopped.
        let conditioned = self.is_conditioned();
        if let Some(house) = self.house.as_mut().filter(|house| house.deadline() > now) {
            house.update(now, conditioned);
        }
        self.deadline = (self.car.deadline().min(self.compressor.deadline))
            .min(self.breaker.trip_at.min(self.release_at).min(self.repeats.deadline()))
            .min(self.house.as_ref().map_or(Instant::NEVER, |house| house.deadline()))
            .min(self.commuter.as_ref().map_or(Instant::NEVER, |commuter| commuter.deadline));
    }

    fn advance_repeats(&mut self, now: Instant, out: &mut Vec<HomeEvent>) {
        while let Some(repeat) = self.repeats.pop_due(now) {
            match repeat {
                Repeat::Chatter { toggles: 0, .. } | Repeat::Wiggle { edges: 0, .. } => {}
                Repeat::Chatter { toggles, every } => {
                    self.cool = !self.cool;
                    self.repeats.push(now + every, Repeat::Chatter { toggles: toggles - 1, every });
                }
                Repeat::Wiggle { edges, every } => {
                    self.has_loose_plug = edges.is_multiple_of(2);
                    if self.has_loose_plug {
                        self.interruptions += u32::from(self.car.is_drawing());
                        self.unplug(now, out)
                    } else {
                        self.car.plug_in(None)
                    }
                    self.repeats.push(now + every, Repeat::Wiggle { edges: edges - 1, every });
                }
            }
        }
    }

    fn advance_driver(&mut self, now: Instant, out: &mut Vec<HomeEvent>) {
        while let Some(commuter) =
            self.commuter.as_mut().filter(|commuter| commuter.deadline <= now)
        {
            let trip = commuter.travel();
            out.push(HomeEvent::Driver(matches!(trip, Trip::Returns { .. })));
            self.end_wiggle();
            match trip {
                Trip::Leaves => self.unplug(now, out),
                Trip::Returns { used_kwh } => {
                    self.car.plug_in(Some((self.car.charge_kwh() - used_kwh).max(0.0)))
                }
            }
        }
    }

    /// Whether the house is being heated in winter, or cooled in summer.
    fn is_conditioned(&self) -> bool {
        let is_winter = self.house.as_ref().is_some_and(|house| house.season == Season::Winter);
        match self.heating {
            Heating::Furnace if is_winter => self.heat,
            _ => self.compressor.is_running(),
        }
    }

    fn advance_house(&mut self, now: Instant, out: &mut Vec<HomeEvent>) {
        let conditioned = self.is_conditioned();
        let Some(house) = &mut self.house else { return };
        let was_calling = house.calling;
        house.update(now, conditioned);
        if house.calling != was_calling {
            *if house.season == Season::Summer { &mut self.cool } else { &mut self.heat } =
                house.calling;
            out.push(HomeEvent::Thermostat(house.calling));
        }
    }

    fn blocks(&self, relay: Relay, driven: bool) -> bool {
        self.stuck[relay as usize].map_or(driven, |contacts| contacts == Contacts::Blocking)
    }

    /// Whether a relay interrupts its wire.
    pub fn is_open(&self, relay: Relay) -> bool {
        match (relay, self.wiring) {
            (Relay::Pilot, _) | (_, Wiring::SharedPin) => self.blocks(relay, self.pin_high),
            (_, Wiring::Interlocked) => {
                self.blocks(relay, self.board_powered && self.car.is_active())
            }
            (_, Wiring::PilotOnly) => false,
        }
    }

    fn advance_loads(&mut self, now: Instant, out: &mut Vec<HomeEvent>) {
        let before = (self.car.is_drawing(), self.car.is_full(), self.compressor.is_running());
        let supplied = !self.breaker.tripped;
        self.car.update(now, supplied, !self.is_open(Relay::Pilot));
        let call_blocked = self.is_open(Relay::Compressor);
        let called = self.cool || (self.heat && self.heating == Heating::HeatPump);
        self.compressor.update(now, supplied && called && !call_blocked);
        self.breaker.carry(now, self.amps());

        let (charging, full, running) =
            (self.car.is_drawing(), self.car.is_full(), self.compressor.is_running());
        if full && !before.1 {
            out.push(HomeEvent::Full);
        }
        if charging != before.0 {
            self.interruptions += u32::from(!charging && self.car.wants_current());
            out.push(HomeEvent::Charging(charging));
        }
        if running != before.2 {
            out.push(HomeEvent::Compressor(running));
        }
    }
}
