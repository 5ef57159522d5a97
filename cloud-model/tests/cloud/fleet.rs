use std::ops::Range;

use sidetwin_cloud_model::{Cloud, CloudEvent, CloudSettings, Device, Faults, Operation};
use sidetwin_sim_core::{Chance, Instant};

use crate::bench::*;

type Log = Vec<(Instant, CloudEvent)>;

/// From 16:55 on. Each device reports once at the start, and device 0 gets a deploy.
fn run(settings: &CloudSettings, numbers: Range<u32>, end: Instant) -> Vec<Log> {
    let mut cloud = Cloud::new(settings.clone(), "2026-07-14T22:55:00Z".parse().unwrap(), None, 5);
    let (mut now, mut out) = (Instant::ZERO, Vec::new());
    let mut homes: Vec<(Device, Log)> = Vec::new();
    for number in numbers {
        let mut device = Device::new(number, 5, image(1, &[]));
        if !settings.couples_devices() {
            device.uplink(now, &mut cloud, &telemetry(ALLOWED, 0, 1), 0, -90, &mut out);
            if number == 0 {
                let deploy = Operation::Deploy { image: image(2, &[1]), full: false };
                device.operate(now, &mut cloud, deploy, &mut out);
            }
        }
        homes.push((device, out.drain(..).map(|event| (now, event)).collect()));
    }
    loop {
        now =
            homes.iter().map(|(device, _)| device.deadline()).fold(cloud.deadline(), Instant::min);
        if now > end {
            return homes.into_iter().map(|(_, log)| log).collect();
        }
        let timer_runs: Vec<_> = std::iter::from_fn(|| cloud.pop_timer_run(now)).collect();
        for (device, log) in &mut homes {
            device.advance(now, &mut cloud, &mut out);
            for timer_run in &timer_runs {
                device.handle_timer_run(now, &mut cloud, timer_run, &mut out);
            }
            log.extend(out.drain(..).map(|event| (now, event)));
        }
    }
}

#[test]
fn a_split_fleet_gives_each_device_the_same_events() {
    let often = Chance::new(0.3);
    let settings = with_faults(Faults {
        cold_starts: often,
        timeouts: often,
        duplicates: often,
        throttles: often,
        stale_reads: often,
        s3_repeats: often,
        timer_jitter: span("30s"),
        ..Faults::default()
    });
    let whole = run(&settings, 0..5, at("1d"));
    let split = [0..1, 1..3, 3..5].map(|numbers| run(&settings, numbers, at("1d"))).concat();
    assert_eq!(whole, split);
    assert_ne!(whole[1], whole[2]);
}

#[test]
fn sends_over_the_quota_wait_or_time_out_and_are_retried() {
    let settings = with_faults(Faults { send_quota: Some(2), ..Faults::default() });
    let sent_ms: Vec<Vec<u64>> = run(&settings, 0..62, at("9m"))
        .iter()
        .map(|log| log.iter().filter(|(_, event)| event.downlink().is_some()))
        .map(|sends| sends.map(|(at, _)| at.elapsed().as_millis()).collect())
        .collect();
    // Sixty slots fit before the time-out at 5m30s; the retry comes a minute after it.
    let first = (0..60).map(|slot| vec![300_100 + 500 * slot]);
    assert_eq!(sent_ms, Vec::from_iter(first.chain([vec![390_100], vec![390_600]])));
}

#[test]
fn a_device_takes_a_few_kilobytes() {
    assert!(size_of::<Device>() <= 4096, "{}", size_of::<Device>());
}
