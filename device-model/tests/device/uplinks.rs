//! Telemetry, the event buffer and diagnostics.

use sidetwin_device_model::board::{Channel, Fault, image};

use crate::rig::{A_MV, B_MV, Rig, bytes, design, design_with};

fn times(rig: &mut Rig, until_ms: u64) -> Vec<(u64, u32)> {
    rig.rows(until_ms, |row| (row.sent_ms, row.timestamp_s))
}

/// Plugs and unplugs, a second apart.
fn wiggle(rig: &mut Rig, changes: usize) {
    for pilot_mv in [B_MV, A_MV].into_iter().cycle().take(changes) {
        rig.pilot(pilot_mv);
        rig.run_for(1_000);
    }
}

#[test]
fn the_first_uplink_goes_at_the_first_tick_without_a_time() {
    let mut rig = Rig::new(design());
    rig.run_to(9_000);
    rig.link(true);
    rig.run_to(60_000);
    assert_eq!(rig.uplinks(), [(10_000, bytes("e5 0a 00 a40b 0000 04 00000000 00 01 00"))]);
}

#[test]
fn telemetry_has_every_field_in_place() {
    let mut rig = Rig::new(design_with(&image::stand_in(100, 3, 12))).settle();
    rig.draw_current();
    rig.run_to(30_000);
    rig.downlink("30 39a20400 00000000");
    rig.events.clear();
    rig.downlink("10 00 0000");
    rig.run_for(1);
    assert_eq!(rig.uplinks(), [(30_000, bytes("e5 0a 02 d105 3075 00 39a20400 01 0c 00"))]);
}

#[test]
fn at_boot_the_pilot_is_classified_at_its_thresholds() {
    let edges = [(0, 4), (350, 4), (351, 3), (1100, 3), (1101, 2), (1850, 2), (1851, 1), (2600, 1)];
    for (pilot_mv, state) in edges.into_iter().chain([(2601, 0), (3300, 0), (3301, 6)]) {
        let mut rig = Rig::new(design());
        rig.pilot(pilot_mv);
        rig.run_to(9_000);
        rig.link(true);
        assert_eq!(rig.rows(11_000, |row| row.pilot), [state], "{pilot_mv} mV");
    }
}

#[test]
fn the_clamp_scales_to_30_a_and_only_crossing_500_ma_is_a_change() {
    for (clamp_mv, reported_ma) in
        [(55, vec![]), (56, vec![509]), (1650, vec![15_000]), (3300, vec![30_000])]
    {
        let mut rig = Rig::settled();
        rig.wires(|wires| wires.clamp_mv = clamp_mv);
        assert_eq!(rig.rows(21_000, |row| row.current_ma), reported_ma);
    }
}

#[test]
fn the_rate_limit_delays_changes_and_drops_none() {
    let mut rig = Rig::settled();
    wiggle(&mut rig, 3);
    assert_eq!(times(&mut rig, 100_000), [(20_500, 20), (25_500, 21), (30_500, 22)]);
}

#[test]
fn an_idle_device_sends_only_heartbeats_through_the_uptime_wrap() {
    let mut rig = Rig::settled();
    let expected: Vec<_> =
        (1..=60 * 96).map(|beat| (u64::from(beat) * 900_000, beat * 900)).collect();
    assert_eq!(times(&mut rig, 60 * 86_400_000 + 1), expected);
    assert!(rig.advances < 60 * 96 + 10, "idle ticks are left out");
    assert_eq!(rig.shell("app evse buffer")[0], "Events: 1 of 50, 0 unconfirmed");
}

#[test]
fn a_change_restarts_the_heartbeat() {
    let mut rig = Rig::settled();
    rig.pilot(B_MV);
    assert_eq!(times(&mut rig, 1_000_000), [(20_500, 20), (920_500, 920)]);
}

#[test]
fn changes_are_replayed_after_an_outage_and_the_present_state_follows() {
    let mut rig = Rig::settled();
    rig.link(false);
    wiggle(&mut rig, 2);
    assert_eq!(times(&mut rig, 200_000), []);
    rig.link(true);
    assert_eq!(times(&mut rig, 300_000), [(200_000, 20), (205_000, 21), (210_000, 210)]);
}

#[test]
fn a_failed_change_is_sent_again_with_a_doubling_pause() {
    let mut rig = Rig::settled();
    rig.answer = Some(false);
    rig.pilot(B_MV);
    let expected =
        [20, 35, 65, 125, 245, 485, 965, 1_865, 2_765].map(|at_s| (at_s * 1000 + 500, 20));
    assert_eq!(times(&mut rig, 3_000_000), expected);
}

#[test]
fn an_unanswered_change_is_sent_again_after_70_s() {
    let mut rig = Rig::settled();
    rig.answer = None;
    wiggle(&mut rig, 2);
    assert_eq!(times(&mut rig, 100_000), [(20_500, 20), (90_500, 20)]);
}

/// Two changes go out at 100.5 s and 105.5 s. The link answers at the times of `answers`, in order,
/// and confirms everything that is sent after the last. Gives the timestamps that were sent.
fn sent_under(answers: &[(u64, bool)]) -> Vec<u32> {
    let mut rig = Rig::settled();
    rig.run_to(100_000);
    rig.answer = None;
    wiggle(&mut rig, 2);
    for &(at_ms, confirmed) in answers {
        rig.run_to(at_ms);
        rig.end_uplink(0, confirmed);
    }
    rig.answer = Some(true);
    rig.rows(300_000, |row| row.timestamp_s)
}

#[test]
fn the_confirmation_of_an_ota_uplink_does_not_cost_a_change() {
    // The first confirmation is the platform's. The first change fails, after or before the second
    // is confirmed, and both are sent again with the present state after them.
    let late = sent_under(&[(103_000, true), (106_000, true), (130_000, false)]);
    assert_eq!(late, [100, 101, 100, 101, 140]);
    let early = sent_under(&[(103_000, true), (106_000, false), (107_000, true)]);
    assert_eq!(early, [100, 101, 100, 101, 120]);
}

#[test]
fn without_a_surplus_answer_only_the_failed_change_is_sent_again() {
    assert_eq!(sent_under(&[(103_000, true), (106_000, false)]), [100, 101, 101]);
}

#[test]
fn confirmations_alone_cause_no_resend() {
    assert_eq!(sent_under(&[(103_000, true), (106_000, true), (107_000, true)]), [100, 101]);
}

#[test]
fn a_full_buffer_keeps_the_newest_50() {
    let mut rig = Rig::settled();
    rig.link(false);
    wiggle(&mut rig, 60);
    rig.link(true);
    let expected: Vec<u32> = (30..80).chain([330]).collect();
    assert_eq!(rig.rows(600_000, |row| row.timestamp_s), expected);
}

#[test]
fn the_watermark_trims_only_confirmed_changes() {
    let mut rig = Rig::settled();
    wiggle(&mut rig, 2);
    rig.run_to(30_000);
    rig.link(false);
    wiggle(&mut rig, 1);
    // The last two confirmations could still be another message's.
    rig.downlink("30 1f000000 1f000000");
    assert_eq!(rig.shell("app evse buffer")[0], "Events: 4 of 50, 1 unconfirmed");
    rig.run_to(100_000);
    let mut after_sync = |watermark| {
        rig.downlink(&format!("30 1f000000 {watermark}"));
        rig.shell("app evse buffer").join("; ")
    };
    assert_eq!(after_sync("00000000"), "Events: 4 of 50, 1 unconfirmed; Oldest: 0  Newest: 30");
    assert_eq!(after_sync("14000000"), "Events: 2 of 50, 1 unconfirmed; Oldest: 21  Newest: 30");
    assert_eq!(after_sync("ffffffff"), "Events: 1 of 50, 1 unconfirmed; Oldest: 30  Newest: 30");
}

#[test]
fn diagnostics_have_14_bytes_under_abi_3_and_15_under_abi_4() {
    for (abi, frame) in [
        (3, "e6 01 0300 a0860100 0000 00 53 00 09"),
        (4, "e6 01 0400 a0860100 0000 00 53 00 09 00"),
    ] {
        let mut design = design_with(&image::stand_in(100, abi, 9));
        design.platform.abi = abi;
        let mut rig = Rig::new(design).settle();
        rig.run_to(100_000_000);
        rig.events.clear();
        rig.downlink("40");
        rig.run_for(60_000);
        assert_eq!(rig.uplinks(), [(100_000_000, bytes(frame))]);
    }
}

#[test]
fn diagnostics_keep_the_rate_limit_and_name_the_gravest_fault() {
    let mut rig = Rig::settled();
    rig.cool(true);
    rig.draw_current();
    rig.inject(Fault::AdcFail(Channel::Pilot));
    rig.run_to(52_000);
    rig.events.clear();
    rig.downlink("40");
    rig.run_to(60_000);
    assert_eq!(rig.uplinks(), [(56_000, bytes("e6 01 0300 38000000 0000 03 59 00 01"))]);
}
