//! Pulses, their dead time, and what to do about a stall.

use crate::settings::DEAD_TIME_US;
use crate::{Direction, Drive, MS, NEVER, Port, Settings};

/// Nobody would feel less.
pub(crate) const SHORTEST_PULSE_US: i64 = 5 * MS;
const PWM_FULL_SCALE: u32 = 1023;
const ADC_BIAS_MV: u16 = 1650;
/// The coast before a reading, unless the next pulse comes sooner.
const SENSE_AFTER_US: i64 = 10 * MS;
const SETTLE_US: i64 = 100 * MS;
/// A weaker or shorter pulse cannot be told from a stall.
const JUDGED_FROM: (u8, i64) = (15, 24 * MS);
/// The thresholds hold at this intensity. Both voltages grow with it, so they are scaled.
const REFERENCE_PERCENT: u32 = 75;
const STALL_EMF_MV: u32 = 1000;
const STALL_SAG_MV: u32 = 300;

/// A pulse that is due.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pulse {
    pub settings: Settings,
    pub direction: Direction,
    /// The best estimate of its turn's start.
    pub due_us: i64,
    /// The time by which the pulse must be over.
    pub limit_us: i64,
}

/// What the motor has shown of itself since the boot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Health {
    /// The motor turns.
    #[default]
    Fine,
    /// The motor stalled, and is tried at half the intensity.
    Retrying,
    /// The motor stalled again, and the light stands in for it.
    Failed,
}

impl Health {
    /// In the order of the variants.
    pub const NAMES: [&str; 3] = ["fine", "retrying", "failed"];
}

/// A pulse that has started.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Running {
    pub pulse: Pulse,
    pub pwm_percent: u8,
    pub until_us: i64,
    /// When it is judged, if it is.
    sense_us: i64,
    /// The battery before it, if the back-EMF cannot be read.
    unloaded_mv: Option<u16>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Motor {
    pub health: Health,
    pub back_emf_mv: u16,
    pub last: Option<Running>,
    waiting: Option<Pulse>,
    ready_us: i64,
    sense_failed: bool,
}

impl Motor {
    pub fn request(&mut self, pulse: Pulse) {
        self.waiting = Some(pulse);
    }

    /// Ends the present pulse, and forgets the next.
    pub fn cut(&mut self, now_us: i64, port: &mut impl Port) {
        port.coast();
        self.waiting = None;
        if self.last.take().is_some_and(|last| now_us < last.until_us) {
            self.ready_us = now_us + DEAD_TIME_US;
        }
    }

    /// From when the battery has no motor on it.
    pub fn idle_from_us(&self) -> i64 {
        self.last.map_or(0, |last| last.until_us)
    }

    pub fn deadline_us(&self) -> i64 {
        let start_us = self.waiting.map_or(NEVER, |_| self.ready_us);
        start_us.min(self.last.map_or(NEVER, |last| last.sense_us))
    }

    /// Judges the last pulse when that is due. True for a stall.
    pub fn sense(&mut self, now_us: i64, port: &mut impl Port) -> bool {
        let is_due = now_us >= self.deadline_us();
        let Some(last) = self.last.as_mut().filter(|last| is_due && last.sense_us != NEVER) else {
            return false;
        };
        // A late task finds the motor run down, or the battery unloaded, and learns nothing.
        let in_time = now_us < core::mem::replace(&mut last.sense_us, NEVER) + SENSE_AFTER_US;
        let scaled = |limit_mv: u32| limit_mv * u32::from(last.pwm_percent) / REFERENCE_PERCENT;
        let stalled = match last.unloaded_mv {
            _ if !in_time => return false,
            Some(mv) => u32::from(mv.saturating_sub(port.battery_mv())) > scaled(STALL_SAG_MV),
            None => {
                let Some(adc_mv) = port.back_emf_adc_mv() else {
                    self.sense_failed = true;
                    return false;
                };
                self.back_emf_mv = adc_mv.abs_diff(ADC_BIAS_MV).saturating_mul(2);
                u32::from(self.back_emf_mv) < scaled(STALL_EMF_MV)
            }
        };
        self.health = match self.health {
            _ if !stalled => Health::Fine,
            Health::Fine => Health::Retrying,
            _ => Health::Failed,
        };
        if stalled {
            port.coast();
            self.ready_us = now_us + SETTLE_US;
        }
        stalled
    }

    /// Starts the waiting pulse, if the bridge is ready and enough of its turn is left.
    pub fn start(&mut self, now_us: i64, port: &mut impl Port) -> Option<Running> {
        let pulse = self.waiting.take_if(|_| now_us >= self.ready_us)?;
        let until_us = pulse.limit_us.min(now_us + pulse.settings.pulse_us());
        if until_us - now_us < SHORTEST_PULSE_US {
            return None;
        }
        let pwm_percent = match self.health {
            Health::Fine => pulse.settings.pwm_percent,
            Health::Retrying => pulse.settings.pwm_percent.div_ceil(2),
            Health::Failed => 0,
        };
        // At half the intensity, a motor that was judged once must be judged again.
        let is_strong = pulse.settings.pwm_percent >= JUDGED_FROM.0 && pwm_percent > 0;
        let unloaded_mv = self.sense_failed.then(|| port.battery_mv());
        let sense_us = match unloaded_mv {
            _ if !is_strong || until_us - now_us < JUDGED_FROM.1 => NEVER,
            Some(_) => until_us - SENSE_AFTER_US,
            None => until_us + SENSE_AFTER_US,
        };
        if pwm_percent > 0 {
            let compare = (u32::from(pwm_percent) * PWM_FULL_SCALE / 100) as u16;
            port.drive(Drive { direction: pulse.direction, compare, until_us });
        }
        self.ready_us = until_us + DEAD_TIME_US;
        self.last = Some(Running { pulse, pwm_percent, until_us, sense_us, unloaded_mv });
        self.last
    }
}
