//! Both tables, entry by entry.

use sidetwin_device_model::board::{BoardEvent, Inputs};
use sidetwin_firmware_bridge::AppImage;
use sidetwin_platform::Mode;
use sidetwin_platform::image::Refusal;

use crate::clang::{self, FAULTS, TOUR};
use crate::rig::Rig;

const BOOT_LOG: [&str; 2] =
    ["first edition: table 0x8ff00 504c4154 v3, ticks 0, data 0", "timer -1 0"];

#[test]
fn every_callback_works_for_both_abis_in_every_format() {
    for (abi, version) in [(3, 0), (4, 7)] {
        let elf = clang::elf("tour.c", &[&format!("ABI={abi}")]);
        let linked = AppImage::parse("app.elf", &elf).unwrap();
        for file in [elf, linked.to_hex().into_bytes(), linked.bytes] {
            let app = AppImage::parse("app", &file).unwrap();
            assert_eq!((app.header.abi, app.header.version), (abi, version));
            tour(Rig::boot(&app));
        }
    }
}

fn tour(mut rig: Rig) {
    let Rig { board, now, events } = &mut rig;
    board.on_ready(*now, true, events);
    board.on_downlink(*now, &[1, 2, 3], events);
    board.on_uplink_ended(*now, 1, true, events);
    board.on_uplink_ended(*now, 2, false, events);
    board.on_ready(*now, false, events);
    board.sense(*now, Inputs { pilot_mv: 1500, cool: true, ..Inputs::default() });
    let is_answer =
        |event: &_| matches!(event, BoardEvent::Uplink { frame, id: 1 } if frame[..] == [3, 2, 1]);
    assert!(events.iter().any(is_answer));
    assert_eq!(rig.log()[..2], BOOT_LOG);
    assert_eq!(
        rig.log()[2..],
        ["ready 1 1", "3 bytes, queued 0", "sent 1", "lost 2: -2", "ready 0 0"]
    );

    rig.wait_ms(11_000);
    assert_eq!(rig.ask("count"), ["11 ticks, 16500 mV, up 11000 ms"]);
    assert_eq!((rig.board.is_blocking(), rig.board.leds()), (true, [false, false, true, false]));
    rig.set_pilot_mv(0);
    rig.wait_ms(100);
    assert_eq!((rig.board.is_blocking(), rig.board.leds()), (false, [false; 4]));

    assert_eq!(rig.ask("platform"), ["mask 5 0 4", "mfg 8 1 bfff000001 77", "absent -22 -22 -22"]);
    assert!(!rig.events.contains(&BoardEvent::ShellRefused));
    assert_eq!(rig.ask("dance a b"), ["unknown: dance (a b)"]);
    assert_eq!(rig.ask("dance"), ["unknown: dance (no arguments)"]);
    assert_eq!(rig.events.last(), Some(&BoardEvent::ShellRefused));
    assert_eq!((rig.log().len(), rig.crash()), (7, None));
}

#[test]
fn variadic_arguments_follow_the_procedure_call_standard() {
    let expected = [
        "-7 4000000000 text x 0a    42|ab  |%",
        "-5000000000 3 1122334455667788",
        "1 2 2.50 3 1099511627776",
        "abc|   9",
        &"0".repeat(127),
    ];
    assert_eq!(Rig::boot(&TOUR).ask("formats"), expected);
}

#[test]
fn the_processor_has_simd_division_it_blocks_and_an_fpu() {
    let expected = "00000211 aaaa5555 7 571428571 28000000000 250";
    assert_eq!(Rig::boot(&TOUR).ask("instructions"), [expected]);
}

#[test]
fn the_heap_is_aligned_reused_and_bounded() {
    let expected = ["ok! aligned 1", "reused 1, huge 0x0 0x0", "4 blocks"];
    assert_eq!(Rig::boot(&TOUR).ask("heap"), expected);
}

#[test]
fn reboot_does_not_return_and_clears_ram_and_heap() {
    let mut rig = Rig::boot(&TOUR);
    rig.wait_ms(11_000);
    let on_a_fresh_heap = rig.ask("heap");
    assert_eq!(rig.ask("reboot"), [""; 0]);
    rig.wait_ms(1000);
    assert_eq!(rig.log(), [BOOT_LOG, BOOT_LOG].concat());
    assert_eq!(rig.ask("heap"), on_a_fresh_heap);
}

#[test]
fn factory_reset_returns_and_the_next_boot_has_no_keys() {
    let mut rig = Rig::boot(&TOUR);
    assert_eq!(rig.ask("wipe"), ["wiped 0"]);
    assert!(!rig.events.contains(&BoardEvent::KeysMissing));
    rig.wait_ms(1000);
    assert!(rig.events.contains(&BoardEvent::KeysMissing));
}

#[test]
fn a_failed_init_disables_the_app() {
    let rig = Rig::boot(&clang::image("tour.c", &["ABI=3", "INIT_RESULT=-5"]));
    assert_eq!(rig.board.mode(), Some(Mode::PlatformOnly(Refusal::InitFailed)));
}

#[test]
fn null_callbacks_are_skipped() {
    let mut rig = Rig::boot(&FAULTS);
    rig.board.on_ready(rig.now, true, &mut rig.events);
    rig.board.on_downlink(rig.now, &[1], &mut rig.events);
    rig.wait_ms(100_000);
    assert_eq!(rig.ask("nothing"), ["survived"]);
}

#[test]
fn an_enormous_shell_line_leaves_the_stack_usable() {
    let printed = Rig::boot(&TOUR).ask(&format!("dance {}", "x".repeat(20_000)));
    assert_eq!(printed, [format!("unknown: dance ({}", "x".repeat(111))]);
}
