//! Debouncing, hysteresis and noise.

use sidetwin_device_model::board::Fault;

use crate::rig::{A_MV, B_MV, C_MV, Rig, design};

#[test]
fn a_reading_of_one_poll_does_not_count() {
    let mut rig = Rig::settled();
    rig.draw_current();
    rig.run_for(500);
    rig.wires(|wires| (wires.pilot_mv, wires.clamp_mv) = (A_MV, 0));
    assert_eq!(rig.rows(60_000, |row| row.pilot), []);
}

#[test]
fn a_plug_that_wiggles_in_step_with_the_polls_does_not_keep_state_c() {
    let mut rig = Rig::settled();
    rig.draw_current();
    rig.rows(30_000, drop);
    for pilot_mv in [A_MV, B_MV].repeat(20) {
        rig.wires(|wires| (wires.pilot_mv, wires.clamp_mv) = (pilot_mv, 0));
        rig.run_for(500);
    }
    assert_eq!(rig.rows(60_000, |row| (row.pilot, row.flags)), [(1, 0x04)]);
}

#[test]
fn a_gap_of_one_poll_does_not_end_a_call() {
    let mut rig = Rig::settled();
    for on in [true, false].repeat(10) {
        rig.cool(on);
        rig.run_for(500);
        assert!(rig.board.is_blocking());
    }
    rig.expect_relay(30_000, false);
}

#[test]
fn the_pilot_leaves_its_state_80_mv_past_a_threshold() {
    let mut rig = Rig::settled();
    for (pilot_mv, states) in [(2521, &[][..]), (2520, &[1]), (2680, &[]), (2681, &[0])] {
        rig.pilot(pilot_mv);
        assert_eq!(rig.rows(rig.now_ms() + 10_000, |row| row.pilot), states, "{pilot_mv} mV");
    }
}

#[test]
fn a_current_ends_at_400_ma() {
    let mut rig = Rig::settled();
    rig.draw_current();
    rig.rows(30_000, drop);
    for (clamp_mv, reported_ma) in [(45, &[][..]), (44, &[400])] {
        rig.wires(|wires| wires.clamp_mv = clamp_mv);
        assert_eq!(rig.rows(rig.now_ms() + 5_000, |row| row.current_ma), reported_ma);
    }
}

#[test]
fn under_noise_only_true_changes_and_heartbeats_are_sent() {
    for (seed, deviation_mv) in (1..).zip([20, 30, 60, 120, 200]) {
        let mut rig = Rig::with_seed(design(), seed).settle();
        rig.inject(Fault::AdcNoise { deviation_mv });
        let states = [(B_MV, 0, 1), (C_MV, 3300, 2), (C_MV, 660, 2), (A_MV, 0, 0)];
        for (pilot_mv, clamp_mv, pilot) in states {
            rig.wires(|wires| (wires.pilot_mv, wires.clamp_mv) = (pilot_mv, clamp_mv));
            let changes = rig.rows(rig.now_ms() + 20_000, |row| row.flags);
            assert!(changes.len() <= 2 && changes.iter().all(|&flags| flags == 0x04));
            let hour = rig.now_ms() + 3_600_000;
            let beats = rig.rows(hour, |row| (row.pilot, row.current_ma > 500, row.flags));
            assert_eq!(beats, [(pilot, clamp_mv > 0, 0x04); 4], "{deviation_mv} mV");
        }
    }
}

#[test]
fn a_press_just_after_a_block_is_not_taken_for_a_full_car() {
    let mut rig = Rig::settled();
    rig.draw_current();
    rig.run_to(30_000);
    rig.press(200, 1_000);
    rig.downlink("10 00 0000");
    rig.wires(|wires| (wires.pilot_mv, wires.clamp_mv) = (B_MV, 0));
    rig.run_to(40_000);
    assert!(!rig.board.is_blocking());
}

#[test]
fn a_self_test_does_not_move_the_relay() {
    for calling in [false, true] {
        let mut rig = Rig::settled();
        rig.cool(calling);
        rig.run_for(1_000);
        let before = rig.board.relay_moves();
        assert!(rig.shell("app selftest").contains(&"relay: pass".to_owned()));
        assert_eq!(rig.board.relay_moves(), before);
    }
}

#[test]
fn a_pretended_pilot_raises_no_clamp_fault() {
    let mut rig = Rig::settled();
    for _ in 0..3 {
        rig.shell("app evse c");
        rig.run_for(8_000);
    }
    assert_eq!(rig.rows(60_000, |row| (row.pilot, row.flags)), [(2, 0x04), (0, 0x04)]);
}
