//! The board of one bilateral unit: crystal, H-bridge and motor, battery, watchdog and storage.
//! `docs/reference/bilateral.md` gives the source of each number.

mod battery;
mod motor;

use battery::Battery;
use motor::Motor;
use sidetwin_bilateral::{Direction, Drive};
use sidetwin_sim_core::{Duration, Instant};

use crate::clock::Crystal;

const WATCHDOG: Duration = Duration::from_secs(2);
const ADC_BIAS_MV: f64 = 1650.0;
const ADC_FULL_SCALE_MV: f64 = 3300.0;
const PWM_FULL_SCALE: f64 = 1023.0;

/// What the chip is doing, which decides its current.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Power {
    /// The battery is disconnected or empty.
    Off,
    /// Only the button can wake it.
    DeepSleep,
    /// The chip runs, with light sleep whenever motor and scanner allow.
    Awake,
}

/// The bridge while it drives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bridge {
    /// The direction in which the motor is driven.
    pub direction: Direction,
    /// The share of each PWM period, from 0 to 1.
    pub pwm: f64,
    until: Instant,
}

/// One board. Call [`Self::advance`] before anything else at each instant.
#[derive(Debug)]
pub struct Board {
    /// The stored record.
    pub record: Vec<u8>,
    /// Whether the back-EMF's ADC channel works.
    pub has_sense: bool,
    now: Instant,
    power: Power,
    since: Instant,
    scanning: bool,
    crystal: Crystal,
    fed_at: Instant,
    retained: u32,
    recovered: Option<u32>,
    bridge: Option<Bridge>,
    motor: Motor,
    battery: Battery,
}

impl Board {
    /// A board without power.
    pub fn new(record: Vec<u8>, capacity_mah: u32, percent: f64, drift_ppm: i32) -> Self {
        let mut crystal = Crystal::default();
        crystal.set_drift(Instant::ZERO, drift_ppm);
        Self {
            record,
            has_sense: true,
            now: Instant::ZERO,
            power: Power::Off,
            since: Instant::ZERO,
            scanning: false,
            crystal,
            fed_at: Instant::ZERO,
            retained: 0,
            recovered: None,
            bridge: None,
            motor: Motor::default(),
            battery: Battery::new(capacity_mah, percent),
        }
    }

    /// When the bridge's timer fires, the watchdog bites, or the charge shows another percent.
    pub fn deadline(&self) -> Instant {
        let bridge_at = self.bridge.map_or(Instant::NEVER, |bridge| bridge.until);
        bridge_at.min(self.watchdog_at()).min(self.battery.next_percent_at())
    }

    /// Moves on to `now`, which is not past the deadline.
    pub fn advance(&mut self, now: Instant) {
        self.now = now;
        if self.bridge.is_some_and(|bridge| now >= bridge.until) {
            self.coast();
        }
        if now >= self.battery.next_percent_at() {
            self.draw();
        }
    }

    /// Sets the battery's load by the present state.
    fn draw(&mut self) {
        let chip_ma = match self.power {
            Power::Off => 0.0,
            Power::DeepSleep => 0.2,
            Power::Awake if self.bridge.is_some() || self.scanning => 50.0,
            Power::Awake => 27.5,
        };
        self.battery.draw(self.now, chip_ma + self.motor.current_ma());
    }

    /// What the chip is doing.
    pub fn power(&self) -> Power {
        self.power
    }

    /// Puts the chip in this state from a reset, and says how long it had been in deep sleep.
    pub fn reset(&mut self, power: Power) -> Duration {
        let slept =
            if self.power == Power::DeepSleep { self.now - self.since } else { Duration::ZERO };
        let is_watchdog = power == Power::Awake && self.now >= self.watchdog_at();
        self.recovered = is_watchdog.then_some(self.retained);
        self.retained = self.recovered.unwrap_or(0);
        (self.power, self.since, self.fed_at, self.scanning) = (power, self.now, self.now, false);
        self.crystal.reset(self.now, Duration::ZERO);
        self.coast();
        slept
    }

    /// Writes the word of memory that outlasts a watchdog reset, and no other.
    pub fn retain(&mut self, word: u32) {
        self.retained = word;
    }

    /// That word as it was at the last reset, if the watchdog caused it.
    pub fn recovered(&self) -> Option<u32> {
        self.recovered
    }

    /// The chip's uptime.
    pub fn uptime_us(&self) -> i64 {
        self.crystal.count_us(self.now) as i64
    }

    /// When the uptime reaches this, or now if it has.
    pub fn reaches(&self, uptime_us: i64) -> Instant {
        match uptime_us {
            i64::MAX => Instant::NEVER,
            _ => self.crystal.reaches_us(uptime_us.max(0) as u64).unwrap_or(self.now).max(self.now),
        }
    }

    /// When the watchdog was last fed.
    pub fn fed_at(&self) -> Instant {
        self.fed_at
    }

    /// Feeds it.
    pub fn feed_watchdog(&mut self) {
        self.fed_at = self.now;
    }

    /// When it resets the chip, unless it is fed.
    pub fn watchdog_at(&self) -> Instant {
        if self.power == Power::Awake { self.fed_at + WATCHDOG } else { Instant::NEVER }
    }

    /// Says whether the receiver keeps the chip from light sleep.
    pub fn set_scanning(&mut self, scanning: bool) {
        self.scanning = scanning;
        self.draw();
    }

    /// The bridge, if it drives.
    pub fn bridge(&self) -> Option<Bridge> {
        self.bridge
    }

    /// Starts a pulse.
    pub fn drive(&mut self, drive: Drive) {
        let pwm = (f64::from(drive.compare) / PWM_FULL_SCALE).min(1.0);
        let until = self.reaches(drive.until_us);
        self.bridge = Some(Bridge { direction: drive.direction, pwm, until });
        self.motor.apply(self.now, if drive.direction == Direction::Forward { pwm } else { -pwm });
        self.draw();
    }

    /// Ends one.
    pub fn coast(&mut self) {
        if self.bridge.take().is_some() {
            self.motor.apply(self.now, 0.0);
        }
        self.draw();
    }

    /// Holds the rotor still, or lets it go.
    pub fn set_jammed(&mut self, jammed: bool) {
        self.motor.set_jammed(self.now, jammed);
        self.draw();
    }

    /// Whether the motor is jammed.
    pub fn is_jammed(&self) -> bool {
        self.motor.jammed
    }

    /// The summing network's output.
    pub fn back_emf_adc_mv(&self) -> Option<u16> {
        let adc_mv = ADC_BIAS_MV + self.motor.back_emf_mv(self.now) / 2.0;
        self.has_sense.then_some(adc_mv.clamp(0.0, ADC_FULL_SCALE_MV).round() as u16)
    }

    /// The voltage at the battery's terminals.
    pub fn battery_mv(&self) -> u16 {
        self.battery.terminal_mv(self.now, self.motor.current_ma())
    }

    /// The battery's charge, rounded up, so that only an empty one shows 0.
    pub fn battery_percent(&self) -> u8 {
        self.battery.percent(self.now)
    }

    /// Swaps it for one with this charge.
    pub fn set_battery(&mut self, percent: f64) {
        self.battery.set_percent(self.now, percent);
    }
}
