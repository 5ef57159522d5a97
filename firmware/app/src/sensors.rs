//! The pilot, the current clamp and the thermostat wires.

use sidetwin_protocol::telemetry::{Pilot, flag};

use crate::platform::{ABSENT, ADC_CLAMP, ADC_PILOT, PIN_COOL, PIN_HEAT, Platform};
use crate::timer::Timer;
use crate::tuning::tuning;

/// One look at the inputs.
#[derive(Clone, Copy, Default)]
pub struct Readings {
    pub pilot: Pilot,
    pub pilot_mv: u16,
    /// `None` if the board has no clamp, or it cannot be read.
    pub current_ma: Option<u16>,
    /// The heat and cool bits of the flags byte. An unreadable wire counts as silent.
    pub calls: u8,
    pub adc_failed: bool,
    pub pin_failed: bool,
}

impl Readings {
    pub fn current_flows(&self) -> bool {
        self.current_ma.is_some_and(|current_ma| current_ma > tuning().current_on_ma)
    }
}

#[derive(Default)]
pub struct Sensors {
    simulated: Pilot,
    pub simulation: Timer,
}

impl Sensors {
    /// Pretends for ten seconds that the pilot is in this state.
    pub fn simulate(&mut self, now_ms: u32, pilot: Pilot) {
        self.simulated = pilot;
        self.simulation.start(now_ms, tuning().simulation_ms);
    }

    pub fn read(&mut self, platform: &mut impl Platform, now_ms: u32) -> Readings {
        let pilot_mv = platform.adc_read_mv(ADC_PILOT);
        let clamp_mv = platform.adc_read_mv(ADC_CLAMP);
        let (heat, cool) = (platform.gpio_get(PIN_HEAT), platform.gpio_get(PIN_COOL));
        self.simulation.expire(now_ms);
        let (pilot, shown_mv) = if self.simulation.is_running() {
            (self.simulated, self.simulated.nominal_mv())
        } else {
            (classify(pilot_mv), u16::try_from(pilot_mv).unwrap_or(0))
        };
        Readings {
            pilot,
            pilot_mv: shown_mv,
            current_ma: u16::try_from(clamp_mv).ok().map(current_ma),
            calls: (u8::from(heat > 0) * flag::HEAT) | (u8::from(cool > 0) * flag::COOL),
            // Every board has the pilot and the cool call; the others may be absent.
            adc_failed: pilot_mv < 0 || (clamp_mv < 0 && clamp_mv != ABSENT),
            pin_failed: cool < 0 || (heat < 0 && heat != ABSENT),
        }
    }
}

fn classify(pilot_mv: i32) -> Pilot {
    let tuned = tuning();
    match u16::try_from(pilot_mv) {
        Ok(mv) if mv <= tuned.state_d_above_mv => Pilot::E,
        Ok(mv) if mv <= tuned.state_c_above_mv => Pilot::D,
        Ok(mv) if mv <= tuned.state_b_above_mv => Pilot::C,
        Ok(mv) if mv <= tuned.state_a_above_mv => Pilot::B,
        Ok(mv) if mv <= tuned.full_scale_mv => Pilot::A,
        _ => Pilot::Unknown,
    }
}

fn current_ma(clamp_mv: u16) -> u16 {
    let tuned = tuning();
    let current_ma =
        u32::from(clamp_mv) * u32::from(tuned.clamp_full_scale_ma) / u32::from(tuned.full_scale_mv);
    u16::try_from(current_ma).unwrap_or(u16::MAX)
}
