//! Where the deployed decoder and scheduler differ. Each pair is `[repaired, deployed]`.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sidetwin_cloud_model::{CloudSettings, Faults, Rules};
use sidetwin_sim_core::Chance;

use crate::bench::*;

/// The scheduler's first run, at 5m, opens the peak's window.
const BEFORE_PEAK: &str = "2026-07-14T16:55:00-06:00";

fn both<T>(story: impl Fn(&mut Bench) -> T) -> [T; 2] {
    under_both(MORNING, CloudSettings::default(), story)
}

/// The story begins two minutes into the peak's window.
fn in_window<T>(story: impl Fn(&mut Bench) -> T) -> [T; 2] {
    under_both(BEFORE_PEAK, CloudSettings::default(), |bench| {
        bench.run_to(at("7m"));
        story(bench)
    })
}

/// The story begins two minutes after the allow that ends a carbon window.
fn after_allow<T>(story: impl Fn(&mut Bench) -> T) -> [T; 2] {
    both(|bench| {
        bench.cloud.set_moer(99);
        bench.run_to(at("6m"));
        bench.cloud.set_moer(0);
        bench.run_to(at("12m"));
        story(bench)
    })
}

/// The format and flags of the readings that the cloud finds in `payload`.
fn read(payload: &[u8]) -> [Option<(u8, u8)>; 2] {
    both(|bench| {
        bench.send(payload);
        bench.view().telemetry.map(|readings| (readings.version, readings.flags))
    })
}

#[test]
fn the_deployed_decoder_ignores_the_heat_bit_from_format_8_on() {
    for (format, flags) in [(6, HEAT | COOL), (7, HEAT | COOL), (8, COOL), (9, COOL), (10, COOL)] {
        let mut payload = telemetry(HEAT | COOL, 0, 1);
        payload[1] = format;
        assert_eq!(read(&payload), [Some((format, HEAT | COOL)), Some((format, flags))]);
    }
}

#[test]
fn the_deployed_decoder_takes_any_telemetry_of_eight_bytes() {
    let mut payload = telemetry(COOL, 0, 1);
    assert_eq!(read(&payload[..7]), [None, None]);
    assert_eq!(read(&payload[..8]), [None, Some((0x0A, COOL))]);
    payload[1] = 0x0B;
    assert_eq!(read(&payload), [None, Some((0x0B, COOL))]);
}

#[test]
fn the_deployed_decoder_scans_a_broken_frame_for_sid_demo() {
    assert_eq!(read(&[0xE5, 0x0A, 9, 0x01, 2, 0xD1, 0x05, 0, 0, COOL]), [None, Some((1, COOL))]);
}

#[test]
fn the_deployed_decoder_demands_15_bytes_of_diagnostics_from_abi_4() {
    for (abi, length, rows) in [(3, 14, [1, 1]), (4, 14, [1, 0]), (4, 15, [1, 1])] {
        let stored = both(|bench| {
            bench.send(&[0xE6, 1, abi, 0, 0xA0, 0x86, 0, 0, 0, 0, 0, 0x43, 5, 7, 0][..length]);
            bench.view().diagnostics
        });
        assert_eq!(stored, rows);
    }
}

#[test]
fn the_deployed_decoder_knows_a_copy_by_its_payload_and_second() {
    let rows = |clock_s, gap, second_seq| {
        both(|bench| {
            bench.copy(&telemetry(0, clock_s, 1), 1);
            bench.wait(gap);
            bench.copy(&telemetry(0, clock_s, 1), second_seq);
            bench.wait("1s");
            bench.view().events
        })
    };
    assert_eq!(rows(0, "1s", 1), [1, 2]);
    assert_eq!(rows(0, "500ms", 2), [2, 1]);
    assert_eq!(rows(0, "0s", 1), [1, 1]);
    assert_eq!(rows(MORNING_S, "1h", 2), [1, 1]);
}

#[test]
fn the_deployed_table_knows_a_reading_after_hundreds_of_others() {
    let mut bench = Bench::new(CloudSettings::default()).with_rules(Rules::AsDeployed);
    for _ in 0..300 {
        bench.report(ALLOWED);
    }
    bench.send(&telemetry(ALLOWED, MORNING_S, 1));
    assert_eq!((bench.view().events, bench.view().duplicates), (300, 1));
}

#[test]
fn history_brings_no_time_sync_from_the_deployed_decoder() {
    let syncs = both(|bench| {
        let mut counts = Vec::new();
        for (wait, clock_s) in [("0s", 0), ("4h", MORNING_S), ("1m", 0), ("24h", MORNING_S + 1)] {
            bench.wait(wait);
            bench.send(&telemetry(ALLOWED, clock_s, 1));
            counts.push(bench.view().time_syncs);
        }
        counts
    });
    assert_eq!(syncs, [[1, 2, 3, 4], [1, 1, 2, 3]]);
}

#[test]
fn the_deployed_registry_takes_old_and_overtaken_uplinks_for_the_present() {
    for (age_s, seq) in [(600, 6), (5, 4)] {
        let versions = both(|bench| {
            bench.copy(&telemetry(0, MORNING_S, 2), 5);
            bench.wait("1s");
            bench.copy(&telemetry(0, MORNING_S - age_s, 1), seq);
            bench.wait("1s");
            bench.view().app_version
        });
        assert_eq!(versions, [2, 1]);
    }
}

#[test]
fn an_old_charge_now_claims_the_present_peak_from_the_deployed_decoder() {
    let opted_out = in_window(|bench| {
        bench.send(&telemetry(ALLOWED | CHARGE_NOW, bench.clock_s() - 86_400, 1));
        bench.run_to(at("4h4m"));
        let in_peak = bench.view().opted_out;
        bench.run_to(at("4h5m"));
        (in_peak, bench.view().opted_out)
    });
    assert_eq!(opted_out, [(false, false), (true, false)]);
}

#[test]
fn the_deployed_decoder_judges_history_against_the_present_order() {
    let sent = in_window(|bench| {
        bench.send(&telemetry(ALLOWED, bench.clock_s() - 3_600, 1));
        (bench.view().divergences, bench.view().windows_sent)
    });
    assert_eq!(sent, [(0, 1), (1, 2)]);
}

#[test]
fn nothing_explains_a_mismatch_to_the_deployed_decoder() {
    let judge = |flags| {
        move |bench: &mut Bench| {
            bench.report(flags);
            bench.view().divergences
        }
    };
    assert_eq!(after_allow(judge(COOL)), [0, 1]);
    assert_eq!(after_allow(judge(HEAT)), [0, 1]);
    assert_eq!(after_allow(judge(0)), [1, 1]);
    assert_eq!(after_allow(judge(ALLOWED)), [0, 0]);
    assert_eq!(in_window(judge(ALLOWED | CHARGE_NOW)), [0, 1]);

    let settings = CloudSettings::default();
    let after_the_end = under_both("2026-07-14T20:52:00-06:00", settings, |bench| {
        bench.run_to(at("9m"));
        judge(ALLOWED)(bench)
    });
    assert_eq!(after_the_end, [0, 1]);
}

#[test]
fn a_new_decision_does_not_reset_the_deployed_count() {
    let resends = both(|bench| {
        bench.cloud.set_moer(99);
        bench.run_to(at("5m"));
        for _ in 0..3 {
            bench.wait("70s");
            bench.report(ALLOWED);
        }
        bench.cloud.set_moer(0);
        bench.run_to(at("12m"));
        bench.report(0);
        bench.times("sending the command again").len()
    });
    assert_eq!(resends, [4, 3]);
}

#[test]
fn every_deployed_window_starts_now() {
    let starts_s = both(|bench| {
        bench.cloud.set_moer(99);
        bench.run_to(at("16m"));
        let start_s = |frame: &Vec<u8>| u32::from_le_bytes(frame[2..6].try_into().unwrap());
        bench.take(0x10).iter().map(|frame| start_s(frame) - MORNING_S).collect::<Vec<_>>()
    });
    assert_eq!(starts_s, [[300, 300, 300], [300, 600, 900]]);
}

#[test]
fn both_repeat_a_peak_window_every_35_minutes() {
    let times = in_window(|bench| {
        bench.run_to(at("80m"));
        bench.times("sent delay window")
    });
    assert_eq!(times, [["5m100ms", "40m100ms", "75m100ms"].map(at); 2]);
}

#[test]
fn the_deployed_scheduler_sends_again_when_it_is_invoked_twice() {
    // With the short run the two invocations often overlap, and with the long one they are
    // seconds apart.
    for run_time in ["100ms", "20s"] {
        let faults =
            Faults { duplicates: Chance::ALWAYS, run_time: span(run_time), ..Faults::default() };
        let [repaired, deployed] = under_both(MORNING, with_faults(faults), |bench| {
            bench.cloud.set_moer(99);
            bench.run_to(at("102m"));
            bench.times("waits until").len()
        });
        assert!(deployed > 25 && repaired < deployed, "{repaired} and {deployed} for 20 runs");
    }
}

#[test]
fn the_retry_of_a_deployed_decoder_takes_its_own_row_for_a_copy() {
    let unsynced = [Rules::Repaired, Rules::AsDeployed].map(|rules| {
        (0..40).any(|seed| {
            let faults = Faults { timeouts: Chance::ALWAYS, ..Faults::default() };
            let mut bench = Bench::starting(MORNING, with_faults(faults), seed).with_rules(rules);
            bench.report(ALLOWED);
            bench.cloud.set_faults(Faults::default());
            bench.wait("5m");
            assert_eq!(bench.view().events, 1);
            bench.view().time_syncs == 0
        })
    });
    assert_eq!(unsynced, [false, true]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_deployed_decoder_reads_all_that_the_repaired_one_does(
        format in 0..13u8,
        state in 0..8u8,
        pilot_mv in 0..16_000u16,
        rest in prop::collection::vec(any::<u8>(), 0..15),
    ) {
        let payload = [&[0xE5, format, state][..], &pilot_mv.to_le_bytes(), &rest].concat();
        let [repaired, deployed] = read(&payload);
        if state <= 6 && pilot_mv <= 15_000 && payload.len() >= 8 {
            let kept = if format >= 8 { 0xFE } else { 0xFF };
            prop_assert_eq!(deployed, Some((format, payload[7] & kept)));
        } else {
            prop_assert_eq!(repaired, None);
        }
    }
}
