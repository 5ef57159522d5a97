//! The board's pins, ADC and LEDs, and the platform services through which an app uses them.

use std::ffi::CStr;

use serde::{Deserialize, Serialize};
use sidetwin_app::platform::{self, ABSENT};
use sidetwin_app::{Changed, Platform};
use sidetwin_sim_core::{Instant, Stream};

use super::{BoardEvent, Variant};

/// `-EIO`, the result of a part that is fitted but broken.
const BROKEN: i32 = -5;
const ADC_FULL_SCALE_MV: i32 = 3600;
const TIMER_RANGE_MS: std::ops::RangeInclusive<u32> = 100..=300_000;
const DEFAULT_TIMER_MS: u32 = 60_000;
const MAINS_HZ: u64 = 60;

/// An ADC input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Channel {
    /// The pilot wire.
    Pilot,
    /// The current clamp.
    Clamp,
}

/// A digital pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Pin {
    /// The output that drives the relay.
    Block,
    /// The heat call.
    Heat,
    /// The cool call.
    Cool,
    /// The Charge Now button.
    Button,
}

/// What the wires bring to the board.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Inputs {
    /// The pilot, behind its divider.
    pub pilot_mv: u16,
    /// The output of the current clamp.
    pub clamp_mv: u16,
    /// The W wire.
    pub heat: bool,
    /// The Y wire.
    pub cool: bool,
    /// Whether the button is down.
    pub button: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) enum AdcHealth {
    #[default]
    Good,
    Broken,
    Stuck(u16),
}

/// The faults of the peripherals. They outlast a reset.
#[derive(Default)]
pub(super) struct Defects {
    pub adc: [AdcHealth; 2],
    pub noise_mv: u16,
    pub offset_mv: [i16; 2],
    pub broken_pins: [bool; 4],
    pub rippling_pins: [bool; 4],
}

/// What a reset clears.
#[derive(Default)]
pub(super) struct Registers {
    /// `None` until the first GPIO call; until then the pin floats, and a resistor pulls it low.
    pub block: Option<bool>,
    pub leds: [bool; 4],
    pub timer_ms: Option<u32>,
    pub link_ready: bool,
    pub link_mask: Option<u32>,
    pub reboot_requested: bool,
    pub keys_reset: bool,
}

impl Registers {
    pub fn timer_ms(&self) -> u32 {
        self.timer_ms.unwrap_or(DEFAULT_TIMER_MS)
    }
}

pub(super) struct Peripherals {
    pub board_number: u32,
    pub variant: Variant,
    pub inputs: Inputs,
    pub changed: Changed,
    pub defects: Defects,
    pub registers: Registers,
    pub noise: Box<Stream>,
    /// The number of the latest uplink, whether the app or the platform sent it.
    pub message_id: u32,
    pub mains_phase_us: u64,
    pub block_edges: u32,
    pub adc_reads: [u64; 2],
    pub pin_uses: [u64; 4],
}

impl Peripherals {
    /// Clears the registers, which lets the output fall.
    pub fn reset(&mut self) {
        self.drive_block(false);
        self.registers = Registers::default();
    }

    #[inline]
    pub fn has_pin(&self, pin: Pin) -> bool {
        self.variant == Variant::Production || matches!(pin, Pin::Block | Pin::Cool)
    }

    /// Whether two polls may read differently though no wire has changed.
    pub fn is_unsteady(&self) -> bool {
        let ripples = |pin: Pin| self.defects.rippling_pins[pin as usize];
        self.defects.noise_mv != 0
            || (self.inputs.cool && ripples(Pin::Cool))
            || (self.inputs.heat && ripples(Pin::Heat))
    }

    #[inline]
    fn drive_block(&mut self, high: bool) {
        let was_high = self.registers.block.replace(high) == Some(true);
        self.block_edges = self.block_edges.saturating_add((was_high != high).into());
    }

    /// Whether the pin ripples, and the mains is in the half of its cycle that reads as low.
    #[inline]
    fn is_in_trough(&self, pin: Pin, now: Instant) -> bool {
        self.defects.rippling_pins[pin as usize] && {
            let phase_us = now.as_micros() % 1_000_000 + self.mains_phase_us;
            phase_us * 2 * MAINS_HZ / 1_000_000 % 2 == 1
        }
    }

    /// Gives `frame` the next number.
    pub fn uplink(&mut self, frame: &[u8]) -> BoardEvent {
        self.message_id = self.message_id.wrapping_add(1);
        BoardEvent::uplink(frame, self.message_id)
    }
}

/// The platform's services, for the length of one callback.
pub struct Io<'a> {
    pub(super) peripherals: &'a mut Peripherals,
    pub(super) events: &'a mut Vec<BoardEvent>,
    pub(super) now: Instant,
    pub(super) uptime_ms: u32,
    pub(super) in_init: bool,
    pub(super) in_timer: bool,
}

impl Io<'_> {
    /// The virtual time of the callback, for a debugger. An app knows only its uptime.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// The board's number in its fleet, for a debugger.
    pub fn board_number(&self) -> u32 {
        self.peripherals.board_number
    }

    /// Prints a line on the shell.
    pub fn print(&mut self, line: String) {
        self.events.push(BoardEvent::Console(line));
    }

    /// Logs a line.
    pub fn log(&mut self, line: String) {
        self.events.push(BoardEvent::Log(line));
    }

    /// Whether the link is ready.
    pub fn is_ready(&self) -> bool {
        self.peripherals.registers.link_ready
    }

    /// The enabled links: 1 BLE, 2 FSK, 4 LoRa. The mask is kept, but only LoRa is modelled.
    pub fn link_mask(&self) -> u32 {
        self.peripherals.registers.link_mask.unwrap_or(1 | 4)
    }

    /// Sets what [`Io::link_mask`] gives.
    pub fn set_link_mask(&mut self, mask: u32) {
        self.peripherals.registers.link_mask = Some(mask);
    }

    /// Resets the chip when the callback ends.
    pub fn reboot(&mut self) {
        self.peripherals.registers.reboot_requested = true;
    }

    /// Whether a callback has asked for a reset.
    pub fn is_rebooting(&self) -> bool {
        self.peripherals.registers.reboot_requested
    }

    /// Erases the Sidewalk keys and resets the chip when the callback ends.
    pub fn factory_reset(&mut self) {
        self.peripherals.registers.keys_reset = true;
        self.reboot();
    }

    /// The pin with this index, or the error for using it.
    #[inline]
    fn pin(&mut self, index: i32) -> Result<Pin, i32> {
        // The deployed driver sets the output high when it is first used.
        if self.peripherals.registers.block.is_none() {
            self.peripherals.drive_block(true);
        }
        let pin = match index {
            platform::PIN_BLOCK => Pin::Block,
            platform::PIN_COOL => Pin::Cool,
            platform::PIN_HEAT => Pin::Heat,
            platform::PIN_BUTTON => Pin::Button,
            _ => return Err(ABSENT),
        };
        if !self.peripherals.has_pin(pin) {
            return Err(ABSENT);
        }
        self.peripherals.pin_uses[pin as usize] += 1;
        if self.peripherals.defects.broken_pins[pin as usize] { Err(BROKEN) } else { Ok(pin) }
    }
}

impl Platform for Io<'_> {
    fn uptime_ms(&mut self) -> u32 {
        self.uptime_ms
    }

    #[inline]
    fn adc_read_mv(&mut self, channel: i32) -> i32 {
        let Peripherals { variant, inputs, changed, defects, noise, adc_reads, .. } =
            self.peripherals;
        // A poll reads all the sensors, so the first read stands for them all.
        changed.sensors &= !self.in_timer;
        let (channel, true_mv) = match channel {
            platform::ADC_PILOT => (Channel::Pilot, inputs.pilot_mv),
            platform::ADC_CLAMP if *variant == Variant::Production => {
                (Channel::Clamp, inputs.clamp_mv)
            }
            _ => return ABSENT,
        };
        adc_reads[channel as usize] += 1;
        let read_mv = match defects.adc[channel as usize] {
            AdcHealth::Broken => return BROKEN,
            AdcHealth::Stuck(stuck_mv) => stuck_mv.into(),
            AdcHealth::Good if defects.noise_mv == 0 => true_mv.into(),
            AdcHealth::Good => noise.normal(true_mv.into(), defects.noise_mv.into()).round() as i32,
        };
        read_mv.clamp(0, ADC_FULL_SCALE_MV) + i32::from(defects.offset_mv[channel as usize])
    }

    #[inline]
    fn gpio_get(&mut self, pin: i32) -> i32 {
        self.peripherals.changed.button &= !(self.in_timer && pin == platform::PIN_BUTTON);
        let inputs = self.peripherals.inputs;
        match self.pin(pin) {
            Ok(Pin::Block) => (self.peripherals.registers.block == Some(true)).into(),
            Ok(pin @ (Pin::Heat | Pin::Cool)) if self.peripherals.is_in_trough(pin, self.now) => 0,
            Ok(Pin::Heat) => inputs.heat.into(),
            Ok(Pin::Cool) => inputs.cool.into(),
            Ok(Pin::Button) => inputs.button.into(),
            Err(error) => error,
        }
    }

    #[inline]
    fn gpio_set(&mut self, pin: i32, high: bool) -> i32 {
        match self.pin(pin) {
            Ok(Pin::Block) => self.peripherals.drive_block(high),
            Ok(_) => return ABSENT,
            Err(error) => return error,
        }
        0
    }

    #[inline]
    fn led_set(&mut self, led: i32, on: bool) {
        if let Some(level) = self.peripherals.registers.leds.get_mut(led as usize) {
            *level = on;
        }
    }

    fn send_msg(&mut self, frame: &[u8]) -> i32 {
        self.events.push(self.peripherals.uplink(frame));
        0
    }

    fn set_timer_interval(&mut self, interval_ms: u32) -> i32 {
        if !TIMER_RANGE_MS.contains(&interval_ms) {
            return -1;
        }
        if self.in_init {
            self.peripherals.registers.timer_ms = Some(interval_ms);
        }
        0
    }

    fn log_warning(&mut self, text: &'static CStr) {
        self.log(text.to_string_lossy().into_owned());
    }
}
