//! Both services, against the specification's tables.

use crate::rig::{PHONE, Rig, bonded};

fn value(number: u32, size: usize) -> String {
    hex::encode(&number.to_le_bytes()[..size])
}

#[test]
fn each_setting_takes_its_range_and_nothing_else() {
    for (handle, size, default, low, high) in [
        ("0201", 2, 2000, 500, 4000),
        ("0301", 1, 75, 0, 80),
        ("0401", 1, 0, 0, 2),
        ("0601", 4, 1_200_000, 1_200_000, 5_400_000),
        ("0901", 1, 25, 10, 100),
        ("0102", 1, 0, 0, 4),
        ("0202", 2, 100, 25, 200),
        ("0302", 1, 50, 10, 100),
        ("0402", 1, 75, 0, 80),
        ("0502", 1, 1, 0, 1),
        ("0602", 1, 1, 0, 1),
        ("0702", 1, 0, 0, 15),
        ("0902", 1, 20, 10, 30),
        ("0a02", 4, 1200, 1200, 5400),
    ] {
        let mut rig = Rig::with_phone();
        let write = |number| format!("12{handle}{}", value(number, size));
        for number in u32::checked_sub(low, 1).into_iter().chain([high + 1]) {
            assert_eq!(rig.ask(&write(number)), format!("0112{handle}ff"));
        }
        assert_eq!(rig.ask(&(write(low) + "00")), format!("0112{handle}0d"));
        assert_eq!(rig.ask(&format!("0a{handle}")), format!("0b{}", value(default, size)));
        for number in [low, high] {
            if size == 4 && number == high {
                assert_eq!(rig.ask(&write(number)), format!("0112{handle}80"));
            }
            assert_eq!(rig.ask(&write(number)), "13");
            assert_eq!(rig.ask(&format!("0a{handle}")), format!("0b{}", value(number, size)));
        }
    }
}

#[test]
fn the_rest_are_read_or_written_only() {
    let mut rig = Rig::with_phone();
    rig.until(42_500);
    for (request, answer) in [
        ("0a 0501", "0b02"),
        ("0a 0a01", "0b50"),
        ("0a 0c02", "0b50"),
        ("0a 0b02", "0b0c000000"),
        ("0a 0701", "0b0000"),
        ("0a 0802", "0bff0000"),
        ("12 0802 102030", "13"),
        ("0a 0802", "0b102030"),
        ("0a 0101", "010a010102"),
        ("0a 0801", "010a080102"),
        ("12 0501 00", "0112050103"),
        ("12 0c02 00", "01120c0203"),
        ("12 0101 07", "01120101ff"),
        ("12 0801 00", "01120801ff"),
        ("0a 0d02", "010a0d0201"),
    ] {
        assert_eq!(rig.ask(request), answer, "{request}");
    }
    assert_eq!(rig.stored().settings.rgb, [0x10, 0x20, 0x30]);
}

#[test]
fn the_phones_address_is_not_enough() {
    let mut rig = Rig::boot(&bonded().encode(), 0);
    rig.act(|unit, now, board| unit.on_connected(now, PHONE, board));
    rig.act(|unit, now, board| unit.on_secured(now, PHONE, None, board));
    assert_eq!(rig.ask("12 0402 10"), "0112040205");
    assert_eq!(rig.ask("12 0801 01"), "13");
    rig.until(61_000);
    assert_eq!(rig.board.slept_ms, Some(60_000));
}
