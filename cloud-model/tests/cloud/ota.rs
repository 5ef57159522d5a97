//! The OTA sender's rules, one reply at a time.

use sidetwin_cloud_model::{CloudSettings, Image, Operation, OtaState};

use crate::bench::*;

const NO_SESSION: u8 = 3;

/// Its CRC-32 is the standard check value, 0xCBF43926.
fn digits() -> Image {
    Image { bytes: b"123456789"[..].into(), version: 2, signed: false }
}

const START: [u8; 18] = [0x20, 1, 9, 0, 0, 0, 3, 0, 4, 0, 0x26, 0x39, 0xF4, 0xCB, 2, 0, 0, 0];
const CHUNKS: [&[u8]; 3] = [b"\x20\x02\0\x001234", b"\x20\x02\x01\x005678", b"\x20\x02\x02\x009"];
const COMPLETE: [u8; 7] = [0x20, 0x81, 0, 0x26, 0x39, 0xF4, 0xCB];

fn started() -> Bench {
    let mut bench = Bench::new(CloudSettings { ota_chunk_bytes: 4, ..CloudSettings::default() });
    bench.deploy(digits(), true);
    assert_eq!(bench.take(0x20), [START]);
    bench
}

/// What the cloud sends for a reply that three gateways hear.
fn answer(bench: &mut Bench, reply: &[u8]) -> Vec<Vec<u8>> {
    bench.send_copies(reply, 3);
    bench.take(0x20)
}

#[test]
fn each_new_count_brings_one_chunk() {
    let mut bench = started();
    for (count, chunk) in (0..).zip(CHUNKS) {
        assert_eq!(answer(&mut bench, &ack(0, count)), [chunk]);
        assert!(answer(&mut bench, &ack(0, count)).is_empty());
    }
    assert_eq!(bench.view().ota_duration, span("0s"));
    assert!(answer(&mut bench, &COMPLETE).is_empty());
    let view = bench.view();
    assert_eq!((view.ota_state, view.ota_duration), (OtaState::Complete, span("7s200ms")));
    assert_eq!((view.ota_chunks_sent, view.ota_chunks_acked, view.ota_retries), (3, 3, 0));
}

#[test]
fn silence_gets_six_attempts_counted_afresh_and_no_abort() {
    let mut bench = started();
    bench.run_to(at("5m10s"));
    assert_eq!(bench.take(0x20), [START; 5]);
    bench.send(&ack(0, 0));
    bench.wait("1h");
    assert_eq!(bench.take(0x20), [CHUNKS[0]; 6]);
    assert_eq!(bench.times("does not answer"), [at("11m100ms")]);
    assert_eq!((bench.view().ota_state, bench.view().ota_retries), (OtaState::Aborted, 10));
}

#[test]
fn the_timer_leaves_a_fresh_session_alone() {
    let mut bench = started();
    bench.run_to(at("31s"));
    bench.send(&ack(0, 0));
    bench.run_to(at("2m1s"));
    assert_eq!(bench.times("retry 1"), [at("2m100ms")]);
}

#[test]
fn the_sixth_error_sends_abort() {
    let mut bench = started();
    answer(&mut bench, &ack(0, 0));
    for _ in 0..5 {
        assert_eq!(answer(&mut bench, &ack(2, 0)), [CHUNKS[0]]);
    }
    assert_eq!(answer(&mut bench, &ack(2, 0)), [[0x20, 3]]);
    assert_eq!(bench.view().ota_state, OtaState::Aborted);
}

#[test]
fn a_restart_resets_progress_three_times() {
    let mut bench = started();
    for restart in 1..=4 {
        assert_eq!(answer(&mut bench, &ack(0, 0)), [CHUNKS[0]]);
        answer(&mut bench, &ack(0, 1));
        let sent = answer(&mut bench, &ack(NO_SESSION, 0));
        assert_eq!(sent, if restart <= 3 { vec![START] } else { vec![] });
    }
    assert_eq!((bench.view().ota_state, bench.view().ota_restarts), (OtaState::Aborted, 3));
}

#[test]
fn a_lost_complete_costs_one_restart() {
    let mut bench = started();
    answer(&mut bench, &ack(0, 2));
    assert_eq!(answer(&mut bench, &ack(NO_SESSION, 0)), [START]);
    assert!(answer(&mut bench, &ack(NO_SESSION, 0)).is_empty());
    bench.wait("1m");
    assert_eq!(bench.take(0x20), [START]);
    answer(&mut bench, &COMPLETE);
    assert_eq!((bench.view().ota_state, bench.view().ota_restarts), (OtaState::Complete, 1));
}

#[test]
fn an_overtaken_reply_and_another_image_s_complete_change_nothing() {
    let mut bench = started();
    bench.seq = 5;
    answer(&mut bench, &ack(0, 1));
    bench.copy(&ack(NO_SESSION, 0), 4);
    assert!(answer(&mut bench, &[0x20, 0x81, 0, 1, 2, 3, 4]).is_empty());
    assert_eq!((bench.view().ota_state, bench.view().ota_chunks_acked), (OtaState::Sending, 1));
}

#[test]
fn an_ack_from_a_superseded_deploy_skips_no_chunks() {
    let mut bench = Bench::new(CloudSettings { ota_chunk_bytes: 4, ..CloudSettings::default() });
    bench.deploy(image(3, &[0]), true);
    bench.deploy(digits(), true);
    bench.take(0x20);
    assert_eq!(answer(&mut bench, &ack(0, 2)), [START]);
    assert_eq!(answer(&mut bench, &ack(0, 0)), [CHUNKS[0]]);
}

#[test]
fn a_full_image_that_fails_its_check_ends_the_session() {
    for status in [1, 5] {
        let mut bench = started();
        answer(&mut bench, &ack(0, 2));
        assert!(answer(&mut bench, &[0x20, 0x81, status, 0, 0, 0, 0]).is_empty());
        assert_eq!(bench.view().ota_state, OtaState::Aborted);
    }
}

#[test]
fn copies_send_twice_without_conditional_writes() {
    let mut bench = Bench::new(CloudSettings { conditional_writes: false, ..Default::default() });
    bench.deploy(digits(), true);
    bench.send_copies(&ack(0, 0), 2);
    assert_eq!(bench.view().ota_chunks_sent, 2);
}

#[test]
fn the_baseline_waits_for_telemetry_from_the_new_build() {
    let new_format = |version| telemetry(0, 0, version);
    let old_format = vec![0xE5, 0x09, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    for proof in [new_format(2), old_format.clone()] {
        let mut bench = started();
        bench.send(&old_format);
        bench.send(&COMPLETE);
        bench.send(&new_format(1));
        assert_eq!(bench.view().baseline_version, 1);
        bench.send(&proof);
        assert_eq!((bench.view().baseline_version, bench.device.baseline()), (2, &digits()));
    }
}

#[test]
fn with_reported_versions_ignored_the_baseline_waits_for_a_reboot_or_the_apply() {
    for (wait, clock_s) in [("0s", 0), ("15s", MORNING_S)] {
        let mut bench = started();
        bench.device.ignore_reported_versions();
        // Not even the new number counts before COMPLETE.
        bench.send(&telemetry(0, 0, 2));
        bench.send(&COMPLETE);
        bench.report(ALLOWED);
        assert_eq!(bench.view().baseline_version, 1);
        bench.wait(wait);
        bench.send(&telemetry(0, clock_s, 1));
        assert_eq!((bench.view().baseline_version, bench.view().app_version), (2, 1));
    }
}

#[test]
fn a_delta_needs_a_matching_chunk_and_room_in_the_device_s_bitmap() {
    let blank = |size_bytes| Image { bytes: vec![0xFF; size_bytes].into(), ..digits() };
    for (new, chunks) in [
        (image(2, &[1, 7]), 2),
        (image(2, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]), 10),
        (blank(15_360), 10),
        (blank(15_361), 1025),
    ] {
        let mut bench = Bench::new(CloudSettings::default());
        bench.deploy(new, false);
        assert_eq!(bench.take(0x20)[0][6..8], u16::to_le_bytes(chunks));
    }
}

#[test]
fn an_image_that_start_cannot_describe_is_refused() {
    for size_bytes in [0, 131_071] {
        let mut bench = Bench::new(CloudSettings { ota_chunk_bytes: 2, ..Default::default() });
        bench.deploy(Image { bytes: vec![0; size_bytes].into(), ..digits() }, false);
        assert_eq!((bench.view().ota_state, bench.take(0x20).len()), (OtaState::Aborted, 0));
    }
}

#[test]
fn the_operator_sees_status_and_clears_a_session_silently() {
    let mut bench = started();
    answer(&mut bench, &ack(0, 1));
    bench.operate(Operation::Status);
    assert_eq!(bench.times("status: sending, chunks acknowledged 1 of 3").len(), 1);
    // The handler has read the session, and the operator clears it before the write.
    bench.copy(&ack(0, 2), 9);
    bench.wait("150ms");
    bench.operate(Operation::ClearSession);
    bench.operate(Operation::Downlink(vec![0x20; 25]));
    bench.wait("10m");
    assert_eq!((bench.view().ota_state, bench.take(0x20)), (OtaState::Idle, vec![vec![0x20; 25]]));
    assert!(bench.cloud.pop_timer_run(at("11m")).is_none());
}
