//! Homes that share gateways.

use sidetwin_radio_model::lora::Miss;
use sidetwin_radio_model::sidewalk::{Cause, LinkEvent};
use sidetwin_sim_core::Duration;

use crate::bench::{Bench, at_cloud, at_device, confirmed};

fn all_send(bench: &mut Bench) {
    let now = bench.now;
    for link in &mut bench.links {
        link.send_uplink(now, &[1; 15], 1);
    }
}

fn two_homes(positions: &str) -> Bench {
    let exact = r#"channels: 1, shadowing_db: 0, access_delay: "0s""#;
    Bench::fleet(&format!("(retries: 0, physical: ({exact}, home_positions: {positions}))"), 1, 2)
}

#[test]
fn a_default_home_has_a_working_link_wherever_it_is_drawn() {
    for seed in 0..200 {
        let mut bench = Bench::fleet("(physical: ())", seed, 1);
        bench.up(&[1; 19]);
        bench.down(&[2; 19]);
        bench.run_until_idle();
        assert_eq!((bench.count(confirmed), bench.count(at_device)), (1, 1), "seed {seed}");
    }
}

#[test]
fn only_gateways_in_range_deliver_a_copy_each_with_its_own_strength() {
    let places = "home_positions: [(0, 0)], gateway_positions: [(60, 0), (0, 600), (3000, 0)]";
    let mut bench = Bench::ready(&format!("(physical: (shadowing_db: 0, {places}))"));
    bench.up(&[1]);
    bench.run_until_idle();
    let strengths = bench.log.iter().filter_map(|(_, _, event)| match event {
        LinkEvent::UplinkArrived { rssi_dbm, .. } => Some(*rssi_dbm),
        _ => None,
    });
    assert_eq!(strengths.collect::<Vec<_>>(), [-96, -117]);
}

#[test]
fn a_distant_home_is_cut_off_both_ways() {
    let mut bench = Bench::ready("(physical: (home_positions: [(20000, 0)]))");
    bench.up(&[1]);
    bench.down(&[2]);
    bench.run_until_idle();
    assert_eq!(bench.losses(Cause::Radio(Miss::TooWeak)), 8);
    assert_eq!(bench.losses(Cause::GaveUp), 2);
}

#[test]
fn equals_collide_and_a_much_nearer_home_captures_the_gateway() {
    for (positions, arrived) in [("[(100, 0), (0, 100)]", 0), ("[(20, 0), (0, 100)]", 1)] {
        let mut bench = two_homes(positions);
        all_send(&mut bench);
        bench.run_until_idle();
        assert_eq!(bench.count(at_cloud), arrived);
        assert_eq!(bench.losses(Cause::Radio(Miss::Collision)), 2 - arrived);
    }
}

#[test]
fn a_gateway_that_sends_an_ack_hears_nothing() {
    let mut bench = two_homes("[(100, 0), (0, 10)]");
    bench.up(&[1]);
    // The ack starts 2.5 s after the uplink's 165 ms.
    bench.run_for(Duration::from_millis(2_700));
    bench.links[1].send_uplink(bench.now, &[2], 2);
    bench.run_until_idle();
    assert_eq!((bench.count(at_cloud), bench.losses(Cause::Radio(Miss::HalfDuplex))), (1, 1));
}

#[test]
fn a_gateway_sends_one_thing_at_a_time() {
    let settings = r#"(retries: 0, physical: (channels: 255, access_delay: "0s"))"#;
    let mut bench = Bench::fleet(settings, 1, 3);
    all_send(&mut bench);
    bench.run_until_idle();
    assert_eq!(bench.count(at_cloud), 3);
    assert_eq!((bench.count(confirmed), bench.losses(Cause::GatewayBusy)), (1, 2));
}

#[test]
fn a_device_keeps_silent_while_its_ack_is_due() {
    let mut bench = two_homes("[(100, 0), (0, 100)]");
    bench.up(&[1]);
    // The ack starts 2.5 s after the uplink's 165 ms, and is as long.
    bench.run_for(Duration::from_millis(2_700));
    bench.up(&[2]);
    bench.run_until_idle();
    assert_eq!((bench.count(confirmed), bench.losses(Cause::Radio(Miss::HalfDuplex))), (2, 0));
}

#[test]
fn a_window_that_finds_the_gateway_busy_costs_a_downlink_no_attempt() {
    // Frames of 0.2 s in windows 0.1 s apart make most of them find it busy.
    let settings = r#"(retries: 0, window_interval: "100ms", physical: (channels: 255))"#;
    let mut bench = Bench::fleet(settings, 1, 20);
    let now = bench.now;
    for link in &mut bench.links {
        link.send_downlink(now, &[1; 19]);
    }
    bench.run_until_idle();
    assert_eq!((bench.count(at_device), bench.losses(Cause::GaveUp)), (20, 0));
}

#[test]
fn simultaneous_heartbeats_fall_out_of_step() {
    let beats_confirmed = |access_delay| {
        let places = "home_positions: [(100, 0), (0, 100)], channels: 1, shadowing_db: 0";
        let settings = format!("(physical: ({places}, access_delay: {access_delay:?}))");
        let mut bench = Bench::fleet(&settings, 1, 2);
        for _ in 0..100 {
            all_send(&mut bench);
            bench.run_until_idle();
        }
        bench.count(confirmed)
    };
    assert_eq!(beats_confirmed("0s"), 0);
    // Frames of 0.21 s in a spread of 1 s overlap 37 % of the time, and 2 % of the time four times.
    assert!(beats_confirmed("1s") >= 190);
}

#[test]
fn the_access_delay_keeps_first_attempts_in_order() {
    let mut bench = Bench::ready("(physical: ())");
    for byte in 0..8 {
        bench.up(&[byte]);
    }
    let mut story = bench.story();
    story.retain(|line| line.contains("cloud"));
    assert!((0..8).all(|index| story[index].ends_with(&format!("#{index}"))), "{story:?}");
}

#[test]
fn one_gateway_serves_downlinks_to_many_homes() {
    let mut bench = Bench::fleet("(physical: ())", 1, 20);
    let now = bench.now;
    for link in &mut bench.links {
        link.send_downlink(now, &[1; 19]);
    }
    bench.run_until_idle();
    assert_eq!(bench.count(at_device), 20);
}
