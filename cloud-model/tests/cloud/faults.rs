use sidetwin_cloud_model::{CloudSettings, Faults, Operation, OtaState};
use sidetwin_sim_core::{Chance, Duration, Instant};

use crate::bench::*;

fn bench(change: impl FnOnce(&mut Faults)) -> Bench {
    let mut faults = Faults::default();
    change(&mut faults);
    Bench::new(with_faults(faults))
}

#[test]
fn settings_out_of_range_name_their_field() {
    let path = |change: fn(&mut CloudSettings)| {
        let mut settings = CloudSettings::default();
        change(&mut settings);
        settings.validate().unwrap_err().path
    };
    assert_eq!(path(|s| s.ota_chunk_bytes = 1), "ota_chunk_bytes");
    assert_eq!(path(|s| s.ota_chunk_bytes = 16), "ota_chunk_bytes");
    assert_eq!(path(|s| s.moer_threshold = 101), "moer_threshold");
    assert_eq!(path(|s| s.faults.send_quota = Some(0)), "faults.send_quota");
    assert_eq!(path(|s| s.faults.run_time = Duration::ZERO), "faults.run_time");
}

#[test]
fn a_cold_start_delays_the_writes() {
    let mut bench = bench(|faults| faults.cold_starts = Chance::ALWAYS);
    bench.report(ALLOWED);
    bench.wait("1s");
    assert!((at("200ms")..=at("1600ms")).contains(&bench.times("stored telemetry")[0]));
}

#[test]
fn a_time_out_is_retried_after_one_and_two_minutes() {
    let mut bench = bench(|faults| faults.timeouts = Chance::ALWAYS);
    bench.report(ALLOWED);
    bench.wait("1h");
    assert_eq!(bench.times("decoder Lambda timed out"), [at("30s"), at("2m"), at("4m30s")]);
    assert_eq!((bench.times("discarded"), bench.view().lambda_failures), (vec![at("4m30s")], 3));
}

#[test]
fn each_lambda_has_its_own_time_out() {
    let faults = Faults { timeouts: Chance::ALWAYS, ..Faults::default() };
    // The scheduler first runs at 5m, and the digest at 08:00 UTC, which is 10m.
    let mut bench = Bench::starting("2026-07-14T07:50:00Z", with_faults(faults), 1);
    bench.cloud.set_moer(99);
    bench.report(ALLOWED);
    bench.run_to(at("10s"));
    bench.deploy(image(2, &[0]), true);
    bench.run_to(at("12m"));
    let first = |lambda| bench.times(&format!("{lambda} Lambda timed out"))[0];
    assert_eq!(
        ["decoder", "ota", "scheduler", "digest"].map(first),
        ["30s", "1m10s", "5m30s", "11m"].map(at)
    );
}

#[test]
fn a_time_out_applies_a_prefix_and_the_retry_does_the_rest() {
    let mut prefixes = std::collections::BTreeSet::new();
    for seed in 0..40 {
        let faults = Faults { timeouts: Chance::ALWAYS, ..Faults::default() };
        let mut bench = Bench::starting(MORNING, with_faults(faults), seed);
        bench.report(ALLOWED);
        bench.wait("1m");
        prefixes.insert((bench.view().events, bench.view().time_syncs));
        bench.cloud.set_faults(Faults::default());
        bench.wait("1m");
        assert_eq!((bench.view().events, bench.view().duplicates), (1, 0));
        assert!(bench.view().time_syncs >= 1);
    }
    assert_eq!(Vec::from_iter(prefixes), [(0, 0), (1, 0), (1, 1)]);
}

#[test]
fn a_timer_run_that_times_out_is_retried_and_sends_its_window() {
    for seed in 0..20 {
        let faults = Faults { timeouts: Chance::ALWAYS, ..Faults::default() };
        let mut bench = Bench::starting("2026-07-14T16:55:00-06:00", with_faults(faults), seed);
        bench.wait("6m");
        bench.cloud.set_faults(Faults::default());
        bench.wait("31s");
        assert!(bench.view().windows_sent >= 1, "seed {seed}");
    }
}

#[test]
fn duplicate_invocations_act_once() {
    let mut bench = bench(|faults| faults.duplicates = Chance::ALWAYS);
    for _ in 0..20 {
        bench.report(ALLOWED);
    }
    bench.wait("12h");
    let view = bench.view();
    assert_eq!((view.events, view.duplicates, view.time_syncs, view.windows_sent), (20, 20, 1, 7));
}

#[test]
fn overlapping_copies_race_without_conditional_writes() {
    for (run_time, rows) in [("100ms", 1), ("3s", 2)] {
        let faults = Faults { run_time: span(run_time), ..Faults::default() };
        let mut bench =
            Bench::new(CloudSettings { conditional_writes: false, ..with_faults(faults) });
        bench.send(&telemetry(0, 0, 1));
        bench.copy(&telemetry(0, 0, 1), bench.seq);
        bench.wait("5s");
        assert_eq!(bench.view().events, rows);
    }
}

#[test]
fn a_stale_read_misses_a_row_for_a_second_but_the_condition_does_not() {
    for (conditional_writes, gap, rows) in [(false, "1s", 2), (false, "1100ms", 1), (true, "1s", 1)]
    {
        let faults = Faults { stale_reads: Chance::ALWAYS, ..Faults::default() };
        let mut bench = Bench::new(CloudSettings { conditional_writes, ..with_faults(faults) });
        for _ in 0..2 {
            bench.copy(&telemetry(0, 0, 1), 9);
            bench.wait(gap);
        }
        assert_eq!(bench.view().events, rows);
    }
}

#[test]
fn throttles_back_off_to_five_minutes_and_expire_after_six_hours() {
    let mut bench = bench(|faults| faults.throttles = Chance::ALWAYS);
    bench.report(ALLOWED);
    bench.wait("7h");
    let attempts_s: Vec<_> =
        bench.times("throttled").iter().map(|t| t.elapsed().as_secs()).collect();
    assert_eq!(attempts_s[..12], [0, 1, 3, 7, 15, 31, 63, 127, 255, 511, 811, 1111]);
    assert_eq!(bench.times("discarded"), [at("6h3m31s")]);
    assert_eq!((bench.view().events, bench.device.deadline()), (0, Instant::NEVER));
}

#[test]
fn an_outage_delays_uplinks_and_rules() {
    let mut bench = Bench::starting("2026-07-14T16:55:00-06:00", CloudSettings::default(), 1);
    bench.cloud.set_region_down(true);
    bench.report(ALLOWED);
    bench.run_to(at("6m"));
    bench.cloud.set_region_down(false);
    bench.wait("10m");
    assert_eq!(bench.times("sent delay window"), [at("6m3s100ms")]);
    assert_eq!(bench.times("stored delayed telemetry"), [at("8m31s100ms")]);
}

#[test]
fn jitter_delays_each_firing_without_adding_up() {
    let mut bench = bench(|faults| faults.timer_jitter = span("20s"));
    bench.cloud.set_moer(99);
    bench.wait("6h1m");
    let times = bench.times("sent delay window");
    let late_ms: Vec<_> = times.iter().map(|t| t.elapsed().as_millis() % 300_000).collect();
    assert_eq!(late_ms.len(), 72);
    assert!(late_ms.iter().all(|ms| (100..=20_100).contains(ms)));
    assert!(late_ms.iter().any(|&ms| ms < 5_000) && late_ms.iter().any(|&ms| ms > 15_000));
}

#[test]
fn a_repeated_s3_event_starts_nothing() {
    let mut bench = bench(|faults| faults.s3_repeats = Chance::ALWAYS);
    bench.deploy(image(2, &[0]), true);
    bench.wait("10m");
    assert_eq!((bench.times("sending v2").len(), bench.times("repeated S3 event").len()), (1, 1));
}

#[test]
fn a_late_s3_event_revives_no_aborted_or_superseded_deploy() {
    let mut bench = bench(|faults| faults.s3_delay = span("2m"));
    bench.deploy(image(2, &[0]), true);
    assert_eq!(bench.view().ota_state, OtaState::Sending);
    bench.operate(Operation::Abort);
    bench.run_to(at("3m"));
    assert_eq!(
        (bench.view().ota_state, bench.take(0x20)),
        (OtaState::Aborted, vec![vec![0x20, 3]])
    );
    bench.deploy(image(3, &[0]), true);
    bench.cloud.set_faults(Faults::default());
    bench.deploy(image(4, &[0]), true);
    bench.wait("3m");
    assert_eq!(bench.times("sending v"), [at("3m1s100ms")]);
    assert_eq!(bench.times("sending v4").len(), 1);
}

#[test]
fn a_deploy_whose_event_expires_ends() {
    let mut bench = bench(|_| {});
    bench.cloud.set_region_down(true);
    bench.deploy(image(2, &[0]), true);
    bench.wait("7h");
    assert_eq!(bench.view().ota_state, OtaState::Aborted);
}
