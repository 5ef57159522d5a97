//! Each way to go wrong gives its cause, its address and its function.

use sidetwin_device_model::board::image;
use sidetwin_firmware_bridge::AppImage;
use sidetwin_platform::image::{HEADER_BYTES, KEY_OFFSET, KEY_SLOT_BYTES, MARK, VERSION_OFFSET};
use sidetwin_scenarios::RunOptions;

use crate::clang::FAULTS;
use crate::rig::{Rig, scenario};

fn crash_of(mut rig: Rig, function: &str) -> String {
    assert_eq!(rig.ask(function), [""; 0], "{function}");
    assert_eq!(rig.board.mode(), None, "{function} must halt the board");
    rig.crash().unwrap().to_owned()
}

fn start_of(function: &str) -> u32 {
    FAULTS.symbols.iter().find(|symbol| symbol.name == function).unwrap().addresses.start
}

fn assert_causes(cases: &[(&str, &str)]) {
    for (function, cause) in cases {
        let crash = crash_of(Rig::boot(&FAULTS), function);
        let pc = crash.split_once("at pc 0x").map(|(_, rest)| u32::from_str_radix(&rest[..8], 16));
        let pc = pc.unwrap().unwrap();
        let offset = pc.wrapping_sub(start_of(function));
        let place = format!("at pc {pc:#010x} in {function}+{offset:#x}");
        assert_eq!(crash, format!("{cause}, {place}, during on_shell_cmd"));
    }
}

#[test]
fn stray_reads_and_writes() {
    assert_causes(&[
        ("write_below_ram", "write to 0x2003dffc, outside the app's RAM and stack"),
        ("write_above_ram", "write to 0x20040000, outside the app's RAM and stack"),
        ("write_peripheral", "write to 0x50000508, outside the app's RAM and stack"),
        ("write_flash", "write to 0x00090100, which is flash"),
        ("write_table", "write to 0x0008ff08, which is flash"),
        ("write_null", "write to 0x00000004 through a null pointer"),
        ("read_null", "read of 0x00000008 through a null pointer"),
        ("read_nowhere", "read of 0x30000000, outside the app's memory"),
        ("overrun_block", "write to 0x20034005, outside any allocated block"),
        ("write_after_free", "write to 0x20034000, outside any allocated block"),
        ("recurse", "stack overflow: 0x20029ff8 is below the 8192 B stack"),
    ]);
}

#[test]
fn hard_faults() {
    assert_causes(&[
        ("undefined", "hard fault: undefined instruction"),
        ("undefined_after_yield", "hard fault: undefined instruction"),
        ("double_precision", "hard fault: undefined instruction"),
        ("breakpoint", "hard fault: breakpoint"),
        ("supervisor", "hard fault: supervisor call"),
        ("unaligned", "hard fault: unaligned access"),
        ("unaligned_ldrd", "hard fault: unaligned access"),
        ("unaligned_ldm", "hard fault: unaligned access"),
        ("divide_by_zero", "hard fault: division by zero"),
        ("call_null", "call of a null pointer"),
        ("call_ram", "hard fault: jump to 0x2003e000, which is not code"),
        ("call_heap", "hard fault: jump to 0x20034000, which is not code"),
        ("call_platform", "hard fault: jump to 0x0008f400, which is not code"),
        ("call_even", "hard fault: jump to 0x00090100 without the Thumb bit"),
    ]);
}

#[test]
fn endless_loops() {
    let cause = "endless loop: no return after 12 million instructions";
    assert_causes(&[
        ("spin", cause),
        ("spin_after_it", cause),
        ("spin_on_uptime", cause),
        ("spin_on_log", "endless loop: no return after 4096 platform calls"),
    ]);
    let mut rig = Rig::boot(&FAULTS);
    rig.ask("spin_on_log");
    assert_eq!(rig.log(), ["again"; 4096]);
}

#[test]
fn bad_pointers_given_to_the_platform() {
    assert_causes(&[
        ("send_nowhere", "bad pointer 0x30000000 given to send_msg"),
        ("send_everything", "bad pointer 0x2003e000 given to send_msg"),
        ("log_nowhere", "bad pointer 0x30000000 given to log_err"),
        ("log_bad_text", "bad pointer 0x30000000 given to log_wrn"),
        ("id_into_flash", "bad pointer 0x00090000 given to mfg_get_dev_id"),
        ("free_twice", "bad pointer 0x20034000 given to free"),
    ]);
}

#[test]
fn the_program_counter_is_that_of_the_guilty_instruction() {
    // Each of these ends in that instruction, two bytes long, and a return.
    for function in [
        "undefined",
        "breakpoint",
        "supervisor",
        "write_flash",
        "read_nowhere",
        "overrun_block",
        "call_null",
    ] {
        let symbol = FAULTS.symbols.iter().find(|symbol| symbol.name == function).unwrap();
        let crash = crash_of(Rig::boot(&FAULTS), function);
        assert!(crash.contains(&format!("pc {:#010x}", symbol.addresses.end - 4)), "{crash}");
    }
}

#[test]
fn symbols_are_used_only_while_flash_holds_their_code() {
    let is_named = |flashed: &[u8], known: &AppImage| {
        crash_of(Rig::boot_bytes(flashed, known), "undefined").contains(" in undefined+0x2,")
    };
    assert!(is_named(&[&FAULTS.bytes[..], b"a signature"].concat(), &FAULTS));
    let mut other = FAULTS.bytes.clone();
    other[(start_of("spin") - 0x9_0000) as usize] ^= 1;
    assert!(!is_named(&other, &FAULTS));

    // The stamps overwrite the first functions, which this test does not call.
    assert!(start_of("undefined") - 0x9_0000 > (KEY_OFFSET + KEY_SLOT_BYTES) as u32);
    let mut bytes = FAULTS.bytes.clone();
    bytes[VERSION_OFFSET + 1..HEADER_BYTES].copy_from_slice(&MARK);
    let marked =
        AppImage { symbols: FAULTS.symbols.clone(), ..AppImage::parse("app", &bytes).unwrap() };
    let stamped = image::rekey(&image::restamp(&bytes, 99).unwrap(), Some(&[7; 32])).unwrap();
    assert!(is_named(&stamped, &marked));
}

#[test]
fn a_fault_breaks_no_crash_and_the_board_boots_again() {
    let text = r#"SideCharge(duration: "5m", homes: 3, violates: ["no-crash"],
        steps: [("1m", Shell("app write_flash")), ("2m", PowerOff), ("3m", PowerOn)],
        expect: [AtEnd("device.crashes == 1 && device.boots == 2 && device.app_running")])"#;
    assert!(scenario(&FAULTS, text).run(RunOptions::default(), None).passed());
}
