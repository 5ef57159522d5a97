use sidetwin_cloud_model::{Cloud, CloudSettings};
use sidetwin_protocol::command::Command;
use sidetwin_sim_core::{Duration, Instant};

use crate::bench::*;

const ALLOW: [u8; 4] = [0x10, 1, 0, 0];

fn window(start_s: u32, end_s: u32) -> Vec<u8> {
    [&[0x10, 2][..], &start_s.to_le_bytes(), &end_s.to_le_bytes()].concat()
}

/// Starts at 16:55, so that the first run opens the peak.
fn evening() -> Bench {
    Bench::starting("2026-07-14T16:55:00-06:00", CloudSettings::default(), 1)
}

#[test]
fn a_peak_has_one_window_resent_after_half_an_hour_then_one_allow() {
    let mut bench = Bench::new(CloudSettings::default());
    bench.wait("20h");
    let (start_s, end_s) = (MORNING_S + 7 * 3600, MORNING_S + 11 * 3600);
    let mut expected = vec![window(start_s, end_s); 7];
    expected.push(ALLOW.to_vec());
    assert_eq!(bench.take(0x10), expected);
    assert_eq!(bench.view().windows_sent, 7);
    let sent: Vec<_> = (0..7).map(|n| at("7h100ms") + Duration::from_mins(35 * n)).collect();
    assert_eq!(bench.times("sent delay window"), sent);
}

#[test]
fn the_peak_follows_denver_across_weekends_and_clock_changes() {
    // Each starts on a Friday at 00:00 UTC. Hours are Thursday's, Friday's and Monday's 21:00.
    for (start, hours) in [
        ("2026-03-06T00:00:00Z", [4, 28, 99]),
        ("2026-10-30T00:00:00Z", [3, 27, 100]),
        ("2100-03-12T00:00:00Z", [4, 28, 99]),
    ] {
        let mut bench = Bench::starting(start, CloudSettings::default(), 1);
        bench.wait("110h");
        let ends = hours.map(|hour| at("100ms") + Duration::from_hours(hour));
        assert_eq!(bench.times("sent allow"), ends, "{start}");
        let monday = at("100ms") + Duration::from_hours(hours[2] - 4);
        assert_eq!(bench.times("charging waits").last(), Some(&monday), "{start}");
    }
}

#[test]
fn carbon_must_exceed_the_threshold_and_counts_as_low_without_watttime() {
    let mut bench = Bench::new(CloudSettings::default());
    bench.cloud.set_moer(70);
    bench.wait("6m");
    bench.cloud.set_moer(71);
    bench.wait("10m");
    bench.cloud.set_watttime_down(true);
    bench.wait("1h");
    let windows = [600, 900].map(|s| window(MORNING_S + 600, MORNING_S + s + 1800));
    assert_eq!(bench.take(0x10), [&windows[0][..], &windows[1], &ALLOW]);
}

#[test]
fn peak_and_carbon_take_the_later_end() {
    let mut bench = Bench::starting("2026-07-14T20:20:00-06:00", CloudSettings::default(), 1);
    bench.cloud.set_moer(90);
    bench.wait("16m");
    let nine_s = MORNING_S + 11 * 3600;
    assert_eq!(
        bench.take(0x10),
        [window(nine_s - 2100, nine_s), window(nine_s - 2100, nine_s + 300)]
    );
}

#[test]
fn a_scheduler_that_is_off_sends_nothing() {
    let mut bench = Bench::new(CloudSettings { scheduler: false, ..CloudSettings::default() });
    bench.cloud.set_moer(100);
    bench.wait("1d");
    assert!(bench.take(0x10).is_empty());
}

#[test]
fn a_key_tags_charge_commands_only() {
    let mut bench = Bench::new(CloudSettings::default());
    bench.cloud = Cloud::new(CloudSettings::default(), MORNING.parse().unwrap(), Some([7; 32]), 1);
    bench.send(&telemetry(ALLOWED, 0, 1));
    assert_eq!(bench.take(0x30)[0].len(), 9);
    bench.wait("7h");
    let frame = bench.take(0x10).remove(0);
    assert!(Command::decode(&frame, Some(&[7; 32])).is_some());
    assert!(Command::decode(&frame, Some(&[8; 32])).is_none());
}

#[test]
fn charge_now_opts_out_for_the_rest_of_the_peak() {
    let mut bench = evening();
    bench.wait("10m30s");
    bench.report(ALLOWED | CHARGE_NOW);
    bench.run_to(at("1h"));
    bench.report(ALLOWED);
    bench.run_to(at("4h4m59s"));
    assert!(bench.view().opted_out);
    bench.wait("1s");
    assert!(!bench.view().opted_out);
    assert_eq!((bench.take(0x10).len(), bench.view().divergences), (1, 0));
}

#[test]
fn a_flag_just_after_the_peak_opts_out_though_the_clock_lags() {
    let mut bench = evening();
    bench.run_to(at("4h5m2s"));
    let peak_end_s = MORNING_S + 11 * 3600;
    bench.send(&telemetry(ALLOWED | CHARGE_NOW, peak_end_s - 3, 1));
    bench.wait("5h");
    assert_eq!(bench.times("has ended"), [at("8h4m57s")]);
}

#[test]
fn off_peak_the_opt_out_lasts_four_hours_from_the_last_flagged_reading() {
    let mut bench = Bench::new(CloudSettings::default());
    bench.cloud.set_moer(90);
    bench.send(&telemetry(CHARGE_NOW, MORNING_S - 5 * 3600, 1));
    assert!(!bench.view().opted_out);
    bench.report(ALLOWED | CHARGE_NOW);
    bench.run_to(at("21m"));
    bench.send(&telemetry(CHARGE_NOW, MORNING_S + 16 * 60, 1));
    bench.wait("5h");
    assert_eq!(bench.times("has ended"), [at("4h16m")]);
    assert_eq!(bench.times("sent delay window")[0], at("4h20m100ms"));
}

#[test]
fn divergence_resends_three_times_until_agreement_resets_it() {
    let mut bench = evening();
    bench.wait("5m59s");
    bench.report(ALLOWED);
    assert_eq!(bench.view().divergences, 0, "the window may still be on its way");
    for _ in 0..5 {
        bench.wait("2m");
        bench.report(ALLOWED);
    }
    assert_eq!((bench.view().divergences, bench.view().windows_sent), (5, 4));
    bench.report(0);
    bench.report(ALLOWED);
    assert_eq!((bench.view().divergences, bench.view().windows_sent), (6, 5));
}

#[test]
fn delayed_uplinks_calls_and_old_formats_are_no_divergence() {
    let mut bench = evening();
    bench.wait("20m");
    bench.send(&telemetry(ALLOWED, bench.clock_s() - 300, 1));
    bench.run_to(at("4h7m"));
    assert_eq!(bench.take(0x10).last().unwrap(), &ALLOW);
    bench.report(COOL);
    bench.send(&[0xE5, 0x06, 1, 0, 0, 0, 0, 0]);
    assert_eq!(bench.view().divergences, 0);
    bench.report(0);
    assert_eq!((bench.view().divergences, bench.take(0x10)), (1, vec![ALLOW.to_vec()]));
}

#[test]
fn without_conditional_writes_the_scheduler_overwrites_an_opt_out() {
    for conditional_writes in [true, false] {
        let settings = CloudSettings { conditional_writes, ..CloudSettings::default() };
        let mut bench = Bench::starting("2026-07-14T16:55:00-06:00", settings, 1);
        bench.run_to(at("4m59s950ms"));
        bench.report(ALLOWED | CHARGE_NOW);
        assert_eq!(bench.view().opted_out, conditional_writes);
        assert_eq!(bench.view().windows_sent, u32::from(!conditional_writes));
    }
}

#[test]
fn an_idle_run_leaves_no_work() {
    let mut bench = Bench::new(CloudSettings::default());
    bench.wait("5m");
    assert_eq!((bench.device.deadline(), bench.log.len()), (Instant::NEVER, 0));
}
