//! The rules of NOR flash, and what a power cut leaves.

use embedded_storage::nor_flash::{NorFlash, ReadNorFlash};
use sidetwin_device_model::flash::{Contents, Flash, Moment, PowerCut};
use sidetwin_sim_core::{Duration, Stream};

fn blank(seed: u64) -> Flash {
    Flash::new(Contents::default(), Stream::new(seed, 0, "test"))
}

fn cut(operation: u32, moment: Moment) -> PowerCut {
    PowerCut { operation, moment, off_for: Duration::ZERO }
}

#[test]
fn a_word_takes_two_writes_that_only_clear_bits() {
    let mut flash = blank(1);
    flash.write(0, &[0xF0, 0xFF, 0xFF, 0xFF]).unwrap();
    assert!(flash.write(0, &[0x0F, 0xFF, 0xFF, 0xFF]).is_err());
    flash.write(0, &[0xFF, 0x12, 0xFF, 0xFF]).unwrap();
    assert!(flash.write(0, &[0; 4]).is_err());
    assert_eq!(
        (flash.contents.to_vec(0..5), flash.misuses),
        (vec![0xF0, 0x12, 0xFF, 0xFF, 0xFF], 2)
    );
    flash.erase(0, 4096).unwrap();
    flash.write(0, &[1, 2, 3, 4]).unwrap();
    assert_eq!(flash.contents.to_vec(0..4), [1, 2, 3, 4]);
}

#[test]
fn unaligned_and_outside_operations_are_misuses() {
    let mut flash = blank(1);
    let results = [
        flash.write(2, &[0; 4]),
        flash.write(0, &[0; 3]),
        flash.write(0x10_0000, &[0; 4]),
        flash.erase(4, 4100),
        flash.erase(0xF_F000, 0x10_1000),
        flash.read(0xF_FFFF, &mut [0; 2]),
    ];
    assert!(results.iter().all(Result::is_err));
    assert_eq!((flash.misuses, flash.contents.to_vec(0..8)), (6, vec![0xFF; 8]));
}

#[test]
fn an_erase_takes_one_page_and_a_clone_keeps_its_bytes() {
    let mut flash = blank(1);
    flash.write(4092, &[0; 8]).unwrap();
    let before = flash.contents.clone();
    flash.erase(4096, 8192).unwrap();
    assert_eq!(flash.contents.to_vec(4095..4097), [0, 0xFF]);
    assert_eq!(before.to_vec(4095..4097), [0, 0]);
    assert_eq!(flash.take_busy_time(), Duration::from_micros(2 * 41 + 85_000));
}

#[test]
fn a_cut_strikes_its_operation_and_fails_all_later_ones() {
    for (moment, second_word) in [(Moment::Before, 0xFF), (Moment::After, 0)] {
        let mut flash = blank(1);
        flash.arm(cut(2, moment));
        let results = [0, 4, 8].map(|address| flash.write(address, &[0; 4]).is_ok());
        assert_eq!(results, [true, false, false]);
        assert_eq!(flash.contents.to_vec(0..12), [[0; 4], [second_word; 4], [0xFF; 4]].concat());
        assert_eq!(flash.take_cut(), Some(cut(0, moment)));
        assert!(flash.write(8, &[0; 4]).is_ok());
    }
}

#[test]
fn a_torn_write_leaves_whole_words_then_a_partial_one() {
    let mut torn_words = [0; 8];
    for seed in 0..100 {
        let mut flash = blank(seed);
        flash.arm(cut(1, Moment::Inside));
        assert!(flash.write(0, &[0; 32]).is_err());
        let stored = flash.contents.to_vec(0..32);
        let torn = stored.chunks(4).position(|word| word != [0; 4]).unwrap();
        assert!(stored[4 * torn + 4..].iter().all(|&byte| byte == 0xFF));
        torn_words[torn] += 1;
    }
    assert!(!torn_words.contains(&0));
}

#[test]
fn a_torn_erase_only_sets_bits_and_leaves_the_page_unwritable() {
    let mut blank_bytes = Vec::new();
    for seed in 0..50 {
        let mut flash = blank(seed);
        flash.write(0, &[0x0F; 4096]).unwrap();
        flash.arm(cut(1, Moment::Inside));
        assert!(flash.erase(0, 4096).is_err() && flash.take_cut().is_some());
        let stored = flash.contents.to_vec(0..4096);
        assert!(stored.iter().all(|byte| byte & 0x0F == 0x0F));
        assert!(flash.write(0, &[0; 4]).is_err());
        blank_bytes.push(stored.iter().filter(|&&byte| byte == 0xFF).count());
    }
    assert!(blank_bytes.iter().any(|&count| count < 400));
    assert!(blank_bytes.iter().any(|&count| count > 3_700));
}
