//! What is physically so at a device's pins.

use sidetwin_device_model::board::{Board, Channel, Defect, Fault, Imperfections, Pin};
use sidetwin_device_model::home::Home;
use sidetwin_platform::Mode;
use sidetwin_radio_model::sidewalk::Link;

use super::Truth;
use crate::systems::sidecharge::step::Effect;

/// The J1772 states, as telemetry numbers them.
pub(super) const PILOT_A: u8 = 0;
pub(super) const PILOT_B: u8 = 1;
pub(super) const PILOT_C: u8 = 2;

/// A third of the 370 mV between a pilot state and its thresholds. Debouncing copes with that.
const PILOT_TOLERANCE_MV: u32 = 120;
/// About half of the 55 mV at which the clamp shows current.
const CLAMP_TOLERANCE_MV: u32 = 30;
const CURRENT_ON_MV: u16 = 55;

/// What is wrong with the board, from the start or through the steps.
#[derive(Clone, Copy, Default)]
pub(super) struct Defects {
    lasting_noise_mv: u16,
    noise_mv: u16,
    offset_mv: [i16; 2],
    broken_channels: [bool; 2],
    broken_pins: [bool; 4],
    rippling_pins: [bool; 4],
    greatest_drift_ppm: u32,
}

impl Defects {
    pub fn new(lasting: Imperfections) -> Self {
        Self {
            lasting_noise_mv: lasting.adc_noise_mv,
            greatest_drift_ppm: lasting.drift_ppm.unsigned_abs(),
            ..Self::default()
        }
    }

    pub fn apply(&mut self, effect: &Effect) {
        match *effect {
            Effect::Board(Fault::AdcNoise { deviation_mv }) => self.noise_mv = deviation_mv,
            Effect::Board(Fault::AdcFail(channel) | Fault::AdcStuck(channel, _)) => {
                self.broken_channels[channel as usize] = true;
            }
            Effect::Board(Fault::PinFail(pin)) => self.broken_pins[pin as usize] = true,
            Effect::Board(Fault::ClockDrift { ppm }) => {
                self.greatest_drift_ppm = self.greatest_drift_ppm.max(ppm.unsigned_abs());
            }
            Effect::Defect(Defect::AdcOffset(channel, offset_mv)) => {
                self.offset_mv[channel as usize] = offset_mv;
            }
            Effect::Defect(Defect::InputRipple(pin)) => self.rippling_pins[pin as usize] = true,
            // The time that a crystal has gained stays gained.
            Effect::Repair => {
                let Self { lasting_noise_mv, greatest_drift_ppm, .. } = *self;
                *self = Self { lasting_noise_mv, greatest_drift_ppm, ..Self::default() };
            }
            _ => {}
        }
    }

    fn is_within(&self, channel: Channel, tolerance_mv: u32) -> bool {
        let offset_mv = self.offset_mv[channel as usize].unsigned_abs();
        !self.broken_channels[channel as usize]
            && u32::from(self.noise_mv.max(self.lasting_noise_mv)) + u32::from(offset_mv)
                <= tolerance_mv
    }

    fn wire(&self, board: &Board, pin: Pin, is_high: bool) -> Truth {
        let is_unreadable =
            self.broken_pins[pin as usize] || (is_high && self.rippling_pins[pin as usize]);
        match () {
            () if !board.has_pin(pin) => Truth::No,
            () if is_unreadable => Truth::Maybe,
            () => Truth::of(is_high, false),
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct World {
    pub app_runs: bool,
    pub link_ready: bool,
    pub blocking: bool,
    pub relay_moves: u32,
    pub relay_pin_broken: bool,
    /// `None` if the device cannot read it well.
    pub pilot: Option<u8>,
    /// Whether the clamp shows current. `None` on a board without one.
    pub current_flows: Option<bool>,
    pub car_is_full: bool,
    pub cool: Truth,
    pub heat: Truth,
    pub button_down: bool,
    pub button_broken: bool,
    /// Whether either ADC channel may read something other than what is so.
    pub adc_misreads: bool,
    pub any_pin_broken: bool,
    pub greatest_drift_ppm: u32,
}

impl World {
    pub fn of(home: &Home, board: &Board, link: &Link, defects: &Defects) -> Self {
        let inputs = home.inputs();
        // The prototype lacks the button and the clamp alike.
        let is_complete = board.has_pin(Pin::Button);
        let pilot_is_readable = defects.is_within(Channel::Pilot, PILOT_TOLERANCE_MV);
        // A small current lies so near the threshold that much less noise blurs it.
        let clamp_tolerance_mv = match inputs.clamp_mv {
            0 => CLAMP_TOLERANCE_MV,
            level_mv => CLAMP_TOLERANCE_MV.min(u32::from(level_mv.abs_diff(CURRENT_ON_MV)) / 4),
        };
        Self {
            app_runs: matches!(board.mode(), Some(Mode::App(_))),
            link_ready: link.is_ready(),
            blocking: board.is_blocking(),
            relay_moves: board.relay_moves(),
            relay_pin_broken: defects.broken_pins[Pin::Block as usize],
            pilot: pilot_is_readable.then_some(home.pilot() as u8),
            current_flows: is_complete.then_some(inputs.clamp_mv > CURRENT_ON_MV),
            car_is_full: home.battery_percent() >= 100.0,
            cool: defects.wire(board, Pin::Cool, inputs.cool),
            heat: defects.wire(board, Pin::Heat, inputs.heat),
            button_down: is_complete && inputs.button,
            button_broken: defects.broken_pins[Pin::Button as usize],
            // A negative reading cannot be told from an error.
            adc_misreads: !pilot_is_readable
                || !defects.is_within(Channel::Clamp, clamp_tolerance_mv)
                || defects.offset_mv.iter().any(|&offset_mv| offset_mv < 0),
            any_pin_broken: defects.broken_pins.contains(&true),
            greatest_drift_ppm: defects.greatest_drift_ppm,
        }
    }

    /// Whether it is up to date in all that can change without a step or a move of the home.
    #[inline]
    pub fn shows_device(&self, board: &Board, link: &Link) -> bool {
        // The count of moves stands for the relay's position too.
        self.relay_moves == board.relay_moves()
            && self.link_ready == link.is_ready()
            && self.app_runs == matches!(board.mode(), Some(Mode::App(_)))
    }

    pub fn calls(&self) -> Truth {
        self.cool.max(self.heat)
    }
}
