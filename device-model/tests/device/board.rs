//! The two boards, power, keys, the crystal, and the skipping of idle ticks.

use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use sidetwin_device_model::board::{
    App, BoardEvent, Callback, Channel, Design, Fault, Io, Loader, Pin, Variant,
};
use sidetwin_device_model::clock::Crystal;
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::Mode;
use sidetwin_platform::image::{Header, Refusal};
use sidetwin_sim_core::{Duration, Instant};

use crate::rig::{A_MV, B_MV, C_MV, Rig, at_ms, design, seeded};

#[test]
fn a_wisblock_lacks_clamp_heat_call_and_button_and_raises_no_fault() {
    let mut rig = Rig::new(Design { variant: Variant::WisBlock, ..design() }).settle();
    rig.draw_current();
    rig.wires(|wires| wires.heat = true);
    rig.press(600, 0);
    assert_eq!(rig.rows(100_000, |row| (row.pilot, row.current_ma, row.flags)), [(2, 0, 0x04)]);
    assert_eq!(rig.shell("app selftest")[3..], ["clamp ADC: not fitted", "heat call: not fitted"]);
    rig.cool(true);
    rig.expect_relay(100_000, true);
}

#[test]
fn without_power_the_pin_is_low_and_a_pause_is_forgotten() {
    let mut rig = Rig::settled();
    rig.downlink("10 00 0000");
    rig.power(false);
    assert!(!rig.board.is_blocking() && rig.saw(&BoardEvent::RadioStopped));
    assert_eq!(rig.board.deadline(), Instant::NEVER);
    rig.power(true);
    rig.run_for(60_000);
    assert_eq!((rig.app_version(), rig.board.is_blocking()), (Some(1), false));
}

#[test]
fn a_platform_reflash_loses_the_keys_until_they_are_provisioned() {
    let mut rig = Rig::settled();
    rig.inject(Fault::ReflashPlatform);
    rig.run_for(1);
    assert!(rig.saw(&BoardEvent::KeysMissing) && !rig.saw(&BoardEvent::RadioStarted));
    assert_eq!(rig.app_version(), Some(1));
    rig.inject(Fault::Provision);
    rig.run_for(1);
    assert!(rig.saw(&BoardEvent::RadioStarted));
}

/// An app whose `init` gives this result, and whose timer crashes.
#[derive(Clone, Copy)]
struct Brittle(i32);

impl App for Brittle {
    fn call(&mut self, callback: Callback<'_>, _: &mut Io<'_>) -> Result<i32, String> {
        if callback == Callback::Timer { Err("hard fault".into()) } else { Ok(self.0) }
    }
}

impl Loader for Brittle {
    fn load(&self, _: &Contents, _: Header) -> Box<dyn App> {
        Box::new(*self)
    }
}

#[test]
fn a_failed_init_disables_the_app_and_a_crash_halts_the_board() {
    for (result, mode) in [(-1, Some(Mode::PlatformOnly(Refusal::InitFailed))), (0, None)] {
        let mut rig = Rig::new(Design { loader: Arc::new(Brittle(result)), ..design() });
        rig.run_to(100_000);
        assert_eq!((rig.board.mode(), rig.board.deadline()), (mode, Instant::NEVER));
        assert_eq!(rig.saw(&BoardEvent::Crashed("hard fault".into())), result == 0);
    }
}

#[test]
fn a_crystal_100_ppm_off_gains_or_loses_8640_ms_a_day() {
    for (ppm, count_ms) in [(100, 86_408_640), (-100, 86_391_360)] {
        let mut crystal = Crystal::default();
        crystal.set_drift(Instant::ZERO, ppm);
        assert_eq!(crystal.count_ms(at_ms(86_400_000)), count_ms);
        assert_eq!(crystal.reaches(count_ms), Some(at_ms(86_400_000)));
        crystal.set_drift(at_ms(86_400_000), 0);
        assert_eq!(crystal.count_ms(at_ms(86_401_000)), count_ms + 1_000);
    }
    let mut rig = Rig::settled();
    rig.inject(Fault::ClockDrift { ppm: 100 });
    rig.run_for(86_400_000);
    assert_eq!(rig.shell("app sid time"), ["Epoch: 86428  Watermark: 0  Synced 86408 s ago"]);
}

#[test]
fn a_crystal_stays_exact_once_its_count_outgrows_64_bit_arithmetic() {
    let mut crystal = Crystal::default();
    crystal.set_drift(Instant::ZERO, 100);
    for days in [200, 400] {
        let (now, count_us) = (at_ms(days * 86_400_000), days * 86_408_640_000);
        assert_eq!(crystal.count_us(now), count_us);
        assert_eq!(crystal.reaches_us(count_us), Some(now));
        assert_eq!(crystal.reaches_us(count_us + 1), Some(now.successor()));
    }
}

#[test]
fn adc_noise_has_the_deviation_asked_for() {
    let mut rig = Rig::settled();
    rig.inject(Fault::AdcNoise { deviation_mv: 50 });
    let squares = (0..2_000).map(|_| {
        let status = rig.shell("app evse status").remove(0);
        let error_mv = status.split_whitespace().nth(3).unwrap().parse::<f64>().unwrap() - 2980.0;
        error_mv * error_mv
    });
    // The standard error of the estimate is 50 / sqrt(4000), about 0.8.
    assert!(((squares.sum::<f64>() / 2_000.0).sqrt() - 50.0).abs() < 2.5);
}

fn disturb(rig: &mut Rig, kind: u8, value: u8) {
    let (on, now_s) = (value.is_multiple_of(2), (rig.now_ms() / 1000) as u32);
    match kind {
        0 => rig.pilot([A_MV, B_MV, C_MV, 3_400][usize::from(value % 4)]),
        1 => rig.wires(|wires| wires.clamp_mv = 3300 * u16::from(on)),
        2 => (0..value % 16).for_each(|toggle| {
            rig.cool(toggle % 2 == 0);
            rig.run_for(700);
        }),
        3 => (0..=value % 5).for_each(|_| rig.press(150 + 20 * u64::from(value % 3), 200)),
        4 => rig.press(20 * u64::from(value), 0),
        5 => rig.link(on),
        6 => rig.answer = [Some(true), Some(false), None][usize::from(value % 3)],
        7 => drop(rig.send(&[0x10, u8::from(on), value % 3, 0])),
        8 => rig.window(now_s + u32::from(value % 16), now_s + 16 + u32::from(value)),
        9 => drop(rig.downlink(if on { "40" } else { "30 14000000 ffffffff" })),
        10 => drop(rig.shell(["app evse c", "sid send", "app evse pause"][usize::from(value % 3)])),
        11 => {
            rig.inject(if on { Fault::AdcFail(Channel::Pilot) } else { Fault::PinFail(Pin::Cool) })
        }
        12 => rig.inject(Fault::ClockDrift { ppm: 40 * (i32::from(value) - 128) }),
        13 => rig.inject(Fault::AdcNoise { deviation_mv: value.into() }),
        _ => rig.inject(Fault::Repair),
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn leaving_out_idle_ticks_changes_nothing(
        script in vec((0..16u8, any::<u8>(), prop_oneof![0..20u64, 0..2_000u64]), 1..40),
        wraps_at_ms in 0..400_000u64,
    ) {
        let [skipping, ticking] = [false, true].map(|every_tick| {
            let uptime_at_boot = Duration::from_millis((1 << 32) - wraps_at_ms);
            let mut rig = Rig::new(Design { every_tick, uptime_at_boot, ..design() }).settle();
            let mut relay = Vec::new();
            for &(kind, value, wait) in &script {
                disturb(&mut rig, kind, value);
                rig.run_for(50 * wait);
                relay.push(rig.board.is_blocking());
            }
            rig.run_for(1_000_000);
            (rig.events, relay)
        });
        prop_assert_eq!(skipping, ticking);
    }
}
