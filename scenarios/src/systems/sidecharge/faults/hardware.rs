//! Faults of the board and its wires.

use sidetwin_device_model::board::{Channel, Pin};
use sidetwin_device_model::flash::Moment;
use sidetwin_device_model::home::Contacts;
use sidetwin_platform::image::HEADER_BYTES;
use sidetwin_platform::layout::{APP, STAGING};
use sidetwin_sim_core::Duration;

use super::super::step::Step::{self, *};
use super::super::step::Switch;
use super::fields::MILD_NOISE_MV;
use super::{BLINDS, Config, once};
use crate::Faults;

const CHANNELS: [Channel; 2] = [Channel::Pilot, Channel::Clamp];

pub(super) fn add(faults: Faults<Step>, config: &Config) -> Faults<Step> {
    of_flash_rot(faults, config)
        // Longer would trip the breaker, which is a known flaw of the hardware.
        .fault("power-off", |dice| dice.lasting(PowerOff, PowerOn, 30))
        .fault("mild-noise", |dice| once(AdcNoise(dice.pick(&MILD_NOISE_MV))))
        .fault("adc-noise", |dice| {
            let noise = AdcNoise(dice.pick(&[150, 300, 600]));
            dice.lasting(noise, AdcNoise(0), 120)
        })
        .defeats(BLINDS)
        .fault("adc-failure", |dice| once(AdcFail(dice.pick(&CHANNELS))))
        .defeats(BLINDS)
        .fault("adc-stuck", |dice| {
            once(AdcStuck(dice.pick(&CHANNELS), dice.up_to(36) as u16 * 100))
        })
        .defeats(BLINDS)
        .fault("adc-offset", |dice| {
            once(AdcOffset(dice.pick(&CHANNELS), dice.pick(&[-100, -20, 20, 100])))
        })
        .fault("input-ripple", |dice| once(InputRipple(dice.pick(&[Pin::Cool, Pin::Heat]))))
        .fault("hang", |dice| {
            let off_at = dice.spread(1800);
            once(Hang).then(off_at, PowerOff).then(off_at + Duration::from_secs(1), PowerOn)
        })
        // The platform has no watchdog.
        .defeats(&["ac-priority"])
        .fault("pin-failure", |dice| {
            once(PinFail(dice.pick(&[Pin::Block, Pin::Cool, Pin::Heat, Pin::Button])))
        })
        .defeats(BLINDS)
        .fault("relay-stuck", |dice| {
            let relay = dice.pick(&[Switch::Pilot, Switch::Compressor]);
            once(RelayStuck(relay, dice.pick(&[Contacts::Passing, Contacts::Blocking])))
        })
        .defeats(&["ac-priority", "no-overlap", "breaker-holds"])
        .fault("chatter", |dice| once(Chatter { times: dice.up_to(30), every: dice.spread(6) }))
        .fault("wiggle", |dice| once(Wiggle { times: dice.up_to(10), every: dice.spread(3) }))
        .fault("clock-drift", |dice| once(ClockDrift(dice.pick(&[-100, 100]))))
        .fault("flash-errors", |dice| once(FlashErrors(dice.up_to(3))))
        .fault("cut-in-flash", |dice| {
            once(cut(dice.up_to(48), dice.pick(&[Moment::Before, Moment::Inside, Moment::After])))
        })
        .evidence("loses power")
        .fault("keys-lost", |dice| dice.lasting(ReflashPlatform, Provision, 1800))
}

/// A real image with a flipped bit may do anything at all, so only a stand-in's code rots.
fn of_flash_rot(faults: Faults<Step>, config: &Config) -> Faults<Step> {
    let is_stand_in = config.images.emulator_bytes() == 0;
    let size_bytes = config.installed.bytes.len().max(HEADER_BYTES + 1) as u32;
    faults
        .fault("flash-rot", move |dice| {
            let area = if is_stand_in && dice.below(2) == 0 { APP } else { STAGING };
            once(FlipBit(area.start + size_bytes - dice.up_to(size_bytes - HEADER_BYTES as u32)))
        })
        .defeats(&["app-intact"])
}

pub(super) fn cut(operation: u32, moment: Moment) -> Step {
    CutPower { operation, moment, off_for: None }
}
