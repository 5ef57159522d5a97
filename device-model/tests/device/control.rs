//! The interlock, commands, windows and their priorities.

use std::sync::Arc;

use sidetwin_device_model::board::{Design, HostLoader};
use sidetwin_sim_core::Duration;

use crate::rig::{Rig, bytes, design};

const PAUSE: &str = "10 00 0000";
const ALLOW: &str = "10 01 0000";

fn changes(rig: &mut Rig, until_ms: u64) -> Vec<(u32, u8, u8)> {
    rig.rows(until_ms, |row| (row.timestamp_s, row.flags, row.reason))
}

#[test]
fn either_call_blocks_from_init_on() {
    for heat in [false, true] {
        let mut rig = Rig::new(design());
        rig.wires(|wires| (wires.heat, wires.cool) = (heat, !heat));
        rig.expect_relay(0, true);
    }
}

#[test]
fn a_call_blocks_at_the_next_poll_and_has_no_reason_code() {
    let mut rig = Rig::settled();
    rig.run_to(20_001);
    rig.cool(true);
    rig.expect_relay(20_500, true);
    rig.run_to(30_000);
    rig.wires(|wires| (wires.heat, wires.cool) = (true, false));
    rig.run_to(40_000);
    rig.wires(|wires| wires.heat = false);
    assert_eq!(changes(&mut rig, 50_000), [(20, 0x02, 0), (30, 0x01, 0), (40, 0x04, 0)]);
}

#[test]
fn the_end_of_a_call_lifts_no_pause_or_window_and_allow_lifts_no_call() {
    for hold in [PAUSE, "10 02 00000000 ffffffff"] {
        let mut rig = Rig::settled();
        rig.downlink(hold);
        for on in [true, false, true] {
            rig.cool(on);
            rig.run_for(1_000);
            assert!(rig.board.is_blocking());
        }
        rig.downlink(ALLOW);
        rig.run_to(30_000);
        rig.cool(false);
        rig.expect_relay(30_500, false);
    }
}

#[test]
fn each_source_gives_its_reason() {
    let mut rig = Rig::settled();
    rig.downlink("10 00 0100");
    rig.window(100, 109);
    rig.run_to(120_000);
    rig.shell("app evse pause");
    rig.run_to(130_000);
    rig.downlink(ALLOW);
    let expected = [(20, 0, 1), (80, 4, 4), (100, 0, 2), (110, 4, 2), (120, 0, 5), (130, 4, 1)];
    assert_eq!(changes(&mut rig, 200_000), expected);
}

#[test]
fn a_window_waits_for_the_clock() {
    let mut rig = Rig::new(design());
    rig.run_to(20_000);
    rig.window(1, 1_009);
    rig.run_to(30_000);
    assert!(!rig.board.is_blocking());
    rig.downlink("30 e8030000 00000000");
    assert!(rig.board.is_blocking());
    rig.expect_relay(40_000, false);
}

#[test]
fn a_new_window_replaces_the_old_at_once() {
    let mut rig = Rig::settled();
    rig.window(0, 1_000);
    assert!(rig.board.is_blocking());
    rig.window(141, 159);
    rig.expect_relay(141_000, true);
    rig.expect_relay(160_000, false);
}

#[test]
fn a_renewal_within_two_minutes_or_a_clock_set_back_does_not_release_the_car() {
    let mut rig = Rig::settled();
    rig.window(20, 30);
    let before = rig.board.relay_moves();
    rig.downlink("30 11000000 00000000");
    rig.window(137, 196);
    rig.expect_relay(200_000, false);
    assert_eq!(rig.board.relay_moves(), before + 1);
}

#[test]
fn a_window_outranks_the_shell_and_a_timed_pause_and_ends_a_pause() {
    let mut rig = Rig::settled();
    rig.downlink("10 00 0100");
    rig.window(0, 199);
    rig.run_to(100_000);
    assert_eq!(rig.shell("app evse allow"), ["Pause ended, but a delay window holds"]);
    assert!(rig.board.is_blocking());
    rig.shell("app evse pause");
    rig.expect_relay(200_000, false);
}

#[test]
fn pause_and_allow_both_delete_a_window() {
    for (command, reasons) in [(ALLOW, vec![]), ("10 00 0100", vec![1, 4])] {
        let mut rig = Rig::settled();
        rig.window(200, 300);
        rig.downlink(command);
        assert_eq!(rig.rows(400_000, |row| row.reason), reasons);
    }
}

#[test]
fn pauses_and_windows_keep_time_across_the_uptime_wrap() {
    let uptime_at_boot = Duration::from_millis((1 << 32) - 50_000);
    let near_wrap = || Rig::new(Design { uptime_at_boot, ..design() }).settle();
    for (command, ends_ms) in [
        ("10 00 0100", 80_000),
        ("10 00 ffff", 20_000 + 65_535 * 60_000),
        ("10 02 00000000 63000000", 100_000),
        ("10 02 00000000 7f8d5b00", 6_000_000_000),
    ] {
        let mut rig = near_wrap();
        rig.downlink(command);
        rig.expect_relay(ends_ms, false);
    }
}

#[test]
fn malformed_frames_change_nothing() {
    let mut rig = Rig::settled();
    rig.downlink(PAUSE);
    for whole in [ALLOW, "10 02 00000000 1e000000", "30 e8030000 00000000"].map(bytes) {
        for length in 0..whole.len() {
            rig.send(&whole[..length]);
        }
    }
    for frame in ["10 03 0000", "10 02 1e000000 19000000", "30 00000000 00000000", "ff"] {
        rig.downlink(frame);
    }
    assert_eq!(changes(&mut rig, 100_000), [(20, 0, 1)]);
    assert_eq!(rig.shell("app sid time"), ["Epoch: 100  Watermark: 0  Synced 80 s ago"]);
}

#[test]
fn with_a_key_only_the_right_tag_is_obeyed() {
    let loader = Arc::new(HostLoader { key: Some([0x0B; 32]) });
    let mut rig = Rig::new(Design { loader, ..design() }).settle();
    // From Python's hmac module.
    let signed = bytes("10 00 0000 3720ce45d57e6cd6");
    for length in 4..signed.len() {
        rig.send(&signed[..length]);
    }
    for index in 2..signed.len() {
        let mut forged = signed.clone();
        forged[index] ^= 1;
        rig.send(&forged);
    }
    assert!(!rig.board.is_blocking());
    rig.send(&signed);
    assert!(rig.board.is_blocking());
}
