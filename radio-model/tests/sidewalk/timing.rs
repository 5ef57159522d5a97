//! Latencies, windows, queues, reboots and outages.

use sidetwin_radio_model::sidewalk::{Cause, LinkEvent};
use sidetwin_sim_core::{Duration, Instant};

use crate::bench::{Bench, at_cloud, at_device, confirmed, ms};

#[test]
fn a_chunk_takes_15_s_whatever_the_cloud_needs() {
    for settings in ["()", "(gateways: 4)", "(profile: A(windows: 5))", "(physical: ())"] {
        let mut bench = Bench::ready(settings);
        bench.up(&[0]);
        bench.down(&[0; 19]);
        let mut previous = bench.run_until(at_device);
        for cloud_ms in (100..=2_500).step_by(100) {
            bench.up(&[0; 7]);
            bench.run_until(at_cloud);
            bench.run_for(Duration::from_millis(cloud_ms));
            bench.down(&[0; 19]);
            let arrival = bench.run_until(at_device);
            assert_eq!(arrival - previous, Duration::from_secs(15), "{settings}, {cloud_ms} ms");
            previous = arrival;
        }
    }
}

#[test]
fn an_ack_returns_within_4_s() {
    for settings in ["()", "(physical: ())"] {
        let mut bench = Bench::ready(settings);
        for _ in 0..200 {
            let sent = bench.now;
            bench.up(&[0; 19]);
            assert!(bench.run_until(confirmed) - sent < Duration::from_secs(4));
        }
    }
}

#[test]
fn messages_cost_few_wakeups_and_idle_time_none() {
    let mut bench = Bench::ready("()");
    assert_eq!(bench.links[0].deadline(), Instant::NEVER);
    bench.up(&[1]);
    assert_eq!(bench.story(), ["12s cloud 1 #0", "12.5s confirmed 1"]);
    assert_eq!(bench.wakeups, 3);
    bench.down(&[2]);
    assert_eq!(bench.story(), ["25s device 2"]);
    assert_eq!(bench.wakeups, 5);
}

#[test]
fn each_window_carries_one_downlink_in_order() {
    let mut bench = Bench::ready("(downlink_queue: 3)");
    for byte in 1..=4 {
        bench.down(&[byte]);
    }
    let story = ["10s downlink 4 QueueFull", "20s device 1", "25s device 2", "30s device 3"];
    assert_eq!(bench.story(), story);
}

#[test]
fn profile_a_listens_only_after_an_uplink() {
    let mut bench = Bench::ready("(profile: A(windows: 5))");
    for byte in 1..=6 {
        bench.down(&[byte]);
    }
    bench.run_to(ms(41_000));
    bench.up(&[9]);
    let heard = ["45s device 1", "50s device 2", "55s device 3", "1m device 4", "1m5s device 5"];
    assert_eq!(bench.story()[2..], [&heard[..], &["1m10s downlink 6 Expired"]].concat());
}

#[test]
fn profile_a_follows_a_window_count_that_no_device_offers() {
    let mut bench = Bench::ready("(profile: A(windows: 2))");
    for byte in 1..=3 {
        bench.down(&[byte]);
    }
    bench.run_to(ms(41_000));
    bench.up(&[9]);
    assert_eq!(bench.story()[2..], ["45s device 1", "50s device 2", "1m10s downlink 3 Expired"]);
}

#[test]
fn oversize_messages_vanish_without_a_word_to_either_end() {
    let mut bench = Bench::ready("()");
    bench.up(&[1; 20]);
    bench.down(&[2; 300]);
    let story = ["10s uplink 1 Oversize { bytes: 20 }", "10s downlink 2 Oversize { bytes: 300 }"];
    assert_eq!(bench.story(), story);
    let words = Cause::Oversize { bytes: 20 }.to_string();
    assert_eq!(words, "it has 20 bytes, and the link carries 19");
}

#[test]
fn a_full_queue_fails_the_newest_uplink() {
    let mut bench = Bench::ready("(uplink_queue: 1)");
    bench.up(&[1]);
    bench.up(&[2]);
    let story = ["10s uplink 2 QueueFull", "10s failed 2", "12s cloud 1 #0", "12.5s confirmed 1"];
    assert_eq!(bench.story(), story);
}

#[test]
fn an_uplink_waits_for_the_stack_to_join() {
    let mut bench = Bench::cold("()", 1, 1);
    bench.links[0].start_stack(ms(0));
    bench.up(&[1]);
    assert_eq!(bench.story(), ["9s ready true", "11s cloud 1 #0", "11.5s confirmed 1"]);
}

#[test]
fn readiness_does_not_depend_on_loss() {
    let mut bench = Bench::ready("(loss: 1.0)");
    bench.up(&[1]);
    let story = [
        "10s uplink 1 Noise",
        "14.5s uplink 1 Noise",
        "19s uplink 1 Noise",
        "23.5s uplink 1 Noise",
        "28s uplink 1 GaveUp",
        "28s failed 1",
    ];
    assert_eq!(bench.story(), story);
    assert!(bench.links[0].is_ready());
}

#[test]
fn the_last_uplink_gets_all_its_retries_out_before_a_reboot() {
    for settings in ["(down_loss: 1.0)", "(down_loss: 1.0, physical: ())"] {
        for seed in 0..20 {
            let mut bench = Bench::fleet(settings, seed, 1);
            bench.up(&[1; 7]);
            bench.run_for(Duration::from_secs(1));
            bench.up(&[2; 7]);
            bench.run_for(Duration::from_secs(15));
            bench.links[0].stop_stack(bench.now);
            let story = bench.story();
            assert_eq!(story.iter().filter(|line| line.ends_with("cloud 2 #1")).count(), 4);
        }
    }
}

#[test]
fn a_reboot_forgets_the_queue_but_not_the_sequence_or_what_has_left() {
    let mut bench = Bench::ready("(uplink_queue: 2)");
    bench.up(&[1]);
    bench.run_to(ms(11_000));
    bench.up(&[2]);
    bench.up(&[3]);
    bench.links[0].stop_stack(bench.now);
    assert_eq!(bench.story(), ["11s uplink 3 QueueFull", "12s cloud 1 #0"]);
    bench.run_to(ms(20_000));
    bench.links[0].start_stack(bench.now);
    bench.up(&[4]);
    assert_eq!(bench.story(), ["29s ready true", "31s cloud 4 #2", "31.5s confirmed 4"]);
}

#[test]
fn the_sequence_number_wraps_at_14_bits() {
    let mut bench = Bench::ready("()");
    for _ in 0..16_385 {
        bench.up(&[1]);
        bench.run_until_idle();
    }
    let seqs = bench.log.iter().filter_map(|(_, _, event)| match event {
        LinkEvent::UplinkArrived { seq, .. } => Some(*seq),
        _ => None,
    });
    assert!(seqs.eq((0..=16_383).chain([0])));
}

#[test]
fn downlinks_wait_for_a_stack_that_is_off() {
    let mut bench = Bench::cold("()", 1, 1);
    bench.down(&[1]);
    bench.run_to(ms(30_000));
    bench.down(&[2]);
    bench.run_to(ms(62_000));
    bench.links[0].start_stack(bench.now);
    assert_eq!(bench.story(), ["1m downlink 1 Expired", "1m11s ready true", "1m15s device 2"]);
}

#[test]
fn a_short_outage_goes_unnoticed() {
    let mut bench = Bench::ready("()");
    bench.outage(true);
    bench.down(&[1]);
    bench.run_to(ms(50_000));
    bench.up(&[2]);
    bench.run_to(ms(51_000));
    bench.outage(false);
    let story = ["50s uplink 2 Outage", "55s device 1", "56.5s cloud 2 #0", "57s confirmed 2"];
    assert_eq!(bench.story(), story);
}

#[test]
fn a_long_outage_is_noticed_and_ends_with_a_join() {
    let mut bench = Bench::ready("()");
    bench.outage(true);
    bench.run_to(ms(40_000));
    bench.outage(true);
    assert_eq!(bench.story(), ["1m10s ready false"]);
    bench.up(&[1]);
    bench.down(&[2]);
    let story = ["2m10s downlink 2 Expired", "2m10s uplink 1 Expired", "2m10s failed 1"];
    assert_eq!(bench.story(), story);
    bench.links[0].start_stack(bench.now);
    bench.run_to(ms(300_000));
    bench.outage(false);
    assert_eq!(bench.story(), ["5m9s ready true"]);
}

#[test]
fn a_lost_ack_repeats_an_uplink_to_the_cloud_but_no_downlink_to_the_device() {
    let mut bench = Bench::ready("(down_loss: 1.0, retries: 1)");
    bench.up(&[1]);
    let story = bench.story();
    assert_eq!(story[..3], ["12s cloud 1 #0", "12.5s ack of 1 Noise", "16.5s cloud 1 #0"]);
    assert_eq!(story[5..], ["19s failed 1"]);

    let mut bench = Bench::ready("(up_loss: 1.0, retries: 1)");
    bench.down(&[1]);
    assert_eq!(bench.story(), ["20s device 1", "20s ack of 1 Noise", "25s ack of 1 Noise"]);
}
