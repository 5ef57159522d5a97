//! Where the deployed OTA sender differs. Each pair is `[repaired, deployed]`.

use sidetwin_cloud_model::OtaState::{Aborted, Complete, Sending};
use sidetwin_cloud_model::{CloudSettings, Faults, Image, Operation};
use sidetwin_protocol::ota::CRC32;
use sidetwin_sim_core::Chance;

use crate::bench::*;

const CRC_ERR: u8 = 1;
const FLASH_ERR: u8 = 2;
const NO_SESSION: u8 = 3;

fn new_image() -> Image {
    image(2, &[1, 4, 7])
}

fn complete(status: u8, crc32: u32) -> Vec<u8> {
    [&[0x20, 0x81, status][..], &crc32.to_le_bytes()].concat()
}

/// The requests since the last call: `S` for START, `A` for ABORT, and a chunk's index.
fn requests(bench: &mut Bench) -> String {
    let letter = |frame: &Vec<u8>| match frame[1] {
        1 => 'S',
        2 => char::from(b'0' + frame[2]),
        _ => 'A',
    };
    bench.take(0x20).iter().map(letter).collect()
}

/// The story begins after the first START.
fn deploying<T>(full: bool, story: impl Fn(&mut Bench) -> T) -> [T; 2] {
    under_both(MORNING, CloudSettings::default(), |bench| {
        bench.deploy(new_image(), full);
        assert_eq!(requests(bench), "S");
        story(bench)
    })
}

fn answers(full: bool, replies: &[Vec<u8>]) -> [String; 2] {
    deploying(full, |bench| {
        for reply in replies {
            bench.send(reply);
        }
        requests(bench)
    })
}

#[test]
fn a_repeated_count_sends_again_in_a_deployed_delta_only() {
    let replies = [ack(0, 0), ack(0, 1), ack(0, 1)];
    assert_eq!(answers(false, &replies), ["14", "144"]);
    assert_eq!(answers(true, &replies), ["01", "01"]);
}

#[test]
fn each_copy_of_a_reply_acts_on_the_deployed_sender() {
    let copies = |full, gap, reply: Vec<u8>| {
        deploying(full, |bench| {
            for _ in 0..3 {
                bench.copy(&reply, 1);
                bench.wait(gap);
            }
            bench.wait("1s");
            requests(bench)
        })
    };
    assert_eq!(copies(false, "250ms", ack(0, 0)), ["1", "111"]);
    assert_eq!(copies(true, "250ms", ack(0, 0)), ["0", "0"]);
    // All three read the session before one writes it, and no condition stops the others.
    assert_eq!(copies(true, "10ms", ack(0, 0)), ["0", "000"]);
}

#[test]
fn the_deployed_sender_ignores_a_count_that_falls() {
    assert_eq!(answers(true, &[ack(0, 2), ack(0, 1)]), ["2S", "2"]);
}

#[test]
fn the_deployed_sender_trusts_a_count_that_may_be_of_an_earlier_deploy() {
    let sent = deploying(true, |bench| {
        bench.deploy(image(3, &[0]), true);
        bench.send(&ack(0, 2));
        requests(bench)
    });
    assert_eq!(sent, ["SS", "S2"]);
}

#[test]
fn a_count_of_all_chunks_makes_the_deployed_sender_wait_and_then_ask_with_start() {
    let sent = deploying(false, |bench| {
        bench.send(&ack(0, 3));
        bench.run_to(at("2m1s"));
        requests(bench)
    });
    assert_eq!(sent, ["777", "S7"]);
}

#[test]
fn the_deployed_timer_repeats_start_once_and_then_sends_a_chunk() {
    let sent = deploying(false, |bench| {
        bench.wait("1h");
        (requests(bench), bench.view().ota_state)
    });
    assert_eq!(sent, [("SSSSS".into(), Aborted), ("S1111".into(), Aborted)]);
}

#[test]
fn an_error_in_answer_to_start_brings_a_chunk_from_the_deployed_sender() {
    assert_eq!(answers(true, &vec![ack(FLASH_ERR, 0); 6]), ["SSSSSA", "00000A"]);
}

#[test]
fn no_session_in_answer_to_start_costs_the_deployed_sender_a_restart() {
    let sent = deploying(true, |bench| {
        for _ in 0..4 {
            bench.send(&ack(NO_SESSION, 0));
        }
        (requests(bench), bench.view().ota_state)
    });
    assert_eq!(sent, [(String::new(), Sending), ("SSS".into(), Aborted)]);
}

#[test]
fn both_begin_again_from_the_first_chunk_after_a_restart() {
    assert_eq!(answers(true, &[ack(0, 2), ack(NO_SESSION, 0), ack(0, 0)]), ["2S0", "2S0"]);
}

#[test]
fn any_complete_ends_a_deployed_session() {
    for (status, ending) in [(0, Complete), (CRC_ERR, Aborted)] {
        let states = deploying(true, |bench| {
            bench.send(&complete(status, 0x1234));
            bench.view().ota_state
        });
        assert_eq!(states, [Sending, ending]);
    }
}

#[test]
fn no_full_image_follows_a_failed_delta_from_the_deployed_sender() {
    let sent = deploying(false, |bench| {
        bench.send(&ack(0, 2));
        bench.send(&complete(CRC_ERR, 0));
        (requests(bench), bench.view().ota_state, bench.view().baseline_version)
    });
    assert_eq!(sent, [("7S".into(), Sending, 1), ("7".into(), Aborted, 1)]);
}

#[test]
fn the_deployed_baseline_advances_on_complete_and_not_on_telemetry() {
    let baseline_after = |uplink: Vec<u8>| {
        deploying(false, |bench| {
            bench.send(&uplink);
            bench.device.baseline().version
        })
    };
    assert_eq!(baseline_after(complete(0, CRC32.checksum(&new_image().bytes))), [1, 2]);
    assert_eq!(baseline_after(telemetry(0, 0, 2)), [2, 1]);
}

#[test]
fn a_deployed_delta_may_be_empty_or_too_large_for_the_device() {
    let blank = Image { bytes: vec![0xFF; 15_361].into(), ..new_image() };
    for (new, chunks) in [(image(1, &[]), [1, 0]), (blank, [1025, 10])] {
        let announced = under_both(MORNING, CloudSettings::default(), |bench| {
            bench.deploy(new.clone(), false);
            let start = bench.take(0x20).remove(0);
            bench.send(&ack(0, 0));
            bench.send(&ack(FLASH_ERR, 0));
            bench.wait("1h");
            assert_eq!(bench.view().ota_state, Aborted);
            u16::from_le_bytes([start[6], start[7]])
        });
        assert_eq!(announced, chunks);
    }
}

#[test]
fn each_s3_event_starts_a_deployed_session() {
    let repeats = Faults { s3_repeats: Chance::ALWAYS, ..Faults::default() };
    let starts = under_both(MORNING, with_faults(repeats), |bench| {
        bench.deploy(new_image(), true);
        bench.wait("6m");
        bench.times("sending v2").len()
    });
    assert_eq!(starts, [1, 2]);

    let late = Faults { s3_delay: span("2m"), ..Faults::default() };
    let states = under_both(MORNING, with_faults(late), |bench| {
        bench.deploy(new_image(), true);
        bench.operate(Operation::Abort);
        bench.wait("3m");
        bench.view().ota_state
    });
    assert_eq!(states, [Aborted, Sending]);
}
