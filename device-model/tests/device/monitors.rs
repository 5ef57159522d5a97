//! The self-test and the four fault monitors.

use sidetwin_device_model::board::{Channel, Fault, Pin};

use crate::rig::{A_MV, B_MV, C_MV, Rig, design};

fn faults(rig: &mut Rig, until_ms: u64) -> Vec<(u64, u8)> {
    let mut rows = rig.rows(until_ms, |row| (row.sent_ms, row.flags & 0xF0));
    rows.dedup_by_key(|(_, faults)| *faults);
    rows.into_iter().skip_while(|&(_, faults)| faults == 0).collect()
}

#[test]
fn an_unreadable_input_is_a_sensor_fault_after_5_s() {
    for fault in [
        Fault::AdcFail(Channel::Pilot),
        Fault::AdcFail(Channel::Clamp),
        Fault::AdcStuck(Channel::Pilot, 3_500),
        Fault::PinFail(Pin::Cool),
        Fault::PinFail(Pin::Heat),
    ] {
        let mut rig = Rig::settled();
        rig.inject(fault);
        rig.run_to(40_000);
        assert!(!rig.board.is_blocking());
        rig.inject(Fault::Repair);
        // A pilot that is merely out of range has to last like any other state.
        let late_ms = if matches!(fault, Fault::AdcStuck(..)) { 500 } else { 0 };
        let rows = faults(&mut rig, 60_000);
        assert_eq!(rows[0], (25_500 + late_ms, 0x10), "{fault:?}");
        assert!(matches!(rows[1..], [(40_000..=45_000, 0)]), "{fault:?}: {rows:?}");
    }
}

#[test]
fn current_and_pilot_that_disagree_are_a_clamp_fault_after_10_s() {
    for (pilot_mv, clamp_mv) in [(C_MV, 0), (B_MV, 3300)] {
        let mut rig = Rig::settled();
        rig.wires(|wires| (wires.pilot_mv, wires.clamp_mv) = (pilot_mv, clamp_mv));
        rig.run_to(40_000);
        rig.draw_current();
        assert_eq!(faults(&mut rig, 60_000), [(31_000, 0x20), (40_500, 0)]);
    }
}

#[test]
fn an_interruption_restarts_the_count() {
    let mut rig = Rig::settled();
    for (pilot_mv, length_ms) in [(C_MV, 10_000), (A_MV, 1_000), (C_MV, 10_000), (A_MV, 0)] {
        rig.pilot(pilot_mv);
        rig.run_for(length_ms);
    }
    assert_eq!(faults(&mut rig, 100_000), []);
}

#[test]
fn current_while_blocked_is_an_interlock_fault_after_30_s() {
    let mut rig = Rig::settled();
    rig.draw_current();
    rig.cool(true);
    rig.run_to(60_000);
    rig.cool(false);
    assert_eq!(faults(&mut rig, 70_000), [(51_000, 0x40), (60_500, 0)]);
}

#[test]
fn more_than_ten_toggles_in_a_minute_are_chatter() {
    for (toggles, period_ms, expected) in
        [(10, 5_000, vec![]), (11, 5_000, vec![(70_500, 0x10), (80_000, 0)]), (30, 6_000, vec![])]
    {
        let mut rig = Rig::settled();
        for toggle in 0..toggles {
            rig.cool(toggle % 2 == 0);
            rig.run_for(period_ms);
        }
        assert_eq!(faults(&mut rig, 300_000), expected, "{toggles} every {period_ms} ms");
    }
}

#[test]
fn each_check_can_fail_the_boot_self_test_until_a_retest_or_a_boot() {
    let pins = [Pin::Block, Pin::Cool, Pin::Heat].map(Fault::PinFail);
    for fault in pins.into_iter().chain([Channel::Pilot, Channel::Clamp].map(Fault::AdcFail)) {
        for retest in [true, false] {
            let mut rig = Rig::new(design());
            rig.inject(fault);
            rig.run_to(1);
            rig.inject(Fault::Repair);
            let mut rig = rig.settle();
            assert_eq!(rig.rows(1_000_000, |row| row.flags).last(), Some(&0x84), "{fault:?}");
            if retest {
                for _ in 0..5 {
                    rig.press(200, 200);
                }
            } else {
                rig.power_cycle();
                rig.run_for(1);
                rig.link(true);
            }
            assert_eq!(rig.rows(1_020_000, |row| row.flags), [0x04]);
        }
    }
}
