//! Breaking and mending a board, and telling whether its firmware has met the broken part.

use sidetwin_app::Changed;
use sidetwin_platform::layout;
use sidetwin_sim_core::Instant;

use super::io::{AdcHealth, Defects};
use super::{Board, BoardEvent, Channel, Defect, Fault, Pin, image};

impl Board {
    /// Breaks or mends something.
    pub fn inject(&mut self, now: Instant, fault: Fault, out: &mut Vec<BoardEvent>) {
        let (defects, lasting) = (&mut self.peripherals.defects, self.imperfections);
        match fault {
            Fault::AdcNoise { deviation_mv } => {
                defects.noise_mv = deviation_mv.max(lasting.adc_noise_mv)
            }
            Fault::AdcFail(channel) => defects.adc[channel as usize] = AdcHealth::Broken,
            Fault::AdcStuck(channel, stuck_mv) => {
                defects.adc[channel as usize] = AdcHealth::Stuck(stuck_mv)
            }
            Fault::PinFail(pin) => defects.broken_pins[pin as usize] = true,
            Fault::ClockDrift { ppm } => self.crystal.set_drift(now, ppm),
            Fault::FlashErrors(count) => self.flash.errors_to_come = count,
            Fault::PowerCut(cut) => self.flash.arm(cut),
            Fault::ReflashPlatform => self.flash.contents.erase(layout::UNIQUE_KEY),
            Fault::Provision => image::provision(&mut self.flash.contents),
            Fault::Repair => {
                *defects = Defects { noise_mv: lasting.adc_noise_mv, ..Defects::default() };
                self.flash.repair();
                self.crystal.set_drift(now, lasting.drift_ppm);
            }
        }
        if matches!(fault, Fault::ReflashPlatform | Fault::Provision) && self.powered {
            self.reset(now, out);
        }
        self.replan(now);
    }

    /// Gives the board a defect.
    pub fn inflict(&mut self, now: Instant, defect: Defect, out: &mut Vec<BoardEvent>) {
        let defects = &mut self.peripherals.defects;
        match defect {
            Defect::Hang if self.platform.is_some() => {
                self.halt(out);
                self.hung = true;
            }
            Defect::Hang => {}
            Defect::FlipBit(address) => self.flash.contents.flip_bit(address),
            Defect::AdcOffset(channel, offset_mv) => {
                defects.offset_mv[channel as usize] = offset_mv
            }
            Defect::InputRipple(pin) => defects.rippling_pins[pin as usize] = true,
        }
        self.replan(now);
    }

    /// Whether a [`Defect::Hang`] has stopped the processor.
    pub fn is_hung(&self) -> bool {
        self.hung
    }

    /// Whether this revision of the board has the pin.
    pub fn has_pin(&self, pin: Pin) -> bool {
        self.peripherals.has_pin(pin)
    }

    /// How often the firmware has read the channel. Idle ticks add to it, but the first read after
    /// a fault comes at the same time with them or without.
    pub fn adc_reads(&self, channel: Channel) -> u64 {
        self.peripherals.adc_reads[channel as usize]
    }

    /// How often the firmware has read or written the pin, counted as [`Board::adc_reads`] is.
    pub fn pin_uses(&self, pin: Pin) -> u64 {
        self.peripherals.pin_uses[pin as usize]
    }

    /// Any input may read differently after a fault, so the next poll must not be left out.
    fn replan(&mut self, now: Instant) {
        self.peripherals.changed = Changed { sensors: true, button: true };
        self.plan_tick(now);
        self.plan_platform(now);
    }
}
