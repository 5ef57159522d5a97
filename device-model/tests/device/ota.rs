//! The OTA exchange: every status code and phase.

use proptest::collection::vec;
use proptest::prelude::*;
use sidetwin_device_model::board::{BoardEvent, Fault, image};
use sidetwin_platform::Mode;
use sidetwin_platform::image::Refusal;

use crate::rig::{Rig, bytes, design_with, seeded};
use crate::sender::{Update, app, booted, keyed_design, runs, sign, start_frame};

fn old() -> Vec<u8> {
    app(600, 1)
}

fn board() -> Rig {
    booted(keyed_design(&old()))
}

fn ack(status: u8, count: u8) -> Vec<u8> {
    vec![0x20, 0x80, status, count, 0, count, 0]
}

#[track_caller]
fn expect_status(rig: &mut Rig, name: &str, frame: &str) {
    rig.events.clear();
    assert_eq!(rig.shell("sid ota status"), [format!("OTA: {name}")]);
    rig.shell("sid ota report");
    assert_eq!(rig.uplinks()[0].1, bytes(frame));
}

#[track_caller]
fn expect_install(mut rig: Rig, update: &Update) {
    assert_eq!(update.send(&mut rig), update.complete(0));
    rig.run_for(30_000);
    assert!(runs(&rig, &update.image));
    assert_eq!(rig.board.flash.misuses, 0);
}

#[track_caller]
fn expect_refusal(mut rig: Rig, update: &Update, reply: Vec<u8>) {
    assert_eq!(update.send(&mut rig), reply);
    rig.run_for(30_000);
    assert!(runs(&rig, &old()));
}

#[test]
fn a_full_update_passes_through_each_phase_and_applies_after_15_s() {
    let (mut rig, update) = (board(), Update::full(app(44, 2)));
    expect_status(&mut rig, "idle", "2082 00 0000 0000 00000000");
    assert_eq!(rig.send(&update.start()), bytes("2080 00 0000 0000"));
    assert_eq!(rig.send(&update.chunk(0)), bytes("2080 00 0100 0100"));
    expect_status(&mut rig, "receiving", "2082 01 0100 0300 02000000");
    assert_eq!(rig.send(&update.chunk(1)), bytes("2080 00 0200 0200"));
    assert_eq!(rig.send(&update.chunk(2)), update.complete(0));
    rig.run_to(16_000);
    expect_status(&mut rig, "complete", "2082 04 0300 0300 02000000");
    assert_eq!(rig.send(&update.start()), ack(3, 0));
    assert_eq!(rig.send(&update.chunk(2)), ack(3, 0));
    rig.run_to(16_001);
    expect_status(&mut rig, "applying", "2082 03 0300 0300 02000000");
    assert_eq!(rig.downlink("2003"), []);
    rig.run_to(21_000);
    assert!(runs(&rig, &update.image));
    assert_eq!(rig.send(&update.start()), update.complete(0), "a lost COMPLETE is repeated");
}

#[test]
fn full_chunks_go_in_order_and_repeats_keep_progress() {
    let (mut rig, update) = (board(), Update::full(app(100, 2)));
    assert_eq!(rig.send(&update.chunk(0)), ack(3, 0));
    rig.send(&update.start());
    rig.send(&update.chunk(0));
    assert_eq!(rig.send(&update.chunk(0)), ack(0, 1));
    assert_eq!(rig.send(&update.chunk(2)), ack(1, 1));
    assert_eq!(rig.send(&update.chunk(1)[..18]), ack(4, 1));
    assert_eq!(rig.downlink("2002 0100"), ack(4, 1));
    assert_eq!(rig.send(&update.start()), ack(0, 1));
    assert_eq!(rig.send(&Update::full(app(100, 3)).start()), ack(0, 0));
    rig.power_cycle();
    rig.run_for(1);
    assert_eq!(rig.send(&update.chunk(0)), ack(3, 0));
}

#[test]
fn delta_chunks_go_in_any_order_and_acks_count_them() {
    let (mut rig, update) = (board(), Update::delta(&old(), &[300, 599]));
    assert_eq!(update.indexes, [2, 20, 39]);
    rig.send(&update.start());
    assert_eq!(rig.send(&update.chunk(39)), ack(0, 1));
    assert_eq!(rig.send(&update.chunk(39)), ack(0, 1));
    assert_eq!(rig.downlink("2002 2800 aa"), ack(4, 1));
    assert_eq!(rig.send(&update.chunk(2)[..10]), ack(4, 1));
    assert_eq!(rig.send(&update.chunk(2)), ack(0, 2));
    assert_eq!(rig.send(&update.chunk(20)), update.complete(0));
    assert_eq!(rig.board.flash.contents.to_vec(0xD_0000..0xD_0000 + 600), update.image);
    rig.run_for(20_000);
    assert!(runs(&rig, &update.image));
}

#[test]
fn start_is_validated() {
    for (size_bytes, chunks, chunk_bytes, status) in [
        (0, 0, 15, 4),
        (151_551, 10_104, 15, 0),
        (151_552, 10_104, 15, 4),
        (u32::MAX, 1, 15, 4),
        (150, 0, 15, 4),
        (150, 11, 15, 4),
        (150, 10, 0, 4),
        (150, 150, 1, 4),
        (160, 10, 16, 4),
        (15_360, 3, 15, 0),
        (15_361, 3, 15, 4),
    ] {
        let reply = board().send(&start_frame(size_bytes, chunks, chunk_bytes, 1));
        assert_eq!(reply, ack(status, 0), "{size_bytes} B as {chunks} of {chunk_bytes}");
    }
    assert_eq!(board().send(&start_frame(150, 10, 15, 1)[..17]), ack(4, 0));
    assert_eq!(board().downlink("2004"), []);
}

#[test]
fn the_largest_image_installs() {
    expect_install(board(), &Update::full(app(151_551, 2)));
}

#[test]
fn a_wrong_checksum_is_an_error_until_the_next_start() {
    let (mut rig, update) = (board(), Update { crc32: 1, ..Update::full(app(45, 2)) });
    assert_eq!(update.send(&mut rig), update.complete(1));
    rig.run_for(60_000);
    assert!(runs(&rig, &old()));
    expect_status(&mut rig, "error", "2082 05 0300 0300 02000000");
    expect_install(rig, &Update::full(app(45, 2)));
}

#[test]
fn a_delta_on_the_wrong_baseline_fails_its_checksum() {
    let reply = Update::delta(&app(600, 9), &[300]).send(&mut board());
    assert_eq!(reply[..3], [0x20, 0x81, 1]);
}

#[test]
fn an_image_that_could_not_run_never_replaces_a_good_one() {
    for image in [image::stand_in(100, 4, 2), vec![7; 100], app(40, 2)[..20].to_vec()] {
        let update = Update::full(image);
        expect_refusal(board(), &update, update.complete(4));
    }
}

#[test]
fn abort_forgets_a_transfer_and_cancels_a_pending_apply() {
    let (mut rig, update) = (board(), Update::full(app(100, 2)));
    rig.send(&update.start());
    assert_eq!(rig.downlink("2003"), []);
    assert_eq!(rig.send(&update.chunk(0)), ack(3, 0));
    assert_eq!(update.send(&mut rig), update.complete(0));
    rig.run_for(14_999);
    rig.downlink("2003");
    rig.run_for(60_000);
    assert!(runs(&rig, &old()));
    expect_status(&mut rig, "idle", "2082 00 0000 0000 00000000");
}

#[test]
fn flash_errors_are_reported_at_start_chunk_and_validation() {
    let (mut rig, update) = (board(), Update::delta(&old(), &[300]));
    rig.inject(Fault::FlashErrors(1));
    assert_eq!(rig.send(&update.start()), ack(2, 0));
    assert_eq!(rig.send(&update.start()), ack(0, 0));
    rig.inject(Fault::FlashErrors(1));
    assert_eq!(rig.send(&update.chunk(2)), ack(2, 0));
    assert_eq!(rig.send(&update.chunk(2)), ack(0, 1));
    // Completing the image in staging now needs bits that are already clear.
    rig.board.flash.contents.program(0xD_0000, &[0; 4]);
    assert_eq!(rig.send(&update.chunk(20)), bytes("2081 02 00000000"));
}

#[test]
fn signed_images_install_in_full_and_as_a_delta() {
    expect_install(board(), &Update::full(sign(&app(16_384, 2))).marked_signed());
    let delta = Update::new(&old(), sign(&Update::delta(&old(), &[300]).image), 15);
    assert_eq!(delta.indexes, [2, 20, 40, 41, 42, 43, 44]);
    expect_install(board(), &delta.marked_signed());
}

#[test]
fn a_changed_body_or_signature_fails_although_the_checksum_holds() {
    for offset in [50, 99, 100, 163] {
        let mut image = sign(&app(100, 2));
        image[offset] ^= 1;
        let update = Update::full(image).marked_signed();
        expect_refusal(board(), &update, update.complete(5));
    }
}

#[test]
fn start_refuses_a_signature_that_cannot_pass() {
    let signed = |image| Update::full(image).marked_signed();
    expect_refusal(booted(design_with(&old())), &signed(sign(&app(100, 2))), ack(5, 0));
    expect_refusal(board(), &signed(app(64, 2)), ack(5, 0));
    expect_refusal(board(), &signed(sign(&app(16_385, 2))), ack(5, 0));
    let strict = || {
        let mut design = keyed_design(&old());
        design.platform.require_signature = true;
        booted(design)
    };
    expect_refusal(strict(), &Update::full(app(100, 2)), ack(5, 0));
    expect_install(strict(), &signed(sign(&app(100, 2))));
}

#[test]
fn without_a_usable_app_the_platform_runs_alone_and_takes_an_update() {
    for (image, refusal) in
        [(vec![], Refusal::BadMagic), (image::stand_in(100, 4, 1), Refusal::WrongAbi(4))]
    {
        let mut rig = booted(design_with(&image));
        assert_eq!(rig.board.mode(), Some(Mode::PlatformOnly(refusal)));
        assert!(rig.saw(&BoardEvent::RadioStarted));
        rig.link(true);
        rig.cool(true);
        rig.run_to(3_600_000);
        assert_eq!(rig.uplinks(), []);
        assert!(!rig.board.is_blocking());
        assert_eq!(rig.shell("app evse status"), ["No app is running", "refused"]);
        expect_install(rig, &Update::full(app(100, 2)));
    }
}

/// Noise, and frames near enough to an update of 60 bytes to get deep into the engine.
fn frames() -> impl Strategy<Value = Vec<u8>> {
    let update = || Update::full(app(60, 2));
    prop_oneof![
        2 => (0..5u8, vec(any::<u8>(), 0..20)).prop_map(|(kind, rest)| [vec![0x20, kind], rest].concat()),
        1 => (0..70u32, 0..8u16, 0..17u16).prop_map(|(size, chunks, bytes)| start_frame(size, chunks, bytes, 1)),
        2 => (0..8u8, vec(any::<u8>(), 0..16)).prop_map(|(index, data)| [vec![0x20, 2, index, 0], data].concat()),
        2 => Just(update().start()),
        16 => (0..4u16).prop_map(move |index| update().chunk(index)),
    ]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_frames_leave_a_whole_app(script in vec((frames(), 0..9_000u64), 0..80)) {
        let mut rig = board();
        for (frame, wait_ms) in script {
            let reply = rig.send(&frame);
            prop_assert!(matches!(reply[..], [] | [0x20, 0x80 | 0x81, 0..=5, _, _, _, _]));
            rig.run_for(wait_ms);
        }
        rig.run_for(30_000);
        prop_assert!(runs(&rig, &old()) || runs(&rig, &app(60, 2)));
        prop_assert_eq!(rig.board.flash.misuses, 0);
    }

    #[test]
    fn any_delta_installs_at_any_chunk_size(
        chunk_bytes in 2..=15usize,
        size_bytes in 41..900usize,
        offsets in vec(40..900usize, 0..30),
    ) {
        let mut image = Update::delta(&old(), &[]).image;
        image.resize(size_bytes, 0x33);
        for &at in offsets.iter().filter(|&&at| at < size_bytes) { image[at] ^= 0x55; }
        expect_install(board(), &Update::new(&old(), image, chunk_bytes));
    }
}
