use sidetwin_cloud_model::CloudSettings;
use sidetwin_sim_core::Instant;

use crate::bench::*;

fn bench() -> Bench {
    Bench::new(CloudSettings { scheduler: false, ..CloudSettings::default() })
}

#[test]
fn an_unset_clock_is_synced_each_time_and_a_set_one_daily() {
    let mut bench = bench();
    bench.send(&telemetry(ALLOWED, 0, 1));
    assert_eq!(bench.take(0x30), [[0x30, 0x00, 0xA4, 0x00, 0x01, 0x00, 0xA4, 0x00, 0x01]]);
    bench.send(&telemetry(ALLOWED, 0, 1));
    assert_eq!(bench.view().time_syncs, 2);
    bench.wait("23h59m");
    bench.report(ALLOWED);
    assert_eq!(bench.view().time_syncs, 2);
    bench.wait("1m");
    bench.report(ALLOWED);
    assert_eq!((bench.view().time_syncs, bench.view().events), (3, 4));
    assert_eq!(bench.device.deadline(), Instant::NEVER);
}

#[test]
fn only_telemetry_brings_a_time_sync_or_counts_as_an_event() {
    let mut bench = bench();
    bench.send(&[0xE6, 1, 3, 0, 0xA0, 0x86, 1, 0, 0, 0, 0, 0x43, 5, 7]);
    bench.send(&ack(0, 1));
    bench.send(&[0xE5, 0x0A, 1]);
    bench.send(&[]);
    let view = bench.view();
    assert_eq!((view.events, view.time_syncs, view.diagnostics, view.app_version), (0, 0, 1, 7));
    assert_eq!(view.last_diagnostics.unwrap().uptime_s, 100_000);
    assert_eq!(bench.times("fits no format").len(), 2);
}

#[test]
fn copies_store_one_row_whether_they_overlap_or_come_late() {
    let mut bench = bench();
    let payload = telemetry(ALLOWED, 0, 1);
    bench.send_copies(&payload, 4);
    bench.report(ALLOWED);
    bench.wait("2h");
    bench.copy(&payload, 1);
    bench.wait("1s");
    assert_eq!((bench.view().events, bench.view().duplicates, bench.view().time_syncs), (2, 4, 1));
}

#[test]
fn a_change_sent_again_stores_one_row_and_another_in_the_same_second_its_own() {
    let mut bench = bench();
    let change = telemetry(ALLOWED, MORNING_S, 1);
    bench.send(&change);
    bench.send(&telemetry(COOL, MORNING_S, 1));
    for _ in 0..49 {
        bench.report(ALLOWED);
    }
    bench.send(&change);
    assert_eq!((bench.view().events, bench.view().duplicates), (51, 1));
}

#[test]
fn sequence_numbers_may_wrap() {
    let mut bench = bench();
    for _ in 0..40_000 {
        bench.send_copies(&telemetry(ALLOWED, bench.clock_s(), 1), 2);
    }
    bench.report(0x20);
    let view = bench.view();
    assert_eq!((view.events, view.duplicates, view.faults), (40_001, 40_000, 0x20));
}

#[test]
fn only_the_newest_live_uplink_sets_faults() {
    let mut bench = bench();
    bench.send(&telemetry(0x10, bench.clock_s() - 120, 1));
    assert_eq!(bench.view().faults, 0x10);
    bench.send(&telemetry(0x40, bench.clock_s() - 121, 1));
    assert_eq!((bench.view().faults, bench.view().events), (0x10, 2));
    bench.copy(&telemetry(0x80, 0, 1), 4);
    bench.wait("1s");
    bench.copy(&telemetry(0x20, 0, 1), 3);
    bench.wait("1s");
    assert_eq!((bench.view().faults, bench.view().events), (0x80, 4));
}
