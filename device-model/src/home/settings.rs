//! How a home is built, and what can be done to one.

use std::fmt;

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::Duration;
use sidetwin_sim_core::setting::{Invalid, require};

use super::Season;

/// What the board's one output is connected to. Without power, every wiring passes everything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Wiring {
    /// The pin blocks the pilot. Y and W are open from the moment the pilot lets the car charge
    /// until its current stops.
    #[default]
    Interlocked,
    /// The pin blocks the pilot and opens Y and W, so neither load can run alone while it is high.
    SharedPin,
    /// The pin blocks the pilot, and Y and W have no relay.
    PilotOnly,
}

/// The sizes of the loads and of the breaker that they share.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Loads {
    /// The charging current.
    pub car_amps: f64,
    /// The battery's capacity.
    pub battery_kwh: f64,
    /// The battery's charge when a step plugs the car in.
    pub arrival_percent: f64,
    /// The compressor's running current.
    pub compressor_amps: f64,
    /// The compressor's current as it starts.
    pub inrush_amps: f64,
    /// The breaker's rating.
    pub breaker_amps: f64,
}

impl Default for Loads {
    fn default() -> Self {
        Self {
            car_amps: 30.0,
            battery_kwh: 75.0,
            arrival_percent: 20.0,
            compressor_amps: 25.0,
            inrush_amps: 120.0,
            breaker_amps: 40.0,
        }
    }
}

impl Loads {
    /// Refuses sizes that no home has.
    pub fn validate(&self) -> Result<(), Invalid> {
        require("car_amps", self.car_amps, 1.0..=80.0)?;
        require("battery_kwh", self.battery_kwh, 0.1..=1000.0)?;
        require("arrival_percent", self.arrival_percent, 0.0..=100.0)?;
        require("compressor_amps", self.compressor_amps, 1.0..=100.0)?;
        require("inrush_amps", self.inrush_amps, 1.0..=1000.0)?;
        require("breaker_amps", self.breaker_amps, 1.0..=400.0)
    }
}

/// What answers a call for heat.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Heating {
    /// The compressor.
    #[default]
    HeatPump,
    /// A furnace on a circuit of its own. The board senses the W wire, and has no relay in it.
    Furnace,
}

/// How the loads behave, besides their sizes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Appliances {
    /// From the end of the pilot's offer until the car has stopped drawing.
    pub car_stop_time: Duration,
    /// How long a timer in the outdoor unit holds the compressor off after each stop.
    pub compressor_delay: Duration,
    /// What answers a call for heat.
    pub heating: Heating,
}

impl Default for Appliances {
    fn default() -> Self {
        Self {
            car_stop_time: super::car::STOP_TIME,
            compressor_delay: Duration::ZERO,
            heating: Heating::default(),
        }
    }
}

impl Appliances {
    /// Refuses times that no home has.
    pub fn validate(&self) -> Result<(), Invalid> {
        let times = Duration::ZERO..=Duration::from_hours(1);
        require("car_stop_time", self.car_stop_time, times.clone())?;
        require("compressor_delay", self.compressor_delay, times)
    }
}

/// What all homes of a run have in common.
#[derive(Clone, Copy, Debug, Default)]
pub struct Plan {
    /// How the board is wired in.
    pub wiring: Wiring,
    /// The loads.
    pub loads: Loads,
    /// If set, a thermal model works the thermostat, under this season's weather.
    pub house: Option<Season>,
    /// Whether a driver comes and goes.
    pub commuter: bool,
    /// The local time of day at the start of the run.
    pub start_of_run: Duration,
}

/// One of the two relays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Relay {
    /// The relay in the pilot wire.
    Pilot,
    /// In the Y and W wires.
    Compressor,
}

/// The position of a relay's contacts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Contacts {
    /// The signal gets through.
    Passing,
    /// The signal does not get through.
    Blocking,
}

/// Something done to a home.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// The car arrives and is plugged in.
    PlugIn,
    /// The car is unplugged.
    Unplug,
    /// The car's battery has this percentage from now on.
    Charge(u8),
    /// Sets the Y wire, until a thermal model next switches it.
    Cool(bool),
    /// Sets the W wire, likewise.
    Heat(bool),
    /// Holds the button down for this long.
    Press(Duration),
    /// The Y wire toggles this many times, this far apart.
    Chatter(u32, Duration),
    /// A plugged-in car loses contact this many times, each for this long and this far apart.
    Wiggle(u32, Duration),
    /// A relay's contacts stick.
    Stick(Relay, Contacts),
    /// The relays and the charger's contactor work again, and chatter and wiggle end.
    Repair,
    /// Someone resets the breaker.
    ResetBreaker,
}

/// Something that the car or its charger does, whatever the pilot says.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum CarAction {
    /// A plugged-in car stays in state B until it is plugged in anew.
    Sleep,
    /// A plugged-in car stops for this long.
    Pause(Duration),
    /// From now on the car draws these amps when it is allowed to, even if it is full.
    Draw(f64),
    /// The charger's contactor sticks, until [`Action::Repair`].
    StickContactor(Contacts),
    /// The car wakes, ends its pause and goes back to its usual current.
    Reset,
}

/// Something that happened in a home.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum HomeEvent {
    /// The car's current started or stopped.
    Charging(bool),
    /// The battery is full.
    Full,
    /// The compressor started or stopped.
    Compressor(bool),
    /// The thermal model's thermostat switched.
    Thermostat(bool),
    /// The commuter plugged in, or unplugged.
    Driver(bool),
    /// The breaker tripped.
    Tripped,
}

impl fmt::Display for HomeEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Charging(true) => "the car starts charging",
            Self::Charging(false) => "the car stops charging",
            Self::Full => "the battery is full",
            Self::Compressor(true) => "the compressor starts",
            Self::Compressor(false) => "the compressor stops",
            Self::Thermostat(true) => "the thermostat calls",
            Self::Thermostat(false) => "the thermostat is satisfied",
            Self::Driver(true) => "the driver comes home and plugs in",
            Self::Driver(false) => "the driver unplugs and leaves",
            Self::Tripped => "the breaker trips",
        })
    }
}
