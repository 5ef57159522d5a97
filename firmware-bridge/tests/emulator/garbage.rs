//! Random bytes behind a valid head never crash or hang the twin.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sidetwin_device_model::board::BoardEvent;
use sidetwin_firmware_bridge::AppImage;
use sidetwin_platform::image::MAGIC;
use sidetwin_platform::layout::APP;

use crate::clang::TOUR;
use crate::rig::Rig;

const HEAD_BYTES: u32 = 36;
const CODE_BYTES: u32 = 512;

fn story(bytes: &[u8]) -> Vec<BoardEvent> {
    let mut rig = Rig::boot(&AppImage::parse("garbage", bytes).unwrap());
    rig.board.on_ready(rig.now, true, &mut rig.events);
    rig.board.on_downlink(rig.now, &[1, 2, 3], &mut rig.events);
    rig.wait_ms(10_200);
    for command in ["formats", "heap", "instructions", "platform"] {
        rig.ask(command);
    }
    rig.events
}

/// Whatever happens, it happens the same way twice, and a crash says where.
fn check(bytes: &[u8]) -> Result<(), TestCaseError> {
    let events = story(bytes);
    for event in &events {
        if let BoardEvent::Crashed(cause) = event {
            prop_assert!(cause.contains(", at pc 0x") && cause.contains(", during "), "{cause}");
        }
    }
    prop_assert_eq!(events, story(bytes));
    Ok(())
}

fn pointer() -> impl Strategy<Value = u32> {
    prop_oneof![
        8 => (0..CODE_BYTES).prop_map(|offset| (APP.start + HEAD_BYTES + offset) | 1),
        1 => APP.start - 0x1000..APP.start - 0xF80,
        1 => any::<u32>(),
    ]
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn random_code(pointers in vec(pointer(), 7), code in vec(any::<u8>(), CODE_BYTES as usize)) {
        let head = [MAGIC, 3].into_iter().chain(pointers).flat_map(u32::to_le_bytes);
        check(&head.chain(code).collect::<Vec<u8>>())?;
    }

    // Random code seldom lives to call the platform; a damaged app does.
    #[test]
    fn a_damaged_app(damage in vec((8..TOUR.bytes.len(), any::<u8>()), 1..12)) {
        let mut bytes = TOUR.bytes.clone();
        for (at, byte) in damage { bytes[at] = byte; }
        check(&bytes)?;
    }
}
