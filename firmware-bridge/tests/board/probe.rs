//! The probe-rs side, on the virtual probe.

use std::num::NonZeroU16;
use std::sync::Arc;

use sidetwin_device_model::flash::{Moment, PowerCut};
use sidetwin_firmware_bridge::emulator::Emulator;
use sidetwin_firmware_bridge::flash::{Target, baseline, flash, recover};
use sidetwin_firmware_bridge::probe::probe_rs::Permissions;
use sidetwin_firmware_bridge::probe::{Chip, Connection, choose};
use sidetwin_platform::Mode;
use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_scenarios::{RunOptions, Scenario, Setup, library};
use sidetwin_sim_core::Duration;

use crate::apps::{C_EXAMPLE, OURS};
use crate::boards::{boot, dump, registered, stuck};
use crate::image;
use crate::virtual_probe::{Bench, Operation};

fn bench() -> Bench {
    Bench::new(registered(&image(20_000, 1), 1), 0)
}

fn attach(bench: &Bench) -> Chip {
    Chip::attach(bench.probe()).unwrap()
}

#[test]
fn what_was_flashed_boots_and_keeps_the_loads_apart() {
    let bench = bench();
    for app in [&*C_EXAMPLE, &*OURS] {
        flash(&mut attach(&bench), app, |_| Ok(())).unwrap();
        let read = baseline(&mut attach(&bench)).unwrap();
        // An image may end in padding that cannot be told from erased flash.
        let rest = app.bytes.strip_prefix(&read.bytes[..]).unwrap();
        assert!(rest.iter().all(|&byte| byte == 0xFF));
        assert!(bench.hardware().processor.runs_platform_undisturbed());

        let emulator = Arc::new(Emulator::new(&read));
        let (board, _) = boot(&bench.contents(), emulator.clone());
        assert_eq!((board.mode(), board.has_keys()), (Some(Mode::App(app.header)), true));
        let firmware = Firmware { image: read.bytes.into(), abi: 3, loader: Some(emulator) };
        let setup = Setup { firmware: Some(firmware), ..Setup::default() };
        let scenario = Scenario::load(&library::get("interlock-cool-call").unwrap(), &setup);
        assert!(scenario.unwrap().run(RunOptions::default(), None).passed());
    }
}

#[test]
fn the_backup_has_the_registration_and_the_credentials() {
    let (bench, mut backup) = (bench(), Vec::new());
    let flashed = flash(&mut attach(&bench), &image(100, 2), |keys| {
        backup = keys.to_vec();
        Ok(())
    });
    assert_eq!(flashed.unwrap().stale_pages, 4);
    assert!(backup == dump(&bench.contents())[0xF_4000..]);
    for address in [0xF_5000, 0xF_7000, 0xF_F000] {
        assert_eq!(backup[address - 0xF_4000], 0x5A, "{address:#x}");
    }
}

#[test]
fn a_stuck_board_is_refused_with_the_way_out() {
    let bench = Bench::new(stuck(&OURS), 0);
    let refused = flash(&mut attach(&bench), &OURS, |_| panic!("too far")).unwrap_err();
    assert!(refused.help.unwrap().contains("--recover"));
    assert!(baseline(&mut attach(&bench)).unwrap_err().message.contains("or has failed"));
    assert_eq!(bench.hardware().processor.memory.operations, []);

    recover(&mut attach(&bench), &OURS, |_| Ok(())).unwrap();
    let (board, _) = boot(&bench.contents(), Arc::new(Emulator::new(&OURS)));
    assert_eq!(board.mode(), Some(Mode::App(OURS.header)));
}

#[test]
fn half_an_app_is_no_baseline_and_has_no_abi_to_warn_of() {
    let (whole, cut, new) = (bench(), bench(), image(100, 2));
    flash(&mut attach(&whole), &new, |_| Ok(())).unwrap();
    let operation = whole.hardware().flash().operations;
    let last = PowerCut { operation, moment: Moment::Before, off_for: Duration::ZERO };
    cut.hardware().flash().arm(last);
    flash(&mut attach(&cut), &new, |_| Ok(())).unwrap_err();
    cut.plug_in();
    assert!(baseline(&mut attach(&cut)).unwrap_err().message.contains("no app"));
    assert_eq!(flash(&mut attach(&cut), &new, |_| Ok(())).unwrap().replaced, None);
}

#[test]
fn a_page_that_does_not_erase_is_found_by_the_read_back() {
    let bench = bench();
    // The zeroing of the magic, the first page's erase and its 1024 words come before the next erase.
    bench.hardware().flash().errors_to_come = 2 + 1024 + 1;
    let error = flash(&mut attach(&bench), &image(9_000, 2), |_| Ok(())).unwrap_err();
    assert!(error.message.contains("reads back wrong at 0x91000"), "{error}");
    let operations = bench.hardware().processor.memory.operations.clone();
    assert_eq!(operations[1026], Operation::ErasePage { address: 0x9_1000 });
    assert!(baseline(&mut attach(&bench)).unwrap_err().message.contains("no app"));
}

#[test]
fn a_difficult_board_needs_both_a_low_speed_and_the_reset_pin() {
    for (speed_khz, under_reset, works) in
        [(0, false, false), (500, false, false), (501, true, false), (500, true, true)]
    {
        let bench = bench();
        bench.hardware().max_speed_khz = 500;
        bench.hardware().processor.shuts_debugger_out = true;
        let mut connection = Connection::default();
        (connection.speed_khz, connection.under_reset) = (NonZeroU16::new(speed_khz), under_reset);
        let new = image(100, 2);
        match connection.attach(bench.probe()) {
            Ok(mut chip) => assert!(flash(&mut chip, &new, |_| Ok(())).is_ok()),
            Err(error) => assert!(error.help.unwrap().contains("--speed")),
        }
        assert_eq!(dump(&bench.contents()) == dump(&registered(&new, 1)), works, "{connection:?}");
    }
}

/// Once this fails, `probe/under_reset.rs` can go.
#[test]
fn probe_rs_alone_does_not_catch_a_cold_core_under_reset() {
    let attached = bench().probe().attach_under_reset("nRF52840_xxAA", Permissions::default());
    assert!(attached.unwrap_err().to_string().contains("Timeout"));
}

#[test]
fn a_dry_run_writes_nothing_and_a_page_outside_flash_is_refused() {
    let bench = bench();
    let mut chip = attach(&bench);
    assert!(chip.program(&[(0x10_0000, &[0; 4096])]).is_err());
    chip.dry_run = true;
    chip.program(&[(0x9_0000, &[0; 4096])]).unwrap();
    chip.word_writer().unwrap().write_word(0x9_0000, 0).unwrap();
    assert_eq!(bench.hardware().processor.memory.operations, []);
}

#[test]
fn a_locked_chip_is_explained_and_not_erased() {
    let bench = bench();
    bench.hardware().port.is_locked = true;
    for under_reset in [false, true] {
        let mut connection = Connection::default();
        connection.under_reset = under_reset;
        let error = connection.attach(bench.probe()).err().unwrap();
        assert!(error.message.contains("locked") && error.help.unwrap().contains("credentials"));
    }
}

#[test]
fn no_probe_and_several_probes_get_advice() {
    let probes = ["J-Link -- 1366:0101:0042".to_owned(), "CMSIS-DAP -- 0d28:0204:0077".to_owned()];
    assert_eq!(choose(&probes[..1], None).unwrap(), 0);
    assert_eq!(choose(&probes, Some("0077")).unwrap(), 1);
    assert!(choose(&[], None).unwrap_err().message.contains("none is connected"));
    for (wanted, cause) in [(None, "several"), (Some("ST-Link"), "none fits")] {
        let error = choose(&probes, wanted).unwrap_err();
        assert!(error.message.contains(cause) && error.help.unwrap().contains(&probes[1]));
    }
}
