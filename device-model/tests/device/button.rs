//! Gestures, and the Charge Now latch.

use sidetwin_device_model::board::{Fault, Pin};

use crate::rig::{A_MV, B_MV, Rig};

/// At 30 s, with a car that a cool call has blocked.
fn blocked() -> Rig {
    let mut rig = Rig::settled();
    rig.pilot(B_MV);
    rig.cool(true);
    rig.run_to(30_000);
    rig.events.clear();
    rig
}

/// At 40 s, latched since 31.5 s, and charging.
fn latched() -> Rig {
    let mut rig = blocked();
    rig.press(600, 2_400);
    rig.draw_current();
    rig.run_to(40_000);
    rig.events.clear();
    rig
}

#[test]
fn a_press_counts_once_released_and_after_1500_ms() {
    for (down_ms, acts_ms) in [(100, 31_500), (600, 31_500), (2_900, 32_900)] {
        let mut rig = blocked();
        rig.press(down_ms, 0);
        rig.expect_relay(acts_ms, false);
        assert_eq!(rig.rows(40_000, |row| (row.flags, row.reason)), [(0x0E, 3)]);
    }
}

#[test]
fn the_latch_ends_after_30_minutes_and_the_call_is_honoured() {
    let mut rig = latched();
    rig.expect_relay(31_500 + 1_800_000, true);
    assert_eq!(rig.rows(1_840_000, |row| (row.flags, row.reason)).last(), Some(&(0x02, 3)));
}

#[test]
fn the_latch_ends_on_a_hold_an_unplugging_or_a_full_car() {
    let mut rig = latched();
    rig.wires(|wires| wires.button = true);
    rig.expect_relay(43_000, true);
    rig.press(5_000, 5_000);
    assert!(rig.board.is_blocking(), "the release is no press");
    for pilot_mv in [A_MV, B_MV] {
        let mut rig = latched();
        rig.pilot(pilot_mv);
        rig.expect_relay(40_500, true);
    }
    let mut rig = blocked();
    rig.press(600, 0);
    rig.expect_relay(61_500, true);
}

#[test]
fn the_latch_deletes_holds_and_ignores_new_ones() {
    let mut rig = blocked();
    rig.cool(false);
    rig.downlink("10 00 0000");
    rig.window(0, 100_000);
    rig.press(600, 2_400);
    rig.draw_current();
    rig.downlink("10 00 0000");
    rig.window(0, 100_000);
    assert_eq!(
        rig.shell("app evse pause"),
        ["Charge Now is on; hold the button to end it", "refused"]
    );
    assert!(!rig.board.is_blocking());
    assert_eq!(rig.rows(1_900_000, |row| row.flags).last(), Some(&0x04));
}

#[test]
fn a_press_without_a_car_does_nothing() {
    let mut rig = Rig::settled();
    rig.downlink("10 00 0000");
    rig.press(600, 0);
    assert_eq!(rig.rows(60_000, |row| row.flags), [0]);
}

#[test]
fn only_five_presses_within_5_s_run_the_self_test() {
    for (presses, period_ms, runs) in
        [(2, 400, false), (3, 400, false), (4, 400, false), (5, 400, true), (5, 1_250, true)]
    {
        let mut rig = blocked();
        rig.inject(Fault::PinFail(Pin::Heat));
        for _ in 0..presses {
            rig.press(200, period_ms - 200);
        }
        let flags = rig.rows(60_000, |row| row.flags).into_iter().fold(0, |all, flags| all | flags);
        assert_eq!(flags & 0x88, if runs { 0x80 } else { 0 }, "{presses} every {period_ms} ms");
    }
    let mut rig = blocked();
    rig.inject(Fault::PinFail(Pin::Heat));
    for _ in 0..5 {
        rig.press(200, 1_100);
    }
    assert!(rig.rows(60_000, |row| row.flags).iter().all(|flags| flags & 0x80 == 0));
}
