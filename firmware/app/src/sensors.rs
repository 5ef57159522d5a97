//! The pilot, the current clamp and the thermostat wires.
//!
//! One sample is enough to keep an analog input's state. To leave it, a burst of samples must lie
//! beyond the hysteresis, in two polls in a row.

use sidetwin_protocol::telemetry::{Pilot, flag};

use crate::debounce::Debounced;
use crate::platform::{ABSENT, ADC_CLAMP, ADC_PILOT, PIN_COOL, PIN_HEAT, Platform};
use crate::timer::Timer;
use crate::tuning::tuning;

const BURST_SAMPLES: i32 = 16;

/// The inputs, as far as they count.
#[derive(Clone, Copy, Default)]
pub struct Readings {
    pub pilot: Pilot,
    pub pilot_mv: u16,
    /// `None` if the board has no clamp, or it cannot be read.
    pub current_ma: Option<u16>,
    pub current_flows: bool,
    /// The heat and cool bits of the flags byte. An unreadable wire counts as silent.
    pub calls: u8,
    /// The same bits before debouncing, which would hide chatter.
    pub raw_calls: u8,
    pub simulated: bool,
    pub adc_failed: bool,
    pub pin_failed: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Clamp {
    #[default]
    Unreadable,
    Idle,
    Flowing,
}

/// Samples of one channel, taken back to back.
struct Burst {
    mean_mv: i32,
    /// Negative if any sample failed.
    lowest_mv: i32,
    /// How many samples would mean that no current flows.
    idle_samples: i32,
}

impl Burst {
    fn take(platform: &mut impl Platform, channel: i32) -> Self {
        let (mut sum_mv, mut lowest_mv, mut idle_samples) = (0i32, i32::MAX, 0);
        for _ in 0..BURST_SAMPLES {
            let sample_mv = platform.adc_read_mv(channel);
            sum_mv = sum_mv.wrapping_add(sample_mv);
            lowest_mv = lowest_mv.min(sample_mv);
            idle_samples += i32::from(current_ma(sample_mv) <= tuning().current_off_ma);
        }
        Self { mean_mv: sum_mv / BURST_SAMPLES, lowest_mv, idle_samples }
    }
}

#[derive(Default)]
pub struct Sensors {
    pilot: Debounced<Pilot>,
    /// The latest value that agreed with the state, so that no report contradicts itself.
    pilot_mv: u16,
    clamp: Debounced<Clamp>,
    /// Kept as `pilot_mv` is.
    current_ma: u16,
    calls: Debounced<u8>,
    simulated: Pilot,
    pub simulation: Timer,
}

impl Sensors {
    /// Pretends for ten seconds that the pilot is in this state.
    pub fn simulate(&mut self, now_ms: u32, pilot: Pilot) {
        self.simulated = pilot;
        self.simulation.start(now_ms, tuning().simulation_ms);
    }

    /// While `booting` there is no earlier state to keep, so every reading counts at once.
    pub fn read(&mut self, platform: &mut impl Platform, now_ms: u32, booting: bool) -> Readings {
        let pilot_mv = self.read_pilot(platform, now_ms, booting);
        let clamp_mv = self.read_clamp(platform, now_ms, booting);
        let (heat, cool) = (platform.gpio_get(PIN_HEAT), platform.gpio_get(PIN_COOL));
        let raw_calls = (u8::from(heat > 0) * flag::HEAT) | (u8::from(cool > 0) * flag::COOL);
        // A call must block the charger within a second, so only its end has to last.
        self.calls.update(now_ms, raw_calls, raw_calls != 0);
        self.simulation.expire(now_ms);
        let (pilot, shown_mv) = if self.simulation.is_running() {
            (self.simulated, self.simulated.nominal_mv())
        } else {
            (self.pilot.state, self.pilot_mv)
        };
        Readings {
            pilot,
            pilot_mv: shown_mv,
            current_ma: (self.clamp.state != Clamp::Unreadable).then_some(self.current_ma),
            current_flows: self.clamp.state == Clamp::Flowing,
            calls: self.calls.state,
            raw_calls,
            simulated: self.simulation.is_running(),
            // Every board has the pilot and the cool call; the others may be absent.
            adc_failed: pilot_mv < 0 || (clamp_mv < 0 && clamp_mv != ABSENT),
            pin_failed: cool < 0 || (heat < 0 && heat != ABSENT),
        }
    }

    /// Gives the reading, which is negative if it failed.
    fn read_pilot(&mut self, platform: &mut impl Platform, now_ms: u32, booting: bool) -> i32 {
        let held = self.pilot.state;
        let mut pilot_mv = platform.adc_read_mv(ADC_PILOT);
        let doubtful = booting || self.is_pilot_settling() || classify(pilot_mv) != held;
        if doubtful && pilot_mv >= 0 {
            pilot_mv = Burst::take(platform, ADC_PILOT).mean_mv;
        }
        let margin_mv = i32::from(tuning().pilot_hysteresis_mv);
        let keeps = !booting
            && pilot_mv >= 0
            && (classify(pilot_mv.saturating_add(margin_mv)) == held
                || classify((pilot_mv - margin_mv).max(0)) == held);
        let seen = if keeps { held } else { classify(pilot_mv) };
        if self.pilot.update(now_ms, seen, booting) {
            self.pilot_mv = u16::try_from(pilot_mv).unwrap_or(0);
        }
        pilot_mv
    }

    /// Gives the first sample, which is negative if it failed.
    fn read_clamp(&mut self, platform: &mut impl Platform, now_ms: u32, booting: bool) -> i32 {
        let tuned = tuning();
        let sample_mv = platform.adc_read_mv(ADC_CLAMP);
        let flowed = self.clamp.state == Clamp::Flowing;
        let (mut flows, mut clamp_mv) = (current_ma(sample_mv) > tuned.current_on_ma, sample_mv);
        if sample_mv >= 0 && (flows != flowed || self.clamp.settling.is_running()) {
            // The ADC cuts off the lower half of the noise around 0 A, so a mean would show a
            // current that is not there.
            let burst = Burst::take(platform, ADC_CLAMP);
            flows = if flowed {
                burst.idle_samples < BURST_SAMPLES / 4
            } else {
                current_ma(burst.lowest_mv) > tuned.current_on_ma
            };
            clamp_mv = if flows { burst.mean_mv } else { burst.lowest_mv };
        }
        let seen = match flows {
            _ if sample_mv < 0 => Clamp::Unreadable,
            true => Clamp::Flowing,
            false => Clamp::Idle,
        };
        if self.clamp.update(now_ms, seen, booting) {
            self.current_ma = current_ma(clamp_mv);
        }
        sample_mv
    }

    /// Whether the pilot has shown a new state that does not count yet.
    pub fn is_pilot_settling(&self) -> bool {
        self.pilot.settling.is_running()
    }

    pub fn remaining_ms(&self, now_ms: u32) -> u32 {
        let timers = [&self.pilot.settling, &self.clamp.settling, &self.calls.settling];
        let simulation_ms = self.simulation.remaining_ms(now_ms);
        timers.iter().fold(simulation_ms, |least, timer| least.min(timer.remaining_ms(now_ms)))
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

/// A failed reading gives 0.
fn current_ma(clamp_mv: i32) -> u16 {
    let clamp_mv = u16::try_from(clamp_mv).unwrap_or(0);
    let tuned = tuning();
    let current_ma =
        u32::from(clamp_mv) * u32::from(tuned.clamp_full_scale_ma) / u32::from(tuned.full_scale_mv);
    u16::try_from(current_ma).unwrap_or(u16::MAX)
}
