//! The flash procedure, on a target that writes only whole pages.

use std::ops::Range;

use sidetwin_device_model::board::image::factory_flash;
use sidetwin_device_model::flash::Contents;
use sidetwin_firmware_bridge::flash::{Target, baseline, flash};
use sidetwin_scenarios::InputError;
use sidetwin_sim_core::Stream;

use crate::image;

const APP: Range<usize> = 0x9_0000..0xC_F000;

/// A board whose every page outside the app holds something.
struct Twin {
    flash: Contents,
    resets: u32,
    /// The connection breaks after this many pages.
    pages_left: usize,
    dead_byte: Option<u32>,
}

impl Twin {
    fn new() -> Self {
        let mut flash = factory_flash(&image(20_000, 1).bytes);
        for range in [0..0x8_FF00, 0xC_F000..0x10_0000u32] {
            let mut noise = vec![0; range.len()];
            Stream::new(1, range.start, "other flash").fill(&mut noise);
            flash.program(range.start, &noise);
        }
        Self { flash, resets: 0, pages_left: usize::MAX, dead_byte: None }
    }

    fn dump(&self) -> Vec<u8> {
        self.flash.to_vec(0..0x10_0000)
    }
}

impl Target for Twin {
    fn read(&mut self, range: Range<u32>) -> Result<Vec<u8>, InputError> {
        Ok(self.flash.to_vec(range))
    }

    fn program(&mut self, pages: &[(u32, &[u8])]) -> Result<(), InputError> {
        for &(address, bytes) in pages {
            assert_eq!((address % 4096, bytes.len()), (0, 4096));
            self.pages_left =
                self.pages_left.checked_sub(1).ok_or(InputError::new("probe", "unplugged"))?;
            self.flash.erase(address..address + 4096);
            self.flash.program(address, bytes);
        }
        self.dead_byte.inspect(|&address| self.flash.program(address, &[0, 0xFF, 0xFF, 0xFF]));
        Ok(())
    }

    fn reset(&mut self) -> Result<(), InputError> {
        self.resets += 1;
        Ok(())
    }
}

#[test]
fn only_the_app_partition_changes_and_stale_pages_go() {
    let (mut twin, new) = (Twin::new(), image(5_001, 2));
    let mut expected = twin.dump();
    let mut backup: Vec<u8> = Vec::new();
    let flashed = flash(&mut twin, &new, |keys| {
        backup.extend(keys);
        Ok(())
    })
    .unwrap();
    expected[APP].fill(0xFF);
    expected[APP][..5_001].copy_from_slice(&new.bytes);
    assert!(twin.dump() == expected);
    assert!(backup == expected[0xF_4000..]);
    assert_eq!((flashed.stale_pages, flashed.replaced.unwrap().version, twin.resets), (3, 1, 1));
    assert_eq!(baseline(&mut twin).unwrap(), new);
}

#[test]
fn nothing_is_written_unless_every_check_passes() {
    let table = |bytes: &'static [u8]| (0x8_F000, 0x8_FF00, bytes);
    for ((page, address, bytes), cause) in [
        (table(b""), "no SideCharge platform table"),
        (table(b"TALP\x02\0\0\0"), "has version 2"),
        ((0xC_F000, 0xC_FF00, b"UATO\x02\0\0\0"), "being installed"),
        (table(b"TALP\x03\0\0\0"), "disk full"),
    ] {
        let mut twin = Twin::new();
        twin.flash.erase(page..page + 4096);
        twin.flash.program(address, bytes);
        let before = twin.dump();
        let error =
            flash(&mut twin, &image(100, 2), |_| Err(InputError::new("backup", "disk full")))
                .unwrap_err();
        assert!(error.message.contains(cause), "{error}");
        assert!(twin.dump() == before && twin.resets == 1);
    }
}

#[test]
fn an_interruption_leaves_the_old_app_or_none() {
    for pages in 0..6 {
        let mut twin = Twin { pages_left: pages, ..Twin::new() };
        let before = twin.dump();
        assert!(flash(&mut twin, &image(9_000, 2), |_| Ok(())).is_err());
        assert!(twin.dump() == before || twin.dump()[APP][..4] == [0xFF; 4], "{pages}");
    }
}

#[test]
fn a_wrong_read_back_is_reported_and_the_app_cannot_run() {
    let mut twin = Twin { dead_byte: Some(0x9_1004), ..Twin::new() };
    let error = flash(&mut twin, &image(9_000, 2), |_| Ok(())).unwrap_err();
    assert!(error.message.contains("0x91004"), "{error}");
    assert!(baseline(&mut twin).unwrap_err().message.contains("no app"));
}
