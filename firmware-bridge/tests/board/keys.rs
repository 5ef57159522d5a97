//! Restoring key backups, on the virtual probe.

use std::ops::Range;

use sidetwin_device_model::flash::Contents;
use sidetwin_firmware_bridge::keys::{Accept, KeyBackup, restore};
use sidetwin_firmware_bridge::probe::Chip;
use sidetwin_scenarios::InputError;

use crate::boards::{dump, registered};
use crate::image;
use crate::virtual_probe::Bench;

const WHOLE: Range<u32> = 0xF_4000..0x10_0000;
const FORMAT_1: Range<u32> = 0xF_8000..0xF_F000;

fn board(serial: u64) -> Contents {
    registered(&image(100, 1), serial)
}

fn backup(flash: &Contents, range: Range<u32>) -> KeyBackup {
    KeyBackup::parse("keys.key", &flash.to_vec(range)).unwrap()
}

fn restore_on(bench: &Bench, backup: &KeyBackup, accept: Accept) -> Result<usize, InputError> {
    restore(&mut Chip::attach(bench.probe())?, backup, accept, |_| Ok(()))
}

#[test]
fn only_what_was_lost_is_written_and_only_after_a_backup() {
    let (whole, mut lost) = (board(1), board(1));
    lost.erase(0xF_7000..0xF_8000);
    let (bench, keys) = (Bench::new(lost.clone(), 0), backup(&whole, WHOLE));
    assert_eq!(keys.warning(), None);
    let unsaved =
        restore(&mut Chip::attach(bench.probe()).unwrap(), &keys, Accept::SameBoard, |old| {
            assert!(old == lost.to_vec(WHOLE));
            Err(InputError::new("backup", "disk full"))
        });
    assert!(unsaved.is_err() && dump(&bench.contents()) == dump(&lost));
    for pages in [1, 0] {
        assert_eq!(restore_on(&bench, &keys, Accept::SameBoard).unwrap(), pages);
        assert!(dump(&bench.contents()) == dump(&whole));
    }
}

#[test]
fn a_backup_of_format_1_is_written_and_erases_nothing_that_it_lacks() {
    let (mut then, mut now) = (Contents::default(), board(1));
    then.program(0xF_9000, b"old!");
    now.program(0xF_8000, b"new!");
    let (bench, keys) = (Bench::new(now.clone(), 0), backup(&then, FORMAT_1));
    assert!(keys.warning().unwrap().contains("lacks the Sidewalk registration"));
    assert_eq!(restore_on(&bench, &keys, Accept::SameBoard).unwrap(), 1);
    now.program(0xF_9000, b"old!");
    assert!(dump(&bench.contents()) == dump(&now));
}

#[test]
fn a_backup_that_was_taken_after_a_loss_does_not_repeat_it() {
    for (lost, lack) in [(0xF_5000..0xF_8000, "registration"), (0xF_F000..0x10_0000, "credentials")]
    {
        let mut then = board(1);
        then.erase(lost);
        let (bench, keys) = (Bench::new(board(1), 0), backup(&then, WHOLE));
        assert!(keys.warning().unwrap().contains(lack));
        assert_eq!(restore_on(&bench, &keys, Accept::AnyBoard).unwrap(), 0);
    }
}

#[test]
fn a_dump_without_the_credentials_leaves_those_of_the_board() {
    let (bench, keys) = (Bench::new(board(2), 0), backup(&board(1), 0xF_4000..0xF_F000));
    assert!(keys.warning().unwrap().contains("lacks the credentials"));
    assert_eq!(restore_on(&bench, &keys, Accept::SameBoard).unwrap(), 3);
    let expected = [&dump(&board(1))[..0xF_F000], &dump(&board(2))[0xF_F000..]].concat();
    assert!(dump(&bench.contents()) == expected);
}

#[test]
fn the_backup_of_another_board_must_be_forced() {
    let (bench, keys) = (Bench::new(board(2), 0), backup(&board(1), WHOLE));
    let error = restore_on(&bench, &keys, Accept::SameBoard).unwrap_err();
    assert!(error.help.unwrap().contains("--force"));
    assert!(dump(&bench.contents()) == dump(&board(2)));
    assert_eq!(restore_on(&bench, &keys, Accept::AnyBoard).unwrap(), 4);
    assert!(dump(&bench.contents()) == dump(&board(1)));
}

#[test]
fn a_write_that_does_not_take_is_reported() {
    let bench = Bench::new(board(2), 0);
    bench.hardware().flash().errors_to_come = 1;
    let error = restore_on(&bench, &backup(&board(1), WHOLE), Accept::AnyBoard).unwrap_err();
    assert!(error.message.contains("reads back wrong at 0xf41"), "{error}");
}

#[test]
fn other_files_are_no_backups() {
    for (bytes, cause) in [
        (Vec::new(), "it has 0 bytes, not 49152"),
        (vec![0xFF; 49_151], "it has 49151 bytes, not 49152"),
        (image(49_152, 1).bytes, "it is an app image"),
    ] {
        let error = KeyBackup::parse("a.key", &bytes).err().unwrap();
        assert_eq!(error.message, format!("a.key: is not a key backup: {cause}"));
    }
}
