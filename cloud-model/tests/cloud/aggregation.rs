use sidetwin_cloud_model::{CloudSettings, DailyAggregate, Faults};
use sidetwin_sim_core::Chance;

use crate::bench::*;

/// The bench starts at 16:00 UTC, so the first day ends after 8 hours and is summed up after 10.
const FIRST_MIDNIGHT_S: u32 = MORNING_S + 8 * 3600;

/// Pilot B and no current.
fn waiting(flags: u8, timestamp_s: u32) -> Vec<u8> {
    let mut frame = telemetry(flags, timestamp_s, 1);
    frame[2..7].copy_from_slice(&[1, 0xBA, 0x08, 0, 0]);
    frame
}

/// Sends a reading of 30 A at each of these minutes.
fn charge(bench: &mut Bench, minutes: impl Iterator<Item = u32>) {
    for minute in minutes {
        bench.run_to(at(&format!("{minute}m")));
        bench.report(ALLOWED);
    }
}

fn summed_up_at(bench: &mut Bench, time: &str) -> DailyAggregate {
    bench.run_to(at(time));
    *bench.device.aggregate().unwrap()
}

#[test]
fn two_hours_at_30_amps_are_14_4_kwh() {
    let mut bench = Bench::new(CloudSettings::default());
    charge(&mut bench, (60..180).step_by(15));
    bench.run_to(at("3h"));
    bench.send_copies(&waiting(COOL | 0x20, bench.clock_s()), 3);
    bench.run_to(at("3h20m"));
    bench.send(&waiting(0, bench.clock_s()));
    bench.run_to(at("9h59m59s"));
    assert_eq!(bench.device.aggregate(), None);

    let day = summed_up_at(&mut bench, "10h");
    assert_eq!(
        day.to_string(),
        "2026-07-14: 14.4 kWh, charging for 2h, cooling for 20m, online 12 %, readings: 10"
    );
    assert_eq!((day.charges, day.peak_current_ma, day.fault_readings), (1, 30_000, 1));
    assert_eq!((day.online, day.longest_gap), (span("2h50m"), span("17h")));
}

#[test]
fn a_charge_across_midnight_is_split_and_counted_once() {
    let mut bench = Bench::new(CloudSettings::default());
    charge(&mut bench, (470..560).step_by(15));
    bench.run_to(at("560m"));
    bench.send(&waiting(0, bench.clock_s()));
    let days = ["10h", "34h", "58h"].map(|time| summed_up_at(&mut bench, time));
    assert_eq!(days.map(|day| day.charging), ["10m", "80m", "0s"].map(span));
    assert_eq!(days.map(|day| day.charges), [1, 0, 0]);
    assert_eq!((days[2].readings, days[2].longest_gap), (0, span("24h")));
}

#[test]
fn a_silent_device_is_not_taken_to_charge_for_ever() {
    let mut bench = Bench::new(CloudSettings::default());
    bench.send(&telemetry(ALLOWED, 0, 1));
    assert_eq!(summed_up_at(&mut bench, "10h").charging, span("30m"));
}

#[test]
fn a_delayed_change_counts_at_its_own_time_unless_its_day_is_summed_up() {
    let mut bench = Bench::new(CloudSettings::default());
    bench.run_to(at("9h"));
    bench.send(&waiting(0, FIRST_MIDNIGHT_S - 3000));
    bench.send(&telemetry(ALLOWED, FIRST_MIDNIGHT_S - 3600, 1));
    assert_eq!(summed_up_at(&mut bench, "10h").charging, span("10m"));
    bench.send(&telemetry(ALLOWED, FIRST_MIDNIGHT_S - 7200, 1));
    let next = summed_up_at(&mut bench, "34h");
    assert_eq!((next.readings, next.charging), (0, span("0s")));
}

#[test]
fn a_run_that_times_out_is_made_good_and_one_that_is_repeated_changes_nothing() {
    let mut bench = Bench::new(CloudSettings::default());
    charge(&mut bench, [60].into_iter());
    bench.run_to(at("9h59m"));
    bench.cloud.set_faults(Faults { timeouts: Chance::ALWAYS, ..Faults::default() });
    bench.run_to(at("10h1s"));
    assert_eq!(bench.device.aggregate(), None);
    bench.cloud.set_faults(Faults { duplicates: Chance::ALWAYS, ..Faults::default() });
    assert_eq!(summed_up_at(&mut bench, "10h4m").readings, 1);
    charge(&mut bench, [700, 710].into_iter());
    assert_eq!(summed_up_at(&mut bench, "35h").readings, 2);
}
