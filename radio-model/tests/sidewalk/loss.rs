//! Delivery rates against closed forms.

use std::collections::BTreeSet;
use std::sync::Arc;

use sidetwin_radio_model::sidewalk::{Cause, LinkEvent};

use crate::bench::{Bench, at_cloud, at_device, confirmed, parse};

const MESSAGES: u32 = 40_000;

/// Sends numbered messages one at a time.
fn send(settings: &str, send_one: impl Fn(&mut Bench, &[u8])) -> Bench {
    let mut bench = Bench::ready(settings);
    for number in 0..MESSAGES {
        send_one(&mut bench, &number.to_le_bytes());
        bench.run_until_idle();
    }
    bench
}

fn share(count: usize) -> f64 {
    count as f64 / f64::from(MESSAGES)
}

fn distinct_uplinks(bench: &Bench) -> usize {
    let payloads = bench.log.iter().filter_map(|(_, _, event)| match event {
        LinkEvent::UplinkArrived { payload, .. } => Some(payload),
        _ => None,
    });
    payloads.collect::<BTreeSet<_>>().len()
}

fn compare(what: &str, reference: f64, model: f64, margin: f64) {
    println!("| {what} | {reference:.3} | {model:.3} | {margin} |");
    assert!((model - reference).abs() <= margin, "{what}: {model}, not {reference}");
}

#[test]
fn without_retries_loss_is_the_share_of_messages_lost() {
    let settings = "(loss: 0.3, retries: 0)";
    let up = share(send(settings, Bench::up).count(at_cloud));
    compare("Loss 0.3, no retries: uplinks", 0.7, up, 0.01);
    let down = share(send(settings, Bench::down).count(at_device));
    compare("Loss 0.3, no retries: downlinks", 0.7, down, 0.01);
}

#[test]
fn retries_give_four_chances() {
    let (settings, all_four) = ("(loss: 0.5)", |chance| libm::pow(chance, 4.0));
    let bench = send(settings, Bench::up);
    let up = share(distinct_uplinks(&bench));
    compare("Loss 0.5, 3 retries: uplinks", 1.0 - all_four(0.5), up, 0.01);
    let acked = share(bench.count(confirmed));
    compare("Loss 0.5, 3 retries: confirmed", 1.0 - all_four(1.0 - 0.5 * 0.5), acked, 0.01);
    let down = share(send(settings, Bench::down).count(at_device));
    compare("Loss 0.5, 3 retries: downlinks", 1.0 - all_four(0.5), down, 0.01);
}

#[test]
fn gateways_lose_an_uplink_independently() {
    let bench = send("(loss: 0.6, retries: 0, gateways: 3)", Bench::up);
    let up = share(distinct_uplinks(&bench));
    compare("Loss 0.6, 3 gateways: uplinks", 1.0 - 0.6 * 0.6 * 0.6, up, 0.01);
    compare("Loss 0.6, 3 gateways: copies", 3.0 * 0.4, share(bench.count(at_cloud)), 0.02);
}

#[test]
fn bursts_follow_gilbert_elliott() {
    let bench = send("(burst: (enter: 0.02777, leave: 0.25, loss: 1.0), retries: 0)", Bench::up);
    let fates: Vec<bool> = (bench.log.iter())
        .filter_map(|(_, _, event)| match event {
            LinkEvent::UplinkArrived { .. } => Some(false),
            LinkEvent::Lost { cause: Cause::Burst, .. } => Some(true),
            _ => None,
        })
        .collect();
    let lost = fates.iter().filter(|lost| **lost).count();
    let bursts = fates.chunk_by(|a, b| a == b).filter(|run| run[0]).count();
    compare("Gilbert-Elliott: loss", 0.1, share(lost), 0.01);
    compare("Gilbert-Elliott: mean burst", 4.0, lost as f64 / bursts as f64, 0.3);
}

#[test]
fn loss_can_change_during_a_run() {
    let mut bench = Bench::ready("(burst: (enter: 1.0, leave: 0.0))");
    bench.up(&[1]);
    bench.run_until(|event| matches!(event, LinkEvent::Lost { .. }));
    bench.links[0].reconfigure(Arc::new(parse("(loss: 1.0, down_loss: 0.0)").unwrap()));
    bench.run_until(|event| matches!(event, LinkEvent::Lost { .. }));
    bench.links[0].reconfigure(Arc::default());
    let story =
        ["10s uplink 1 Burst", "14.5s uplink 1 Noise", "21s cloud 1 #0", "21.5s confirmed 1"];
    assert_eq!(bench.story(), story);
}
